"""Results on their way into a study, and on their way out of its history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from askt.arrays import Floats, Ints
from askt.results.outputs import Output, Outputs


class Results(NamedTuple):
    """Values for some candidates. A failure's value is NaN."""

    ids: Ints
    values: Floats
    """Of the first objective."""
    constraints: Floats | None
    """The unnamed ones, a row per candidate; feasible means that none is above 0."""
    reasons: dict[int, str]
    """Why candidates failed, by id."""
    outputs: Outputs | None = None
    """All but the first objective."""
    x: Floats | None = None
    """Where they were evaluated. In a tell, a row is NaN unless that was elsewhere than proposed."""

    @classmethod
    def joined(cls, parts: Sequence["Results"], constraint_count: int) -> "Results":
        """Of parts that all have coordinates, or that all have none."""
        with_x = [part.x for part in parts if part.x is not None]
        return cls(
            np.concatenate([part.ids for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.constraints_as(constraint_count) for part in parts]) if constraint_count else None,
            {each: reason for part in parts for each, reason in part.reasons.items()},
            stacked_outputs([(len(part.ids), part.outputs) for part in parts]),
            np.concatenate(with_x) if with_x else None,
        )

    @property
    def constraint_count(self) -> int:
        return 0 if self.constraints is None else self.constraints.shape[1]

    def constraints_as(self, count: int) -> Floats:
        """Results that have another number of constraints than their study are all failures, and get NaN."""
        if self.constraints is not None and self.constraint_count == count:
            return self.constraints
        return np.full((len(self.ids), count), np.nan)

    def outputs_at(self, place: int) -> dict[str, Output] | None:
        return None if self.outputs is None else self.outputs.row(place) or None

    def take(self, places: Sequence[int] | Ints) -> "Results":
        rows = np.asarray(places, dtype=np.int64)
        ids = self.ids.take(rows)
        return Results(
            ids,
            self.values.take(rows),
            None if self.constraints is None else self.constraints.take(rows, axis=0),
            {each: self.reasons[each] for each in ids.tolist() if each in self.reasons} if self.reasons else {},
            None if self.outputs is None else self.outputs.take(rows),
            None if self.x is None else self.x.take(rows, axis=0),
        )


def stacked_outputs(parts: Sequence[tuple[int, Outputs | None]]) -> Outputs | None:
    """The outputs of parts of the given lengths."""
    if all(part is None for _, part in parts):
        return None
    return Outputs.stacked([part or Outputs.blank(count) for count, part in parts])


class Replaced(NamedTuple):
    """What a correction replaced, or a proposal that was run with other settings."""

    id: int
    time: float
    """When it was replaced, in seconds since 1970."""
    value: float | None = None
    """NaN for a failure, and None if there was no result yet."""
    outputs: dict[str, Output] | None = None
    constraints: Floats | None = None
    reason: str = ""
    x: Floats | None = None
    """The earlier coordinates, if they changed."""
