"""The small changes of a study. Each is a plain fact that is already checked, so replaying it cannot go otherwise."""

from typing import Annotated, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Floats, Ints
from askt.extremes import largest
from askt.results.outputs import Outputs
from askt.results.table import Replaced, Results
from askt.storage.codec import StoredAs
from askt.storage.progress import (
    ALL,
    FREE,
    Candidates,
    Clock,
    Failure,
    LeaseRecord,
    Progress,
    RateWindow,
    Setbacks,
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
        new = old.leased(_with(old.lease, rows, lease.number), _with(old.expires, rows, self.expires))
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
        old = progress.candidates
        rows, setbacks = old.rows_of(self.ids), dict(old.setbacks)
        for each in self.ids.tolist():
            released, lost = setbacks.get(each, Setbacks())
            setbacks[each] = Setbacks(released + (not self.lost), lost + self.lost)
        new = old._replace(lease=_with(old.lease, rows, 0), expires=_with(old.expires, rows, FREE), setbacks=setbacks)
        return progress._replace(candidates=new, leases=leases_in_use(progress.leases, new))


class Told(NamedTuple):
    """Results for open candidates, in order of id."""

    results: Results
    scores: Floats
    time: float

    def apply(self, progress: Progress) -> Progress:
        old, results = progress.candidates, self.results
        rows = old.span_of(results.ids)
        if results.x is not None:
            old = self._relocated(old, results.x)
        constraints, outputs = old.constraints, old.outputs
        if results.constraints is not None:
            constraints = _with(old.results().constraints_as(results.constraint_count), rows, results.constraints)
        if results.outputs is not None:
            outputs = results.outputs if rows is ALL else _outputs_with(old, results.ids, results.outputs)
        new = Candidates(
            old.ids,
            old.x,
            old.lease,
            _with(old.expires, rows, np.inf),
            self.scores if rows is ALL else _with(old.scores, rows, self.scores),
            results.values if rows is ALL else _with(old.values, rows, results.values),
            constraints,
            old.reasons | results.reasons if results.reasons else old.reasons,
            old.setbacks,
            outputs,
            _with(np.full(len(old.ids), np.nan) if old.arrived is None else old.arrived, rows, self.time),
            old.replaced,
        )
        return progress.changed(new, totals=self._totals(progress.totals, new.x if rows is ALL else new.x[rows]))

    def _relocated(self, old: Candidates, x: Floats) -> Candidates:
        """Put the settings that were really run in place of those that were proposed."""
        rows = old.rows_of(self.results.ids)
        moved = rows[(x != old.x[rows]).any(axis=1)].tolist()
        replaced = (Replaced(old.ids.item(row), self.time, x=old.x[row].copy()) for row in moved)
        return old._replace(x=_with(old.x, rows, x), replaced=(*old.replaced, *replaced))

    def _totals(self, old: Totals, x: Floats) -> Totals:
        window, failures, recent = old.rate_window, old.failures, old.recent_failures
        evaluations = old.evaluations + len(self.scores)
        if self.time - window.newer_time >= _RATE_SECONDS and evaluations - window.newer_count >= _RATE_EVALUATIONS:
            window = RateWindow(window.newer_time, window.newer_count, self.time, evaluations)
        if largest(self.scores) == np.inf:
            failed = (self.scores == np.inf).nonzero()[0]
            failures, recent = failures + len(failed), with_failures(recent, self.results, failed)
        best = best_among(old.best, self.results, x, self.scores)
        count = old.constraint_count if best is old.best else self.results.constraint_count
        names = old.seeing(self.results.outputs)
        return Totals(
            window,
            self.time,
            evaluations,
            failures,
            recent,
            best,
            count,
            names,
            old.from_elsewhere,
            old.imported,
            old.corrections,
        )


def with_failures(recent: tuple[Failure, ...], results: Results, places: Ints) -> tuple[Failure, ...]:
    for place in places[-RECENT_FAILURES:].tolist():
        candidate, value = results.ids.item(place), results.values.item(place)
        culprit = "a constraint" if results.outputs is None else "a constraint or another objective"
        unstated = f"{culprit} was nan" if np.isfinite(value) else f"the value was {value}"
        recent = (*recent, Failure(candidate, results.reasons.get(candidate, unstated)))
    return recent[-RECENT_FAILURES:]


def _outputs_with(old: Candidates, ids: Ints, new: Outputs) -> Outputs:
    return (old.outputs or Outputs.blank(len(old.ids))).placed(old.rows_of(ids), new)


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


class Noted(NamedTuple):
    key: str
    text: str

    def apply(self, progress: Progress) -> Progress:
        return progress._replace(notes=(progress.notes or {}) | {self.key: self.text})


Event: TypeAlias = Leased | Renewed | Returned | Told | Paused | Extended | WorkersSet | Waited | ClockRead | Noted


def leases_in_use(leases: tuple[LeaseRecord, ...], candidates: Candidates) -> tuple[LeaseRecord, ...]:
    numbers = set(candidates.lease.tolist())
    return tuple(lease for lease in leases if lease.number in numbers)


def _with(array: NDArray[Scalar], rows: Ints | slice, new: float | Floats) -> NDArray[Scalar]:
    changed = array.copy()
    changed[rows] = new
    return changed
