"""askt and its peers on one instance, from one start, for an exact number of runs."""

import heapq
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import askt
from askt.arrays import Floats
from perf.calibration.problems import Problem, instance
from perf.contenders import RunOverError
from perf.recorded import Recorded

SEEDS = range(1, 6)
PER_VARIABLE = (10, 30)
"""Budgets, in multiples of D + 1."""


class Trial:
    """One run's simulator. A peer reports the point with the least misfit that it saw."""

    def __init__(self, problem: Problem, budget: int, seed: int) -> None:
        self.problem, self.instance, self.budget, self.seed = problem, instance(problem, seed), budget, seed
        self.rng = np.random.default_rng(seed)
        self.errors: list[float] = []
        """The true error of the point reported after each run."""
        self._least, self._error = np.inf, np.inf

    def __call__(self, x: Floats) -> Floats:
        if len(self.errors) == self.budget:
            raise RunOverError
        residuals = self.instance.residuals(x)
        if self.problem.noise:
            residuals = residuals + self.problem.noise * self.rng.standard_normal(len(residuals))
        if (misfit := float(residuals @ residuals)) < self._least:
            self._least, self._error = misfit, self.instance.error(x)
        self.errors.append(self._error)
        return residuals

    def in_unit_box(self, shares: Floats) -> Floats:
        return self(self.instance.lower + shares * (self.instance.upper - self.instance.lower))

    def study(self, workers: int = 1) -> askt.Study:
        return askt.create_study(
            np.column_stack((self.instance.lower, self.instance.upper)),
            fit={"residuals": askt.Data(0, sigma=1)},
            budget=self.budget,
            seed=self.seed,
            guess=None if self.problem.measured else self.instance.start,
            noisy=self.problem.noise > 0,
            workers=workers,
        )


def run_askt(trial: Trial, *, to_the_end: bool = False) -> askt.Study:
    study = trial.study()
    for batch in study:
        study.tell(batch, [{"residuals": trial(x)} for x in batch.x])
        if not (trial.problem.noise or to_the_end) and trial.errors[-1] == 0:
            break
    if trial.problem.noise and study.best is not None:
        trial.errors[-1] = trial.instance.error(study.best.x)
    return study


def time_to_reach(error: float, trial: Trial, workers: int) -> float:
    """In simulated time, where a run takes from 0.5 to 1.5. Infinite if the budget ends first."""
    study, now, running = trial.study(workers), 0.0, list[tuple[float, int, Floats]]()
    while not study.done:
        for candidate in study.ask(workers - len(running)):
            heapq.heappush(running, (now + trial.rng.uniform(0.5, 1.5), candidate.id, candidate.x))
        now, told, x = heapq.heappop(running)
        study.tell(told, [{"residuals": trial(x)}])
        if trial.errors[-1] <= error:
            return now
    return np.inf


def _dfo_ls(trial: Trial, start: Floats) -> None:
    bounds, noisy = (np.zeros(len(start)), np.ones(len(start))), trial.problem.noise > 0
    settings = {"rhobeg": 0.1, "maxfun": trial.budget + 1, "objfun_has_noise": noisy, "do_logging": False}
    restarts = {"restarts.use_restarts": True}
    import_module("dfols").solve(trial.in_unit_box, start, bounds=bounds, user_params=restarts, **settings)


def _scipy(trial: Trial, start: Floats) -> None:
    """Its differences are relative, so the box is moved away from 0. Under noise they span some 5% of it."""
    step: Any = 0.03 if trial.problem.noise else None

    def residuals(x: Floats) -> Floats:
        return trial.in_unit_box(x - 1)

    least_squares(residuals, start + 1, bounds=(1, 2), diff_step=step)


PEERS: dict[str, Callable[[Trial, Floats], None]] = {"DFO-LS": _dfo_ls, "SciPy": _scipy}
_RECORDED = Recorded(Path(__file__).with_name("peers.tsv"))


def peer_errors(peer: str, problem: Problem) -> Floats:
    """A row per seed, and a column per budget. A peer that ends early begins again at a random point."""

    def run(seed: int) -> list[float]:
        trial = Trial(problem, max(PER_VARIABLE) * (problem.dimension + 1), seed)
        own = trial.instance
        start = (own.start - own.lower) / (own.upper - own.lower)
        with suppress(RunOverError), warnings.catch_warnings(action="ignore"):
            np.random.seed(seed)  # noqa: NPY002 - DFO-LS draws from the global generator
            while True:
                PEERS[peer](trial, start)
                start = trial.rng.random(problem.dimension)
        return [trial.errors[each * (problem.dimension + 1) - 1] for each in PER_VARIABLE]

    errors = _RECORDED.errors(f"{peer} {problem}", lambda: [error for seed in SEEDS for error in run(seed)])
    return np.reshape(errors, (len(SEEDS), len(PER_VARIABLE)))
