"""Find the outputs that a study needs in what a program wrote."""

import math
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

import numpy as np

from askt import checks
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.evaluation.program import named, tables
from askt.evaluation.program.named import EveryLine, Fields
from askt.evaluation.program.numbers import Series, UnreadableError, as_number, number, stands_for_number, whole_number
from askt.evaluation.program.patterns import EveryMatch, Pattern, Search, Warn
from askt.evaluation.program.stream import JSON_BYTES, KEPT_BYTES, Stream
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import Output
from askt.results.table import Record
from askt.space.constraints import Formula
from askt.space.expressions import Expression, array_operands, parse, unreduced_names


@dataclass(frozen=True)
class Layout:
    """What the user has said of where the numbers stand."""

    value: Pattern | None
    """For the first objective."""
    outputs: Mapping[str, Pattern]
    constraints: tuple[Pattern, ...]
    trailing_constraints: int
    """How many follow the objectives on the last line."""
    arrays: tuple[str, ...]
    """The outputs that are every value which the program reports for them, not the last."""

    @classmethod
    def checked(
        cls,
        value: str | None = None,
        constraints: Sequence[str] = (),
        trailing_constraints: int = 0,
        outputs: Mapping[str, str] | None = None,
        arrays: Sequence[str] = (),
    ) -> "Layout":
        if trailing_constraints and (value is not None or constraints):
            raise InvalidArgumentError(
                "--constraints counts numbers on the last line; with patterns, give a --constraint-pattern for each"
            )
        by_name = {checks.name("an output's name", name): Pattern(each) for name, each in (outputs or {}).items()}
        first = None if value is None else Pattern(value)
        names = tuple(checks.name("an array's name", name) for name in arrays)
        for name in (name for name in names if names.count(name) > 1):
            raise InvalidArgumentError(f"{name!r} is named twice among the arrays")
        return cls(first, by_name, tuple(map(Pattern, constraints)), trailing_constraints, names)

    def check_against(self, goal: Goal) -> None:
        if self.value and goal.objective in goal.derived:
            raise InvalidArgumentError(
                f"--pattern is for the objective, but {goal.objective!r} is derived; "
                "name the output that the program prints, as in --output-pattern NAME=PATTERN"
            )
        for name in (name for name in (*self.outputs, *self.arrays) if name in goal.derived):
            sources = ", ".join(goal.derived[name].outputs) or "the variables"
            raise InvalidArgumentError(
                f"{name!r} is derived from {sources}, not read from the program; leave it out of arrays and patterns"
            )
        for name in (name for name in self.arrays if name in goal.objectives):
            raise InvalidArgumentError(
                f"the objective {name!r} must be one number, so it cannot be among the arrays; "
                f'derive an objective from it, as in peak = "max({name})" under [derived]'
            )


class Reading:
    """One evaluation's output, of any length: only its end, its arrays and the last reports are kept."""

    def __init__(self, layout: Layout, goal: Goal, warn: Warn) -> None:
        self._goal, self._warn, self._trailing = goal, warn, layout.trailing_constraints
        patterns = {**({goal.objective: layout.value} if layout.value else {}), **layout.outputs}
        curves = (name for name in goal.misfit.arrays if name in goal.needed) if goal.misfit else ()
        self._arrays = tuple(dict.fromkeys((*layout.arrays, *curves)))
        self._outputs = {name: Search(pattern) for name, pattern in patterns.items() if name not in self._arrays}
        self._constraints = list(map(Search, layout.constraints))
        self._missing = [name for name in dict.fromkeys((*goal.needed, *self._arrays)) if name not in patterns]
        self._keys = {name.casefold() for name in self._missing}
        self._earlier_lines = ""
        self.units: dict[str, list[str]] = {}
        """What stood for a unit with each output of the result."""
        # What an expression takes for an array is gathered too, to notice that it is missing from `arrays`.
        self._operands = _array_operands(goal)
        gathered = {*self._arrays, *(name for names in self._operands for name in names)}
        keys = {name.casefold() for name in gathered - patterns.keys()}
        self._matches = {name: EveryMatch(pattern) for name, pattern in patterns.items() if name in gathered}
        self._columns, self._lines = tables.Columns(keys), EveryLine(keys)
        self._gatherers: list[EveryMatch | tables.Columns | EveryLine] = [
            *self._matches.values(),
            *((self._columns, self._lines) if keys else ()),
        ]
        sources = " ".join(pattern.source for pattern in (*patterns.values(), *layout.constraints))
        expected = [*self._missing, *re.findall(r"[^\W\d]+", sources)]
        self.stream = Stream(passing=self._keep_from, once=self._gather if gathered else None, expected=expected)

    def result(self) -> Record:
        text = self.stream.text()
        self._search(text)
        if self._gatherers:
            self._gather(self.stream.rest(), last=True)
        has_unmarked = self._missing or (self._trailing and self._goal.derived)
        marked = {name: it.numbers(name, self._warn) for name, it in self._matches.items() if name in self._arrays}
        outputs, constraints = self._unmarked(text.rstrip(), marked) if has_unmarked else ({}, [])
        outputs |= marked
        self.units |= {name: self._matches[name].series.units for name in marked}
        for name, search in self._outputs.items():
            if name in self._goal.needed:
                outputs[name] = search.number(self._warn)
            else:
                outputs |= self._optional(name, search)
            if name in outputs:
                self.units[name] = [search.unit()]
        constraints += [search.number(self._warn) for search in self._constraints]
        named.check_array_numbers(named.array_numbers(outputs))
        self._check_operands(outputs, text)
        for name in self._goal.needed:
            if isinstance(output := outputs[name], float) and math.isnan(output):
                raise UnreadableError(f"{'the value' if name == DEFAULT_OBJECTIVE else name} is NaN")
        if any(map(math.isnan, constraints)):
            raise UnreadableError("a constraint is NaN")
        return {"outputs": outputs, "constraints": tuple(constraints)}

    def _keep_from(self, text: str) -> None:
        self._search(text)
        self._earlier_lines = named.last_lines_with(self._earlier_lines + text, self._keys)

    def _search(self, text: str) -> None:
        for search in (*self._outputs.values(), *self._constraints):
            search.feed(text)

    def _gather(self, piece: str, last: bool = False) -> None:
        for gatherer in self._gatherers:
            gatherer.feed(piece, last)

    def _gathered(self, name: str, fields: Fields, warn: Warn) -> Iterator[Series]:
        """An output without a pattern: as a table's column, and then as lines, so far as it is written so."""
        if (spelled := fields.spelling(name, self._columns.names())) is not None:
            yield self._columns.column(spelled, warn)
        if (spelled := fields.spelling(name, self._lines.series)) is not None:
            yield self._lines.series[spelled]

    def _unmarked_arrays(self, fields: Fields, text: str) -> dict[str, Floats]:
        """A list in JSON counts before a column, and a column before lines, which may only sum it up."""
        arrays = {}
        for name in (name for name in self._arrays if name in self._missing and not fields.has_list(name)):
            if found := list(self._gathered(name, fields, self._warn)):
                arrays[name], self.units[name] = found[0].whole(name), found[0].units
                if len(found) > 1:
                    self._warn(f"forms {name}", f"{name} is both in a table and on lines of its own; the table counts")
            elif named.is_in_several_documents(text, name):
                raise UnreadableError(f"{name} is in several JSON objects; print one list, or give it a pattern")
        return arrays

    def _check_operands(self, outputs: Mapping[str, Output], text: str) -> None:
        """`max(gain)` of a last row is a mistake. Beside an array, as in `max(gain / scale)`, it may be meant."""
        for names in self._operands:
            numbers = [name for name in names if not isinstance(outputs[name], np.ndarray)]
            for name in (name for name in numbers if self._is_reported_often(name, text)):
                problem = (
                    f"an expression takes {name} for an array, but only the last of its values is read; "
                    f'to read them all, add it to arrays = ["{name}"] under [run], or give --array {shlex.quote(name)}'
                )
                if len(numbers) == len(names):
                    raise UnreadableError(problem)
                self._warn(f"last {name}", problem)

    def _is_reported_often(self, name: str, text: str) -> bool:
        if name in self._matches:
            return len(self._matches[name].series.numbers) > 1
        found = self._gathered(name, Fields([name], self._goal, self._warn), lambda topic, warning: None)
        return any(len(series.numbers) > 1 for series in found) or named.is_in_several_documents(text, name)

    def _optional(self, name: str, search: Search) -> dict[str, Output]:
        try:
            word = search.word(self._warn)
            return {name: whole_number(word) or number(word)}
        except UnreadableError as error:
            self._warn(f"optional {name}", f"a result is stored without {name}: {error}")
            return {}

    def _unmarked(self, text: str, marked: Mapping[str, Floats]) -> tuple[dict[str, Output], list[float]]:
        """The outputs that have no pattern, and the unnamed constraints that come with them."""
        if not text:
            raise UnreadableError("the output is empty")
        objectives = [name for name in self._goal.objectives if name in self._missing]
        if self._missing == [DEFAULT_OBJECTIVE] and DEFAULT_OBJECTIVE not in self._arrays:
            objectives = self._missing  # also where the objective is derived from it
        words = _words(text.rpartition("\n")[2])
        bare = len(words) == len(objectives) + self._trailing and any(map(stands_for_number, words))
        bare = bare and not text.endswith("}") and "=" not in "".join(words)
        if bare and self._missing == objectives == [DEFAULT_OBJECTIVE]:
            return self._by_position(text, objectives, words)
        fields = self._fields(text)
        outputs, constraints = fields.outputs({**marked, **self._unmarked_arrays(fields, text)}), fields.constraints()
        self.units |= fields.units
        if bare and (self._trailing or not outputs.keys() & objectives):
            by_position, constraints = self._by_position(text, objectives, words)
            outputs |= by_position
        for name in (name for name in self._missing if name not in outputs):
            raise UnreadableError(self._why_missing(name, text))
        if self._trailing not in (0, len(constraints)):
            raise UnreadableError(self._why_missing(DEFAULT_OBJECTIVE, text))
        return outputs, constraints

    def _fields(self, text: str) -> Fields:
        text = self._earlier_lines + text
        fields = Fields(self._missing, self._goal, self._warn)
        if lines := named.assignments(text, self._keys):
            fields.add_lines(lines)
        longer = self._earlier_lines + self.stream.text_for_json().rstrip() if self.stream.shortened else text
        document = named.last_document(longer, self._keys, origin=len(longer) - len(text))
        if document and (document.at_end or self._missing != [DEFAULT_OBJECTIVE]):
            fields.add_document(document.fields)
        if not (document and document.at_end and fields.complete):
            for row in self._columns.last_rows():
                fields.add_row(row)
            fields.add_row(tables.last_row(text, self._keys - {name.casefold() for name in self._arrays}))
        return fields

    def _by_position(self, text: str, objectives: list[str], words: list[str]) -> tuple[dict[str, Output], list[float]]:
        """The last line has the objectives and then the constraints, unless a header puts them in another order."""
        numbers, header = list(map(number, words)), _header(text, len(words))
        order = list(range(len(words)))
        if all(name.casefold() in map(str.casefold, header) for name in objectives):
            first = [list(map(str.casefold, header)).index(name.casefold()) for name in objectives]
            order = [*first, *(place for place in order if place not in first)]
        elif header and (len(words) > 1 or objectives != [DEFAULT_OBJECTIVE]):
            if any(named.spellings(name) & self._keys for name in header):
                raise UnreadableError(self._why_missing(objectives[0], text))
            taken = " and ".join(f"{column!r} for {name}" for name, column in zip(objectives, header, strict=False))
            self._warn("column", f"taking the column {taken}; to choose another, name it under objectives")
        numbers = [numbers[place] for place in order]
        return dict(zip(objectives, numbers, strict=False)), numbers[len(objectives) :]

    def _why_missing(self, name: str, text: str) -> str:
        line = text.rpartition("\n")[2].strip()
        if line.endswith(("}", "]")) and self.stream.shortened:
            return f"the output has no {name!r}; JSON is read up to the limit of {JSON_BYTES:,} bytes"
        if name in self._arrays and self._columns.misfit:
            return f"{name}: {self._columns.misfit}"
        if name != DEFAULT_OBJECTIVE or name in self._arrays:
            where = f" (a table and its header must be in the last {KEPT_BYTES:,} bytes)" * self.stream.shortened
            seen = {word.casefold(): word for word in re.findall(r"[^\W\d][\w.]{0,50}", text[-20_000:])}
            near = "".join(f" (it has {seen[each]!r})" for each in get_close_matches(name.casefold(), seen, 1, 0.7))
            problem = f"has {name!r}, but no number for it" if name.casefold() in seen else f"has no {name!r}{near}"
            if name in self._arrays:
                return f"the output {problem}; an array is a column under a header, a list in JSON, or many lines"
            if self._goal.objective in self._goal.derived and as_number(line) is not None:
                where += f" (a bare number stands for an objective, but {self._goal.objective!r} is derived)"
            return f"the output {problem}{where}; print a line such as `{name} = 1.5`, or try --output-pattern"
        if line.endswith("}") and not self._trailing:
            return f'the output ends in {line[-120:]!r}, but is not JSON with a "value"; name your objectives'
        words = _words(line)
        if len(words) == 1 + self._trailing and "=" not in line and not line.endswith("}"):
            list(map(number, words))
        wanted = f"the value and {self._trailing} constraints" if self._trailing else "one number"
        advice = "try --pattern, or name the output under objectives"
        if all(as_number(word) is not None for word in words):
            advice = "write a decimal point, and count constraints with --constraints"
        return f"the last line, {line[-120:]!r}, is not {wanted}; {advice}"


@lru_cache(maxsize=1)
def _array_operands(goal: Goal) -> list[list[str]]:
    """For each index, reduction and fitted curve of the study: the program's outputs that can make it an array."""

    def sources(expression: Expression) -> set[str]:
        return {each for name in unreduced_names(expression) for each in known.get(name, {name})}

    known: dict[str, set[str]] = {}
    formulas = {name: each.expression for name, each in goal.derived.items() if isinstance(each, Formula)}
    for name, expression in formulas.items():
        known[name] = sources(expression)
    expressions = list(formulas.values())
    expressions += [side for each in goal.constraints for side in parse(each.text, goal.space.variables)[0]]
    found = [sources(operand) & {*goal.needed} for each in expressions for operand in array_operands(each)]
    curves = (*goal.misfit.arrays, *goal.misfit.own_residuals) if goal.misfit else ()
    found += [known.get(name, {name}) & {*goal.needed} for name in curves]
    return [sorted(names) for names in found if names]


def _words(line: str) -> list[str]:
    return re.split(r" ?[,;] ?| ", " ".join(line.split()).strip("[] ").rstrip(",; "))


def _header(text: str, width: int) -> list[str]:
    """The line above the last rows of numbers, or else the first line, if it has a name for each column."""
    lines = text.split("\n")
    above = next((line for line in reversed(lines) if re.search(r"[^\W\d]{2}|^\W*[^\W\d]", line)), "")
    headers = [[word.strip('"') for word in _words(line.lstrip("#"))] for line in (above, lines[0])]
    fitting = [each for each in headers if len(each) == width and not any(map(stands_for_number, each))]
    return max(fitting, key=lambda each: DEFAULT_OBJECTIVE in map(str.casefold, each), default=[])
