"""The memory of tried points."""

import numpy as np

from askt.algorithms import Box, Context, Problem
from askt.algorithms.tried import MOST_KEYS_WITH_FLOATS, Tried
from tests.algorithms.driving import cube


def snap(points):
    return np.round(points).clip(0, 19)


def test_one_point_proposed_again_and_again_covers_the_grid_from_near_to_far():
    lower, upper = np.full(2, -0.5), np.full(2, 19.5)
    context = Context(Box(lower, upper, lower, upper, np.ones(2, bool)), 500, problem=Problem(snap=snap))
    tried, rng, proposed = Tried(), np.random.default_rng(0), []
    for _ in range(41):
        assert not tried.exhausted
        tried, points = tried.without_repeats(np.full((10, 2), 7.2), context, rng)
        proposed += snap(points).tolist()
    assert len(np.unique(proposed[:400], axis=0)) == 400
    assert np.abs(np.array(proposed[:5]) - 7).max() <= 2
    assert tried.exhausted


def test_it_remembers_the_latest_points_and_stays_bounded():
    box, rng, tried = cube(3), np.random.default_rng(0), Tried()
    points = box.sample(5 * MOST_KEYS_WITH_FLOATS, rng)
    for batch in np.array_split(points, 100):
        tried = tried.including(batch, box)
    assert tried.holds(points[-MOST_KEYS_WITH_FLOATS:]).all()
    assert not tried.holds(points[:MOST_KEYS_WITH_FLOATS]).any()
    assert not tried.holds(points[:, ::-1]).any()


def test_a_coarse_memory_knows_a_point_despite_rounding_and_moves_a_repeat_well_away():
    box, point = cube(3), np.array([[1.0, -5.0, 0.3]])
    tried = Tried.coarse(box, 1e-9).including(point, box)
    assert tried.holds(point + 1e-13)[0]
    assert not tried.holds(point + 1e-7)[0]
    moved = tried.without_repeats(point + 1e-13, Context(box, 100), np.random.default_rng(0))[1]
    assert np.abs(moved - point).max() > 1e-3
