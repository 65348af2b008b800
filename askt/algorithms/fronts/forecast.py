"""What models of the objectives and constraints expect of points that have not been evaluated. It loads SciPy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.contract import Context
from askt.algorithms.fronts.penalties import without_penalties
from askt.algorithms.fronts.ranking import constraint_scales
from askt.algorithms.models.failures import nearest_failed
from askt.algorithms.models.fitting import Observations
from askt.algorithms.models.interface import in_units
from askt.algorithms.models.scales import Scaled
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats

Predictor = Callable[[Floats], Floats]
"""Gives a row for each point, and a column for each of some outputs, on their own scales."""

NEWTON_STEPS = 4
NUDGE = 1e-5
"""Slopes are measured over this share of the box."""
PROCESS_SHARE = 0.6
"""How often Gaussian processes are used where they can be. Neither kind of model is the better on every problem."""


def floors_of(objectives: Floats) -> Floats:
    """A least value that several results share is taken to be the least possible, though models overshoot it."""
    least = objectives.min(axis=0)
    shared = (objectives - least <= 1e-9 * (np.median(objectives, axis=0) - least)).sum(axis=0) > 1
    return np.where(shared, least, -np.inf)


def _successes(results: Outcomes) -> Outcomes:
    successes = results.take(~results.failed)
    return replace(successes, objectives=without_penalties(successes.objectives))


def _no_constraints(points: Floats) -> Floats:
    return np.empty((len(points), 0))


def _interpolated(points: Floats, values: Floats, scaled: Scaled, context: Context, signed: bool = False) -> Predictor:
    smoothing = 0.1 if context.problem.noisy else 1e-9
    model = Observations(context.box, points, scaled).interpolant(smoothing)
    return in_units(model, values, signed=signed)


def tuned(results: Outcomes, settings: Floats, context: Context) -> Floats:
    """A row of settings for each objective's Gaussian process, improving on the earlier ones if there are any."""
    starts = settings if len(settings) else [None] * context.problem.objectives
    samples = _samples(_successes(results), context)
    return np.array([sample.tuned(start, 15) for sample, start in zip(samples, starts, strict=True)])


def _samples(successes: Outcomes, context: Context) -> list[Observations]:
    noisy = context.problem.noisy
    return [
        Observations(context.box, successes.points, Scaled.whole_range(each), noisy) for each in successes.objectives.T
    ]


def _hoped_for(successes: Outcomes, settings: Floats, optimism: float, context: Context) -> Predictor:
    """Gaussian processes, with `optimism` standard errors taken off their means."""
    processes = [sample.process(own) for sample, own in zip(_samples(successes, context), settings, strict=True)]
    each = [
        in_units(process, own[:, None], -optimism)
        for process, own in zip(processes, successes.objectives.T, strict=True)
    ]
    return lambda points: np.hstack([predict(points) for predict in each])


@dataclass(frozen=True, slots=True)
class Forecast:
    box: Box
    results: Outcomes
    objectives: Predictor
    floors: Floats
    constraints: Predictor
    scales: Floats
    caution: Floats
    """Added to each inequality, since half of the points on a model's boundary are beyond the true one."""

    @classmethod
    def fit(cls, results: Outcomes, settings: Floats, context: Context, rng: Generator) -> "Forecast":
        """The objectives may get Gaussian processes if there are settings for them. All else gets interpolants."""
        successes = _successes(results)
        points, scales = successes.points, constraint_scales(successes)
        if len(settings) and rng.random() < PROCESS_SHARE:
            objectives = _hoped_for(successes, settings, rng.choice([0.0, 0.0, 1.0]), context)
        else:
            scaled = reduce(Scaled.beside, map(Scaled.whole_range, successes.objectives.T))
            objectives = _interpolated(points, successes.objectives, scaled, context)
        constraints: Predictor = _no_constraints
        if len(scales):
            values = np.nan_to_num(successes.constraints)
            constraints = _interpolated(points, values, Scaled.constraints(values), context, signed=True)
        caution = 10 ** rng.uniform(-5, -1.5) * scales * ~results.equalities
        return cls(context.box, results, objectives, floors_of(successes.objectives), constraints, scales, caution)

    def __call__(self, points: Floats) -> Outcomes:
        """A point is expected to fail if the nearest result did."""
        scores = np.zeros(len(points))
        if self.results.failed.any():
            scores[nearest_failed(points, self.results, self.box)] = np.inf
        ids, constraints = np.zeros(len(points), np.int64), self.constraints(points) + self.caution
        objectives = np.maximum(self.objectives(points), self.floors)
        return Outcomes(ids, points, scores, objectives, constraints, self.results.equalities)

    def repaired(self, points: Floats) -> Floats:
        """Move points by Newton's method to where they are expected to meet the constraints."""
        box, equalities = self.box, self.results.equalities
        axes = np.diag(box.width)[~box.discrete]
        active = np.tile(equalities, (len(points), 1))
        for _ in range(NEWTON_STEPS if len(axes) and len(equalities) else 0):
            around = points[:, None] + NUDGE * np.vstack((np.zeros(box.dimension), axes))
            values = (self.constraints(around.reshape(-1, box.dimension)) + self.caution) / self.scales
            here, near = np.split(values.reshape(len(points), -1, len(equalities)), [1], axis=1)
            active |= here[:, 0] > 0
            movable = ((points > box.floor) & (points < box.ceiling))[:, ~box.discrete, None]
            slopes = (near - here) / NUDGE * active[:, None] * movable
            excess = (here + NUDGE * ~equalities) * active[:, None]
            points = box.clip(points - np.clip(excess @ np.linalg.pinv(slopes, 1e-6), -0.5, 0.5)[:, 0] @ axes)
        return points
