"""What rows say: their parameters, which a spreadsheet may have rounded or respelled, and their results."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.results.goal import Goal
from askt.results.outputs import Array, Held, Output
from askt.results.table import Record
from askt.sheets.cells import Cell, Number, TextCell, array_in, choice_cells, may_have_become, readings, unguarded
from askt.sheets.columns import Headings, folded
from askt.sheets.csv_text import UNCALCULATED, Row, read_bytes
from askt.sheets.table import SheetFile, Table, find_table
from askt.space import Parameter

_FAILURE = re.compile(r"(?:[+-]?nan|fail(?:ed|ure)?|crash(?:ed)?|error)(?:\s*[:\s]\s*(?P<reason>.*))?", re.I | re.S)
_LEFT_OUT = re.compile(r"\[[\d,]+ numbers\]")
_SERIAL_NUMBER = re.compile(r"0\d+|\d{17,}")  # as a float, it would lose digits
# A spreadsheet saves booleans in its own language.
_TRUE = "true wahr vrai verdadero vero verdadeiro waar sann tosi prawda pravda igaz истина"
_FALSE = "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis ложь"
_YES, _NO = ("yes", "y", "t", "x", "1", "sand", "sant"), ("no", "n", "f", "0")
BOOLEANS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
TRUTH = BOOLEANS | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
"""Also what people type for them, and words that have another meaning too."""


class Outcome(NamedTuple):
    """A row's result."""

    outputs: dict[str, Held]
    """All of them. A failure's first objective is NaN."""
    written: dict[str, Number]
    """The numbers that the study needs, with the digits that they were written to."""
    constraints: tuple[Number, ...] = ()
    failure: str | None = None
    """The reason, which may be empty."""

    def record(self) -> Record:
        record = {"outputs": self.outputs, "constraints": [each.value for each in self.constraints]}
        return record | {"failure": self.failure} if self.failure else record


def read_outcome(table: Table, row: Row) -> Outcome | None:
    """None for a run that is not done yet."""
    columns, goal = table.columns, table.goal
    if (reason := _failure(table, row)) is not None:
        outputs = _outputs(table, row, columns.other_outputs) | {
            name: each for name, each in _outputs(table, row, columns.needed).items() if not isinstance(each, str)
        }
        return Outcome(outputs | {goal.objective: math.nan}, {}, (), reason[-limits.REASON_LENGTH :])
    if not row.cell(table.value_place):
        return None
    table.require(table.headings.needed, columns.needed)
    written, outputs = {}, _outputs(table, row, columns.other_outputs)
    for name, place in ((name, columns.needed[name]) for name in goal.needed):
        if name not in goal.objectives and (array := table.array(row, place)) is not None:
            outputs[name] = Array.of(array)
            continue
        truth = None if name in goal.objectives else BOOLEANS.get(row.cell(place).casefold())
        written[name] = _number(table, row, place) if truth is None else Number(float(truth))
        outputs[name] = written[name].value if truth is None else truth
    return Outcome(outputs, written, tuple(_number(table, row, place) for place in columns.constraints))


def output_cell(output: Output | None) -> Cell:
    """A text is marked as one if it would not be read back so."""
    if not isinstance(output, str):
        return output
    text = output.strip()
    looks_otherwise = readings(text) or text.casefold() in ("", *BOOLEANS) or array_in(text) is not None
    return TextCell(output) if looks_otherwise else output


def _failure(table: Table, row: Row) -> str | None:
    """The reason, which may be empty, if the row reports a failure."""
    own = table.columns.own
    flag = row.cell(own.get("failed")).casefold()
    if flag and flag not in TRUTH and not _FAILURE.fullmatch(flag):
        raise table.unreadable(row, own["failed"], "but must be true, false or nothing")
    failure = _FAILURE.fullmatch(row.cell(table.value_place))
    if failure or (flag and TRUTH.get(flag, True)):
        return (failure and failure["reason"]) or unguarded(row.cell(own.get("reason")))
    places = [*table.columns.needed.values(), *(table.columns.constraints if row.cell(table.value_place) else ())]
    return next((table.quoted(row, place) for place in places if _FAILURE.fullmatch(row.cell(place))), None)


def _number(table: Table, row: Row, place: int) -> Number:
    if (number := table.number(row, place)) is not None:
        return number
    if _LEFT_OUT.fullmatch(row.cell(place)):
        raise table.unreadable(row, place, "but the study needs the numbers; export again without --no-arrays")
    value = table.headings.needed[table.goal.needed[0]]
    advice = f"leave the {value} blank if the run is not done, or make it 'failed' if the run failed"
    raise table.unreadable(row, place, f"not a number; {advice}")


def _outputs(table: Table, row: Row, places: dict[str, int]) -> dict[str, Held]:
    """An array that an export left out is not given, so a correction keeps the stored one."""
    given = {name: at for name, at in places.items() if row.cell(at) not in ("", UNCALCULATED)}
    for name in [name for name, at in given.items() if _LEFT_OUT.fullmatch(row.cell(at))]:
        del given[name]
        if (
            warning := f"{table.source} has only the lengths of the arrays {name!r}, which are not read"
        ) not in table.warnings:
            table.warnings.append(warning)
    return {name: _output(table, row, at) for name, at in given.items()}


def _output(table: Table, row: Row, place: int) -> Held:
    """An output that nothing depends on is never refused: what is not surely a number or a boolean is kept as text."""
    cell = row.cell(place)
    if cell.removeprefix("'") in ("inf", "-inf"):  # which every kind of file holds as text
        return float(cell.removeprefix("'"))
    with suppress(InvalidArgumentError):
        if (array := table.array(row, place)) is not None:  # a workbook holds it as text too
            return Array.of(array)
    if not isinstance(cell, TextCell) and not cell.startswith("'") and not _SERIAL_NUMBER.fullmatch(cell):
        if cell.casefold() in BOOLEANS:
            return BOOLEANS[cell.casefold()]
        with suppress(InvalidArgumentError):
            if (number := table.number(row, place)) is not None:
                return number.value
    return unguarded(cell)[: limits.OUTPUT_LENGTH]


_STEPS = 0.999  # less than a whole step of the last digit, which allows for cutting off and for rounding twice


class Parameters:
    def __init__(self, table: Table, *, outside_allowed: bool = False, outside_advice: str = "") -> None:
        """If allowed, a number outside its bounds is passed on, and a value that a choice does not list gives NaN."""
        self._table, self._outside_allowed, self._outside_advice = table, outside_allowed, outside_advice
        self._choices: dict[tuple[str, str, bool], list[int]] = {}

    def agrees(self, row: Row, name: str, coordinate: float) -> bool:
        """Whether the cell is blank, or could be this coordinate."""
        cell, variable = row.cell(self._table.columns.variables[name]), self._table.space.variables[name]
        if not cell:
            return True
        if variable.listed:
            return int(coordinate) in self._places(name, variable.listed, cell)
        return any(number.rounds(coordinate, _STEPS) for number in readings(cell).values())

    def point(self, row: Row) -> list[float]:
        return [self.coordinate(row, name) for name in self._table.space.variables]

    def coordinate(self, row: Row, name: str) -> float:
        table = self._table
        place, variable = table.columns.variables[name], table.space.variables[name]
        if variable.listed:
            return self._choice(row, name, variable.listed)
        whole = variable.whole
        number = table.number(row, place, whole=whole)
        if number is None or (whole and not number.value.is_integer() and not self._outside_allowed):
            raise table.unreadable(row, place, f"not a {'whole ' if whole else ''}number")
        inside = min(max(number.value, variable.low), variable.high)
        if inside == number.value or (number.step != 1 and not whole and number.rounds(inside)):
            return inside
        if self._outside_allowed:
            return number.value
        bounds = f"outside its bounds, {variable.low} to {variable.high}"
        raise table.error(row, f"{table.quoted(row, place)}, {bounds}{self._outside_advice}")

    def _choice(self, row: Row, name: str, listed: Sequence[Parameter]) -> float:
        table, place = self._table, self._table.columns.variables[name]
        places = self._places(name, listed, row.cell(place))
        if len(places) == 1:
            return places[0]
        if places:
            raise table.unreadable(row, place, f"which may be any of {[listed[each] for each in places]!r:.200}")
        if self._outside_allowed and row.cell(place):
            return math.nan
        advice = self._outside_advice if row.cell(place) else ""
        raise table.unreadable(row, place, f"not one of {list(listed)!r:.200}{advice}")

    def _places(self, name: str, listed: Sequence[Parameter], cell: str) -> list[int]:
        """The values of a choice that a cell may mean: the one that is written so, or else all that resemble it."""
        key = (name, cell, isinstance(cell, TextCell))
        if key not in self._choices:
            cells = choice_cells(listed, "," if self._table.separator == ";" else ".")
            written = [each.in_csv if self._table.separator else each.in_workbook for each in cells]
            numbers = {number.value for number in readings(cell).values()}
            self._choices[key] = (
                [place for place, each in enumerate(written) if each.strip() == cell]
                or [place for place, each in enumerate(written) if folded(each) == folded(cell)]
                or [place for place, each in enumerate(listed) if _as_number(each) in numbers]
                or [place for place, each in enumerate(listed) if _resembles(cell, each)]
            )
        return self._choices[key]


def _as_number(value: Parameter) -> float | None:
    """A spreadsheet makes 7 of the text "007", and 0.05 of "5%"."""
    if not isinstance(value, str):
        return None if isinstance(value, bool) else value
    number = next((number.value for number in readings(value.strip("$€£% ")).values()), None)
    return float(f"{number / 100:.15g}") if number is not None and value.endswith("%") else number


def _resembles(cell: str, value: Parameter) -> bool:
    """Whether a spreadsheet may have translated the value, rounded it, or made a date of it."""
    if isinstance(value, bool):
        return TRUTH.get(cell.casefold()) is value
    if may_have_become(str(value), cell):
        return True
    if not isinstance(value, str):
        return any(each.step != 1 and each.rounds(value) for each in readings(cell).values())
    if value.casefold() in BOOLEANS:
        return TRUTH.get(cell.casefold()) is BOOLEANS[value.casefold()]
    return _as_number(cell) is not None and _as_number(cell) == _as_number(value)


class Evaluated(NamedTuple):
    """As `create_study` and `Study.add` take them."""

    x: Floats
    outputs: list[dict[str, Held]]
    constraints: Floats | None


def read_evaluated(path: str | os.PathLike[str], goal: Goal, skip_outside: bool = False) -> Evaluated:
    """A warm start. With `skip_outside`, points outside the bounds are passed on, to be left out and counted."""
    table = find_table(SheetFile(read_bytes(path, limits.SHEET_BYTES), os.fspath(path)), Headings(goal))
    advice = ". With skip_outside, such rows are left out"
    evaluated = evaluated_in(table, Parameters(table, outside_allowed=skip_outside, outside_advice=advice))
    for warning in table.warnings:
        warnings.warn(warning, stacklevel=3)
    return evaluated


def evaluated_in(table: Table, parameters: Parameters) -> Evaluated:
    """Rows without a result, or without any parameter, are left out."""
    read = [(row, outcome) for row in _with_parameters(table) if (outcome := read_outcome(table, row)) is not None]
    outcomes = [outcome for _, outcome in read]
    x = _points(table, parameters, [row for row, _ in read])
    count = len(table.columns.constraints)
    rows = [[each.value for each in outcome.constraints] or [math.nan] * count for outcome in outcomes]
    return Evaluated(x, [outcome.outputs for outcome in outcomes], np.array(rows) if count and rows else None)


def points_in(table: Table) -> Floats:
    return _points(table, Parameters(table), _with_parameters(table))


def _with_parameters(table: Table) -> list[Row]:
    table.require(table.headings.variables, table.columns.variables)
    return [row for row in table.rows if any(map(row.cell, table.columns.variables.values()))]


def _points(table: Table, parameters: Parameters, rows: list[Row]) -> Floats:
    x = np.empty((len(rows), table.space.dimension))
    for place, row in enumerate(rows):
        x[place] = parameters.point(row)
    return x
