"""Lend candidates to workers, and take them back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Bools, Ints
from askt.errors import InvalidArgumentError
from askt.results.given import failures
from askt.results.table import ResultStatus
from askt.rules import results, step, workers
from askt.rules.standings import Standings
from askt.rules.transaction import Transaction
from askt.space.batch import Batch
from askt.storage.contract import Status
from askt.storage.events import ClockRead, Leased, Renewed, Returned, Waited
from askt.storage.progress import FREE, Clock, LeaseRecord

DEFAULT_LEASE = 3600.0
_CLOCK_SLACK = 15.0
"""The two clocks are not read at one moment, and on a busy machine seconds may pass between."""
_SECONDS_BETWEEN_NOTES = 10.0
_NO_IDS = np.empty(0, np.int64)


class Ask(NamedTuple):
    count: int = 0  # type: ignore[assignment]
    """At most this many candidates. 0 means all that are free."""
    lease_seconds: float = DEFAULT_LEASE
    """How long until a candidate without a result may go to another worker."""
    worker: str = ""
    """Who is calling: a name that no other running worker has."""
    request_id: str = ""
    """Any unique text. An ask of this worker that repeats it gets the same candidates."""
    wait_seconds: float = 0
    """How long to wait if no candidate is free; a server waits 60 at most."""
    omit_params: bool = False


class Asked(NamedTuple):
    candidates: Batch
    status: Status
    """With no candidate, ask again unless this is `finished`."""

    @property
    def is_final(self) -> bool:
        """Whether waiting would bring nothing more."""
        return len(self.candidates.ids) > 0 or self.status is Status.FINISHED


def lend(transaction: Transaction, ask: Ask) -> Asked:
    """Lease candidates that are free. Where the algorithm steps only when asked, `supply` comes first."""
    rows = _repeat(transaction, ask) if ask.request_id else None
    status, totals = transaction.status, transaction.progress.totals
    if rows is None:
        rows = _lease(transaction, ask) if status is Status.RUNNING else np.empty(0, np.int64)
    if transaction.progress.totals is not totals:
        status = transaction.status
    candidates = transaction.progress.candidates
    return Asked(Batch(candidates.ids.take(rows), candidates.x.take(rows, axis=0), transaction.space), status)


def _repeat(transaction: Transaction, ask: Ask) -> Ints | None:
    """The candidates that this worker got for this request id before, unless they have all moved on."""
    if (lease := _earlier_lease(transaction, ask)) is None:
        return None
    rows: Ints = (transaction.progress.candidates.lease == lease.number).nonzero()[0]
    renew(transaction, Renew(transaction.progress.candidates.ids[rows], ask.lease_seconds))
    return rows


def _earlier_lease(transaction: Transaction, ask: Ask) -> LeaseRecord | None:
    """A worker that is nameless, or whose name askt made up, may have had another name then."""
    if not (earlier := [lease for lease in transaction.progress.leases if lease.request_id == ask.request_id]):
        return None
    anonymous = not ask.worker or workers.is_automatic(ask.worker)
    return next((lease for lease in earlier if lease.worker == ask.worker), earlier[0] if anonymous else None)


def supply(transaction: Transaction, asks: Sequence[Ask]) -> step.SlowStep | None:
    """Have one step make the candidates that all of these asks will want; or return it, if it is a slow one."""
    if not (transaction.definition.steps_when_asked and transaction.status is Status.RUNNING):
        return None
    if not (new := [each for each in asks if not (each.request_id and _earlier_lease(transaction, each))]):
        return None
    free = len(_free_rows(transaction))
    all_free = free or transaction.definition.workers(transaction.progress)
    wanted = sum(_at_most(transaction, each, all_free) for each in new)
    return step.supply(transaction, wanted - free) if wanted > free else None


def _at_most(transaction: Transaction, ask: Ask, all_free: int) -> int:
    if ask.count == 1:
        return 1
    return min(ask.count or all_free, transaction.definition.candidates_per_page(not ask.omit_params))


def _lease(transaction: Transaction, ask: Ask) -> Ints:
    rows, most = _free_rows(transaction), _at_most(transaction, ask, limits.CANDIDATES_PER_CALL)
    progress = transaction.progress
    if progress.search.next_id > progress.budget + 1:
        rows = rows[progress.candidates.ids[rows] <= progress.budget]
    if progress.search.enqueued or progress.candidates.came_back():
        rows = np.sort(_in_turn(transaction, rows)[:most])
    if len(rows := rows[:most]):
        _follow_clock(transaction)
        lease = LeaseRecord(progress.last_lease + 1, ask.worker, ask.request_id, transaction.now)
        transaction.record(Leased(progress.candidates.ids.take(rows), transaction.now + ask.lease_seconds, lease))
    elif transaction.definition.flexible:
        _note_wait(transaction, ask.worker)
    return rows


def _free_rows(transaction: Transaction) -> Ints:
    """Leases that have ended are taken back first."""
    candidates = transaction.progress.candidates
    rows: Ints = (candidates.expires <= transaction.now).nonzero()[0]
    if not len(rows) or candidates.ids.item(rows[0]) > transaction.progress.issued:
        return rows
    _follow_clock(transaction)
    expires = transaction.progress.candidates.expires
    _lose(transaction, candidates.ids[(expires != FREE) & (expires <= transaction.now)])
    return np.flatnonzero(transaction.progress.candidates.expires == FREE)


def _in_turn(transaction: Transaction, rows: Ints) -> Ints:
    """Enqueued candidates go first. A candidate on its last try goes alone, so that it takes no batch down with it."""
    candidates, last_try = transaction.progress.candidates, max(1, transaction.settings.max_tries - 1)
    rows = rows[(~np.isin(candidates.ids[rows], transaction.progress.search.enqueued)).argsort(kind="stable")]
    suspect = np.isin(rows, [row for row, lost in candidates.results.column("lost").items() if lost >= last_try])
    return rows[:1] if suspect[:1].any() else rows[~suspect]


def _follow_clock(transaction: Transaction) -> None:
    """Notice that the clock has been set, by comparing it with the time since this machine started."""
    last, boot, offset = transaction.progress.clock, workers.boot(), transaction.now - workers.uptime()
    if last is None or last.boot != boot:
        transaction.record(ClockRead(Clock(boot, offset), 0.0))
    elif boot and abs(offset - last.offset) > _CLOCK_SLACK:
        transaction.record(ClockRead(Clock(boot, offset), max(0.0, offset - last.offset)))


def _note_wait(transaction: Transaction, name: str) -> None:
    """Note now and then that a worker with nothing to do was turned away, though the budget had more."""
    progress = transaction.progress
    if progress.issued < progress.budget and transaction.now - progress.waited > _SECONDS_BETWEEN_NOTES:
        held = progress.candidates.held()
        is_busy = name and _leased_to(transaction, name)[held].any()
        if len(held) and not is_busy and not step.room_for(transaction, 1):
            transaction.record(Waited(transaction.now))


def _lose(transaction: Transaction, ids: Ints) -> None:
    """Free candidates whose workers are gone, and fail those that have had all their tries."""
    if not len(ids):
        return
    transaction.record(Returned(ids, lost=True))
    tries, candidates = transaction.settings.max_tries, transaction.progress.candidates
    lost = candidates.results.column("lost")
    if len(hopeless := ids[[lost[row] >= tries for row in candidates.rows_of(ids).tolist()]]):
        reason = f"given up after {tries} tries: each time its worker died or its lease ended"
        results.tell(transaction, results.Tell(failures(hopeless, reason, ResultStatus.GIVEN_UP)))
        step.after_results(transaction)


class Release(NamedTuple):
    ids: Ints = _NO_IDS
    """The candidates to hand back. Give these, `worker` or both."""
    worker: str = ""
    """Alone: hand back all that this worker holds, but for leases that never lapse. With `ids`: only its own."""
    lost: bool = False
    """Their worker died, so each has used up a try."""


class Released(NamedTuple):
    count: int  # type: ignore[assignment]
    """How many were leased."""


def release(transaction: Transaction, request: Release) -> Released:
    ids, name, lost = request
    if lost and not (name or len(ids)):
        raise InvalidArgumentError("lost needs the ids of the candidates, or the name of their worker")
    if name and not len(ids):
        candidates = transaction.progress.candidates
        ids = candidates.ids[_leased_to(transaction, name) & (candidates.expires < np.inf)]
    held = _held_among(transaction, ids, name)
    if lost:
        _lose(transaction, held)
    elif len(held):
        transaction.record(Returned(held, lost=False))
    return Released(len(held))


class Renew(NamedTuple):
    ids: Ints
    """The candidates still being evaluated."""
    lease_seconds: float = DEFAULT_LEASE
    """Keep them for at least this long from now."""
    worker: str = ""
    """With the name that it asked under, candidates that another worker has taken over are passed over."""


def renew(transaction: Transaction, request: Renew) -> results.Ids:
    """Answers with the ids that are still leased."""
    if len(held := _held_among(transaction, request.ids, request.worker)):
        _follow_clock(transaction)
        transaction.record(Renewed(held, transaction.now + request.lease_seconds))
    return results.Ids(held)


def _held_among(transaction: Transaction, ids: Ints, name: str) -> Ints:
    """A worker that gives its name cannot touch another's candidates.

    One whose name askt made up may be a restarted program, so it can, unless the other has taken them over.
    """
    results.check_issued(transaction, ids)
    candidates = transaction.progress.candidates
    rows = candidates.held()
    if name:
        allowed = _leased_to(transaction, name)
        if workers.is_automatic(name):
            allowed |= ~np.isin(np.arange(len(allowed)), list(candidates.results.column("lost")))
        rows = rows[allowed[rows]]
    return np.intersect1d(candidates.ids[rows], ids)


def _leased_to(transaction: Transaction, name: str) -> Bools:
    numbers = [lease.number for lease in transaction.progress.leases if lease.worker == name]
    return np.isin(transaction.progress.candidates.lease, numbers)


class LeasesQuery(NamedTuple):
    worker_prefix: str = ""
    """Only the workers whose names begin with this."""


class Lease(NamedTuple):
    """Candidates that a worker holds."""

    worker: str
    ids: list[int]
    age: float
    """Seconds since they were issued."""
    remaining: float
    """Seconds until they can be issued again: inf if never, negative if overdue."""


class Leases(NamedTuple):
    leases: list[Lease]
    """Oldest first."""


def leases(study: Standings, query: LeasesQuery) -> Leases:
    progress, now = study.look(lambda transaction: (transaction.progress, transaction.now))
    candidates = progress.candidates
    rows_by_lease: dict[int, list[int]] = {}
    for row in candidates.held().tolist():
        rows_by_lease.setdefault(candidates.lease.item(row), []).append(row)
    return Leases(
        [
            Lease(
                lease.worker,
                candidates.ids[rows].tolist(),
                now - lease.time,
                float(candidates.expires[rows].min()) - now,
            )
            for lease in progress.leases
            if lease.worker.startswith(query.worker_prefix) and (rows := rows_by_lease.get(lease.number))
        ]
    )
