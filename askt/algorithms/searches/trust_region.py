"""The trust region: an ellipsoid around a basin's best result, which grows with success and shrinks with failure."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from askt.algorithms.box import Box
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats


class Tuning(NamedTuple):
    """Radii are shares of the box."""

    first_radius: float = 0.2
    guess_radius: float = 0.03
    """The first radius around a guess that proves good. Times the square root of the dimension."""
    most_axes: int = 50
    """In more variables than this, a region is a ball."""
    first_ball_radius: float = 0.06
    """Times the square root of the dimension."""
    first_spread: float = 1.6
    """A ball's first spread, in radii."""
    spread_decay: float = 0.3
    """The logarithm of the spread falls by this much over D evaluations."""
    least_ball_radius: float = 0.1
    """In spreads."""
    least_radius: float = 1e-7
    largest_radius: float = 0.3
    """Times the square root of the dimension."""
    least_integer_reach: float = 0.4
    """A region that reaches less far than this in an integer holds no other value of it."""
    growth: float = 2.0
    """After a success, the radius in lengths of the step."""
    short_step: float = 0.02
    """A step of less than this many radii counts as short."""
    kept_share: float = 0.6
    kept_after_short_step: float = 0.2
    """With `kept_share`, the least share of the radius that a step's length leaves. A collapse would end in a crawl."""
    shrinking: float = 0.5
    """The factor on the radius after a step that gains nothing."""
    shrinking_pace: float = 1.5
    """In D variables, a step that worked but gained nothing has the effect of this many over the square root of D."""
    many_workers: int = 4
    """With this many workers the budget allows few steps one after another, so the radius must settle in fewer."""
    shrinking_with_many_workers: float = 0.4
    ball_shrinking: float = 0.7
    """A ball's step follows a whole generation of probes, so its shrinking need not wait for the model."""
    shrinking_after_failed_probe: float = 0.8
    shrinking_without_step: float = 10.0
    """The divisor of the radius when the models' optimum is no new point."""
    first_margin: float = 0.01
    least_margin: float = 1e-6
    most_margin: float = 0.2
    margin_growth: float = 3.0
    """The factor on the margin after a step that only a constraint kept from being a success."""
    reshaping: float = 0.4
    """Share of the way to a model's shape that the region goes at each step."""
    least_curvature: float = 1e-3
    """In reshaping, as a share of the largest."""
    largest_log_stretch: float = 3.0
    longest_axis: float = 1e4
    """In shortest axes."""


TUNING = Tuning()


def has_many_variables(box: Box) -> bool:
    return len(box.ordered) > TUNING.most_axes


def first_radius(box: Box, *, guessed: bool = False) -> float:
    start_share, root = float(((box.start_upper - box.start_lower) / box.width).max()), len(box.ordered) ** 0.5
    if guessed:
        return float(start_share * TUNING.guess_radius * root)
    return start_share * (TUNING.first_ball_radius * root if has_many_variables(box) else TUNING.first_radius)


def radius_after_success(radius: float, length: float) -> float:
    """`length` is that of the step."""
    return max(TUNING.growth * length, _least_kept(radius, length))


def radius_after_failure(
    radius: float, length: float, dimension: int, workers: int, *, crashed: bool, ball: bool = False
) -> float:
    """With more variables a model needs more results to mend, so a region with axes waits longer for it."""
    if ball and not crashed:
        factor = TUNING.ball_shrinking
    elif workers >= TUNING.many_workers:
        factor = TUNING.shrinking_with_many_workers
    else:
        factor = TUNING.shrinking ** (1 if crashed else min(1, TUNING.shrinking_pace / dimension**0.5))
    return float(factor * max(min(radius, TUNING.growth * length), _least_kept(radius, length)))


def _least_kept(radius: float, length: float) -> float:
    return radius * (TUNING.kept_share if length > TUNING.short_step * radius else TUNING.kept_after_short_step)


@dataclass(frozen=True, slots=True)
class Region:
    centre: Outcomes
    """One result."""
    radius: float
    """As a share of the box."""
    axes: Floats
    """A row for each, over the ordered variables. They span a volume of 1. A ball has none."""
    margin: float = TUNING.first_margin
    """How far inside the modelled constraints a step aims, as a share of the radius."""
    miss: float = np.inf
    """The violation of the last step, if that step would otherwise have been a success."""

    spread: float = 0.0
    """In a ball, the least length of a probe. It falls slowly, so that the models see through ripples to a trend."""

    @classmethod
    def around(cls, centre: Outcomes, radius: float, box: Box) -> "Region":
        if has_many_variables(box):
            return cls(centre, radius, np.empty((0, 0)), spread=TUNING.first_spread * radius)
        return cls(centre, radius, np.eye(len(box.ordered)))

    @property
    def point(self) -> Floats:
        return np.asarray(self.centre.points[0])

    @property
    def is_ball(self) -> bool:
        return not self.axes.size

    @property
    def score(self) -> float:
        return float(self.centre.scores[0])

    def offsets(self, points: Floats, box: Box) -> Floats:
        """From the centre, along the axes."""
        shares = ((points - self.point) / box.width)[:, box.ordered]
        return np.asarray(shares if self.is_ball else shares @ np.linalg.inv(self.axes))

    def length(self, result: Outcomes, box: Box) -> float:
        return float(np.linalg.norm(self.offsets(result.points, box)))

    def used_up(self, box: Box) -> bool:
        """Whether it is too small to hold another point worth evaluating."""
        reaches = self.radius * (1.0 if self.is_ball else np.linalg.norm(self.axes, axis=0))
        least = np.where(box.discrete, TUNING.least_integer_reach / box.width, TUNING.least_radius)[box.ordered]
        return self.radius < TUNING.least_radius or bool((reaches < least).all())

    def moved(self, result: Outcomes, box: Box) -> "Region":
        """To a better result that was no step of its own. Other choices are new ground, and need some room."""
        radius = max(self.radius, min(TUNING.first_radius, self.length(result, box) / 2))
        if (result.points[0] != self.point)[list(box.unordered)].any():
            radius = max(radius, TUNING.first_radius / 4)
        return replace(self, centre=result, radius=radius, miss=np.inf)

    def after_step(self, result: Outcomes, box: Box, workers: int) -> "Region":
        """Judge the step to the models' optimum."""
        length = self.length(result, box)
        if result.scores[0] < self.score:
            radius = radius_after_success(self.radius, length)
            radius = min(radius, TUNING.largest_radius * box.dimension**0.5) if box.repair else radius
            return replace(
                self, centre=result, radius=radius, margin=max(self.margin / 2, TUNING.least_margin), miss=np.inf
            )
        violation, margin = float(result.violations.sum()), self.margin
        if violation > 0 and result.objectives[0, 0] < self.centre.objectives[0, 0]:
            margin = min(TUNING.margin_growth * margin, TUNING.most_margin)
            if violation < self.miss / 2:  # the models now know the boundary there, so the next step will correct it
                return replace(self, margin=margin, miss=violation)
        crashed = bool(result.failed[0])
        radius = radius_after_failure(self.radius, length, box.dimension, workers, crashed=crashed, ball=self.is_ball)
        return replace(self, radius=radius, margin=margin, miss=np.inf)

    def aged(self, evaluations: int, box: Box) -> "Region":
        """A ball's spread falls with the evaluations, and until then keeps the radius from collapsing."""
        spread = self.spread * float(np.exp(-TUNING.spread_decay * evaluations / box.dimension))
        return replace(self, spread=spread, radius=max(self.radius, TUNING.least_ball_radius * spread))

    def after_failed_probe(self) -> "Region":
        return replace(self, radius=TUNING.shrinking_after_failed_probe * self.radius)

    def without_step(self) -> "Region":
        """The models' optimum is the centre, or has been tried."""
        return replace(self, radius=self.radius / TUNING.shrinking_without_step)

    def reshaped(self, curvature: Floats) -> "Region":
        """Go part of the way to the axes along which a Hessian, given along the present ones, would be round."""
        curvatures, directions = np.linalg.eigh(curvature)
        sizes, most = np.abs(curvatures), TUNING.largest_log_stretch
        if not sizes.max() > 0:
            return self
        logarithms = np.log(np.maximum(sizes, TUNING.least_curvature * sizes.max()))
        stretches = np.exp(-TUNING.reshaping / 2 * np.clip(logarithms - logarithms.mean(), -most, most))
        _, lengths, turned = np.linalg.svd((directions * stretches).T @ self.axes)
        lengths = np.minimum(lengths, TUNING.longest_axis * lengths[-1])
        return replace(self, axes=turned * (lengths / np.exp(np.log(lengths).mean()))[:, None])
