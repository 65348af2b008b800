"""The fronts that `auto` finds, beside its peers': `python -m perf.fronts`.

Needs the `perf` extra. The peers' scores are kept in peers.tsv, so only askt runs again; delete a line to repeat it.
The slowest of Optuna's samplers meet only the first problems of each list, and GPSampler needs PyTorch.
A row for which the file lacks scores is skipped, unless --run-peers is given.
"""

import argparse
import hashlib
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

import askt
from perf.fronts.contenders import PEERS, final_score
from perf.fronts.problems import Trial, load
from perf.recorded import Recorded

PROBLEMS = {
    2: ["zdt3/6", "bbob2+8/5", "wfg4/6", "c2dtlz2/6", "zdt1/20", "zdt4/10", "bbob1+15/10"],
    3: ["c3dtlz4/6", "wfg5/8", "dtlz2/7", "dtlz7/12", "dtlz1/7", "wfg9/10"],
    5: ["dtlz2/8", "dtlz7/7", "c2dtlz2/8", "wfg4/12", "wfg2/12"],
}
PYMOO = ("pymoo-nsga2", "pymoo-sms", "pymoo-gde3")
FIELDS = {
    200: [((*PYMOO, "optuna-nsga2", "optuna-tpe"), None, 5), (("optuna-gp",), 1, 1)],
    5000: [(PYMOO, None, 5), ((*PYMOO, "optuna-nsga2"), 2, 5), (("optuna-tpe",), 1, 1)],
}
"""By budget, the rows of the table: which peers, on how many of the problems, with how many seeds."""


@cache
def recorded(of_peers: bool) -> Recorded:
    """askt's scores hold until its algorithms change."""
    if of_peers:
        return Recorded(Path(__file__).with_name("peers.tsv"))
    sources = sorted(Path(askt.__file__).with_name("algorithms").rglob("*.py"))
    release = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    return Recorded(Path(__file__).parents[2] / "build" / "fronts" / f"{release}.tsv")


def label(contender: str, problem: str, objectives: int, budget: int, seeds: int) -> str:
    return f"{contender} {problem} objectives={objectives} budget={budget} seeds={seeds}"


def median_score(contender: str, problem: str, objectives: int, budget: int, seeds: int) -> float:
    def run() -> list[float]:
        trials = (Trial(load(problem, objectives, seed), budget, seed) for seed in range(1, seeds + 1))
        return [final_score(contender, trial) for trial in trials]

    name = label(contender, problem, objectives, budget, seeds)
    return float(np.median(recorded(contender in PEERS).errors(name, run)))


def cells(names: Sequence[str], numbers: Iterable[float], decimals: int) -> str:
    """askt's number, and then a column for each peer."""
    shown = {name: f"{number:.{decimals}f}" for name, number in zip(names, numbers, strict=True)}
    return "".join(f"{shown.get(name, ''):>14}" for name in (names[0], *PEERS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--objectives", nargs="+", type=int, default=list(PROBLEMS), choices=PROBLEMS)
    parser.add_argument("--budgets", nargs="+", type=int, default=list(FIELDS), choices=FIELDS)
    parser.add_argument("--scores", action="store_true", help="also show each problem's median scores")
    parser.add_argument("--run-peers", action="store_true", help="make the peers' missing runs, which takes hours")
    chosen = parser.parse_args()
    print("budget objectives problems seeds" + "".join(f"{name:>14}" for name in (chosen.algorithm, *PEERS)))
    for budget, objectives in product(chosen.budgets, chosen.objectives):
        for peers, count, seeds in FIELDS[budget]:
            problems, names = PROBLEMS[objectives][:count], (chosen.algorithm, *peers)
            heading = f"{budget:>6}{objectives:>11}{len(problems):>9}{seeds:>6}"
            needed = (label(peer, each, objectives, budget, seeds) for peer, each in product(peers, problems))
            if not (chosen.run_peers or all(each in recorded(True) for each in needed)):
                print(f"{heading}  not recorded: {peers[-1]}")
                continue
            scores = [[median_score(name, each, objectives, budget, seeds) for name in names] for each in problems]
            ranks = rankdata(np.negative(scores), axis=1).mean(axis=0)
            print(f"{heading}{cells(names, ranks, 2)}", flush=True)
            for problem, row in zip(problems, scores, strict=True) if chosen.scores else ():
                print(f"{problem:>32}{cells(names, row, 4)}")


if __name__ == "__main__":
    main()
