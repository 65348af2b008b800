"""What each part of `auto` earns: `python -m perf.ablation [TRACK ...]`. Needs the `perf` extra.

Each part is switched off in turn, on the tracks where it runs. The table has the geometric mean of the errors without
it over those with it, with the standard error of that factor, and on how many problems the median error changes.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads this when it is first imported.

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import askt
from askt.algorithms.auto import presets, schedule
from askt.algorithms.auto.schedule import Stage
from askt.algorithms.contract import Context
from askt.algorithms.searches import cma, sqp, surrogate
from askt.algorithms.searches.surrogate import Move, Surrogate
from askt.arrays import Floats
from perf import guesses, many_variables
from perf.calibration import contenders as calibrating
from perf.calibration import problems as calibrations
from perf.contenders import SOLVED, Trial, final_error, functions
from perf.quality import release
from perf.recorded import Recorded
from perf.small_budgets import contenders as dear
from perf.small_budgets.problems import TRACKS as DEAR_TRACKS
from perf.small_budgets.problems import Instance, Problem, smooth

SEEDS = range(1, 6)
NEVER = 10**9
NOTABLE = 1.1
"""Median errors that differ by less than this factor count as the same."""
CACHE_FILE = Path(__file__).parents[1] / "build" / "ablation.tsv"

Switch = Callable[[], AbstractContextManager[object]]


def retuned(module: ModuleType, **numbers: float) -> Switch:
    return lambda: patch.object(module, "TUNING", module.TUNING._replace(**numbers))


def without_stage(stage: Stage) -> Switch:
    """A scout takes any turn that no other stage wants."""
    scout = [row for row in schedule.STAGES if row.stage is Stage.SCOUT][-1]._replace(due=lambda _: True)
    return lambda: patch.object(schedule, "STAGES", (*(row for row in schedule.STAGES if row.stage != stage), scout))


def without_move(move: Move) -> Switch:
    def cycle(search: Surrogate, context: Context, whole: Callable[..., list[Move]] = surrogate.cycle) -> list[Move]:
        return [each for each in whole(search, context) if each is not move] or [move]

    return lambda: patch.object(surrogate, "cycle", cycle)


SWITCHES: dict[str, Switch] = {
    "nothing": nullcontext,
    "models": lambda: patch.object(presets, "modelled_evaluations", lambda *_: 0),
    "steps": without_move(Move.STEP),
    "probes": without_move(Move.PROBE),
    "wide moves": without_move(Move.WIDE),
    "leaps": without_move(Move.LEAP),
    "guess phase": lambda: patch.object(surrogate, "starts_from_guess", lambda _: False),
    "quasi-Newton": retuned(presets, least_quasi_newton=NEVER),
    "quadratic models": retuned(presets, largest_quadratic_dimension=0),
    "evolution": retuned(schedule, least_evolution=NEVER),
    "polishing": without_stage(Stage.POLISH),
    "nudges": retuned(schedule, least_nudging=NEVER),
    "hops": without_stage(Stage.HOP),
    "refinements": retuned(sqp, largest_dimension=0),
    "residuals": without_stage(Stage.FIT),
    "Lagrangian": lambda: patch.object(cma.Lagrangian, "weigh", lambda self, results: (results.scores, self)),
}


def on_suite(suite: str, dimension: int, per_variable: int, seed: int) -> list[float]:
    trials = (Trial(suite, each, dimension, per_variable * dimension, seed) for each in functions(suite))
    return [final_error("auto", trial) for trial in trials]


def on_functions(chosen: dict[str, tuple[int, ...]], dimension: int, per_variable: int, seed: int) -> list[float]:
    pairs = [(suite, each) for suite, numbers in chosen.items() for each in numbers]
    return [final_error("auto", Trial(*pair, dimension, per_variable * dimension, seed)) for pair in pairs]


def on_problems(problems: list[Problem], per_variable: int, seed: int, batch: int = 1) -> list[float]:
    trials = (dear.Trial(each.instance(seed), per_variable * each.dimension, seed) for each in problems)
    return [dear.errors_of(partial(dear.run_askt, batch=batch), trial)[-1] for trial in trials]


def on_track(track: str, dimensions: range, per_variable: int, seed: int, batch: int = 1) -> list[float]:
    return on_problems([each for each in DEAR_TRACKS[track] if each.dimension in dimensions], per_variable, seed, batch)


def on_guesses(per_variable: int, seed: int) -> list[float]:
    """The evaluations that it takes from a good guess stand for the errors."""
    return [guesses.runs_needed(each, "good", per_variable * each.dimension, seed) for each in guesses.PROBLEMS]


def on_interactions(dimension: int, seed: int) -> list[float]:
    """Rotated ellipsoids in groups of 30, a sum of squared partial sums, and the largest of many rotated terms."""
    errors, rng = [], np.random.default_rng(seed)
    best, weights = rng.uniform(-4, 4, dimension), np.logspace(0, 6, 30)
    small, large = (np.linalg.qr(rng.standard_normal((size, size)))[0] for size in (30, dimension))
    objectives: list[Callable[[Floats], Floats]] = [
        lambda z: ((z.reshape(len(z), -1, 30) @ small) ** 2 @ weights).sum(axis=1),
        lambda z: (z.cumsum(axis=1) ** 2).sum(axis=1),
        lambda z: np.abs(z @ large).max(axis=1),
    ]
    for objective in objectives:
        study = askt.create_study([(-5, 5)] * dimension, budget=1000 * dimension, seed=seed, target=SOLVED)
        for batch in study:
            study.tell(batch, objective(batch.x - best))
        errors.append(study.best.value if study.best else np.inf)
    return errors


def on_integers(per_variable: int, seed: int) -> list[float]:
    """Functions of BBOB in which every variable, or every other, is an integer of 41 values."""
    errors = []
    for function, period in product((1, 8, 10, 13, 17), (1, 2)):
        plain, whole = smooth(function, 4, seed), np.arange(4) % period == 0
        assert plain.solution is not None
        scales, offsets = np.where(whole, 0.25, 1), np.where(whole, plain.solution % 0.25, 0)
        instance = plain._replace(
            variables=[askt.Int(-20, 20) if each else askt.Float(-5, 5) for each in whole],
            evaluate=partial(_rescaled, plain, scales, offsets),
        )
        errors.append(dear.errors_of(dear.run_askt, dear.Trial(instance, 4 * per_variable, seed))[-1])
    return errors


def _rescaled(instance: Instance, scales: Floats, offsets: Floats, x: Floats) -> tuple[float, Floats]:
    return instance.evaluate(scales * x + offsets)


def on_kinks(per_variable: int, seed: int) -> list[float]:
    """Sums of a cost for each variable, with kinks and ripples, and a penalty that may hold their total."""
    errors, rng = [], np.random.default_rng(seed)
    for dimension, penalty in product((6, 13, 20, 40), (0, 10)):
        best, (weights, periods) = rng.uniform(-4, 4, dimension), rng.uniform(0.5, 2, (2, dimension))
        study = askt.create_study([(-5, 5)] * dimension, budget=per_variable * dimension, seed=seed)
        for batch in study:
            offsets = batch.x - best
            costs = (offsets**2 / 4 + 2 * np.abs(np.sin(np.pi * offsets / periods))) @ weights
            study.tell(batch, costs + penalty * np.abs(offsets.sum(axis=1)))
        errors.append(float(study.history().values.min()))
    return errors


def on_calibrations(per_variable: int, seed: int) -> list[float]:
    errors = []
    for problem in (each for each in calibrations.SMOOTH if each.measured and each.dimension <= 5):
        calibrating.run_askt(trial := calibrating.Trial(problem, per_variable * problem.dimension, seed))
        errors.append(trial.errors[-1])
    return errors


class Track(NamedTuple):
    errors: Callable[[int], list[float]]
    """For a seed, an error a problem."""
    parts: list[str]


TRACKS = {
    "smooth": Track(partial(on_track, "smooth", range(11), 30), ["models", "steps", "probes", "wide moves"]),
    "limits": Track(partial(on_track, "constrained", range(6), 30), ["steps", "probes", "wide moves"]),
    "batches": Track(partial(on_track, "smooth", range(11), 30, batch=8), ["probes"]),
    "ball": Track(
        partial(on_problems, [each for each in many_variables.PROBLEMS if each.dimension <= 80], 4), ["probes"]
    ),
    "guesses": Track(partial(on_guesses, 100), ["guess phase", "probes"]),
    "interactions": Track(partial(on_interactions, 210), ["quasi-Newton"]),
    "choices": Track(partial(on_track, "choices", range(5, 6), 30), ["wide moves", "leaps"]),
    "integers": Track(partial(on_integers, 20), ["leaps"]),
    "bbob-400": Track(partial(on_suite, "bbob", 3, 400), ["quadratic models", "nudges", "hops"]),
    "bbob-2000": Track(partial(on_suite, "bbob", 5, 2000), ["evolution", "polishing", "nudges", "hops"]),
    "valleys": Track(
        partial(on_functions, {"bbob": (21, 22), "cec2013": (21, 24, 25, 26, 27, 28)}, 10, 2000), ["hops"]
    ),
    "separable": Track(partial(on_functions, {"bbob": (3, 4), "cec2013": (11, 14, 17, 22)}, 30, 400), ["nudges"]),
    "kinks": Track(partial(on_kinks, 300), ["nudges"]),
    "constrained": Track(partial(on_track, "constrained", range(3, 21), 200), ["refinements", "Lagrangian"]),
    "calibration": Track(partial(on_calibrations, 10), ["residuals"]),
}


def errors(track: str, part: str, seed: int) -> list[float]:
    with SWITCHES[part]():
        name = f"{release('auto')} {track} without {part} {seed}"
        return Recorded(CACHE_FILE).errors(name, partial(TRACKS[track].errors, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracks", nargs="*", help=f"any of {', '.join(TRACKS)}; all by default")
    tracks = parser.parse_args().tracks or list(TRACKS)
    if unknown := set(tracks) - set(TRACKS):
        parser.error(f"unknown tracks: {', '.join(sorted(unknown))}")
    print(f"{'track':<13}{'without':<18}{'error':>9}{'x or /':>8}{'worse':>7}{'better':>7}{'of':>4}")
    for track in tracks:
        for part in TRACKS[track].parts:
            runs = [[errors(track, each, seed) for seed in SEEDS] for each in ("nothing", part)]
            whole, without = np.log(np.clip(runs, SOLVED, 1 / SOLVED))
            by_seed, medians = (without - whole).mean(axis=1), np.median(without, axis=0) - np.median(whole, axis=0)
            factor, error = np.exp([by_seed.mean(), by_seed.std(ddof=1) / np.sqrt(len(by_seed))])
            worse, better = ((sign * medians > np.log(NOTABLE)).sum() for sign in (1, -1))
            print(f"{track:<13}{part:<18}{factor:>9.2f}{error:>8.2f}{worse:>7}{better:>7}{len(medians):>4}", flush=True)


if __name__ == "__main__":
    main()
