"""Steps anywhere in the box, to where Gaussian processes expect the most improvement from a feasible result."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import erfcx, log_ndtr

from askt.algorithms.box import Box
from askt.algorithms.contract import Context
from askt.algorithms.modelled.state import Tuning
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.surrogate.encoding import distances
from askt.algorithms.surrogate.gaussian_process import Forecast, GaussianProcess, Sample
from askt.algorithms.surrogate.scales import Scaled
from askt.algorithms.tried import Tried
from askt.arrays import Floats, Ints

MOST_MODELLED, MOST_NOISY, MOST_AWAITED = 120, 160, 64
OUTVOTED = 1e100
"""The cost of a point whose neighbours mostly failed. It outweighs any difference in log expected improvement."""
TUNING_STEPS = 12
APART = 0.7
"""A point that is nearer to an awaited one than this share of its distance from the results would all but repeat it."""
CROWDED = 1e50
"""The cost of each unit by which it is nearer. Only `OUTVOTED` outweighs it."""
CELL = 0.01
"""As a share of the box. Finer detail is the trust region's business."""
LAST_SHARE = 0.25
"""Of the budget, in which what is uncertain counts less and less, since little time is left to follow it up."""


def log_expected_improvement(gains: Floats, errors: Floats) -> Floats:
    """It stays finite where the improvement itself would round to 0."""
    ratios = gains / errors
    losses = np.minimum(np.abs(ratios), 1e4)
    tail = np.log1p(-losses * np.sqrt(np.pi / 2) * erfcx(losses / np.sqrt(2))) - ratios**2 / 2 - np.log(2 * np.pi) / 2
    return np.asarray(np.log(errors) + np.where(ratios > 0, np.log(np.abs(ratios) + np.exp(tail) + 1e-300), tail))


def thinned(results: Outcomes, box: Box) -> Outcomes:
    """From the best to the worst, with only the best of those that crowd into one small cell."""
    results = results.take(np.argsort(results.scores, kind="stable"))
    cells = np.round((results.points - results.points[0]) / np.where(box.discrete, 1, CELL * box.width))
    return results.take(np.sort(np.unique(cells @ np.sqrt(np.arange(2.5, box.dimension + 2)), return_index=True)[1]))


def _selection(points: Floats, focus: Floats, most: int, box: Box) -> Ints:
    """The nearest to the focus, and a few from each distance beyond."""
    order = np.argsort(distances(focus[None], points, box)[0], kind="stable")
    if len(order) <= most:
        return order
    near = 2 * most // 3
    return np.append(order[:near], order[np.linspace(near, len(order) - 1, most - near).astype(np.int64)])


class WideModel(NamedTuple):
    context: Context
    results: Outcomes
    modelled: Outcomes
    objective: GaussianProcess
    constraints: GaussianProcess | None
    ranking: Ints
    """The modelled results, from the best."""
    record: float | None
    """The value to improve on, on the model's scale, once a result is feasible."""

    @classmethod
    def fit(cls, results: Outcomes, tuning: Tuning, context: Context) -> tuple["WideModel", Tuning]:
        box, noisy, latest = context.box, context.problem.noisy, max(context.spent, len(results))
        modelled = results.take(~results.failed)
        modelled = modelled if noisy else thinned(modelled, box)
        focus = tuning.leader if noisy and tuning.leader is not None else modelled.points[modelled.scores.argmin()]
        modelled = modelled.take(_selection(modelled.points, focus, MOST_NOISY if noisy else MOST_MODELLED, box))
        samples = [Sample.of(box, modelled.points, Scaled.objective(modelled.objectives[:, 0]), noisy)]
        if len(modelled.equalities):
            samples.append(replace(samples[0], scaled=Scaled.constraints(modelled.constraints)))
        if tuning.due(latest) or len(tuning.settings) != len(samples):
            starts = tuning.settings if len(tuning.settings) == len(samples) else (None, None)
            settings = tuple(each.tuned(start, TUNING_STEPS) for each, start in zip(samples, starts, strict=False))
            tuning = Tuning(settings, latest)
        objective, *constraints = (each.fit(settings) for each, settings in zip(samples, tuning.settings, strict=True))
        heights, feasible = objective.smoothed()[:, 0], modelled.feasible
        ranking = np.lexsort((heights, np.where(feasible, -np.inf, modelled.scores)))
        record = float(heights[ranking[0]]) if feasible.any() else None
        model = cls(context, results, modelled, objective, next(iter(constraints), None), ranking, record)
        return model, replace(tuning, leader=modelled.points[ranking[0]])

    @property
    def boldness(self) -> float:
        return min(1.0, 0.1 + (1 - self.context.progress) / LAST_SHARE)

    def choose(self, count: int, awaited: Floats, clearance: float, tried: Tried, rng: Generator) -> Floats:
        """Each point is chosen as if the awaited ones, and those before it, had come out as predicted.

        A model that is too sure of itself would never leave its best point. So points keep clear of the results, by a
        share of the widest gap where success is likely.
        """
        awaited = awaited[-MOST_AWAITED:]
        pool = np.vstack((awaited, self._pool(count + len(awaited), clearance * self.boldness, tried, rng)))
        if len(pool) < len(awaited) + count:
            pool = np.vstack((pool, self.context.box.sample(count, rng)))
        if count == 1 and not len(awaited):
            return pool[:1]
        forecast, log_chances = self.objective.forecast(pool), self._log_chances(pool)
        taken, explained, record = list(range(len(awaited))), np.empty((0, len(pool))), self.record
        variances, noise, box = forecast.variances, self.objective.noise, self.context.box
        room = APART * distances(pool, self.modelled.points, box).min(axis=1, keepdims=True)
        for turn in range(len(awaited) + count):
            if turn == len(taken):
                worth = log_chances + self._log_gains(forecast._replace(variances=variances), record)
                worth -= CROWDED * (room - distances(pool, pool[taken], box)).max(axis=1, initial=0)
                worth[taken] = -np.inf
                taken.append(int(worth.argmax()))
            row = taken[turn]
            learnt = (forecast.covariances(row) - explained[:, row] @ explained) / np.sqrt(variances[row] + noise)
            learnt = np.clip(learnt, -np.sqrt(variances), np.sqrt(variances))
            explained, variances = np.vstack((explained, learnt)), np.maximum(variances - learnt**2, 1e-14)
            if record is not None and log_chances[row] > np.log(0.5):
                record = min(record, forecast.means[row, 0])
        return np.asarray(pool[taken[len(awaited) :]])

    def _pool(self, wanted: int, clearance: float, tried: Tried, rng: Generator) -> Floats:
        """Promising points, from the most. Random ones and variants of the best results are varied twice more."""
        box, problem = self.context.box, self.context.problem
        leaders, size = self.modelled.points[self.ranking[:5]], 80 + 2 * wanted
        offers = np.vstack((leaders, box.sample(size // 2, rng), _variants(leaders, 3 * size // 2, 0.4, box, rng)))
        pool, worth, least_gap = np.empty((0, box.dimension)), np.empty(0), None
        seen = np.vstack((self.modelled.points, self.results.points[self.results.failed][-MOST_MODELLED:]))
        for reach in (0.15, 0.05, None):
            offers = problem.snap(offers)
            offers = offers[~np.isnan(offers[:, 0]) & (problem.noisy | ~tried.holds(offers))]
            if len(offers):
                gaps, log_chances = distances(offers, seen, box).min(axis=1), self._log_chances(offers)
                if least_gap is None:
                    least_gap = clearance * gaps.max(where=log_chances > np.log(0.5), initial=0)
                offers, log_chances = offers[gaps >= least_gap], log_chances[gaps >= least_gap]
            if len(offers):
                gains = self._log_gains(self.objective.forecast(offers), self.record) + log_chances
                worth, rows = np.unique(np.append(worth, -gains), return_index=True)
                pool = np.vstack((pool, offers))[rows]
            if reach is not None:
                offers = _variants(pool[: 3 + wanted] if len(pool) else leaders, size, reach, box, rng)
        return pool

    def _log_gains(self, forecast: Forecast, record: float | None) -> Floats:
        if record is None:
            return np.log(forecast.variances) / 4
        errors = self.boldness * np.sqrt(forecast.variances) * self.objective.sizes[0]
        return log_expected_improvement(record - forecast.means[:, 0], errors)

    def _log_chances(self, points: Floats) -> Floats:
        """That an evaluation works, by a vote of its neighbours, and that it meets the constraints."""
        chances, failed = np.zeros(len(points)), self.results.failed
        if failed.any():
            gaps = distances(points, self.results.points, self.context.box) + 1e-12
            votes = (gaps.min(axis=1, keepdims=True) / gaps) ** (4 + self.context.box.dimension)
            shares = votes @ ~failed / votes.sum(axis=1)
            chances += 3 * np.log(np.maximum(shares, 0.5)) - OUTVOTED * np.maximum(0.5 - shares, 0)
        if self.constraints is not None:
            means, errors = self.constraints.predict(points)
            chances += log_ndtr(-np.where(self.results.equalities, np.abs(means), means) / errors).sum(axis=1)
        return chances


def _variants(parents: Floats, count: int, reach: float, box: Box, rng: Generator) -> Floats:
    """Change some coordinates of the parents, the first of them most often, by steps of many sizes up to `reach`."""
    shape = (count, box.dimension)
    points = parents[(len(parents) * rng.random(count) ** 2).astype(np.int64)]
    steps = rng.standard_normal(shape) * box.width * reach * 30 ** -rng.random((count, 1))
    moved = points + np.where(box.discrete, np.copysign(np.ceil(np.abs(steps)), steps), steps)
    if box.unordered:
        moved[:, box.unordered] = (box.lower + rng.random(shape) * box.width)[:, box.unordered]
    draws = rng.random(shape) * np.where(box.discrete, 2, 1)
    changed = draws <= np.maximum(box.dimension ** -rng.random((count, 1)), draws.min(axis=1, keepdims=True))
    return box.clip(np.where(changed, moved, points))
