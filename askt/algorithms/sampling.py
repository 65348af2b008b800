"""First points: spread over the start box, and inside the known constraints.

Any other design gets there the same way, by passing its points through `context.problem.inside`.
"""

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context
from askt.arrays import Floats

SURVEY = 64
"""How many points are drawn to find the middle and the extent of what the known constraints allow."""


def latin_hypercube(count: int, context: Context, rng: Generator) -> Floats:
    """Points of which one lies in each of `count` slices of every variable that no known constraint names."""
    box = context.box
    slices = rng.permuted(np.tile(np.arange(count), (box.dimension, 1)), axis=1).T
    shares = (slices + rng.random(slices.shape)) / count
    return context.problem.inside(box.clip(box.start_lower + shares * (box.start_upper - box.start_lower)), rng)


def middle_and_extent(context: Context, rng: Generator) -> tuple[Floats, Floats]:
    """A point in the middle of what is allowed, and each variable's spread there as a share of that in the start box.

    The point is the middle of the start box, unless that breaks a known constraint or lies on its boundary.
    """
    box, problem = context.box, context.problem
    middle, extent = box.start_lower / 2 + box.start_upper / 2, np.ones(box.dimension)
    if problem.known is None:
        return middle, extent
    drawn = box.sample(SURVEY, rng)
    allowed = problem.inside(drawn, rng)
    changed = (allowed != drawn).any(axis=0) & (box.start_lower < box.start_upper)
    extent[changed] = np.minimum(1, allowed[:, changed].std(axis=0) / drawn[:, changed].std(axis=0))
    if not (problem.known(middle[None]) < 0).all():
        middle[changed] = allowed[:, changed].mean(axis=0)
    return problem.inside(middle[None], rng)[0], extent
