"""What a study needs from storage.

A study is one immutable *state*, which each call replaces, and some *tables* of records, which grow with it.
A change can say which small *events* led to its state, so that a database writes those instead of the whole state.
"""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from askt.results.goal import Direction


class Status(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    """Asks get nothing; results are still accepted."""
    FINISHED = "finished"


class FinishReason(StrEnum):
    BUDGET = "budget"
    TARGET = "target"
    STALLED = "stalled"
    """The algorithm has long proposed nothing new to evaluate."""


class Summary(NamedTuple):
    """A study at a glance. Times are seconds since 1970."""

    name: str
    algorithm: str
    direction: Direction
    status: Status
    finish_reason: FinishReason | None
    budget: int
    evaluations: int
    """Results so far, failures included."""
    failures: int
    generations: int
    best_value: float | None
    feasible: bool
    """Whether there is a best and it meets every constraint."""
    rate: float
    """Recent evaluations per second."""
    created: float
    updated: float
    """When the last result arrived."""


State = TypeVar("State")
Record = TypeVar("Record")
Answer = TypeVar("Answer")


class Table(StrEnum):
    """A kind of record. Each record has an integer key."""

    SETUP = "setup"
    HISTORY = "history"
    REPORTS = "reports"
    KNOWN = "known"
    CORRECTIONS = "corrections"
    REQUESTS = "requests"
    OUTPUTS = "outputs"


class Replacement(NamedTuple):
    """A record whose key may be taken. Any other must be new."""

    record: object


class Layout(NamedTuple, Generic[State]):
    """How to read a study's state back."""

    state: Any
    """The annotation to decode the state by; likewise `events`, a list of them."""
    events: Any
    apply: Callable[[State, Any], State]
    summarize: Callable[[State], Summary]


class Change(NamedTuple, Generic[State]):
    """Everything that one call does to a study. It is stored whole or not at all."""

    state: State
    events: Sequence[object] | None
    """What turns the old state into the new one, or None if events cannot express it."""
    records: Sequence[tuple[Table, int, object]]


class Records(Protocol):
    """One study's records, as of the state that they were handed over with."""

    def get(self, table: Table, kind: type[Record], keys: Sequence[int]) -> dict[int, Record]:
        """Those of the keys that have a record."""

    def floor(self, table: Table, key: int) -> int | None:
        """The greatest key that is not above `key`."""

    def between(self, table: Table, kind: type[Record], start: int, stop: int) -> dict[int, Record]:
        """The records with start <= key < stop, in order."""


class Journal(Protocol[State]):
    """One study's state. The functions passed in get the latest state, its records, and the storage's clock."""

    def read(self, look: Callable[[State, Records, float], Answer]) -> Answer:
        """Look at the study without holding up a writer."""

    def last_seen(self) -> State:
        """The state as this process last saw it, without a look at the database."""

    def update(
        self, step: Callable[[State, Records, float], tuple[Change[State] | None, Answer]], *, sync: bool = True
    ) -> Answer:
        """Run a step while no one else writes, and store its change.

        Without `sync` a change survives a crash of the process, but reaches the disk only with the next synced one.
        """


class RecordsOnDemand:
    """Reads each in a moment of its own. Whoever uses it must check afterwards that they have not changed."""

    def __init__(self, journal: Journal[Any]) -> None:
        self._journal = journal

    def get(self, table: Table, kind: type[Record], keys: Sequence[int]) -> dict[int, Record]:
        return self._journal.read(lambda _, records, now: records.get(table, kind, keys))

    def floor(self, table: Table, key: int) -> int | None:
        return self._journal.read(lambda _, records, now: records.floor(table, key))

    def between(self, table: Table, kind: type[Record], start: int, stop: int) -> dict[int, Record]:
        return self._journal.read(lambda _, records, now: records.between(table, kind, start, stop))


class Listed(NamedTuple):
    key: int
    revision: int
    """It changes whenever the study does."""
    summary: Summary


class Storage(Protocol):
    """Studies by name. Each also has a key, which is never used again once the study is deleted."""

    def create(self, layout: Layout[State], first: Callable[[float], Change[State]]) -> bool:
        """Store a new study, given the time; or return False if its name is taken."""

    def find(self, name: str, kind: type[Record]) -> tuple[int, Record] | None:
        """A study's key and its setup record."""

    def journal(self, key: int, name: str, layout: Layout[State]) -> Journal[State]: ...

    def listed(self, after: int = 0, limit: int | None = None) -> list[Listed]:
        """The studies whose keys are above `after`, by rising key."""

    def delete(self, name: str) -> bool:
        """Remove a study; or return False if there is none."""

    def close(self) -> None: ...
