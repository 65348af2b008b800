"""A user's Python function, as an evaluator."""

import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from askt import checks
from askt.arrays import Floats, Ints
from askt.errors import EvaluationError, InvalidArgumentError, warn
from askt.evaluation.outcomes import Doubt, ObjectiveStoppedError, Outcome, crashed
from askt.results import marks
from askt.results.given import are_plain_columns, as_records, checked_outputs, checked_results, outputs_by_name
from askt.results.goal import Goal
from askt.results.outputs import Held
from askt.results.table import Record, Results
from askt.space import Space

Function: TypeAlias = Callable[..., Any]


class ByName:
    """Passes the parameters as keywords, or as one dict to a function that takes one argument of another name."""

    def __init__(self, function: Function, space: Space) -> None:
        self._function, self._space = function, space
        self._keywords = _accepts(function, **space.variables) or not _accepts(function, space.variables)

    def __call__(self, x: Floats) -> Any:
        params = self._params(x)
        return self._function(**params) if self._keywords else self._function(params)

    def _params(self, x: Floats) -> dict[str, Any]:
        return self._space.params(x)


class ColumnsByName(ByName):
    """The same with an array for each parameter."""

    def _params(self, x: Floats) -> dict[str, Any]:
        return {name: variable.parameters(column) for name, variable, column in self._space.columns(x)}


def _accepts(function: Function, /, *arguments: object, **keywords: object) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True


_FLOATS = (float, np.float64)


class Objective:
    """Calls the function, and then those of the constraints, on one candidate at a time."""

    _by_name: type[ByName] = ByName

    def __init__(self, function: Function, constraints: Sequence[Function], goal: Goal, *, by_name: bool) -> None:
        functions: list[Function] = [self._by_name(f, goal.space) if by_name else f for f in (function, *constraints)]
        self._function, self._constraints = functions[0], functions[1:]
        self._goal = goal
        self._number_is_enough = goal.takes_bare_value
        self._number_is_all = self._number_is_enough and not constraints

    def __call__(self, ids: Ints, x: Floats, /) -> list[Outcome]:
        return [self.evaluate_one(row) for row in x]

    def evaluate_one(self, x: Floats) -> Outcome:
        try:
            returned = self._function(x.copy() if self._constraints else x)
            if type(returned) in _FLOATS and self._number_is_all:
                return float(returned)
            value, constraints, doubts = self._with_constraints(returned, x)
        except StopIteration:
            raise ObjectiveStoppedError from None
        except Exception as error:
            return crash(error)
        try:
            row = tuple(chain.from_iterable(map(_flat_constraints, constraints)))
        except InvalidArgumentError as error:
            return crashed(str(error))
        return self._outcome(value, row, doubts)

    def _with_constraints(self, returned: Any, x: Floats) -> tuple[Any, list[Any], tuple[Doubt, ...]]:
        value, *constraints = returned if self._is_pair(returned) else (returned,)
        doubts = (Doubt.PAIR,) if constraints else ()
        constraints += [each(x.copy()) for each in self._constraints]
        return value, constraints, (*doubts, Doubt.BOOLEAN_CONSTRAINT) if _has_boolean(constraints) else doubts

    def _is_pair(self, returned: Any) -> bool:
        """Whether it is `(value, constraints)`. With several objectives, two numbers are two of those."""
        if not _is_two(self._goal, returned):
            return False
        return len(self._goal.objectives) == 1 or _is_named(returned[0]) or _depth(returned[0]) > 0

    def _outcome(self, value: Any, constraints: tuple[float, ...], doubts: tuple[Doubt, ...]) -> Outcome:
        try:
            checked = self._checked(value)
        except InvalidArgumentError as error:
            return crashed(str(error))
        if isinstance(checked, float) and not constraints:
            return checked
        return {
            "value" if isinstance(checked, float) else "outputs": checked,
            "constraints": constraints,
            "doubts": doubts,
        }

    def _checked(self, value: Any) -> float | dict[str, Held]:
        if type(value) in _FLOATS and self._number_is_enough:
            return float(value)
        if (named := outputs_by_name(self._goal, value)) is not None:
            outputs = checked_outputs(self._goal, named)[0]
            for doubt in marks.doubts(
                outputs, self._goal.named_outputs, failed=self._goal.is_failure(outputs)
            ).values():
                warn(doubt)
            return outputs
        names = list(self._goal.objectives)
        try:
            numbers: list[float] = checks.numbers("the value", value).ravel().tolist()
        except InvalidArgumentError:
            numbers = []
        if len(numbers) == 1 and self._number_is_enough:
            return numbers[0]
        if len(numbers) == len(names) or (len(numbers) == 1 and not np.isfinite(numbers[0])):
            return self._goal.checked(dict(zip(names, numbers, strict=False)))
        wanted = "a number" if len(names) == 1 else f"a number for each of {', '.join(names)}"
        raise InvalidArgumentError(
            f"the objective must return {wanted}, a dict of outputs, or (value, constraints), not {value!r:.80}"
        )


class VectorizedObjective(Objective):
    """Calls the functions on a batch: a row per candidate or, by name, an array per parameter."""

    _by_name = ColumnsByName

    def __call__(self, ids: Ints, x: Floats, /) -> list[Outcome]:
        return self._evaluate_rows(x)

    def _evaluate_rows(self, x: Floats) -> list[Outcome]:
        evaluated, doubts = self.evaluate_all(np.zeros(len(x), np.int64), x)
        if not isinstance(evaluated, Results):
            return evaluated
        if evaluated.constraints is None and evaluated.outputs is None:
            return list(evaluated.values.tolist())
        return [each | {"doubts": doubts} for each in as_records(self._goal, evaluated)]

    def evaluate_all(self, ids: Ints, x: Floats) -> tuple[Results | list[Outcome], tuple[Doubt, ...]]:
        """Columns of numbers stay a table. A batch that crashes is halved, until only its culprits are failed."""
        try:
            returned = self._function(x.copy())
            if self._number_is_all and _is_floats(returned, len(x)):
                return Results.of(ids, returned.copy()), ()
            values, parts, doubts = self._with_constraints(returned, x)
        except StopIteration:
            raise ObjectiveStoppedError from None
        except Exception as error:
            failure = crash(error)
        else:
            constraints = np.hstack([_table("constraints", each, len(x)) for each in parts]) if parts else None
            return self._read(ids, values, constraints, doubts), doubts
        if len(x) == 1:
            return [failure], ()
        return [outcome for half in np.array_split(x, 2) for outcome in self._evaluate_rows(half)], ()

    def _is_pair(self, returned: Any) -> bool:
        """With several objectives, two columns are two of those."""
        if not _is_two(self._goal, returned):
            return False
        first, several = returned[0], len(self._goal.objectives) > 1
        if isinstance(first, Mapping):
            return not isinstance(returned[1], Mapping)
        return _is_named(first) or _is_rows_of_outputs(first) or _depth(first) > several

    def _read(
        self, ids: Ints, values: Any, constraints: Floats | None, doubts: tuple[Doubt, ...]
    ) -> Results | list[Outcome]:
        names, count = list(self._goal.objectives), len(ids)
        if isinstance(values, tuple):
            values = outputs_by_name(self._goal, values) or values
        if _is_rows_of_outputs(values):
            _check_count("outputs", (len(values),), count)
            return self._outcomes(values, constraints, doubts)
        if isinstance(values, tuple) and len(values) == len(names) > 1 and _depth(values[0]):
            values = dict(zip(names, values, strict=True))
        elif not _is_named(values):
            table = _table("values", values, count)
            if table.shape[1] != len(names):
                shape = (count, len(names)) if len(names) > 1 else (count,)
                raise EvaluationError(f"{count} candidates need values of shape {shape}, not {table.shape}")
            if self._number_is_enough:
                return checked_results(self._goal, ids, table[:, 0], constraints)
            values = dict(zip(names, table.T, strict=True))
        columns = {name: self._column(name, values[name], count) for name in values}
        if self._is_all_numbers(columns):
            return checked_results(self._goal, ids, columns, constraints)
        return self._outcomes(_rows(columns, count), constraints, doubts)

    def _column(self, name: str, given: Any, count: int) -> Any:
        """An output that nothing uses may be one value for the whole batch."""
        if not _depth(given) and name not in self._goal.needed:
            return np.full(count, given, dtype=object)
        column = given if isinstance(given, np.ndarray) else np.array(given, dtype=object)  # ragged rows stay objects
        _check_count(f"the output {name!r}", column.shape, count)
        return column

    def _is_all_numbers(self, columns: Mapping[str, Any]) -> bool:
        """Whether the study is sure to take the columns as they are."""
        try:
            self._goal.checked(dict.fromkeys(columns, 0.0))
        except InvalidArgumentError:
            return False
        return are_plain_columns(self._goal, columns)

    def _outcomes(self, rows: Any, constraints: Floats | None, doubts: tuple[Doubt, ...]) -> list[Outcome]:
        limits = [()] * len(rows) if constraints is None else map(tuple, constraints.tolist())
        return [self._outcome(row, each, doubts) for row, each in zip(rows, limits, strict=True)]


def crash(error: BaseException) -> Record:
    """The error's last line, then its traceback from the user's function on."""
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    details = "".join(traceback.format_exception(type(error), error, frames))
    headline = f"{type(error).__name__}: {error}".partition("\n")[0].removesuffix(": ")
    return crashed(headline, "" if details.strip() == headline else details)


def _is_two(goal: Goal, returned: object) -> bool:
    """Whether it is a tuple of two, but for a named tuple of outputs that the study needs."""
    if not isinstance(returned, tuple) or len(returned) != 2:
        return False
    return getattr(returned, "_fields", ("", None))[1] not in goal.needed


def _is_floats(returned: object, count: int) -> bool:
    return type(returned) is np.ndarray and returned.shape == (count,) and returned.dtype == np.float64


def _is_named(returned: object) -> bool:
    """A dict, or a data frame."""
    return isinstance(returned, Mapping) or (hasattr(returned, "columns") and hasattr(returned, "keys"))


def _is_rows_of_outputs(returned: object) -> bool:
    return isinstance(returned, list | tuple) and any(isinstance(each, Mapping) for each in returned)


def _depth(returned: Any) -> int:
    """As `np.ndim`, which refuses rows of unequal length."""
    if isinstance(returned, list | tuple):
        return 1 + _depth(returned[0]) if returned else 1
    return getattr(returned, "ndim", 0)


def _flat_constraints(returned: Any) -> list[float]:
    return [float(returned)] if type(returned) in _FLOATS else checks.numbers("constraints", returned).ravel().tolist()


def _has_boolean(returned: object) -> bool:
    if type(returned) in _FLOATS:
        return False
    if isinstance(returned, list | tuple):
        return any(map(_has_boolean, returned))
    return isinstance(returned, bool) or getattr(getattr(returned, "dtype", None), "kind", "") == "b"


def _rows(columns: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]


def _table(what: str, returned: object, count: int) -> Floats:
    table = checks.numbers(f"a vectorized function's {what}", returned)
    _check_count(what, table.shape, count)
    return table.reshape(count, -1)


def _check_count(what: str, shape: tuple[int, ...], count: int) -> None:
    if len(shape) not in (1, 2) or shape[0] != count:
        raise EvaluationError(
            f"a vectorized function gets a row per candidate and returns {what} for each: "
            f"{count} candidates gave the shape {shape}"
        )
