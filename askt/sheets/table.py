"""The table in a file: its separator or sheet, its header below any titles, and the rows that hold data."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Self

from askt import limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.results.goal import Goal
from askt.sheets import csv_text
from askt.sheets.cells import (
    DecimalMark,
    Habits,
    Number,
    PercentCell,
    array_in,
    has_doubtful_commas,
    is_date,
    readings,
    settle,
)
from askt.sheets.columns import Headings, folded
from askt.sheets.csv_text import UNCALCULATED, Row, check_size, csv_rows, decode, first_csv_rows

_UNIT = re.compile(r"|-|[(\[]\D.*[)\]]")
_ROWS_NAMED = 10
_SUMMARY = re.compile(r"(grand|sub)?(total|sum|average|mean|median|min(imum)?|max(imum)?|best|count)s?:?")


class Table:
    """The rows that hold data. `separator` is that of a CSV file, and otherwise empty."""

    def __init__(
        self,
        source: str,
        headings: Headings,
        header: Row,
        rows: Iterable[Row],
        separator: str = "",
        decimal: DecimalMark | None = None,
        *,
        with_results: bool = True,
    ) -> None:
        self.source, self.headings, self.header, self.separator = source, headings, header, separator
        self.goal, self.space, self._decimal = headings.goal, headings.goal.space, decimal
        self.columns = headings.read(header.cells)
        self.value_place = self.columns.needed.get(lead := self.goal.needed[0])
        """The column that is blank while a run is not done: the objective's, unless that is derived."""
        if with_results:
            if not self.goal.value_is_optional:
                self.require({lead: headings.needed[lead]}, self.columns.needed)
            limits.check(f"the number of outputs in {source}", len(self.columns.other_outputs), limits.OUTPUTS)
        for place in self.columns.repeated:
            raise self.error(header, f"there are two columns for {header.cells[place]!r}; keep one")
        self.rows: list[Row] = []
        self.skipped: list[int] = []
        """The numbers of rows that hold comments, units or totals."""
        self.warnings: list[str] = []
        """Where the file may mean something else than was read."""
        self._habits: dict[int, Habits] = {}
        self._take(rows)
        if separator == "," and decimal != ".":
            self._warn_of_split_numbers()
        if not separator:
            self._warn_of_percentages()

    @classmethod
    def of_one_row(
        cls,
        headings: Headings,
        cells: Mapping[str, str],
        decimal: DecimalMark | None = None,
        *,
        with_results: bool = True,
    ) -> Self:
        """From cells by heading, as they are typed on a command line."""
        table = cls("the command line", headings, Row(0, list(cells)), [], decimal=decimal, with_results=with_results)
        table.rows.append(Row(0, list(cells.values())))
        return table

    @property
    def new_outputs(self) -> list[str]:
        """The columns that are outputs which the study has not had so far."""
        return [name for name in self.columns.other_outputs if name not in self.headings.output_names]

    def place(self, row: Row) -> str:
        return f"{self.source}, row {row.number}" if row.number else self.source

    def error(self, row: Row, cause: str, kind: type[Exception] = InvalidArgumentError) -> Exception:
        return kind(f"{self.place(row)}: {cause}")

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_of_rows(self, treatment: str, numbers: Sequence[int]) -> None:
        """Count and name the rows that were treated so, if there are any."""
        if numbers:
            named = ", ".join(map(str, numbers[:_ROWS_NAMED])) + (", ..." if len(numbers) > _ROWS_NAMED else "")
            rows = f"{len(numbers):,} rows ({named}) were" if len(numbers) > 1 else f"1 row ({named}) was"
            self.warn(f"{self.source}: {rows if numbers[0] else 'it was'} {treatment}")

    def has_result_cells(self, row: Row) -> bool:
        return any(map(row.cell, self._result_places)) or (self.goal.value_is_optional and self._has_numbers(row))

    def is_done_without_value(self, row: Row) -> bool:
        """In a sweep without an objective, another output's number shows that a run is done. A remark does not."""
        if not self.goal.value_is_optional or row.cell(self.value_place) or self._has_values:
            return False
        needed = self.goal.needed[1:]
        return bool(row.cell(self.columns.needed.get(needed[0]))) if needed else self.has_result_cells(row)

    def require(self, headings: Mapping[str, str], found: Mapping[str, int]) -> None:
        """Refuse a header that lacks one of these columns."""
        for heading in (heading for name, heading in headings.items() if name not in found):
            in_file = f"no column is named {heading}; the header has {self.header.cells!r:.200}"
            raise self.error(self.header, in_file if self.header.number else f"{heading} is missing; add {heading}=...")

    def quoted(self, row: Row, place: int) -> str:
        """A cell with its heading, for a message."""
        cell = row.cell(place)
        return f"{self.header.cells[place]} is {f'{cell!r:.60}' if cell else 'blank'}"

    def unreadable(self, row: Row, place: int, fault: str) -> Exception:
        """The error for a cell that its column cannot have. What a spreadsheet did to it is the likelier cause."""
        cell, heading = row.cell(place), self.header.cells[place]
        if cell == UNCALCULATED:
            advice = "open the workbook in a spreadsheet, recalculate it and save it"
            return self.error(row, f"{heading} is a formula whose result was not saved; {advice}")
        if is_date(cell):
            fault = "a date or time, to which a spreadsheet seems to have converted it; type it again"
        elif self.separator == "," and csv_text.is_split(row, place - 1):
            fault = f"{fault}. {csv_text.question(row, place - 1)}"
        return self.error(row, f"{self.quoted(row, place)}, {fault}")

    def number(self, row: Row, place: int, *, whole: bool = False) -> Number | None:
        """None if the cell is no number. With `whole`, 1,234 can only be above a thousand."""
        found = readings(row.cell(place))
        if self._decimal is not None:
            return found.get(self._decimal)
        meanings = {number.value: number for number in found.values()}
        if whole and len(meanings) > 1:
            meanings = {value: number for value, number in meanings.items() if value.is_integer()}
        if len(meanings) < 2:
            return next(iter(meanings.values()), None)
        if whole and len(self._sheet_habits.marks) == 1:
            return found[next(iter(self._sheet_habits.marks))]
        number = settle(found, self._column_habits(place), self._sheet_habits, self.separator)
        if number is None:
            small, large = sorted(meanings, key=abs)
            advice = f"write {large:.0f} or {row.cell(place)}0"
            raise self.error(row, f"{self.quoted(row, place)}, which may be {large:.0f} or {small}; {advice}")
        return number

    def array(self, row: Row, place: int) -> Floats | None:
        cell, comma_is_usual = row.cell(place), self._decimal == "," or self.separator == ";"
        if (numbers := array_in(cell, comma_is_usual)) is not None and has_doubtful_commas(cell, comma_is_usual):
            advice = "part the numbers by spaces alone, with decimal points and no marks for thousands"
            raise self.error(row, f"{self.quoted(row, place)}, whose commas can be read in two ways; {advice}")
        return numbers

    def check_last_row(self) -> None:
        """For a file without a last line end: one that was cut short may end within a number."""
        if len(self.rows) > 1:
            *others, last = self.rows
            if last.cell(self.value_place) and all(any(row.cells[len(last.cells) :]) for row in others):
                raise self.error(last, "the file ends in the middle of this row; if it is whole, add a line end")

    def _column_habits(self, place: int) -> Habits:
        if place not in self._habits:
            self._habits[place] = Habits.of(row.cell(place) for row in self.rows)
        return self._habits[place]

    def _has_numbers(self, row: Row) -> bool:
        cells = map(row.cell, self.columns.other_outputs.values())
        return any(readings(cell) or array_in(cell) is not None for cell in cells)

    @cached_property
    def _has_values(self) -> bool:
        """A 0 does not count, since an export has it for a result without a value."""
        return any(each.value for row in self.rows for each in readings(row.cell(self.value_place)).values())

    @cached_property
    def _result_places(self) -> list[int]:
        return [*self.columns.needed.values(), *self.columns.constraints]

    @cached_property
    def _choice_places(self) -> set[int]:
        return {place for name, place in self.columns.variables.items() if self.space.variables[name].listed}

    @cached_property
    def _sheet_habits(self) -> Habits:
        numeric = set(self.columns.variables.values()) - self._choice_places
        habits = list(map(self._column_habits, [*numeric, *self._result_places]))
        return Habits(frozenset().union(*(each.marks for each in habits)), any(each.groups for each in habits))

    def _take(self, rows: Iterable[Row]) -> None:
        heading = list(map(folded, self.header.cells))
        telltale = self.value_place if self.value_place is not None else max(self.columns.variables.values(), default=0)
        for row in rows:
            if not any(row.cells) or (
                folded(row.cell(telltale)) == heading[telltale] and list(map(folded, row.cells)) == heading
            ):
                continue
            if self._is_aside(row):
                self.skipped.append(row.number)
                continue
            if self.separator:
                self._check_width(row)
            self.rows.append(row)

    def _check_width(self, row: Row) -> None:
        """In CSV, a separator within a cell moves all that follows."""
        width = len(self.header.cells)
        split = [each for each in self._result_places if self.separator == "," and csv_text.is_split(row, each)]
        if len(row.cells) > width and (any(row.cells[width:]) or split):
            advice = "; put a number with a decimal comma in quotes" if self.separator == "," else ""
            raise self.error(row, f"it has {len(row.cells)} cells, but the header has {width}{advice}")
        for place in split:
            if not self.header.cell(place + 1):
                what, halves = self.header.cells[place], ",".join(row.cells[place : place + 2])
                raise self.error(
                    row, f"the {what} seems to be split at a comma: {halves}; put a decimal comma in quotes"
                )

    def _warn_of_split_numbers(self) -> None:
        columns, variables = self.columns, self.space.variables
        unchecked = {} if "id" in columns.own else columns.variables  # an id vouches for its parameters
        floats = [place for name, place in unchecked.items() if not variables[name].whole]
        optional = [*columns.other_outputs.values(), *columns.ignored]
        optional += [columns.own[name] for name in ("failed", "reason") if name in columns.own]
        if suspect := csv_text.suspect(self.rows, sorted([*floats, *self._result_places]), optional):
            row, place = suspect
            reading = f"{self.quoted(row, place)} and {self.quoted(row, place + 1)}"
            self.warnings.append(f"{self.place(row)}: {reading}. {csv_text.question(row, place)}")

    def _warn_of_percentages(self) -> None:
        """Beside plain numbers, or for a variable that goes past 1, a cell that shows 85% may be meant as 85."""
        columns, variables = self.columns, self.space.variables
        large = {place for name, place in columns.variables.items() if variables[name].high >= 10}
        places = {*columns.variables.values(), *self._result_places, *columns.other_outputs.values()}
        for place in sorted(places - self._choice_places):
            shares = [row for row in self.rows if isinstance(row.cell(place), PercentCell)]
            others = (row.cell(place) for row in self.rows if not isinstance(row.cell(place), PercentCell))
            if shares and (place in large or any(each.value for cell in others for each in readings(cell).values())):
                share = float(shares[0].cell(place))
                self.warn_of_rows(
                    f"read with {self.header.cells[place]} as a hundredth of what the cell shows, {share:g} for "
                    f"{100 * share:g}%; if {100 * share:g} is meant, clear the cell's format and type it without %",
                    [row.number for row in shares],
                )

    @cached_property
    def _key_places(self) -> set[int]:
        """Where a row of data has numbers."""
        places = {*self.columns.variables.values(), self.columns.own.get("id"), self.value_place}
        return {place for place in places - self._choice_places if place is not None}

    def _is_aside(self, row: Row) -> bool:
        """A comment, a line of units or a row of totals."""
        place, first = next((place, cell) for place, cell in enumerate(row.cells) if cell)
        if row.number == self.header.number + 1 and all(map(_UNIT.fullmatch, row.cells)):
            return True
        if readings(first) or place == self.value_place or place in self._choice_places or first == UNCALCULATED:
            return False
        if place == 0 and first.startswith("# "):
            return True
        has_id = bool(readings(row.cell(self.columns.own.get("id"))))
        if not has_id and place in self._key_places and _SUMMARY.fullmatch(folded(first)):
            return True
        return len(self._key_places) > 1 and not any(re.match(r"\W*\d", row.cell(each)) for each in self._key_places)


_SEPARATORS = ",;\t| "
_ROWS_ABOVE_HEADER = 200
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


class SheetFile(NamedTuple):
    """A CSV file or a workbook, told apart by its content, and how the user wants it read."""

    data: bytes
    source: str
    """Its name, for messages."""
    decimal: DecimalMark | None = None
    sheet: str | None = None
    """Which of a workbook's sheets."""


class _Header(NamedTuple):
    named: int
    """How many of the study's columns it names."""
    row: Row
    complete: bool


def find_table(file: SheetFile, headings: Headings, *, study_name: str = "", with_results: bool = True) -> Table:
    """Without results, the table needs only the variables."""
    if file.data.startswith(_OLD_OFFICE):
        raise InvalidArgumentError(
            f"{file.source} is a workbook in the old format (.xls), or has a password; save it as plain .xlsx or CSV"
        )
    if file.data.startswith(_ZIP):
        return _in_workbook(file, headings, with_results)
    if file.sheet is not None:
        raise InvalidArgumentError(f"{file.source} is no workbook, so it has no sheet {file.sheet!r}")
    text = decode(file.data, file.source, [study_name, *telling_words(headings.goal), *headings.output_names])
    check_size(text, _SEPARATORS, file.source)
    headers = {
        separator: _header(first_csv_rows(text, separator, _ROWS_ABOVE_HEADER), headings, with_results)
        for separator in _SEPARATORS
    }
    separator = max(headers, key=lambda each: headers[each].named)
    header = _found(headers[separator], file.source, headings, with_results, is_empty=not text.strip())
    rows = csv_rows(text, separator, file.source)[header.number :]
    table = Table(file.source, headings, header, rows, separator, file.decimal, with_results=with_results)
    if not text.endswith("\n"):
        table.check_last_row()
    return table


def telling_words(goal: Goal) -> list[str]:
    """The words by which a file's code page can be told."""
    variables = goal.space.variables
    choices = [value for each in variables.values() for value in each.listed or ()]
    return [*variables, *goal.needed, *(value for value in choices if isinstance(value, str))]


def _in_workbook(file: SheetFile, headings: Headings, with_results: bool) -> Table:
    """Of the sheets that have a table, the one that was open when the workbook was saved; else the first."""
    from askt.sheets.workbook import Workbook

    workbook = Workbook(file.data, file.source)
    if file.sheet is not None and file.sheet not in workbook.titles:
        raise InvalidArgumentError(f"{file.source}: {unknown_name('sheet', file.sheet, workbook.titles)}")
    tops = {title: workbook.rows(title, _ROWS_ABOVE_HEADER) for title in workbook.titles if file.sheet in (None, title)}
    if not any(tops.values()):
        raise InvalidArgumentError(f"{file.source} has nothing in it")
    headers = {title: _header(rows, headings, with_results) for title, rows in tops.items()}
    complete = [title for title, header in headers.items() if header.complete]
    title = complete[0] if complete else max(headers, key=lambda each: headers[each].named)
    source = file.source if len(workbook.titles) == 1 else f"{file.source}, sheet {title!r}"
    header = _found(headers[title], source, headings, with_results)
    rows = [row for row in workbook.rows(title) if row.number > header.number]
    table = Table(source, headings, header, rows, "", file.decimal, with_results=with_results)
    if others := [each for each in complete[1:] if not workbook.is_hidden(each)]:
        table.warnings.append(
            f"{file.source}: read the sheet {title!r}, but not {', '.join(map(repr, others)):.200}; "
            "for another, name it with --sheet, or save the workbook with that sheet open"
        )
    return table


def _header(rows: Iterable[Row], headings: Headings, with_results: bool) -> _Header:
    """The first row that names all that a table needs, or else the row that names the most."""
    best = _Header(0, Row(0, []), False)
    for row in rows:
        columns = headings.read(row.cells)
        has_points = len(columns.variables) == len(headings.variables)
        has_lead = headings.goal.needed[0] in columns.needed or headings.goal.value_is_optional
        has_results = has_lead and (has_points or "id" in columns.own)
        header = _Header(
            len(columns.own) + len(columns.variables) + len(columns.needed),
            row,
            has_results if with_results else has_points,
        )
        if header.complete:
            return header
        best = max(best, header, key=lambda each: each.named)
    return best


def _found(header: _Header, source: str, headings: Headings, with_results: bool, is_empty: bool = False) -> Row:
    if header.named:
        return header.row
    first = next(iter((headings.needed if with_results else headings.variables).values()))
    raise InvalidArgumentError(
        f"{source} has nothing in it" if is_empty else f"{source} has no header with a column named {first}"
    )
