"""How well a least-squares fit knows its parameters, from results that happen to lie around it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from askt.algorithms.models.residuals import Roughness, condensed, likeliest
from askt.algorithms.models.threads import one_thread
from askt.arrays import Bools, Floats

_REACHES = (0.03, 0.15, 1.0, 5.0)
_GRAINS = (0.0, *np.geomspace(1e-6, 0.5, 13).tolist())
_NOISE_PRICE = 0.2
_RESOLVED = 3.0
"""The residuals are known to change along a direction if their slope there is this many times its own error."""
_ROUNDING = 1e-9
"""As a share of the slopes of a direction's parameters: what is as good as none."""
_SHARP = 1e-5
"""Likewise: what is too small to matter."""
_NO_USE = 0.5
"""A standard error that says nothing, as a share of the box."""
_DOMINANT, _INVOLVED = 25.0, 1e-3
"""A parameter is not determined if unresolved directions multiply its variance by this, and involve it this much."""


class Slopes(NamedTuple):
    """Of the residuals, by shares of the box."""

    jacobian: Floats
    """A row per residual."""
    residuals: Floats
    """At the centre, smoothed if the results are noisy."""
    spread: Floats
    """The length of `direction @ spread` is the likely error of `jacobian @ direction`."""


class Covariance(NamedTuple):
    matrix: Floats
    undetermined: Bools
    """The parameters that can change with no change in the residuals that shows. Their doubt is 0 or infinite."""
    doubts: Floats
    """For each parameter, the likely relative error of the slopes that its standard error comes from."""
    noise: Floats
    """For each curve, the standard deviation that its residuals show. NaN if they are too few."""
    remaining: float
    """What a further step would gain, in units of the noise's variance."""


@one_thread()
def slopes(offsets: Floats, residuals: Floats, *, noisy: bool) -> Slopes:
    """From a row of residuals for each offset. The first is the centre's, and there are more than a plane takes."""
    radius = float(np.median(np.linalg.norm(offsets[1:], axis=1))) or 1.0
    changes = residuals - residuals[0]
    compact = condensed(changes)
    guesses = [Roughness(*each) for each in product(_REACHES, _GRAINS)]
    chosen = likeliest(offsets / radius, compact, radius, guesses, compact.shape[1], _NOISE_PRICE * (not noisy))[0]
    series = chosen.design.fit(changes)
    size = np.sqrt(series.squares.sum() / series.spare)
    return Slopes(series.slopes.T / radius, residuals[0] + series.constant, size * series.design.slope_spread / radius)


@one_thread()
@np.errstate(all="ignore")
def covariance(found: Slopes, directions: Floats, curves: list[int], has_sigma: list[bool]) -> Covariance:
    """Of the parameters, by the usual linearization.

    Args:
        found: The slopes along the `directions` in which the parameters may move, which are the columns of that.
        curves: How many residuals each has. One without a sigma gets the noise that its own residuals show.
    """
    jacobian, count = found.jacobian, directions.shape[1]
    lengths = np.linalg.norm(jacobian, axis=0)
    # Columns are brought to one length, but one that is mostly error stays short, lest it pass for a mix of others.
    sizes = np.maximum(
        np.maximum(lengths, np.linalg.norm(found.spread, axis=1) / _SHARP), _SHARP * lengths.max() + 1e-150
    )
    padding = np.zeros((max(0, count - len(jacobian)), count))
    left, values, right = np.linalg.svd(np.vstack((jacobian / sizes, padding)), full_matrices=False)
    left, axes = left[: len(jacobian)], right / sizes
    blur = np.maximum(np.linalg.norm(axes @ found.spread, axis=1), _ROUNDING)
    resolved = values > _RESOLVED * blur
    reaches = directions @ axes.T / np.maximum(values, blur)
    undetermined = (reaches**2).sum(axis=1) > _DOMINANT * (reaches[:, resolved] ** 2).sum(axis=1)
    undetermined &= np.linalg.norm(directions @ axes[~resolved].T, axis=1) > _INVOLVED * (
        np.abs(directions) @ (1 / sizes)
    )

    starts, left, reaches = np.cumsum([0, *curves[:-1]]), left[:, resolved], reaches[:, resolved]
    freedom = np.add.reduceat(1 - (left * left).sum(axis=1), starts)
    noise = np.sqrt(np.add.reduceat(found.residuals**2, starts) / np.where(freedom > 0.5, freedom, np.nan))
    deviations = np.repeat(np.where(has_sigma, 1.0, noise), curves)
    influence = (deviations[:, None] * left) @ reaches.T
    # Each parameter's error comes from the slope along the direction in which the others make up for it best.
    along = (reaches / values[resolved]) @ axes[resolved]
    doubts = np.linalg.norm(along @ found.spread, axis=1) / np.linalg.norm(reaches, axis=1)
    # A slope that is lost in its own error may be 0. That is sure enough if even the largest would say next to nothing.
    least_errors = (
        np.linalg.norm(directions @ axes.T / (values + blur), axis=1) * np.nan_to_num(deviations, nan=1).min()
    )
    is_sure = (least_errors > _NO_USE) | (np.linalg.norm(found.spread) < _SHARP * lengths.max())
    doubts = np.where(undetermined, np.where(is_sure, 0.0, np.inf), doubts)
    gains = (found.residuals @ left) ** 2 / ((deviations[:, None] * left) ** 2).sum(axis=0)
    return Covariance(
        influence.T @ influence, undetermined, np.nan_to_num(doubts, posinf=np.inf), noise, float(gains.sum())
    )
