"""`auto` beside its peers on 60 to 200 variables and few evaluations: `python -m perf.many_variables`.

Needs the `perf` extra. The peers' errors are in many_variables_peers.tsv; delete a line there to run it again, which
for DYCORS needs `pysot` and `six`.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

import askt
from askt.arrays import Floats
from perf.quality import mean_ranks, release
from perf.recorded import Recorded
from perf.small_budgets.contenders import Trial, errors_of, run_askt, run_optuna
from perf.small_budgets.problems import NO_CONSTRAINTS, Instance, Problem, smooth

SEEDS = range(1, 6)
BUDGETS = (300, 1000)
PEERS_FILE = Path(__file__).with_name("many_variables_peers.tsv")
CACHE_FILE = Path(__file__).parents[1] / "build" / "many_variables.tsv"


def large_scale(function: int, dimension: int, seed: int) -> Instance:
    """From BBOB's large-scale suite, whose least values are those of the plain suite."""
    suite = import_module("cocoex").Suite("bbob-largescale", f"instances: {seed}", f"dimensions: {dimension}")
    problem = suite.get_problem_by_function_dimension_instance(function, dimension, seed)
    optimum = smooth(function, 2, seed).optimum
    return Instance([askt.Float(-5, 5)] * dimension, lambda x: (problem(x), NO_CONSTRAINTS), optimum)


def sizing(ripple: int, dimension: int, seed: int) -> Instance:
    """The least mass of members whose thicknesses share the loads, with a stress limit for every sixth variable.

    The stresses have ripples of `ripple` thousandths, as a mesh that changes would give them. The middle is feasible.
    The error is the mass itself.
    """
    rng, count = np.random.default_rng(seed), dimension // 6
    densities = rng.lognormal(0, 0.7, dimension)
    loads = rng.lognormal(0, 1, (count, dimension)) * (rng.random((count, dimension)) < 0.15)
    loads[np.arange(dimension) % count, np.arange(dimension)] += 0.3
    loads /= loads.sum(axis=1, keepdims=True)
    waves = rng.normal(0, 300, (count, dimension))

    def evaluate(x: Floats) -> tuple[float, Floats]:
        return float(densities @ x), loads @ (0.55 / x) + ripple / 1000 * np.sin(waves @ x) - 1.1

    return Instance([askt.Float(0.1, 1)] * dimension, evaluate, 0.0)


def fenced(function: int, dimension: int, seed: int) -> Instance:
    """A function of BBOB within 8 balls. The middle lies outside them, as does the function's own optimum."""
    plain, rng = smooth(function, dimension, seed), np.random.default_rng(seed)
    inside = rng.uniform(-1.5, 1.5, dimension)
    centres = 2 * inside + rng.uniform(-2, 2, (8, dimension))
    squared_radii = 1.3 * ((centres - inside) ** 2).sum(axis=1)
    return plain._replace(evaluate=lambda x: (plain.evaluate(x)[0], ((x - centres) ** 2).sum(axis=1) - squared_radii))


PROBLEMS = [
    Problem(smooth, 8, 60),
    Problem(smooth, 21, 60),
    Problem(large_scale, 10, 80),
    Problem(large_scale, 17, 80),
    Problem(smooth, 15, 100),
    Problem(large_scale, 14, 160),
    Problem(fenced, 13, 60),
    Problem(sizing, 5, 120),
    Problem(sizing, 0, 200),
]


def middle(trial: Trial) -> Floats:
    return np.asarray((trial.lower + trial.upper) / 2)


def run_cma(trial: Trial) -> None:
    """With a step of a fifth of the box, and under constraints its own augmented Lagrangian."""
    cma, seen = import_module("cma"), dict[bytes, tuple[float, Floats]]()
    evaluate = partial(_once, trial, seen)
    options = {"bounds": [trial.lower[0], trial.upper[0]], "seed": trial.seed, "verbose": -9}
    start, step = middle(trial), (trial.upper[0] - trial.lower[0]) / 5
    if len(evaluate(start)[1]):
        merit = cma.ConstrainedFitnessAL(lambda x: evaluate(x)[0], lambda x: list(evaluate(x)[1]), logging=0)
        cma.fmin2(merit, start, step, options, callback=merit.update)
    else:
        cma.fmin2(lambda x: evaluate(x)[0], start, step, options)


def run_slsqp(trial: Trial) -> None:
    """On the objective over its size at the middle. It starts again at a random point whenever it stops."""
    optimize, rng = import_module("scipy.optimize"), np.random.default_rng(trial.seed)
    evaluate, start = partial(_once, trial, dict[bytes, tuple[float, Floats]]()), middle(trial)
    size = abs(evaluate(start)[0])
    limits = [{"type": "ineq", "fun": lambda x: -evaluate(x)[1]}] if len(evaluate(start)[1]) else []
    bounds = optimize.Bounds(trial.lower, trial.upper)
    while True:
        optimize.minimize(lambda x: evaluate(x)[0] / size, start, method="SLSQP", bounds=bounds, constraints=limits)
        start = rng.uniform(trial.lower, trial.upper)


def run_dycors(trial: Trial) -> None:
    """From the middle and a Latin hypercube of D + 1 points. It sees violations as a penalty.

    It picks 10 points from 1,000 candidates at a time: its default, one from 100 D, takes up to seconds a point.
    """
    dimension, (value, constraints) = len(trial.lower), trial(middle(trial))
    np.random.seed(trial.seed)  # noqa: NPY002 - it has no generator of its own
    price = abs(value) / np.abs(constraints).mean() / 10 if len(constraints) else 0.0

    def penalized(value: float, constraints: Floats) -> float:
        return value + price * float(np.maximum(constraints, 0).sum())

    problem = import_module("pySOT.optimization_problems").OptimizationProblem()
    problem.dim, problem.lb, problem.ub = dimension, trial.lower, trial.upper
    problem.int_var, problem.cont_var = np.empty(0, np.int64), np.arange(dimension)
    controller = import_module("poap.controller").SerialController(lambda x: penalized(*trial(x)))
    controller.strategy = import_module("pySOT.strategy").DYCORSStrategy(
        max_evals=trial.budget - 1,
        opt_prob=problem,
        exp_design=import_module("pySOT.experimental_design").LatinHypercube(dimension, dimension + 1, iterations=1),
        surrogate=import_module("pySOT.surrogate").RBFInterpolant(dimension, trial.lower, trial.upper),
        extra_points=middle(trial)[None],
        extra_vals=np.array([[penalized(value, constraints)]]),
        asynchronous=False,
        batch_size=10,
        num_cand=1000,
    )
    controller.run()


def _once(trial: Trial, seen: dict[bytes, tuple[float, Floats]], x: Floats) -> tuple[float, Floats]:
    """The objective and the constraints at one point cost one evaluation together."""
    x = np.clip(x, trial.lower, trial.upper)
    if x.tobytes() not in seen:
        seen[x.tobytes()] = trial(x)
    return seen[x.tobytes()]


PEERS: dict[str, Callable[[Trial], None]] = {"cma": run_cma, "SLSQP": run_slsqp, "DYCORS": run_dycors}


def errors(contender: str, problem: Problem, budget: int) -> list[float]:
    """An error a seed. It is infinite if nothing was feasible."""
    run = PEERS.get(contender, partial(run_askt, algorithm=contender))
    name = contender if contender in PEERS else f"{contender}-{release(contender)}"
    return Recorded(PEERS_FILE if contender in PEERS else CACHE_FILE).errors(
        f"{name} {problem} {budget}",
        lambda: [errors_of(run, Trial(problem.instance(seed), budget, seed))[-1] for seed in SEEDS],
    )


def print_ranks(budget: int, algorithm: str) -> None:
    names = [algorithm, *PEERS]
    runs = np.array([[errors(name, problem, budget) for problem in PROBLEMS] for name in names])
    print(f"{f'median error at {budget}':<24}" + "".join(f"{name:>11}" for name in names))
    for problem, medians in zip(PROBLEMS, np.median(runs, axis=2).T, strict=True):
        print(f"{problem!s:<24}" + "".join(f"{median:>11.4g}" for median in medians))
    ranks = mean_ranks(runs.transpose(0, 2, 1))
    print(f"{'mean rank':<24}" + "".join(f"{rank:>11.2f}" for rank in ranks))


def print_costs(algorithm: str) -> None:
    """The processor time of a candidate, beside that of GPSampler's first 30, which are its cheapest."""
    for problem in (PROBLEMS[0], PROBLEMS[5]):
        costs = []
        for run, budget in ((partial(run_askt, algorithm=algorithm), 1000), (partial(run_optuna, "GPSampler"), 30)):
            errors_of(run, Trial(problem.instance(1), 12, 1))  # so that imports are not timed
            trial, start = Trial(problem.instance(1), budget, 1), time.process_time()
            errors_of(run, trial)
            costs.append(1000 * (time.process_time() - start) / budget)
        print(f"{problem!s:<24}{costs[0]:.1f} ms, GPSampler {costs[1]:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--cost", action="store_true", help="time a candidate beside GPSampler, which needs torch")
    chosen = parser.parse_args()
    if chosen.cost:
        print_costs(chosen.algorithm)
    else:
        for budget in BUDGETS:
            print_ranks(budget, chosen.algorithm)


if __name__ == "__main__":
    main()
