"""Lend candidates to workers, and take them back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Bools, Floats, Ints
from askt.results.given import failures
from askt.rules import step, telling, worker
from askt.rules.answers import Lease
from askt.rules.transaction import Transaction
from askt.storage.contract import Status
from askt.storage.events import ClockRead, Leased, Renewed, Returned, Waited
from askt.storage.progress import FREE, Clock, LeaseRecord, Progress

DEFAULT_LEASE = 3600.0
_CLOCK_SLACK = 15.0
"""The two clocks are not read at one moment, and on a busy machine seconds may pass between."""
_SECONDS_BETWEEN_NOTES = 10.0


class Request(NamedTuple):
    """An ask."""

    size: int | None = None
    """None takes all that are free."""
    lease: float = DEFAULT_LEASE
    worker: str = ""
    request_id: str = ""
    most: int = limits.CANDIDATES_PER_CALL
    """How many fit in the answer."""


class Issued(NamedTuple):
    """The answer to an ask."""

    ids: Ints
    x: Floats
    status: Status


def ask(transaction: Transaction, request: Request, *, may_step: bool = True) -> Issued:
    """It raises `SlowStepDueError` if the algorithm must first take a slow step."""
    rows = _repeat(transaction, request) if request.request_id else None
    status, totals = transaction.status, transaction.progress.totals
    if rows is None:
        rows = _lend(transaction, request, may_step) if status is Status.RUNNING else np.empty(0, np.int64)
    if transaction.stepped or transaction.progress.totals is not totals:
        status = transaction.status
    candidates = transaction.progress.candidates
    return Issued(candidates.ids.take(rows), candidates.x.take(rows, axis=0), status)


def _repeat(transaction: Transaction, request: Request) -> Ints | None:
    """The candidates that this worker got for this request id before, unless they have all moved on."""
    anonymous = not request.worker or worker.is_automatic(request.worker)  # it may have had another name then
    earlier = [lease for lease in transaction.progress.leases if lease.request_id == request.request_id]
    for lease in [lease for lease in earlier if lease.worker == request.worker] or (earlier if anonymous else ()):
        rows: Ints = (transaction.progress.candidates.lease == lease.number).nonzero()[0]
        renew(transaction, transaction.progress.candidates.ids[rows], request.lease)
        return rows
    return None


def supply(transaction: Transaction, requests: Sequence[Request]) -> None:
    """Have one step make the candidates that all of these asks will want. It may raise `SlowStepDueError`."""
    definition = transaction.definition
    if not (requests and transaction.status is Status.RUNNING):
        return
    if definition.steps_when_asked:
        repeats = {(lease.worker, lease.request_id) for lease in transaction.progress.leases if lease.request_id}
        if new := [each for each in requests if (each.worker, each.request_id) not in repeats]:
            _supply(transaction, new)


def _supply(transaction: Transaction, requests: Sequence[Request]) -> None:
    free = len(_free_rows(transaction))
    all_free = free or transaction.definition.workers(transaction.progress)
    wanted = sum(min(each.size or all_free, each.most) for each in requests)
    if wanted > free:
        step.supply(transaction, wanted - free)


def _lend(transaction: Transaction, request: Request, may_step: bool) -> Ints:
    definition, most = transaction.definition, min(request.size or request.most, request.most)
    if may_step and (definition.steps_when_asked):
        _supply(transaction, [request])
    rows = _free_rows(transaction)
    progress = transaction.progress
    if progress.search.next_id > progress.budget + 1:
        rows = rows[progress.candidates.ids[rows] <= progress.budget]
    if progress.search.enqueued or progress.candidates.setbacks:
        rows = np.sort(_in_turn(transaction, rows)[:most])
    if len(rows := rows[:most]):
        _follow_clock(transaction)
        lease = LeaseRecord(progress.last_lease + 1, request.worker, request.request_id, transaction.now)
        transaction.record(Leased(progress.candidates.ids.take(rows), transaction.now + request.lease, lease))
    elif definition.flexible:
        _note_wait(transaction, request.worker)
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
    """Enqueued candidates go first. One on its last try goes alone, lest it take its batch down with it."""
    candidates, last_try = transaction.progress.candidates, max(1, transaction.settings.max_tries - 1)
    rows = rows[(~np.isin(candidates.ids[rows], transaction.progress.search.enqueued)).argsort(kind="stable")]
    suspects = [each for each, setbacks in candidates.setbacks.items() if setbacks.lost >= last_try]
    suspect = np.isin(candidates.ids[rows], suspects)
    return rows[:1] if suspect[:1].any() else rows[~suspect]


def _follow_clock(transaction: Transaction) -> None:
    """Notice that the clock has been set, by comparing it with the time since this machine started."""
    last, boot, offset = transaction.progress.clock, worker.boot(), transaction.now - worker.uptime()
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
    tries, setbacks = transaction.settings.max_tries, transaction.progress.candidates.setbacks
    hopeless = np.array([each for each in ids.tolist() if setbacks[each].lost >= tries], dtype=np.int64)
    telling.tell(transaction, failures(hopeless, telling.given_up(tries)))


def release(transaction: Transaction, ids: Ints, name: str = "", lost: bool = False) -> int:
    """Take candidates back. Returns how many were leased."""
    held = _held_among(transaction, ids, name)
    if lost:
        _lose(transaction, held)
    elif len(held):
        transaction.record(Returned(held, lost=False))
    return len(held)


def reclaim(transaction: Transaction, name: str, lost: bool) -> int:
    """Take back what a worker holds, but for leases that never lapse. Returns how many candidates that is."""
    candidates = transaction.progress.candidates
    return release(transaction, candidates.ids[_leased_to(transaction, name) & (candidates.expires < np.inf)], "", lost)


def renew(transaction: Transaction, ids: Ints, seconds: float, name: str = "") -> Ints:
    """Keep leases for at least this long from now. Returns the ids that are still leased."""
    if len(held := _held_among(transaction, ids, name)):
        _follow_clock(transaction)
        transaction.record(Renewed(held, transaction.now + seconds))
    return held


def _held_among(transaction: Transaction, ids: Ints, name: str) -> Ints:
    """A worker that gives its name cannot touch another's candidates.

    One whose name askt made up may be a restarted program, so it can, unless the other has taken them over.
    """
    telling.check_issued(transaction, ids)
    candidates = transaction.progress.candidates
    rows = candidates.held()
    if name:
        allowed = _leased_to(transaction, name)
        if worker.is_automatic(name):
            allowed |= ~np.isin(candidates.ids, [each for each, past in candidates.setbacks.items() if past.lost])
        rows = rows[allowed[rows]]
    return np.intersect1d(candidates.ids[rows], ids)


def _leased_to(transaction: Transaction, name: str) -> Bools:
    numbers = [lease.number for lease in transaction.progress.leases if lease.worker == name]
    return np.isin(transaction.progress.candidates.lease, numbers)


def leases(progress: Progress, now: float, worker_prefix: str) -> list[Lease]:
    """Who holds what, oldest first."""
    candidates = progress.candidates
    rows_by_lease: dict[int, list[int]] = {}
    for row in candidates.held().tolist():
        rows_by_lease.setdefault(candidates.lease.item(row), []).append(row)
    return [
        Lease(
            lease.worker, candidates.ids[rows].tolist(), now - lease.time, float(candidates.expires[rows].min()) - now
        )
        for lease in progress.leases
        if lease.worker.startswith(worker_prefix) and (rows := rows_by_lease.get(lease.number))
    ]
