"""One run of CMA-ES, from its first distribution until it has nothing more to find."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from askt.algorithms import labels
from askt.algorithms.box import Box
from askt.algorithms.cma import quadratic
from askt.algorithms.cma.folding import fold, reach, unfold
from askt.algorithms.cma.gaussian import Gaussian, adapt, draw_mirrored
from askt.algorithms.cma.rates import rates_for
from askt.algorithms.contract import Context, Report
from askt.algorithms.population import Population
from askt.arrays import Floats, Ints

WIDEST = 1 / 3
"""The largest deviation, as a share of the box. Wider samples would be folded back at random."""
FINEST = 1e-13
"""A run has converged when every deviation is below this share of the start box."""
LEAST_DISCRETE_DEVIATION = 0.2
"""The floor on an integer's deviation, so that it keeps trying its neighbours."""
FLAT = 1e-13
"""Scores that differ by less than this share of their size count as equal."""
GREATEST_AXIS_RATIO = 1e7
LOCAL_STEP = 1e-3
"""The step size at which a run is taken to have chosen its valley."""
RETREAT, ADVANCE = 0.5, 1.3
"""What a run's deviations are multiplied by when all its samples are equally bad, or equally good."""
LONGEST_PAUSE = 4
"""The longest pause between useless fits, in multiples of the samples that one needs."""


@dataclass(frozen=True, slots=True)
class Modelling:
    """The samples for the next quadratic model. Fits are costly, so they grow rarer while they are of no use."""

    samples: Population
    wait: float
    """Results to come before the next fit."""
    pause: float = 0.25
    fallback: Gaussian | None = None
    """For one generation, what a model replaced: its minimum may lie where nothing can be evaluated."""


@dataclass(frozen=True, slots=True)
class Descent:
    gaussian: Gaussian
    size: int
    mirrored: bool
    modelling: Modelling | None
    records: Floats
    """The best score of each recent generation."""
    normals: Floats
    points: Floats
    """Before the first generation, any points that it must include."""
    chances: Floats | None = None
    """Of each label of each unordered choice. They are drawn apart from the Gaussian, to which they are idle."""
    anchored: bool = False
    """Whether the run began at a point that is known, or guessed, to work."""
    noise: float | None = None
    """How much two results at one point differ, in a run that measures this."""

    @classmethod
    def begin(cls, gaussian: Gaussian, size: int, *, mirrored: bool, model: bool) -> "Descent":
        dimension = len(gaussian.mean)
        nobody = Population.empty(dimension)
        modelled = model and gaussian.correlations is not None
        modelling = Modelling(nobody, quadratic.samples_needed(dimension)) if modelled else None
        return cls(gaussian, size, mirrored, modelling, nobody.scores, nobody.x, nobody.x)

    def including(self, warm_start: Floats | None) -> "Descent":
        """Have the first generation include the point that a warm start centred it on."""
        return self if warm_start is None else replace(self, points=warm_start[:1].copy(), anchored=True)

    def near(self, points: Floats, box: Box) -> "Descent":
        """Tell a run that begins among these working points so, and have it favour their labels."""
        return replace(self, anchored=True, chances=labels.favouring(points, box) if box.unordered else None)

    @property
    def patience(self) -> int:
        """How many generations it takes to tell that nothing changes."""
        return 10 + 30 * len(self.gaussian.mean) // self.size

    @property
    def pace(self) -> float:
        """The recent gain per evaluation."""
        recent = self.records[-10:][self.records[-10:] < np.inf]
        return float(recent[0] - recent.min()) / (len(recent) * self.size) if len(recent) else 0.0

    def propose(self, context: Context, rng: Generator, *, local: bool = False) -> "Descent":
        """Draw the next `points`. The budget's last generation tries the mean, which tends to beat its samples.

        The first generation lies inside the known constraints, unless the run is `local` or begins at a given point.
        """
        box, shape = context.box, (self.size, context.box.dimension)
        normals = draw_mirrored(*shape, rng) if self.mirrored else rng.standard_normal(shape)
        if context.budget - context.spent <= self.size:
            normals[0] = 0.0
        points = box.clip(fold(self.gaussian.place(normals), box))
        if box.unordered:
            points = labels.drawn(points, self.chances, box, rng)
        if context.problem.known is not None and not (local or self.anchored or len(self.records)):
            points, normals = self._inside(points, normals, context, rng)
        if self.noise is not None:
            normals[:2], points[:2] = 0.0, self.centre(box)
        if len(self.points) > len(self.normals):
            normals[0], points[0] = 0.0, self.points[0]
        return replace(self, normals=normals, points=points)

    def _inside(self, drawn: Floats, normals: Floats, context: Context, rng: Generator) -> tuple[Floats, Floats]:
        """A point that replaces a sample gets the normal vector that leads toward it, no longer than the sample's."""
        points = context.problem.inside(drawn, rng)
        toward = self.gaussian.normals_of(unfold(points, context.box))
        lengths, usual = (np.linalg.norm(each, axis=1, keepdims=True) for each in (toward, normals))
        toward *= np.divide(usual, lengths, out=np.ones_like(usual), where=lengths > usual)
        return points, np.where((points != drawn).any(axis=1, keepdims=True), toward, normals)

    def absorb(self, scores: Floats, box: Box) -> "Descent":
        """Learn from the scores of `points`. Failures are not ranked, nor is a plateau that most points are on."""
        worst, records = scores.max(), np.append(self.records[1 - 6 * self.patience :], scores.min())
        plateau = 2 * np.count_nonzero(scores == worst) > len(scores)
        ranking = scores.argsort(kind="stable")[: np.count_nonzero(scores < (worst if plateau else np.inf))]
        if len(ranking) < 2 and not self.normals[ranking].any():
            return replace(self, records=records)._without_direction(scores, box)
        rates, modelling, chances = rates_for(box.dimension, len(scores), self.mirrored), self.modelling, self.chances
        gaussian = adapt(self.gaussian, self.normals.take(ranking, axis=0), rates)
        if modelling is not None:
            gaussian, modelling = _model(gaussian, modelling, self._samples(scores, ranking, box), box)
        if box.unordered:
            chances = labels.learnt(chances, self.points.take(ranking, axis=0), rates.weights, box)
        return replace(self, gaussian=_confined(gaussian, box), modelling=modelling, records=records, chances=chances)

    def _without_direction(self, scores: Floats, box: Box) -> "Descent":
        """Every sample failed, or they tie. Narrow if the run has known better, and widen on its best plateau."""
        worst, modelling = scores.max(), self.modelling
        if worst == np.inf and modelling is not None and modelling.fallback is not None:
            pausing = Modelling(modelling.samples, LONGEST_PAUSE * modelling.wait)
            return replace(self, gaussian=_confined(modelling.fallback, box), modelling=pausing)
        anchored = self.anchored and not (scores[~self.normals.any(axis=1)] == np.inf).any()
        lost = worst > self.records.min() or (anchored and worst == np.inf)
        gaussian = self.gaussian.scaled(RETREAT if lost else ADVANCE if worst < np.inf else 1.0)
        return replace(self, gaussian=_confined(gaussian, box), anchored=anchored)

    def _samples(self, scores: Floats, ranking: Ints, box: Box) -> Population:
        """What a quadratic may be fitted to: the results with the likeliest labels, as the Gaussian drew them."""
        if not box.unordered:
            return Population(self.points, scores).take(ranking)
        usual = labels.are_likeliest(self.points, self.chances, box)
        return Population(fold(self.gaussian.place(self.normals), box), scores).take(ranking[usual[ranking]])

    def centre(self, box: Box) -> Floats:
        """The likeliest sample."""
        point: Floats = box.clip(fold(self.gaussian.mean[None], box))[0]
        if self.chances is not None:
            point[list(box.unordered)] = self.chances.argmax(axis=1)
        return point

    def anew(self, centre: Floats, box: Box) -> "Descent":
        return replace(self, gaussian=replace(self.gaussian, mean=unfold(centre, box)), records=self.records[:0])

    def moved(self, point: Floats, box: Box) -> "Descent":
        """Centre the run on a better point from elsewhere. The farther away that is, the more the run widens."""
        distance = float(np.sqrt(np.mean(((point - self.centre(box)) / reach(box)) ** 2)))
        return self.resized(max(distance / 10, self.step_size(box)), box).anew(point, box).near(point[None], box)

    def exhausted(self, box: Box) -> bool:
        """Whether the run has converged, sits on a plateau, or wanders without gain."""
        gaussian, records, patience = self.gaussian, self.records, self.patience
        resolved = gaussian.deviations <= FINEST * reach(box) + 2 * np.spacing(np.abs(gaussian.mean))
        if (resolved | box.discrete).all() and not box.discrete.all():
            return True
        if gaussian.correlations is not None and gaussian.correlations.axis_ratio > GREATEST_AXIS_RATIO:
            return True
        if len(records) < patience:
            return False
        least, most = float(records[-patience:].min()), float(records[-patience:].max())
        if least == most or most - least <= FLAT * abs(least):
            return True
        if len(records) < 6 * patience or self.noise:
            return False
        span = 2 * patience
        return bool(np.sort(records[-span:])[patience] >= np.sort(records[:span])[patience])

    def trails(self, score: float, *, hasty: bool = False) -> bool:
        """Whether the run is settling far above a score that is already known."""
        generations, margin = (max(5, self.patience // 5), 2) if hasty else (self.patience, 10)
        recent = self.records[-generations:]
        least, most = float(recent.min()), float(recent.max())
        return len(recent) == generations and least - score > margin * (most - least)

    def retraces(self, known: Population, box: Box) -> bool:
        """Whether the run is closing in on a better point that is already known."""
        if not known or self.records.min() <= known.scores[0] or self.step_size(box) > LOCAL_STEP:
            return False
        return bool((np.abs(self.points[0] - known.x[0]) < 5 * self.gaussian.deviations).all())

    def step_size(self, box: Box) -> float:
        """The geometric mean of the deviations, as shares of the box. Discrete ones count only if all are."""
        shares = (self.gaussian.deviations / box.width)[box.discrete.all() | ~box.discrete]
        return float(np.exp(np.log(shares).sum() / len(shares)))

    def narrowed(self, step_size: float, box: Box) -> "Descent":
        """Shrink the distribution to a step size, if it is wider. Without repair, it may have far to go."""
        return self.resized(step_size, box) if box.repair and step_size < self.step_size(box) else self

    def resized(self, step_size: float, box: Box) -> "Descent":
        return replace(self, gaussian=_confined(self.gaussian.scaled(step_size / self.step_size(box)), box))

    def report(self, box: Box) -> Report:
        shape = self.gaussian.correlations
        inner_life: Report = {"population": self.size, "step_size": self.step_size(box)}
        return inner_life if shape is None else inner_life | {"axis_ratio": shape.axis_ratio}


def round_gaussian(centre: Floats, step: float | Floats, box: Box, *, diagonal: bool) -> Gaussian:
    """A first distribution, whose deviations are the share `step` of the start box."""
    covariance = None if diagonal else np.eye(box.dimension)
    return _confined(Gaussian.around(unfold(centre, box), step * reach(box), covariance), box)


def fitted_gaussian(points: Floats, box: Box, *, diagonal: bool) -> Gaussian:
    """A distribution around the first point, shaped as the others lie about it, with some spread on every axis."""
    units = reach(box)
    offsets = (points - points[0]) / units
    variances = (offsets * offsets).mean(axis=0)
    padding, mean = variances.mean() / 100 + (1000 * FINEST) ** 2, unfold(points[0], box)
    if diagonal:
        return _confined(Gaussian.around(mean, units * np.sqrt(variances + padding), None), box)
    covariance = offsets.T @ offsets / len(points) + padding * np.eye(box.dimension)
    return _confined(Gaussian.around(mean, units, covariance), box)


def _confined(gaussian: Gaussian, box: Box) -> Gaussian:
    least = np.where(box.discrete, LEAST_DISCRETE_DEVIATION, FINEST / 1000 * reach(box))
    deviations = np.minimum(np.maximum(gaussian.deviations, least), WIDEST * (box.ceiling - box.floor))
    return replace(gaussian, deviations=deviations)


def _model(gaussian: Gaussian, modelling: Modelling, results: Population, box: Box) -> tuple[Gaussian, Modelling]:
    needed, wait = quadratic.samples_needed(box.dimension), modelling.wait - len(results)
    if wait >= needed:
        return gaussian, Modelling(Population.empty(box.dimension), wait, modelling.pause)
    samples = modelling.samples.joined(results)
    if len(samples) > (kept := max(needed, len(results))):
        samples = Population(samples.x[-kept:], samples.scores[-kept:])
    if wait > 0:
        return gaussian, Modelling(samples, wait, modelling.pause)
    if (reshaped := quadratic.reshape(gaussian, samples, box)) is not None:
        return reshaped, Modelling(Population.empty(box.dimension), needed, fallback=gaussian)
    return gaussian, Modelling(samples, modelling.pause * needed, min(LONGEST_PAUSE, 1.5 * modelling.pause))
