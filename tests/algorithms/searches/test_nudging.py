import numpy as np
import pytest

from askt.algorithms.searches.interface import Trials
from askt.algorithms.searches.nudging import Nudging, nudges
from tests.algorithms.driving import cube
from tests.algorithms.searches.viewing import results, view

BOX = cube(6)


def test_one_variable_changes_or_two_that_keep_their_sum():
    points = nudges(np.zeros(6), 400, BOX, np.random.default_rng(0))
    changed = np.count_nonzero(points, axis=1)
    assert set(changed) == {1, 2}
    assert points[changed == 2].sum(axis=1) == pytest.approx(0)
    assert BOX.contains(points).all()


@pytest.mark.parametrize(("rival_pace", "gain", "generations"), [(0.0, 0.0, 12), (1.0, 5.0, 2), (0.1, 5.0, 50)])
def test_it_ends_without_gains_or_when_slower_than_the_search_that_it_interrupted(rival_pace, gain, generations):
    search, count, shown, trials = Nudging.start(10, rival_pace), 0, view(BOX, 100.0), Trials.of(np.zeros((10, 6)))
    while not search.finished(shown) and count < 50:
        search, count = search.absorb(trials, results(trials.points, np.full(10, 100 - gain)), shown, None), count + 1
    assert count == generations
