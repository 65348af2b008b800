"""Steps anywhere in the box, to where Gaussian processes expect the most improvement from a feasible result."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import erfcx, log_ndtr

from askt.algorithms.box import Box
from askt.algorithms.contract import Context
from askt.algorithms.models.encoding import distances, thinned
from askt.algorithms.models.failures import chances_of_success
from askt.algorithms.models.fitting import Observations
from askt.algorithms.models.interface import Belief, Hyperparameters, Probabilistic
from askt.algorithms.models.scales import Scaled
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.tried import Tried
from askt.arrays import Floats, Ints


class Tuning(NamedTuple):
    most_modelled: int = 120
    most_modelled_under_noise: int = 160
    most_awaited: int = 64
    """How many of the points that are out count as if they had come out as predicted."""
    tuning_steps: int = 12
    retuning_growth: float = 1.15
    """The processes are tuned again when the results have grown by this factor."""
    leaders: int = 5
    """How many of the best results the pool of candidates varies."""
    pool: int = 80
    """Candidates in each round of the pool, beside two for each point that is wanted."""
    reaches: tuple[float, float, float] = (0.4, 0.15, 0.05)
    """The longest steps in the three rounds, as shares of the box."""
    reach_range: float = 30.0
    """Steps are up to this many times shorter."""
    apart: float = 0.7
    """A point nearer to an awaited one than this share of its distance from the results would all but repeat it."""
    failure_weight: float = 3.0
    """The power of the chance of success in a point's worth."""
    last_share: float = 0.25
    """Share of the budget in which uncertainty counts less and less, since little time is left to follow it up."""
    least_exploration: float = 0.1
    """The weight of uncertainty at the end of the budget."""


TUNING = Tuning()
OUTVOTED = 1e100
"""The cost of a point whose neighbours mostly failed. It outweighs any difference in log expected improvement."""
CROWDED = 1e50
"""The cost of each unit by which a point is too near an awaited one. Only `OUTVOTED` outweighs it."""


def log_expected_improvement(gains: Floats, errors: Floats) -> Floats:
    """It stays finite where the improvement itself would round to 0."""
    ratios = gains / errors
    losses = np.minimum(np.abs(ratios), 1e4)
    tail = np.log1p(-losses * np.sqrt(np.pi / 2) * erfcx(losses / np.sqrt(2))) - ratios**2 / 2 - np.log(2 * np.pi) / 2
    return np.asarray(np.log(errors) + np.where(ratios > 0, np.log(np.abs(ratios) + np.exp(tail) + 1e-300), tail))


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
    objective: Probabilistic
    constraints: Probabilistic | None
    ranking: Ints
    """The modelled results, from the best."""
    record: float | None
    """The value to improve on, on the model's scale, once a result is feasible."""
    hyperparameters: Hyperparameters

    @classmethod
    def fit(cls, results: Outcomes, stored: Hyperparameters, leader: Floats | None, context: Context) -> "WideModel":
        """Under noise it models the results around the `leader` of the last fit, and otherwise around the best."""
        box, noisy, latest = context.box, context.problem.noisy, max(context.spent, len(results))
        modelled = results.take(~results.failed)
        modelled = modelled if noisy else thinned(modelled, box)
        focus = leader if noisy and leader is not None else modelled.points[modelled.scores.argmin()]
        most = TUNING.most_modelled_under_noise if noisy else TUNING.most_modelled
        modelled = modelled.take(_selection(modelled.points, focus, most, box))
        samples = [Observations(box, modelled.points, Scaled.objective(modelled.objectives[:, 0]), noisy)]
        if len(modelled.equalities):
            samples.append(samples[0]._replace(scaled=Scaled.constraints(modelled.constraints)))
        if latest >= TUNING.retuning_growth * stored.results + 2 or len(stored.settings) != len(samples):
            starts = stored.settings if len(stored.settings) == len(samples) else (None, None)
            settings = tuple(
                each.tuned(start, TUNING.tuning_steps) for each, start in zip(samples, starts, strict=False)
            )
            stored = Hyperparameters(settings, latest)
        objective, *constraints = map(Observations.process, samples, stored.settings)
        heights, feasible = objective.smoothed()[:, 0], modelled.feasible
        ranking = np.lexsort((heights, np.where(feasible, -np.inf, modelled.scores)))
        record = float(heights[ranking[0]]) if feasible.any() else None
        return cls(context, results, modelled, objective, next(iter(constraints), None), ranking, record, stored)

    @property
    def leader(self) -> Floats:
        """The result with the best mean."""
        return np.asarray(self.modelled.points[self.ranking[0]])

    @property
    def exploration(self) -> float:
        """The weight of uncertainty."""
        return min(1.0, TUNING.least_exploration + (1 - self.context.progress) / TUNING.last_share)

    def choose(self, count: int, awaited: Floats, clearance: float, tried: Tried, rng: Generator) -> Floats:
        """Each point is chosen as if the awaited ones, and those before it, had come out as predicted.

        A model that is too sure of itself would never leave its best point. So points keep clear of the results, by a
        share of the widest gap where success is likely.
        """
        awaited = awaited[-TUNING.most_awaited :]
        pool = np.vstack((awaited, self._pool(count + len(awaited), clearance * self.exploration, tried, rng)))
        if len(pool) < len(awaited) + count:
            pool = np.vstack((pool, self.context.box.sample(count, rng)))
        if count == 1 and not len(awaited):
            return pool[:1]
        forecast, log_chances = self.objective.forecast(pool), self._log_chances(pool)
        taken, explained, record = list(range(len(awaited))), np.empty((0, len(pool))), self.record
        variances, noise, box = forecast.variances, self.objective.noise, self.context.box
        room = TUNING.apart * distances(pool, self.modelled.points, box).min(axis=1, keepdims=True)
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
        leaders, size = box.clip(self.modelled.points[self.ranking[: TUNING.leaders]]), TUNING.pool + 2 * wanted
        widest, *narrower = TUNING.reaches
        offers = np.vstack((leaders, box.sample(size // 2, rng), _variants(leaders, 3 * size // 2, widest, box, rng)))
        pool, worth, least_gap = np.empty((0, box.dimension)), np.empty(0), None
        seen = np.vstack((self.modelled.points, self.results.points[self.results.failed][-TUNING.most_modelled :]))
        for reach in (*narrower, None):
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

    def _log_gains(self, forecast: Belief, record: float | None) -> Floats:
        if record is None:
            return np.log(forecast.variances) / 4
        errors = self.exploration * np.sqrt(forecast.variances) * self.objective.sizes[0]
        return log_expected_improvement(record - forecast.means[:, 0], errors)

    def _log_chances(self, points: Floats) -> Floats:
        """That an evaluation works, by a vote of its neighbours, and that it meets the constraints."""
        chances, failed = np.zeros(len(points)), self.results.failed
        if failed.any():
            shares = chances_of_success(points, self.results, self.context.box)
            chances += TUNING.failure_weight * np.log(np.maximum(shares, 0.5)) - OUTVOTED * np.maximum(0.5 - shares, 0)
        if self.constraints is not None:
            means, errors = self.constraints.predict(points)
            chances += log_ndtr(-np.where(self.results.equalities, np.abs(means), means) / errors).sum(axis=1)
        return chances


def _variants(parents: Floats, count: int, reach: float, box: Box, rng: Generator) -> Floats:
    """Change some coordinates of the parents, the first of them most often, by steps of many sizes up to `reach`."""
    shape = (count, box.dimension)
    points = parents[(len(parents) * rng.random(count) ** 2).astype(np.int64)]
    steps = rng.standard_normal(shape) * box.width * reach * TUNING.reach_range ** -rng.random((count, 1))
    moved = points + np.where(box.discrete, np.copysign(np.ceil(np.abs(steps)), steps), steps)
    if box.unordered:
        moved[:, box.unordered] = (box.lower + rng.random(shape) * box.width)[:, box.unordered]
    draws = rng.random(shape) * np.where(box.discrete, 2, 1)
    changed = draws <= np.maximum(box.dimension ** -rng.random((count, 1)), draws.min(axis=1, keepdims=True))
    return box.clip(np.where(changed, moved, points))
