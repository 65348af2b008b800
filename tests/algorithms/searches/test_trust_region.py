"""The rules of the trust region's radius, each alone."""

from dataclasses import replace

import numpy as np
import pytest

from askt.algorithms.outcomes import INFEASIBLE
from askt.algorithms.searches.trust_region import Region, radius_after_failure, radius_after_success
from tests.algorithms.driving import cube
from tests.algorithms.searches.viewing import results

BOX = cube(2, 0, 1)
REGION = Region(results([0.5, 0.5], 1), 0.1, np.eye(2))


@pytest.mark.parametrize(("length", "radius"), [(1.0, 2.0), (0.4, 0.8), (0.1, 0.6), (0.01, 0.2)])
def test_a_success_sets_the_radius_by_the_step_but_never_collapses_it(length, radius):
    assert radius_after_success(1.0, length) == pytest.approx(radius)


@pytest.mark.parametrize(
    ("length", "dimension", "workers", "crashed", "radius"),
    [
        (1.0, 2, 1, False, 0.5),
        (1.0, 9, 1, False, 0.5**0.5),
        (1.0, 9, 1, True, 0.5),
        (1.0, 9, 4, False, 0.4),
        (0.1, 2, 1, False, 0.3),
    ],
    ids=["plain", "more variables", "crashed", "many workers", "short step"],
)
def test_a_failure_shrinks_the_radius(length, dimension, workers, crashed, radius):
    assert radius_after_failure(1.0, length, dimension, workers, crashed=crashed) == pytest.approx(radius)


def test_only_a_better_step_moves_the_centre():
    better, worse = (REGION.after_step(results([0.6, 0.5], score), BOX, 1) for score in (0, 2))
    assert (better.point.tolist(), better.radius) == ([0.6, 0.5], pytest.approx(0.2))
    assert (worse.point.tolist(), worse.radius) == ([0.5, 0.5], pytest.approx(0.05))


def test_the_radius_outgrows_the_box_only_without_repair():
    wide, step = replace(REGION, radius=0.4), results([0.9, 0.5], 0)
    assert wide.after_step(step, BOX, 1).radius == pytest.approx(0.3 * 2**0.5)
    assert wide.after_step(step, replace(BOX, repair=False), 1).radius == pytest.approx(0.8)


def test_a_near_miss_of_a_constraint_widens_the_margin_and_keeps_the_radius_while_the_misses_halve():
    def miss(region, by):
        step = replace(results([0.6, 0.5], 0), constraints=np.array([[by]]), equalities=np.array([False]))
        return region.after_step(replace(step, scores=np.array([2 * INFEASIBLE])), BOX, 1)

    once = miss(REGION, 1.0)
    assert (once.radius, once.margin) == (0.1, pytest.approx(3 * REGION.margin))
    assert miss(once, 0.4).radius == 0.1
    assert miss(once, 0.6).radius < 0.1


def test_a_better_result_far_away_widens_the_region():
    assert REGION.moved(results([0.51, 0.5], 0), BOX).radius == 0.1
    assert REGION.moved(results([0.8, 0.5], 0), BOX).radius == pytest.approx(0.15)


def test_a_region_is_used_up_when_it_reaches_no_other_integer():
    integers = replace(cube(2, -0.5, 9.5), discrete=np.ones(2, bool))
    assert not replace(REGION, radius=0.03).used_up(BOX)
    assert replace(REGION, radius=0.03).used_up(integers)
    assert not replace(REGION, radius=0.05).used_up(integers)


def test_reshaping_stretches_along_the_flat_axis_and_keeps_the_volume():
    axes = REGION.reshaped(np.diag([100.0, 1.0])).axes
    assert abs(np.linalg.det(axes)) == pytest.approx(1)
    assert np.linalg.norm(axes[:, 1]) > 2 * np.linalg.norm(axes[:, 0])


def test_a_balls_radius_cannot_collapse_faster_than_its_spread_falls():
    box = cube(100)
    ball = replace(Region.around(results(np.zeros(100), 1), 0.5, box), radius=1e-9)
    later = ball.aged(1000, box)
    assert ball.is_ball
    assert later.spread == pytest.approx(ball.spread * np.exp(-3))
    assert later.radius == pytest.approx(later.spread / 10)
    assert radius_after_failure(1.0, 1.0, 100, 8, crashed=False, ball=True) == pytest.approx(0.7)
