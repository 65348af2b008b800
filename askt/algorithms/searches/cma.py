"""A run of CMA-ES that ends in time, learns from late results, and follows the boundaries of constraints."""

from dataclasses import dataclass, replace
from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.cma.descent import Descent
from askt.algorithms.cma.gaussian import Gaussian
from askt.algorithms.contract import Context, Report
from askt.algorithms.outcomes import INFEASIBLE, Outcomes
from askt.algorithms.searches.interface import Search, Trials, View
from askt.arrays import Bools, Floats


class Tuning(NamedTuple):
    least_generations: int = 50
    generations_per_variable: int = 5
    """With `least_generations`, about how long a run takes to converge."""
    free_share: float = 0.4
    """Share of its allowance after which a run is made to narrow, so that it does not end the budget wandering."""
    last_step: float = 0.003
    """The step size that it is made to narrow to, as a share of the box."""
    narrowing: float = 100.0
    """The ceiling on the step size starts at this multiple of `last_step`."""
    farthest_late_sample: float = 3.0
    """A late result is dropped if it lies this many deviations farther out than a typical sample."""
    signal_to_noise: float = 1.5
    """Under noise, a generation's scores should be spread this many times as widely as noise alone spreads them."""
    noisy_widening: float = 1.05
    noisy_narrowing: float = 0.85
    """With `noisy_widening`, the limits of a generation's change of step size, so that luck cannot collapse a run."""
    noise_memory: float = 0.75
    """Share of the measured noise that is kept when a new pair of results comes."""
    stiffness: float = 1.0
    """In the Lagrangian, a constraint that is off by its own spread costs half this many spreads of the objective."""
    multiplier_rate: float = 0.3
    """The learning rate of the Lagrangian's multipliers."""


TUNING = Tuning()
LARGEST = 1e60
"""The Lagrangian cuts values off here, so that their products stay finite."""


@dataclass(frozen=True, slots=True)
class Lagrangian:
    """An augmented Lagrangian, by which a generation is ranked.

    Scores put every feasible point before every other, so a search can only creep along a boundary, and never along an
    equality. The Lagrangian has a smooth minimum at the constrained optimum, once its multipliers are right. Everything
    is measured in the generation's own spreads, so that no unit matters and the penalty tightens as the search narrows.
    """

    multipliers: Floats

    def weigh(self, results: Outcomes) -> tuple[Floats, "Lagrangian"]:
        """The merit of each of some successes, and the multipliers moved against the violations of the better half."""
        objective = np.clip(results.objectives[:, 0], -LARGEST, LARGEST)
        constraints, stiffness = np.clip(results.constraints, -LARGEST, LARGEST), TUNING.stiffness
        unit, spreads = _spread(objective[:, None])[0], _spread(constraints)
        prices = self.multipliers * spreads / unit
        offsets = constraints / spreads
        offsets = np.where(results.equalities, offsets, np.maximum(offsets, -prices / stiffness))
        merits = objective + unit * (offsets * (prices + stiffness / 2 * offsets)).sum(axis=1)
        drift = np.clip(offsets[merits.argsort()[: (len(merits) + 1) // 2]].mean(axis=0), -1.0, 1.0)
        multipliers = self.multipliers + TUNING.multiplier_rate * stiffness * drift * unit / spreads
        return np.clip(merits, -INFEASIBLE, INFEASIBLE), Lagrangian(np.clip(multipliers, -LARGEST, LARGEST))


def _spread(columns: Floats) -> Floats:
    """The mean distance from the median. For a constant column, its size will do."""
    spreads = np.abs(columns - np.median(columns, axis=0)).mean(axis=0)
    constant = np.where(columns[0] != 0, np.abs(columns[0]), 1.0)
    least: Floats = 1e-15 * np.abs(columns).max(axis=0) + 1 / LARGEST
    return np.maximum(np.where(spreads > 0, spreads, constant), least)


def generations_to_converge(dimension: int) -> int:
    return TUNING.least_generations + TUNING.generations_per_variable * dimension


def widest_step(size: int, turn: Context) -> float:
    """The ceiling on the step size. It falls geometrically over the allowance, but no faster than a run converges."""
    span = max(turn.budget, size * generations_to_converge(turn.box.dimension))
    overdue = (turn.spent - TUNING.free_share * turn.budget) / ((1 - TUNING.free_share) * span)
    return float(TUNING.last_step * TUNING.narrowing ** (1 - min(1.0, overdue)))


def absorb_noisy(descent: Descent, scores: Floats, widest: float, box: Box) -> Descent:
    """Like `Descent.absorb` and then `narrowed`, but a run whose scores are lost in the noise widens instead.

    Left alone, it would narrow until its ranking is all luck, and then drift. So each generation tries its mean twice,
    which measures the noise and also leaves results at the point most likely to be the best.
    """
    points, noise, worked = descent.points, descent.noise or 0.0, scores < np.inf
    twins = np.flatnonzero((points[1:] == points[:-1]).all(axis=1) & worked[1:] & worked[:-1])
    if len(twins):
        noise += (1 - TUNING.noise_memory) * (float(np.abs(scores[twins + 1] - scores[twins]).mean()) - noise)
    samples = np.flatnonzero(descent.normals.any(axis=1))
    if len(samples) < 4 or not worked[samples].any():
        samples = np.arange(len(scores))
    following = replace(descent, points=points[samples], normals=descent.normals[samples], noise=noise)
    following = following.absorb(scores[samples], box)
    differences = np.abs(np.diff(scores[worked]))
    if len(differences) and differences.mean() < TUNING.signal_to_noise * noise:
        return following.resized(TUNING.noisy_widening * descent.step_size(box), box)
    return following.narrowed(max(widest, TUNING.noisy_narrowing * descent.step_size(box)), box)


def beats_all(check: Outcomes, others: Outcomes) -> bool:
    """In value as well as in score, since a good guess often just breaks a constraint."""
    others = others.take(~others.failed)
    ahead = (check.scores[0] < others.scores) & (check.objectives[0, 0] < others.objectives[:, 0])
    return bool(ahead.all() and not check.failed[0])


@dataclass(frozen=True, slots=True)
class Cma(Search):
    """A trial's note is the normal vector behind its point."""

    descent: Descent
    hasty: bool = False
    """Whether it gives up early: on a plateau, soon after it falls behind, or when it heads for the best point."""
    lagrangian: Lagrangian | None = None
    cold_start: Descent | None = None
    """A run that replaces this one if its centre, which the first generation tries, beats all the other samples."""

    @classmethod
    def start(
        cls, gaussian: Gaussian, size: int, among: Floats | None, context: Context, *, model: bool, hasty: bool
    ) -> "Cma":
        """`among` are points that are known to work. A study's first run evaluates its most promising point."""
        descent = Descent.begin(gaussian, size, mirrored=True, model=model)
        if context.problem.noisy:
            descent = replace(descent, size=size + 2, noise=0.0)
        if among is not None:
            descent = descent.near(among, context.box)
        return cls(descent if context.spent else descent.including(context.warm_start), hasty)

    @property
    def generation(self) -> int:
        return self.descent.size

    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple["Cma", Trials]:
        context = view.study._replace(spent=view.study.spent + len(pending)) if pending else view.study
        descent = self.descent.propose(context, rng, local=self.hasty)
        if self.cold_start is not None and not len(self.descent.normals):
            descent.normals[1], descent.points[1] = 0.0, self.cold_start.centre(context.box)
        return Cma(descent, self.hasty, self.lagrangian, self.cold_start), Trials(descent.points, descent.normals)

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> "Cma":
        box, (merits, lagrangian) = view.study.box, self._merits(results)
        if (cold := self.cold_start) is not None and (check := (trials.points == cold.centre(box)).all(axis=1)).any():
            if beats_all(results.take(check), results.take(~check)):
                return Cma(cold, self.hasty)
            cold = None
        descent = replace(self.descent, points=trials.points, normals=trials.notes)
        widest = widest_step(descent.size, view.turn)
        if descent.noise is None:
            descent = descent.absorb(merits, box).narrowed(widest, box)
        else:
            descent = absorb_noisy(descent, merits, widest, box)
        if len(descent.records) == 1 and merits.min() == merits.max() and not descent.anchored:
            descent = descent.anew(box.sample(1, rng)[0], box)  # it began on a plateau, or where nothing works
        return Cma(descent, self.hasty, lagrangian, cold)

    def _merits(self, results: Outcomes) -> tuple[Floats, Lagrangian | None]:
        """What a generation is ranked by: under constraints the Lagrangian, for the results that have their values."""
        count, lagrangian = len(results.equalities), self.lagrangian
        if not count or len(valued := np.flatnonzero(~np.isnan(results.constraints).any(axis=1))) < 2:
            return results.scores, lagrangian
        if lagrangian is None or len(lagrangian.multipliers) != count:
            lagrangian = Lagrangian(np.zeros(count))
        merits = results.scores.copy()
        merits[valued], lagrangian = lagrangian.weigh(results.take(valued))
        return merits, lagrangian

    def finished(self, view: View) -> bool:
        descent, box = self.descent, view.study.box
        if not len(descent.records):
            return self.hasty
        if descent.exhausted(box) or descent.trails(view.record, hasty=self.hasty):
            return True
        return self.hasty and descent.retraces(view.best, box)

    def hear(self, results: Outcomes, view: View, rng: Generator) -> "Cma":
        """A result that beats an earlier best becomes the centre."""
        if not view.improved or view.record == np.inf:
            return self
        return replace(self, descent=self.descent.moved(view.best.x[0], view.study.box))

    def carried_over(self, trials: Trials, before: "Cma") -> tuple[Trials, Bools]:
        """A late result counts as the sample that the present distribution would have had to draw, if it could have."""
        normals = self.descent.gaussian.normals_of(before.descent.gaussian.place(trials.notes))
        near = np.linalg.norm(normals, axis=1) < sqrt(normals.shape[1]) + TUNING.farthest_late_sample
        return Trials(trials.points, normals), near

    def leader(self, view: View) -> Floats:
        return self.descent.centre(view.study.box)

    def report(self, view: View) -> Report:
        return self.descent.report(view.study.box)
