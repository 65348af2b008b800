"""Everything about a study that changes, as immutable values. None of it grows with the history."""

from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats, Ints
from askt.results.outputs import Outputs
from askt.results.scoring import leading, standing
from askt.results.table import ALL, Results, ResultStatus, statuses
from askt.storage.codec import StoredAs

FREE = 0.0
"""The expiry of a candidate that no one holds."""


class Candidates(NamedTuple):
    """The open candidates, by rising id: the current generation, or those that a steady-state algorithm awaits."""

    results: Results
    """With the coordinates of all. Those that are yet to be told have the status OPEN."""
    lease: Ints
    """The number of the lease that each was last issued under, or 0."""
    expires: Floats
    """When each can be issued: FREE, the end of its lease, or inf once it has a result."""

    @classmethod
    def new(cls, first_id: int, x: Floats) -> "Candidates":
        status, untold, no_lease, free = _blank_columns(len(x))
        return cls(Results(np.arange(first_id, first_id + len(x)), status, untold, untold, x), no_lease, free)

    @property
    def ids(self) -> Ints:
        return self.results.ids

    @property
    def x(self) -> Floats:
        return self.results.x  # type: ignore[return-value]

    @property
    def any_open(self) -> bool:
        return self.results.has(ResultStatus.OPEN)

    def take(self, rows: Ints) -> "Candidates":
        return Candidates(self.results.take(rows), self.lease.take(rows), self.expires.take(rows))

    def joined(self, new: "Candidates") -> "Candidates":
        lease, expires = np.concatenate((self.lease, new.lease)), np.concatenate((self.expires, new.expires))
        return Candidates(Results.joined([self.results, new.results]), lease, expires)

    def told(self) -> "Candidates":
        return self.take((~self.results.open).nonzero()[0])

    def untold(self) -> "Candidates":
        return self.take(self.results.open.nonzero()[0])

    def rows_of(self, ids: Ints) -> Ints:
        """Where ids that are known to be open stand."""
        rows: Ints = self.results.ids.searchsorted(ids)
        return rows

    def span_of(self, ids: Ints) -> Ints | slice:
        """The same for rising ids, as a slice if they are consecutive, which is much faster to assign to."""
        first, count = ids.item(0), len(ids)
        if count == len(self.lease):
            return ALL
        if ids.item(-1) - first != count - 1:
            return self.rows_of(ids)
        start = int(self.results.ids.searchsorted(first))
        return slice(start, start + count)

    def held(self) -> Ints:
        """The rows that are leased and have no result, whether or not the lease has run out."""
        return np.flatnonzero((self.expires != FREE) & self.results.open)

    def came_back(self) -> list[int]:
        """The rows that were released or lost."""
        return [*(self.results.released or ()), *(self.results.lost or ())]


@lru_cache(maxsize=4)
def _blank_columns(count: int) -> tuple[Any, Floats, Ints, Floats]:
    """One generation is mostly as large as the last, and no array of a state is ever changed."""
    return statuses(count, ResultStatus.OPEN), np.full(count, np.nan), np.zeros(count, np.int64), np.full(count, FREE)


class Clock(NamedTuple):
    """How the storage's clock stood to the time since a machine started, which no one can set."""

    boot: str
    offset: float


class LeaseRecord(NamedTuple):
    """One answered ask."""

    number: int
    worker: str
    request_id: str
    time: float


class BestResult(NamedTuple):
    """The result with the best score. Of equal scores the first leads, so that the order of arrival does not matter."""

    results: Results
    """Its one row. The id is negative if it is from elsewhere, and 0 if a study of the first format began from it."""

    @property
    def id(self) -> int:
        return self.results.ids.item()

    @property
    def score(self) -> float:
        return self.results.scores.item()  # type: ignore[union-attr]

    @property
    def value(self) -> float:
        return self.results.values.item()

    @property
    def x(self) -> Floats:
        """As a row."""
        return self.results.x  # type: ignore[return-value]

    def yields_to(self, score: float, value: float, candidate: int) -> bool:
        if score != (own := self.score):
            return score < own
        ours = (standing(score, self.value), self.id > 0, abs(self.id))
        return (standing(score, value), candidate > 0, abs(candidate)) < ours


def best_among(best: BestResult | None, results: Results, x: Floats) -> BestResult | None:
    """The better of `best` and the best of some scored results, of which the first is taken where they tie."""
    scores = results.scores
    if scores is None or not len(scores):
        return best
    place = leading(scores, results.values)
    score, candidate, value = scores.item(place), results.ids.item(place), results.values.item(place)
    if score == np.inf or (best is not None and not best.yields_to(score, value, candidate)):
        return best
    return BestResult(results._replace(x=x, replaced=None).take([place]))


class Failure(NamedTuple):
    """A candidate that failed, and why."""

    id: int
    reason: str


class RateWindow(NamedTuple):
    """Two moments, each with the evaluations until then. The rate is measured from the older."""

    older_time: float
    older_count: int
    newer_time: float
    newer_count: int


class Totals(NamedTuple):
    """What results add up to."""

    rate_window: Annotated[RateWindow, StoredAs("pace")]
    updated: float
    evaluations: int = 0
    failures: int = 0
    recent_failures: tuple[Failure, ...] = ()
    best: BestResult | None = None
    constraint_count: int | None = None
    """Fixed by the first result that is no failure."""
    output_names: tuple[str, ...] = ()
    """All that have been told, but for the first objective."""
    has_values: bool = False
    """Whether some result had a value other than the 0 that a sweep stores for a missing one."""
    from_elsewhere: int = 0
    """Results that were imported or added. Their ids count down from -1."""
    imported: int = 0
    """The first of those, which the study began from."""
    corrections: int = 0

    def seeing(self, outputs: Outputs | None) -> tuple[str, ...]:
        """The names of the outputs, with those of some new results."""
        if outputs is None or outputs.names == self.output_names:
            return self.output_names
        return tuple(sorted({*self.output_names, *outputs.names}))


class Awaited(NamedTuple):
    """The algorithm's points that have no score yet, where they are not simply the open candidates in order."""

    tickets: Ints
    ids: Ints
    """The candidate that will score each, or 0 if it needs none: its result is known, or it cannot be issued."""
    scores: Floats
    settled: Outcomes | None = None
    """For an algorithm that takes outcomes: those of the points whose id here is 0."""
    moves: Floats | None = None
    """In a study with known constraints: how far each point was moved to meet them."""

    def joined(self, later: "Awaited") -> "Awaited":
        settled = (
            self.settled.joined(later.settled) if self.settled and later.settled else self.settled or later.settled
        )
        tickets, ids = np.concatenate((self.tickets, later.tickets)), np.concatenate((self.ids, later.ids))
        moves = None if self.moves is None or later.moves is None else np.concatenate((self.moves, later.moves))
        return Awaited(tickets, ids, np.concatenate((self.scores, later.scores)), settled, moves)


class Improvement(NamedTuple):
    """The last improvement written to the history; the next is stored as its difference from this one."""

    score: float
    row: int
    x: Floats
    """Flat, or as a row that it shares with the best."""


class Search(NamedTuple):
    """What changes when the algorithm takes a step."""

    random: dict[str, Any]
    """The state of the random generator."""
    next_id: int = 1
    generations: int = 0
    idle: int = 0
    """Empty generations and reused results since the last new candidate."""
    next_report: float = 0.0
    awaited: Awaited | None = None
    improvement: Improvement | None = None
    steps: int = 0
    """Counts the changes to all this, so that a step taken outside the write lock can tell if it still holds."""
    enqueued: tuple[int, ...] = ()
    """The open candidates that a user asked for, guesses included."""
    recalls: bool = False
    """Whether the table of known results has gained any since the study began."""

    @property
    def awaits(self) -> bool:
        """Whether a steady-state algorithm has points out."""
        return self.awaited is not None and len(self.awaited.ids) > 0


class TargetVerdict(NamedTuple):
    """Whether a noisy study's estimated best had reached the target, after so many results and corrections."""

    reached: bool
    results: int
    corrections: int


class Progress(NamedTuple):
    candidates: Candidates
    leases: Annotated[tuple[LeaseRecord, ...], StoredAs("grants")]
    last_lease: Annotated[int, StoredAs("last_grant")]
    issued: int
    """The highest id issued. Candidates are first issued in order."""
    totals: Annotated[Totals, StoredAs("tally")]
    search: Search
    budget: int
    paused: bool
    created: float
    workers: int | None = None
    """If it was changed since the study was created."""
    waited: float = 0.0
    """When a worker last got nothing for want of a higher `workers`."""
    notes: dict[str, str] | None = None
    clock: Clock | None = None
    target_verdict: TargetVerdict | None = None

    def changed(
        self,
        candidates: Candidates,
        *,
        leases: tuple[LeaseRecord, ...] | None = None,
        last_lease: int | None = None,
        issued: int | None = None,
        totals: Totals | None = None,
        search: Search | None = None,
    ) -> "Progress":
        """`_replace` for what changes in every generation. It saves a small generation 3% of its time."""
        return Progress(
            candidates,
            self.leases if leases is None else leases,
            last_lease or self.last_lease,
            issued or self.issued,
            totals or self.totals,
            search or self.search,
            self.budget,
            self.paused,
            self.created,
            self.workers,
            self.waited,
            self.notes,
            self.clock,
            self.target_verdict,
        )
