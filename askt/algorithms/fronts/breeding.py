"""New points from good ones. No operator suits every problem, so there are several, with steps of many sizes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.differential.operators import binomial_crossover, draw_indices, draw_weighted
from askt.arrays import Floats, Ints

NEIGHBOURS = 8


class Family(NamedTuple):
    """For each child, the points that it can be built from."""

    parent: Floats
    neighbour: Floats
    """Near the parent in the objectives."""
    head: Floats
    tail: Floats
    """With `head`, two neighbours or any two breeders."""


def along_the_front(family: Family, box: Box, rng: Generator) -> Floats:
    """Step toward a neighbour or away from it."""
    return family.parent + rng.uniform(-1.0, 0.7, (len(family.parent), 1)) * (family.neighbour - family.parent)


def by_difference(family: Family, box: Box, rng: Generator) -> Floats:
    """Add a difference of two others, which follows valleys that run across the axes."""
    mutants = family.parent + rng.uniform(0.2, 0.9, (len(family.parent), 1)) * (family.head - family.tail)
    return binomial_crossover(family.parent, mutants, 0.95, rng)


def by_difference_in_few(family: Family, box: Box, rng: Generator) -> Floats:
    """The same in a coordinate or two. A whole difference leads from one local minimum to another."""
    scales = rng.choice([0.5, 1.0], (len(family.parent), 1))
    return _in_few(family.parent, family.parent + scales * (family.head - family.tail), rng)


def by_mixing(family: Family, box: Box, rng: Generator) -> Floats:
    """Take about half of the coordinates from another point, nearly as they are."""
    blur = rng.laplace(0.0, 0.05, family.parent.shape) * (family.head - family.parent)
    return binomial_crossover(family.parent, family.head + blur, 0.4, rng)


def by_jump_in_few(family: Family, box: Box, rng: Generator) -> Floats:
    return _in_few(family.parent, family.parent + _steps(family.parent, -2.0, box, rng), rng)


def by_jump(family: Family, box: Box, rng: Generator) -> Floats:
    return family.parent + _steps(family.parent, -3.0, box, rng) / 2


OPERATORS: tuple[Callable[[Family, Box, Generator], Floats], ...] = (
    along_the_front,
    by_difference,
    by_difference_in_few,
    by_mixing,
    by_jump_in_few,
    by_jump,
)
WEIGHTS = np.array([0.5, 1.0, 1.5, 1.0, 2.0, 0.6])
"""Steps in few coordinates get more than their recent gains would earn: they gain seldom, but leave local fronts."""


def neighbours_of(places: Floats) -> Ints:
    """For each row, the few nearest other rows, or itself if it is alone."""
    squares = (places**2).sum(axis=1)
    distances = squares - 2 * places @ places.T
    np.fill_diagonal(distances, np.inf)
    count = max(1, min(NEIGHBOURS, len(places) - 1))
    return np.asarray(distances.argpartition(count - 1, axis=1)[:, :count])


def breed(x: Floats, neighbours: Ints, parents: Ints, chances: Floats, box: Box, rng: Generator) -> tuple[Floats, Ints]:
    """A child for each of the `parents`, which are rows of `x`, and the number of the operator that made it."""
    count = len(parents)
    neighbour, head, tail = (neighbours[parents, draw_indices(neighbours.shape[1], count, rng)] for _ in range(3))
    head, tail = np.where(rng.random(count) < 0.5, (head, tail), rng.integers(len(x), size=(2, count)))
    operators, children = draw_weighted(chances, count, rng), x[parents]
    for number, operator in enumerate(OPERATORS):
        rows = np.flatnonzero(operators == number)
        children[rows] = operator(Family(*(x[each[rows]] for each in (parents, neighbour, head, tail))), box, rng)
    children = _settle_discrete(children, x[parents], x[head], box, rng)
    # Many fronts lie on a bound, and some just inside one.
    return np.where(rng.random((count, 1)) < 0.5, box.clip(children), box.pull_inside(children, x[parents])), operators


def _in_few(parents: Floats, mutants: Floats, rng: Generator) -> Floats:
    return binomial_crossover(parents, mutants, 0.5 / parents.shape[1], rng)


def _steps(parents: Floats, least_power: float, box: Box, rng: Generator) -> Floats:
    """Gaussian steps, with sizes spread evenly over the decades up to half of the box."""
    sizes = 10 ** rng.uniform(least_power, -0.3, (len(parents), 1)) * box.width
    return np.asarray(rng.normal(size=parents.shape) * np.where(box.discrete, np.maximum(sizes, 0.5), sizes))


def _settle_discrete(children: Floats, parents: Floats, mates: Floats, box: Box, rng: Generator) -> Floats:
    """Round at random, so that small steps are not all lost. A label that moved becomes the mate's, or any other."""
    if not box.discrete.any():
        return children
    rounded = np.where(box.discrete, np.floor(children + rng.random(children.shape)), children)
    if labels := list(box.unordered):
        shape = (len(children), len(labels))
        anything = np.round(rng.uniform(box.lower[labels], box.upper[labels], shape))
        other = np.where(rng.random(shape) < 0.5, mates[:, labels], anything)
        changes = (children[:, labels] != parents[:, labels]) & (rng.random(shape) < max(0.5 / len(labels), 0.2))
        rounded[:, labels] = np.where(changes, other, parents[:, labels])
    return rounded
