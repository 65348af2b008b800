"""What any user would expect the default to solve. perf/easy.py sweeps many more generated problems."""

import numpy as np
import pytest

import askt
from perf.easy_problems import generate, is_hole

pytestmark = pytest.mark.filterwarnings("error")


def reaches(target, objective, bounds, budget, seed, algorithm, **settings):
    study = askt.create_study(bounds, algorithm=algorithm, budget=budget, seed=seed, target=target, **settings)
    for batch in study:
        study.tell(batch, objective(batch.x))
    return study.best.value <= target


@pytest.mark.parametrize(("algorithm", "seeds"), [("auto", 2), ("relay", 10)])
@pytest.mark.parametrize(("slopes", "budget"), [([10], 200), ([5, -8, 3], 500)])
def test_an_optimum_on_some_bounds_and_inside_in_others(slopes, budget, algorithm, seeds):
    def objective(x):
        return x[:, :-1] @ slopes + (x[:, -1] - 0.7) ** 2

    target, bounds = np.minimum(slopes, 0).sum() + 1e-5, [(0, 1)] * (len(slopes) + 1)
    assert all(reaches(target, objective, bounds, budget, seed, algorithm) for seed in range(seeds))


@pytest.mark.parametrize(("algorithm", "workers"), [("auto", 1), ("auto", 8), ("relay", 1), ("cma-es", 1)])
def test_a_working_guess_in_a_sea_of_failures(algorithm, workers):
    def objective(x):
        return np.where(np.linalg.norm(x - 30, axis=1) > 2, np.nan, ((x - 30.5) ** 2).sum(axis=1))

    settings = {"guess": [30] * 6, "workers": workers}
    assert all(reaches(1e-3, objective, [(0, 100)] * 6, 800, seed, algorithm, **settings) for seed in range(3))


@pytest.mark.parametrize("elsewhere", [np.nan, 100.0])
def test_a_valley_in_a_corner_of_a_plateau_or_of_failures(elsewhere):
    def objective(x):
        return np.where(x.sum(axis=1) > 0.6, elsewhere, ((x - 0.1) ** 2).sum(axis=1))

    assert all(reaches(1e-6, objective, [(0, 1)] * 4, 1500, seed, "auto") for seed in range(3))


@pytest.mark.parametrize(("algorithm", "count"), [("auto", 8), ("async-relay", 60)])
def test_it_solves_the_generated_problems_that_cma_es_solves(algorithm, count):
    problems = [generate(seed, largest_dimension=6) for seed in range(count)]
    assert [problem.name for problem in problems if is_hole(problem, algorithm)] == []
