"""Whether a placeholder's format can carry every value of its variable."""

import math
import re
from itertools import pairwise

import numpy as np

from askt.space import Parameter, Variable

_SAMPLES = 58
"""So many evenly spaced values are not round numbers, which would need fewer digits than the search's do."""
_ROUNDING = 0.02
"""How far rounding may move a value: as a share of the range, or of the gap to the next value that is allowed."""


def tried_values(variable: Variable) -> list[Parameter]:
    """All of a list; of a range its ends, and values between that are hard to write."""
    if variable.listed:
        return list(variable.listed)
    low, high = variable.low, variable.high
    values = (np.geomspace if variable.log else np.linspace)(low, high, _SAMPLES)
    near_zero = (high - low) * np.array([-math.pi, math.pi]) / 10_000
    values = np.r_[values, near_zero[(low < near_zero) & (near_zero < high)]]
    if variable.step:
        steps = np.r_[np.floor((values - low) / variable.step + 1e-9), 0, 1]
        values = low + variable.step * steps
    return [variable.parameter(each) for each in np.unique(values.clip(low, high)).tolist()]


def trouble_with(form: str, variable: Variable) -> str | None:
    """What the format does to some value, and what to do about it. It must be able to write each."""
    written = [(value, format(value, form)) for value in tried_values(variable)]
    width = int(next(re.finditer(r"\d*(?=\.|\D$)", form))[0] or 0)
    value, text = max(written, key=lambda each: len(each[1]))
    if 1 < width < len(text):
        return (
            f"writes {_shown(value)} as {text!r}, which has {len(text)} characters and shifts what follows; "
            "widen it, or use an exponent, or leave the width out if columns do not matter"
        )
    if form.endswith("s"):
        for (one, text), (other, same) in pairwise(sorted(written, key=lambda each: each[1])):
            if text == same:
                return f"writes both {one!r} and {other!r} as {text!r}; give it more characters"
        return None
    numbers = sorted((float(value), text.strip()) for value, text in written)
    gaps = [math.inf, *(b - a for (a, _), (b, _) in pairwise(numbers)), math.inf]
    for (number, text), around in zip(numbers, pairwise(gaps), strict=True):
        vanishes = float(text) == 0 != number and bool(variable.listed or variable.low > 0 or variable.high < 0)
        if vanishes or abs(float(text) - number) > _ROUNDING * _scale(variable, number, min(around)):
            return f"writes {number:.6g} as {text}, which is not the value that is stored; give it more digits"
    return None


def _scale(variable: Variable, number: float, gap: float) -> float:
    """What an error in this value is compared with."""
    if variable.listed:
        return min(gap, abs(number))
    if variable.step:
        return variable.step
    if variable.low == variable.high:
        return abs(number)
    return number * math.log(variable.high / variable.low) if variable.log else variable.high - variable.low


def _shown(value: Parameter) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
