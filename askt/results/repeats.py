"""The rule on repeats: whether a result is the one that stands, a late one that replaces it, or a conflict."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from math import isnan
from typing import NamedTuple

import numpy as np

from askt.keys import key_of
from askt.results.goal import Goal
from askt.results.outputs import Array, Held
from askt.results.scoring import score
from askt.results.table import Record, Replaced, Results, ResultStatus


@dataclass(frozen=True)
class Content:
    """What a result says, without what was derived from it."""

    failure: bool
    """Whether it was told as one."""
    outputs: dict[str, Held]
    constraints: list[float]
    x: list[float] | None = None
    """Where it was evaluated, if that is given or kept."""
    fields: Record | None = None

    @classmethod
    def of(cls, goal: Goal, results: Results) -> list["Content"]:
        table = results.column("constraints")
        told_values = np.zeros(len(table)) if goal.objective in goal.derived else results.values
        failures = score(told_values, table, goal.direction) == np.inf
        failures |= results.failed & (results.status != ResultStatus.UNUSABLE) & np.isnan(results.values)
        has_x = results.x is not None or results.kept_x
        points = results.coordinates(goal.space.dimension).tolist() if has_x else [[np.nan]] * len(table)
        outputs = [goal.named(value, results.outputs_at(place)) for place, value in enumerate(results.values.tolist())]
        rows = zip(failures.tolist(), outputs, table.tolist(), points, results.told_fields(), strict=True)
        return [
            cls(failure, _told(goal, named), limits, None if isnan(x[0]) else x, fields or None)
            for failure, named, limits, x, fields in rows
        ]

    @classmethod
    def of_replaced(cls, goal: Goal, old: Replaced) -> "Content":
        assert old.value is not None
        constraints = [] if old.constraints is None else old.constraints.tolist()
        return cls(isnan(old.value), _told(goal, goal.named(old.value, old.outputs)), constraints)

    def repeats(self, other: "Content", sure: bool = False) -> bool:
        """All failures are the same result. Unless it must be `sure`, coordinates that were not kept match any."""
        if self.x is not None and self.x != other.x and (sure or other.x is not None):
            return False
        if self.failure or other.failure:
            return self.failure == other.failure
        return self._comparable() == other._comparable()

    def described(self, goal: Goal) -> str:
        if self.failure:
            return "a failure"
        others = {name: each for name, each in sorted(self.outputs.items()) if name != goal.objective}
        parts = {
            "constraints": self.constraints,
            "outputs": others,
            "the coordinates": self.x,
            "the fields": self.fields,
        }
        details = " and ".join(f"{label} {part!r:.200}" for label, part in parts.items() if part)
        head = f"the value {self.outputs[goal.objective]!r}" if goal.objective in self.outputs else "a result"
        return head + (f" with {details}" if details else "")

    def digest(self) -> int:
        """The same for two results that repeat each other at one point."""
        outputs = sorted((name, each.key if isinstance(each, Array) else each) for name, each in self.outputs.items())
        return key_of(repr((self.x, self.failure or (self.constraints, outputs, self.fields))).encode())

    def _comparable(self) -> object:
        outputs = {name: None if isinstance(it, float) and isnan(it) else it for name, it in self.outputs.items()}
        return self.constraints, outputs, self.fields


class Verdict(Enum):
    REPEAT = auto()
    LATE = auto()
    """The first real result of a candidate that was given up."""
    CONFLICT = auto()


class Standing(NamedTuple):
    """The result that a candidate has."""

    content: Content
    status: ResultStatus = ResultStatus.OK
    earlier: tuple[Content, ...] = ()
    """What corrections have replaced. Telling one of those again is a retry."""

    def verdict(self, is_same: Callable[[Content], bool]) -> Verdict:
        """On another result for the candidate. A sheet's `is_same` allows for the digits that it has lost."""
        if any(map(is_same, (self.content, *self.earlier))):
            return Verdict.REPEAT
        return Verdict.LATE if self.status is ResultStatus.GIVEN_UP else Verdict.CONFLICT


def standing_of(goal: Goal, results: Results) -> dict[int, Standing]:
    """Stored results, by id."""
    replaced, found = results.replaced or {}, {}
    for place, content in enumerate(Content.of(goal, results)):
        earlier = (Content.of_replaced(goal, old) for old in replaced.get(place, ()) if old.value is not None)
        found[results.ids.item(place)] = Standing(content, ResultStatus(results.status.item(place)), tuple(earlier))
    return found


def _told(goal: Goal, outputs: dict[str, Held]) -> dict[str, Held]:
    return {name: each for name, each in outputs.items() if name not in goal.derived}
