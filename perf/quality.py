"""The answers of `auto` beside its peers': `python -m perf.quality`.

Needs the `perf` extra. The peers' errors are in quality_peers.tsv, and any that it lacks are run and added. askt's are
cached until its algorithms change.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
import hashlib
from functools import cache
from importlib.metadata import version
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

import askt
from askt.arrays import Floats
from perf.contenders import MINIONPY_PEERS, PEERS, Trial, final_error, functions
from perf.recorded import Recorded, rounded

PEERS_FILE = Path(__file__).with_name("quality_peers.tsv")
CACHE_FILE = Path(__file__).parents[1] / "build" / "quality.tsv"
SUITES = ["cec2013", "cec2014", "cec2017", "cec2020", "bbob"]


@cache
def release(contender: str) -> str:
    """What a contender's results depend on."""
    if contender in PEERS:
        return version("minionpy" if contender in MINIONPY_PEERS else contender)
    sources = sorted(Path(askt.__file__).with_name("algorithms").rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def errors(contender: str, suite: str, dimension: int, budget: int, seed: int) -> list[float]:
    """The final error on each function of the suite."""
    return Recorded(PEERS_FILE if contender in PEERS else CACHE_FILE).errors(
        f"{contender}-{release(contender)} {suite} {dimension} {budget} {seed}",
        lambda: [final_error(contender, Trial(suite, each, dimension, budget, seed)) for each in functions(suite)],
    )


def mean_ranks(runs: Floats) -> Floats:
    """Each contender's mean rank of median error, from errors by contender, seed and function."""
    medians = [[rounded(median) for median in row] for row in np.median(runs, axis=1)]
    return np.asarray(rankdata(medians, axis=0).mean(axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", default=SUITES)
    parser.add_argument("--dimensions", nargs="+", type=int, default=[10, 30], help="CEC 2020 stops at 20")
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 2000], help="evaluations per variable")
    parser.add_argument("--seeds", nargs="+", type=int, help="also BBOB's instances; by default 3 up to D=10, else 1")
    parser.add_argument("--contenders", nargs="+", help=f"of askt, or {', '.join(PEERS)}")
    chosen = parser.parse_args()
    for suite, size, per_variable in product(chosen.suites, chosen.dimensions, chosen.budgets):
        dimension = min(size, 20) if suite == "cec2020" else size
        names = chosen.contenders or ["auto", *MINIONPY_PEERS, *(["cma"] if suite == "bbob" else [])]
        budget, seeds = per_variable * dimension, chosen.seeds or ([1, 2, 3] if dimension <= 10 else [1])
        runs = [[errors(name, suite, dimension, budget, seed) for seed in seeds] for name in names]
        ranks = mean_ranks(np.array(runs))
        cells = "  ".join(f"{name} {rank:.2f}" for name, rank in zip(names, ranks, strict=True))
        print(f"{suite:<8}{dimension:>4}{budget:>7}  {cells}", flush=True)


if __name__ == "__main__":
    main()
