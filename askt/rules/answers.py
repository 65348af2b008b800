"""What a study hands to its users."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from askt.algorithms.contract import Report
from askt.arrays import Floats, Ints
from askt.results.outputs import Output
from askt.space import Parameter, Space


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


@dataclass(frozen=True, eq=False)
class Best:
    """The best result: feasible beats infeasible, then less violation wins, then the better value.

    With several objectives it is the member of the front that is nearest to the ideal point. With noise it is the
    evaluated point with the best estimated mean.
    """

    id: int | None
    """None for a point that was evaluated before the study began, and negative for one that was added."""
    x: Floats
    params: dict[str, Parameter]
    value: float
    """The first objective. With noise, its estimated mean."""
    constraints: Floats
    """The unnamed ones."""
    outputs: dict[str, Output] = field(default_factory=dict)
    """As they were told, objectives first."""
    margins: dict[str, float] = field(default_factory=dict)
    """The room that each written constraint has left, by its text. Below 0 it is broken."""
    uncertainty: float | None = None
    """With noise, the standard error of `value`."""

    @property
    def feasible(self) -> bool:
        return bool((self.constraints <= 0).all()) and all(margin >= 0 for margin in self.margins.values())


class Front(list[Best]):
    """The feasible results that no other beats in every objective, from the best in the first objective to the worst.

    Attributes:
        hypervolume: The volume between the front and `reference`, which grows as the front improves.
        reference: A value for each objective, a little worse than the front's worst.
        nearest_misses: While nothing is feasible, the results with the least violation.
    """

    def __init__(
        self,
        members: Iterable[Best] = (),
        hypervolume: float = 0.0,
        reference: dict[str, float] | None = None,
        nearest_misses: Iterable[Best] = (),
    ) -> None:
        super().__init__(members)
        self.hypervolume = hypervolume
        self.reference = reference or {}
        self.nearest_misses = list(nearest_misses)


class Overview(NamedTuple):
    """What changes about a study beside its summary and its results."""

    output_names: list[str]
    workers: int
    workers_waiting: bool
    added: int


class Lease(NamedTuple):
    """Candidates that a worker holds."""

    worker: str
    ids: list[int]
    age: float
    """Seconds since they were issued."""
    remaining: float
    """Seconds until they can be issued again: inf if never, negative if overdue."""


class GenerationReport(NamedTuple):
    """A study and its algorithm's inner life, after one generation."""

    generation: int
    evaluations: int
    time: float
    best_value: float | None
    feasible: bool
    inner: Report
