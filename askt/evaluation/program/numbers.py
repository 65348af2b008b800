"""Numbers as programs print them, and the signs that some digits are only a part of one."""

import re
from array import array

import numpy as np

from askt import limits
from askt.arrays import Floats

# Fortran writes its exponent with D or Q, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:(?:[edq]|(?=[+-]\d{3}$))(?P<exponent>[+-]?\d+))?"
    r"|(?P<word>[+-]?(?:inf|infinity|nan))(?:\(\w*\))?",
    re.IGNORECASE | re.ASCII,
)
_IN_PLACE_OF_NUMBER = re.compile(r"[+-]?(?:\.?\d|[*#?]{3,30}$|(?:nanq?|inf|infinity)\b)", re.IGNORECASE)
_LONG_INTEGER = re.compile(r"[+-]?[0-9]{16,300}")
_GROUP_MARK = "[ _'\u2009\u202f\u2019]"
_EXPONENT = r"\d{1,3}(?!\w|\.\d|\s*[=:])"
_TIMES = r"(?:[x*\u00d7\u00b7\u22c5\u2219]|\\times|\\cdot)"
_POWER = r"(?:[\^\u2070-\u207b\u00b2\u00b3\u00b9]|\*\*)"
_AROUND = 24
_UNITS_OF_A_SERIES = 3

# Each of these is searched in the text around some digits, which stand between < and >.
_CUT = re.compile(
    rf"""\d<[\d.] | (?<!\.)\.<\d | \d\.?[edq][+-]?< | -<                    # its start is left out
    | >\d | >\.[\d#] | \.>\# | >\.?[edq][+-]?\d | [edq]>[+-]?\d | [edq][+-]>\d  # or its end
    | \.\d*>[+-]\d{{3}}(?![\d.]) | \.\d+>[ed][ ]\d\d\b                # Fortran's 0.25+120 and 0.25E 02
    | >[ ]e[+-]\d | >\s*e\s*[+-]?\s*{_EXPONENT} | \.\d*>\s*d\s*[+-]?\s*{_EXPONENT}  # XFOIL's 1.000 e 6
    | \.\d*\s*e\s*[+-]?\s*<\d{{1,3}}>
    | >\s*{_TIMES}?\s*10\s*{_POWER} | >\s*{_TIMES}\s*(?:10\s*[+-]\d|1(?:\.0*)?e[+-]?\d) | >\*\^[-\d]  # 2.5 x 10^8
    | 10>\s*(?:\^|\*\*)\s*[-+({{\d] | 10\s*(?:\^|\*\*)\s*[({{]?< | <0>x[\da-f]""",
    re.IGNORECASE | re.VERBOSE,
)
_SPLIT = re.compile(rf"<[+-]?\d+>,\d|<[+-]?[1-9]\d{{0,2}}>{_GROUP_MARK}\d{{3}}(?!\d)")
_ODD = re.compile(
    r">[/:]\d|\d[/:]<|>(?:[kKMGmu\u00b5\u03bcnpf]|[Mm]eg|MEG)\b|>[+-][\d.]+[ij]\b|\.\d{3}>,\d+(?![\d.])"
    rf"|(?<![\d.])[1-9]\d{{0,2}}(?:{_GROUP_MARK}<\d{{3}}[.>]|,<\d{{3}}\.|,<\d+>)"
)
_CONTINUED = re.compile(
    r""">\s*[/^]\s*\d | <\d+>\s+\d+/\d | >\s*[+-]\s*[\d.]+(?:e[+-]?\d+)?\s?[ij]\b  # 5 / 8, 1 1/2 and 3 + 4i
    | >\s?(?:h|hrs?|hours?|m|mins?|minutes?|days?),?\s?[\d.]+\s?(?:h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?)\b""",
    re.VERBOSE,
)


class UnreadableError(Exception):
    """The output has no usable value. This fails one candidate."""


def as_number(word: str) -> float | None:
    match = _NUMBER.fullmatch(word.strip("\"'")) if len(word) < 1000 else None
    if match is None:
        return None
    return float(match["word"] or f"{match['mantissa']}e{match['exponent'] or 0}")


def whole_number(word: str) -> int | None:
    """The word as an integer, if a float would change it, as it would a long job number or a seed."""
    if _LONG_INTEGER.fullmatch(word) and float(word) != int(word):
        return int(word)
    return None


def number(word: str) -> float:
    if (value := as_number(word)) is None:
        raise UnreadableError(not_a_number(word))
    return value


class Series:
    """The numbers of an array, as they are found. A fault is kept for later, since the program may still be running."""

    def __init__(self) -> None:
        self.numbers = array("d")
        self.units: list[str] = []
        self.fault: str | None = None

    def add(self, word: str, unit: str = "") -> None:
        if self.fault is not None:
            return
        if unit not in self.units and len(self.units) < _UNITS_OF_A_SERIES:
            self.units.append(unit)
        if (value := as_number(word)) is None:
            self.fail(f"at number {len(self.numbers) + 1:,}, {not_a_number(word)}")
        elif len(self.numbers) == limits.ARRAY_NUMBERS:
            self.fail(f"it has more than the limit of {limits.ARRAY_NUMBERS:,} numbers; print fewer points")
        else:
            self.numbers.append(value)

    def fail(self, fault: str) -> None:
        self.fault = self.fault or fault

    def whole(self, name: str) -> Floats:
        if self.fault is not None:
            raise UnreadableError(f"{name}: {self.fault}")
        return np.array(self.numbers, dtype=np.float64)


def not_a_number(word: str) -> str:
    advice = "; write a decimal point, and no mark between thousands" if re.search(r"\d,\d", word) else ""
    if word.startswith("***"):
        advice = "; Fortran prints stars where a number does not fit its format"
    return f"{word[-120:]!r} is not a number{advice}"


def stands_for_number(word: str) -> bool:
    """Whether it is a number, or what a program prints when it fails to print one."""
    return _IN_PLACE_OF_NUMBER.match(word) is not None


def word_at(text: str, start: int) -> str:
    """The word that starts here, without the punctuation that ends it."""
    word = text[start : start + 1001].split(None, 1)[0] if text[start : start + 1].strip() else ""
    word = re.split(r"[,;](?=[^\W\d]|\")", word, maxsplit=1)[0].rstrip(",;}\"'")
    bare = word.rstrip(")]").removesuffix(".")
    return bare if as_number(word) is None and as_number(bare) is not None else word


class Surroundings:
    """What stands around the digits at `text[start:end]`."""

    def __init__(self, text: str, start: int, end: int) -> None:
        before, after = text[max(0, start - _AROUND) : start], text[end : end + _AROUND]
        before, after = before.rpartition("\n")[2], after.partition("\n")[0]
        self.shown = f"{before}{text[start:end][:120]}{after}".strip()
        self._marked = f"{re.sub('[<>]', '=', before)}<{text[start:end][:120]}>{re.sub('[<>]', '=', after)}"

    def cut(self, *, minus_is_dash: bool = False) -> bool:
        """Whether they lack a sign, digits or an exponent that belong to them."""
        return _CUT.search(self._marked.replace("-<", " <") if minus_is_dash else self._marked) is not None

    def split(self) -> bool:
        """Whether more digits follow, after what may be a decimal comma or a mark between thousands."""
        return _SPLIT.search(self._marked) is not None

    def odd(self) -> bool:
        """Whether they may be meant as they are, or be part of a fraction, a time of day, `4.7k` or the like."""
        return _ODD.search(self._marked) is not None or self.continued()

    def continued(self) -> bool:
        """Whether they begin a value of several parts, such as a complex number or `1 min 30 s`."""
        return _CONTINUED.search(self._marked) is not None
