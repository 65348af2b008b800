"""Unordered choices, whose coordinates are mere labels: 0, 1, ... Nothing here adds them or compares their sizes.

CMA-ES keeps a table of *chances*, with a row for each choice and a column for each label. Differential evolution hands
labels down from donors.
"""

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.arrays import Bools, Floats, Ints

STRAY_SHARE = 0.25
"""Share of samples that keep exploring choices after their chances converge."""
SLOWEST, FASTEST = 0.07, 0.3
"""The share of the way by which the chances move in a generation."""
FRESH_SHARE = 0.1
"""Share of a mutant's labels that are drawn at random and not handed down."""


def counts(box: Box) -> Ints:
    """How many labels each choice has."""
    return np.rint(box.width.take(box.unordered)).astype(np.int64)


def labels_of(points: Floats, box: Box) -> Ints:
    nearest = np.floor(points.take(box.unordered, axis=1) + 0.5).astype(np.int64)
    return np.clip(nearest, 0, counts(box) - 1)


def even_chances(box: Box) -> Floats:
    sizes = counts(box)[:, None]
    chances: Floats = (np.arange(sizes.max()) < sizes) / sizes
    return chances


def favouring(points: Floats, box: Box) -> Floats:
    """Chances for a run that begins among these points."""
    return _with_margin(_shares(points, np.ones(len(points)), box), 2 * STRAY_SHARE, box)


def drawn(points: Floats, chances: Floats | None, box: Box, rng: Generator) -> Floats:
    """The points with new labels."""
    bounds = (even_chances(box) if chances is None else chances).cumsum(axis=1)
    picks = (rng.random((len(points), len(bounds), 1)) > bounds).sum(axis=2)
    return _relabelled(points, np.minimum(picks, counts(box) - 1), box)


def learnt(chances: Floats | None, ranked: Floats, weights: Floats, box: Box) -> Floats:
    """Move the chances toward the labels of a generation's best points: the more labels, the more slowly."""
    chances, weights = even_chances(box) if chances is None else chances, weights[: len(ranked)]
    rate = min(max(len(weights) / (2 * int(counts(box).sum())), SLOWEST), FASTEST)
    return _with_margin(chances + rate * (_shares(ranked[: len(weights)], weights, box) - chances), STRAY_SHARE, box)


def are_likeliest(points: Floats, chances: Floats | None, box: Box) -> Bools:
    likeliest = -1 if chances is None else chances.argmax(axis=1)
    return np.asarray((labels_of(points, box) == likeliest).all(axis=1))


def inherited(mutants: Floats, donors: tuple[Floats, ...], box: Box, rng: Generator) -> Floats:
    """The mutants, with each label taken from one of their donors, or now and then at random."""
    shape = (len(mutants), len(box.unordered))
    handed_down = np.choose(rng.integers(len(donors), size=shape), [labels_of(each, box) for each in donors])
    fresh = rng.integers(counts(box), size=shape)
    return _relabelled(mutants, np.where(rng.random(shape) < FRESH_SHARE, fresh, handed_down), box)


def _relabelled(points: Floats, labels: Ints, box: Box) -> Floats:
    points = points.copy()
    points[:, list(box.unordered)] = labels
    return points


def _shares(points: Floats, weights: Floats, box: Box) -> Floats:
    """The weighted share of the points that has each label."""
    shares = np.zeros((len(box.unordered), counts(box).max()))
    np.add.at(shares, (np.arange(len(shares)), labels_of(points, box)), weights[:, None] / weights.sum())
    return shares


def _with_margin(chances: Floats, stray_share: float, box: Box) -> Floats:
    """Keep every label's chance high enough that about this share of the samples strays from the likeliest ones."""
    least = even_chances(box) * (stray_share / len(chances))
    excess = np.maximum(chances - least, 0.0)
    kept: Floats = least + excess * ((1 - least.sum(axis=1)) / excess.sum(axis=1))[:, None]
    return kept
