"""The rules by which each search ends or restarts, each alone."""

from dataclasses import replace

import numpy as np
import pytest

from askt.algorithms import Context
from askt.algorithms.cma.descent import round_gaussian
from askt.algorithms.population import Population
from askt.algorithms.searches.cma import TUNING, Cma, widest_step
from askt.algorithms.searches.evolution import Evolution
from askt.algorithms.searches.interface import Trials
from askt.algorithms.searches.surrogate import Surrogate, is_stranded, with_region
from askt.algorithms.searches.trust_region import Region
from tests.algorithms.driving import cube
from tests.algorithms.searches.viewing import results, view

BOX = cube(2)
NOTHING = Trials.of(np.empty((0, 2)))


def cma(records=(), step=0.1, hasty=False):
    gaussian = round_gaussian(np.zeros(2), step, BOX, diagonal=False)
    search = Cma.start(gaussian, 6, None, Context(BOX, 1000), model=False, hasty=hasty)
    search, _ = search.propose(6, NOTHING, view(BOX), np.random.default_rng(0))
    return replace(search, descent=replace(search.descent, records=np.array(records, float)))


def test_cma_ends_when_it_has_converged_or_its_scores_stand_still():
    assert not cma([3, 2, 1]).finished(view(BOX))
    assert cma([3, 2, 1], step=1e-14).finished(view(BOX))
    assert cma([1] * 20).finished(view(BOX))


@pytest.mark.parametrize(("generations", "hasty", "ends"), [(5, False, False), (5, True, True), (20, False, True)])
def test_cma_ends_when_it_settles_above_the_record_and_sooner_if_hasty(generations, hasty, ends):
    search = cma(np.linspace(101, 100, generations), hasty=hasty)
    assert search.finished(view(BOX, record=0)) == ends
    assert not search.finished(view(BOX, record=99))


def test_only_a_hasty_run_ends_when_it_heads_for_the_best_point():
    near, far = (view(BOX, 0, Population(np.full((1, 2), x), np.zeros(1))) for x in (0.0, 3.0))
    assert cma([1], 1e-4, hasty=True).finished(near)
    assert not cma([1], 1e-4, hasty=True).finished(far)
    assert not cma([1], 1e-4).finished(near)


@pytest.mark.parametrize("hasty", [False, True])
def test_a_run_that_begins_on_a_plateau_moves_elsewhere_or_if_hasty_ends(hasty):
    search = cma(hasty=hasty)
    trials = Trials(search.descent.points, search.descent.normals)
    after = search.absorb(trials, results(trials.points, np.ones(6)), view(BOX), np.random.default_rng(0))
    assert np.abs(after.leader(view(BOX))).max() > 1
    assert after.finished(view(BOX)) == hasty


def test_the_ceiling_on_the_step_falls_to_the_last_step_with_the_allowance():
    steps = [widest_step(6, Context(BOX, 1000, spent)) for spent in (400, 700, 1000, 2000)]
    assert steps == pytest.approx(TUNING.last_step * np.array([100, 10, 1, 1]))


def test_a_late_sample_keeps_its_place_unless_the_run_has_moved_far_from_it():
    before = cma()
    after = replace(before, descent=before.descent.anew(np.array([3.0, 0.0]), BOX))
    trials, useful = after.carried_over(Trials(np.zeros((2, 2)), np.array([[1.0, 0.0], [-3.0, 0.0]])), before)
    assert trials.notes == pytest.approx(np.array([[-2, 0], [-6, 0]]))
    assert useful.tolist() == [True, False]


@pytest.mark.parametrize(
    ("spread", "scores", "record", "spent", "ends"),
    [
        (1, [1, 2], 1, 999, False),
        (1, [1, 2], 1, 1000, True),
        (1e-4, [1, 2], 1, 10, True),
        (1, [1, 1], 1, 10, True),
        (1, [10, 11], 1, 400, False),
        (1, [10, 11], 1, 600, True),
    ],
    ids=["going", "allowance used", "points collapsed", "scores collapsed", "behind early", "behind late"],
)
def test_when_evolution_ends(spread, scores, record, spent, ends):
    state = Evolution.start(Context(BOX, 1000), np.random.default_rng(0)).state
    search = Evolution(replace(state, top=Population(spread * np.eye(2), np.array(scores, float))))
    assert search.finished(view(BOX, record, spent=spent)) == ends


def two_basins(centre=None, radius=0.1, former=()):
    known = results([[-4, -4], [-3.8, -4], [4, 4]], [0, 1, 2])
    region = None if centre is None else Region(known.take([centre]), radius, np.eye(2))
    return Surrogate(known, known.points[:0], np.array(former, np.int64), region)


@pytest.mark.parametrize(
    ("search", "spent", "centre", "restarts"),
    [
        (two_basins(), 0, 1, 0),
        (two_basins(0), 0, 1, 0),
        (two_basins(0, radius=1e-8), 0, 3, 1),
        (two_basins(0, radius=1e-8), 90, 1, 1),
        (two_basins(1), 0, 1, 1),
        (two_basins(2, former=[1]), 0, 3, 0),
        (two_basins(2, radius=1e-3, former=[1]), 0, None, 1),
    ],
    ids=["first", "kept", "used up", "too late for another", "overtaken", "second basin", "trailing, and none left"],
)
def test_where_the_next_region_begins(search, spent, centre, restarts):
    after = with_region(search, Context(BOX, 100, spent))
    assert (after.region and after.region.centre.ids[0], after.restarts) == (centre, restarts)


@pytest.mark.parametrize(
    ("violations", "radius", "stranded"),
    [([1, 1.01, 1.02], 0.01, True), ([1, 1.01, 1.02], 0.1, False), ([1, 1.5, 2], 0.01, False), ([0] * 3, 0.01, False)],
    ids=["flat", "still wide", "within reach", "feasible"],
)
def test_a_region_is_given_up_at_a_local_minimum_of_the_violation(violations, radius, stranded):
    known = results([[0, 0], [0.1, 0], [0, 0.1]], [0, 1, 2])
    known = replace(known, constraints=np.array(violations, float)[:, None], equalities=np.array([False]))
    assert is_stranded(Region(known.take([0]), radius, np.eye(2)), known, BOX) == stranded
