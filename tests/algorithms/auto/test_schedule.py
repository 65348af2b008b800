"""The rules of handing over, each alone."""

from dataclasses import replace

import numpy as np
import pytest

from askt.algorithms import Context, Problem
from askt.algorithms.auto import schedule
from askt.algorithms.auto.schedule import Course, Plan, Stage, Turn
from askt.algorithms.population import Population
from askt.algorithms.searches.evolution import Evolution
from askt.algorithms.searches.nudging import Nudging
from askt.algorithms.searches.surrogate import Surrogate
from tests.algorithms.driving import cube
from tests.algorithms.searches.viewing import view

BOX = cube(2)
BEST = Population(np.ones((1, 2)), np.zeros(1))
CMA = schedule.first_course(Plan(), Context(BOX, 1000), np.random.default_rng(0)).turn.search
TOP = Population(np.eye(2), np.array([1.0, 2.0]))
EVOLUTION = Evolution(replace(Evolution.start(Context(BOX, 1000), np.random.default_rng(0)).state, top=TOP))
SEARCHES = {Stage.EVOLVE: EVOLUTION, Stage.NUDGE: Nudging.start(6, 0.0)}


def course(stage, **fields):
    return Course(Turn(stage, SEARCHES.get(stage, CMA), 0, 500), BEST, **fields)


def having(left, spent=500, noisy=False):
    return Context(BOX, spent + left, spent, problem=Problem(noisy=noisy))


def following(ended, context):
    return schedule.next_course(ended, Plan(), context, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("ended", "context", "stage"),
    [
        (course(Stage.SCOUT), having(1000), Stage.EVOLVE),
        (course(Stage.SCOUT), having(999), Stage.NUDGE),
        (course(Stage.SCOUT), having(29), Stage.HOP),
        (course(Stage.SCOUT), having(1000, noisy=True), Stage.HOP),
        (course(Stage.EVOLVE), having(1000), Stage.POLISH),
        (course(Stage.POLISH), having(1000), Stage.NUDGE),
        (course(Stage.NUDGE), having(1000), Stage.SCOUT),
        (course(Stage.NUDGE, hop_until=501), having(1000), Stage.HOP),
        (course(Stage.DESCEND), having(10), Stage.SCOUT),
        (course(Stage.HOP), having(999), Stage.HOP),
    ],
)
def test_which_stage_follows(ended, context, stage):
    assert following(ended, context).turn.stage is stage


@pytest.mark.parametrize("stage", [Stage.EVOLVE, Stage.NUDGE])
def test_a_resting_run_goes_on_next(stage):
    turn = following(course(stage, resting=CMA.descent), having(100)).turn
    assert turn.stage is Stage.POLISH
    assert turn.search.descent is CMA.descent


@pytest.mark.parametrize(
    ("stage", "improved", "rests"),
    [(Stage.EVOLVE, False, True), (Stage.EVOLVE, True, False), (Stage.NUDGE, True, True)],
)
def test_a_resting_run_is_dropped_when_evolution_beats_it(stage, improved, rests):
    after = course(stage, resting=CMA.descent).stepped(SEARCHES[stage], BEST, improved=improved)
    assert (after.resting is not None) == rests


@pytest.mark.parametrize(
    ("stage", "context", "outcome"),
    [
        (Stage.SCOUT, having(1000, spent=499), "goes on"),
        (Stage.SCOUT, having(1000), "rests"),
        (Stage.POLISH, having(1000), "ends"),
        (Stage.POLISH, having(30), "rests"),
        (Stage.POLISH, having(29), "goes on"),
        (Stage.HOP, having(30), "goes on"),
        (Stage.NUDGE, having(1000), "goes on"),
    ],
)
def test_when_a_run_gives_way(stage, context, outcome):
    after = schedule.interrupted(course(stage), context)
    assert ("goes on" if after is None else "ends" if after.resting is None else "rests") == outcome


def test_hops_get_their_share_after_a_polish():
    assert following(course(Stage.POLISH), having(5000, spent=1000)).hop_until == 1300


@pytest.mark.parametrize(("spent", "left", "done"), [(129, 500, False), (130, 100, True), (130, 99, False)])
def test_models_hand_over_once_they_have_had_their_part_and_enough_is_left(spent, left, done):
    plan, context = Plan(modelled=130), having(left, spent)
    turn = schedule.first_course(plan, having(1000, spent=0), np.random.default_rng(0)).turn
    assert turn.search.finished(view(BOX)._replace(study=context, turn=turn.inner(plan, context))) == done


def test_models_do_not_hand_over_while_they_check_a_guess():
    checking = Surrogate.start(Context(BOX, 1000, warm_start=BEST.x), np.random.default_rng(0))
    overdue = view(BOX, spent=10)._replace(turn=Context(BOX, 0, 10))
    assert not checking.finished(overdue)
    assert replace(checking, reserve=None).finished(overdue)


@pytest.mark.parametrize(
    ("plan", "context", "after", "stage"),
    [
        (Plan(), having(1000, spent=0), None, Stage.SCOUT),
        (Plan(modelled=130), having(1000, spent=0), None, Stage.MODEL),
        (Plan(modelled=130), having(1000, spent=130), None, Stage.SCOUT),
        (Plan(checks_guesses=True), having(1000, spent=0), None, Stage.SCOUT),
        (Plan(checks_guesses=True), Context(BOX, 1000, warm_start=BEST.x), None, Stage.MODEL),
        (Plan(quasi_newton=True), having(1000, spent=0), None, Stage.DESCEND),
        (Plan(quasi_newton=True), having(1000, spent=0, noisy=True), None, Stage.SCOUT),
        (Plan(modelled=130), having(1000), Stage.MODEL, Stage.SCOUT),
        (Plan(modelled=130, quasi_newton=True), having(1000), Stage.MODEL, Stage.DESCEND),
    ],
)
def test_which_stage_opens(plan, context, after, stage):
    assert schedule.first_course(plan, context, np.random.default_rng(0), after).turn.stage is stage


def test_every_stage_has_a_row():
    assert {row.stage for row in schedule.STAGES} == set(Stage)


def test_rounds_double_and_the_last_takes_what_is_left():
    lengths = [schedule.round_length(Context(BOX, 400_000, spent)) for spent in (0, 40_000, 80_000, 160_000)]
    assert lengths == [40_000, 40_000, 80_000, 240_000]
