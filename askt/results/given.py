"""The one reading of a result: from Python's forms, or from the records that protocols, sheets and evaluators make."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from askt import checks, labels, limits
from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError, warn
from askt.results import marks, pairing
from askt.results.best import Best
from askt.results.goal import Goal
from askt.results.outputs import Held, Outputs, is_exact_as_floats
from askt.results.table import COLUMNS, Record, Results, ResultStatus
from askt.space import Space
from askt.space.batch import Batch, Candidate

_FEW_RECORDS = 100
_TOLD_AS_THEY_ARE = {kind.key for kind in COLUMNS.values() if kind.told and kind.key and kind.cell_type}


def told_results(goal: Goal, ids: object, values: Any, constraints: object = None, points: object = None) -> Results:
    """Results for candidates, in Python's forms. Those that carry their candidates' ids may come in any order."""
    if isinstance(values, Results):
        return values
    numbers = ids_of(ids)
    if type(values) is np.ndarray and values.dtype.kind == "f" and constraints is None and points is None:
        return _from_values(goal, numbers, values)
    parts = pairing.Pairing(numbers, ids, goal.names).in_order(values, constraints, points)
    return _with_warnings(goal, checked_results(goal, numbers, *parts))


def results_from_elsewhere(
    goal: Goal, x: Floats, points: object, values: object, constraints: object = None
) -> Results:
    """Results in Python's forms at the coordinates `x`, which were given as `points`."""
    values, constraints = (pairing.beside(points, each) for each in (values, constraints))
    return _with_warnings(goal, checked_results(goal, np.arange(len(x)), values, constraints)._replace(x=x))


def checked_results(
    goal: Goal, ids: Ints, values: object, constraints: object = None, points: object = None
) -> Results:
    """`values` are numbers, a mapping of outputs for each result, a mapping of columns, or a column per objective."""
    results = _from_values(goal, ids, values)
    if constraints is None and points is None:
        return results
    table = None if constraints is None else checked_constraints(len(ids), constraints)
    return results._replace(constraints=table, x=None if points is None else checked_points(goal, len(ids), points))


def _with_warnings(goal: Goal, results: Results) -> Results:
    for doubt in doubts_about(goal, results):
        warn(doubt)
    return results


def doubts_about(goal: Goal, results: Results) -> list[str]:
    """Where valid results may mean something else than the study makes of them."""
    doubts: dict[str, str] = {}
    for row, others in () if results.outputs is None else results.outputs.others.items():
        doubts |= marks.doubts(others, goal.named_outputs, failed=results.status[row] != ResultStatus.OK)
    return [*doubts.values(), *([] if results.x is None else goal.near_misses(results.x))]


def outputs_by_name(goal: Goal, given: object) -> Mapping[Any, Any] | None:
    """A mapping; or a series or named tuple with a label that the study knows, since others may label candidates."""
    if isinstance(given, Mapping):
        return given
    if (fields := labels.fields_of(given)) is None:
        return dict(given) if hasattr(given, "keys") and not labels.is_series(given) else None  # type: ignore[call-overload]
    return None if fields.keys().isdisjoint(goal.named_outputs) else fields


def _from_values(goal: Goal, ids: Ints, given: Any) -> Results:
    count = len(ids)
    if not isinstance(given, np.ndarray) or given.dtype.kind in "OV":
        if (columns := labels.columns_of(given) or outputs_by_name(goal, given)) is not None:
            return _from_columns(goal, ids, columns)
        is_list = (isinstance(given, Sequence | np.ndarray) and np.iterable(given)) or labels.is_series(given)
        if is_list and any(type(row) is not float and outputs_by_name(goal, row) is not None for row in given):
            return _from_rows(goal, ids, given)
    told, width = checks.numbers("values", given), len(goal.objectives)
    if width > 1 and (told.shape == (count, width) or (count == 1 and told.shape == (width,))):
        if labels.fields_of(given) or (isinstance(given, list | tuple) and any(map(labels.fields_of, given[:1]))):
            warn(f"the results' labels name no objective, so they are taken in order for {', '.join(goal.objectives)}")
        return _from_columns(goal, ids, dict(zip(goal.objectives, told.reshape(count, width).T, strict=True)))
    if told.shape != (count,):
        if told.ndim or count != 1:
            shape = f"({count},)" if width == 1 else f"({count}, {width})"
            raise InvalidArgumentError(f"{count} candidates need values of shape {shape}, not {told.shape}")
        told = told.reshape(1)
    return Results.of(ids, told) if goal.takes_bare_value else _from_rows(goal, ids, told.tolist())


def _from_rows(goal: Goal, ids: Ints, given: Any, *, reals_mark: bool = True) -> Results:
    """From outputs by name, or a bare number, for each result."""
    if len(given) != len(ids):
        raise InvalidArgumentError(f"{len(ids)} candidates need {len(ids)} results, not {len(given)}")
    read = [checked_outputs(goal, _outputs_of(goal, row), reals_mark=reals_mark) for row in given]
    rows, reasons = [row for row, _ in read], {place: reason for place, (_, reason) in enumerate(read) if reason}
    status = np.where(list(map(goal.is_failure, rows)), ResultStatus.FAILED, ResultStatus.OK).astype(np.uint8)
    values = np.array([row.pop(goal.objective, math.nan) for row in rows], dtype=np.float64)
    return Results(ids, status, values, outputs=Outputs.of_rows(rows) if any(rows) else None, reasons=reasons or None)


def checked_outputs(goal: Goal, outputs: Mapping[str, Any], *, reals_mark: bool = True) -> tuple[dict[str, Held], str]:
    """One result's outputs, and the reason of a failure that they mark."""
    if (reason := marks.failure_in(outputs, goal.named_outputs, reals_mark=reals_mark)) is None:
        return goal.checked(outputs), ""
    kept = {name: each for name, each in outputs.items() if not (name in goal.named_outputs and isinstance(each, str))}
    return goal.checked(kept | {goal.objective: math.nan}), checked_reason(reason[-limits.REASON_LENGTH :])


def _outputs_of(goal: Goal, row: object) -> Mapping[str, Any]:
    if row is None:
        raise InvalidArgumentError("a result is None; tell a failure as NaN")
    fields = row if isinstance(row, Mapping) else labels.fields_of(row) or outputs_by_name(goal, row)
    return {goal.objective: row} if fields is None else fields


def _from_columns(goal: Goal, ids: Ints, given: Mapping[Any, Any]) -> Results:
    """The first axis counts candidates. For one candidate, a column may be its one output, also an array."""
    limits.check("the number of outputs", len(given), limits.OUTPUTS)
    goal.check_names(given)
    count, columns = len(ids), dict[str, Any]()
    for name, column in given.items():
        is_column = np.iterable(column) and hasattr(column, "__len__") and not isinstance(column, str)
        is_array = is_column and count == 1 and len(column) != 1 and name not in goal.objectives
        listed: Any = column if is_column and not is_array else [column]
        if len(listed) != count or isinstance(column, Mapping | set):
            raise InvalidArgumentError(
                f"{count} candidates need {count} values of the output {name!r}, not {column!r:.80}"
            )
        columns[name] = listed
    if are_plain_columns(goal, columns):
        results = Results.of(ids, columns.pop(goal.objective).astype(np.float64))
        return results._replace(outputs=Outputs.of_columns(columns, count)) if columns else results
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _from_rows(goal, ids, rows if columns else [{}] * count)


def are_plain_columns(goal: Goal, columns: Mapping[str, Any]) -> bool:
    """Whether they have all that is needed, as arrays of numbers that need no look at each result."""
    return (
        not goal.derived
        and columns.keys() >= set(goal.needed)
        and marks.failure_in(dict.fromkeys(columns, True), goal.named_outputs) is None
        and all(type(each) is np.ndarray and each.ndim == 1 and is_exact_as_floats(each) for each in columns.values())
    )


def from_records(goal: Goal, records: Sequence[Record], most_numbers: int = limits.STATE_NUMBERS) -> Results:
    """Results for candidates. Each record has an `id`; a `value`, `outputs` or a `failure`; and perhaps a point."""
    for record in records:
        if not ("value" in record or "failure" in record or record.get("outputs")):
            raise InvalidArgumentError(
                f"the result of candidate {record.get('id', 0)} has neither a value nor a failure nor outputs"
            )
    keys = set[str]().union(*records)
    results = _outcomes(goal, np.array([each.get("id", 0) for each in records], np.int64), records, keys, most_numbers)
    if keys.isdisjoint(("x", "params")):
        return results
    limits.check("results x dimension", len(records) * goal.space.dimension, limits.STATE_NUMBERS)
    points = [_point(goal.space, each) if each.get("x") or each.get("params") else None for each in records]
    return results._replace(x=checked_points(goal, len(records), points))


def evaluated_from_records(
    goal: Goal, records: Sequence[Record], most_numbers: int = limits.STATE_NUMBERS, *, strict: bool = True
) -> Results:
    """Results from elsewhere, each with its point. Unless `strict`, they may lie outside the bounds."""
    if not all(map(is_evaluated, records)):
        raise InvalidArgumentError("a point to add needs its value or its outputs; to have it evaluated, enqueue it")
    x = _points(goal.space, records, strict)
    if strict:
        goal.space.check_inside("points", x)
    return _outcomes(goal, np.arange(len(x)), records, set[str]().union(*records), most_numbers)._replace(x=x)


def points_from_records(space: Space, records: Sequence[Record]) -> Floats:
    """Points that are yet to be evaluated."""
    if any(is_evaluated(each) or each.get("constraints") for each in records):
        raise InvalidArgumentError(
            "a point to evaluate has no value, outputs or constraints yet; to store a result, add it"
        )
    return _points(space, records)


def is_evaluated(record: Record) -> bool:
    return "value" in record or bool(record.get("outputs"))


def as_records(goal: Goal, results: Results) -> list[Record]:
    """The inverse of `from_records`, for results that are yet to be told."""
    records, unstated = results.records(lambda kind: kind.told), goal.objective in goal.derived
    rows = zip(records, results.ids.tolist(), results.values.tolist(), results.status.tolist(), strict=True)
    for record, candidate, value, status in rows:
        record["id"] = candidate
        if "failure" not in record and not (unstated and status == ResultStatus.OK and math.isnan(value)):
            record["value"] = value
    for record, x in zip(records, results.x.tolist(), strict=True) if results.x is not None else ():
        record |= {} if math.isnan(x[0]) else {"x": x}
    return records


def _outcomes(goal: Goal, ids: Ints, records: Sequence[Record], keys: set[str], most_numbers: int) -> Results:
    limits.check("the number of results in one call", len(records), limits.CANDIDATES_PER_CALL)
    if len(records) > _FEW_RECORDS and not keys.isdisjoint(("outputs", "constraints")):
        _check_width(records, most_numbers)
    if "failure" in keys:
        records = [
            each | {"value": math.nan, "failure": checked_reason(each["failure"])} if "failure" in each else each
            for each in records
        ]
    if goal.takes_bare_value and keys.isdisjoint(("outputs", "failure")):
        results = Results.of(ids, np.array([each["value"] for each in records], dtype=np.float64))
    else:
        results = _from_rows(goal, ids, [_all_outputs(goal, each) for each in records], reals_mark=False)
    if "constraints" in keys:
        rows = [each.get("constraints", ()) for each in records]
        results = results._replace(constraints=_constraint_table(goal, results, rows))
    told = results.with_records(records, keys & _TOLD_AS_THEY_ARE)
    return told._replace(reasons=results.reasons | told.column("reasons")) if results.reasons else told


def _check_width(records: Sequence[Record], most_numbers: int) -> None:
    """Failures come without constraints but get a row of them, so a small request could ask for a huge table."""
    outputs = len({name for each in records for name in each.get("outputs", ())})
    columns = max(len(each.get("constraints", ())) for each in records) + outputs
    what = "results x constraints and outputs in one call" if outputs else "results x constraints in one call"
    limits.check(what, len(records) * columns, most_numbers, "send it in parts")


def _all_outputs(goal: Goal, record: Record) -> dict[str, Any]:
    """A value that is given is the first objective."""
    outputs: dict[str, Any] = dict(record.get("outputs", ()))
    if "value" in record:
        value: float = record["value"]
        if not math.isnan(value) and not np.array_equal(outputs.get(goal.objective, value), value):
            raise InvalidArgumentError(
                f"a result has the value {value}, but another {goal.objective!r} among its outputs"
            )
        outputs[goal.objective] = value
    return outputs


def _constraint_table(goal: Goal, results: Results, rows: Sequence[Sequence[float]]) -> Floats | None:
    """Stack constraints that came one result at a time. A result that has no finite value needs none."""
    columns = max(map(len, rows), default=0)
    limits.check("the number of constraints", columns, limits.CONSTRAINTS)
    needs_them = ~results.failed if goal.objective in goal.derived else np.isfinite(results.values)
    for row in (row for row, needs in zip(rows, needs_them.tolist(), strict=True) if needs and len(row) != columns):
        raise InvalidArgumentError(f"one result has {columns} constraints and another has {len(row)}")
    table: Floats | None = COLUMNS["constraints"].of_cells(rows)
    return table


def _points(space: Space, records: Sequence[Record], strict: bool = True) -> Floats:
    limits.check("the number of points", len(records), limits.CANDIDATES_PER_CALL)
    return space.coordinates("points", [_point(space, each, strict) for each in records])


def _point(space: Space, record: Record, strict: bool = True) -> list[float]:
    given: list[float] = record.get("x", [])
    if not record.get("params"):
        if not given:
            raise InvalidArgumentError("a point has neither x nor params")
        return given
    x: list[float] = space.coordinates("a point", record["params"], strict)[0].tolist()
    if given and given != x:
        raise InvalidArgumentError("a point has both x and params, and they differ; give one of them")
    return x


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


def told_as_failures(goal: Goal, results: Results) -> Bools:
    """Those whose value was given as NaN. An objective that is yet to be derived is NaN too, and is no failure."""
    return np.asarray(np.isnan(results.values) & (results.failed | (goal.objective not in goal.derived)))


def failures(ids: Ints, reason: object, status: ResultStatus = ResultStatus.FAILED) -> Results:
    reasons = dict.fromkeys(range(len(ids)), checked_reason(reason))
    return Results.of(ids, np.full(len(ids), np.nan), status)._replace(reasons=reasons or None)


def checked_reason(reason: object) -> str:
    text = checks.text("the reason", reason)
    limits.check("the length of the reason", len(text), limits.REASON_LENGTH, "keep only its end")
    return text


def ids_of(given: object) -> Ints:
    """Of a batch, a candidate, a best result, or plain ids."""
    if isinstance(given, Batch):
        return given.ids.copy()
    return checked_ids(given.id if isinstance(given, Candidate | Best) else given)


def checked_ids(given: object) -> Ints:
    try:
        ids = np.atleast_1d(np.asarray(given))
    except ValueError:
        ids = np.empty((0, 0))
    if ids.ndim != 1 or (ids.dtype.kind not in "iu" and len(ids)):
        raise InvalidArgumentError(f"ids must be a batch or a flat list of integers, not {given!r:.80}")
    limits.check("the number of candidates in one call", len(ids), limits.CANDIDATES_PER_CALL)
    return ids.astype(np.int64)
