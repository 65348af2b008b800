"""The calls that bring results. Each counts once: the same again changes nothing, and a different one is a conflict."""

from collections.abc import Callable
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from askt import limits
from askt.arrays import Floats, Ints
from askt.errors import ConflictError, InvalidArgumentError, UnknownCandidateError
from askt.extremes import same
from askt.keys import key_of
from askt.results.given import failures
from askt.results.repeats import Content, Standing, Verdict, standing_of
from askt.results.table import NO_RESULTS, Results, ResultStatus
from askt.rules import corrections, history, known_results, noise, step
from askt.rules.acceptance import accepted
from askt.rules.definition import Definition
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.contract import Table
from askt.storage.events import Leased, Told
from askt.storage.progress import Awaited, Candidates, LeaseRecord, best_among

Given: TypeAlias = Annotated[Results, "for candidates"]
Evaluated: TypeAlias = Annotated[Results, "from elsewhere, with their points"]
Points: TypeAlias = Annotated[Floats, "coordinates"]

_REASON_BYTES_PER_CALL = 32 * 2**20


class Tell(NamedTuple):
    results: Given
    skip_conflicts: bool = False
    """Where a candidate already has another result, keep that and store the rest, rather than refuse the call."""
    worker: str = ""
    """The name that it asked under."""


class Conflicts(NamedTuple):
    conflicts: list[int]
    """The candidates whose results were skipped."""


def tell(transaction: Transaction, request: Tell) -> Conflicts:
    """Record the results that are new. The algorithm's step is left to the caller, so that many tells can share one."""
    results, goal = request.results, transaction.settings.goal
    if not len(results.ids):
        return Conflicts([])
    if _all_new_and_in_order(transaction, results.ids):
        _record_new(transaction, results, request.worker)
        return Conflicts([])
    check_issued(transaction, results.ids)
    candidates = transaction.progress.candidates
    told = np.setdiff1d(results.ids, candidates.ids[candidates.results.open])
    standing = standing_of(goal, history.with_ids(transaction, told, results.x is not None)) if len(told) else {}
    new, late, conflicts = [], [], []
    for place, candidate, content in _by_id(transaction, results):
        if candidate not in standing:
            new.append(place)
        elif (verdict := standing[candidate].verdict(content.repeats)) is Verdict.LATE:
            late.append(place)
        elif verdict is Verdict.REPEAT:
            continue
        elif request.skip_conflicts:
            conflicts.append(candidate)
            continue
        else:
            raise ConflictError(
                f"candidate {candidate} already has {standing[candidate].content.described(goal)}, which stands; it "
                f"cannot also have {content.described(goal)}. Nothing of this call was stored. "
                "To replace a result, correct it"
            )
        standing[candidate] = Standing(content)
    if late:
        corrections.replace(transaction, results.take(late))
    if new:
        _record_new(transaction, results.take(new), request.worker)
    return Conflicts(conflicts)


class Fail(NamedTuple):
    ids: Ints
    reason: str = ""
    skip_conflicts: bool = False
    worker: str = ""


def fail(transaction: Transaction, request: Fail) -> Conflicts:
    if transaction.definition.page_bytes is not None:  # a small request could ask a server for a huge row
        limits.check("ids x the length of the reason", len(request.ids) * len(request.reason), _REASON_BYTES_PER_CALL)
    return tell(transaction, Tell(failures(request.ids, request.reason), request.skip_conflicts, request.worker))


class Correct(NamedTuple):
    results: Given
    """The results as they should be. A failure strikes one out."""
    tell_new: bool = False
    """Also take the results of candidates that have none yet."""


def correct(transaction: Transaction, request: Correct) -> None:
    """Replace results. One that is the same already changes nothing."""
    results, goal = request.results, transaction.settings.goal
    check_issued(transaction, results.ids, from_elsewhere=True)
    standing = standing_of(goal, history.with_ids(transaction, results.ids, results.x is not None))
    given: dict[int, Content] = {}
    new, changed = [], []
    for place, candidate, content in _by_id(transaction, results):
        if candidate in given:
            if not content.repeats(given[candidate]):
                both = f"{given[candidate].described(goal)}, and {content.described(goal)}"
                raise InvalidArgumentError(f"candidate {candidate} is given twice: {both}")
        elif candidate not in standing:
            if not request.tell_new:
                raise InvalidArgumentError(f"candidate {candidate} has no result to correct; tell it instead")
            new.append(place)
        elif not content.repeats(standing[candidate].content, sure=True):
            changed.append(place)
        given[candidate] = content
    if changed:
        corrections.replace(transaction, results.take(changed))
    tell(transaction, Tell(results.take(new)))


def check_issued(transaction: Transaction, ids: Ints, from_elsewhere: bool = False) -> None:
    issued, added = transaction.progress.issued, transaction.progress.totals.from_elsewhere * from_elsewhere
    for unknown in ids[(ids < -added) | (ids == 0) | (ids > issued)][:1]:
        so_far = f"it has issued the ids 1 to {issued}" if issued else "it has issued none yet"
        so_far += f", and its results from elsewhere have the ids -1 to {-added}" if added else ""
        raise UnknownCandidateError(f"the study {transaction.settings.name!r} has no candidate {unknown}; {so_far}")


def _all_new_and_in_order(transaction: Transaction, ids: Ints) -> bool:
    """The usual case, told quickly: a run of consecutive open candidates that have no result."""
    candidates = transaction.progress.candidates
    start = 0 if len(ids) == len(candidates.ids) else candidates.ids.searchsorted(ids.item(0))
    run = slice(start, start + len(ids))
    return (
        same(candidates.ids[run], ids)
        and ids.item(-1) <= transaction.progress.issued
        and candidates.results.status[run].tobytes().count(ResultStatus.OPEN) == len(ids)
    )


def _record_new(transaction: Transaction, results: Results, worker: str) -> None:
    candidates, moved = transaction.progress.candidates, results.x
    if moved is not None or not transaction.settings.goal.plain:
        x = candidates.x[candidates.rows_of(results.ids)]
        results = accepted(transaction, results._replace(x=x if moved is None else np.where(np.isnan(moved), x, moved)))
        results = results._replace(x=None) if moved is None else results
    else:
        results = accepted(transaction, results)
    if worker and candidates.came_back():
        _credit(transaction, results.ids, worker)
    transaction.record(Told(results, transaction.now))
    noise.judge_target(transaction)


def _credit(transaction: Transaction, ids: Ints, worker: str) -> None:
    """A worker whose result comes after its lease has ended takes the lease back, so that the history names it."""
    progress = transaction.progress
    own = [lease.number for lease in progress.leases if lease.worker == worker]
    taken = ~np.isin(progress.candidates.lease[progress.candidates.rows_of(ids)], own)
    if len(late := ids[taken & np.isin(ids, progress.candidates.ids[progress.candidates.came_back()])]):
        transaction.record(Leased(late, transaction.now, LeaseRecord(progress.last_lease + 1, worker, "", np.nan)))


def _by_id(transaction: Transaction, results: Results) -> list[tuple[int, int, Content]]:
    """Each result's place, id and content, in order of id."""
    listed = Content.of(transaction.settings.goal, results)
    return [(place, results.ids.item(place), listed[place]) for place in results.ids.argsort(kind="stable").tolist()]


class Add(NamedTuple):
    points: Evaluated
    request_id: str = ""
    """Any unique text. A request that repeats it changes nothing, and gets the same answer."""


class Ids(NamedTuple):
    ids: Ints


def add(transaction: Transaction, request: Add) -> Ids:
    """Store results from elsewhere, which spend no budget."""

    def add_now() -> Ints:
        before = transaction.progress.totals.best
        stored = store_from_elsewhere(transaction, request.points)
        step.inform(transaction, stored, stored.column("scores").min() < (np.inf if before is None else before.score))
        return stored.ids

    if not len(request.points.ids):
        return Ids(NO_RESULTS.ids)
    contents = Content.of(transaction.settings.goal, request.points) if request.request_id else []
    return _once(transaction, "add", request.request_id, [each.digest() for each in contents], add_now)


def store_from_elsewhere(transaction: Transaction, results: Results) -> Results:
    """Put them into the history. Returns them with their new ids and their scores."""
    totals, x = transaction.progress.totals, results.x
    assert x is not None
    ids = -np.arange(totals.from_elsewhere + 1, totals.from_elsewhere + len(x) + 1)
    results = results._replace(ids=ids, reasons=None, cost=np.zeros(len(x)), arrived=np.full(len(x), transaction.now))
    results = accepted(transaction, results)
    for row in history_rows.pack_from_elsewhere(results):
        transaction.put(Table.HISTORY, row.first_id, row)
    totals = totals._replace(
        best=best_among(totals.best, results, x),
        constraint_count=totals.constraint_count if results.failed.all() else results.constraint_count,
        output_names=totals.seeing(results.outputs),
        has_values=totals.has_values or results.has_values,
        from_elsewhere=totals.from_elsewhere + len(ids),
    )
    transaction.progress = transaction.progress._replace(totals=totals)
    known_results.remember_as_proposed(transaction, ids, x, results.column("scores"))
    noise.judge_target(transaction)
    return results


class Enqueue(NamedTuple):
    points: Points
    request_id: str = ""
    """Any unique text. A request that repeats it changes nothing, and gets the same answer."""


def enqueue(transaction: Transaction, request: Enqueue) -> Ids:
    """Make candidates that the next ask gets."""
    if not len(request.points):
        return Ids(NO_RESULTS.ids)
    x = as_candidates(transaction.definition, "points", request.points)
    return _once(transaction, "enqueue", request.request_id, x.tobytes(), lambda: _insert(transaction, x))


def as_candidates(definition: Definition, what: str, x: Floats) -> Floats:
    """Refuse coordinates that the study may not issue."""
    definition.space.check_inside(what, x)
    x = definition.coding.on_steps(what, x)
    if definition.known is not None:
        definition.known.check_met(what, x)
    return x


def _insert(transaction: Transaction, x: Floats) -> Ints:
    """Candidates are first issued in order of id, so those that no one has seen yet move up to make room."""
    progress, search, old = transaction.progress, transaction.progress.search, transaction.progress.candidates
    first_id = max((progress.issued, *search.enqueued)) + 1
    if len(x) > (room := max(0, progress.budget + 1 - first_id)):
        raise InvalidArgumentError(f"the budget has room for {room:,} more candidates, not {len(x):,}; extend it first")
    limits.check("open candidates x dimension", old.x.size + x.size, limits.STATE_NUMBERS, "enqueue fewer at a time")
    awaited = search.awaited
    if awaited is None and not transaction.definition.steady:
        awaited = Awaited(np.arange(len(old.ids)), old.ids, np.full(len(old.ids), np.nan))
    if awaited is not None:
        awaited = awaited._replace(ids=awaited.ids + len(x) * (awaited.ids >= first_id))
    staying = old.take(np.flatnonzero(old.ids < first_id))
    candidates = staying.joined(Candidates.new(first_id, np.concatenate((x, old.x[len(staying.ids) :]))))
    ids = np.arange(first_id, first_id + len(x))
    search = search._replace(
        next_id=search.next_id + len(x),
        awaited=awaited,
        enqueued=(*search.enqueued, *ids.tolist()),
        steps=search.steps + 1,
    )
    transaction.progress, transaction.stepped = progress._replace(candidates=candidates, search=search), True
    return ids


def _once(transaction: Transaction, call: str, request_id: str, content: object, answer: Callable[[], Ints]) -> Ids:
    """A request that is repeated gets its first answer. Another one under the same id is a conflict."""
    if not request_id:
        return Ids(answer())
    answer_key, content_key = (key_of(f"{kind} {request_id}".encode()) for kind in (call, f"content of {call}"))
    digest, stored = (
        [key_of(repr(content).encode())],
        transaction.get(Table.REQUESTS, list[int], [answer_key, content_key]),
    )
    if stored.get(content_key, digest) != digest:  # earlier formats have no digest
        raise ConflictError(
            f"the request_id {request_id!r} was used to {call} something else, which got the ids "
            f"{stored[answer_key]!r:.200}. Nothing of this call was stored; give each request an id of its own"
        )
    if answer_key in stored:
        return Ids(np.array(stored[answer_key], dtype=np.int64))
    ids = answer()
    transaction.put(Table.REQUESTS, answer_key, ids.tolist())
    transaction.put(Table.REQUESTS, content_key, digest)
    return Ids(ids)
