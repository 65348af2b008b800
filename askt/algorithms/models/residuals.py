"""A Taylor series of many outputs at once, fitted to scattered results around a centre.

The value and the slopes are free. The second and third derivatives are random, and what lies beyond them counts as
noise that grows with the distance, so a far result weighs little. With D + 1 results this is linear interpolation.
One factorization serves all outputs, and it also says how well the slopes are known.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from askt.arrays import Floats, Ints

FEWEST_SPARE = 2
"""Results beyond those that a plane takes, without which nothing can be told of the roughness."""
_SLOPE_PRIOR = 1e4
"""How much larger than a curvature a slope may be. It keeps a direction that no result has taken finite."""
_LEAST_NOISE, _JITTER = 1e-9, 1e-11
_AS_IF_PLANE = 1e-8
"""A curvature below this share of the slopes is mere rounding, and tells nothing of the roughness."""


class Roughness(NamedTuple):
    """Lengths are shares of the box."""

    reach: float = 0.5
    """The distance at which third derivatives matter as much as second ones."""
    grain: float = 0.0
    """The distance at which the curvature rises above the noise; 0 without noise."""


@dataclass(frozen=True, eq=False)
class Design:
    """What depends only on where the results lie. Offsets from the centre are in units of a radius."""

    offsets: Floats
    cubic: float
    whitening: Floats
    """Turns the results' departures from a plane into independent numbers of one variance."""
    plane: Floats
    """The whitened columns of the value and the slopes."""
    inverse: Floats
    """Of the triangular factor of those columns."""
    log_volume: float

    @classmethod
    def of(cls, offsets: Floats, radius: float, roughness: Roughness) -> "Design":
        from scipy.linalg.lapack import dtrtri  # slow to import, and most studies fit no model

        count, size = offsets.shape
        products, cubic = offsets @ offsets.T, (radius / roughness.reach) ** 2
        noise = max((roughness.grain / radius) ** 2, _LEAST_NOISE)
        covariance = products * products * (1 + cubic * products)
        covariance.flat[:: count + 1] += (cubic * products.diagonal() ** 2) ** 2 + noise**2
        scales = np.sqrt(covariance.diagonal())
        covariance = covariance / scales / scales[:, None]
        covariance.flat[:: count + 1] += _JITTER
        whitening = dtrtri(np.linalg.cholesky(covariance), lower=1)[0] / scales
        plane = whitening @ np.column_stack((np.ones(count), offsets))
        prior = np.eye(size + 1) * (radius / _SLOPE_PRIOR / max(1.0, noise))
        inverse = dtrtri(np.linalg.qr(np.vstack((plane, prior)), mode="r"))[0]
        log_volume = -np.log(whitening.diagonal()).sum() - np.log(np.abs(inverse.diagonal())).sum()
        return cls(offsets, cubic, whitening, plane, inverse, float(log_volume))

    @property
    def slope_spread(self) -> Floats:
        """Times its own transpose, the covariance of the slopes, in units of the curvature over one radius."""
        return self.inverse[1:]

    def fit(self, values: Floats) -> "Series":
        """To a row of outputs for each result, given as differences from those at or near the centre."""
        left, linear = self.whitening @ values, np.zeros((len(self.inverse), values.shape[1]))
        for _ in range(2):  # the second pass mends the rounding of the normal equations
            change = self.inverse @ (self.inverse.T @ (self.plane.T @ left))
            left, linear = left - self.plane @ change, linear + change
        return Series(self, linear[0], linear[1:], self.whitening.T @ left, (left * left).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Series:
    design: Design
    constant: Floats
    slopes: Floats
    """A row per variable, and a column per output."""
    weights: Floats
    squares: Floats
    """For each output: the sum of squares of its whitened departures from the plane."""

    @property
    def spare(self) -> int:
        """How many results it has beyond those that a plane takes."""
        return len(self.weights) - len(self.slopes) - 1

    def at(self, offsets: Floats) -> Floats:
        products = offsets @ self.design.offsets.T
        bends = products * products * (1 + self.design.cubic * products)
        return np.asarray(self.constant + offsets @ self.slopes + bends @ self.weights)

    def slopes_at(self, offset: Floats) -> Floats:
        known = self.design.offsets
        products = known @ offset
        return np.asarray(self.slopes + (known.T * (products * (2 + 3 * self.design.cubic * products))) @ self.weights)

    def curvature_at(self, offset: Floats, blend: Floats) -> Floats:
        """The Hessian of a weighted sum of the outputs."""
        known = self.design.offsets
        return np.asarray((known.T * ((2 + 6 * self.design.cubic * (known @ offset)) * (self.weights @ blend))) @ known)


def likeliest(
    offsets: Floats, values: Floats, radius: float, guesses: Iterable[Roughness], judged: int, noise_price: float
) -> tuple[Series, Roughness]:
    """Fit with the guess that best explains the first `judged` outputs.

    Noise is accepted only if it raises the log likelihood by `noise_price` for each spare result.
    """

    def cost(fitted: tuple[Series, Roughness]) -> float:
        series, roughness = fitted
        squares = series.squares[:judged].sum() + _AS_IF_PLANE**2 * (series.slopes[:, :judged] ** 2).sum() + 1e-300
        per_result = np.log(squares) / 2 + noise_price * (roughness.grain > 0)
        return float(max(series.spare, 0) * per_result + series.design.log_volume)

    return min(((Design.of(offsets, radius, each).fit(values), each) for each in guesses), key=cost)


def telling_rows(offsets: Floats, count: int, locality: float = np.inf) -> Ints:
    """Up to `count` results, the nearest first: those that best fix a slope in each direction, and the nearest others.

    Others are left out if they lie `locality` times farther off than all of those, and than 1. A series takes far
    results to grow without bound; where they do not, it would trust itself too much.
    """
    from scipy.linalg import qr

    squares = (offsets * offsets).sum(axis=1)
    order: Ints = squares.argsort(kind="stable")
    if len(order) <= offsets.shape[1]:
        return order
    spanning = qr(offsets.T / (squares + 1e-2), mode="r", pivoting=True, check_finite=False)[1][: offsets.shape[1]]
    is_chosen = np.zeros(len(order), np.bool_)
    is_chosen[spanning] = True
    is_near = squares <= locality**2 * max(1.0, squares[spanning].max())
    is_near[order[: len(spanning) + FEWEST_SPARE + 1]] = True
    is_chosen[order[(is_near & ~is_chosen)[order]][: count - len(spanning)]] = True
    return order[is_chosen[order]]


def condensed(vectors: Floats) -> Floats:
    """Rows with the same lengths and angles, and with no more columns than there are rows."""
    return vectors if vectors.shape[1] <= len(vectors) else np.asarray(np.linalg.qr(vectors.T, mode="r")).T
