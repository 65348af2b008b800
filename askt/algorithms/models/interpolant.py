"""Cubic radial basis functions on top of a quadratic, through every result.

With too few points to fix the quadratic, it prefers a round bowl, then one along the variables' axes, and then the
least cross terms. With enough of them it is exact on quadratics.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.spatial.distance import cdist

from askt.algorithms.models.interface import Prediction
from askt.algorithms.models.scales import Scaled
from askt.arrays import Floats

BOWL, SQUARES, CROSS = 1e6, 1e4, 1e3
"""The variances that are expected of the quadratic's terms, against the cubic's."""
SQUARES_ALONE = 10.0
"""That of the squares without cross terms. A larger one would make them stand in for those, and mislead."""
LEAST_SMOOTHING = 1e-11


class Interpolant(NamedTuple):
    """A `Differentiable` model of several outputs, each on its likeliest scale."""

    encode: Callable[[Floats], Floats]
    """Turns points into features."""
    values: Floats
    origin: Floats
    unit: float
    sites: Floats
    """The features of the results, from the origin and in that unit."""
    weights: Floats
    constant: Floats
    linear: Floats
    quadratic: Floats
    """A matrix for each output, or its diagonal if there are no cross terms."""

    @classmethod
    def fit(
        cls,
        encode: Callable[[Floats], Floats],
        points: Floats,
        scaled: Scaled,
        axes: Floats | None = None,
        smoothing: float = LEAST_SMOOTHING,
        cross_terms: bool = True,
    ) -> "Interpolant":
        """It is most precise near the first row. If the features are rotated, `features @ axes` undoes that."""
        features = encode(points)
        count, width = features.shape
        offsets = features - features[0]
        unit = float(np.sqrt((offsets**2).sum() / count)) or 1.0
        sites = offsets / unit
        axes = np.eye(width) if axes is None else axes
        axes = axes / np.maximum(
            np.sqrt(((sites @ axes) ** 2).mean(axis=0) * width), 1e-3 * np.linalg.norm(axes, axis=0)
        )
        radii = (sites**2).sum(axis=1)
        trend = np.column_stack((np.ones(count), sites, radii, (sites @ axes) ** 2))
        freedom = np.concatenate(
            (np.full(width + 1, 1e9), [BOWL], np.full(axes.shape[1], SQUARES if cross_terms else SQUARES_ALONE))
        )
        gaps = cdist(sites, sites)
        kernel = gaps * gaps * gaps + (CROSS * (sites @ sites.T) ** 2 if cross_terms else 0)
        kernel.flat[:: count + 1] += smoothing * (radii + 1e-8)
        system = np.block([[kernel, trend], [trend.T, np.diag(-1 / freedom)]])
        values = scaled.values - scaled.values[0]
        *_, solution, singular = dgesv(system, np.vstack((values, np.zeros((len(freedom), values.shape[1])))))
        if singular:
            solution = np.zeros_like(solution)
        columns = scaled.likeliest(np.abs((values * solution[:count]).sum(axis=0)))
        weights, (constant,), linear, (bowl,), squares = np.split(solution[:, columns], np.cumsum([count, 1, width, 1]))
        if cross_terms:
            quadratic = CROSS * (sites.T * weights.T[:, None]) @ sites + (axes * squares.T[:, None]) @ axes.T
            quadratic += bowl[:, None, None] * np.eye(width)
        else:
            quadratic = squares.T * axes.diagonal() ** 2 + bowl[:, None]
        constant = constant + scaled.values[0, columns]
        return cls(encode, scaled.values[:, columns], features[0], unit, sites, weights, constant, linear, quadratic)

    def predict(self, points: Floats) -> Prediction:
        at = (self.encode(points) - self.origin) / self.unit
        gaps = cdist(at, self.sites)
        curved = ((at @ self.quadratic) * at).sum(axis=2).T if self.quadratic.ndim == 3 else at**2 @ self.quadratic.T
        means = self.constant + at @ self.linear + curved + (gaps * gaps * gaps) @ self.weights
        return Prediction(means, np.zeros_like(means))

    def with_slopes(self, feature: Floats) -> tuple[Floats, Floats]:
        at = (feature - self.origin) / self.unit
        offsets = at - self.sites
        squares = np.einsum("ij,ij->i", offsets, offsets)
        pulls = self.weights.T * np.sqrt(squares)
        bent = self.quadratic @ at if self.quadratic.ndim == 3 else self.quadratic * at
        slopes = self.linear.T + bent
        return self.constant + slopes @ at + pulls @ squares, (slopes + bent + 3 * pulls @ offsets) / self.unit

    def curvature(self) -> Floats:
        radii = np.linalg.norm(self.sites, axis=1)
        weights = self.weights[:, 0]
        radial = (self.sites.T * (weights / np.maximum(radii, 1e-100))) @ self.sites
        return np.asarray(2 * self.quadratic[0] + 3 * (radial + weights @ radii * np.eye(len(radial))))
