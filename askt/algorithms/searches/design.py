"""A search's first points, and how many it should draw."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.cma.cma_es import LARGEST_GENERATION
from askt.algorithms.contract import Context
from askt.algorithms.models.encoding import distances
from askt.algorithms.sampling import latin_hypercube, middle_and_extent
from askt.algorithms.searches.trust_region import first_radius, has_many_variables
from askt.arrays import Bools, Floats


class Tuning(NamedTuple):
    points_per_variable: int = 2
    noisy_points_per_variable: int = 3
    usual_parts: int = 10
    """A design shrinks toward one point a variable to stay within one of this many parts of the budget."""
    fewest_parts: int = 4
    """A design never takes more than one of this many parts of the budget."""
    ball_points_per_variable: float = 0.1
    """With many variables, nearly all of the box is far worse than its middle, so a few points near that will do."""
    least_gap: float = 0.01
    """A first point all but repeats a known one that is this near, in first radii."""
    least_population: int = 100
    population_per_variable: int = 50
    """With `least_population`, the size beyond which a population is of no use."""


TUNING = Tuning()


def design_size(context: Context) -> int:
    """A tight budget gets fewer points, unless there is noise or choices must be tried."""
    dimension, noisy = context.box.dimension, context.problem.noisy
    wanted = (TUNING.noisy_points_per_variable if noisy else TUNING.points_per_variable) * dimension
    if not (noisy or context.box.unordered):
        wanted = min(wanted, max(dimension, context.budget // TUNING.usual_parts))
    return max(3, min(wanted + 1, context.budget // TUNING.fewest_parts))


def first_design(context: Context, rng: Generator) -> Floats:
    """The middle of what is allowed, and a Latin hypercube or, with many variables, points around the middle."""
    box = context.box
    near_middle = has_many_variables(box) and not context.problem.noisy
    design = latin_hypercube(1 if near_middle else design_size(context), context, rng)
    design[0, box.ordered] = middle_and_extent(context, rng)[0][box.ordered]
    if near_middle:
        design = np.vstack((design, design_around(design[0], first_radius(box), 0, box, rng)))
    return context.problem.inside(design, rng)


def further_design(count: int, context: Context, rng: Generator) -> Floats:
    """Up to `count` more points of the first design's kind, for a study without noise."""
    box = context.box
    if not has_many_variables(box):
        return latin_hypercube(count, context, rng)
    middle = box.clip(middle_and_extent(context, rng)[0])
    return context.problem.inside(design_around(middle, first_radius(box), 0, box, rng)[:count], rng)


def apart_from(known: Floats, design: Floats, context: Context) -> Floats:
    """The design without the points that all but repeat known ones."""
    return design[~_repeats(known, design, context).any(axis=1)]


def merged_with(known: Floats, design: Floats, context: Context) -> Floats:
    """The design with known points in place of those that all but repeat them, so that one evaluation serves both."""
    repeats = _repeats(known, design, context)
    return np.where(repeats.any(axis=1, keepdims=True), known[repeats.argmax(axis=1)], design)


def _repeats(known: Floats, design: Floats, context: Context) -> Bools:
    """A row for each point of the design, and a column for each known one, whose digits may have been rounded."""
    gaps = distances(context.problem.snap(design) if len(design) else design, known, context.box)
    return gaps <= TUNING.least_gap * first_radius(context.box)


def design_around(point: Floats, distance: float, known: int, box: Box, rng: Generator) -> Floats:
    """Points along directions at right angles, less the `known` that stand in for some."""
    count = len(box.ordered)
    count = max(0, (round(TUNING.ball_points_per_variable * count) if has_many_variables(box) else count) - known)
    steps = np.zeros((count, box.dimension))
    steps[:, box.ordered] = np.linalg.qr(rng.standard_normal((len(box.ordered), count)))[0].T
    return mirrored_inside(point + distance * steps * box.width, box)


def mirrored_inside(points: Floats, box: Box) -> Floats:
    return box.clip(2 * box.clip(points) - points)


def affordable(size: float, box: Box) -> int:
    """Limit a population to what is of use and fits in memory."""
    useful = TUNING.population_per_variable * box.dimension + TUNING.least_population
    return max(4, int(min(size, useful, LARGEST_GENERATION / box.dimension)))
