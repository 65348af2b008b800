"""Find the outputs that a study needs in what a program wrote."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

import numpy as np

from askt import checks
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.evaluation.program import named, tables
from askt.evaluation.program.blocks import Block
from askt.evaluation.program.named import EveryLine, Fields
from askt.evaluation.program.numbers import (
    Series,
    UnreadableError,
    as_number,
    not_a_number,
    number,
    stands_for_number,
    whole_number,
)
from askt.evaluation.program.patterns import EveryMatch, Pattern, Search, Warn
from askt.evaluation.program.stream import JSON_BYTES, KEPT_BYTES, Stream
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import Output
from askt.space.constraints import Formula
from askt.space.expressions import Expression, array_operands, parse, unreduced_names

_LINES_AFTER_TABLE = 10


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
    blocks: tuple[Block, ...] = ()
    files: tuple[Path, ...] = ()
    """The result files."""
    reads_output: bool = True
    """Whether the standard output is read too."""

    @classmethod
    def checked(
        cls,
        value: str | None = None,
        constraints: Sequence[str] = (),
        trailing_constraints: int = 0,
        outputs: Mapping[str, str] | None = None,
        arrays: Sequence[str] = (),
        blocks: Sequence[Block] = (),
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
        columns = [name for block in blocks for name in block.columns]
        for name in (name for name in columns if columns.count(name) > 1 or name in by_name):
            raise InvalidArgumentError(f"{name!r} is a block's column, and also another's or an output with a pattern")
        names = tuple(name for name in names if name not in columns)
        return cls(first, by_name, tuple(map(Pattern, constraints)), trailing_constraints, names, tuple(blocks))

    @property
    def columns(self) -> list[str]:
        """The outputs that come from blocks."""
        return [name for block in self.blocks for name in block.columns]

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
        for name in (name for name in self.columns if name in goal.derived):
            raise InvalidArgumentError(f"{name!r} is derived, so it cannot also be a block's column")
        for name in (name for name in self.arrays if name in goal.objectives):
            raise InvalidArgumentError(
                f"the objective {name!r} must be one number, so it cannot be among the arrays; "
                f'derive an objective from it, as in peak = "max({name})" under [derived]'
            )


class Reading:
    """One output or result file, of any length: only its end, its arrays and the last reports are kept."""

    def __init__(self, layout: Layout, goal: Goal, warn: Warn) -> None:
        self._goal, self._warn, self._trailing = goal, warn, layout.trailing_constraints
        patterns = {**({goal.objective: layout.value} if layout.value else {}), **layout.outputs}
        curves = (name for name in goal.misfit.arrays if name in goal.needed) if goal.misfit else ()
        self._arrays = tuple(dict.fromkeys((*layout.arrays, *curves)))
        self._outputs = {name: Search(pattern) for name, pattern in patterns.items() if name not in self._arrays}
        self._patterned = patterns.keys()
        self.constraints = list(map(Search, layout.constraints))
        self._missing = [name for name in dict.fromkeys((*goal.needed, *self._arrays)) if name not in patterns]
        self._missing = [name for name in self._missing if name not in layout.columns]
        self._keys = {name.casefold() for name in self._missing}
        self._earlier_lines = ""
        self.units: dict[str, list[str]] = {}
        """What stood for a unit with each output of the result."""
        self.absent: dict[str, str] = {}
        """Why each of the outputs that were looked for is not here."""
        self._forms: dict[str, tuple[str, int | None]] = {}
        """How each output was written, and where in the text."""
        self._text: str | None = None
        # What an expression takes for an array is gathered too, to notice that it is missing from `arrays`.
        self._operands = _array_operands(goal)
        gathered = {*self._arrays, *(name for names in self._operands for name in names)}
        keys = {name.casefold() for name in gathered - patterns.keys() - {*layout.columns}}
        self._matches = {name: EveryMatch(pattern) for name, pattern in patterns.items() if name in gathered}
        self._columns, self._lines = tables.Columns(keys), EveryLine(keys)
        self._gatherers: list[EveryMatch | tables.Columns | EveryLine] = [
            *self._matches.values(),
            *((self._columns, self._lines) if keys else ()),
        ]
        sources = " ".join(pattern.source for pattern in (*patterns.values(), *layout.constraints))
        expected = [*self._missing, *re.findall(r"[^\W\d]+", sources)]
        self.stream = Stream(passing=self._keep_from, once=self._gather if gathered else None, expected=expected)

    def read(self, known: Set[str], *, bare: bool, takes_all: bool) -> tuple[dict[str, Output], list[float]]:
        """The outputs that are here, and the unnamed constraints that have no pattern.

        Args:
            known: The outputs that another source has given.
            bare: Whether numbers without names may be the objectives.
            takes_all: Whether to read also the forms that have no needed output.
        """
        text, self._missing = self._finished(), [name for name in self._missing if name not in known]
        marked = {}
        for name, matches in self._matches.items():
            if name in self._arrays and name not in known and self._is_matched(name, matches):
                marked[name], self.units[name] = matches.numbers(name, self._warn), matches.series.units
        has_unmarked = self._missing or (self._trailing and self._goal.derived) or takes_all
        outputs, constraints = self._unmarked(text.rstrip(), marked, bare, takes_all) if has_unmarked else ({}, [])
        if "failed" not in map(str.casefold, self._patterned):
            named.refuse_marked_failure(text, self._goal)
        outputs = {name: each for name, each in outputs.items() if name not in self._patterned} | marked
        for name, search in self._outputs.items():
            if name not in known and self._is_matched(name, search):
                is_needed = name in self._goal.needed
                outputs |= {name: search.number(self._warn)} if is_needed else self._optional(name, search)
                self.units |= {name: [search.unit()]} if name in outputs else {}
        return outputs, constraints

    def where(self, name: str) -> str:
        """In words. Lines are counted only if the whole text is at hand."""
        form, place = self._forms[name]
        if place is None or place < 0 or self.stream.shortened:
            return form
        line = self._finished().count("\n", 0, place) + 1
        return f"line {line}, {form}"

    def _finished(self) -> str:
        if self._text is None:
            self._text = self.stream.text()
            self._search(self._text)
            if self._gatherers:
                self._gather(self.stream.rest(), last=True)
        return self._text

    def _is_matched(self, name: str, search: Search | EveryMatch) -> bool:
        if not search.has_match:
            self.absent[name] = f"{name}: " * (name in self._arrays) + search.pattern.unmatched()
        elif isinstance(search, Search):
            self._forms[name] = f"by the pattern '{search.pattern.source}'", search.place
        else:
            self._forms[name] = f"every match of '{search.pattern.source}'", None
        return search.has_match

    def _keep_from(self, text: str) -> None:
        self._search(text)
        self._earlier_lines = named.last_lines_with(self._earlier_lines + text, self._keys)

    def _search(self, text: str) -> None:
        for search in (*self._outputs.values(), *self.constraints):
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
                self._forms[name] = "every row or line that has it", None
                if len(found) > 1:
                    self._warn(f"forms {name}", f"{name} is both in a table and on lines of its own; the table counts")
            elif named.is_in_several_documents(text, name):
                raise UnreadableError(f"{name} is in several JSON objects; print one list, or give it a pattern")
        return arrays

    def check_operands(self, outputs: Mapping[str, Output]) -> None:
        """`max(gain)` of a last row is a mistake. Beside an array, as in `max(gain / scale)`, it may be meant."""
        for names in self._operands:
            numbers = [name for name in names if not isinstance(outputs[name], np.ndarray)]
            for name in (
                name for name in numbers if name in self._forms and self._is_reported_often(name, self._finished())
            ):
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

    def _unmarked(
        self, text: str, marked: Mapping[str, Floats], bare: bool, takes_all: bool
    ) -> tuple[dict[str, Output], list[float]]:
        """The outputs that have no pattern, and the unnamed constraints that come with them."""
        trailing = self._trailing * bare
        if not text:
            if trailing:
                raise UnreadableError("the output is empty")
            self.absent |= dict.fromkeys(self._missing, "the output is empty")
            return {}, []
        objectives = [name for name in self._goal.objectives if name in self._missing]
        if self._missing == [DEFAULT_OBJECTIVE] and DEFAULT_OBJECTIVE not in self._arrays:
            objectives = self._missing  # also where the objective is derived from it
        words = _words(text.rpartition("\n")[2])
        bare = bare and len(words) == len(objectives) + trailing and any(map(stands_for_number, words))
        bare = bare and not text.endswith("}") and "=" not in "".join(words)
        if bare and self._missing == objectives == [DEFAULT_OBJECTIVE] and not takes_all:
            return self._by_position(text, objectives, words)
        fields = self._fields(text, takes_all)
        outputs, constraints = fields.outputs({**marked, **self._unmarked_arrays(fields, text)}), fields.constraints()
        self.units |= fields.units
        self._forms = fields.forms | self._forms
        if bare and (trailing or not outputs.keys() & objectives):
            by_position, constraints = self._by_position(text, objectives, words)
            outputs |= by_position
        self.absent |= {name: self._why_missing(name, text) for name in self._missing if name not in outputs}
        if trailing not in (0, len(constraints)):
            lacking = next((name for name in self._missing if name not in outputs), DEFAULT_OBJECTIVE)
            raise UnreadableError(self._why_missing(lacking, text))
        return outputs, constraints

    def _fields(self, text: str, takes_all: bool) -> Fields:
        text, keys = self._earlier_lines + text, {name.casefold() for name in self._missing}
        fields = Fields(self._missing, self._goal, self._warn, takes_all)
        if lines := named.assignments(text, keys):
            fields.add_lines(lines)
        longer = self._earlier_lines + self.stream.text_for_json().rstrip() if self.stream.shortened else text
        document = named.last_document(longer, keys, origin=len(longer) - len(text))
        if document and (document.at_end or self._missing != [DEFAULT_OBJECTIVE]):
            fields.add_document(document.fields)
        if self._goal.value_is_optional:
            keys |= {name.casefold() for name in _last_header(text)}
        if not (document and document.at_end and fields.complete):
            for row in self._columns.last_rows():
                fields.add_row(row)
            fields.add_row(tables.last_row(text, keys - {name.casefold() for name in self._arrays}))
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
        self._forms |= dict.fromkeys(objectives, ("as a bare number", len(text)))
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
            for word in (word for word in words if as_number(word) is None):
                return not_a_number(word)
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


def _last_header(text: str) -> list[str]:
    """That of a table which ends the text, but for a few lines such as "done"."""
    for _ in range(1 + _LINES_AFTER_TABLE):
        earlier, _newline, line = text.rpartition("\n")
        if len(words := _words(line)) > 1 and all(map(stands_for_number, words)):
            return _header(text, len(words))
        text = earlier.rstrip()
    return []


def _header(text: str, width: int) -> list[str]:
    """The line above the last rows of numbers, or else the first line, if it has a name for each column."""
    lines = text.split("\n")
    above = next((line for line in reversed(lines) if re.search(r"[^\W\d]{2}|^\W*[^\W\d]", line)), "")
    headers = [[word.strip('"') for word in _words(line.lstrip("#"))] for line in (above, lines[0])]
    fitting = [each for each in headers if len(each) == width and not any(map(stands_for_number, each))]
    return max(fitting, key=lambda each: DEFAULT_OBJECTIVE in map(str.casefold, each), default=[])
