"""What rows say: their parameters, which a spreadsheet may have rounded or respelled, and their results."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, warn
from askt.results import marks
from askt.results.goal import Goal
from askt.results.marks import BOOLEANS, TRUTH
from askt.results.outputs import Array, Held, Output, held_output
from askt.results.table import Record
from askt.sheets.cells import (
    Cell,
    Number,
    TextCell,
    array_in,
    choice_cells,
    may_have_become,
    readings,
    unguarded,
    without_controls,
)
from askt.sheets.columns import Headings, folded
from askt.sheets.csv_text import UNCALCULATED, Row, read_bytes
from askt.sheets.table import SheetFile, Table, find_table
from askt.space import Parameter

_FAILURE = re.compile(r"(?:[+-]?nan|fail(?:ed|ure)?|crash(?:ed)?|error)(?:\s*[:\s]\s*(?P<reason>.*))?", re.I | re.S)
_LEFT_OUT = re.compile(r"\[[\d,]+ numbers\]")
_SERIAL_NUMBER = re.compile(r"0\d+|\d{17,}")  # as a float, it would lose digits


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
        return _failed(table, row, reason)
    if not row.cell(table.value_place) and not table.is_done_without_value(row):
        return None
    written, outputs, needed = {}, _outputs(table, row, columns.other_outputs), dict(table.headings.needed)
    if not row.cell(table.value_place):
        outputs[goal.objective] = 0.0
        del needed[goal.objective]
    table.require(needed, columns.needed)
    for name, place in ((name, columns.needed[name]) for name in needed):
        if name not in goal.objectives and (array := table.array(row, place)) is not None:
            outputs[name] = Array.of(array)
            continue
        truth = None if name in goal.objectives else BOOLEANS.get(row.cell(place).casefold())
        written[name] = _number(table, row, place) if truth is None else Number(float(truth))
        outputs[name] = written[name].value if truth is None else truth
    return Outcome(outputs, written, tuple(_number(table, row, place) for place in columns.constraints))


def _failed(table: Table, row: Row, reason: str) -> Outcome:
    needed = _outputs(table, row, table.columns.needed)
    outputs = _outputs(table, row, table.columns.other_outputs)
    outputs |= {name: each for name, each in needed.items() if not isinstance(each, str)}
    return Outcome(outputs | {table.goal.objective: math.nan}, {}, (), reason[-limits.REASON_LENGTH :])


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
    marked = {name: place for name, place in table.columns.other_outputs.items() if name.casefold() == "failure"}
    if marked and (reason := marks.failure_in(_outputs(table, row, marked), table.goal.named_outputs)) is not None:
        return reason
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
        table.warn(f"{table.source} has only the lengths of the arrays {name!r}, which are not read")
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
                return held_output(table.header.cells[place], number.whole or number.value)
    return unguarded(cell)[: limits.OUTPUT_LENGTH]


_STEPS = 0.999  # less than a whole step of the last digit, which allows for cutting off and for rounding twice
_PLAIN_ROUNDING = 1e-3
"""A cell this near to a bound is the bound with fewer digits, and gets no warning."""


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

    def is_legible(self, row: Row, name: str) -> bool:
        """Whether the cell could be any value of its variable's kind."""
        cell, listed = row.cell(self._table.columns.variables[name]), self._table.space.variables[name].listed
        return bool(self._places(name, listed, cell) if listed else readings(cell))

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
        if inside == number.value:
            return inside
        if number.step != 1 and not whole and number.rounds(inside):
            if not math.isclose(inside, number.value, rel_tol=_PLAIN_ROUNDING):
                self._warn_of_guess(row, place, f"its bound, {inside!r}")
            return inside
        if self._outside_allowed:
            return number.value
        bounds = f"outside its bounds, {variable.low} to {variable.high}"
        raise table.error(row, f"{table.quoted(row, place)}, {bounds}{self._outside_advice}")

    def _choice(self, row: Row, name: str, listed: Sequence[Parameter]) -> float:
        table, place = self._table, self._table.columns.variables[name]
        places = self._places(name, listed, row.cell(place))
        if len(places) == 1:
            if not _is_spelling_of(listed[places[0]], row.cell(place)):
                self._warn_of_guess(row, place, repr(listed[places[0]]))
            return places[0]
        if places:
            raise table.unreadable(row, place, f"which may be any of {[listed[each] for each in places]!r:.200}")
        if self._outside_allowed and row.cell(place):
            return math.nan
        advice = self._outside_advice if row.cell(place) else ""
        raise table.unreadable(row, place, f"not one of {list(listed)!r:.200}{advice}")

    def _warn_of_guess(self, row: Row, place: int, taken_for: str) -> None:
        cell = self._table.quoted(row, place)
        self._table.warn(f"{self._table.source}: {cell}, which was taken for {taken_for}; if it is not, mend the cell")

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


def _is_spelling_of(value: Parameter, cell: str) -> bool:
    """Whether the cell says just this value, so that nothing is guessed."""
    if isinstance(value, str):
        return value.strip() in (cell, unguarded(cell)) or without_controls(value).strip() == unguarded(cell)
    return isinstance(value, bool) or any(number.rounds(value, 0) for number in readings(cell).values())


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
    """Results from elsewhere."""

    x: Floats
    outputs: list[dict[str, Held]]
    constraints: Floats | None
    blank: list[int]
    """The numbers of the rows that have no part of a result."""


def read_evaluated(path: str | os.PathLike[str], goal: Goal, skip_outside: bool = False) -> tuple[object, ...]:
    """As `create_study` takes `evaluated`. With `skip_outside`, points outside the bounds are passed on."""
    table = find_table(SheetFile(read_bytes(path, limits.SHEET_BYTES), os.fspath(path)), Headings(goal))
    advice = ". With skip_outside, such rows are left out"
    evaluated = evaluated_in(table, Parameters(table, outside_allowed=skip_outside, outside_advice=advice))
    table.warn_of_rows("left out as not done yet", evaluated.blank)
    for warning in table.warnings:
        warn(warning)
    return evaluated.x, evaluated.outputs, evaluated.constraints


def evaluated_in(table: Table, parameters: Parameters) -> Evaluated:
    """Rows that lack their parameters or their result are left out, and so are runs that say they did not finish."""
    read, blank, doubted = list[tuple[Row, Outcome]](), list[int](), defaultdict[str, list[int]](list)
    table.require(table.headings.variables, table.columns.variables)
    for row in table.rows:
        if not _has_parameters(table, row):
            doubted["left out for want of parameters"] += [row.number] * table.has_result_cells(row)
        elif state := _state(table, row, marks.says_unfinished):
            doubted[f"left out, since {state}"].append(row.number)
        elif state := _state(table, row, marks.says_failed):
            read.append((row, _failed(table, row, state)))
            doubted[f"taken for failures, since {state}"] += [row.number] * bool(row.cell(table.value_place))
        elif (outcome := read_outcome(table, row)) is not None:
            read.append((row, outcome))
        elif table.has_result_cells(row):
            doubted[f"left out, since {table.headings.needed[table.goal.needed[0]]} is blank"].append(row.number)
        else:
            blank.append(row.number)
    for treatment, numbers in doubted.items():
        table.warn_of_rows(treatment, numbers)
    outcomes, x = [outcome for _, outcome in read], _points(table, parameters, [row for row, _ in read])
    count = len(table.columns.constraints)
    rows = [[each.value for each in outcome.constraints] or [math.nan] * count for outcome in outcomes]
    return Evaluated(x, [outcome.outputs for outcome in outcomes], np.array(rows) if count and rows else None, blank)


def _state(table: Table, row: Row, says: Callable[[str, object], bool]) -> str | None:
    """The cell, with its heading, of a column of states that says this of the row."""
    columns = table.columns.other_outputs.items()
    return next((table.quoted(row, place) for name, place in columns if says(name, row.cell(place))), None)


def points_in(table: Table) -> Floats:
    table.require(table.headings.variables, table.columns.variables)
    return _points(table, Parameters(table), [row for row in table.rows if _has_parameters(table, row)])


def _has_parameters(table: Table, row: Row) -> bool:
    return any(map(row.cell, table.columns.variables.values()))


def _points(table: Table, parameters: Parameters, rows: list[Row]) -> Floats:
    x = np.empty((len(rows), table.space.dimension))
    for place, row in enumerate(rows):
        x[place] = parameters.point(row)
    return x
