"""`auto` beside SHADE-ILS on LSGO 2013, with 3,000,000 evaluations: `python -m perf.large_scale [FUNCTION ...]`.

Needs `askt problems --install lsgo2013`.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np

import askt
from perf.contenders import SOLVED
from perf.quality import release
from perf.recorded import Recorded

BUDGET = 3_000_000
SHADE_ILS = {
    1: 2.69e-24,
    2: 1.00e3,
    3: 20.1,
    4: 1.48e8,
    5: 1.39e6,
    6: 1.02e6,
    7: 74.1,
    8: 3.17e11,
    9: 1.64e8,
    10: 9.18e7,
    11: 5.11e5,
    12: 61.8,
    13: 1.00e5,
    14: 5.76e6,
    15: 6.25e5,
}
"""Mean errors of Molina, LaTorre and Herrera's SHADE-ILS (CEC 2018), from a third party's copy of their table."""
CACHE_FILE = Path(__file__).parents[1] / "build" / "large_scale.tsv"


def run(function: int, seed: int) -> list[float]:
    """The error and the processor seconds. A run ends once it has solved the function and matched its peer."""
    problem, started, error = askt.benchmarks.get("lsgo2013", function), time.process_time(), np.inf
    study = askt.create_study(problem.bounds, budget=BUDGET, seed=seed)
    for batch in study:
        study.tell(batch, values := problem(batch.x))
        if (error := min(error, values.min() - problem.optimum_value)) <= min(SOLVED, SHADE_ILS[function]):
            break
    return [error, time.process_time() - started]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("functions", nargs="*", type=int, help="all by default")
    parser.add_argument("--seed", type=int, default=1)
    chosen = parser.parse_args()
    print(f"{'F':>2}{'auto':>11}{'SHADE-ILS':>11}{'ratio':>10}{'seconds':>9}")
    matched = []
    for function in chosen.functions or SHADE_ILS:
        name, theirs = f"{release('auto')} {function} {chosen.seed}", SHADE_ILS[function]
        ours, seconds = Recorded(CACHE_FILE).errors(name, partial(run, function, chosen.seed))
        matched.append(ours <= theirs)
        print(f"{function:>2}{ours:>11.4g}{theirs:>11.3g}{ours / theirs:>10.3g}{seconds:>9.0f}", flush=True)
    print(f"at or below on {sum(matched)} of {len(matched)}")


if __name__ == "__main__":
    main()
