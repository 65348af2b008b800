"""A guess is checked, improved while it can be trusted, and then left for the usual search."""

from dataclasses import replace

import numpy as np
import pytest

import askt
from askt.algorithms.auto.schedule import Stage
from askt.algorithms.outcomes import INFEASIBLE
from askt.algorithms.searches.surrogate import is_trusted
from tests.algorithms.auto.test_async_relay import finish, finish_late
from tests.algorithms.driving import cube, sphere
from tests.algorithms.searches.viewing import results

pytestmark = pytest.mark.filterwarnings("error")

OPTIMUM = np.array([3.0, -2.0, 1.0, 3.5])
GOOD = OPTIMUM + np.array([0.2, -0.2, 0.1, 0.2])


def create(budget=100, **settings):
    return askt.create_study([(-5, 5)] * 4, budget=budget, seed=1, **settings)


def well(x):
    """Far from the optimum it is nearly flat."""
    return np.log1p(sphere((x - OPTIMUM).cumsum(axis=1)))


def outcome(value, violation=0.0):
    scores = np.array([(1 + violation) * INFEASIBLE if violation else value])
    limits = {"constraints": np.array([[violation]]), "equalities": np.array([False])}
    return replace(results([0.0], value), scores=scores, **limits)


@pytest.mark.parametrize(
    ("guess", "check", "trusted"),
    [
        (outcome(1), outcome(2), True),
        (outcome(2), outcome(1), False),
        (outcome(1, 0.1), outcome(2), True),
        (outcome(2, 0.1), outcome(1, 5.0), True),
        (outcome(2, 5.0), outcome(1, 0.1), False),
        (outcome(np.inf), outcome(1), False),
    ],
    ids=["best", "beaten", "just infeasible", "beaten by breaking more", "beaten in both", "failed"],
)
def test_when_a_guess_is_trusted(guess, check, trusted):
    assert is_trusted(guess, guess.joined(check)) == trusted


@pytest.mark.parametrize("budget", [100, 10_000])
@pytest.mark.parametrize("start", [{"guess": GOOD}, {"evaluated": ([GOOD], well(GOOD[None]))}], ids=["guess", "result"])
def test_a_good_start_saves_runs(budget, start):
    cold, warm = (finish(create(budget, target=1e-4, **each), well) for each in ({}, start))
    assert warm.finish_reason == "target"
    assert warm.evaluations <= 2 / 3 * cold.evaluations
    assert np.abs(warm.history().x[5:] - OPTIMUM).max() < 1.5


def test_a_beaten_guess_leaves_the_design_as_it_was():
    cold, warm = (finish(create(**each), well, until=10).history().x for each in ({}, {"guess": [-5, -5, -5, -5]}))
    assert np.array_equal(warm[1:10], cold[:9])


def test_the_best_of_a_sample_of_the_box_is_not_taken_for_a_guess():
    sample = cube(4).sample(12, np.random.default_rng(0))
    x = finish(create(evaluated=(sample, well(sample))), well, until=6).history().x
    assert np.linalg.norm(x[:6] - sample[well(sample).argmin()], axis=1).mean() > 2


def test_the_search_widens_once_the_guess_is_improved():
    def two_basins(x):
        return np.minimum(sphere(x - OPTIMUM) * 5, sphere(x + OPTIMUM) * 5 - 10)

    assert finish(create(300, guess=GOOD, target=-9), two_basins).finish_reason == "target"


@pytest.mark.parametrize(("guess", "latest"), [(GOOD, 170), ([-5, -5, -5, -5], 10)])
def test_a_large_budget_goes_on_to_the_relay(guess, latest):
    reports = finish(create(10_000, guess=guess), well, until=400).reports()
    assert 0 < max(report.evaluations for report in reports if report.inner["stage"] == Stage.MODEL) <= latest


def test_no_worker_waits_for_the_guess():
    assert finish_late(create(120, guess=GOOD, workers=8), well, 8).best.value < 1e-4


@pytest.mark.parametrize("budget", [300, 5000])
@pytest.mark.parametrize("workers", [9, 16])
def test_points_that_keep_workers_busy_do_not_displace_a_guess(workers, budget):
    study = create(budget, guess=GOOD, workers=workers)
    study.tell(first := study.ask(workers), well(first.x))
    assert np.abs(study.ask(workers).x - GOOD).max() < 1.5


@pytest.mark.parametrize("dimension", [4, 60])
def test_a_guess_whose_result_is_late_is_still_improved(dimension):
    optimum = np.resize(OPTIMUM, dimension)
    study = askt.create_study([(-5, 5)] * dimension, budget=5000, seed=1, guess=optimum + 0.1, workers=9)
    guess = study.ask(1)
    for _ in range(3):
        study.tell(batch := study.ask(8), sphere(batch.x - optimum))
    study.tell(guess, sphere(guess.x - optimum))
    assert np.median(np.abs(study.ask(9).x - optimum).max(axis=1)) < 1.5


def test_a_guess_whose_result_never_comes_does_not_hold_up_the_search():
    study = create(200, guess=GOOD, workers=4)
    study.ask(1)
    while study.evaluations < 150:
        study.tell(batch := study.ask(3), sphere(batch.x - OPTIMUM))
    assert study.best.value < 1e-3


@pytest.mark.parametrize("workers", [1, 16])
@pytest.mark.parametrize("spread", [3, 0.1], ids=["far from the middle", "near it"])
def test_a_good_guess_in_very_many_variables_is_improved(spread, workers):
    optimum = np.linspace(-spread, spread, 600)
    study = askt.create_study([(-5, 5)] * 600, budget=2000, seed=1, guess=optimum + 0.2, workers=workers)
    assert finish(study, lambda x: sphere(x - optimum)).best.value < 0.5 * 600 * 0.2**2


@pytest.mark.parametrize("workers", [1, 16])
def test_a_bad_guess_in_very_many_variables_costs_little(workers):
    def error(**start):
        study = askt.create_study([(-5, 5)] * 600, budget=2000, seed=1, workers=workers, **start)
        return finish(study, lambda x: sphere(x - 2)).best.value

    assert error(guess=[-4] * 600) < 1.3 * error()


def test_a_restart_after_a_correction_does_not_repeat_the_design():
    study = finish(create(), well, until=40)
    study.correct(study.best, 100.0)
    later = finish(study, well, until=50).history().values[40:]
    assert np.count_nonzero(later > 1) <= 6


def gaps(x, known):
    return np.abs(x[:, None] - known).max(axis=2).min(axis=1)


@pytest.mark.parametrize("workers", [1, 6])
@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize(("dimension", "budget"), [(2, 20), (2, 5000), (60, 300), (60, 50_000), (210, 300_000)])
def test_no_candidate_repeats_an_imported_result(dimension, budget, count, workers):
    known = np.vstack((np.zeros(dimension), cube(dimension).sample(count - 1, np.random.default_rng(0))))
    settings = {"budget": budget, "workers": workers, "keep": "all", "evaluated": (known, sphere(known - 1))}
    study = askt.create_study([(-5, 5)] * dimension, seed=1, **settings)
    x = finish(study, lambda x: sphere(x - 1), until=10).history().x
    assert gaps(x, known).min() > 1e-7


@pytest.mark.parametrize("way", ["evaluated", "add", "guess"])
def test_a_middle_that_was_written_down_rounded_is_not_run_again(way):
    space, known = dict.fromkeys("abcd", askt.Float(1e-3, 1, log=True)), np.full((1, 4), 0.0316)
    start = {"evaluated": {"evaluated": (known, [1.0])}, "guess": {"guess": known}}.get(way, {})
    study = askt.create_study(space=space, budget=100, seed=1, workers=2, **start)
    if way == "add":
        study.add(known, [1.0])
    history = finish(study, sphere, until=8).history()
    assert np.count_nonzero(gaps(history.x[history.ids > 0], known) < 1e-4) == (way == "guess")


def test_a_study_with_the_same_seed_does_not_repeat_the_design_that_it_imports():
    known = create().ask(4).x.round(4)
    assert gaps(finish(create(evaluated=(known, well(known))), well, until=8).history().x, known).min() > 0.01


@pytest.mark.parametrize("budget", [100, 10_000])
@pytest.mark.parametrize("workers", [1, 2])
def test_enough_imported_results_replace_the_first_design(budget, workers):
    known = cube(4).sample(60, np.random.default_rng(0))
    study = create(budget, workers=workers, evaluated=(known, sphere(known - OPTIMUM)))
    assert sphere(study.ask(1).x - OPTIMUM)[0] < sphere(known - OPTIMUM).min()


def test_a_good_guess_in_many_variables_gains_with_many_workers():
    rng = np.random.default_rng(0)
    optimum, weights = rng.uniform(-4, 4, 60), 10 ** rng.random(60)
    guess = optimum + rng.uniform(-0.3, 0.3, 60)
    study = askt.create_study([(-5, 5)] * 60, budget=400, seed=1, guess=guess, workers=12)
    while study.evaluations < 120:
        study.tell(batch := study.ask(12), (batch.x - optimum) ** 2 @ weights)
    assert study.best.value < 0.3 * study.history().values[0]
