"""Candidates as users get them."""

from collections.abc import Iterator
from dataclasses import dataclass

from askt.arrays import Floats, Ints
from askt.space.space import Space
from askt.space.variables import Parameter


@dataclass(frozen=True, eq=False)
class Candidate:
    """One point to evaluate."""

    id: int
    x: Floats
    params: dict[str, Parameter]


class Batch:
    """The candidates of one ask. It is empty if none was free."""

    __slots__ = ("_space", "ids", "x")

    def __init__(self, ids: Ints, x: Floats, space: Space) -> None:
        self.ids = ids
        self.x = x
        """A row per candidate, a column per variable. A choice is given by its place in its list."""
        self._space = space

    @property
    def params(self) -> list[dict[str, Parameter]]:
        """Each candidate's parameters by name."""
        return [self._space.params(row) for row in self.x]

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Candidate]:
        return map(Candidate, self.ids.tolist(), self.x, self.params)

    def __repr__(self) -> str:
        return f"<Batch of {len(self):,} candidates>"
