"""What every registered algorithm must do. A new one is covered as soon as it has its registry line."""

import dataclasses
import hashlib
import json
import subprocess
import sys

import numpy as np
import pytest

import askt
from askt.algorithms import registry
from askt.storage import codec
from askt.storage.memory import MemoryJournal
from tests.algorithms.driving import sphere

pytestmark = pytest.mark.filterwarnings("error")
NAMES = [pytest.param(name, marks=pytest.mark.system if name == "surrogate" else ()) for name in askt.list_algorithms()]
every_algorithm = pytest.mark.parametrize("name", NAMES)
every_search = pytest.mark.parametrize("name", [each for each in NAMES if registry.family(*each.values) != "sweeps"])
"""A sweep takes no notice of its results, and so closes in on nothing."""

BOUNDS = [(-5.0, 5.0)] * 4


def rugged(x):
    """Exact in any batch, and with failures, so that those paths are stored and replayed too."""
    return np.where(x[:, 0] > 4.5, np.nan, ((x - 1) ** 2 + np.abs(x % 1 - 0.5)).sum(axis=1))


def create(algorithm, bounds=BOUNDS, *, budget, **settings):
    """A model takes milliseconds to fit, so that search gets large batches and no more than the budgets it is for."""
    if algorithm == "surrogate":
        budget, settings = min(budget, 450), settings | {"options": {"batch": 100}}
    return askt.create_study(bounds, algorithm=algorithm, budget=budget, seed=3, **settings)


def run(name, objective, bounds=BOUNDS, budget=1500, **settings):
    study = create(name, bounds, budget=budget, **settings)
    while not study.done:
        batch = study.ask(50)
        assert len(batch), "a lone worker was left with nothing to do"
        study.tell(batch, objective(batch.x))
    history, (low, high) = study.history(), np.transpose(bounds)
    assert history.ids.tolist() == list(range(1, study.budget + 1))
    assert ((history.x >= low) & (history.x <= high)).all()
    return study


def fingerprint(study):
    history = study.history()
    return hashlib.sha256(history.x.tobytes() + history.values.tobytes()).hexdigest()


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from arrays_in(getattr(value, field.name))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from arrays_in(item)


@every_search
def test_improves_on_its_first_points(name):
    values = run(name, lambda x: sphere(x - 1), budget=6000).history().values
    assert values.min() < values[:100].min() / 10


@every_algorithm
@pytest.mark.system
def test_state_is_never_changed_in_place_and_survives_storage_at_every_step(name, monkeypatch):
    expected = fingerprint(run(name, rugged, budget=3000))
    update = MemoryJournal.update

    def update_then_reload(journal, step, sync=True):
        answer = update(journal, step)
        journal._state = codec.decode(journal._layout.state, codec.encode(journal._state))
        for array in arrays_in(journal._state):
            array.flags.writeable = False
        return answer

    monkeypatch.setattr(MemoryJournal, "update", update_then_reload)
    assert fingerprint(run(name, rugged, budget=3000)) == expected


RESUME = """
import sys, askt
from tests.algorithms.test_contract import advance
for name in askt.list_algorithms():
    advance(askt.load_study(name, sys.argv[1]), until=int(sys.argv[2]))
"""


def advance(study, until):
    """Stop part-way through a generation, as a killed script would."""
    while study.evaluations < min(until, study.budget):
        batch = study.ask(61)
        study.tell(batch, rugged(batch.x))


@pytest.mark.system
def test_every_algorithm_resumes_in_fresh_processes_with_the_same_bytes(tmp_path, pytestconfig):
    storage = tmp_path / "runs.db"
    for name in askt.list_algorithms():
        create(name, budget=800, name=name, storage=storage)
    for until in (30, 333, 610, 800):
        subprocess.run([sys.executable, "-c", RESUME, storage, str(until)], check=True, cwd=pytestconfig.rootpath)
    for name in askt.list_algorithms():
        uninterrupted = create(name, budget=800)
        advance(uninterrupted, until=800)
        assert fingerprint(askt.load_study(name, storage)) == fingerprint(uninterrupted), name


@every_algorithm
def test_shuffled_and_partial_results(name):
    study, rng, out = create(name, budget=600), np.random.default_rng(0), []
    while not study.done:
        out += study.ask(int(rng.integers(1, 40)))
        rng.shuffle(out)
        told, out = out[:17], out[17:]
        study.tell([each.id for each in told], rugged(np.array([each.x for each in told])))
    history = study.history()
    assert np.array_equal(history.values, rugged(history.x), equal_nan=True)
    assert len(history) == study.budget
    algorithm = registry.find(study.algorithm)
    if isinstance(algorithm, askt.algorithms.Generational) or algorithm.generation is not None:
        assert fingerprint(study) == fingerprint(run(name, rugged, budget=600))


@every_algorithm
@pytest.mark.parametrize("budget", [1, 2, 7, 101])
def test_tiny_budgets_are_exact(name, budget):
    assert run(name, sphere, budget=budget).finish_reason == "budget"


@every_algorithm
def test_one_dimension(name):
    assert run(name, lambda x: sphere(x - 1), bounds=[(-5, 5)]).best.value < 1e-2


@every_algorithm
def test_fixed_variables_stay_fixed(name):
    x = run(name, sphere, bounds=[(2.5, 2.5), (-5, 5), (0, 0), (-5, 5)], budget=600).history().x
    assert (x[:, [0, 2]] == [2.5, 0]).all()
    assert len(np.unique(x[:, 1])) > 10


@every_search
def test_a_box_far_from_the_origin(name):
    study = run(name, lambda x: sphere(x - 1e9 - 0.3), bounds=[(1e9, 1e9 + 1)] * 4, budget=3000)
    assert study.best.value < study.history().values[:100].min() / 2


@every_algorithm
def test_widths_that_differ_by_many_orders(name):
    bounds = [(-1e-12, 1e-12), (-1e100, 1e100), (0, 1)]
    assert run(name, lambda x: sphere(x / [1e-12, 1e100, 1]), bounds=bounds, budget=1000).best.value < 0.5


@every_algorithm
def test_an_optimum_in_a_corner(name):
    assert run(name, lambda x: x.sum(axis=1), budget=3000).best.value < -15


@every_algorithm
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: sphere(x) - 1000,
        lambda x: np.zeros(len(x)),
        lambda x: np.full(len(x), -7.0),
        lambda x: x[:, 0] * 3e307,
        lambda x: sphere(x) * 1e-320,
        lambda x: np.where(x[:, 0] > 0, np.inf, sphere(x)),
        lambda x: np.where(x[:, 0] > 3, -np.inf, sphere(x)),
        lambda x: np.where(x[:, 0] > -2, np.nan, sphere(x)),
    ],
    ids=["negative", "zero", "constant", "huge", "subnormal", "inf", "minus-inf", "mostly-nan"],
)
def test_awkward_values(name, objective):
    study = run(name, objective, budget=800)
    assert study.best.value == np.nanmin(study.history().values)
    json.dumps([report.inner for report in study.reports()], allow_nan=False)


@every_algorithm
def test_whole_generations_may_fail(name):
    calls = []

    def broken_at_first(x):
        calls.append(len(x))
        return sphere(x) if sum(calls) > 400 else np.full(len(x), np.nan)

    study = run(name, broken_at_first, budget=1200)
    assert study.history().failed[:350].all()
    assert study.best.value == np.nanmin(study.history().values)


@every_algorithm
def test_maximizing_mirrors_minimizing(name):
    lowest, highest = run(name, rugged, budget=600), run(name, lambda x: -rugged(x), budget=600, direction="maximize")
    assert np.array_equal(lowest.history().x, highest.history().x)
    assert highest.best.value == -lowest.best.value


@every_algorithm
@pytest.mark.system
def test_constraints_lead_into_a_small_feasible_region(name):
    study = create(name, [(-5, 5)] * 3, budget=4000)
    for batch in study.batches(50):
        study.tell(batch, sphere(batch.x), constraints=sphere(batch.x - 2) - 0.25)
    assert study.best.feasible
    assert study.best.value == study.history().values[study.history().feasible].min()


@every_algorithm
def test_warm_start_evaluates_guesses_first_and_known_points_never(name):
    known = 1 + np.random.default_rng(0).normal(0, 1e-3, (5, 4))
    study = run(name, lambda x: sphere(x - 1), budget=600, guess=[0.5] * 4, evaluated=(known, sphere(known - 1)))
    x = study.history().x
    assert x[0].tolist() == [0.5] * 4
    assert not (x[:, None] == known).all(axis=2).any()
    assert study.best.value <= sphere(known - 1).min()


@every_algorithm
def test_an_extended_study_spends_its_new_budget(name):
    study = run(name, sphere, budget=333)
    study.extend(900)
    for batch in study.batches(50):
        study.tell(batch, sphere(batch.x))
    assert study.history().ids.tolist() == list(range(1, 901))


@every_algorithm
def test_first_candidates_come_from_init_bounds(name):
    study = askt.create_study([(-100, 100)] * 4, init_bounds=[(90, 91)] * 4, algorithm=name, budget=500, seed=3)
    assert np.abs(study.ask(4).x - 90.5).max() < 3


@every_algorithm
def test_reports_its_inner_life(name):
    reports = run(name, sphere, budget=1000).reports()
    assert len(reports) >= 3
    assert all(report.inner for report in reports)
    assert [report.best_value for report in reports] == sorted((report.best_value for report in reports), reverse=True)


@every_algorithm
def test_options_are_documented_and_checked(name):
    assert all(
        "description" in option for option in registry.find(name).defaults.schema().get("properties", {}).values()
    )
    with pytest.raises(askt.InvalidArgumentError, match="unknown option 'colour'"):
        askt.create_study(BOUNDS, algorithm=name, options={"colour": 1}, budget=10)
