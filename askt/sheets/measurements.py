"""`askt.read_data`: measurements from the columns of a CSV file or a workbook."""

import math
import os
import re
from collections.abc import Mapping, Sequence

from askt import checks, limits
from askt.errors import InvalidArgumentError, warn, within
from askt.results.goal import Direction, Goal
from askt.results.misfit import MISFIT, Data
from askt.sheets.columns import Columns, Headings
from askt.sheets.csv_text import Row, read_bytes
from askt.sheets.table import SheetFile, Table, find_table
from askt.space import Float, Space

_GAP = re.compile(r"|nan|#?n/?a|null|none|[-\u2013\u2014]", re.IGNORECASE)


class _Headings(Headings):
    """The columns that make a row one of data stand as a study's variables would, and that of sigmas as an output."""

    def __init__(self, keys: list[str], sigma: list[str]) -> None:
        outputs: dict[str, Direction] = dict.fromkeys([f"no {MISFIT}", *sigma], "minimize")
        super().__init__(Goal(Space(dict.fromkeys(keys, Float(0, 1))), outputs))

    def read(self, header: Sequence[str]) -> Columns:
        """A column such as `id` means nothing here."""
        return super().read(header)._replace(own={})

    def _variable_heading(self, name: str) -> str:
        return name


def read_data(
    file: str | os.PathLike[str],
    column: str,
    *,
    sigma: float | str | None = None,
    at: str | Mapping[str, str] | None = None,
    log: bool = False,
    robust: bool = False,
    sheet: str | None = None,
) -> Data:
    """Read measurements from a CSV file or a workbook. A cell that is blank, NaN or NA is a gap.

    Args:
        column: The heading of the values.
        sigma: A number, or the heading of a column.
        at: The heading of the column that says where they were measured, which is also the name of the simulator's
            output. If the two differ, `{output: heading}`.
        log: As for `Data`, like `robust`.
        sheet: Which of a workbook's sheets.
    """
    if not isinstance(file, str | os.PathLike):
        raise InvalidArgumentError(f"file must be the path of a CSV file or a workbook, not {file!r:.80}")
    axes = {} if at is None else dict(at) if isinstance(at, Mapping) else {checks.name("at", at): str(at)}
    keys = [checks.name("column", column), *(checks.name("the column of at", each) for each in axes.values())]
    sigmas = [checks.name("sigma", sigma)] if isinstance(sigma, str) else []
    if len({*keys, *sigmas}) < len(keys) + len(sigmas):
        raise InvalidArgumentError(f"column, sigma and at must be different columns, not {[*keys, *sigmas]}")
    source = SheetFile(read_bytes(file, limits.SHEET_BYTES), os.fspath(file), sheet=sheet)
    table = find_table(source, _Headings(keys, sigmas), with_results=False)
    places = table.columns.variables | table.columns.needed
    table.require({name: name for name in (*keys, *sigmas)}, places)
    rows = _with_blank_rows(table)
    columns = {name: [_number(table, row, places[name]) for row in rows] for name in (*keys, *sigmas)}
    for place, row in ((place, row) for place, row in enumerate(rows) if not math.isnan(columns[column][place])):
        for name in (name for name in (*axes.values(), *sigmas) if math.isnan(columns[name][place])):
            raise table.error(row, f"{table.quoted(row, places[name])}; give it, or leave {column} blank too")
        for name in (name for name in (*sigmas, *([column] if log else ())) if columns[name][place] <= 0):
            what = "with log, a value" if name == column else "a sigma"
            raise table.error(row, f"{table.quoted(row, places[name])}, but {what} must be above 0")
    for warning in table.warnings:
        warn(warning)
    with within(table.source):
        where = {name: columns[heading] for name, heading in axes.items()} or None
        return Data(columns[column], columns[sigmas[0]] if sigmas else sigma, at=where, log=log, robust=robust)


def _with_blank_rows(table: Table) -> list[Row]:
    """An empty row between two others is a gap, or the later values would move up."""
    rows, asides = {row.number: row for row in table.rows}, set(table.skipped)
    numbers = range(min(rows, default=0), max(rows, default=-1) + 1)
    return [rows.get(number, Row(number, [])) for number in numbers if number not in asides]


def _number(table: Table, row: Row, place: int) -> float:
    if _GAP.fullmatch(row.cell(place)):
        return math.nan
    if (number := table.number(row, place)) is None or math.isinf(number.value):
        raise table.unreadable(row, place, "which is no finite number; leave a gap blank")
    return number.value
