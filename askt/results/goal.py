"""What a study wants of its results: its objectives, its written constraints and its derived outputs."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, TypeAlias

import numpy as np

from askt import limits
from askt.algorithms.outcomes import INFEASIBLE
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError, within
from askt.results.misfit import MISFIT, Data, Misfit
from askt.results.outputs import FOLDER_OUTPUT, Array, Held, Outputs, arrays_in, held_output, output_name
from askt.results.table import Results, ResultStatus
from askt.space import Space
from askt.space.constraints import Constraint, Formula, Line
from askt.space.expressions import Elements, evaluate

Direction: TypeAlias = Literal["minimize", "maximize"]

DEFAULT_OBJECTIVE = "value"
_NEAR_MISS = 0.02
"""A point that misses a known equality by less than this share was probably meant to meet it."""
_AGREEMENT = 1e-6
"""How nearly an output that is both told and derived must agree with its formula."""


class Goal:
    def __init__(
        self,
        space: Space,
        objectives: Mapping[str, Direction],
        constraints: Sequence[str] = (),
        derived: Mapping[str, str] | None = None,
        fit: Mapping[str, Data] | None = None,
        *,
        sweep: bool = False,
    ) -> None:
        self.space = space
        self.objectives = dict(objectives)
        self.objective, self.direction = next(iter(objectives.items()))
        """The first objective, which is a result's *value*."""
        self.signs = np.array([1.0 if direction == "minimize" else -1.0 for direction in objectives.values()])
        self.constraints = [Constraint(text, space) for text in constraints]
        self.comparisons = [part for each in self.constraints for part in each.comparisons]
        self.misfit = Misfit(fit) if fit else None
        formulas = {name: Formula(name, text, space) for name, text in (derived or {}).items()}
        self.derived = _in_working_order({**formulas, **({MISFIT: self.misfit} if self.misfit else {})})
        self.lines: list[Line | Misfit] = [*self.constraints, *self.derived.values()]
        self.named_outputs = tuple(dict.fromkeys([*objectives, *(name for it in self.lines for name in it.outputs)]))
        """Those that an objective, a constraint or a formula names."""
        self.names = frozenset((*space.variables, *self.named_outputs))
        """Those, and the variables."""
        self.needed = tuple(name for name in self.named_outputs if name not in self.derived)
        """The outputs that a success must be told with, as numbers or arrays."""
        self.takes_bare_value = self.needed == (self.objective,)
        self.value_is_optional = (
            sweep
            and [*objectives] == [DEFAULT_OBJECTIVE]
            and DEFAULT_OBJECTIVE not in (*self.derived, *(name for it in self.lines for name in it.outputs))
        )
        """In a sweep that names no objective, a result that has only other outputs gets the value 0."""
        self.plain = len(objectives) == 1 and not self.lines
        """Whether a result's value and unnamed constraints are all that its score depends on."""
        self._variables = list({name for each in self.lines for name in each.names if name in space.variables})
        on_outputs = [each.names for each in self.comparisons if not each.known]
        on_outputs += [each.names for each in self.derived.values()]
        self.needs_coordinates = any(name in space.variables for names in on_outputs for name in names)
        """Whether a formula names a variable, or a constraint names both an output and a variable."""
        compared = [name for each in self.comparisons for name in each.elementwise]
        compared += self.misfit.of_any_length if self.misfit else ()
        self.compared = tuple(dict.fromkeys(name for name in compared if name not in space.variables))
        """The outputs that a constraint or the misfit compares element by element, if they are arrays."""
        self.indexes = any(each.indexes for each in self.lines)
        """Whether a text has an index, so that even a number must be read as an array."""

    # One result, as it is told

    def checked(self, outputs: Mapping[str, object]) -> dict[str, Held]:
        """One result's outputs as a table holds them. None counts as missing, and a failure needs no other outputs."""
        limits.check("the number of outputs", len(outputs), limits.OUTPUTS)
        self.check_names(outputs)
        held = {name: held_output(name, each) for name, each in outputs.items() if each is not None}
        if self.value_is_optional and held:
            held.setdefault(DEFAULT_OBJECTIVE, 0.0)
        for name in self.named_outputs:
            if isinstance(given := outputs.get(name), int | np.integer) and not isinstance(given, bool):
                held[name] = float(given)  # the study computes with it, whatever its size
        if arrays := arrays_in(held.values()):
            limits.check("the total length of a result's arrays", _size(arrays), limits.ARRAY_NUMBERS)
            held |= {name: _one_number(name, held[name]) for name in self.objectives if name in held}
        for name in (*self.objectives, *self.needed):
            if isinstance(held.get(name), str):
                raise InvalidArgumentError(f"the output {name!r} must be a number, not the text {held[name]!r:.80}")
        if not self.is_failure(held):
            self.check_present(held)
        return held

    def is_failure(self, outputs: Mapping[str, Any]) -> bool:
        """Whether an objective is NaN, or infinitely bad."""
        return any(
            not (outputs.get(name, 0) if direction == "minimize" else -outputs.get(name, 0)) < math.inf
            for name, direction in self.objectives.items()
        )

    def check_names(self, names: Iterable[object]) -> None:
        for name in map(output_name, names):
            if name in self.space.variables and name != self.objective:
                raise InvalidArgumentError(f"{name!r} is a variable, so it cannot also be an output; leave it out")

    def check_present(self, given: Iterable[str]) -> None:
        given = list(given)
        for name in (name for name in self.needed if name not in given):
            spare = [each for each in given if each not in self.needed]
            near = {each.lower(): each for each in (*spare, *(() if name in self.objectives else self.space.variables))}
            hint = "".join(f"; did you mean {near[each]!r}?" for each in get_close_matches(name.lower(), near, n=1))
            problem = f"the result has no output {name!r}, only {', '.join(map(repr, given)) or 'nothing':.300}{hint}"
            if name not in self.objectives:
                raise InvalidArgumentError(next(it for it in self.lines if name in it.outputs).fault(name, problem))
            unnamed = f". Name the objective, as in objectives = {{{spare[0]!r}: 'minimize'}}" if spare else ""
            raise InvalidArgumentError(f"an objective is missing: {problem}{unnamed * (name == DEFAULT_OBJECTIVE)}")

    def lengths(self, results: Results) -> Iterator[dict[str, int]]:
        """For the successes: the lengths of the outputs that constraints compare element by element."""
        if self.compared and results.outputs is not None:
            rows = np.flatnonzero(results.status == ResultStatus.OK).tolist()
            for row in rows if results.outputs.others else rows[:1]:  # without arrays, all are alike
                others = results.outputs.others.get(row, {})
                yield {name: getattr(others.get(name), "length", 1) for name in self.compared}

    # Names

    def in_order(self, names: Iterable[str]) -> list[str]:
        """The outputs that the study names, then the others by name, and last the folder."""
        others = sorted(set(names) - set(self.named_outputs), key=lambda name: (name == FOLDER_OUTPUT, name))
        return [*self.named_outputs, *others]

    def takes_for_objective(self, other: str, output_names: Iterable[str]) -> bool:
        """Where only one of two studies names its objective, the other's `value` is taken for it."""
        is_missing = self.objective not in output_names and self.objective not in self.derived
        return is_missing and DEFAULT_OBJECTIVE in (other, self.objective)

    def lacks_objective(self, has_values: bool, output_names: Iterable[str]) -> bool:
        """Whether it is a sweep whose results came with outputs but no values, so that none is the best."""
        if has_values or not self.value_is_optional:
            return False
        return any(name not in (DEFAULT_OBJECTIVE, FOLDER_OUTPUT) for name in output_names)

    def named(self, value: float, others: Mapping[str, Held] | None) -> dict[str, Held]:
        """All of a result's outputs."""
        outputs: dict[str, Held] = {self.objective: value, **(others or {})}
        return {name: outputs[name] for name in self.in_order(outputs) if name in outputs}

    # Many results

    def columns(self, results: Results) -> dict[str, Floats]:
        """The numbers that the study names. Arrays are NaN here, and so are variables without coordinates."""
        outputs, count = results.column("outputs"), len(results.ids)
        columns = {name: outputs.numbers_of(name) for name in self.named_outputs[1:]}
        columns[self.objective] = results.values
        if not self._variables or (results.x is None and not results.kept_x):
            return columns | {name: np.full(count, np.nan) for name in self._variables}
        return columns | self.space.operands(self._variables, results.coordinates(self.space.dimension))

    def groups(self, results: Results) -> Iterator[tuple[Ints | int, dict[str, Any]]]:
        """The columns of all the results that have only numbers; and then of each success with arrays, by its row."""
        columns, succeeded = self.columns(results), results.status == ResultStatus.OK
        alone: dict[int, dict[str, Any]] = {row: {} for row in np.flatnonzero(succeeded & self.indexes).tolist()}
        for row, name, array in results.column("outputs").arrays(self.named_outputs):
            if succeeded[row]:
                alone.setdefault(row, {})[name] = array.numbers
        if not alone:
            yield np.arange(len(succeeded)), columns
            return
        if len(rest := np.delete(np.arange(len(succeeded)), list(alone))):
            yield rest, {name: column[rest] for name, column in columns.items()}
        for row, arrays in alone.items():
            own = {name: column[row : row + 1] for name, column in columns.items()} | arrays
            yield row, {name: each.view(Elements) for name, each in own.items()}

    @np.errstate(all="ignore")
    def with_derived(self, results: Results) -> Results:
        """Work out the derived outputs of the successes, which must have their arrays and coordinates at hand."""
        if not self.derived:
            return results
        rows = [results.outputs_at(place) for place in range(len(results.ids))]
        for row, value in zip(rows, results.values.tolist(), strict=True):
            row |= {} if math.isnan(value) else {self.objective: value}
        succeeded = (results.status == ResultStatus.OK).tolist()
        for places, columns in self.groups(results):
            for name, formula in self.derived.items():
                if isinstance(formula, Misfit):
                    found: Any = formula.of(columns) if isinstance(places, int) else math.nan
                else:
                    with within(f"the derived output {name!r}"):
                        found = evaluate(formula.expression, columns)
                if isinstance(places, int):
                    columns[name] = numbers = np.array(found, np.float64, ndmin=1).view(Elements)
                    cells = {places: numbers.item() if len(numbers) == 1 else Array.of(np.asarray(numbers))}
                else:
                    columns[name] = np.broadcast_to(found, places.shape)
                    cells = dict(zip(places.tolist(), columns[name].tolist(), strict=True))
                for place in filter(succeeded.__getitem__, cells):
                    rows[place][name] = self._derived(name, cells[place], rows[place].get(name))
        for row in rows:
            size = _size(arrays_in(row.values()))
            limits.check("the total length of a result's arrays, with the derived ones", size, limits.ARRAY_NUMBERS)
        values = np.array([row.pop(self.objective, math.nan) for row in rows], dtype=np.float64)
        return results._replace(values=values, outputs=Outputs.of_rows(rows) if any(rows) else None)

    @np.errstate(all="ignore")
    def margins(self, results: Results) -> Floats:
        """A column for each written constraint: the room that it has left."""
        columns, count = self.columns(results), len(results.ids)
        margins = np.array([each.margin(columns) for each in self.constraints]).reshape(len(self.constraints), count).T
        if results.scores is not None:  # a result stays as it was judged, should a release change a tolerance
            margins = np.where(results.scores[:, None] < INFEASIBLE, np.maximum(margins, 0.0), margins)
        return margins if results.margins is None else np.where(np.isnan(results.margins), margins, results.margins)

    @np.errstate(all="ignore")
    def allows(self, x: Floats) -> bool:
        """Whether one point meets the constraints that name only variables."""
        columns = self.space.operands(self._variables, x[None])
        return all(each.is_met(columns).all() for each in self.comparisons if each.known)

    @np.errstate(all="ignore")
    def near_misses(self, x: Floats) -> Iterator[str]:
        """A warning for each known constraint that some points break by so little that they may have been rounded."""
        columns = self.space.operands(self._variables, x)
        for constraint in self.constraints:
            near = np.zeros(len(x))
            for each in (each for each in constraint.comparisons if each.known):
                miss = -each.margin(columns)
                most = _NEAR_MISS * each.size(columns) if each.equality else each.allowance_for_digits(columns, miss)
                near = np.where((miss > near) & (miss < most), miss, near)
            if near.any():
                yield (
                    f"{np.count_nonzero(near):,} of {len(x):,} results count as infeasible, since their settings miss "
                    f"{constraint.text!r:.200} by up to {near.max():.3g}. If those were rounded, give more digits, "
                    "scale them to fit, or widen the constraint to a range"
                )

    def minimized(self, results: Results) -> Floats:
        """A column per objective, negated where it is maximized."""
        others = [results.column("outputs").numbers_of(name) for name in list(self.objectives)[1:]]
        return np.asarray(np.column_stack([results.values, *others]) * self.signs)

    def _derived(self, name: str, found: Held, told: Held | None) -> Held:
        """A derived output may be told too, as when a result is handed on whole, but only if the two agree."""
        found = _one_number(name, found) if name in self.objectives else found
        if told is not None:
            one, other = (
                np.asarray(each.numbers if isinstance(each, Array) else each).ravel() for each in (told, found)
            )
            fits = not isinstance(told, str) and one.shape == other.shape
            if not (fits and np.allclose(one, other, rtol=_AGREEMENT, atol=0, equal_nan=True)):
                raise InvalidArgumentError(
                    f"the output {name!r} is derived, as {self.derived[name].text!r:.80}, which gives {found!r}; "
                    f"but it was told as {told!r:.80}. Leave it out, or derive it under another name"
                )
        return found


def _in_working_order(formulas: dict[str, Formula | Misfit]) -> dict[str, Formula | Misfit]:
    """Each after those that it names."""
    graph = {name: [each for each in formula.outputs if each in formulas] for name, formula in formulas.items()}
    try:
        return {name: formulas[name] for name in TopologicalSorter(graph).static_order()}
    except CycleError as error:
        circle = " from ".join(map(repr, reversed(error.args[1])))
        raise InvalidArgumentError(f"an output is derived from itself: {circle:.300}; give it a new name") from None


def _one_number(objective: str, output: Held) -> Held:
    if not isinstance(output, Array):
        return output
    if output.length != 1 or output.numbers is None:
        raise InvalidArgumentError(
            f"the objective {objective!r} must be one number, not {output.length:,}; "
            "derive one from an array with max, min, sum, mean or an index"
        )
    return float(output.numbers[0])


def _size(arrays: Iterable[Array]) -> int:
    return sum(each.length for each in arrays)
