"""The mapping between the *coordinates* that users see and the *points* that algorithms search.

A point leaves out fixed variables, and is not yet rounded. Each variable's scale says what its numbers mean.
"""

from collections.abc import Callable

import numpy as np

from askt import limits
from askt.algorithms.box import Box
from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError
from askt.space.scales import Scale, Stepped
from askt.space.space import Space


class Coding:
    def __init__(self, space: Space, *, choices_in_list_order: bool = False) -> None:
        """Studies of the first format searched every choice by its place in its list, and go on doing so."""
        self.space = space
        self.free: Ints = np.flatnonzero(space.low < space.high)
        """The coordinates that a point has, in its order."""
        variables = space.variables.values()
        self._scales = [each.scale(choices_in_list_order) for each in variables for _ in range(each.width)]
        blocks: dict[Scale, list[int]] = {}
        for place, scale in enumerate(self._scales):
            if not scale.linear:
                blocks.setdefault(scale, []).append(place)
        self._blocks = {scale: np.array(places) for scale, places in blocks.items()}
        self._bounded = self._mask(lambda scale: True)
        self._plain = len(self.free) == space.dimension and not blocks
        self._ends = self._by_scale("ends", np.stack((space.low, space.high)))

    def box(self, start_bounds: Floats | None, repair: bool) -> Box:
        if not len(self.free):
            return Box.between(np.zeros(1), np.ones(1))  # algorithms need a dimension, though it changes nothing
        start = self._ends
        if start_bounds is not None:
            start = np.minimum(self._by_scale("interval", start_bounds.T), self._ends[1])
        whole, first = (self._by_scale("widened", each).take(self.free, axis=1) for each in (self._ends, start))
        counted = self._mask(lambda scale: scale.counted)[self.free]
        unordered = np.flatnonzero(self._mask(lambda scale: scale.unordered)[self.free])
        return Box(whole[0], whole[1], first[0], first[1], counted, repair, tuple(unordered.tolist()))

    def encode(self, x: Floats) -> Floats:
        """Points from coordinates."""
        if self._plain:
            return x
        return self._by_scale("encode", x).take(self.free, axis=1) if len(self.free) else np.zeros((len(x), 1))

    def decode(self, points: Floats) -> Floats:
        """Coordinates from points. Only linear floats can leave their bounds, and only if the points do."""
        if self._plain:
            return points
        x, low, high = self._with_fixed(points), self.space.low, self.space.high
        for scale, places in self._blocks.items():
            x[:, places] = np.clip(scale.decode(x[:, places], self._ends[:, places]), low[places], high[places])
        return x

    def on_steps(self, what: str, x: Floats) -> Floats:
        """Coordinates as a candidate would have them. Those between two steps are refused."""
        exact, nearest = x.copy(), self.decode(self.encode(x))
        for place, scale in enumerate(self._scales):
            if isinstance(scale, Stepped):
                for row in np.flatnonzero(np.abs(nearest[:, place] - x[:, place]) > 1e-6 * scale.step)[:1]:
                    raise InvalidArgumentError(
                        f"{what}[{row}] has {self.space.name_at(place)} = {x[row, place]}, which is no step of "
                        f"{self.space.variable_at(place)}; the nearest is {nearest[row, place]}"
                    )
                exact[:, place] = nearest[:, place]
        return exact

    def unrounded(self, place: int, column: Floats) -> Floats:
        """One numeric variable's values from its column of points, moving smoothly between those that it can take."""
        return self._scales[place].unrounded(column)

    def limits(self, repair: bool) -> tuple[Floats, Floats]:
        """The least and the greatest point that rounding leaves as it is."""
        unbounded = np.array([[-limits.LARGEST_COORDINATE], [limits.LARGEST_COORDINATE]])
        least, most = np.where(self._bounded | repair, self._ends, unbounded)
        return least[self.free], most[self.free]

    def strides(self, points: Floats) -> Floats:
        """How far each number of the points is from its variable's next value; 0 where there is no next one."""
        strides = np.where(self._bounded, self._by_scale("strides", self._with_fixed(points)), 0.0)
        return strides.take(self.free, axis=1)

    def _with_fixed(self, points: Floats) -> Floats:
        whole = np.tile(self._ends[0], (len(points), 1))
        whole[:, self.free] = points[:, : len(self.free)]
        return whole

    def _by_scale(self, method: str, rows: Floats) -> Floats:
        """Pass each scale's columns through its method of this name. Those on the linear scale stay as they are."""
        mapped = rows.copy()
        for scale, places in self._blocks.items():
            mapped[:, places] = getattr(scale, method)(rows[:, places])
        return mapped

    def _mask(self, holds: Callable[[Scale], bool]) -> Bools:
        """The coordinates whose scale is not linear, and has some property."""
        mask = np.zeros(self.space.dimension, np.bool_)
        for scale, places in self._blocks.items():
            mask[places] = holds(scale)
        return mask
