"""The best of noisy results."""

from dataclasses import replace

import numpy as np
import pytest

from askt.algorithms import Outcomes
from askt.algorithms.models.estimate import estimated_best
from tests.algorithms.driving import cube, sphere

BOX = cube(2)


def outcomes(points, values):
    count = len(points)
    return Outcomes(np.arange(1, count + 1), points, values, values[:, None], np.empty((count, 0)), np.empty(0, bool))


def closing_in(count, rng):
    return BOX.sample(count, rng) * np.geomspace(1, 0.1, count)[:, None]


@pytest.mark.parametrize("count", [60, 1000])
def test_the_estimate_is_honest_and_its_point_beats_the_luckiest(count):
    rng, deviations, gains = np.random.default_rng(0), [], []
    for _ in range(10):
        points = closing_in(count, rng)
        values = sphere(points) + rng.normal(size=count)
        best = estimated_best(outcomes(points, values), BOX)
        deviations.append((best.mean - sphere(points[best.row])) / best.error)
        gains.append(sphere(points[values.argmin()]) - sphere(points[best.row]))
        assert best.error < 0.6
    assert abs(np.mean(deviations)) < 1
    assert 0.4 < np.std(deviations) < 1.6
    assert np.mean(gains) > 0


def test_repeats_of_one_point_give_their_mean_and_its_error():
    values = np.random.default_rng(0).normal(7, 2, 100)
    best = estimated_best(outcomes(np.ones((100, 2)), values), BOX)
    assert best.mean == pytest.approx(values.mean(), abs=0.02)
    assert best.error == pytest.approx(values.std() / 10, rel=0.15)


def test_only_a_feasible_result_is_best():
    points = closing_in(40, np.random.default_rng(0))
    results = replace(outcomes(points, sphere(points)), constraints=1 - points[:, :1], equalities=np.zeros(1, bool))
    assert points[estimated_best(results, BOX).row, 0] >= 1
    assert estimated_best(results.take(~results.feasible), BOX) is None


@pytest.mark.parametrize("values", [[3.0], [3, 3], [1, np.nan, 2], [1e308, -1e308, 0], [1e-320, 0, 0], [1e30, 1, 2, 3]])
def test_awkward_results_have_an_estimate(values):
    values = np.array(values, dtype=float)
    best = estimated_best(outcomes(closing_in(len(values), np.random.default_rng(0)), values), BOX)
    assert np.nanmin(values) <= best.mean <= np.nanmax(values)
    assert not np.isnan(values[best.row])
    assert best.error >= 0
