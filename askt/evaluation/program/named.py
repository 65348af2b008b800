"""Outputs that a program names, in JSON or in `name = value` lines, and the choice among all its reports.

Each reader gets the *keys* to look for: the names of the outputs that are wanted, in lower case.
"""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from difflib import get_close_matches
from itertools import accumulate
from typing import Any, NamedTuple, cast

import numpy as np

from askt import limits
from askt.arrays import Floats
from askt.evaluation.program import units
from askt.evaluation.program.numbers import (
    Series,
    Surroundings,
    UnreadableError,
    as_number,
    not_a_number,
    number,
    whole_number,
    word_at,
)
from askt.evaluation.program.patterns import Warn
from askt.evaluation.program.stream import Window
from askt.evaluation.program.units import UNIT
from askt.results import marks
from askt.results.goal import Goal
from askt.results.outputs import Output

_BOOLEANS = {"true": True, "false": False, ".true.": True, ".false.": False, "t": True, "f": False}


class Said(NamedTuple):
    """One output, as it was written."""

    value: Any
    place: int
    """Where in the text. Of two reports, the later counts."""
    unit: str = ""
    doubt: str = ""
    """Why a number may not be all that was said."""


class Fields:
    """Gathers what the program said in each of the forms that has a wanted output. A later report replaces another."""

    def __init__(self, wanted: Sequence[str], goal: Goal, warn: Warn, takes_all: bool = False) -> None:
        """With `takes_all`, a form counts even if it has no wanted output."""
        self._wanted, self._goal, self._warn, self._takes_all = wanted, goal, warn, takes_all
        self.forms: dict[str, tuple[str, int | None]] = {}
        """How each output was written, and where."""
        self._said: dict[str, Said] = {}
        self._constraints: Any = None
        self.units: dict[str, list[str]] = {}
        """Those of the numbers that `outputs` gave."""

    def add_lines(self, lines: Mapping[str, Said]) -> None:
        if self._takes_all or self._has_wanted(lines):
            fields = _parsed(lines)
            # A line such as `failed = 1` more often counts failed steps.
            self._check_failure({name: each for name, each in fields.items() if isinstance(each.value, bool | str)})
            self._add(fields, "by its name")

    def add_row(self, row: Mapping[str, Said]) -> None:
        self._check_failure(fields := _parsed(row))
        self._add(fields, "in a table's last row")

    def add_document(self, document: Mapping[str, Said]) -> None:
        self._check_failure(document)
        fields = dict(document)
        for name in (name for name in document if name not in (*self._goal.needed, *self._wanted)):
            if name.lower() == "constraints":
                self._constraints = fields.pop(name).value
            elif get_close_matches(name.lower(), ["constraints"], cutoff=0.75) or name.lower() == "cons":
                self._warn("constraints", f'the output\'s "{name}" constrains nothing; did you mean "constraints"?')
        if self._takes_all or self._has_wanted(fields):
            self._add(fields, "in JSON")

    @property
    def complete(self) -> bool:
        return all(self._names_for(name, self._said) for name in self._wanted)

    def constraints(self) -> list[float]:
        """The unnamed ones."""
        given = self._constraints
        return [number(str(each)) for each in (given if isinstance(given, list) else [] if given is None else [given])]

    def outputs(self, arrays: Mapping[str, Floats]) -> dict[str, Output]:
        """The wanted ones that are there, and all else that a study can store, but for echoes of the parameters.

        Args:
            arrays: Those that were gathered from many lines, rows or matches.
        """
        outputs: dict[str, Output] = {}
        others = dict(self._said)
        for name in self._wanted:
            if (spelled := self.spelling(name, self._said)) is not None:
                others.pop(spelled, None)
                self.forms[name] = self.forms[spelled]
            if name in arrays:
                outputs[name] = arrays[name]
            elif spelled is not None:
                outputs[name] = self._needed(name, self._said[spelled].value)
                self._note_number(name, spelled)
        variables = {_folded(name) for name in self._goal.space.variables}
        kept = [
            (name, said.value)
            for name, said in others.items()
            if name and said.value not in (None, "") and name not in self._goal.needed and name not in arrays
            if not {_folded(name), _folded(_without_unit(name))} & variables
        ]
        room = limits.OUTPUTS // 2
        if len(kept) > room:
            self._warn("many", f"the program names {len(kept):,} outputs that nothing uses; {room:,} are kept")
        return self._storable(dict(kept[:room]), array_numbers({**outputs, **arrays})) | outputs

    def has_list(self, name: str) -> bool:
        spelled = self.spelling(name, self._said)
        return spelled is not None and isinstance(self._said[spelled].value, list)

    def spelling(self, wanted: str, names: Iterable[str]) -> str | None:
        """The one among the names that stands for a wanted output."""
        found = self._names_for(wanted, names)
        if len(found) > 1:
            raise UnreadableError(f"{wanted!r} could be {found[0]!r} or {found[1]!r}; give it an --output-pattern")
        return found[0] if found else None

    def _storable(self, unused: Mapping[str, Any], numbers: int) -> dict[str, Output]:
        """An output that nothing uses never costs a result. `numbers` are in the result's other arrays."""
        outputs: dict[str, Output] = {}
        for name, value in unused.items():
            try:
                if name in self._goal.derived:
                    self._warn(f"derived {name}", f"the program's {name} is left out, since the study derives its own")
                elif not name.isprintable() or len(name) > limits.NAME_LENGTH:
                    rule = f"a name has at most {limits.NAME_LENGTH} printable characters"
                    self._warn("names", f"a result is stored without {name!r:.80}: {rule}")
                elif isinstance(value, list):
                    check_array_numbers(numbers + len(value))
                    outputs[name] = _array(value)
                    numbers += len(value)
                    if int in map(type, value):
                        self._warn(f"rounded {name}", f"{name} has integers that an array, being of floats, rounds")
                elif isinstance(value, str):
                    outputs[name] = value[: limits.OUTPUT_LENGTH]
                    if outputs[name] != value:
                        self._warn(f"long {name}", f"{name} is cut to its first {limits.OUTPUT_LENGTH:,} characters")
                elif isinstance(value, dict):
                    raise UnreadableError("it is a JSON object, not a number, a text or a list of numbers")
                else:
                    outputs[name] = value
                    self._note_number(name, name)
            except UnreadableError as error:
                self._warn(f"optional {name}", f"a result is stored without {name}: {error}")
        return outputs

    def _note_number(self, name: str, spelled: str) -> None:
        """Its unit may follow it, end its name, or be an output of its own, as in `{"time": 950, "unit": "ms"}`."""
        said, wanted = self._said[spelled], name in self._wanted
        stem = spelled.removesuffix(".value")
        beside = [f"{stem}_unit", f"{stem}.unit", *(("unit", "units") if wanted else ())]
        texts = (self._said[each].value for each in beside if each in self._said)
        unit = said.unit or units.in_name(spelled) or next((each for each in texts if isinstance(each, str)), "")
        self.units[name] = [unit[:40]]
        if said.doubt:
            self._warn(f"part of {name}" if wanted else "part", f"{name} {said.doubt}")

    def _add(self, fields: Mapping[str, Said], form: str) -> None:
        for name, said in fields.items():
            if name not in self._said or said.place >= self._said[name].place:
                self._said[name], self.forms[name] = said, (form, said.place)

    def _has_wanted(self, names: Iterable[str]) -> bool:
        listed = list(names)
        return any(self._names_for(name, listed) for name in self._wanted)

    def _names_for(self, wanted: str, names: Iterable[str]) -> list[str]:
        """The name itself, or else its other spellings. The case of a single letter always matters."""
        alike = [name for name in names if wanted.casefold() in spellings(name)]
        if wanted in alike:
            return [wanted]
        own = {*self._goal.needed, *self._goal.space.variables}
        return [name for name in alike if name not in own and (len(wanted) > 1 or name[0] == wanted)]

    def _needed(self, name: str, value: Any) -> Output:
        if isinstance(value, float) or (isinstance(value, bool) and name not in self._goal.objectives):
            return value
        if type(value) is int:
            return float(value)
        if isinstance(value, list):
            try:
                return _array(value)
            except UnreadableError as error:
                raise UnreadableError(f"{name}: {error}") from None
        if (parsed := as_number(str(value).strip())) is None:
            raise UnreadableError(f"{name}: {not_a_number(str(value))}")
        return parsed

    def _check_failure(self, fields: Mapping[str, Said]) -> None:
        """`failed` and `failure` mean what they do in a CSV file and over HTTP. Other words may mean anything."""
        values = {name.casefold(): said.value for name, said in fields.items()}
        used = [name.casefold() for name in self._goal.named_outputs]
        if (reason := marks.failure_in(values, used)) is not None:
            raise UnreadableError(f"the program reports a failure: {reason}".removesuffix(": "))
        if "error" not in used and marks.is_message(values.get("error")) and not self._has_wanted(fields):
            raise UnreadableError(f"the program reports an error: {values['error']}")
        for name, warning in marks.bad_news(values, used).items():
            self._warn(f"news {name}", f"{warning} or exit with a code other than 0")


def refuse_marked_failure(text: str, goal: Goal) -> None:
    """`failed = true` counts in whatever form the outputs are. Apart from them, no vaguer mark does."""
    if "failed" not in text.lower() or "failed" in map(str.casefold, goal.named_outputs):
        return
    fields = _parsed(assignments(last_lines_with(text, {"failed"}), set()))
    with suppress(UnreadableError):  # JSON that nothing needs may be broken
        if document := last_document(text, set(), origin=0):
            fields |= document.fields
    if any(name.casefold() == "failed" and said.value is True for name, said in fields.items()):
        reason = marks.failure_in({name: said.value for name, said in fields.items()}, ())
        raise UnreadableError(f"the program reports a failure: {reason}".removesuffix(": "))


def array_numbers(outputs: Mapping[str, Output]) -> int:
    return sum(len(each) for each in outputs.values() if isinstance(each, np.ndarray))


def check_array_numbers(count: int) -> None:
    if count > limits.ARRAY_NUMBERS:
        raise UnreadableError(
            f"the result's arrays have {count:,} numbers, past the limit of {limits.ARRAY_NUMBERS:,}; print fewer"
        )


def _array(items: list[Any]) -> Floats:
    """A list of JSON. `null` is NaN, since JSON has no other way to write that."""
    numbers = np.empty(len(items))
    for place, item in enumerate(items):
        value = as_number(item.strip()) if isinstance(item, str) else math.nan if item is None else item
        if type(value) not in (float, int):
            raise UnreadableError(f"an array is a flat list of numbers, but its item {place} is {item!r:.60}")
        numbers[place] = cast(float, value)
    return numbers


def _parsed(words: Mapping[str, Said]) -> dict[str, Said]:
    return {name: said._replace(value=_value(said.value)) for name, said in words.items()}


def _value(word: str) -> Output:
    parsed = whole_number(word) or as_number(word)
    return _BOOLEANS.get(word.lower(), word) if parsed is None else parsed


JSON_NESTING = 100
LINE_LENGTH = 100_000
"""Of an assignment or a row."""

_DOCUMENTS_TRIED = 20
_JSON = json.JSONDecoder(parse_int=lambda word: whole_number(word) or float(word), strict=False)
_STRINGS = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_ASSIGNMENT = re.compile(
    rf"(?<![\w./-])(?P<name>[^\W\d][\w./-]{{0,99}}+(?: [^\W\d][\w./-]{{0,99}}+){{0,7}}+(?:{UNIT})?)"
    r"(?P<quote>'|\"(?! *:))?[ \t.]{0,80}+(?P<sign>[=:])(?!=)[ \t]*+"  # a Python dict is read here, but not JSON
)
_NEXT_WORD = re.compile(r"[ \t]+(?![\w.]+ ?=)\S")
_NEXT_NUMBER = re.compile(r"[,;]?[ \t]+[+-]?\.?\d")
_ITEM = r"[+-]?\.?\d[\d.]*+(?:[eEdD][+-]?\d++)?"
_MORE_NUMBERS = re.compile(rf"(?:[,;]?[ \t]++{_ITEM})++[ \t]*+$", re.MULTILINE)
_LIST = re.compile(rf"[\[(][ \t]*+{_ITEM}(?:[,; \t]++{_ITEM})++[, \t]*+[\])]")
_SPELLINGS = 20
"""Of how many different names the lines are gathered for one key."""


def spellings(name: str) -> set[str]:
    """The keys that a name may stand for. Fortran prints in capitals, and headers have units."""
    return {name.casefold(), _without_unit(name).casefold()}


def _without_unit(name: str) -> str:
    return re.sub(rf"{UNIT}$", "", name)


def _folded(name: str) -> str:
    """The case of a single letter matters: `T` is a temperature, and `t` a thickness."""
    return name if len(name) == 1 else name.casefold()


# JSON


class Document(NamedTuple):
    fields: dict[str, Said]
    at_end: bool


def last_document(text: str, keys: Set[str], origin: int) -> Document | None:
    """The last object that starts a line and has one of the keys, or else one that ends the text.

    Places are counted from `origin`.
    """
    starts = [match.end() for match in re.finditer(r'^[ \t]*+(?=\{\s*+")', text, re.MULTILINE)]
    outer = [start for start in starts if text[start - 1 : start] in "\n"]
    found: list[tuple[bool, int, int, dict[str, Said]]] = []
    for start in {*starts[:1], *starts[-_DOCUMENTS_TRIED:], *outer[-_DOCUMENTS_TRIED:]}:
        try:
            parsed, end = _JSON.raw_decode(text, _shallow(text, start))
        except json.JSONDecodeError as error:
            if start == max(outer or starts) and any(f'"{each}"' in text[start:].casefold() for each in keys):
                broken = f"the last JSON object is broken or cut short: {error.msg}: {text[start:][:120].strip()!r}"
                raise UnreadableError(broken) from None  # an earlier object must not pass for it
            continue
        fields = {name: Said(value, end - origin) for name, value in _flat(parsed)}
        wanted = any(spellings(name) & {*keys, "failed", "failure", "error"} for name in fields)
        if wanted or not text[end:].strip():
            found.append((wanted, end, -start, fields))
    if not found:
        return None
    _, end, _, fields = max(found, key=lambda each: each[:3])
    return Document(fields, not text[end:].strip())


def is_in_several_documents(text: str, name: str) -> bool:
    """Whether several lines that are JSON objects have the name."""
    return len(re.findall(rf'^\{{.*?"{re.escape(name)}" *:', text, re.MULTILINE | re.IGNORECASE)) > 1


def _shallow(text: str, start: int) -> int:
    """Refuse a document that is nested too deeply, before it is parsed."""
    if text.count("[", start) + text.count("{", start) > JSON_NESTING:
        brackets = re.finditer(r"[\[\]{}]", _STRINGS.sub("", text[start:]))
        for depth in accumulate(1 if each[0] in "[{" else -1 for each in brackets):
            if depth > JSON_NESTING:
                raise UnreadableError(f"the output has JSON that is nested past the limit of {JSON_NESTING} levels")
            if not depth:
                break
    return start


def _flat(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """An object within an object gives names such as `mesh.cells`, but for one called `outputs`."""
    for name, value in fields.items():
        if isinstance(value, dict) and name.lower() != "constraints":
            yield from _flat(value, prefix if name.lower() == "outputs" else f"{prefix}{name.strip():.200}."[-200:])
        else:
            yield prefix + name.strip(), value


# Lines


def assignments(text: str, keys: Set[str]) -> dict[str, Said]:
    """The last `name = word` of each name. A log has many lines of nearly that form, so two kinds count only if
    their name is among the keys: `name: word`, and a name of several words.
    """
    return dict(_assigned(_ASSIGNMENT.finditer(text), keys))


def _assigned(matches: Iterable[re.Match[str]], keys: Set[str]) -> Iterator[tuple[str, Said]]:
    for match in matches:
        text, name, start = match.string, match["name"].rstrip("."), match.end()
        wanted = spellings(name) & keys
        if wanted or ((match["sign"] == "=" or match["quote"]) and " " not in min(spellings(name), key=len)):
            word = word_at(text, start)
            end = start + len(word)
            if as_number(word) is not None:
                around, doubt = Surroundings(text, start, end), ""
                if _MORE_NUMBERS.match(text, end):
                    doubt = "has several numbers on its line, and only the first is read; for all, print JSON"
                elif wanted and around.continued():
                    doubt = f"is read as {word}, which may not be all of it in {around.shown!r}; print one number"
                word = around.shown if around.cut() or around.split() else word
                yield name, Said(word.strip("\"'"), start, units.after_number(text, end), doubt)
            elif listed := _LIST.match(text, start):
                yield name, Said(listed[0], start)
            elif wanted or not _NEXT_WORD.match(text, end):  # or it is the start of a sentence
                yield name, Said(word.strip("\"'"), start)


class EveryLine:
    """Every `name = number` of some keys in one output, which is given in pieces that do not overlap."""

    def __init__(self, keys: Set[str]) -> None:
        self._keys, self._window = keys, Window()
        self.series: dict[str, Series] = {}
        """By the name as it is written."""

    def feed(self, piece: str, last: bool) -> None:
        self._window.advance(piece, last)
        text = self._window.text
        if not any(_mentions(each).search(text) for each in self._keys):
            return
        matches = (
            each for each in self._window.matches(_ASSIGNMENT) if spellings(each["name"].rstrip(".")) & self._keys
        )
        for name, (word, start, unit, _) in _assigned(matches, self._keys):
            if name not in self.series and len(self.series) < _SPELLINGS * len(self._keys):
                self.series[name] = Series()
            if series := self.series.get(name):
                if word.startswith("[") or _NEXT_NUMBER.match(text, start + len(word)):
                    line = text[start : start + 60].partition("\n")[0]
                    series.fail(f"a line has several numbers, {line!r}; print one a line, a table, or JSON")
                series.add(word, unit)


def _mentions(key: str) -> re.Pattern[str]:
    return re.compile(rf"{re.escape(key)}(?:{UNIT})?[\"' \t.]{{0,80}}+[=:]", re.IGNORECASE)


def last_lines_with(text: str, keys: Set[str]) -> str:
    """The last assignment to each key. For a long text, this is much quicker than reading them all."""
    lines: dict[int, str] = {}
    for each in keys:
        for place in reversed([match.start() for match in _mentions(each).finditer(text)]):
            start = max(text.rfind("\n", max(0, place - 200), place) + 1, place - 200)
            line = text[start : place + 400].partition("\n")[0]
            if any(each in spellings(name) for name in assignments(line, keys)):
                lines[start] = line
                break
    return "".join(f"{lines[start]}\n" for start in sorted(lines))
