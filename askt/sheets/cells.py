"""A cell's text: how it is written so that it never becomes a formula, and the numbers and dates that it may mean."""

import csv
import datetime
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from askt.arrays import Floats
from askt.space import Parameter, Space, Variable

DecimalMark: TypeAlias = Literal[".", ","]

_CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_SIGN = "[ \"']*[=+\\-@\uff1d\uff0b\uff0d\uff20]"
# A spreadsheet that expects another separator starts a cell at each one, whether it is in quotes or not.
_FORMULA = re.compile(f"(?:^|(?<=[,;\t\n]))(?={_SIGN})|^(?=['\t\n])")
_GUARD = re.compile(f"^'|(?<=[,;\t\n])'(?={_SIGN})")


class TextCell(str):
    """Text, whatever it looks like. A workbook stores it as such, and in CSV it follows an apostrophe."""

    __slots__ = ()


class NumberCell(str):
    """The digits of a number that a workbook stored as one, so that its decimal mark is in no doubt."""

    __slots__ = ()


class PercentCell(NumberCell):
    """One that a workbook shows as a percentage: its digits are a hundredth of those that were typed."""

    __slots__ = ()


class ChoiceCell(NamedTuple):
    """A choice's value, as each kind of file spells it."""

    in_csv: str
    in_workbook: str


Cell: TypeAlias = Parameter | ChoiceCell | Floats | None
Rows: TypeAlias = Iterable[Sequence[Cell]]


def without_controls(text: str) -> str:
    """Text with its control characters spelled out."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def guarded(text: str) -> str:
    """Text for CSV, with an apostrophe wherever a formula could begin."""
    return _FORMULA.sub("'", without_controls(text))


def unguarded(cell: str) -> str:
    return str(cell) if isinstance(cell, TextCell) else _GUARD.sub("", cell)


def spelled(cell: Cell, decimal: DecimalMark = ".") -> str:
    """A cell in CSV. Floats keep every digit, and NaN is blank."""
    if isinstance(cell, ChoiceCell):
        return cell.in_csv
    if isinstance(cell, str):
        text = guarded(cell)
        return f"'{text}" if isinstance(cell, TextCell) and not text.startswith("'") else text
    if isinstance(cell, np.ndarray):
        return f"[{' '.join(map(repr, cell.tolist()))}]".replace(".", decimal)
    if isinstance(cell, bool):
        return str(cell).lower()
    if cell is None or math.isnan(cell):
        return ""
    return guarded(str(cell)) if cell == -math.inf else repr(cell).replace(".", decimal)


def array_in(cell: str, comma_is_usual: bool = False) -> Floats | None:
    """The numbers of a cell such as `[1.5 2 3]` or `[1.5, 2, 3]`; None if it is no such list.

    A comma is a decimal mark where spaces or semicolons separate the numbers, and in `[1,5]` if `comma_is_usual`.
    """
    if cell[:1] != "[" or cell[-1:] != "]":
        return None
    text = cell[1:-1].strip()
    if "." not in text and (re.search(r"[^,\s]\s|;", text) or (comma_is_usual and text.count(",") == 1)):
        text = re.sub(r",(?=\d)", ".", text)
    try:
        return np.array(list(map(float, re.split(r"\s*[,;]\s*|\s+", text) if text else ())), np.float64)
    except ValueError:
        return None


def has_doubtful_commas(cell: str, comma_is_usual: bool) -> bool:
    """Whether the commas within an array's numbers may mark thousands, or may separate, as well as mark decimals."""
    text = cell[1:-1].strip()
    with_commas = [each for each in re.split(r"\s*;\s*|,?\s+", text) if re.search(r"\d,\d", each)]
    if with_commas in ([], [text]):
        return False
    if "." in text or re.search(r",\s", text):
        return True
    return not comma_is_usual and all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", each) for each in with_commas)


def choice_cells(listed: Sequence[Parameter], decimal: DecimalMark = ".") -> list[ChoiceCell]:
    """An apostrophe tells the text "1" from the number 1, where a choice has both."""
    taken = {spelled(value, decimal) for value in listed if not isinstance(value, str)}

    def cell(value: Parameter) -> ChoiceCell:
        if isinstance(value, str) and value not in taken:
            return ChoiceCell(guarded(value), without_controls(value))
        text = f"'{value}" if isinstance(value, str) else spelled(value, decimal)
        return ChoiceCell(text, text)

    return list(map(cell, listed))


def parameter_columns(space: Space, x: Floats, decimal: DecimalMark) -> list[list[Cell]]:
    """The cells for each variable's coordinates, blank for NaN."""
    return [_column(variable, column, decimal) for _, variable, column in space.columns(x)]


def _column(variable: Variable, coordinates: Floats, decimal: DecimalMark) -> list[Cell]:
    cells = choice_cells(variable.listed or (), decimal)
    missing = np.isnan(coordinates).reshape(len(coordinates), variable.width)[:, 0].tolist()
    pairs = zip(missing, coordinates.tolist(), strict=True)
    return [None if blank else cells[int(each)] if cells else variable.parameter(each) for blank, each in pairs]


def csv_lines(rows: Rows, decimal: DecimalMark = ".") -> str:
    """CSV, with semicolons where the comma is the decimal mark."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal == "," else ",", lineterminator="\n")
    writer.writerows([spelled(cell, decimal) for cell in row] for row in rows)
    return text.getvalue()


_SPREADSHEET_PRECISION = 1e-14  # they keep 15 digits, and cut off the rest
_LONGEST_NUMBER = 1_000
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_LEDGER_MINUS = re.compile(r"\((.+)\)|(.+)-")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)")
_THOUSANDS: dict[DecimalMark, str] = {".": ", '", ",": ". '"}
_FORMS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{thousands}])(?:\d{{2,3}}(?P=group))*\d{{3}}(?![ed]))"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:[ed](?P<exponent>[+-]?\d{{1,4}}))?"
    )
    for mark, thousands in _THOUSANDS.items()
}


class Number(NamedTuple):
    value: float
    step: float = 0.0
    """The size of its last digit."""
    grouped: bool = False
    whole: int | None = None
    """Its exact value, if it is written as a whole number."""

    def rounds(self, exact: float, steps: float = 0.5) -> bool:
        """Whether it could be `exact` with fewer digits."""
        slack = steps * self.step + _SPREADSHEET_PRECISION * abs(self.value)
        return self.value == exact or (math.isfinite(self.value) and abs(self.value - exact) <= slack)


@lru_cache(maxsize=4096, typed=True)
def readings(cell: str) -> dict[DecimalMark, Number]:
    """What a cell means under each decimal mark that it allows."""
    if len(cell) > _LONGEST_NUMBER:
        return {}
    text = unicodedata.normalize("NFKC", cell).translate(_PLAIN).lower().removeprefix("'")
    if negative := _LEDGER_MINUS.fullmatch(text):
        text = f"-{(negative[1] or negative[2]).strip()}"
    if _INFINITY.fullmatch(text):
        return dict.fromkeys(_FORMS, Number(-math.inf if text[0] == "-" else math.inf))
    if not cell.isascii() and any(unicodedata.category(each) == "No" for each in cell):  # 10² is not 102
        return {}
    found = {mark: _number(match) for mark, form in _FORMS.items() if (match := form.fullmatch(text))}
    return dict.fromkeys(_FORMS, found["."]) if isinstance(cell, NumberCell) and found else found


def _number(match: re.Match[str]) -> Number:
    whole, fraction, exponent = re.sub(r"\D", "", match["whole"]), match["fraction"] or "", int(match["exponent"] or 0)
    value = float(f"{match['sign']}{whole}.{fraction}e{exponent}")
    exact = int(f"{match['sign']}0{whole}") if value and not (exponent or fraction.strip("0")) else None
    return Number(value, float(f"1e{exponent - len(fraction)}"), bool(match["group"]), exact)


class Habits(NamedTuple):
    """What the cells that can be read in only one way show of their writer."""

    marks: frozenset[DecimalMark]
    groups: bool
    """Whether any has its thousands set apart."""

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Habits":
        sure = [next(iter(found.items())) for found in map(readings, cells) if len(found) == 1]
        return cls(frozenset(mark for mark, _ in sure), any(number.grouped for _, number in sure))


def settle(found: dict[DecimalMark, Number], column: Habits, sheet: Habits, separator: str) -> Number | None:
    """Choose between the two readings of a cell like 1,234, or give None if the file leaves room for doubt."""
    fraction = next(mark for mark, number in found.items() if not number.grouped)
    usual: DecimalMark = "," if separator == ";" else "."
    marks = column.marks or sheet.marks or {usual}
    if marks == {fraction} or (not column.marks and len(marks) == 2 and fraction == usual):
        return found[fraction]
    groups = column.groups or (sheet.groups and len(sheet.marks) == 1)
    return found[next(iter(marks))] if len(marks) == 1 and groups else None


_MONTHS = (  # how their names begin in English, German, French, Spanish, Italian, Portuguese and Dutch
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,7}}\.?"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]*{_MONTH}(?:[-./ ]*\d{{2,4}})?|{_MONTH}[-./ ]+\d{{1,4}}(?:,? \d{{4}})?"
    r"|\d{4}([-./])\d{1,2}\1\d{1,2}|\d{1,2}([-./])\d{1,2}\2(?:\d\d){1,2}"
    r"|(?:\d{4}[年년] ?)?\d{1,2}[月월] ?\d{1,2}[日일]"
)
_TIME = re.compile(r"\d{1,3}:\d\d(?::\d\d)?(?: ?[ap]m)?")
_SERIAL_DAYS = range(18_264, 73_051)  # 1950 to 2099, as a date shows once its cell has lost its format
_DAY_ZERO = datetime.date(1899, 12, 30)


def is_date(cell: str) -> bool:
    """Whether it reads as a date or a time of day."""
    return bool(_DATE.fullmatch(cell.lower()) or _TIME.fullmatch(cell.lower()))


def may_have_become(text: str, cell: str) -> bool:
    """Whether the cell is a date or time that has every part of the text. The order of the parts varies by country."""
    if len(cell) == 5 and cell.isdecimal() and int(cell) in _SERIAL_DAYS:
        cell = str(_DAY_ZERO + datetime.timedelta(days=int(cell)))
    if re.sub(r"\w", "x", text) == re.sub(r"\w", "x", cell):  # nothing was converted, so it is another value
        return False
    parts = _parts(text)
    return is_date(cell) and parts.total() >= 2 and parts <= _parts(re.sub("(?i)[年月日년월일]|[ap]m$", " ", cell))


def _parts(text: str) -> Counter[int | None]:
    """Numbers without their century, the numbers of months, and None for any other word."""
    words = re.findall(r"\d+|[^\W\d]+", text.lower())
    return Counter(int(word[-2:]) if word.isdecimal() else _month(word) for word in words)


def _month(word: str) -> int | None:
    return next((number for number, names in enumerate(_MONTHS, start=1) if re.match(names, word)), None)
