"""Turn the results that a user gives, in any of their forms, into `Results`; or say what is wrong with them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askt import checks, limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.goal import Goal
from askt.results.outputs import Outputs
from askt.results.table import Results


def checked_results(
    goal: Goal, ids: Ints, values: object, constraints: object = None, points: object = None
) -> Results:
    """`values` are numbers, a mapping of outputs for each result, a mapping of columns, or a column per objective."""
    told, outputs = _values_and_outputs(goal, len(ids), values)
    table = None if constraints is None else checked_constraints(len(ids), constraints)
    return Results(ids, told, table, {}, outputs, None if points is None else checked_points(goal, len(ids), points))


def _values_and_outputs(goal: Goal, count: int, given: Any) -> tuple[Floats, Outputs | None]:
    if not isinstance(given, np.ndarray) or given.dtype.kind == "O":
        if hasattr(given, "columns") and hasattr(given, "items"):  # a pandas table
            given = dict(given.items())
        if isinstance(given, Mapping):
            return _from_columns(goal, count, given)
        if (
            isinstance(given, Sequence | np.ndarray)
            and np.iterable(given)
            and any(hasattr(row, "keys") for row in given)
        ):
            return from_rows(goal, count, given)
    told, width = checks.numbers("values", given), len(goal.objectives)
    if width > 1 and (told.shape == (count, width) or (count == 1 and told.shape == (width,))):
        return _from_columns(goal, count, dict(zip(goal.objectives, told.reshape(count, width).T, strict=True)))
    if told.shape != (count,):
        if told.ndim or count != 1:
            shape = f"({count},)" if width == 1 else f"({count}, {width})"
            raise InvalidArgumentError(f"{count} candidates need values of shape {shape}, not {told.shape}")
        told = told.reshape(1)
    for value in told.tolist() if len(goal.needed) > 1 else ():
        goal.checked({goal.objective: value})
    return told, None


def from_rows(goal: Goal, count: int, given: Any) -> tuple[Floats, Outputs | None]:
    """The values and the other outputs, from a mapping or a bare number for each result."""
    if len(given) != count:
        raise InvalidArgumentError(f"{count} candidates need {count} results, not {len(given)}")
    rows = [goal.checked(dict(row) if hasattr(row, "keys") else {goal.objective: _bare(row)}) for row in given]
    values = np.array([row.pop(goal.objective, math.nan) for row in rows], dtype=np.float64)
    return values, Outputs.of_rows(rows) if any(rows) else None


def _bare(value: object) -> object:
    if value is None:
        raise InvalidArgumentError("a result is None; tell a failure as NaN")
    return value


def _from_columns(goal: Goal, count: int, given: Mapping[Any, Any]) -> tuple[Floats, Outputs | None]:
    """For one candidate, a column may be its one output."""
    limits.check("the number of outputs", len(given), limits.OUTPUTS)
    goal.check_names(given)
    columns: dict[str, Any] = {}
    for name, column in given.items():
        listed: Any = (
            column if np.iterable(column) and hasattr(column, "__len__") and not isinstance(column, str) else [column]
        )
        if len(listed) != count or isinstance(column, Mapping | set):
            raise InvalidArgumentError(
                f"{count} candidates need {count} values of the output {name!r}, not {column!r:.80}"
            )
        columns[name] = listed
    if columns.keys() >= set(goal.needed) and all(map(_is_plain_column, columns.values())):
        values = columns.pop(goal.objective).astype(np.float64)
        return values, Outputs.of_columns(columns, count) if columns else None
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return from_rows(goal, count, rows if columns else [{}] * count)


def _is_plain_column(column: object) -> bool:
    return type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "fiu"


def checked_points(goal: Goal, count: int, points: object) -> Floats:
    """Where results were really evaluated. In a list, None stands for a candidate that was run as proposed."""
    listed = points if isinstance(points, list | tuple) and any(each is None for each in points) else None
    given = goal.space.coordinates(
        "points", points if listed is None else [each for each in listed if each is not None]
    )
    goal.space.check_inside("points", given)
    if len(given if listed is None else listed) != count:
        raise InvalidArgumentError(
            f"{count} results need {count} points, not {len(given if listed is None else listed)}"
        )
    if listed is None:
        return given
    x = np.full((count, goal.space.dimension), np.nan)
    x[[each is not None for each in listed]] = given
    return x


def checked_constraints(count: int, constraints: object) -> Floats | None:
    """A row per candidate. A flat list is one candidate's constraints, or else one constraint of each candidate."""
    table = checks.numbers("constraints", constraints)
    if table.ndim < 2 and (count == 1 or table.size == count):
        table = table.reshape(count, table.size // max(count, 1))
    if table.ndim != 2 or len(table) != count:
        raise InvalidArgumentError(f"{count} candidates need constraints of shape ({count}, m), not {table.shape}")
    limits.check("the number of constraints", table.shape[1], limits.CONSTRAINTS)
    return table if table.size else None


def constraint_table(values: Floats, rows: Sequence[Sequence[float]]) -> Floats | None:
    """Stack constraints that came one result at a time. A result that has no finite value needs none."""
    columns = max(map(len, rows), default=0)
    if not columns:
        return None
    limits.check("the number of constraints", columns, limits.CONSTRAINTS)
    limits.check("results x constraints", columns * len(rows), limits.STATE_NUMBERS)
    table = np.full((len(rows), columns), np.nan)
    for place, row in enumerate(rows):
        if len(row) == columns:
            table[place] = row[:]
        elif np.isfinite(values[place]):
            raise InvalidArgumentError(f"one result has {columns} constraints and another has {len(row)}")
    return table


def failures(ids: Ints, reason: object) -> Results:
    return Results(ids, np.full(len(ids), np.nan), None, dict.fromkeys(ids.tolist(), checked_reason(reason)))


def checked_reason(reason: object) -> str:
    text = checks.text("the reason", reason)
    limits.check("the length of the reason", len(text), limits.REASON_LENGTH, "keep only its end")
    return text


def checked_ids(given: object) -> Ints:
    try:
        ids = np.atleast_1d(np.asarray(given))
    except ValueError:
        ids = np.empty((0, 0))
    if ids.ndim != 1 or (ids.dtype.kind not in "iu" and len(ids)):
        raise InvalidArgumentError(f"ids must be a batch or a flat list of integers, not {given!r:.80}")
    limits.check("the number of candidates in one call", len(ids), limits.CANDIDATES_PER_CALL)
    return ids.astype(np.int64)
