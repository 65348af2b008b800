"""Tell whether two results are the same."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan

import numpy as np

from askt.results.goal import Goal
from askt.results.history import History
from askt.results.outputs import Output
from askt.results.scoring import score
from askt.results.table import Results
from askt.rules.transaction import Transaction


@dataclass(frozen=True)
class Content:
    """What a result says."""

    failure: bool
    value: float
    constraints: list[float]
    outputs: dict[str, Output]
    """All but the first objective."""
    x: list[float] | None = None
    """Where it was evaluated, if that is given or kept."""

    @classmethod
    def of(cls, goal: Goal, results: Results) -> list["Content"]:
        table = results.constraints_as(results.constraint_count)
        failed = score(results.values, table, goal.direction) == np.inf
        places = [None] * len(failed) if results.x is None else [None if isnan(x[0]) else x for x in results.x.tolist()]
        columns = zip(failed.tolist(), results.values.tolist(), table.tolist(), places, strict=True)
        return [
            cls(failure, value, constraints, results.outputs_at(place) or {}, x)
            for place, (failure, value, constraints, x) in enumerate(columns)
        ]

    def repeats(self, other: "Content", sure: bool = False) -> bool:
        """All failures are the same result. Unless it must be `sure`, coordinates that were not kept match any."""
        if self.x is not None and self.x != other.x and (sure or other.x is not None):
            return False
        if self.failure or other.failure:
            return self.failure == other.failure
        return self._comparable() == other._comparable()

    def _comparable(self) -> object:
        outputs = {name: None if isinstance(it, float) and isnan(it) else it for name, it in self.outputs.items()}
        return self.value, self.constraints, outputs

    def __str__(self) -> str:
        if self.failure:
            return "a failure"
        parts = {"constraints": self.constraints, "outputs": self.outputs, "the coordinates": self.x}
        details = " and ".join(f"{label} {part!r:.200}" for label, part in parts.items() if part)
        return f"the value {self.value!r}" + (f" with {details}" if details else "")


def contents(transaction: Transaction, results: Results) -> dict[int, Content]:
    return dict(zip(results.ids.tolist(), Content.of(transaction.settings.goal, results), strict=True))


def earlier_contents(history: History | None, candidate: int) -> Iterator[Content]:
    """What corrections have replaced. Telling one of those again is a retry, and no conflict."""
    if history is None:
        return
    for old in history.replaced.get(candidate, ()):
        if old.value is not None:
            constraints = [] if old.constraints is None else old.constraints.tolist()
            outputs = {
                name: each for name, each in (old.outputs or {}).items() if name != history.details.goal.objective
            }
            yield Content(isnan(old.value), old.value, constraints, outputs)
