"""The two models, and the scales that they choose among."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from askt.algorithms import Box
from askt.algorithms.models.gaussian_process import Sample
from askt.algorithms.models.interpolant import Interpolant
from askt.algorithms.models.scales import Scaled
from tests.algorithms.driving import cube

BOX = cube(3)
POINTS, OTHERS = np.split(BOX.sample(80, np.random.default_rng(0)), [50])


def quadratic(x):
    return (x[:, 0] - x[:, 1]) ** 2 + x[:, 0] * x[:, 2] - x[:, 1]


def wavy(x):
    return np.sin(x[:, 0] / 2) + x[:, 1] / 5


def test_an_interpolant_meets_its_results_and_recovers_a_quadratic():
    values = np.column_stack((quadratic(POINTS), wavy(POINTS)))
    model = Interpolant.fit(np.asarray, POINTS, Scaled.plain(values))
    assert np.allclose(model.predict(POINTS).means, values, atol=1e-6)
    assert np.allclose(model.predict(OTHERS).means[:, 0], quadratic(OTHERS), atol=0.05)


def test_an_interpolants_slopes_are_those_of_its_predictions():
    model = Interpolant.fit(np.asarray, POINTS, Scaled.plain(np.column_stack((quadratic(POINTS), wavy(POINTS)))))
    values, slopes = model.with_slopes(OTHERS[0])
    assert np.allclose(values, model.predict(OTHERS[:1]).means[0])
    assert np.allclose(slopes, approx_fprime(OTHERS[0], lambda x: model.predict(x[None]).means[0], 1e-6), atol=1e-4)


def test_the_likelihoods_gradient_is_right():
    sample = Sample.of(BOX, POINTS, Scaled.constraints(np.column_stack((quadratic(POINTS), wavy(POINTS)))))
    settings = np.log([0.3, 0.5, 0.8, 0.2, 0.01])
    expected = approx_fprime(settings, lambda each: sample.neg_log_likelihood(each)[0], 1e-6)
    assert np.allclose(sample.neg_log_likelihood(settings)[1], expected, atol=1e-3)


def test_a_process_finds_the_idle_variable_and_knows_its_error():
    process = Sample.of(BOX, POINTS, Scaled.plain(wavy(POINTS)[:, None])).fit()
    means, errors = process.predict(OTHERS)
    assert process.settings[2] > process.settings[0] + 1
    assert np.abs(means[:, 0] - wavy(OTHERS)).max() < 0.1
    assert (np.abs(means[:, 0] - wavy(OTHERS)) < 4 * errors[:, 0]).all()


def test_a_process_measures_noise():
    values = wavy(POINTS) + np.random.default_rng(1).normal(0, 0.2, len(POINTS))
    process = Sample.of(BOX, POINTS, Scaled.plain(values[:, None]), noisy=True).fit()
    assert process.sizes[0] * np.sqrt(process.noise) == pytest.approx(0.2, rel=0.3)


def test_values_over_thirty_decades_are_modelled_by_their_logarithm():
    process = Sample.of(BOX, POINTS, Scaled.objective(10 ** (3 * POINTS[:, 0]))).fit()
    assert np.corrcoef(process.predict(OTHERS)[0][:, 0], OTHERS[:, 0])[0, 1] > 0.99


def test_the_numbers_of_a_choices_levels_do_not_matter():
    lower, upper = np.array([-5, -0.5]), np.array([5, 3.5])
    box = Box(lower, upper, lower, upper, np.array([False, True]), unordered=(1,))
    levels, shuffle = np.arange(50) % 4, np.array([2, 0, 3, 1])
    scaled = Scaled.objective(np.sin(POINTS[:, 0]) + levels)
    means = [
        Sample.of(box, np.column_stack((POINTS[:, 0], named)), scaled)
        .fit(np.log([0.3, 1, 1, 1e-4]))
        .predict(np.column_stack((OTHERS[:, 0], named[:30])))[0]
        for named in (levels, shuffle[levels])
    ]
    assert np.allclose(*means)


@pytest.mark.parametrize("size", [0, 1e-320, 1, 1.7e308])
@pytest.mark.parametrize("points", [POINTS[:1], POINTS[:2], POINTS[[0] * 9], POINTS[[0, 1, 2] * 5], POINTS * 1e-14])
def test_awkward_results_give_finite_predictions(points, size):
    values = size * np.cos(np.arange(len(points)))
    scaled = Scaled.objective(values).beside(Scaled.constraints(values[:, None]))
    assert np.isfinite(Sample.of(BOX, points, scaled).fit().predict(OTHERS)).all()
    assert np.isfinite(Interpolant.fit(np.asarray, points, scaled).predict(OTHERS)).all()
