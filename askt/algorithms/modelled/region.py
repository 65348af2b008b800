"""The trust region: an ellipsoid around a basin's best result, which grows with success and shrinks with failure."""

from dataclasses import dataclass, replace

import numpy as np

from askt.algorithms.box import Box
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats

FIRST_RADIUS, LEAST_RADIUS = 0.2, 1e-7
RESHAPING = 0.4
"""How much of the way to a model's shape the region goes at each step."""
LONGEST_AXIS = 1e4
"""In shortest axes."""
LEAST_MARGIN, MOST_MARGIN = 1e-6, 0.2
MANY_WORKERS = 4
"""With this many, the budget allows few steps one after another, so the region must find its size in fewer."""


@dataclass(frozen=True, slots=True)
class Region:
    centre: Outcomes
    """One result."""
    radius: float
    """As a share of the box."""
    axes: Floats
    """A row for each, over the ordered variables. They span a volume of 1."""
    margin: float = 0.01
    """How far inside the modelled constraints a step aims, as a share of the radius."""
    miss: float = np.inf
    """The violation of the last step, if that step would otherwise have been a success."""

    @classmethod
    def around(cls, centre: Outcomes, radius: float, box: Box) -> "Region":
        return cls(centre, radius, np.eye(box.dimension - len(box.unordered)))

    @property
    def point(self) -> Floats:
        return np.asarray(self.centre.points[0])

    @property
    def score(self) -> float:
        return float(self.centre.scores[0])

    def offsets(self, points: Floats, box: Box) -> Floats:
        """From the centre, along the axes."""
        return np.asarray(((points - self.point) / box.width)[:, box.ordered] @ np.linalg.inv(self.axes))

    def length(self, result: Outcomes, box: Box) -> float:
        return float(np.linalg.norm(self.offsets(result.points, box)))

    def used_up(self, box: Box) -> bool:
        """Whether it is too small to hold another point worth evaluating."""
        reaches = self.radius * np.linalg.norm(self.axes, axis=0)
        least = np.where(box.discrete, 0.4 / box.width, LEAST_RADIUS)[box.ordered]
        return self.radius < LEAST_RADIUS or bool((reaches < least).all())

    def moved(self, result: Outcomes, box: Box) -> "Region":
        """To a better result that was no step of its own."""
        radius = max(self.radius, min(FIRST_RADIUS, self.length(result, box) / 2))
        if (result.points[0] != self.point)[list(box.unordered)].any():
            radius = max(radius, FIRST_RADIUS / 4)
        return replace(self, centre=result, radius=radius, miss=np.inf)

    def after_step(self, result: Outcomes, box: Box, workers: int) -> "Region":
        """Judge the step to the models' optimum."""
        length = self.length(result, box)
        least = self.radius * (0.6 if length > 0.02 * self.radius else 0.2)  # a quick collapse would end in a crawl
        if result.scores[0] < self.score:
            radius = max(2 * length, least)
            radius = min(radius, 0.3 * box.dimension**0.5) if box.repair else radius
            return Region(result, radius, self.axes, max(self.margin / 2, LEAST_MARGIN))
        violation, margin = float(result.violations.sum()), self.margin
        if violation > 0 and result.objectives[0, 0] < self.centre.objectives[0, 0]:
            margin = min(3 * margin, MOST_MARGIN)
            if violation < self.miss / 2:  # the models now know the boundary there, so the next step will correct it
                return replace(self, margin=margin, miss=violation)
        shrinking = 0.5 if result.failed[0] else 0.5 ** min(1, 1.5 / box.dimension**0.5)
        radius = (0.4 if workers >= MANY_WORKERS else shrinking) * max(min(self.radius, 2 * length), least)
        return Region(self.centre, radius, self.axes, margin)

    def reshaped(self, curvature: Floats) -> "Region":
        """Go part of the way to the axes along which a Hessian, given along the present ones, would be round."""
        curvatures, directions = np.linalg.eigh(curvature)
        sizes = np.abs(curvatures)
        if not sizes.max() > 0:
            return self
        logarithms = np.log(np.maximum(sizes, 1e-3 * sizes.max()))
        stretches = np.exp(-RESHAPING / 2 * np.clip(logarithms - logarithms.mean(), -3, 3))
        _, lengths, turned = np.linalg.svd((directions * stretches).T @ self.axes)
        lengths = np.minimum(lengths, LONGEST_AXIS * lengths[-1])
        return replace(self, axes=turned * (lengths / np.exp(np.log(lengths).mean()))[:, None])
