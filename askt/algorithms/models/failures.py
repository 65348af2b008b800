"""Where evaluations are likely to fail."""

import numpy as np

from askt.algorithms.box import Box
from askt.algorithms.models.encoding import distances
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Bools, Floats

SHARPNESS = 4
"""A result's vote falls with its distance to the power of this plus the dimension, so the nearest few decide."""


def chances_of_success(points: Floats, results: Outcomes, box: Box) -> Floats:
    """For each point, the share of its neighbours' votes that say that it will work."""
    gaps = distances(points, results.points, box) + 1e-12
    votes = (gaps.min(axis=1, keepdims=True) / gaps) ** (SHARPNESS + box.dimension)
    return np.asarray(votes @ ~results.failed / votes.sum(axis=1))


def nearest_failed(points: Floats, results: Outcomes, box: Box) -> Bools:
    """The vote at its sharpest, which lets a front come closest to where evaluations fail."""
    return np.asarray(results.failed[distances(points, results.points, box).argmin(axis=1)])
