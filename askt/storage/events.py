"""The small changes of a study. Each is a plain fact that is already checked, so replaying it cannot go otherwise."""

from typing import Annotated, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Floats, Ints
from askt.results.table import ALL, Replaced, Results
from askt.storage.codec import StoredAs
from askt.storage.progress import (
    FREE,
    Candidates,
    Clock,
    Failure,
    LeaseRecord,
    Progress,
    RateWindow,
    TargetVerdict,
    Totals,
    best_among,
)

RECENT_FAILURES = 10
_RATE_SECONDS, _RATE_EVALUATIONS = 10.0, 20  # the least that a rate is measured over

Scalar = TypeVar("Scalar", bound=np.generic)


class Leased(NamedTuple):
    ids: Ints
    expires: float
    lease: Annotated[LeaseRecord, StoredAs("grant")]

    def apply(self, progress: Progress) -> Progress:
        old, lease, totals = progress.candidates, self.lease, progress.totals
        rows = old.span_of(self.ids)
        if not progress.issued:
            totals = totals._replace(rate_window=RateWindow(lease.time, 0, lease.time, 0))
        new = Candidates(old.results, _with(old.lease, rows, lease.number), _with(old.expires, rows, self.expires))
        return progress.changed(
            new,
            leases=(*progress.leases, lease),
            last_lease=lease.number,
            issued=max(progress.issued, self.ids.item(-1)),
            totals=totals,
        )


class Renewed(NamedTuple):
    ids: Ints
    expires: float

    def apply(self, progress: Progress) -> Progress:
        old = progress.candidates
        rows = old.rows_of(self.ids)
        expires = _with(old.expires, rows, np.maximum(old.expires[rows], self.expires))
        return progress._replace(candidates=old._replace(expires=expires))


class Returned(NamedTuple):
    """Candidates are free again: released by their worker, or lost by it."""

    ids: Ints
    lost: bool

    def apply(self, progress: Progress) -> Progress:
        old, column = progress.candidates, "lost" if self.lost else "released"
        rows, counts = old.rows_of(self.ids), old.results.column(column)
        results = old.results._replace(**{column: counts | {row: counts.get(row, 0) + 1 for row in rows.tolist()}})
        new = Candidates(results, _with(old.lease, rows, 0), _with(old.expires, rows, FREE))
        return progress._replace(candidates=new, leases=leases_in_use(progress.leases, new))


class Told(NamedTuple):
    """Scored results for open candidates, in order of id."""

    results: Results
    time: float

    def apply(self, progress: Progress) -> Progress:
        old, told = progress.candidates, self.results
        rows, arrived = old.span_of(told.ids), np.empty(len(told.ids))
        arrived.fill(self.time)
        replaced = None if told.x is None else self._proposals(old, told.x)
        results = old.results.placed(rows, told._replace(arrived=arrived, replaced=replaced))
        new = Candidates(results, old.lease, _with(old.expires, rows, np.inf))
        return progress.changed(new, totals=self._totals(progress.totals, new.x if rows is ALL else new.x[rows]))

    def _proposals(self, old: Candidates, x: Floats) -> dict[int, tuple[Replaced, ...]] | None:
        """What was proposed for the candidates that were run with other settings."""
        ids, proposed = self.results.ids, old.x[old.rows_of(self.results.ids)]
        moved = np.flatnonzero((x != proposed).any(axis=1)).tolist()
        return {row: (Replaced(ids.item(row), self.time, x=proposed[row].copy()),) for row in moved} or None

    def _totals(self, old: Totals, x: Floats) -> Totals:
        results, window, failures, recent = self.results, old.rate_window, old.failures, old.recent_failures
        evaluations = old.evaluations + len(x)
        if self.time - window.newer_time >= _RATE_SECONDS and evaluations - window.newer_count >= _RATE_EVALUATIONS:
            window = RateWindow(window.newer_time, window.newer_count, self.time, evaluations)
        if results.any_failed:
            failed = results.failed.nonzero()[0]
            failures, recent = failures + len(failed), with_failures(recent, results, failed)
        best = best_among(old.best, results, x)
        count = old.constraint_count if best is old.best else results.constraint_count
        names, has_values = old.seeing(results.outputs), old.has_values or results.has_values
        return Totals(window, self.time, evaluations, failures, recent, best, count, names, has_values, *old[9:])


def with_failures(recent: tuple[Failure, ...], results: Results, places: Ints) -> tuple[Failure, ...]:
    for place in places[-RECENT_FAILURES:].tolist():
        candidate, value = results.ids.item(place), results.values.item(place)
        culprit = "a constraint" if results.outputs is None else "a constraint or another objective"
        unstated = f"{culprit} was nan" if np.isfinite(value) else f"the value was {value}"
        recent = (*recent, Failure(candidate, results.column("reasons").get(place, unstated)))
    return recent[-RECENT_FAILURES:]


class Paused(NamedTuple):
    paused: bool

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(paused=self.paused)


class Extended(NamedTuple):
    budget: int

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(budget=self.budget)


class WorkersSet(NamedTuple):
    workers: int

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(workers=self.workers, waited=0.0)


class Waited(NamedTuple):
    """A worker got nothing, and would have been served if `workers` were higher."""

    time: float

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(waited=self.time)


class ClockRead(NamedTuple):
    """Where the clock was set forward, leases end that much later, so that they last as long as they would have."""

    clock: Clock
    step: float

    def apply(self, progress: Progress) -> Progress:
        old = progress.candidates
        expires = np.where(old.expires == FREE, FREE, old.expires + self.step)
        return progress._replace(candidates=old._replace(expires=expires), clock=self.clock)


class TargetJudged(NamedTuple):
    verdict: TargetVerdict

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(target_verdict=self.verdict)


class Noted(NamedTuple):
    key: str
    text: str

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(notes=(progress.notes or {}) | {self.key: self.text})


Event: TypeAlias = (
    Leased | Renewed | Returned | Told | Paused | Extended | WorkersSet | Waited | ClockRead | TargetJudged | Noted
)


def leases_in_use(leases: tuple[LeaseRecord, ...], candidates: Candidates) -> tuple[LeaseRecord, ...]:
    numbers = set(candidates.lease.tolist())
    return tuple(lease for lease in leases if lease.number in numbers)


def _with(array: NDArray[Scalar], rows: Ints | slice, new: float | Floats) -> NDArray[Scalar]:
    changed = array.copy()
    changed[rows] = new
    return changed
