"""The scales that variables are searched on. Each maps a block of *coordinates* to a block of *points*, and back.

A block has a row per candidate and a column per coordinate. Variables with equal scales share one block, so that
ten thousand integers cost one pass.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

import numpy as np

from askt import limits
from askt.arrays import Floats

_EXACT_DIGITS = 15
_HALF_UNITS = np.array([[-0.5], [0.5]])


@dataclass(frozen=True)
class Scale:
    """The linear scale, on which a point is its own coordinate."""

    linear: ClassVar[bool] = True
    """Only on this scale may a candidate leave its bounds."""
    counted: ClassVar[bool] = False
    """Whether its points are rounded to whole numbers."""
    unordered: ClassVar[bool] = False
    """Whether those numbers are mere labels."""

    def encode(self, x: Floats) -> Floats:
        return x

    def decode(self, points: Floats, ends: Floats) -> Floats:
        """`ends` are the least and the greatest point."""
        return points

    def interval(self, bounds: Floats) -> Floats:
        """The two rows of points that span two rows of coordinates."""
        return self.encode(bounds)

    def ends(self, bounds: Floats) -> Floats:
        """The least and the greatest point that rounding leaves as it is."""
        return self.interval(bounds)

    def widened(self, interval: Floats) -> Floats:
        """The interval to search, in which its ends are as likely as any other value."""
        return interval

    def strides(self, points: Floats) -> Floats:
        """How far each point is from the next value; 0 where there is no next one."""
        return np.zeros(points.shape)

    def unrounded(self, points: Floats) -> Floats:
        """The numbers that expressions see, moving smoothly between those that the variable can take."""
        return points


@dataclass(frozen=True)
class Logarithmic(Scale):
    whole: bool
    linear = False

    def encode(self, x: Floats) -> Floats:
        return np.log(x)

    def decode(self, points: Floats, ends: Floats) -> Floats:
        x: Floats = np.exp(np.minimum(points, np.log(limits.LARGEST_COORDINATE) + 1))
        return np.floor(x + 0.5) if self.whole else x

    def widened(self, interval: Floats) -> Floats:
        return np.log(np.exp(interval) + _HALF_UNITS) if self.whole else interval

    def strides(self, points: Floats) -> Floats:
        return np.log1p(np.exp(-points)) if self.whole else np.zeros(points.shape)

    def unrounded(self, points: Floats) -> Floats:
        return np.exp(points)


@dataclass(frozen=True)
class Counted(Scale):
    """Whole numbers."""

    linear, counted = False, True

    def decode(self, points: Floats, ends: Floats) -> Floats:
        counts: Floats = np.clip(np.floor(points + 0.5), ends[0], ends[1])
        return counts

    def widened(self, interval: Floats) -> Floats:
        return np.asarray(interval + _HALF_UNITS)

    def strides(self, points: Floats) -> Floats:
        return np.ones(points.shape)


@dataclass(frozen=True)
class Stepped(Counted):
    """A point counts the steps from `low`."""

    low: float
    step: float

    def encode(self, x: Floats) -> Floats:
        return (x - self.low) / self.step

    def decode(self, points: Floats, ends: Floats) -> Floats:
        """Rounded to the decimals of `low` and `step`, so that 1 + 13 x 0.1 is 2.3."""
        x = self.unrounded(super().decode(points, ends))
        decimals = max(-int(Decimal(repr(float(each))).as_tuple().exponent) for each in (self.low, self.step))
        if self.step * 10.0 ** min(decimals, 100) >= 10.0**_EXACT_DIGITS:  # such as 1 / 3, which means no decimal
            return x
        return np.reshape([round(each, decimals) + 0.0 for each in x.ravel().tolist()], x.shape)  # -0.0 becomes 0.0

    def ends(self, bounds: Floats) -> Floats:
        counts = [steps_between(self.low, high, self.step) for high in bounds[1].tolist()]
        return np.stack((np.zeros(len(counts)), counts))

    def unrounded(self, points: Floats) -> Floats:
        return self.low + points * self.step


@dataclass(frozen=True)
class Listed(Counted):
    """Places in a list whose neighbours are alike."""

    numbers: tuple[float, ...] | None
    """The list's values, unless one is a text."""

    def unrounded(self, points: Floats) -> Floats:
        return points if self.numbers is None else np.interp(points, np.arange(len(self.numbers)), self.numbers)


@dataclass(frozen=True)
class Labelled(Listed):
    """Places in a list of which no two values are alike."""

    unordered = True


@dataclass(frozen=True)
class Ranked(Listed):
    """Places in a list of numbers, searched by their rank. `numbers` rise."""

    places: tuple[int, ...]
    """Of each rank."""

    def encode(self, x: Floats) -> Floats:
        return np.argsort(self.places)[x.astype(np.int64)].astype(np.float64)

    def decode(self, points: Floats, ends: Floats) -> Floats:
        return np.array(self.places, np.float64)[super().decode(points, ends).astype(np.int64)]

    def interval(self, bounds: Floats) -> Floats:
        places = np.array(self.places)[:, None]
        within = (places >= np.floor(bounds[0])) & (places <= np.ceil(bounds[1]))
        return np.stack((within.argmax(axis=0), len(places) - 1 - within[::-1].argmax(axis=0))).astype(np.float64)


def steps_between(low: float, high: float, step: float) -> int:
    """How many whole steps fit, forgiving the rounding of such as (0.3 - 0.1) / 0.1."""
    count = (high - low) / step
    return math.floor(count + min(0.5, 1e-9 + 4 * math.ulp(max(-low, high)) / step))
