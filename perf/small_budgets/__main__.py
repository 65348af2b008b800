"""`auto` beside model-based peers at 10 and 30 evaluations per variable: `python -m perf.small_budgets [PART ...]`.

Needs the `perf` extra. The peers' errors are read from peers.tsv; delete a line there to run it again, which for
GPSampler needs `torch` and for DYCORS `pysot` and `six`. The part `cost` needs `torch` too, and runs only if named.
"""

import argparse
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

import askt
from perf.quality import mean_ranks, release
from perf.recorded import Recorded
from perf.small_budgets.contenders import PEERS, Trial, errors_of, run_askt
from perf.small_budgets.peers import APPLICABLE, GP_SAMPLER_BUDGETS, PER_VARIABLE, SEEDS, peer_errors
from perf.small_budgets.problems import TRACKS, Problem
from perf.speed.timing import in_turns

BATCH = 8
Cell = tuple[Problem, int]


@cache
def own_runs() -> Recorded:
    """They are run again whenever an algorithm changes."""
    return Recorded(Path(__file__).parents[2] / "build" / "small_budgets" / f"{release('auto')}.tsv")


def own_errors(problem: Problem, budget: int, batch: int) -> list[float]:
    run = partial(run_askt, batch=batch)
    trials = (Trial(problem.instance(seed), budget, seed) for seed in SEEDS)
    return own_runs().errors(f"{problem} {budget} {batch}", lambda: [errors_of(run, trial)[-1] for trial in trials])


def print_ranks(label: str, cells: list[Cell], peers: list[str], batch: int = 1) -> None:
    """Print the mean ranks of the median errors."""
    errors = [[own_errors(*cell, batch) for cell in cells]]
    errors += [[peer_errors(peer, *cell) for cell in cells] for peer in peers]
    ranks = mean_ranks(np.transpose(errors, (0, 2, 1)))
    shown = "  ".join(f"{name} {rank:.2f}" for name, rank in zip(["auto", *peers], ranks, strict=True))
    print(f"{label:<34}{len(cells):>3} cells  {shown}", flush=True)


def cells_of(track: str, largest: int, *per_variable: int) -> list[Cell]:
    problems = [problem for problem in TRACKS[track] if problem.dimension <= largest]
    return [(problem, each * problem.dimension) for problem in problems for each in per_variable]


def one_at_a_time(largest: int) -> None:
    for track, peers in APPLICABLE.items():
        for each in PER_VARIABLE:
            print_ranks(f"{track}, {each} D", cells_of(track, largest, each), peers)
        cells = cells_of(track, largest, *PER_VARIABLE)
        cells = [cell for cell in cells if cell[1] <= GP_SAMPLER_BUDGETS.get(str(cell[0]), 0)]
        if cells:
            print_ranks(f"{track}, where GPSampler ran", cells, ["GPSampler", *peers])


def in_batches(largest: int) -> None:
    for track, peers in APPLICABLE.items():
        print_ranks(f"{track}, 30 D, batches of {BATCH}", cells_of(track, largest, 30), peers, BATCH)


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def print_ratio(label: str, ours: float, theirs: float) -> None:
    print(f"{label:<50}{ours:8.3f} {theirs:8.3f}  ratio {ours / theirs:.2f}", flush=True)


def cost() -> None:
    """On each track's first problem of 5 variables."""
    budget = 40
    for track, problems in TRACKS.items():
        problem = next(each for each in problems if each.dimension == 5)
        costs = []
        for run in (run_askt, PEERS["GPSampler"]):
            errors_of(run, Trial(problem.instance(1), 12, 1))  # so that imports are not timed
            trial = Trial(problem.instance(1), budget, 1)
            costs.append(1000 * seconds(partial(errors_of, run, trial)) / len(trial.errors))
        print_ratio(f"ms a candidate, auto and GPSampler, {track}", costs[0], costs[1])


def large_budgets() -> None:
    """On three functions of CEC 2017."""

    def run(algorithm: str, dimension: int) -> None:
        for function in (10, 20, 30):
            problem = askt.benchmarks.get("cec2017", function, dimension)
            study = askt.create_study(problem.bounds, algorithm=algorithm, budget=2000 * dimension, seed=1)
            for batch in study:
                study.tell(batch, problem(batch.x))

    for dimension in (10, 30):
        runs = (partial(seconds, partial(run, algorithm, dimension)) for algorithm in ("auto", "relay"))
        ours, theirs = in_turns(*runs, rounds=3)
        print_ratio(f"seconds for 2,000 D, auto and relay, D={dimension}", ours, theirs)


def main() -> None:
    tables: dict[str, Callable[[], None]] = {
        "ranks": lambda: one_at_a_time(chosen.largest),
        "batches": lambda: in_batches(chosen.largest),
        "large": large_budgets,
        "cost": cost,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(tables)}")
    parser.add_argument("--largest", type=int, default=20, help="dimension; 5 takes a fifth of the time")
    chosen = parser.parse_args()
    parts = chosen.parts or ["ranks", "batches", "large"]
    if unknown := set(parts) - set(tables):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for part in parts:
        tables[part]()


if __name__ == "__main__":
    main()
