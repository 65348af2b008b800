"""Outputs that are arrays, and outputs that are derived, in every storage."""

import copy
import math
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pandas
import pytest

import askt
from askt import limits
from askt.results.scoring import ARRAY_PARTS
from askt.study import pages
from tests.study.making import make

SPACE = {"wall": askt.Float(1, 9), "bore": askt.Float(10, 80)}
CURVE = np.linspace(0, 1, 1000)


def beam(storage=None, **settings):
    aims = {
        "derived": {"peak": "max(stress)", "price": "4.2 * mass"},
        "objectives": {"price": "minimize"},
        "constraints": ["stress <= 250", "sag[0] <= 2"],
    }
    return make(storage, space=SPACE, **aims | settings)


def said(mass=3.0, stress=(212.0, 180.5, 97.0), sag=(1.2, 0.4)):
    return {"mass": mass, "stress": list(stress), "sag": np.array(sag)}


def simulate(wall, bore):
    return {"mass": wall * bore, "stress": 9000 / (wall * bore) * (1 - CURVE / 2), "sag": [10 / wall, 0.0]}


def test_arrays_are_kept_and_outputs_are_derived_from_them(storage):
    study = beam(storage)
    study.tell(study.ask(3), [said(), said(2.0, (100, 260, 0)), said(4.0, sag=(0.1, 9, 9))])
    study.fail(study.ask(1), "mesh broke")
    best, history = study.best, study.history()
    assert (best.id, best.value, best.outputs["peak"], best.outputs["stress"].tolist()) == (
        1,
        4.2 * 3,
        212,
        [212, 180.5, 97],
    )
    assert best.margins == {"stress <= 250": 38, "sag[0] <= 2": pytest.approx(0.8)}
    assert history.status.tolist() == ["ok", "ok", "ok", "failed"]
    assert history.feasible.tolist() == [True, False, True, False]
    assert history.margins["stress <= 250"][:3].tolist() == [38, -10, 38]
    assert history.outputs["sag"].tolist() == [[1.2, 0.4], [1.2, 0.4], [0.1, 9, 9], None]
    assert history.outputs["stress"][1].tolist() == [100, 260, 0]
    assert np.array_equal(history.outputs["peak"], [212, 260, 212, math.nan], equal_nan=True)
    assert study.derived == {"peak": "max(stress)", "price": "4.2 * mass"}
    assert study.goal.needed == ("stress", "sag", "mass")


def test_every_form_in_python_gives_the_same_results():
    stress, sag = np.array([[1.0, 2, 3], [4, 5, 6]]), [[1.0, 2], [0.5, 2, 3]]
    rows = [
        {"mass": 3, "stress": tuple(stress[0]), "sag": sag[0]},
        {"mass": 4, "stress": pandas.Series(stress[1]), "sag": sag[1]},
    ]
    columns = {"mass": np.array([3, 4]), "stress": stress, "sag": sag}
    study = beam()
    study.tell(batch := study.ask(2), rows)
    for form in (columns, pandas.DataFrame(rows)):
        study.tell(batch, form)  # a different result would be a conflict
    study.tell([1], {"mass": 3, "stress": stress[0], "sag": sag[0]})
    assert np.asarray(study.history().outputs["stress"]).tolist() == stress.tolist()
    assert study.history().to_pandas()["sag"][2].tolist() == sag[1]
    with pytest.raises(askt.ConflictError, match="candidate 2"):
        study.tell(batch, columns | {"stress": stress + np.array([[0], [1e-9]])})


def test_the_largest_result_comes_back_whole(storage):
    curve = np.random.default_rng(0).normal(size=limits.ARRAY_NUMBERS - 2)
    curve[:3] = -math.inf, -0.0, 1e-320
    study = beam(storage)
    study.tell(study.ask(3), [said(mass, curve + mass) for mass in (0, 1, 2)])
    assert study.best.outputs["stress"].tobytes() == (curve + 0).tobytes()
    assert np.array_equal(study.history().outputs["stress"], [curve, curve + 1, curve + 2])
    with pytest.raises(askt.LimitError, match="250,001, past the limit of 250,000"):
        study.tell(study.ask(1), said(stress=[*curve, 1]))


def test_large_arrays_are_read_only_when_they_are_used(storage, monkeypatch):
    study, read, arrays = beam(storage), [], pages.arrays
    monkeypatch.setattr(pages, "arrays", lambda run, wanted: read.append(len(wanted)) or arrays(run, wanted))
    for batch in (study.ask(), study.ask(), study.ask(5)):
        study.tell(batch, [simulate(**params) for params in batch.params])
    history, best = study.history(), study.best
    assert "[1,000 numbers]" in str(study)
    assert history.margins["stress <= 250"].tolist() == (250 - history.outputs["peak"]).tolist()
    assert (best.feasible, len(study.front()), read) == (True, 1, [])
    assert history.outputs["stress"][7].tolist() == simulate(**history.params[7])["stress"].tolist()
    assert best.outputs["stress"].max() == best.outputs["peak"]
    assert read == [1, 1]


def test_large_arrays_stay_out_of_the_state_and_the_rows_and_a_repeated_one_is_stored_once(database):
    study = beam(database)
    for batch in (study.ask(), study.ask(20)):
        study.tell(batch, [simulate(**params) | {"time": CURVE} for params in batch.params])
    with closing(sqlite3.connect(database)) as connection:
        size = "SELECT count(*), coalesce(sum(length(payload)), 0) FROM askt_{}".format
        tables = {
            each: connection.execute(size(each)).fetchone() for each in ("outputs", "journal", "arrays", "history")
        }
    assert tables.pop("outputs")[0] == 25 + 1
    assert sum(size for _, size in tables.values()) < 25 * CURVE.nbytes / 5


def test_a_history_keeps_the_arrays_that_it_was_read_with(storage):
    study = beam(storage)
    study.tell(study.ask(1), said(stress=CURVE))
    before = study.history()
    study.correct(1, said(stress=CURVE + 300))
    after = study.history()
    assert (before.outputs["stress"][0][0], after.outputs["stress"][0][0], after.outputs["peak"][0]) == (0, 300, 301)
    assert after.replaced[1][0].outputs["stress"].tolist() == CURVE.tolist()
    study.tell(1, said(stress=CURVE))  # a retry of what was corrected
    assert not study.best.feasible


def test_copies_take_their_arrays_along_and_users_cannot_change_the_stored_ones(database):
    study, curve = beam(database), CURVE.copy()
    study.tell(study.ask(1), said(stress=curve))
    curve[:] = study.best.outputs["sag"][0] = study.history().outputs["stress"][0][0] = -1
    history, best = pickle.loads(pickle.dumps(study.history())), copy.deepcopy(study.best)
    askt.delete_study("study", database)
    assert history.outputs["stress"][0].tolist() == best.outputs["stress"].tolist() == CURVE.tolist()
    assert best.outputs["sag"].tolist() == [1.2, 0.4]


def test_a_length_is_fixed_only_where_elements_are_compared(storage):
    study = beam(storage)
    study.tell(study.ask(1), said())
    with pytest.raises(askt.InvalidArgumentError, match=r"'stress' has length 2, but had 3 .* max\(stress\)"):
        study.tell(batch := study.ask(1), said(stress=(1, 2)))
    study.correct(1, said(stress=(1, 2)))  # the only success is free to change
    study.tell(batch, said(stress=(3, 4), sag=[1] * 40))
    loose = beam(storage, name="loose", constraints=["max(stress) <= 250"])
    loose.tell(loose.ask(3), [said(stress=each) for each in ((1, 2), CURVE + 250, (7,))])
    assert loose.history().margins["max(stress) <= 250"].tolist() == [248, -1, 243]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (said(stress=[[1, 2], [3, 4]]), r"'stress' must be a flat list of numbers, but has shape \(2, 2\)"),
        (said(stress=[1, "2"]), "'stress' must be real numbers"),
        (said(stress=[]), "'stress <= 250': its array is empty"),
        (said(sag=[]), r"\[0\] is past the end of an array of 0"),
        (said(mass=[1, 2]), "the objective 'price' must be one number, not 2"),
        (said() | {"peak": 5}, "'peak' is derived, as 'max\\(stress\\)', which gives 212.0; but it was told as 5"),
        ({"stress": [1], "sag": [1]}, "in the derived output 'price', at column 7: the result has no output 'mass'"),
        (7.0, "no output 'stress'"),
    ],
)
def test_a_result_that_does_not_fit_is_refused_with_its_cause(storage, result, message):
    study = beam(storage)
    with pytest.raises(askt.InvalidArgumentError, match=message):
        study.tell(study.ask(2), [said(), result])
    assert study.evaluations == 0


@pytest.mark.parametrize(
    ("derived", "message"),
    [
        ({"a": "b + 1", "b": "a * mass"}, "derived from itself: '.' from '.' from"),
        ({"mass": "2 * mass"}, "derived from itself"),
        ({"wall": "2 * mass"}, "'wall' is a variable"),
        ({"a": "mass <= 2"}, "in the derived output 'a', at column 6: it must be a formula"),
        ({"a": "mass[1.5]"}, "expected an index"),
        ({"a": "2 * boer"}, "did you mean 'bore'"),
        ({"value": "wall * bore"}, "nothing to tell"),
        ({"a": 4}, "must map names to texts"),
    ],
)
def test_a_bad_formula_is_refused(derived, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        make(space=SPACE, derived=derived)


def test_formulas_name_arrays_variables_and_each_other(storage):
    derived = {
        "value": "mean(level[1:]) + spread",
        "level": "20 * log10(abs(gain))",
        "spread": "max(level) - min(level) + level[-1] * wall",
        "total": "sum(min(gain, 5))",
    }
    study = make(storage, space=SPACE, derived=derived, guess=[2, 10])
    study.tell(batch := study.ask(1), {"gain": [1, -10, 100]})
    outputs = study.best.outputs
    assert (outputs["level"].tolist(), outputs["spread"], outputs["total"]) == ([0, 20, 40], 120, -4)
    assert study.best.value == 150
    study.tell(batch, outputs)  # handed on whole, it is the same result
    study.correct(batch, {"gain": [1, -10, 100]}, points=[3, 10])
    assert study.best.value == 190
    with pytest.raises(askt.InvalidArgumentError, match="pairs arrays of 2 and 3"):
        make(storage, name="pairs", derived={"value": "sum(a * b)"}).add([0, 0, 0], {"a": [1, 2], "b": [1, 2, 3]})


def test_a_gap_in_an_array_that_is_judged_is_a_failure_and_telling_it_again_is_no_conflict(storage):
    study = beam(storage)
    results = [said(stress=(1, math.nan, 3)), said(math.nan), math.nan, said(sag=(1, math.nan))]
    for _ in range(2):
        study.tell(study.ask(4, request_id="same"), results)
    assert study.history().status.tolist() == ["failed", "failed", "failed", "ok"]
    study.correct(4, said(sag=(1, math.nan)) | {"price": math.nan}, reason="wrong deck")
    assert (study.best, study.history().reasons) == (None, {4: "wrong deck"})
    study.correct(4, said(sag=(1, math.nan)))
    assert study.best.id == 4


def test_a_warm_start_brings_its_arrays_and_derives_anew(storage):
    old = beam(storage, name="old")
    old.tell(batch := old.ask(5), [simulate(**params) for params in batch.params])
    old.fail(old.ask(1))
    new = beam(storage, evaluated=old.history(), derived={"price": "mass + mean(stress)"})
    history, expected = new.history(imported=True), [simulate(**params) for params in reversed(batch.params)]
    assert history.outputs["stress"].tolist() == [None, *(each["stress"].tolist() for each in expected)]
    assert history.values[1:].tolist() == [each["mass"] + each["stress"].mean() for each in expected]
    assert history.cost.tolist() == [0] * 6 and old.history().cost.tolist() == [1] * 6


def test_the_settings_of_a_study_include_its_formulas(durable):
    beam(durable)
    assert beam(durable, load_if_exists=True, derived={"price": "4.2 * mass", "peak": "max(stress)"}).evaluations == 0
    with pytest.raises(askt.StudyExistsError, match="derived"):
        beam(durable, load_if_exists=True, derived={"price": "5 * mass", "peak": "max(stress)"})


def test_a_copy_has_the_arrays_and_a_lost_one_is_noticed(database, tmp_path):
    study = beam(database)
    study.tell(study.ask(1), said(stress=CURVE))
    askt.copy_study("study", database, tmp_path / "copy.db")
    assert askt.load_study("study", tmp_path / "copy.db").best.outputs["stress"].tolist() == CURVE.tolist()
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("DELETE FROM askt_outputs")
    with pytest.raises(askt.DamagedStudyError, match="lacks 1 of its results' arrays"):
        askt.copy_study("study", database, tmp_path / "other.db")


@pytest.mark.parametrize(("length", "columns"), [(3, 3), (1000, ARRAY_PARTS)])
def test_an_algorithm_gets_a_bounded_number_of_columns_for_an_array(length, columns):
    study = beam(constraints=["stress <= 250", "sag == 1"])
    study.tell(study.ask(1), said(stress=np.linspace(0, 500, length), sag=(1.5, 0, 1)))
    outcomes = study._run.standings.definition.outcomes(study.history().results())
    assert outcomes.equalities.tolist() == [False, True] + [False] * (columns - 1)
    assert (outcomes.constraints[0, 1], outcomes.constraints[0, -1]) == (-1, 1)


@pytest.mark.parametrize("vectorized", [False, True])
def test_minimize_holds_a_limit_over_a_whole_curve(vectorized):
    def columns(wall, bore):
        rows = list(map(simulate, wall, bore))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    aims = {
        "derived": {"price": "4.2 * mass"},
        "objectives": ["price"],
        "constraints": ["stress <= 250", "sag[0] <= 5"],
    }
    result = askt.minimize(
        columns if vectorized else simulate, space=SPACE, budget=60, seed=1, vectorized=vectorized, **aims
    )
    assert result.feasible and result.fun == pytest.approx(4.2 * 9000 / 250, rel=0.01)
    assert result.outputs["stress"].shape == CURVE.shape


def test_a_curve_that_is_cut_short_fails_its_candidate_and_the_run_goes_on(database):
    def sometimes_short(wall, bore):
        outputs = simulate(wall, bore)
        return outputs | {"stress": outputs["stress"][: 10 if bore > 60 else None]}

    study = beam(database, budget=25, guess=[5, 20])
    study.tell(study.ask(1), simulate(5, 20))
    askt.optimize(study, sometimes_short)
    history = study.history()
    assert history.failed.tolist() == (history.x[:, 1] > 60).tolist() and history.failed.any()
    assert all("has length 10, but had 1,000" in reason for reason in history.reasons.values())


def test_a_variable_cannot_be_indexed():
    with pytest.raises(askt.InvalidArgumentError, match="the variable 'w' is no array"):
        askt.create_study({"w": askt.Float(0, 1)}, constraints=["w[3] <= 4"], budget=9)
