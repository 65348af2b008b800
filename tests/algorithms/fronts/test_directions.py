import numpy as np
import pytest

from askt.algorithms import pareto
from askt.algorithms.fronts.directions import Directions, without_outliers


def directions(objectives, count):
    rays = np.abs(np.random.default_rng(0).normal(size=(count, objectives)))
    return Directions(np.zeros(objectives), np.ones(objectives), 1.1, rays / np.linalg.norm(rays, axis=1)[:, None])


@pytest.mark.parametrize(("objectives", "ball"), [(2, np.pi / 4), (3, np.pi / 6)])
def test_gains_are_in_proportion_to_the_hypervolume_added(objectives, ball):
    front, new, seen = 0.7 * (1 - np.eye(objectives)), np.full((1, objectives), 0.3), directions(objectives, 20_000)
    reference = np.full(objectives, 1.1)
    added = pareto.hypervolume(np.vstack((front, new)), reference) - pareto.hypervolume(front, reference)
    gain = seen.gains(seen.reaches(new), seen.reaches(front).max(axis=0))
    assert gain * ball / 20_000 == pytest.approx(added, rel=0.03)


def test_a_batch_spreads_out_and_leaves_what_adds_nothing():
    seen, front = directions(2, 500), np.array([[0.0, 1.0], [1.0, 0.0]])
    candidates = np.array([[0.2, 0.6], [0.2, 0.6], [0.7, 0.2], [1.0, 1.0]])
    assert seen.most_gainful(seen.reaches(candidates), seen.reaches(front).max(axis=0), 4).tolist() == [0, 2]


def test_a_point_that_pays_dearly_for_a_hair_sets_no_scale():
    front = np.array([[0.0, 900.0], [1e-6, 1.0], [0.5, 0.5], [1.0, 0.0]])
    assert [0.0, 900.0] not in without_outliers(front).tolist()
    assert np.array_equal(without_outliers(front[1:]), front[1:])
