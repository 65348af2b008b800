"""Designs of experiments. Their points depend on no result, so they are the same for any workers and batches.

A sweep draws a block of points at a time, and hands them out in order.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from askt import limits
from askt.algorithms.contract import Context, SteadyState
from askt.algorithms.options import AlgorithmOptions, option
from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError

BLOCK, CONSTRAINED_BLOCK, BLOCK_NUMBERS = 1024, 64, 2**18
"""Powers of 2, which keep a Sobol sequence balanced. Only a small block is spread evenly inside known constraints."""
SOBOL_RUN = 2**16
"""The sequence is scrambled anew after this many points, since SciPy finds its place in it by counting from 0."""
SOBOL_DIMENSION = 21_201
HYPERCUBE_NUMBERS = 2_000_000
MOST_LEVELS = 10_000
GRID_NUMBERS = 10_000_000
"""How much of a grid is looked through for points that the known constraints allow."""


class GridOptions(AlgorithmOptions):
    levels: int | tuple[int, ...] | None = option(
        None,
        description="Values of each variable: one number, or one for each variable that is not fixed. "
        "By default, as many as the budget allows.",
    )

    def __post_init__(self) -> None:
        if self.levels is not None and not all(1 <= each <= MOST_LEVELS for each in np.ravel(self.levels)):
            raise ValueError(f"levels must be from 1 to {MOST_LEVELS:,}")


@dataclass(frozen=True)
class Sweep:
    seed: int
    guesses: Floats
    """They have taken their part of the budget."""
    block: Floats
    handed: int = 0
    """How many points of the block are out."""
    proposed: int = 0
    position: int = 0
    """How far the sequence, or the present grid, has been drawn."""
    levels: tuple[int, ...] = ()
    """Of the present grid."""
    coarser: tuple[int, ...] = ()
    """The levels of the grid before it, whose points are done."""
    shuffled: bool = False
    """Whether the grid is taken in an order that spreads any part of it over the box."""


Draw: TypeAlias = Callable[[Sweep, Any, Context, Generator], Sweep]
"""Gives the sweep its next block, which is empty if there are no more points."""


def _block_size(context: Context) -> int:
    fitting = 1 << max(0, (BLOCK_NUMBERS // context.box.dimension).bit_length() - 1)
    return min(BLOCK if context.problem.known is None else CONSTRAINED_BLOCK, fitting)


def _from_shares(sweep: Sweep, shares: Floats, context: Context, rng: Generator) -> Sweep:
    box = context.box
    points = np.minimum(box.start_lower + shares * (box.start_upper - box.start_lower), box.start_upper)
    return replace(sweep, block=context.problem.inside(points, rng), position=sweep.position + len(points))


def draw_random(sweep: Sweep, options: AlgorithmOptions, context: Context, rng: Generator) -> Sweep:
    return _from_shares(sweep, rng.random((_block_size(context), context.box.dimension)), context, rng)


def draw_sobol(sweep: Sweep, options: AlgorithmOptions, context: Context, rng: Generator) -> Sweep:
    from scipy.stats import qmc  # slow to import

    limits.check("the number of variables of sobol", context.box.dimension, SOBOL_DIMENSION, "choose lhs")
    run, place = divmod(sweep.position, SOBOL_RUN)
    sequence = qmc.Sobol(context.box.dimension, seed=np.random.default_rng([sweep.seed, run]))
    if place:
        sequence.fast_forward(place)
    return _from_shares(sweep, sequence.random(_block_size(context)), context, rng)


def draw_hypercube(sweep: Sweep, options: AlgorithmOptions, context: Context, rng: Generator) -> Sweep:
    """One hypercube for all of the budget that is left, so an extended study gets a second."""
    from scipy.stats import qmc  # slow to import

    left, dimension = context.budget - len(sweep.guesses) - sweep.proposed, context.box.dimension
    # Given a generator, SciPy would spawn one from its seed, which is no part of the stored state.
    hypercube = qmc.LatinHypercube(dimension, seed=np.random.default_rng([sweep.seed, sweep.position]))
    return _from_shares(sweep, hypercube.random(max(1, min(left, HYPERCUBE_NUMBERS // dimension))), context, rng)


class Grid:
    """Every combination of evenly spaced values, bounds included. A choice without an order takes all of its values."""

    def __init__(self, levels: tuple[int, ...], context: Context) -> None:
        box, self._context = context.box, context
        inward = np.stack((box.start_lower + box.discrete / 2, box.start_upper - box.discrete / 2))
        low, high = context.problem.rounded(inward)
        counts = np.array(levels)
        shares = np.minimum(1, np.arange(max(levels))[:, None] / np.maximum(1, counts - 1))
        shares[:, counts == 1] = 0.5
        values = context.problem.rounded(np.where(shares < 1, low + shares * (high - low), high))
        self.axes = [np.unique(column) for column in values.T]
        for place in box.unordered:
            self.axes[place] = np.arange(low[place], high[place] + 1)
        self.size = math.prod(map(len, self.axes))

    def blocks(self, start: int, count: int, shuffled: bool) -> Iterator[tuple[int, Floats]]:
        """The allowed points among each `count` from `start` on, with the position that follows them."""
        stride = self._golden_stride() if shuffled else 1
        for first in range(start, self.size, count):
            stop = min(first + count, self.size)
            numbers = np.arange(first, stop, dtype=np.int64 if self.size < 2**31 else object) * stride % self.size
            points = np.empty((stop - first, len(self.axes)))
            for place, axis in reversed(list(enumerate(self.axes))):
                points[:, place], numbers = axis[(numbers % len(axis)).astype(np.int64)], numbers // len(axis)
            yield stop, points[self._context.problem.allows(points)]

    def allowed(self) -> int:
        """How many points the known constraints allow. A grid that is too large to look through counts in full."""
        if self._context.problem.known is None or self.size * len(self.axes) > GRID_NUMBERS:
            return self.size
        return sum(len(points) for _, points in self.blocks(0, 1 + BLOCK_NUMBERS // len(self.axes), shuffled=False))

    def holds(self, points: Floats) -> Bools:
        on_axes = [np.isin(column, axis) for column, axis in zip(points.T, self.axes, strict=True)]
        return np.asarray(np.all(on_axes, axis=0))

    def _golden_stride(self) -> int:
        """About 0.618 of the size, and prime to it, so that its multiples meet every point once."""
        stride = (math.isqrt(5 * self.size**2) - self.size) // 2
        while math.gcd(stride, self.size) != 1:
            stride += 1
        return stride


def draw_grid(sweep: Sweep, options: GridOptions, context: Context, rng: Generator) -> Sweep:
    """Unless its levels were given, a grid that is done is followed by the one of half its spacing."""
    if not sweep.levels:
        sweep = _first_grid(sweep, options, context)
    passed = 0
    while True:
        count = min(max(BLOCK, *sweep.levels), 1 + BLOCK_NUMBERS // context.box.dimension)  # to pay for long axes
        grid, done = Grid(sweep.levels, context), Grid(sweep.coarser, context) if sweep.coarser else None
        for position, allowed in grid.blocks(sweep.position, count, sweep.shuffled):
            new = ~_among(sweep.guesses, allowed) & (True if done is None else ~done.holds(allowed))
            passed += count * context.box.dimension
            if new.any() or passed > GRID_NUMBERS:
                return _with_grid_block(sweep, allowed[new], position)
        finer = tuple(2 * each - 1 for each in sweep.levels)
        if options.levels is not None or Grid(finer, context).size == grid.size:
            return _with_grid_block(sweep, sweep.block[:0], grid.size)
        sweep = replace(sweep, levels=finer, coarser=sweep.levels, position=0, shuffled=True)


def _with_grid_block(sweep: Sweep, block: Floats, position: int) -> Sweep:
    if not (len(block) or sweep.proposed or len(sweep.guesses)):
        raise InvalidArgumentError(
            "found no point of the grid that meets the constraints on the variables; give other levels, or choose sobol"
        )
    return replace(sweep, block=block, position=position)


def _first_grid(sweep: Sweep, options: GridOptions, context: Context) -> Sweep:
    dimension = context.box.dimension

    def needed(levels: tuple[int, ...]) -> int:
        grid = Grid(levels, context)
        return grid.allowed() + int(np.count_nonzero(~grid.holds(sweep.guesses)))

    if options.levels is None:
        choices = range(3, min(context.budget, MOST_LEVELS, BLOCK_NUMBERS // dimension) + 1)
        levels = (2 + bisect_right(choices, context.budget, key=lambda each: needed((each,) * dimension)),) * dimension
        return replace(sweep, levels=levels, shuffled=needed(levels) > context.budget)
    levels = (options.levels,) * dimension if isinstance(options.levels, int) else options.levels
    if len(levels) != dimension:
        raise InvalidArgumentError(f"levels has {len(levels)} numbers, but {dimension} variables are not fixed")
    limits.check("levels x variables", max(levels) * dimension, GRID_NUMBERS)
    if (count := needed(levels)) > context.budget:
        shown = f"{count:,}" if count <= limits.BUDGET else f"over {limits.BUDGET:,}"
        raise InvalidArgumentError(
            f"the grid takes {shown} evaluations{', with the guesses' * bool(len(sweep.guesses))}, but the budget is "
            f"{context.budget:,}; raise that, or give fewer levels"
        )
    return replace(sweep, levels=levels)


def _among(known: Floats, points: Floats) -> Bools:
    rows = set(map(tuple, known.tolist()))
    if not rows:
        return np.zeros(len(points), np.bool_)
    return np.array([tuple(point) in rows for point in points.tolist()], np.bool_)


def _sweep(summary: str, draw: Draw, defaults: AlgorithmOptions) -> SteadyState[Any, Sweep]:
    def start(options: AlgorithmOptions, context: Context, rng: Generator) -> Sweep:
        nothing = np.empty((0, context.box.dimension))
        guesses = nothing if context.warm_start is None else context.warm_start[: context.guesses].copy()
        return draw(Sweep(int(rng.integers(2**63)), guesses, nothing), options, context, rng)

    def propose(
        sweep: Sweep, count: int, options: AlgorithmOptions, context: Context, rng: Generator
    ) -> tuple[Sweep, Floats, Ints]:
        first, parts = sweep.proposed, [sweep.block[:0]]
        while (wanted := first + count - sweep.proposed) and len(sweep.block):
            if sweep.handed == len(sweep.block):
                sweep = replace(draw(sweep, options, context, rng), handed=0)
            parts.append(part := sweep.block[sweep.handed : sweep.handed + wanted])
            sweep = replace(sweep, handed=sweep.handed + len(part), proposed=sweep.proposed + len(part))
        return sweep, np.concatenate(parts), np.arange(first, sweep.proposed)

    return SteadyState(
        summary=summary,
        defaults=defaults,
        state=Sweep,
        version=1,
        footprint=lambda options, context: _block_size(context) * context.box.dimension,
        start=start,
        propose=propose,
        absorb=lambda sweep, tickets, scores, options, context, rng: sweep,
        report=lambda sweep, options, context: {"proposed": sweep.proposed},
        several_objectives=True,
        sweeps=True,
    )


SOBOL = _sweep("A scrambled Sobol sequence, which is spread evenly wherever it stops.", draw_sobol, AlgorithmOptions())
LHS = _sweep("A Latin hypercube: one point in each slice of every variable.", draw_hypercube, AlgorithmOptions())
GRID = _sweep("Every combination of evenly spaced values.", draw_grid, GridOptions())
RANDOM = _sweep("Independent, uniform points.", draw_random, AlgorithmOptions())
