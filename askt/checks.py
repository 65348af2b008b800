"""Turn a user's arguments into plain values, or say what is wrong with them."""

import math
import re
from contextlib import suppress
from datetime import timedelta
from numbers import Real

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError

_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
    "ms": 0.001,
}
_AMOUNT = rf"(\d+(?:\.\d*)?|\.\d+) *({'|'.join(_UNITS)})(?![a-z]) *"


def real(what: str, given: object) -> float:
    """A number, possibly infinite."""
    try:
        if isinstance(given, (float, Real)) and not isinstance(given, bool) and not math.isnan(given):
            return float(given)
    except OverflowError:
        raise InvalidArgumentError(f"{what} is too large for a float") from None
    raise InvalidArgumentError(f"{what} must be a number, not {given!r:.80}")


def finite(what: str, given: object) -> float:
    number = real(what, given)
    if math.isinf(number):
        raise InvalidArgumentError(f"{what} must be finite, not {number}")
    return number


def whole(what: str, given: object, least: int, most: int) -> int:
    """An integer, which may be written as a float such as 1e6."""
    if isinstance(given, int | np.integer) and not isinstance(given, bool):
        number = int(given)
    elif finite(what, given).is_integer():
        number = int(finite(what, given))
    else:
        raise InvalidArgumentError(f"{what} must be a whole number, not {given!r}")
    if number < least:
        raise InvalidArgumentError(f"{what} must be at least {least:,}, not {number:,}")
    limits.check(what, number, most)
    return number


def seconds(what: str, given: object) -> float:
    """A positive duration, possibly endless."""
    number = real(what, given)
    if number <= 0:
        raise InvalidArgumentError(f"{what} must be a positive number of seconds, not {given}")
    return number


def duration(what: str, given: object) -> float:
    """Seconds, from a number, a `timedelta`, or text such as `90`, `90s`, `10m`, `1h30m` or `1:30:00`."""
    if not isinstance(given, str):
        return seconds(what, given.total_seconds() if isinstance(given, timedelta) else given)
    text = given.strip().lower()
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", text):
        text = "{}h{}m{}s".format(*clock.groups())
    if len(text) < 100 and re.fullmatch(f"(?:{_AMOUNT})+", text):
        return seconds(what, sum(float(amount) * _UNITS[unit] for amount, unit in re.findall(_AMOUNT, text)))
    plain = math.nan
    with suppress(ValueError):
        plain = float(text)
    if math.isnan(plain):
        raise InvalidArgumentError(f"{what} must be a duration such as 90s, 10m or 2h, not {given!r:.80}")
    return seconds(what, plain)


def flag(what: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InvalidArgumentError(f"{what} must be true or false, not {given!r:.80}")
    return bool(given)


def name(what: str, given: object) -> str:
    """One short line of text."""
    if not isinstance(given, str) or not given.strip():
        raise InvalidArgumentError(f"{what} must be text that is not blank, not {given!r:.80}")
    limits.check(f"the length of {what}", len(given), limits.NAME_LENGTH)
    if not given.isprintable() and any(c < " " or "\x7f" <= c <= "\x9f" or "\ud800" <= c <= "\udfff" for c in given):
        raise InvalidArgumentError(f"{what} must have no control characters, but is {given!r}")
    return str(given)


def text(what: str, given: object) -> str:
    """Any text. What UTF-8 cannot hold, such as a program's undecodable output, becomes a question mark."""
    if not isinstance(given, str):
        raise InvalidArgumentError(f"{what} must be text, not {given!r:.80}")
    return given.encode(errors="replace").decode()


def numbers(what: str, given: object) -> Floats:
    """A new array of floats. Text, None and complex numbers are refused, though NumPy would convert them.

    A masked entry becomes NaN, not the number under its mask.
    """
    try:
        array = np.asarray(given)
        if array is not given and isinstance(given, np.ndarray) and np.ma.is_masked(given):
            array = np.where(np.ma.getmaskarray(given), np.nan, array)
        if array.dtype.kind in "fiub" or (array.dtype == object and all(map(_is_number, array.flat))):
            return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidArgumentError(f"{what} must be real numbers in rows of equal length, not {given!r:.80}")


def _is_number(item: object) -> bool:
    return hasattr(item, "__float__")
