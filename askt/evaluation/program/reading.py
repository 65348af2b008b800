"""Find the outputs that a study needs in what a program wrote."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from askt import checks
from askt.errors import InvalidArgumentError
from askt.evaluation.program import named
from askt.evaluation.program.named import Fields
from askt.evaluation.program.numbers import UnreadableError, as_number, number, stands_for_number
from askt.evaluation.program.patterns import Pattern, Search, Warn
from askt.evaluation.program.stream import KEPT_BYTES, Stream
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import Output
from askt.results.table import Record


@dataclass(frozen=True)
class Layout:
    """What the user has said of where the numbers stand."""

    value: Pattern | None
    """For the first objective."""
    outputs: Mapping[str, Pattern]
    constraints: tuple[Pattern, ...]
    trailing_constraints: int
    """How many follow the objectives on the last line."""

    @classmethod
    def checked(
        cls,
        value: str | None = None,
        constraints: Sequence[str] = (),
        trailing_constraints: int = 0,
        outputs: Mapping[str, str] | None = None,
    ) -> "Layout":
        if trailing_constraints and (value is not None or constraints):
            raise InvalidArgumentError(
                "--constraints counts numbers on the last line; with patterns, give a --constraint-pattern for each"
            )
        by_name = {checks.name("an output's name", name): Pattern(each) for name, each in (outputs or {}).items()}
        first = None if value is None else Pattern(value)
        return cls(first, by_name, tuple(map(Pattern, constraints)), trailing_constraints)


class Reading:
    """One evaluation's output, of any length: only its end and the last report of each output are kept."""

    def __init__(self, layout: Layout, goal: Goal, warn: Warn) -> None:
        self._goal, self._warn, self._trailing = goal, warn, layout.trailing_constraints
        patterns = {**({goal.objective: layout.value} if layout.value else {}), **layout.outputs}
        self._outputs = {name: Search(pattern) for name, pattern in patterns.items()}
        self._constraints = list(map(Search, layout.constraints))
        self._missing = [name for name in goal.needed if name not in patterns]
        self._keys = {name.casefold() for name in self._missing}
        self._earlier_lines = ""
        sources = " ".join(pattern.source for pattern in (*patterns.values(), *layout.constraints))
        self.stream = Stream(passing=self._keep_from, expected=[*self._missing, *re.findall(r"[^\W\d]+", sources)])

    def result(self) -> Record:
        text = self.stream.text()
        self._search(text)
        outputs, constraints = self._unmarked(text.rstrip()) if self._missing else ({}, [])
        for name, search in self._outputs.items():
            if name in self._goal.needed:
                outputs[name] = search.number(self._warn)
            else:
                outputs |= self._optional(name, search)
        constraints += [search.number(self._warn) for search in self._constraints]
        for name in (name for name in self._goal.needed if math.isnan(float(outputs[name]))):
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

    def _optional(self, name: str, search: Search) -> dict[str, Output]:
        try:
            return {name: search.number(self._warn)}
        except UnreadableError as error:
            self._warn(f"optional {name}", f"a result is stored without {name}: {error}")
            return {}

    def _unmarked(self, text: str) -> tuple[dict[str, Output], list[float]]:
        """The outputs that have no pattern, and the unnamed constraints that come with them."""
        if not text:
            raise UnreadableError("the output is empty")
        objectives = [name for name in self._goal.objectives if name in self._missing]
        words = _words(text.rpartition("\n")[2])
        bare = len(words) == len(objectives) + self._trailing and any(map(stands_for_number, words))
        bare = bare and not text.endswith("}") and "=" not in "".join(words)
        if bare and self._missing == [DEFAULT_OBJECTIVE]:
            return self._by_position(text, objectives, words)
        fields = self._fields(text)
        outputs, constraints = fields.outputs(), fields.constraints()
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
        document = named.last_document(text, self._keys)
        if document and (document.at_end or self._missing != [DEFAULT_OBJECTIVE]):
            fields.add_document(document.fields)
        if not (document and document.at_end and fields.complete):
            fields.add_row(named.last_row(text, self._keys))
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
            return f"the output has no {name!r}; JSON is read up to the limit of {KEPT_BYTES:,} bytes"
        if name != DEFAULT_OBJECTIVE:
            where = f" (a table and its header must be in the last {KEPT_BYTES:,} bytes)" * self.stream.shortened
            seen = {word.casefold(): word for word in re.findall(r"[^\W\d][\w.]{0,50}", text[-20_000:])}
            near = "".join(f" (it has {seen[each]!r})" for each in get_close_matches(name.casefold(), seen, 1, 0.7))
            problem = f"has {name!r}, but no number for it" if name.casefold() in seen else f"has no {name!r}{near}"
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


def _words(line: str) -> list[str]:
    return re.split(r" ?[,;] ?| ", " ".join(line.split()).strip("[] ").rstrip(",; "))


def _header(text: str, width: int) -> list[str]:
    """The line above the last rows of numbers, or else the first line, if it has a name for each column."""
    lines = text.split("\n")
    above = next((line for line in reversed(lines) if re.search(r"[^\W\d]{2}|^\W*[^\W\d]", line)), "")
    headers = [[word.strip('"') for word in _words(line.lstrip("#"))] for line in (above, lines[0])]
    fitting = [each for each in headers if len(each) == width and not any(map(stands_for_number, each))]
    return max(fitting, key=lambda each: DEFAULT_OBJECTIVE in map(str.casefold, each), default=[])
