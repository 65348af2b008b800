import math
import warnings

import numpy as np
import pytest

import askt
from tests.decay import MEASURED, SIGMA, SPACE, TIMES, create, decay, finish, slopes

pytestmark = pytest.mark.filterwarnings("error")


def exact(study, sigma=SIGMA):
    jacobian = slopes(**{name: study.best.params[name] for name in SPACE})
    return sigma**2 * np.linalg.inv(jacobian.T @ jacobian)


def warned(study):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        errors = askt.standard_errors(study)
    return errors, " | ".join(str(each.message) for each in caught)


def test_errors_and_correlations_are_those_of_the_exact_slopes(storage):
    study = finish(create(storage=storage, budget=30))
    errors = np.sqrt(exact(study).diagonal())
    assert askt.standard_errors(study) == pytest.approx(dict(zip(SPACE, errors, strict=True)), rel=0.02)
    found = [list(row.values()) for row in askt.correlations(study).values()]
    assert np.array(found) == pytest.approx(exact(study) / errors / errors[:, None], abs=0.02)
    assert study.evaluations == 30


def test_without_a_sigma_the_noise_comes_from_the_best_fit():
    study = finish(create(fit={"signal": askt.Data(MEASURED)}))
    noise = math.sqrt(study.best.value / (len(TIMES) - 3))
    assert list(askt.standard_errors(study).values()) == pytest.approx(np.sqrt(exact(study, noise).diagonal()), 0.02)
    assert study.fit_report().curves == [("signal", len(TIMES), pytest.approx(noise, 1e-3))]


def test_each_curve_without_a_sigma_gets_its_own_noise():
    noise = np.random.default_rng(1).standard_normal((2, 50)) * [[1], [0.01]]
    study = askt.create_study([(-1, 1)] * 2, fit=dict(zip("ab", map(askt.Data, noise), strict=True)), budget=12, seed=1)
    finish(study, lambda x0, x1: {"a": np.full(50, x0), "b": np.full(50, x1)})
    assert list(askt.standard_errors(study).values()) == pytest.approx(noise.std(axis=1, ddof=1) / 50**0.5, 1e-3)


@pytest.mark.system
def test_rounded_output_and_another_algorithm_still_give_errors():
    printed = finish(create(), lambda **params: {"signal": decay(**params).round(5)})
    for study in (printed, finish(create(algorithm="cma-es", budget=500))):
        assert list(askt.standard_errors(study).values()) == pytest.approx(np.sqrt(exact(study).diagonal()), 0.05)


@pytest.mark.parametrize("digits", [15, 6])
def test_parameters_that_the_data_do_not_determine(digits):
    study = create(space=SPACE | {"gain": askt.Float(0.5, 2), "idle": askt.Float(0, 1)}, budget=70)
    finish(study, lambda height, gain, **rest: {"signal": decay(height * gain, **rest).round(digits)})
    errors, notes = warned(study)
    assert [name for name, error in errors.items() if error == math.inf] == ["height", "gain", "idle"]
    assert "the data do not determine height, gain, idle" in notes
    plain = askt.standard_errors(finish(create()))
    assert [errors["rate"], errors["level"]] == pytest.approx([plain["rate"], plain["level"]], rel=0.05)


def test_too_few_runs_and_runs_too_far_apart_give_no_errors():
    errors, notes = warned(finish(create(budget=4)))
    assert np.isnan(list(errors.values())).all()
    assert "the runs are too few for errors: 4 can be used, and 6 are needed" in notes
    errors, notes = warned(finish(create(budget=10, algorithm="de")))
    assert np.isnan(list(errors.values())).any()
    assert "too few or too far apart" in notes


@pytest.mark.system
def test_a_bound_a_limit_and_a_small_sigma_are_named():
    assert "lies on a bound of level" in warned(finish(create(space=SPACE | {"level": askt.Float(0.6, 2)})))[1]
    assert "'height <= 2.9' holds the fit back" in warned(finish(create(constraints=["height <= 2.9"])))[1]
    tight = finish(create(fit={"signal": askt.Data(MEASURED, sigma=SIGMA / 10)}))
    assert "times what its sigma allows" in warned(tight)[1]


def test_a_known_equality_ties_the_errors():
    study = finish(create(constraints=["height + level == 3.5"]))
    jacobian = slopes(**study.best.params) @ [[1, 0], [0, 1], [-1, 0]]
    height, rate = SIGMA * np.sqrt(np.linalg.inv(jacobian.T @ jacobian).diagonal())
    assert askt.standard_errors(study) == pytest.approx({"height": height, "rate": rate, "level": height}, rel=0.02)


def test_choices_and_coarse_or_fixed_variables_are_held():
    space = SPACE | {"height": askt.Int(1, 5), "kind": askt.Choice(["a", "b"]), "fixed": askt.Float(1, 1)}
    study = finish(create(space=space, budget=60), lambda kind, **rest: {"signal": decay(**rest) * (1 + (kind == "a"))})
    assert list(askt.standard_errors(study)) == ["rate", "level"]


def test_robust_fit_is_not_drawn_by_an_outlier():
    spoiled = MEASURED + 5 * (np.arange(len(TIMES)) == 20)
    plain, robust = (finish(create(fit={"signal": askt.Data(spoiled, SIGMA, robust=it)})) for it in (False, True))
    assert abs(robust.best.params["rate"] - 0.8) < 2 * askt.standard_errors(robust)["rate"] < 0.05
    assert abs(plain.best.params["rate"] - 0.8) > 0.1


def test_errors_need_a_calibration_with_a_result():
    with pytest.raises(askt.InvalidArgumentError, match="no evaluation has succeeded yet"):
        askt.standard_errors(create())
    with pytest.raises(askt.InvalidArgumentError, match="is no calibration"):
        askt.correlations(create(fit=None))


def test_errors_from_a_history_that_keeps_only_improvements():
    study = finish(create(keep="improvements", budget=25))
    assert list(askt.standard_errors(study).values()) == pytest.approx(np.sqrt(exact(study).diagonal()), 0.15)


@pytest.mark.parametrize("variable", [askt.Float(1, 1), askt.Choice(["a", "b"]), askt.Int(0, 2)])
def test_a_space_with_no_real_parameter_has_no_errors(variable):
    study = finish(create(space={"only": variable}, fit={"y": askt.Data([1, 2])}, budget=5), lambda only: {"y": [1, 3]})
    assert (study.best.value, askt.standard_errors(study)) == (1, {})


@pytest.mark.parametrize("off", [1, 3, 30])
def test_single_measurements_that_are_too_scattered_share_one_warning(off):
    fit = {f"y{place:02}": askt.Data(off * (-1) ** place, sigma=1) for place in range(20)}
    study = finish(askt.create_study([(-1, 2)], fit=fit, budget=8, seed=1), lambda x0: dict.fromkeys(fit, x0))
    notes = study.fit_report().warnings
    assert len(notes) == (off > 1)
    assert all(f"'y07' and 12 more are {off * (20 / 19) ** 0.5:.3g} times what their" in each for each in notes)


def test_curves_too_short_to_show_their_noise_are_named():
    fit = {"a": askt.Data(1), "b": askt.Data(2)}
    study = askt.create_study([(0, 5)] * 2, fit=fit, budget=12, seed=1)
    errors, notes = warned(finish(study, lambda x0, x1: {"a": x0, "b": x1}))
    assert np.isnan(list(errors.values())).all()
    assert "the measurements of 'a', 'b' are too few to estimate their noise" in notes


def test_an_error_beside_an_unknown_one_is_called_rough():
    study = askt.create_study([(0, 2)] * 2, fit={"y": askt.Data([1, 2, 3], sigma=0.1)}, budget=5)
    heights = np.linspace(0.5, 1.5, 7)
    study.add([[each, 1] for each in heights], [{"y": each * np.array([1, 2, 3])} for each in heights])
    errors, notes = warned(study)
    assert math.isfinite(errors["x0"])
    assert math.isnan(errors["x1"])
    assert "the error is rough for x0" in notes


def test_a_parameter_that_is_well_known_near_the_end_of_a_wide_range_is_not_on_its_bound():
    study = finish(create(space=SPACE | {"level": askt.Float(0, 1000)}, budget=60))
    assert askt.standard_errors(study)["level"] == pytest.approx(np.sqrt(exact(study)[2, 2]), rel=0.05)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("curve", ["signal", "max(signal)"])
def test_only_the_constraint_that_binds_is_named_whatever_its_units(curve, unit):
    derived = {"excess": f"{unit} * ({curve} - 3.3)", "slack": f"{unit} * (2 + level)"}
    notes = warned(finish(create(derived=derived, constraints=["excess <= 0", "slack >= 0"], budget=30)))[1]
    assert "'excess <= 0' holds the fit back" in notes
    assert "slack" not in notes
    assert "not converged" not in notes


def test_an_unnamed_constraint_that_binds_is_named_by_its_place():
    study = create(budget=30)
    for batch in study:
        limits = [[-1e-6, 1e6 * (each["height"] - 2.9)] for each in batch.params]
        study.tell(batch, [{"signal": decay(**each)} for each in batch.params], limits)
    assert study.fit_report().warnings == ["the constraint 'constraint_2' holds the fit back, which the errors ignore"]
