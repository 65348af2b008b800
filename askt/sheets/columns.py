"""The names of a sheet's columns, and finding them again in a header that has been edited."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from askt.errors import InvalidArgumentError
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import output_name
from askt.results.table import COLUMNS
from askt.sheets.cells import unguarded

DETAILS = {kind.key: kind for kind in COLUMNS.values() if kind.detail}
"""The further columns of an export."""
_OWN = ("id", "failed", "reason", "study")
_DERIVED = ("feasible", "released", "lost")
_OUTPUT_PREFIX = "output_"
_LONGEST_HEADING = 1_000
_UNIT = re.compile(r"(\(.*\)|\[.*\])$")
_EXACT, _RESPELLED, _WITH_UNIT, _STAND_IN = range(4)
"""How closely a heading matches."""


class Columns(NamedTuple):
    """Places in a row."""

    own: dict[str, int]
    """Of id, failed, reason and study, those that are there."""
    variables: dict[str, int]
    needed: dict[str, int]
    """The outputs that a success must have."""
    other_outputs: dict[str, int]
    constraints: list[int]
    """The unnamed ones."""
    ignored: list[int]
    repeated: list[int]
    """Columns that mean the same as an earlier one."""


class _Meaning(NamedTuple):
    kind: str
    name: str


def folded(text: str) -> str:
    """Text without what people and spreadsheets change freely: case, spaces, underscores and Unicode's forms."""
    return re.sub(r"[\s_\u200b]+", "", unicodedata.normalize("NFKC", unguarded(text))).casefold()


class Headings:
    """A study's headings. A name that another column has gets the prefix `param_`, `output_` or `result_`.

    A header is matched exactly if it can be; else in any case and spacing; else without a unit in brackets.
    """

    def __init__(self, goal: Goal, output_names: Iterable[str] = ()) -> None:
        self.goal, self.output_names = goal, goal.in_order(output_names)
        self.variables = {name: self._variable_heading(name) for name in goal.space.variables}
        self._exact = {name: _Meaning("own", name) for name in _OWN}
        self._exact |= {heading: _Meaning("variable", name) for name, heading in self.variables.items()}
        self.needed = {name: self._needed_heading(name) for name in goal.needed}
        self._exact |= {heading: _Meaning("needed", name) for name, heading in self.needed.items()}
        self._loose: dict[str, set[_Meaning]] = {}
        for heading, meaning in self._exact.items():
            self._loose.setdefault(_key(heading), set()).add(meaning)
        for name in self.variables:  # as pandas tables of askt and Optuna have them
            for prefix in ("param", "params"):
                self._loose.setdefault(prefix + _key(name), {_Meaning("variable", name)})
        self.others = [name for name in self.output_names if name not in goal.needed]
        """The outputs that a result need not have, and the derived ones."""
        self._earlier = {_key(name): name for name in self.others}
        self._stand_ins = {_key(name): name for name in goal.needed}
        if len(goal.objectives) == 1 and goal.objective in goal.needed:
            self._stand_ins.setdefault(DEFAULT_OBJECTIVE, goal.objective)

    def other_output(self, name: str) -> str:
        """The heading of an output that the study does not need."""
        return _OUTPUT_PREFIX + name if self._is_taken(name) else name

    def detail(self, name: str) -> str:
        while _key(name) in self._loose:
            name = f"result_{name}"
        return name

    def read(self, header: Sequence[str]) -> Columns:
        matches = sorted((*match, place) for place, cell in enumerate(header) if cell and (match := self._match(cell)))
        found: dict[_Meaning, tuple[int, int]] = {}
        repeated = []
        for closeness, meaning, place in matches:
            first_closeness, first = found.setdefault(meaning, (closeness, place))
            if first != place and (closeness < _WITH_UNIT or closeness == first_closeness):
                repeated.append(place)
        own, variables, needed = (
            {meaning.name: place for meaning, (_, place) in found.items() if meaning.kind == kind}
            for kind in ("own", "variable", "needed")
        )
        used = {place for _, place in found.values()}
        rest = {place: _key(cell) for place, cell in enumerate(header) if cell and place not in used}
        constraints = sorted((_natural(key), place) for place, key in rest.items() if key.startswith("constraint"))
        unclaimed = [place for place, key in rest.items() if not key.startswith("constraint") and key not in _DERIVED]
        others = self._other_outputs({place: unguarded(header[place]) for place in unclaimed})
        ignored = sorted(set(unclaimed) - set(others.values()))
        return Columns(own, variables, needed, others, [place for _, place in constraints], ignored, repeated)

    def _match(self, cell: str) -> tuple[int, _Meaning] | None:
        if len(cell) > _LONGEST_HEADING:
            return None
        if (text := unguarded(cell)) in self._exact:
            return _EXACT, self._exact[text]
        key, bare = _key(cell), _key(_UNIT.sub("", cell))
        for closeness, meanings in ((_RESPELLED, self._loose.get(key, ())), (_WITH_UNIT, self._loose.get(bare, ()))):
            if len(meanings) == 1:
                return closeness, next(iter(meanings))
        return (_STAND_IN, _Meaning("needed", self._stand_ins[bare])) if bare in self._stand_ins else None

    def _other_outputs(self, headings: dict[int, str]) -> dict[str, int]:
        """The columns that can be outputs, under the names that the study already has for them, if any."""
        written, outputs = set(headings.values()), dict[str, int]()
        for place, heading in headings.items():
            name = re.sub(r"\s*[\t\n]\s*", " ", heading)
            if name.startswith(_OUTPUT_PREFIX) and self._is_taken(name):
                name = name.removeprefix(_OUTPUT_PREFIX)
            elif (earlier := self._earlier.get(_key(name))) is None:
                if name.removeprefix("result_") in DETAILS or name.startswith("Unnamed: "):  # as pandas calls an index
                    continue
            elif earlier not in written and name not in self.output_names:
                name = earlier
            if _is_name(name) and not any(name in each for each in (self.variables, self.needed, self.goal.derived)):
                outputs.setdefault(name, place)
        return outputs

    def _variable_heading(self, name: str) -> str:
        heading = name
        while _is_reserved(heading) or (heading != name and heading in self.goal.space.variables):
            heading = f"param_{heading}"
        return heading

    def _needed_heading(self, name: str) -> str:
        heading = name
        while (
            heading in self._exact
            or _key(heading) in _OWN + _DERIVED
            or re.fullmatch(r"constraint\d+", _key(heading))
            or (heading != name and heading in self.goal.needed)
        ):
            heading = _OUTPUT_PREFIX + heading
        return heading

    def _is_taken(self, name: str) -> bool:
        """Whether a column with this heading would be read as something else than that output."""
        if name.startswith(_OUTPUT_PREFIX) and self._is_taken(name.removeprefix(_OUTPUT_PREFIX)):
            return True
        return _is_reserved(name) or name in DETAILS or _key(name) in self._loose


def _key(heading: str) -> str:
    return folded(heading).strip("#*:'").replace("-", "")


def _is_reserved(heading: str) -> bool:
    return _key(heading) in (*_OWN, *_DERIVED, DEFAULT_OBJECTIVE) or _key(heading).startswith("constraint")


def _is_name(text: str) -> bool:
    try:
        output_name(text)
    except InvalidArgumentError:
        return False
    return True


def _natural(key: str) -> str:
    """Sorts constraint2 before constraint10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), key)
