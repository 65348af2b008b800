"""What a guess saves, and what a useless one costs: `python -m perf.guesses`. Needs the `perf` extra.

A run ends at a feasible value within 0.1% of the least, or else counts as its whole budget. A good guess lies within 3%
of each range from the optimum, and a random one anywhere. The table has geometric means over problems and seeds. Exits
with 1 unless a good guess halves the runs of a cold start, and a random one costs at most 1.3 times as many.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import askt
from perf.quality import release
from perf.recorded import Recorded
from perf.small_budgets.problems import Problem, constrained, design, smooth

SEEDS = range(1, 6)
PER_VARIABLE = (100, 1000)
NEAR, TOLERANCE = 0.03, 1e-3
GREATEST_RATIOS = {"good": 0.5, "random": 1.3}
CACHE_FILE = Path(__file__).parents[1] / "build" / "guesses.tsv"
PROBLEMS = [
    *(
        Problem(smooth, *each)
        for each in ((8, 2), (15, 2), (21, 3), (12, 3), (9, 5), (13, 5), (22, 5), (14, 10), (8, 10))
    ),
    *(Problem(design, *each) for each in ((1, 4), (2, 3), (3, 4))),
    *(Problem(constrained, *each) for each in ((14, 5), (8, 10))),
]


def runs_needed(problem: Problem, start: str, budget: int, seed: int) -> int:
    instance, rng = problem.instance(seed), np.random.default_rng(seed)
    assert instance.solution is not None
    lower, upper = np.array([(each.low, each.high) for each in instance.variables], dtype=np.float64).T
    near = instance.solution + rng.uniform(-NEAR, NEAR, len(lower)) * (upper - lower)
    guess = np.clip(near if start == "good" else rng.uniform(lower, upper), lower, upper)
    guess = np.where([isinstance(each, askt.Int) for each in instance.variables], guess.round(), guess)
    space = {f"x{place}": variable for place, variable in enumerate(instance.variables)}
    study = askt.create_study(space=space, budget=budget, seed=seed, guess=None if start == "cold" else guess)
    for batch in study:
        values, constraints = map(np.array, zip(*map(instance.evaluate, batch.x), strict=True))
        solved = (values - instance.optimum <= TOLERANCE * abs(instance.optimum)) & (constraints <= 0).all(axis=1)
        if solved.any():
            return study.evaluations + 1 + int(solved.argmax())
        study.tell(batch, values, constraints=constraints if constraints.size else None)
    return budget


def runs_by_seed(problem: Problem, start: str, budget: int) -> list[float]:
    return [runs_needed(problem, start, budget, seed) for seed in SEEDS]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budgets", nargs="+", type=int, default=PER_VARIABLE, help="evaluations per variable")
    starts, misses = ["cold", *GREATEST_RATIOS], 0
    for per_variable in parser.parse_args().budgets:
        print(f"{f'runs, of {per_variable} D':<20}" + "".join(f"{start:>8}" for start in starts))
        rows = []
        for problem in PROBLEMS:
            budget = per_variable * problem.dimension
            names = {start: f"{release('auto')} {problem} {start} {budget}" for start in starts}
            runs = [
                Recorded(CACHE_FILE).errors(names[each], partial(runs_by_seed, problem, each, budget))
                for each in starts
            ]
            rows.append(np.log(runs).mean(axis=1))
            print(f"{problem!s:<20}" + "".join(f"{each:>8.0f}" for each in np.exp(rows[-1])), flush=True)
        cold, *others = np.exp(np.mean(rows, axis=0))
        missed = any(each > most * cold for each, most in zip(others, GREATEST_RATIOS.values(), strict=True))
        misses += missed
        print(f"{'over cold':<28}" + "".join(f"{each / cold:>8.2f}" for each in others), "MISSED" if missed else "met")
    return 1 if misses else 0


if __name__ == "__main__":
    raise SystemExit(main())
