"""A chart as data, which any library can draw, and the scales that values go on."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from askt.arrays import Floats

Scale: TypeAlias = Literal["log", "gap", "linear"]
Mark: TypeAlias = Literal[
    "steps", "line", "stack", "band", "threads",
    "dots", "beaten", "infeasible", "best", "failed", "measured",
    "bars", "pale bars", "slow bars", "failed bars",
]  # fmt: skip
Shade: TypeAlias = float | Literal["infeasible", "best"]
POINTS = ("dots", "beaten", "infeasible", "best", "failed", "measured")
BARS = ("bars", "pale bars", "slow bars", "failed bars")

_SMALLEST = 1e-200  # up to 1e100, the widest range that a log axis spans without overflow
_TICKS = 6
_LOG_FROM = 30  # the largest value over the median


class Axis(NamedTuple):
    label: str = ""
    log: bool = False
    ticks: dict[float, str] | None = None
    """Labels by place, where the library's own would not do."""
    span: tuple[float, float] | None = None
    """What the axis covers at least."""


EVALUATIONS = Axis("evaluations")


class Series(NamedTuple):
    """Points, with NaN for a gap.

    Those marked `failed` have no height, and line the top of the chart. A `band` is an outline to fill. Bars lie on
    their side, and end at `x`. Threads are many thin lines of one colour.
    """

    label: str
    mark: Mark
    x: Floats
    values: Floats
    heights: Floats | None = None
    """Where the values are drawn, if not at themselves."""
    ids: list[int] | None = None
    """The result that each point stands for; 0 for none."""
    starts: Floats | None = None
    """Where bars begin, if not at 0."""
    shade: Shade = 1.0
    """Of threads: from 0 for the palest to 1."""

    @property
    def y(self) -> Floats:
        return self.values if self.heights is None else self.heights


class Chart(NamedTuple):
    title: str
    series: list[Series]
    y: Axis = Axis()
    x: Axis = EVALUATIONS
    note: str = ""
    legend: bool = False
    labels: Sequence[tuple[float, float, str]] = ()
    """Texts at places on the chart."""

    @property
    def rows(self) -> int:
        """How many rows of bars it must have room for."""
        return len(self.y.ticks or ()) if any(each.mark in BARS for each in self.series) else 0

    @property
    def flat(self) -> bool:
        """Whether no series ever changes."""
        return all(len(np.unique(all_heights([each]))) <= 1 for each in self.series)


def rows_named(names: Sequence[str]) -> Axis:
    """For bars at the heights 0, -1, -2 and so on, so that the first is on top."""
    ticks = {float(-row): shortened(" ".join(name.split()), 24) for row, name in enumerate(names)}
    return Axis(ticks=ticks, span=(0.4 - len(names), 0.6))


def all_heights(series: Sequence[Series]) -> Floats:
    """Every height that is drawn."""
    heights: Floats = np.concatenate([np.empty(0), *(each.y for each in series)])
    return heights[~np.isnan(heights)]


def on_log_scale(series: list[Series], label: str = "") -> tuple[list[Series], Axis]:
    """Zeros get a line of their own below the rest. With a negative height or no positive one, the axis is linear."""
    heights = all_heights(series)
    positive = heights[heights >= _SMALLEST]
    if not len(positive) or (heights < 0).any():
        return series, Axis(label)
    low, high = positive.min(), positive.max()
    if len(positive) == len(heights):
        return series, Axis(label, log=True, ticks=log_ticks(low, high))
    ticks = _powers_of_ten(low, high)
    zero = min(ticks) / 10 ** max(1, math.log10(high / low) / _TICKS / 1.5)
    lifted = [each._replace(heights=np.where(each.y < _SMALLEST, zero, each.y)) for each in series]
    return lifted, Axis(label, log=True, ticks={zero: "0"} | ticks)


def log_ticks(low: float, high: float) -> dict[float, str] | None:
    """None where the range is so narrow that evenly spaced numbers serve."""
    if high < 8 * low:
        return None
    powers = _powers_of_ten(low, high)
    if high > 1000 * low:
        return powers
    factors = (1, 2, 5) if high < 100 * low else (1, 3)
    return {power * factor: _label(power * factor) for power in powers for factor in factors}


def _powers_of_ten(low: float, high: float) -> dict[float, str]:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    step = max(1, math.ceil((last - first) / _TICKS))
    return {10.0**power: _label(10.0**power) for power in range(first, last + 1, step)}


def _label(number: float) -> str:
    digit, power = f"{number:.0e}".split("e")
    return f"{number:g}" if -3 <= int(power) <= 3 else f"{digit}e{int(power)}"


def spans_decades(values: Floats) -> bool:
    """Whether a linear axis would flatten most of them."""
    positive = values[values > 0]
    return bool(len(positive) and positive.max() > _LOG_FROM * np.median(positive))


def as_gap(series: Series, best: float) -> Series:
    return series._replace(heights=np.abs(series.values - best))


def sentence(message: str) -> str:
    return message[:1].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")


def shortened(text: str, length: int) -> str:
    """Cut out the middle, since names tend to differ at their ends."""
    return text if len(text) <= length else f"{text[: length // 2]}…{text[-((length - 1) // 2) :]}"
