"""The search on residuals. The clauses of the algorithms' contract come first, since a bare value never starts it."""

import heapq
import json
from itertools import islice

import numpy as np
import pytest

import askt
from askt.algorithms.auto.schedule import Stage
from askt.algorithms.searches import least_squares
from askt.storage import codec
from askt.storage.memory import MemoryJournal
from tests.algorithms.test_contract import arrays_in, fingerprint
from tests.decay import LEAST_MISFIT, SPACE, TRUTH, create, decay, finish

pytestmark = pytest.mark.filterwarnings("error")
BOUNDS = [(-5.0, 5.0)] * 3


def valley(x):
    """0 at (1, 1, 1)."""
    return np.append(10 * (x[1:] - x[:-1] ** 2), 1 - x)


def broken(x):
    return valley(x) * np.nan if x[0] > 0.3 and x[1] < 0.1 else valley(x)


def start(bounds=BOUNDS, budget=40, **settings):
    return askt.create_study(bounds, **{"fit": {"r": askt.Data(0, sigma=1)}, "budget": budget, "seed": 3} | settings)


def drive(study, residuals, until=0.0):
    for batch in study:
        study.tell(batch, [{"r": residuals(x)} for x in batch.x])
        if until and study.best and study.best.value < until:
            break
    x = study.history().x
    assert not study.space.outside(x).any()
    return study


def test_solves_a_curved_valley_in_few_runs():
    study = drive(start(), valley)
    assert study.best.value < 1e-12
    assert {report.inner["stage"] for report in study.reports()} == {Stage.FIT}


def test_state_is_never_changed_in_place_and_survives_storage_at_every_step(monkeypatch):
    expected, update = fingerprint(drive(start(), broken)), MemoryJournal.update

    def update_then_reload(journal, step, sync=True):
        answer = update(journal, step)
        journal._state = codec.decode(journal._layout.state, codec.encode(journal._state))
        for array in arrays_in(journal._state):
            array.flags.writeable = False
        return answer

    monkeypatch.setattr(MemoryJournal, "update", update_then_reload)
    assert fingerprint(drive(start(), broken)) == expected


def test_one_run_in_any_storage_and_through_restarts(durable):
    create(storage=durable, budget=12).close()
    for _ in range(12):
        with askt.load_study("study", durable) as study:
            batch = study.ask()
            study.tell(batch, [{"signal": decay(**batch.params[0])}])
    assert fingerprint(askt.load_study("study", durable)) == fingerprint(finish(create(budget=12)))


@pytest.mark.parametrize("budget", [1, 2, 5, 7])
def test_tiny_budgets_are_exact_and_can_be_extended(budget):
    study = drive(start(budget=budget), valley)
    assert (study.finish_reason, study.evaluations) == ("budget", budget)
    study.extend(40)
    assert drive(study, valley, until=1e-9).best.value < 1e-9


@pytest.mark.parametrize(
    ("bounds", "residuals", "least"),
    [
        ([(-5, 5)], lambda x: [np.exp(x[0]) - 2], 0),
        ([(2.5, 2.5), (-5, 5), (0, 0)], lambda x: x - 1, 3.25),
        ([(1e9, 1e9 + 1)] * 2, lambda x: x - 1e9 - 0.3, 0),
        ([(-1e-12, 1e-12), (-1e100, 1e100), (0, 1)], lambda x: x / [1e-12, 1e100, 1] - 0.2, 0),
        (BOUNDS, lambda x: x - 7, 12),
        (BOUNDS, lambda x: [x.sum() - 1], 0),
    ],
    ids=["one variable", "fixed", "far box", "widths", "corner", "fewer residuals than variables"],
)
def test_awkward_boxes(bounds, residuals, least):
    assert drive(start(bounds, 20), residuals).best.value == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize(
    "residuals",
    [
        lambda x: np.zeros(3),
        lambda x: np.ones(3),
        lambda x: (x - 1) * 1e150,
        lambda x: (x - 1) * 1e-170,
        lambda x: np.exp(60 * x) - 2,
        lambda x: np.floor(x),
        lambda x: np.where(x[0] > -2, np.inf, x),
    ],
    ids=["zero", "constant", "huge", "tiny", "walls", "steps", "mostly-failing"],
)
def test_awkward_residuals(residuals):
    study = drive(start(budget=30), residuals)
    assert (study.evaluations, study.best.value) == (30, np.nanmin(study.history().values))
    assert len(np.unique(study.history().x, axis=0)) == 30
    json.dumps([report.inner for report in study.reports()], allow_nan=False)


def test_first_candidates_come_from_init_bounds():
    assert np.abs(drive(start([(-100, 100)] * 3, 4, init_bounds=[(90, 91)] * 3), valley).history().x - 90.5).max() < 1


def test_a_guess_comes_first_and_earlier_results_save_runs():
    cold = drive(start(), valley, until=1e-9)
    assert drive(start(guess=[1.1, 1, 1]), valley, until=1e-9).history().x[0].tolist() == [1.1, 1, 1]
    earlier = cold.history(limit=cold.evaluations - 4)
    assert drive(start(evaluated=earlier), valley, until=1e-9).evaluations <= 6


def test_an_added_result_draws_the_search_and_a_corrected_one_lets_go():
    study = start(budget=60)
    for batch in islice(study, 6):
        study.tell(batch, [{"r": valley(batch.x[0])}])
    (added,) = study.add([[-4, 4, -4]], [{"r": np.zeros(5)}])
    for _ in range(2):
        batch = study.ask()
        study.tell(batch, [{"r": valley(batch.x[0])}])
    assert np.abs(batch.x - [-4, 4, -4]).max() <= 1
    study.correct(added, [{"r": valley(np.array([-4.0, 4, -4]))}])
    assert drive(study, valley, until=1e-9).best.value < 1e-9


def test_restarts_until_it_finds_the_right_basin():
    t = np.linspace(0, 6, 50)
    study = drive(start([(0.5, 2), (1, 12)], 200), lambda x: x[0] * np.sin(x[1] * t) - np.sin(2.2 * t), until=1e-9)
    assert study.best.x == pytest.approx([1, 2.2], abs=1e-4)
    assert study.reports()[-1].inner["restarts"] > 0


def test_random_failures_and_a_failing_middle():
    rng = np.random.default_rng(0)
    study = drive(start(budget=100), lambda x: valley(x) * (np.nan if rng.random() < 0.25 or not x.any() else 1), 1e-9)
    assert study.best.value < 1e-9


@pytest.mark.system
def test_follows_the_edge_of_where_runs_work():
    study = drive(start(budget=70), lambda x: np.where(x.sum() > 3, np.nan, x - [4, 1, 1]))
    assert study.best.value < 3 * 1.05


@pytest.mark.parametrize("declared", [True, False])
def test_noise(declared):
    rng = np.random.default_rng(0)
    study = finish(create(noisy=declared), lambda **params: {"signal": decay(**params) + rng.normal(0, 0.01, 40)})
    assert study.best.params == pytest.approx(TRUTH, abs=0.06)


def test_integers_and_choices():
    space = SPACE | {"height": askt.Int(1, 12), "shape": askt.Choice(["flat", "plain", "wavy"])}
    bends = {"flat": 0.2 * np.arange(40) ** 0.5, "plain": 0, "wavy": np.sin(np.arange(40))}
    study = finish(create(space=space, budget=70), lambda shape, **rest: {"signal": decay(**rest) + bends[shape]})
    assert (study.best.params["height"], study.best.params["shape"]) == (3, "plain")
    assert study.best.value < LEAST_MISFIT


@pytest.mark.system
@pytest.mark.parametrize(
    "constraint", ["x0**2 + x1**2 + x2**2 <= 3", "x0**2 + x1**2 + x2**2 == 3", "size <= 3", "size == 3", "-size >= -3"]
)
def test_known_constraints_and_limits_on_outputs(constraint):
    study = start(budget=35, constraints=[constraint], guess=[1, -1, 1])
    for batch in study:
        study.tell(batch, [{"r": x - 2, "size": x @ x} for x in batch.x])
    assert study.best.feasible
    assert study.best.value == pytest.approx(3, abs=1e-3)


def simulated_time(workers):
    matrix, rng = np.random.default_rng(0).standard_normal((20, 8)), np.random.default_rng(1)
    study, now, running = start([(-2, 2)] * 8, 400, workers=workers), 0.0, []
    while not (study.best and study.best.value < 1e-8):
        for candidate in study.ask(workers - len(running)):
            heapq.heappush(running, (now + rng.uniform(0.5, 1.5), candidate.id, candidate.x))
        assert len(running) == workers
        now, told, x = heapq.heappop(running)
        study.tell(told, [{"r": np.sinh(matrix @ (x - 0.7) / 3)}])
    return now


@pytest.mark.system
def test_many_workers_are_all_kept_busy_and_finish_sooner():
    alone = simulated_time(1)
    assert simulated_time(8) < alone / 2
    assert simulated_time(40) < alone / 3


@pytest.mark.system
def test_memory_is_bounded_and_a_large_budget_is_handed_on(monkeypatch):
    monkeypatch.setattr(least_squares, "TUNING", least_squares.TUNING._replace(allowance=20))
    study, kept = start(budget=200), []
    for batch in study:
        study.tell(batch, [{"r": valley(x)} for x in batch.x])
        search = study._run._journal.last_seen()[1].course.turn.search
        kept += [len(search.results)] if isinstance(search, least_squares.LeastSquares) else []
    assert max(kept) < 60 < len(kept) <= 81
    assert study.best.value < 1e-12
