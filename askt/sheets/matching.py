"""Whether each row is the candidate that its id says. If it was run with other settings, those are read."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from askt.arrays import Floats
from askt.sheets.cells import is_date, readings
from askt.sheets.csv_text import UNCALCULATED, Row
from askt.sheets.reading import Parameters
from askt.sheets.table import Table

_SHOWN_PRECISION = 1e-5
"""A parameter that is this near to the proposal is the proposal, with the digits that a spreadsheet shows."""


def check_parameters(table: Table, rows: Mapping[int, Row], points: Mapping[int, Sequence[Floats]]) -> None:
    """Each row must have one of its candidate's points: the present one, which is first, or one that it replaced."""
    parameters = Parameters(table)
    for candidate in (each for each in rows if each in points):
        differences = [_differing(table, parameters, rows[candidate], x) for x in points[candidate]]
        if all(differences):
            name, exact = next(iter(differences[0].items()))
            row, place = rows[candidate], table.columns.variables[name]
            stored = f"candidate {candidate} has {table.space.variables[name].parameter(exact)!r}"
            if is_date(row.cell(place)) or row.cell(place) == UNCALCULATED:
                raise type(error := table.unreadable(row, place, ""))(f"{error}, or empty the cell: {stored}")
            if not parameters.is_legible(row, name):
                wanted = "one of its values" if table.space.variables[name].listed else "a number"
                advice = "Empty the cell if it was run as proposed"
                raise table.error(row, f"{table.quoted(row, place)}, which is not {wanted}; {stored}. {advice}")
            raise table.error(
                row,
                f"{table.quoted(row, place)}, but {stored}. Were columns sorted apart, or is the file another study's? "
                "If the id is right, empty that cell; if it was really run so, pass --as-run",
            )


def points_as_run(
    table: Table, rows: Mapping[int, Row], proposed: Mapping[int, Floats], *, exact: bool
) -> dict[int, Floats]:
    """The points of the rows that are not as proposed. All their cells count as typed, and a blank one as proposed.

    With `exact`, no cell is a rounding of the proposal.
    """
    parameters, points, names = Parameters(table), {}, table.space.variables
    for candidate, row in rows.items():
        before = dict(zip(names, proposed.get(candidate, np.full(len(names), np.nan)).tolist(), strict=True))
        typed = [name for name in names if row.cell(table.columns.variables.get(name))]
        changed = [name for name in typed if not _is_as_proposed(table, parameters, row, name, before[name], exact)]
        if changed:
            x = before | {
                name: parameters.coordinate(row, name) for name in typed if name in changed or not names[name].whole
            }
            for name in (name for name, each in x.items() if math.isnan(each)):
                raise table.error(row, f"{name} is missing, and the study does not hold candidate {candidate}'s")
            if x != before:
                points[candidate] = np.array(list(x.values()))
    return points


def refuse_sorted_apart(table: Table, rows: Mapping[int, Row], proposed: Mapping[int, Floats]) -> None:
    """Settings that really changed are not those of the other candidates, in another order."""
    parameters = Parameters(table)
    differing = {each: _differing(table, parameters, rows[each], proposed[each]) for each in rows if each in proposed}
    for column, name in enumerate(table.space.variables):
        moved = [candidate for candidate, names in differing.items() if name in names]
        if not moved:
            continue
        written = np.array([parameters.coordinate(rows[each], name) for each in moved])
        exchanged = zip(written.argsort().tolist(), sorted(differing[each][name] for each in moved), strict=True)
        if all(parameters.agrees(rows[moved[place]], name, exact) for place, exact in exchanged):
            culprits = moved
        else:
            others = np.array([x[column] for x in proposed.values()])
            culprits = [each for each in moved if _is_copied(table, rows[each], name, others)]
        for row in (rows[each] for each in culprits):
            raise table.error(
                row,
                f"{table.quoted(row, table.columns.variables[name])}, which was proposed for another candidate. "
                "Were columns sorted apart? If it was really run so, tell this row alone, with fewer digits",
            )


def _differing(table: Table, parameters: Parameters, row: Row, x: Floats) -> dict[str, float]:
    """The coordinates that a row contradicts, by name."""
    return {
        name: exact
        for name, exact in zip(table.space.variables, x.tolist(), strict=True)
        if name in table.columns.variables and not math.isnan(exact) and not parameters.agrees(row, name, exact)
    }


def _is_as_proposed(table: Table, parameters: Parameters, row: Row, name: str, proposed: float, exact: bool) -> bool:
    if math.isnan(proposed) or not parameters.agrees(row, name, proposed):
        return False
    numbers, precision = readings(row.cell(table.columns.variables[name])).values(), 0 if exact else _SHOWN_PRECISION
    return table.space.variables[name].whole or any(
        math.isclose(it.value, proposed, rel_tol=precision) for it in numbers
    )


def _is_copied(table: Table, row: Row, name: str, proposed: Floats) -> bool:
    """Whether the cell has one of these coordinates, to more digits than chance would give."""
    return not table.space.variables[name].whole and any(
        number.step <= _SHOWN_PRECISION * abs(number.value)
        and number.rounds(proposed[np.nanargmin(abs(proposed - number.value))])
        for number in readings(row.cell(table.columns.variables[name])).values()
    )
