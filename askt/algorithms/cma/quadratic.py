"""A shortcut for CMA-ES: fit a quadratic to recent results, and adopt as much of it as stands out from the misfit.

CMA-ES needs several generations for each tenfold narrowing of a valley, where one regression can measure the valley
outright. Along each axis whose curvature is significant, the mean moves to the model's minimum, and the distribution
narrows until the curvature is no longer significant. The other axes are left alone, so a bad fit changes nothing.

A bound that stops the descent also shifts the best values of the other variables, off the floor of the valley. So the
minimum is sought within the box, and the distribution is narrowed around that.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from askt.algorithms.box import Box
from askt.algorithms.cma.folding import MARGIN, fold, reach, slope, unfold
from askt.algorithms.cma.gaussian import Gaussian
from askt.algorithms.models import quadratic_program
from askt.algorithms.population import Population
from askt.arrays import Bools, Floats

FITTED_SHARE = 0.85
"""The worst results are left out: they are the farthest from any quadratic, and would outweigh the rest."""
SIGNIFICANCE = 2.0
"""A curvature must be this many times the largest that the misfit alone would produce."""
NARROWEST, WORTHWHILE = 1e-3, 0.7
"""The range of factors by which one fit may narrow the steepest axis."""
TRUSTED_DISTANCE = 3.0
"""How far the mean may move, in distances of a typical sample."""


class Quadratic(NamedTuple):
    """A model's derivatives at the origin."""

    gradient: Floats
    hessian: Floats
    noise: float
    """The spectral radius that the misfit gives the Hessian, by the semicircle law."""


def coefficient_count(dimension: int) -> int:
    return (dimension + 1) * (dimension + 2) // 2


def samples_needed(dimension: int) -> int:
    return 2 * coefficient_count(dimension) + 10


def fit(x: Floats, values: Floats) -> Quadratic:
    """Least squares, for more points than coefficients, of about unit variance."""
    count, dimension = x.shape
    rows, columns = np.triu_indices(dimension)
    terms = np.vstack((np.ones(count), x.T, x.T[rows] * x.T[columns]))
    products = terms @ terms.T
    products.flat[:: len(terms) + 1] += 1e-11 * products.trace() / len(terms)  # solvable even if points coincide
    coefficients = np.asarray(np.linalg.solve(products, terms @ values), dtype=np.float64)
    misfit, freedom = values - coefficients @ terms, count - len(terms)
    upper = np.zeros((dimension, dimension))
    upper[rows, columns] = coefficients[dimension + 1 :]
    return Quadratic(coefficients[1 : dimension + 1], upper + upper.T, 2 * sqrt(dimension * misfit @ misfit) / freedom)


def reshape(gaussian: Gaussian, samples: Population, box: Box) -> Gaussian | None:
    """The distribution that a model of the samples calls for, or None if it has nothing reliable to add."""
    samples = samples.best(int(FITTED_SHARE * len(samples)))
    values, centre = samples.scores - samples.scores[0], samples.x.mean(axis=0)
    units = gaussian.deviations * slope(centre, box)
    offsets = gaussian.decorrelate((samples.x - centre) / units)
    radius = sqrt(np.vdot(offsets, offsets) / offsets.size)
    if not values[-1] or not radius:
        return None
    model = fit(offsets / radius, values / values[-1])
    curvatures, axes = np.linalg.eigh(model.hessian)
    floor = max(SIGNIFICANCE * model.noise, -curvatures[0], NARROWEST**2 * max(curvatures[-1], NARROWEST))
    if floor >= WORTHWHILE**2 * curvatures[-1]:
        return None
    steep, curvatures = curvatures > floor, np.maximum(curvatures, floor)
    mean = fold(gaussian.mean[None], box)[0]
    slopes = (model.gradient + model.hessian @ gaussian.decorrelate((mean - centre) / units) / radius) @ axes
    slopes = slopes * (steep | (np.abs(slopes) > floor))
    directions = gaussian.correlate(axes.T)
    moves = radius * units * directions
    if (bounded := _minimum_in_box(slopes, curvatures, moves, mean, box)) is None:
        return None
    step, pressures = bounded
    step = step if pressures.any() else step * steep
    if step @ step > TRUSTED_DISTANCE**2 * box.dimension:
        return None
    narrowed = directions * np.sqrt(floor / curvatures)[:, None]
    covariance = narrowed.T @ narrowed
    if pressures.any():
        fold_curvatures = pressures * (radius * gaussian.deviations) ** 2 / (2 * MARGIN * reach(box))
        variances = floor / np.clip(fold_curvatures, floor, floor / NARROWEST**2)
        covariance = _held_on_bounds(narrowed, pressures > 0, variances)
    return Gaussian.around(unfold(box.clip(mean + step @ moves), box), gaussian.deviations, covariance)


def _minimum_in_box(
    slopes: Floats, curvatures: Floats, moves: Floats, mean: Floats, box: Box
) -> tuple[Floats, Floats] | None:
    """The step along each axis, whose unit is a row of `moves`, and how hard each variable then presses on a bound."""
    step = -slopes / curvatures
    if box.contains(mean + step @ moves):
        return step, np.zeros(box.dimension)
    room = np.concatenate((box.ceiling - mean, mean - box.floor))
    found = quadratic_program.minimum(slopes, curvatures, np.vstack((moves.T, -moves.T)), room)
    return None if found is None else (found.point, found.multipliers.reshape(2, -1).sum(axis=0))


def _held_on_bounds(root: Floats, held: Bools, variances: Floats) -> Floats:
    """The covariance root.T @ root once some variables are held still. Those then get `variances` of their own."""
    spanned, _ = np.linalg.qr(root[:, held])
    rest = root - spanned @ (spanned.T @ root)
    rest[:, held] = 0.0
    covariance: Floats = rest.T @ rest + np.diag(held * variances)
    return covariance
