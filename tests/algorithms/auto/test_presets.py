"""What `auto` chooses, and how the relay that it usually chooses spends a budget."""

from itertools import groupby

import numpy as np
import pytest

import askt
from askt.algorithms import Context
from askt.algorithms.auto.schedule import Stage
from askt.algorithms.registry import resolve
from tests.algorithms.driving import cube, sphere, steps


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def finish(study, objective):
    for batch in study.batches(200):
        study.tell(batch, objective(batch.x))
    return study


@pytest.mark.parametrize(
    ("dimension", "budget", "workers", "name", "options"),
    [
        (5, 300, 8, "handover", {"diagonal": False, "model": True, "surrogate": 250}),
        (30, 500, 1, "handover", {"diagonal": False, "model": False, "surrogate": 500}),
        (100, 10**6, 1, "handover", {"diagonal": False, "model": False}),
        (100, 2000, 1, "handover", {"surrogate": 2000, "local_start": False}),
        (100, 8000, 1, "handover", {"surrogate": 2000}),
        (100, 8001, 1, "handover", {"surrogate": 0}),
        (501, 300, 1, "handover", {"surrogate": 0, "quasi_newton": False}),
        (1000, 10**6, 1, "handover", {"diagonal": True, "model": False, "quasi_newton": True}),
        (10, 20_000, 64, "handover", {"diagonal": False, "model": True, "surrogate": 0}),
    ],
)
def test_the_choice(dimension, budget, workers, name, options):
    resolved = resolve("auto", {}, Context(cube(dimension), budget, workers=workers))
    assert resolved.name == name
    assert options.items() <= vars(resolved.options).items()


@pytest.mark.parametrize("dimension", [1, 50, 10_000, 100_000])
@pytest.mark.parametrize("budget", [20, 10**8])
@pytest.mark.parametrize("workers", [1, 1000])
def test_every_size_of_problem_fits_in_memory(dimension, budget, workers):
    context = Context(cube(dimension), budget, workers=workers)
    _, algorithm, options = resolve("auto", {}, context)
    assert algorithm.footprint(options, context) <= 4_000_000


@pytest.mark.parametrize("workers", [3, 8, 15])
def test_a_generation_fills_the_workers_evenly(workers):
    assert len(askt.create_study([(0, 1)] * 6, budget=400, workers=workers).ask()) % workers == 0


def test_a_large_budget_passes_through_every_stage():
    run = list(steps("relay", lambda x: rastrigin(x - 1.3), cube(3), 6000))
    stages = [stage for stage, _ in groupby(step.proposed.course.turn.stage for step in run)]
    assert stages[:5] == [Stage.SCOUT, Stage.EVOLVE, Stage.POLISH, Stage.NUDGE, Stage.HOP]
    assert run[-1].absorbed.course.best.scores[0] == min(step.scores.min() for step in run) < 1e-8


def test_hops_start_all_over_the_box_and_are_dropped_soon_if_they_trail():
    run = list(steps("relay", lambda x: 1 + sphere(x + 2), cube(3), 1400))
    hops = [list(turn) for _, turn in groupby(run, lambda step: step.proposed.course.restarts)][2:]
    assert len(hops) >= 8
    assert all(hop[0].proposed.course.turn.stage is Stage.HOP for hop in hops)
    assert (np.ptp([hop[0].points.mean(axis=0) for hop in hops], axis=0) > 4).all()


def test_an_extension_is_spent_on_new_searches():
    study = finish(askt.create_study([(-5, 5)] * 3, budget=150, seed=1), lambda x: rastrigin(x - 1.3))
    assert study.best.value > 0.1
    study.extend(6000)
    assert finish(study, lambda x: rastrigin(x - 1.3)).best.value < 1e-8
    assert Stage.EVOLVE in [report.inner["stage"] for report in study.reports()]


@pytest.mark.parametrize(
    ("name", "options"), [("auto", {}), ("cma-es", {}), ("async-shade", {"population": 12, "final_population": 12})]
)
@pytest.mark.parametrize("reuse", [False, True])
def test_converged_integers_restart_rather_than_spin(name, options, reuse):
    space = {key: askt.Int(1, 1000) for key in "abc"}
    study = askt.create_study(space=space, algorithm=name, options=options, budget=2000, seed=1, reuse=reuse)
    for batch in study.batches(12):
        study.tell(batch, sphere(batch.x - [17, 500, 803]))
    assert (study.best.value, study.finish_reason) == (0, "budget")
    assert study.reports()[-1].inner["restarts"] >= 1
    assert len(np.unique(study.history().x[1000:], axis=0)) > 200


def test_a_short_run_in_many_variables_improves_on_the_middle_of_the_box():
    study = finish(askt.create_study([(-5, 5)] * 2000, budget=600, seed=1), lambda x: sphere(x - 2))
    assert study.best.value < 0.98 * 4 * 2000


def test_the_relay_goes_on_from_where_a_ball_ended():
    options = {"surrogate": 300, "model": False}
    study = askt.create_study([(-5, 5)] * 60, algorithm="handover", options=options, budget=4000, seed=1)
    while study.evaluations < 400:
        study.tell(batch := study.ask(), sphere(batch.x - 2))
    assert study.reports()[-1].inner["stage"] == Stage.SCOUT
    assert study.reports()[-1].inner["step_size"] < 0.05


def test_without_repair_a_distant_optimum_is_reached():
    study = askt.create_study([(-5, 5)] * 2, budget=500, seed=1, repair=False)
    assert finish(study, lambda x: np.abs(x - 5000).sum(axis=1)).best.value < 1


@pytest.mark.parametrize("seed", range(3))
def test_a_model_whose_minimum_cannot_be_evaluated_does_not_strand_the_search(seed):
    study = askt.create_study([(-5, 5)] * 8, algorithm="async-relay", budget=800, seed=seed)
    assert finish(study, lambda x: np.where(x[:, 0] > 0, np.nan, ((x - 1) ** 2).sum(axis=1))).best.value < 1.05
