"""Four tracks, from BBOB, its constrained suite and the three design problems. A seed picks the instance."""

from collections.abc import Callable
from contextlib import chdir
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import askt
from askt.arrays import Floats
from perf.design import DESIGNS

LEVELS = 5
NO_CONSTRAINTS = np.empty(0)


class Instance(NamedTuple):
    variables: list[askt.Float | askt.Int | askt.Choice]
    evaluate: Callable[[Floats], tuple[float, Floats]]
    """Gives the true value, and the constraints g <= 0."""
    optimum: float
    disturb: Callable[[float], float] | None = None
    """Adds the noise to a value."""
    solution: Floats | None = None
    """Where the optimum is."""


def smooth(function: int, dimension: int, seed: int) -> Instance:
    problem = import_module("ioh").get_problem(function, instance=seed, dimension=dimension)
    variables, best = [askt.Float(-5, 5)] * dimension, problem.optimum
    return Instance([*variables], lambda x: (problem(x.tolist()), NO_CONSTRAINTS), best.y, solution=best.x)


def with_choices(function: int, dimension: int, seed: int) -> Instance:
    """Every other variable is a shuffled choice of 5 levels, and every fourth an integer. The optimum stays."""
    problem, rng = import_module("ioh").get_problem(function, seed, dimension), np.random.default_rng(seed)
    variables: list[askt.Float | askt.Int | askt.Choice] = [askt.Float(-5, 5)] * dimension
    grids = {}
    for place, best in enumerate(problem.optimum.x):
        if place % 2 == 0:
            grids[place] = rng.permutation((best + 5 + np.arange(LEVELS) * 10 / LEVELS) % 10 - 5)
            variables[place] = askt.Choice(list("abcdefgh"[:LEVELS]))
        elif place % 4 == 3:
            grids[place] = np.sort((best + 5 + np.arange(16) * 10 / 16) % 10 - 5)
            variables[place] = askt.Int(0, 15)

    def evaluate(x: Floats) -> tuple[float, Floats]:
        return problem([grids[at][int(each)] if at in grids else each for at, each in enumerate(x)]), NO_CONSTRAINTS

    return Instance(variables, evaluate, problem.optimum.y)


def constrained(function: int, dimension: int, seed: int) -> Instance:
    suite = import_module("cocoex").Suite("bbob-constrained", f"instances: {seed}", f"dimensions: {dimension}")
    problem = suite.get_problem_by_function_dimension_instance(function, dimension, seed)
    with TemporaryDirectory() as folder, chdir(folder):  # COCO gives the optimum only as a file
        problem._best_parameter("print")
        best = np.loadtxt("._bbob_problem_best_parameter.txt")
    variables = [askt.Float(-5, 5)] * dimension
    return Instance([*variables], lambda x: (problem(x), problem.constraint(x)), problem(best), solution=best)


def design(number: int, dimension: int, seed: int) -> Instance:
    chosen = DESIGNS[number - 1]

    def evaluate(x: Floats) -> tuple[float, Floats]:
        cost, constraints = chosen.evaluate(x[None])
        return float(cost[0]), np.minimum(np.concatenate(constraints), 1e30)

    return Instance(list(chosen.variables), evaluate, chosen.best_known, solution=np.array(chosen.solution))


def noisy(function: int, dimension: int, seed: int) -> Instance:
    """The deviation is a tenth of the error that one random point in ten beats, plus a tenth of the point's own."""
    exact, rng = smooth(function, dimension, seed), np.random.default_rng(seed)
    errors = [exact.evaluate(x)[0] - exact.optimum for x in rng.uniform(-5, 5, (200, dimension))]
    floor = float(np.quantile(errors, 0.1))
    return exact._replace(disturb=lambda value: value + rng.normal() * (floor + value - exact.optimum) / 10)


class Problem(NamedTuple):
    build: Callable[[int, int, int], Instance]
    function: int
    dimension: int

    def __str__(self) -> str:
        return f"{self.build.__name__}:{self.function}:{self.dimension}"

    def instance(self, seed: int) -> Instance:
        return self.build(self.function, self.dimension, seed)


def _track(build: Callable[[int, int, int], Instance], functions: dict[int, list[int]]) -> list[Problem]:
    return [Problem(build, function, dimension) for dimension, numbers in functions.items() for function in numbers]


TRACKS = {
    "smooth": _track(smooth, {2: [8, 15, 21], 3: [12, 20], 5: [2, 9, 17, 22], 10: [10, 14], 20: [8]}),
    "choices": _track(with_choices, {2: [8, 21], 3: [10, 15], 5: [1, 9, 17, 22], 10: [2, 14], 20: [1]}),
    "constrained": _track(design, {4: [1, 3], 3: [2]})
    + _track(constrained, {2: [2, 20, 43], 5: [14, 25, 38], 10: [8], 20: [1]}),
    "noisy": _track(noisy, {2: [1, 8, 21], 3: [13, 15], 5: [1, 7, 17], 10: [8, 14], 20: [1]}),
}
