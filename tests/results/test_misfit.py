import numpy as np
import pandas
import pytest

import askt
from tests.decay import MEASURED, TIMES, create, decay, finish


def misfit_of(data, outputs, **settings):
    study = create(fit={"y": data}, algorithm="de", **settings)
    study.tell(study.ask(1), [outputs])
    return study.history()


@pytest.mark.parametrize(
    ("data", "outputs", "expected"),
    [
        (askt.Data([1, 2, 3]), {"y": [2, 2, 5]}, 5),
        (askt.Data([1, 2, 3], sigma=0.5), {"y": [2, 2, 5]}, 20),
        (askt.Data([1, None, 3], sigma=[1, 0, 2]), {"y": [2, np.nan, 5]}, 2),
        (askt.Data(pandas.Series([1, pandas.NA, 3], [7, 8, 9], "Float64")), {"y": [2, 9, 5]}, 5),
        (askt.Data(np.ma.array([1, 2, 3], mask=[0, 1, 0])), {"y": [2, 9, 5]}, 5),
        (askt.Data(0, sigma=2), {"y": [2, 4]}, 5),
        (askt.Data(7), {"y": 4}, 9),
        (askt.Data([1, 10], sigma=0.5, log=True), {"y": [np.e, 10]}, 4),
        (askt.Data([0, 0], at={"t": [0.5, 2]}), {"y": [0, 2, 4], "t": [0, 1, 2]}, 17),
        (askt.Data([0, 0], at={"t": [0.5, 2 + 1e-7]}), {"y": [4, 2, 0], "t": [2, 1, 0]}, 17),
        (askt.Data([10], at={"t": [0.5]}, log=True), {"y": [1, 100], "t": [0, 1]}, 0),
        (askt.Data([0, 0], sigma=1, robust=True), {"y": [0, 100]}, 8 * (np.hypot(1, 50) - 1)),
    ],
)
def test_misfit_is_the_sum_of_squared_residuals(data, outputs, expected):
    history = misfit_of(data, outputs)
    assert history.values == history.outputs["misfit"] == pytest.approx([expected])


def test_a_derived_curve_is_fitted_and_the_misfit_can_be_limited():
    settings = {"derived": {"y": "-raw"}, "objectives": ["cost"], "constraints": ["misfit <= 1"]}
    history = misfit_of(askt.Data([1, 2]), {"raw": [-1, -4], "cost": 3}, **settings)
    assert (history.values, history.outputs["misfit"], history.feasible) == (3, 4, False)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: askt.Data([1, 2], sigma=0), "sigma is 0; a sigma must be"),
        (lambda: askt.Data([1, 2], sigma=[1, np.nan]), r"sigma\[1\] is nan"),
        (lambda: askt.Data([1, 2], sigma=[1, 1, 1]), "there are 2 values, but sigma has 3"),
        (lambda: askt.Data([1, -2], log=True), r"values\[1\] is -2; with log"),
        (lambda: askt.Data([1, np.inf]), r"values\[1\] is inf"),
        (lambda: askt.Data([np.nan]), "only gaps"),
        (lambda: askt.Data([[1, 2]]), "flat list"),
        (lambda: askt.Data(pandas.DataFrame({"a": [1], "b": [2]})), "take one column"),
        (lambda: askt.Data("data.csv"), "read_data reads a file"),
        (lambda: askt.Data([1, 2], at=[0, 1]), "at must name one output"),
        (lambda: askt.Data([1, 2], at={"t": [0, None]}), r"at\[1\] is nan"),
        (lambda: askt.Data([1, 2], robust=True), "robust needs a sigma"),
        (lambda: create(fit={"y": [1, 2]}), "must be an askt.Data"),
        (lambda: create(fit={"rate": askt.Data(1)}), "'rate', which is a variable"),
        (lambda: create(derived={"misfit": "max(signal)"}), "name yours otherwise"),
        (lambda: create(direction="maximize"), "a misfit is minimized"),
        (lambda: create(objectives=["signal"]), "cannot also be an objective"),
        (lambda: create(fit={"y": askt.Data(np.ones(400_000))}), "the size of the data"),
    ],
)
def test_bad_data_are_refused(make, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        make()


@pytest.mark.parametrize(
    ("data", "outputs", "message"),
    [
        (askt.Data([1, 2, 3]), {"y": [1, 2]}, "'y' has length 2, but its data have 3"),
        (askt.Data([1, 2, 3]), {"y": 1}, "'y' has length 1, but its data have 3"),
        (askt.Data([1, 2]), {"Y": [1, 2]}, "fits 'y' to data, but the result has no output 'y'.*did you mean 'Y'"),
        (askt.Data([1], at={"t": [3]}), {"y": [1, 2], "t": [0, 2]}, "at t = 3, but simulated only from 0 to 2"),
        (askt.Data([1], at={"t": [1]}), {"y": [1, 2], "t": [0, 1, 2]}, "it has length 2, but 't' has 3"),
        (askt.Data([1], at={"t": [1]}), {"y": [1, 2, 3], "t": [0, 2, 1]}, "only rise or only fall"),
        (askt.Data(0), {"y": []}, "'y' is empty"),
    ],
)
def test_a_curve_that_does_not_go_with_its_data_is_refused(data, outputs, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        misfit_of(data, outputs)


def test_the_first_result_fixes_the_number_of_residuals():
    study = create(fit={"y": askt.Data(0)}, algorithm="de")
    first, second = study.ask(2)
    study.tell(first, [{"y": [1, 2, 3]}])
    with pytest.raises(askt.InvalidArgumentError, match="has length 2, but had 3"):
        study.tell(second, [{"y": [1, 2]}])


def test_a_curve_without_residuals_is_a_failure_that_says_why(storage):
    study = create(fit={"y": askt.Data([1, 2], log=True)}, algorithm="de", storage=storage)
    batch, told = study.ask(3), [{"y": [1, -2]}, {"y": [np.nan, 2]}, {"y": np.nan}]
    for _ in range(2):
        study.tell(batch, told)
    assert study.history().failed.all()
    assert "'y' is -2 at a measurement, which has no logarithm" in study.history().reasons[1]
    assert "'y' is nan" in study.history().reasons[2]


def test_minimize_fails_a_run_that_stopped_early_and_goes_on():
    def simulate(**params):
        steps = np.linspace(0, 2 if params["height"] > 5.2 else 5, 300)
        return {"signal": decay(**params, times=steps), "time": steps}

    fit = {"signal": askt.Data(MEASURED, at={"time": TIMES})}
    result = askt.minimize(simulate, space=create().space, fit=fit, budget=30, seed=1)
    assert "simulated only from 0 to 2" in result.study.recent_failures()[0].reason
    assert result.params["rate"] == pytest.approx(0.8, abs=0.05)


def test_data_are_stored_with_the_study(durable):
    data = askt.Data([1, None, 3], sigma=[1, 2, 3], at={"t": [0, 1, 2]}, log=True, robust=True)
    fit = {"a": data, "b": askt.Data(0, sigma=2), "c": askt.Data([0])}
    create(fit=fit, storage=durable).close()
    assert askt.load_study("study", durable).fit == fit
    create(fit=fit, storage=durable, load_if_exists=True).close()
    with pytest.raises(askt.StudyExistsError, match="other data for 'c'"):
        create(fit=fit | {"c": askt.Data(0)}, storage=durable, load_if_exists=True)


def test_earlier_results_are_scored_against_new_data():
    old = finish(create(budget=5))
    new = create(fit={"signal": askt.Data(MEASURED)}, evaluated=old.history())
    assert new.best.value == pytest.approx(old.best.value * 0.05**2)


@pytest.mark.parametrize("algorithm", ["de", "cma-es", "async-relay", "surrogate"])
def test_other_algorithms_minimize_the_misfit_as_a_number(algorithm):
    study = finish(create(algorithm=algorithm, budget=25 if algorithm == "surrogate" else 200))
    assert study.best.value < study.history().values[:5].min() / 2


@pytest.mark.parametrize("steps", [[0, 1, np.nan], [0, 1, np.inf], np.nan])
def test_a_run_whose_times_are_not_finite_is_a_failure_that_spares_its_batch(steps):
    study = create(fit={"y": askt.Data([1], at={"t": [0.5]})}, workers=2)
    study.tell(study.ask(2), [{"y": [0, 1, np.nan], "t": steps}, {"y": [0, 1], "t": [0, 1]}])
    assert study.history().failed.tolist() == [True, False]
    assert "'t' is not finite at every step" in study.history().reasons[1]


def test_missing_times_are_not_said_to_be_fitted():
    study = create(fit={"y": askt.Data([1], at={"t": [0.5]})})
    with pytest.raises(askt.InvalidArgumentError, match="along 't', but the result has no output 't'"):
        study.tell(study.ask(), [{"y": [0, 1]}])
