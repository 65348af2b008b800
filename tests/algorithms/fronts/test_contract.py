"""What every algorithm for several objectives must do, beyond the contract for one."""

import json

import numpy as np
import pytest

import askt
from askt.algorithms import pareto, registry
from askt.storage import codec
from askt.storage.memory import MemoryJournal
from tests.algorithms.driving import sphere
from tests.algorithms.test_contract import arrays_in, fingerprint

pytestmark = pytest.mark.filterwarnings("error")
NAMES = [name for name in askt.list_algorithms() if getattr(registry.find(name), "several_objectives", False)]
NAMES = [name for name in NAMES if registry.family(name) != "sweeps"]  # those search for nothing
every_algorithm = pytest.mark.parametrize("name", NAMES)
EFFORT = {"pareto": 1, "gde3": 10}
"""A plain search gets more evaluations for the same task."""


def create(algorithm, budget, objectives=("f", "g"), **settings):
    if not isinstance(objectives, dict):
        objectives = dict.fromkeys(objectives, "minimize")
    if "space" not in settings:
        settings["bounds"] = [(-5.0, 5.0)] * 3
    options = {"population": 20} if algorithm == "gde3" else {}
    budget *= EFFORT[algorithm]
    return askt.create_study(
        objectives=objectives, algorithm=algorithm, options=options, budget=budget, seed=3, **settings
    )


def finish(study, objective, until=np.inf, count=50):
    while not study.done and study.evaluations < until:
        batch = study.ask(count)
        assert len(batch), "a lone worker was left with nothing to do"
        study.tell(batch, objective(batch.x))
    return study


def bowls(x):
    """The front runs from (0, 12) to (12, 0), and dominates 5/6 of that square. Some points fail."""
    return np.where(x[:, :1] > 4, np.nan, np.column_stack((sphere(x - 1), sphere(x + 1))))


def share_of_front(study):
    """The hypervolume below (12, 12) as a share of the true one, from the true values at the front's points."""
    values = bowls(np.array([member.x for member in study.front()]))
    return pareto.hypervolume(values, np.full(2, 12.0)) / 120


@every_algorithm
def test_finds_the_whole_front_and_reports_its_progress(name):
    study = finish(create(name, 80), bowls)
    assert share_of_front(study) > 0.95
    first, *_, last = [report.inner for report in study.reports()]
    assert last["hypervolume"] > first["hypervolume"] > 0
    assert len(last["reference"]) == 2


@every_algorithm
def test_one_run_for_any_batch_sizes_order_of_results_and_storage(name, monkeypatch):
    expected = fingerprint(finish(create(name, 40), bowls))
    study, rng, out = create(name, 40), np.random.default_rng(0), []
    update = MemoryJournal.update

    def update_then_reload(journal, step, *others, **named):
        answer = update(journal, step, *others, **named)
        journal._state = codec.decode(journal._layout.state, codec.encode(journal._state))
        for array in arrays_in(journal._state):
            array.flags.writeable = False
        return answer

    monkeypatch.setattr(MemoryJournal, "update", update_then_reload)
    while not study.done:
        out += study.ask(int(rng.integers(1, 9)))
        rng.shuffle(out)
        told, out = out[:5], out[5:]
        study.tell([each.id for each in told], bowls(np.array([each.x for each in told])))
    assert fingerprint(study) == expected


@every_algorithm
def test_resumes_from_a_database_with_the_same_bytes(name, tmp_path):
    storage = tmp_path / "runs.db"
    create(name, 30, name="stored", storage=storage).close()
    for until in (3, 17, 25, np.inf):
        with askt.load_study("stored", storage) as study:
            found = fingerprint(finish(study, bowls, until, count=2 * EFFORT[name] - 1))
    assert found == fingerprint(finish(create(name, 30), bowls))


@every_algorithm
def test_maximizing_mirrors_minimizing(name):
    mixed = finish(create(name, 25, {"f": "minimize", "g": "maximize"}), lambda x: bowls(x) * [1, -1])
    assert np.array_equal(mixed.history().x, finish(create(name, 25), bowls).history().x)


@every_algorithm
@pytest.mark.parametrize("truth", [[[90.0, 90.0]], [[np.nan, np.nan]]], ids=["corrected", "struck-out"])
def test_a_wrong_result_that_beat_all_others_is_forgotten(name, truth):
    study = create(name, 80)
    batch = study.ask(1)
    study.tell(batch, [[-100.0, -100.0]])
    finish(study, bowls, until=20 * EFFORT[name]).correct(batch.ids, truth)
    assert share_of_front(finish(study, bowls)) > 0.9
    assert study.reports()[-1].inner["front"] > 10


@every_algorithm
@pytest.mark.parametrize("later", [False, True], ids=["imported", "added"])
def test_results_from_elsewhere_lead_to_a_small_island_of_success(name, later):
    def island(x):
        return np.where(sphere(x)[:, None] < 0.1, bowls(x), np.nan)

    known = np.random.default_rng(0).normal(0, 0.05, (10, 3))
    study = create(name, 40, evaluated=None if later else (known, island(known)))
    if later:
        finish(study, island, until=5).add(known, island(known))
    finish(study, island)
    assert sum((member.id or 0) > 0 for member in study.front()) >= 5


@every_algorithm
def test_a_limit_on_an_objective_steers_to_that_part_of_the_front(name):
    study = finish(create(name, 80, constraints=["f <= 1"]), bowls)
    assert len(study.front()) >= 15
    assert min(member.outputs["g"] for member in study.front()) < 1.1 * (12**0.5 - 1) ** 2


@every_algorithm
def test_ten_objectives(name):
    centres = np.random.default_rng(0).uniform(-1, 1, (10, 3))
    study = finish(create(name, 30, [f"f{place}" for place in range(10)]), lambda x: sphere(x[:, None] - centres))
    assert np.median([sphere(member.x) for member in study.front()]) < 3


@every_algorithm
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: np.zeros((len(x), 2)),
        lambda x: bowls(x) * [1, 0],
        lambda x: bowls(x)[:, [0, 0]],
        lambda x: x[:, :1] * [3e307, -3e307],
        lambda x: bowls(x) * [1e-320, 1e200],
        lambda x: 10 ** (bowls(x) / 2),
        lambda x: np.where(x[:, :2] > 2, -np.inf, bowls(x)),
        lambda x: np.where(x[:, :2] > 0, np.inf, bowls(x)),
    ],
    ids=["constant", "one-constant", "agreeing", "huge", "unlike", "decades", "minus-inf", "inf"],
)
def test_awkward_values(name, objective):
    study = finish(create(name, 24), objective)
    assert (study.finish_reason, len(study.front()) > 0) == ("budget", True)
    json.dumps([report.inner for report in study.reports()], allow_nan=False)
