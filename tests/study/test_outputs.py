"""Named outputs, objectives, and constraints on them."""

import numpy as np
import pandas
import pytest

import askt
from askt import limits
from askt.study import wire
from tests.study.making import make

SPACE = {"wall": askt.Float(1, 9), "bore": askt.Float(10, 80)}


def pipe(storage=None, **settings):
    return make(
        storage, **{"space": SPACE, "objectives": {"mass": "minimize"}, "constraints": ["stress <= 250"]} | settings
    )


def test_every_output_is_kept_as_it_was_told(storage):
    study = pipe(storage)
    rows = [
        {"mass": 3.0, "stress": 212, "mesh": "=coarse", "converged": True},
        {"mass": 2.0, "stress": 300.0, "mesh": 4, "converged": False, "gap": np.nan},
        {"mass": np.nan, "converged": False},
    ]
    study.tell(study.ask(3), rows)
    for _ in ("in an open generation", "in a closed one"):
        best, history = study.best, study.history(limit=3)
        assert (best.id, best.value, best.outputs, best.margins) == (1, 3.0, rows[0], {"stress <= 250": 38.0})
        assert list(history.outputs) == study.output_names == ["mass", "stress", "converged", "gap", "mesh"]
        assert history.outputs["mesh"].tolist() == ["=coarse", 4.0, None]
        assert history.outputs["converged"].tolist() == [True, False, False]
        assert np.array_equal(history.margins["stress <= 250"], [38, -50, np.nan], equal_nan=True)
        assert (history.feasible.tolist(), history.failed.tolist()) == ([True, False, False], [False, False, True])
        assert np.isnan(history.outputs_at(1)["gap"])
        assert history.constraints.shape == (3, 0)
        study.tell([1, 2, 3], rows)
        study.fail(study.ask(22))
    assert {"mass", "stress", "mesh", "feasible", "wall", "worker"} <= set(study.history().to_pandas())


@pytest.mark.parametrize(
    "form",
    [
        {"mass": np.array([3.0, 2.0]), "stress": np.array([212, 300])},
        {"stress": [212, 300], "mass": (3, np.float32(2))},
        pandas.DataFrame({"mass": [3.0, 2.0], "stress": [212, 300]}, index=[7, 5]),
        [pandas.Series({"mass": 3.0, "stress": 212}), {"mass": 2.0, "stress": 300, "unused": None}],
    ],
)
def test_columns_say_the_same_as_rows(form):
    study = pipe()
    study.tell(study.ask(2), form)
    study.tell([1, 2], [{"mass": 3.0, "stress": 212.0}, {"mass": 2.0, "stress": 300.0}])
    assert study.best.outputs == {"mass": 3.0, "stress": 212.0}


def test_a_bare_number_is_the_objective(storage):
    study = make(storage)
    study.tell(study.ask(2), [1.0, {"value": 2.0, "time": 5}])
    study.tell(1, {"value": 1.0})
    assert study.best.outputs == {"value": 1.0}
    with pytest.raises(askt.ConflictError, match="time"):
        study.tell(2, {"value": 2.0, "time": 6})
    named = make(storage, name="named", objectives={"gain": "maximize"})
    named.tell(named.ask(2), [1.0, 2.0])
    assert (named.direction, named.best.outputs, named.history().outputs["gain"].tolist()) == (
        "maximize",
        {"gain": 2},
        [1, 2],
    )


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        ({"mass": 1, "Stres": 2}, "column 1: the result has no output 'stress'.*did you mean 'Stres'"),
        ({"mas": 1, "stress": 2}, "objective is missing.*did you mean 'mas'"),
        (1.0, "no output 'stress'"),
        ({"mass": 1, "stress": "high"}, "must be a number, not the text 'high'"),
        ({"mass": 1, "stress": 2, "wall": 3}, "'wall' is a variable"),
        ({"mass": 1, "stress": 2, "field": {"a": 1}}, "a number, a boolean, a text or a list of numbers"),
        ({"mass": 1, "stress": 2, "log": "x" * 1001}, "past the limit of 1,000"),
        ({"mass": 1, "stress": 2, 3: 4}, "name must be text"),
        ({"mass": 1, "stress": 2} | {f"o{n}": n for n in range(999)}, "past the limit of 1,000"),
    ],
)
def test_a_bad_result_is_refused_with_its_cause_and_stores_nothing(result, cause):
    study = pipe()
    with pytest.raises(askt.InvalidArgumentError, match=cause):
        study.tell(study.ask(2), [{"mass": 1, "stress": 2}, result])
    assert study.evaluations == 0


def test_the_names_in_a_study_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "OUTPUTS", 3)
    study = make()
    study.tell(study.ask(1), {"value": 1, "a": 1, "b": 1})
    with pytest.raises(askt.LimitError, match="different outputs"):
        study.tell(study.ask(1), {"value": 1, "c": 1})


def test_pascals_do_not_drown_metres():
    study = pipe(constraints=["stress <= 250e6", "gap >= 0.002", "load <= strength"])
    fine = {"mass": 1, "stress": 2e8, "gap": 0.003, "load": 1e7, "strength": 2e7}
    study.tell(study.ask(3), [fine | {"gap": 0.001}, fine | {"stress": 260e6}, fine | {"load": 2.4e7}])
    assert (study.best.id, study.best.feasible) == (2, False)


def test_an_equality_holds_within_a_ten_thousandth_and_a_range_as_written():
    study = pipe(constraints=["a == 0.5", "2000 == b", "0.5 <= gap <= 2"])
    changes = [{"a": 0.50009, "b": 2000.19, "gap": 2}, {"a": 0.50011}, {"b": 1999.79}, {"gap": 0.49}, {"gap": 2.01}]
    study.tell(study.ask(5), [{"mass": 1, "a": 0.5, "b": 2000, "gap": 1} | each for each in changes])
    assert study.history().feasible.tolist() == [True, False, False, False, False]


def test_a_constraint_may_mix_outputs_and_variables_beside_unnamed_ones(storage):
    study = pipe(
        storage, constraints=["`peak stress` <= 10 * wall", "mass >= 2"], guess=[[2, 20], [3, 20], [4, 20], [5, 20]]
    )
    study.tell(study.ask(4), {"mass": [3, 4, 1, 5], "peak stress": [25] * 4}, constraints=[-1, 1, -1, -1])
    assert study.history().feasible.tolist() == [False, False, False, True]
    assert (study.best.margins, study.best.constraints.tolist()) == (
        {"`peak stress` <= 10 * wall": 25, "mass >= 2": 3},
        [-1],
    )


def test_the_search_finds_the_lightest_that_holds():
    study = pipe(algorithm="lshade", budget=2000)
    for batch in study:
        wall, bore = batch.x.T
        study.tell(batch, {"mass": wall * bore, "stress": 5000 / (wall * bore**0.5) / 2})
    assert study.best.value == pytest.approx(10**1.5, rel=1e-3)


def test_a_warm_start_takes_outputs_and_judges_them_anew(storage):
    rows = [{"mass": 1.0, "stress": 300.0, "cost": 9.0}, {"mass": 2.0, "stress": 200.0, "cost": 8.0}, {"mass": np.nan}]
    first = pipe(storage, evaluated=([[1, 10], [2, 20], [3, 30]], rows))
    assert (first.best.id, first.best.outputs, first.imported, len(first.history())) == (None, rows[1], 3, 0)
    history = first.history(imported=True)
    assert pipe(storage, name="looser", constraints=["stress <= 400"], evaluated=history).best.value == 1
    assert pipe(storage, name="cheaper", objectives=["cost"], evaluated=history).best.value == 8
    assert make(storage, name="unnamed", space=SPACE, evaluated=history).best.outputs["value"] == 1


def test_evaluated_points_outside_the_bounds_can_be_left_out_and_are_counted(storage):
    space = SPACE | {"alloy": askt.Choice(["al"])}
    points = [{"wall": wall, "bore": 10, "alloy": alloy} for wall, alloy in [(0.5, "al"), (2, "al"), (3, "ti")]]
    with pytest.raises(askt.InvalidArgumentError, match=r"wall = 0.5.*skip_outside.*1 of 2"):
        make(storage, space=space, evaluated=(points[:2], [1, 2]))
    with pytest.warns(UserWarning, match="left out 2 of 3"):
        study = make(storage, space=space, evaluated=(points, [1, 2, 0]), skip_outside=True)
    assert (study.imported, study.best.value) == (1, 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"objectives": {"mass": "min"}}, "direction of mass 'min'"),
        ({"objectives": {"wall": "minimize"}}, "is a variable"),
        ({"objectives": ["a", "a"]}, "named twice"),
        ({"objectives": list("abcdefghijk")}, "past the limit of 10"),
        ({"direction": "maximize"}, "leave direction out"),
        ({"constraints": [lambda x: x]}, "must be texts"),
        ({"objectives": ["a", "b"]}, "shade searches for one objective.*choose from auto"),
        ({"objectives": ["a", "b"], "target": 1}, "a target is for one objective"),
        ({"noisy": True, "reuse": True}, "cannot have reuse"),
        ({"noisy": True, "keep": "improvements"}, "keep must be 'all'"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(askt.InvalidArgumentError, match=cause):
        pipe(**settings)


def test_joining_compares_objectives_and_constraints(durable):
    pipe(durable)
    again = pipe(durable, load_if_exists=True)
    assert (again.objectives, again.constraints, again.noisy) == ({"mass": "minimize"}, ["stress <= 250"], False)
    with pytest.raises(askt.StudyExistsError, match="stress <= 300"):
        pipe(durable, load_if_exists=True, constraints=["stress <= 300"])


def test_a_server_that_drops_what_it_does_not_know_is_noticed(server_url, monkeypatch):
    def as_the_first_release(*arguments, write_answer=wire.write_answer):
        message = write_answer(*arguments)
        if not message.study.HasField("setup"):
            return message
        for field in ("needed_outputs", "takes_arrays"):
            message.study.setup.ClearField(field)
        for field in ("objectives", "constraints"):
            message.study.setup.settings.ClearField(field)
        return message

    monkeypatch.setattr(wire, "write_answer", as_the_first_release)
    assert make(server_url, name="plain").evaluations == 0
    with pytest.raises(askt.IncompatibleStorageError, match="upgrade askt on the server"):
        pipe(server_url)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_of_a_noisy_study_is_an_estimate_and_not_the_luckiest_draw(storage, sign):
    direction, rng = "minimize" if sign > 0 else "maximize", np.random.default_rng(0)
    study = make(storage, bounds=[(-1, 1)] * 2, noisy=True, budget=100, direction=direction)
    for batch in study:
        study.tell(batch, sign * ((batch.x**2).sum(axis=1) + rng.normal(0, 0.3, len(batch))))
    best = study.best
    assert (sign * study.history().values).min() < sign * best.value - 3 * best.uncertainty
    assert abs(sign * best.value - (best.x**2).sum()) < 3 * best.uncertainty < 0.5
    assert study.summary().best_value == best.value
    assert storage is None or askt.list_studies(storage)[0].best_value == best.value
