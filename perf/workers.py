"""What many workers cost `auto` in quality, on a simulated clock: `python -m perf.workers`.

Evaluation times are log-normal with sigma 1. Each number of workers gets the same budget on every function of a suite,
and the geometric mean of its errors is compared with one worker's.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
import heapq
from contextlib import suppress
from itertools import product

import numpy as np

import askt
from perf.contenders import SOLVED, RunOverError, Trial, final_error, functions

DIMENSION, BUDGET = 10, 2000
WORKERS = (2, 8, 16, 64)


def simulate(trial: Trial, workers: int) -> float:
    """Idle workers ask whenever a result comes in. Gives how busy they were until the last candidate went out."""
    study = askt.create_study(trial.bounds, budget=trial.budget, seed=trial.seed, workers=workers)
    durations = np.random.default_rng(trial.seed).lognormal(0.0, 1.0, trial.budget)
    running: list[tuple[float, int, float]] = []
    now = worked = 0.0
    with suppress(RunOverError):  # the trial raises it for the last candidate, or the first that solves the function
        while True:
            if len(batch := study.ask(workers - len(running))):
                for candidate, value in zip(batch.ids.tolist(), trial(batch.x), strict=True):
                    heapq.heappush(running, (now + durations[candidate - 1], candidate, value))
            worked += len(running) * (running[0][0] - now)
            now, candidate, value = heapq.heappop(running)
            study.tell([candidate], [value])
    return worked / (workers * now) if now else 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="cec2017")
    parser.add_argument("--functions", nargs="+", type=int, help="by default all of the suite")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    chosen = parser.parse_args()

    def trials() -> list[Trial]:
        runs = product(chosen.functions or functions(chosen.suite), chosen.seeds)
        return [Trial(chosen.suite, function, DIMENSION, BUDGET, seed) for function, seed in runs]

    # One worker gets the same candidates in batches of any size, so it needs no clock.
    alone = np.log([max(SOLVED, final_error("auto", trial)) for trial in trials()])
    print(f"geometric mean error with one worker {np.exp(alone.mean()):.3g}")
    print(f"{'workers':>7}{'least busy':>12}{'error ratio':>13}")
    for workers in WORKERS:
        runs = trials()
        busy = min(simulate(trial, workers) for trial in runs)
        ratio = float(np.exp((np.log([max(SOLVED, trial.error) for trial in runs]) - alone).mean()))
        print(f"{workers:>7}{busy:>12.1%}{ratio:>13.2f}", flush=True)


if __name__ == "__main__":
    main()
