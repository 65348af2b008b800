"""A bounded memory of the points that were tried, and untried ones to propose in place of repeats."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from askt.algorithms.box import Box
from askt.algorithms.contract import Context
from askt.arrays import Bools, Floats, Ints

BLOCK = 512
"""Keys are added to a list of at most this many, so that storage seldom has to write the long one."""
MOST_KEYS, MOST_KEYS_WITH_FLOATS = 2**16, 2**12
"""How many of the latest points it remembers at least. Among real numbers, an old point hardly ever comes up again."""
NEIGHBOURS, MOST_DRAWN = 8, 2**18
SHORT_REACHES, REACHES = (1e-12, 1e-6), (0.03, 0.1, 0.3, None)
"""How far a repeat is moved, in shares of the box, until it is new. None is anywhere."""


def _no_keys() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, slots=True)
class Tried:
    """Sorted 64-bit keys of points as they are evaluated, in three lists by age."""

    latest: Ints = field(default_factory=_no_keys)
    earlier: Ints = field(default_factory=_no_keys)
    oldest: Ints = field(default_factory=_no_keys)
    exhausted: bool = False
    """Whether no untried point could be found. Repeats are then let through."""
    grain: Floats | None = None
    """What each coordinate is rounded to before it is compared. None compares every bit."""

    @classmethod
    def coarse(cls, box: Box, resolution: float) -> "Tried":
        """For a search that learns from points as they are evaluated, and gains nothing from a near repeat.

        Points in one cell of about that share of the box are one, and a repeat is moved well away. Other searches take
        a result for that of the point that they drew, so theirs are moved as little as will do.
        """
        grain = np.ldexp(0.5, np.frexp(np.maximum(resolution * box.width, 1e-150))[1])
        return cls(grain=np.where(box.discrete, 1.0, grain))

    def including(self, snapped: Floats, box: Box) -> "Tried":
        return self._with(self._keys(snapped), box)

    def holds(self, snapped: Floats) -> Bools:
        return self._holds(self._keys(snapped))

    def without_repeats(self, points: Floats, context: Context, rng: Generator) -> tuple["Tried", Floats]:
        """Move each point that was tried, or comes twice, to an untried one nearby, and remember them all.

        In a noisy study a repeat tells something new, so the points stay as they are.
        """
        if self.exhausted or context.problem.noisy:
            return self, points
        snapped = context.problem.snap(points)
        keys = self._keys(snapped)
        repeated = self._holds(keys) | _later_copies(keys)
        tried = self._with(keys[~repeated], context.box)
        if not repeated.any():
            return tried, points
        points, waiting = points.copy(), np.flatnonzero(repeated & ~np.isnan(snapped[:, 0]))
        reaches = (*SHORT_REACHES, *REACHES) if self.grain is None else REACHES
        for reach in reaches if len(waiting) else ():
            if reach is None:
                offers = _everywhere(context.box, rng)
            else:
                offers = _neighbours(np.repeat(snapped[waiting], NEIGHBOURS, axis=0), reach, context.box, rng)
            offers = context.problem.snap(offers)
            keys = self._keys(offers)
            fresh = np.flatnonzero(~(tried._holds(keys) | _later_copies(keys) | np.isnan(offers[:, 0])))
            if reach is None:
                served = np.arange(min(len(fresh), len(waiting)))
                taken = fresh[served]
            else:
                served, firsts = np.unique(fresh // NEIGHBOURS, return_index=True)
                taken = fresh[firsts]
            points[waiting[served]] = offers[taken]
            tried, waiting = tried._with(keys[taken], context.box), np.delete(waiting, served)
            if not len(waiting):
                break
        return Tried(exhausted=True) if len(waiting) else tried, points

    def _keys(self, points: Floats) -> Ints:
        return _keys(points if self.grain is None else np.round(points / self.grain) * self.grain)

    def _holds(self, keys: Ints) -> Bools:
        found = np.zeros(len(keys), np.bool_)
        for known in (self.latest, self.earlier, self.oldest):
            if len(known):
                found |= known.take(known.searchsorted(keys), mode="clip") == keys
        return found

    def _with(self, keys: Ints, box: Box) -> "Tried":
        latest = np.sort(np.concatenate((self.latest, keys)))
        if len(latest) < BLOCK:
            return Tried(latest, self.earlier, self.oldest, self.exhausted, self.grain)
        earlier = np.sort(np.concatenate((self.earlier, latest)), kind="stable")
        if len(earlier) < (MOST_KEYS if box.discrete.any() else MOST_KEYS_WITH_FLOATS):
            return Tried(_no_keys(), earlier, self.oldest, self.exhausted, self.grain)
        return Tried(_no_keys(), _no_keys(), earlier, self.exhausted, self.grain)


def _neighbours(points: Floats, reach: float, box: Box, rng: Generator) -> Floats:
    """Change about two coordinates of each point by about that share of the box. A choice jumps to any level."""
    steps = rng.standard_normal(points.shape) * reach * box.width
    moved = points + np.where(box.discrete, np.copysign(np.ceil(np.abs(steps)), steps), steps)
    if box.unordered:
        moved[:, box.unordered] = (box.lower + rng.random(points.shape) * box.width)[:, box.unordered]
    changed = rng.random(points.shape) < (0.5 + 10 * reach) / box.dimension
    changed[np.arange(len(points)), rng.integers(box.dimension, size=len(points))] = True
    return box.clip(np.where(changed, moved, points))


def _everywhere(box: Box, rng: Generator) -> Floats:
    """Every point of a small grid in random order, or else a large sample."""
    count = max(1, MOST_DRAWN // box.dimension)
    if box.discrete.all() and np.log(box.width).sum() <= np.log(2 * MOST_KEYS):
        grid = np.indices([round(width) for width in box.width.tolist()]).reshape(box.dimension, -1).T
        return rng.permutation(grid + np.ceil(box.lower))
    return box.lower + rng.random((min(count, 4096), box.dimension)) * box.width


def _keys(points: Floats) -> Ints:
    bits = (points + 0.0).view(np.uint64)  # adding 0 turns -0.0 into 0.0
    mixed = (bits ^ (bits >> np.uint64(32))) * _multipliers(points.shape[1])
    return np.asarray((mixed ^ (mixed >> np.uint64(29))) @ _multipliers(points.shape[1])).view(np.int64)


@lru_cache(maxsize=8)
def _multipliers(count: int) -> NDArray[np.uint64]:
    """Odd numbers with no pattern. They are worked out rather than drawn, since stored keys depend on them."""
    numbers = np.arange(1, count + 1, dtype=np.uint64)
    for _ in range(3):
        numbers = numbers * np.uint64(0x9E3779B97F4A7C15)
        numbers ^= numbers >> np.uint64(31)
    return numbers | np.uint64(1)


def _later_copies(keys: Ints) -> Bools:
    order = keys.argsort(kind="stable")
    copies, ranked = np.zeros(len(keys), np.bool_), keys[order]
    copies[order[1:]] = ranked[1:] == ranked[:-1]
    return copies
