"""What a guess saves, and what a useless one costs: `python -m perf.guesses`. Needs the `perf` extra.

A run ends at a feasible value within 0.1% of the least, or else counts as its whole budget. A good guess lies within 3%
of each range from the optimum, and a random one anywhere. The table has geometric means over problems and seeds.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import askt
from perf.quality import release
from perf.recorded import Recorded
from perf.small_budgets.problems import Problem, constrained, design, smooth

SEEDS = range(1, 6)
PER_VARIABLE = (100, 1000)
NEAR, TOLERANCE = 0.03, 1e-3
STARTS = ("cold", "good", "random")
CACHE_FILE = Path(__file__).parents[1] / "build" / "guesses.tsv"
PROBLEMS = [
    *(
        Problem(smooth, *each)
        for each in ((8, 2), (15, 2), (21, 3), (12, 3), (9, 5), (13, 5), (22, 5), (14, 10), (8, 10))
    ),
    *(Problem(design, *each) for each in ((1, 4), (2, 3), (3, 4))),
    *(Problem(constrained, *each) for each in ((14, 5), (8, 10))),
]


def runs_needed(problem: Problem, start: str, budget: int, seed: int, workers: int = 1) -> int:
    """Several workers ask together, and all their results come before the next ask."""
    instance, rng = problem.instance(seed), np.random.default_rng(seed)
    assert instance.solution is not None
    lower, upper = np.array([(each.low, each.high) for each in instance.variables], dtype=np.float64).T
    near = instance.solution + rng.uniform(-NEAR, NEAR, len(lower)) * (upper - lower)
    guess = np.clip(near if start == "good" else rng.uniform(lower, upper), lower, upper)
    guess = np.where([isinstance(each, askt.Int) for each in instance.variables], guess.round(), guess)
    space = {f"x{place}": variable for place, variable in enumerate(instance.variables)}
    given = None if start == "cold" else guess
    study = askt.create_study(space=space, budget=budget, seed=seed, guess=given, workers=workers)
    for batch in study.batches(workers if workers > 1 else None):
        values, constraints = map(np.array, zip(*map(instance.evaluate, batch.x), strict=True))
        solved = (values - instance.optimum <= TOLERANCE * abs(instance.optimum)) & (constraints <= 0).all(axis=1)
        if solved.any():
            return study.evaluations + 1 + int(solved.argmax())
        study.tell(batch, values, constraints=constraints if constraints.size else None)
    return budget


def runs_by_seed(problem: Problem, start: str, budget: int, workers: int) -> list[float]:
    return [runs_needed(problem, start, budget, seed, workers) for seed in SEEDS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", nargs="+", type=int, default=PER_VARIABLE, help="evaluations per variable")
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 8])
    chosen = parser.parse_args()
    for workers, per_variable in product(chosen.workers, chosen.budgets):
        print(f"{f'{per_variable} D, {workers} at once':<20}" + "".join(f"{start:>8}" for start in STARTS))
        rows = []
        for problem in PROBLEMS:
            budget = per_variable * problem.dimension
            names = {start: f"{release('auto')} {problem} {start} {budget} {workers}" for start in STARTS}
            runs = [
                Recorded(CACHE_FILE).errors(names[each], partial(runs_by_seed, problem, each, budget, workers))
                for each in STARTS
            ]
            rows.append(np.log(runs).mean(axis=1))
            print(f"{problem!s:<20}" + "".join(f"{each:>8.0f}" for each in np.exp(rows[-1])), flush=True)
        cold, *others = np.exp(np.mean(rows, axis=0))
        print(f"{'over cold':<28}" + "".join(f"{each / cold:>8.2f}" for each in others))


if __name__ == "__main__":
    main()
