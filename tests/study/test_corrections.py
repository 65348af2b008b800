"""Correcting, adding and enqueueing."""

import dataclasses
import time

import numpy as np
import pytest

import askt
from tests.algorithms.driving import sphere
from tests.study.making import GENERATION, answer, finish, make


def floats_in(value):
    """Every real number, and array of them, in a state."""
    if isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        yield value
    elif isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from floats_in(item)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from floats_in(getattr(value, field.name))


def reopened(study, storage):
    return study if storage is None else askt.load_study(study.name, storage)


@pytest.mark.parametrize("told", [5, 60], ids=["open generation", "closed generation"])
def test_a_correction_replaces_a_result_and_the_history_keeps_the_old(storage, told):
    study = make(storage)
    first = study.ask(5)
    study.tell(first, [{"value": value, "mesh": "fine"} for value in (-50, -4, -3, -2, -1)])
    while study.evaluations < told:
        answer(study, study.ask(5))
    for _ in ("once", "again, which changes nothing"):
        study.correct(1, {"value": 50.0, "note": "typo"})
    study.correct([2], [np.nan], reason="wrong deck")
    study.tell(1, {"value": -50, "mesh": "fine"})
    study = reopened(study, storage)
    history = study.history()
    assert (study.best.id, study.summary().best_value, study.summary().failures, study.evaluations) == (3, -3, 1, told)
    assert history.outputs_at(0) == {"value": 50, "note": "typo"}
    assert [(old.value, old.outputs["mesh"]) for each in (1, 2) for old in history.replaced[each]] == [
        (-50, "fine"),
        (-4, "fine"),
    ]
    assert history.reasons == dict(study.recent_failures()) == {2: "wrong deck"}
    study.correct(2, -9.0)
    assert (study.best.id, study.summary().failures, study.recent_failures()) == (2, 0, [])
    assert [old.reason for old in study.history().replaced[2]] == ["", "wrong deck"]
    assert len(finish(study).history()) == 200


def test_only_a_result_can_be_corrected_and_a_refused_call_changes_nothing(storage):
    study = make(storage)
    answer(study, study.ask(1))
    study.ask(1)
    before = study.best.value
    for ids, error in [([1, 2], "no result to correct"), ([1, 1], "given twice")]:
        with pytest.raises(askt.InvalidArgumentError, match=error):
            study.correct(ids, [0.0, 1.0])
    for unknown in (3, 0, -1):
        with pytest.raises(askt.UnknownCandidateError):
            study.correct([1, unknown], [0.0, 1.0])
    assert (study.best.value, study.history().replaced) == (before, {})


@pytest.mark.parametrize("name", askt.list_algorithms())
def test_no_search_stays_drawn_to_a_value_that_was_struck_out(name):
    study = make(algorithm=name, budget=260, guess=[4.5] * 3)
    study.tell(study.ask(1), -1e6)
    while study.evaluations < 200:
        answer(study, study.ask(20))
    study.correct(1, np.nan)
    _, state = study._run._journal._state
    assert not any(np.isin(-1e6, numbers) for numbers in floats_in(state))
    assert finish(study, n=20).best.value == np.nanmin(study.history().values)
    assert len(study.history()) == 260


def test_the_search_leaves_the_place_of_a_typo():
    study = make(algorithm="pso", options={"population": 10}, budget=1500, guess=[4.5] * 3)
    study.tell(study.ask(1), -1e6)
    while study.evaluations < 300:
        answer(study, study.ask())
    study.correct(study.best, 60.75)
    assert np.abs(finish(study).history().x[-10:]).max() < 0.5


def test_correcting_a_long_forgotten_result_leaves_the_search_alone():
    def run(correcting):
        study = make(budget=600)
        while study.evaluations < 500:
            answer(study, study.ask())
        worst = study.history(26).values.argmax() + 26
        study.correct([worst] * correcting, [1e9] * correcting)
        return finish(study).history().x

    assert np.array_equal(run(True), run(False))


@pytest.mark.parametrize(("first", "restarts"), [(0.0, False), (0.123, False), (100.0, True)])
def test_only_the_correction_of_a_leader_restarts_the_search(first, restarts):
    def run(correcting):
        study = make(algorithm="relay", direction="maximize", budget=1700)
        study.tell(study.ask(1), first)
        while study.evaluations < 1500:
            answer(study, study.ask(), lambda x: 100 - sphere(x))
        study.add([0, 0, 0], 101.0)
        study.correct([1] * correcting, [np.nan] * correcting)
        return study.ask().x

    assert np.array_equal(run(True), run(False)) != restarts


def test_a_study_that_a_typo_finished_goes_on():
    study = make(target=0.001)
    study.tell(study.ask(1), -1.0)
    assert study.done
    study.correct(1, 1.0)
    assert len(study.ask()) == GENERATION - 1


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("fix", [(np.nan, None), (1e9, [1.0, 1.0])], ids=["struck out", "corrected"])
def test_correcting_a_bare_penalty_frees_the_study(storage, closed, fix):
    study = make(storage)
    study.tell(study.ask(1), 1e9)
    if closed:
        study.fail(study.ask())
    batch = study.ask(2)
    with pytest.raises(askt.InvalidArgumentError, match="correct them"):
        study.tell(batch, [1.0, 2.0], [[1, -1], [-1, -1]])
    study.correct(1, *fix)
    study.tell(batch, [1.0, 2.0], [[1, -1], [-1, -1]])
    history = reopened(study, storage).history()
    assert (study.best.value, history.constraints.shape[1], history.feasible.sum()) == (2, 2, 1)
    with pytest.raises(askt.InvalidArgumentError, match="has 2 constraints"):
        study.correct(batch.ids[0], 1.0)


@pytest.mark.parametrize("keep", ["all", "improvements"])
def test_a_point_that_was_run_with_other_settings_is_stored_under_them(storage, keep):
    study = make(storage, keep=keep)
    batch = study.ask(2)
    for _ in range(2):
        study.tell(batch, [-2.0, -1.0], points=[None, {"x0": 1, "x1": 2, "x2": 3}])
    with pytest.raises(askt.ConflictError, match="coordinates"):
        study.tell(2, -1.0, points=[0, 0, 0])
    with pytest.raises(askt.InvalidArgumentError, match="outside"):
        study.correct(2, -1.0, points=[9, 0, 0])
    answer(study, study.ask())
    study.correct(1, -2.0, points=[4, 4, 4])
    history = reopened(study, storage).history(limit=2)
    assert (history.x.tolist(), study.best.x.tolist()) == ([[4, 4, 4], [1, 2, 3]], [4, 4, 4])
    assert [history.replaced[each][0].x.tolist() for each in (1, 2)] == batch.x.tolist()


def test_with_only_improvements_kept_the_best_is_one_whose_coordinates_are():
    study = make(keep="improvements")
    study.tell(batch := study.ask(), [500.0, -1e6, 400.0, *[1e3] * 22])
    with pytest.raises(askt.InvalidArgumentError, match=r"coordinates of candidate 4.*give its point"):
        study.correct(4, -1e7)
    study.correct(2, np.nan)
    assert study.best.id == 1
    study.correct(3, 300.0, points=batch.x[2])
    assert study.best.x.tolist() == batch.x[2].tolist()
    assert finish(study).best.id in study.history().kept_ids


def test_reuse_gives_the_corrected_result():
    study = make(space={"n": askt.Int(0, 5)}, algorithm="de", reuse=True, guess=[5], budget=6)
    study.tell(study.ask(1), -100.0)
    finish(study)
    study.correct(1, 25.0)
    study.extend(7)
    assert (study.best.params, len(study.ask()), study.finish_reason) == ({"n": 0}, 0, "stalled")


@pytest.mark.parametrize("keep", ["all", "improvements"])
def test_a_real_value_replaces_the_failure_of_a_candidate_that_was_given_up(storage, keep):
    study = make(storage, max_tries=1, keep=keep)
    slow = study.ask(1, lease=0.001)
    time.sleep(0.01)
    answer(study, study.ask())
    assert "given up" in study.history().reasons[1]
    study.tell(slow, -1.0)
    assert (study.best.x.tolist(), study.summary().failures, study.evaluations) == (slow.x[0].tolist(), 0, GENERATION)
    with pytest.raises(askt.ConflictError):
        study.tell(slow, -2.0)


def test_added_results_spend_nothing_and_can_be_the_best_or_be_corrected(storage):
    study = make(storage, evaluated=([[4, 4, 4]], [48.0]), budget=50)
    answer(study, study.ask(3))
    assert study.add([[0, 0, 0], [1, 0, 0]], [{"value": -1.0, "rig": "B"}, {"value": 0.5}]) == [-2, -3]
    study = reopened(study, storage)
    assert (study.best.id, study.best.outputs, study.evaluations) == (-2, {"value": -1, "rig": "B"}, 3)
    assert study.history().ids.tolist() == [-3, -2, 1, 2, 3]
    assert study.history(limit=3).ids.tolist() == [-3, -2, 1]
    assert study.history(1).ids.tolist() == [1, 2, 3]
    assert study.history(imported=True).x[:3].tolist() == [[1, 0, 0], [0, 0, 0], [4, 4, 4]]
    study.correct(-2, np.nan)
    assert (study.best.id, study.summary().failures) == (-3, 0)
    assert finish(study).history().ids.tolist() == [-3, -2, *range(1, 51)]
    with pytest.raises(askt.InvalidArgumentError, match="outside"):
        study.add([9, 0, 0], 1.0)


@pytest.mark.parametrize("name", ["lshade", "cma-es", "async-shade", "pso"])
@pytest.mark.parametrize("how", ["add", "enqueue"])
def test_the_search_goes_on_from_a_better_point_that_it_is_given(name, how):
    def two_valleys(x):
        return np.minimum(sphere(x - 4) - 10, sphere(x + 4))

    study, point = make(algorithm=name, budget=2500, init_bounds=[(-5, -3)] * 3), np.full((1, 3), 3.8)
    while study.evaluations < 200:
        answer(study, study.ask(10), two_valleys)
    study.add(point, two_valleys(point)) if how == "add" else study.enqueue(point)
    assert finish(study, two_valleys, n=10).best.value < two_valleys(point)[0]


@pytest.mark.parametrize("name", ["shade", "async-shade"])
def test_the_next_ask_gets_what_was_enqueued(storage, name):
    study = make(storage, algorithm=name, budget=30)
    earlier = study.ask(3)
    study.release(earlier.ids[:1])
    assert (study.enqueue([[1, 1, 1], [2, 2, 2]]), study.enqueue({"x0": 3, "x1": 3, "x2": 3})) == ([4, 5], [6])
    study = reopened(study, storage)
    assert answer(study, study.ask(3)).x[:, 0].tolist() == [1, 2, 3]
    with pytest.raises(askt.InvalidArgumentError, match="room for 24 more candidates, not 25"):
        study.enqueue(np.zeros((25, 3)))
    answer(study, earlier)
    history = finish(study).history()
    assert history.ids.tolist() == list(range(1, 31))
    assert np.array_equal(history.values, sphere(history.x))


def test_an_enqueued_point_that_is_no_better_leaves_the_search_alone():
    plain, study = finish(make(budget=100)), make(budget=101)
    answer(study, study.ask(10))
    study.enqueue([5, 5, 5])
    assert np.array_equal(np.delete(finish(study).history().x, 10, axis=0), plain.history().x)


def test_a_copy_has_the_corrections_and_the_added_results(database, tmp_path):
    study = finish(make(database, budget=50, evaluated=([[4, 4, 4]], [48.0])))
    study.add([0, 0, 0], -1.0)
    cursor = study.history().cursor
    study.correct(7, 3.0)
    askt.copy_study("study", database, tmp_path / "copy.db")
    copy = askt.load_study("study", tmp_path / "copy.db")
    assert (copy.best.id, copy.history(since=cursor).ids.tolist()) == (-2, [7])
