"""Points that are spread over the inside of the known constraints, for first designs and populations.

Moving a point to the nearest one that is allowed would put it on the boundary, often in a corner. So a point that
breaks a constraint is drawn anew: by rejection if enough of the box is allowed, and otherwise by walkers that enter the
region and then mix within it. Only the variables that the constraints name are changed.
"""

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.arrays import Bools, Floats
from askt.space.known import KnownConstraints, shortest_move

_POOL, _CHOICE = 256, 4
"""Points are chosen from a pool of about this size, if that gives at least this many for each."""
_DRAWS_PER_POINT = 16
_MOST_NUMBERS = 2_000_000
_NEWTON_STEPS, _WALKING_STEPS = 60, 120
_STARTING_SHARE = 0.8
"""Of each range, where walkers start. One that starts next to a bound is slow to leave it."""
_SHARE_ALONE = 0.25
"""Of the walking steps, those that change one variable."""
_LONGEST_STEP = 0.7
"""Of a Newton step, as a share of the way to any bound or boundary."""
_LEAST_WEIGHT = 0.01
_TOLERANCE = 1e-12
"""The share of its size by which a walker may miss an equality."""
_LEAST_SLACK = 1e-5
"""A slack below this, in steps across the variables' room, is lost in the rounding of a Newton step."""


class Interior:
    def __init__(self, known: KnownConstraints, box: Box) -> None:
        self._known, self._box = known, box
        self._named = box.select(known.moved)

    def fill(self, points: Floats, rng: Generator) -> Floats:
        """Replace the points that break a known constraint by others, spread evenly over what the start box allows.

        If no such point is found, they stay as they are.
        """
        known, met = self._known, self._known.are_met(points)
        wanted = np.count_nonzero(~met)
        if not wanted or not len(known.moved) or not len(pool := self._pool(int(wanted), rng)):
            return points
        filled = points.copy()
        filled[np.ix_(~met, known.moved)] = _spread(pool, int(wanted), points[met][:, known.moved], rng)
        return filled

    def _pool(self, wanted: int, rng: Generator) -> Floats:
        """The named columns of allowed points, about uniformly distributed."""
        size = max(wanted, min(_POOL, _MOST_NUMBERS // self._known.numbers_per_point))
        drawn = self._named.sample(max(size, min(_DRAWS_PER_POINT * size, _MOST_NUMBERS // self._box.dimension)), rng)
        allowed = drawn[self._known.are_met(self._whole(drawn))]
        if len(allowed) >= size:
            return allowed[:size]
        middle = self._named.start_lower / 2 + self._named.start_upper / 2
        starts, everything = middle + _STARTING_SHARE * (drawn[:size] - middle), np.ones(len(middle), np.bool_)
        walkers = self._entered(starts, everything, rng)
        walkers = self._walked(walkers[self._hold(walkers)], rng)
        return np.concatenate((allowed, self._rounded(walkers, wanted - len(allowed), rng)))

    def _rounded(self, walkers: Floats, wanted: int, rng: Generator) -> Floats:
        """Round the discrete variables, and let the others enter again. If too few can, the rest are moved."""
        known = self._known
        if (continuous := known.continuous).all() or not len(walkers):
            return walkers
        coding, points = known.coding, self._whole(walkers)
        entered = self._entered(coding.encode(coding.decode(points))[:, known.moved], continuous, rng)
        if len(entered := entered[known.are_met(self._whole(entered))]) >= wanted:
            return entered
        x, violations = known.meet(points)
        moved = coding.encode(x[violations == 0])[:, known.moved]
        return np.concatenate((entered, moved[: wanted - len(entered)]))

    def _entered(self, numbers: Floats, free: Bools, rng: Generator) -> Floats:
        """The walkers after they have tried to reach the inside by changing their `free` columns."""
        parts = np.array_split(numbers, 1 + len(numbers) * self._known.numbers_per_point // _MOST_NUMBERS)
        return np.concatenate([self._newton(part, free, rng) for part in parts if len(part)])

    @np.errstate(all="ignore")
    def _newton(self, given: Floats, free: Bools, rng: Generator) -> Floats:
        """Newton steps that are shortest relative to each variable's room and each inequality's slack.

        Those are weighted at random, so that walkers that enter a simplex from far away fill it uniformly.
        """
        known, box, numbers, rows = self._known, self._named, given.copy(), np.arange(len(given))
        width, count = (box.start_upper - box.start_lower) * free, len(known.equalities)
        slacks = np.zeros((len(given), count))
        weights = rng.exponential(size=(len(given), box.dimension + count)) + _LEAST_WEIGHT
        for step in range(_NEWTON_STEPS if width.any() else 0):
            differences = known.differences(numbers[rows])[0]
            going = ~self._hold(numbers[rows]) & np.isfinite(differences).all(axis=1)
            if not len(rows := rows[going]):
                break
            differences = differences[going]
            shares = np.clip(np.nan_to_num((numbers[rows] - box.start_lower) / width), 0, 1)
            room = shares * (1 - shares) * width
            slopes = known.slopes(numbers[rows]) * room[:, None]
            if not step:
                slacks[rows] = np.maximum(differences, 0) * rng.random(differences.shape)
            slack = np.maximum(slacks[rows], -differences) * ~known.equalities
            pinched = ~known.equalities & (slack < _LEAST_SLACK * np.linalg.norm(slopes, axis=2))
            counted = ~pinched | (differences > 0)  # in so thin a region, a walker only steps onto the faces it breaks
            slack, differences, slopes = slack * ~pinched, differences * counted, slopes * counted[:, :, None]
            scales = weights[rows] ** -0.5
            slopes = np.concatenate((slopes, slack[:, None] * np.eye(count)), axis=2) * scales[:, None]
            move = scales * shortest_move(slopes, differences + slack)
            move = np.nan_to_num(move * np.minimum(1, _LONGEST_STEP / np.abs(move).max(axis=1, keepdims=True)))
            numbers[rows] += room * move[:, :-count]
            slacks[rows] = slack * (1 + move[:, -count:])
        return numbers

    def _walked(self, walkers: Floats, rng: Generator) -> Floats:
        """Metropolis steps along the differences of other walkers, which keep to linear equalities and thin regions.

        Some change one variable alone, so that walkers that all entered through one face leave it.
        """
        box, count = self._named, len(walkers)
        for _ in range(_WALKING_STEPS if count > 2 else 0):
            some, others = rng.integers(count, size=(2, count))
            lengths = box.dimension ** -rng.random((count, 1)) * rng.random((count, 1))
            alone = np.arange(box.dimension) == rng.integers(box.dimension, size=(count, 1))
            lengths = np.where(rng.random((count, 1)) < _SHARE_ALONE, alone, lengths)
            trials = walkers + lengths * (walkers[some] - walkers[others])
            taken = ((trials >= box.start_lower) & (trials <= box.start_upper)).all(axis=1) & self._hold(trials)
            walkers = np.where(taken[:, None], trials, walkers)
        return walkers

    def _hold(self, numbers: Floats) -> Bools:
        """Whether the constraints hold before rounding."""
        differences, sizes = self._known.differences(numbers)
        met = np.where(self._known.equalities, np.abs(differences) <= _TOLERANCE * sizes, differences <= 0)
        return np.asarray(met.all(axis=1))

    def _whole(self, numbers: Floats) -> Floats:
        points = np.tile(self._box.start_lower, (len(numbers), 1))
        points[:, self._known.moved] = numbers
        return points


def _spread(pool: Floats, count: int, kept: Floats, rng: Generator) -> Floats:
    """Rows that, with those kept, stand for the pool: each is the one that most reduces their energy distance to it.

    The first is random if none is kept, so that points drawn one at a time are spread too.
    """
    if len(pool) < _CHOICE * count or len(kept) > len(pool):
        return pool[np.resize(rng.permutation(len(pool)), count)]
    every = np.concatenate((pool, kept))
    every = (every - pool.mean(axis=0)) / np.where(pool.std(axis=0) > 0, pool.std(axis=0), np.inf)
    squares = (every**2).sum(axis=1)
    gaps = np.sqrt(np.abs(squares[:, None] + squares - 2 * every @ every.T))[: len(pool)]
    to_pool, rows = gaps[:, : len(pool)].mean(axis=1), list(range(len(pool), len(every)))
    for _ in range(count):
        costs = to_pool - gaps[:, rows].sum(axis=1) / (len(rows) + 1) if rows else rng.random(len(pool))
        costs[rows[len(kept) :]] = np.inf
        rows.append(int(costs.argmin()))
    return pool[rows[len(kept) :]]
