"""What a user puts into a study unasked: results from elsewhere, and points to evaluate next."""

from collections.abc import Callable

import numpy as np

from askt import limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.table import Results
from askt.rules import checking, known_results, step
from askt.rules.definition import Definition
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.contract import Table
from askt.storage.progress import Awaited, Candidates, best_among


def add(transaction: Transaction, results: Results, request_id: str = "") -> Ints:
    """Store results that spend no budget, and return their ids."""

    def add_now() -> Ints:
        before = transaction.progress.totals.best
        stored, scores = store(transaction, results)
        step.inform(transaction, stored, scores, scores.min() < (np.inf if before is None else before.score))
        return stored.ids

    return _once(transaction, f"add {request_id}" if request_id else "", add_now) if len(results.ids) else results.ids


def store(transaction: Transaction, results: Results) -> tuple[Results, Floats]:
    """Put results from elsewhere into the history. Returns them under their new ids, with their scores."""
    totals, x = transaction.progress.totals, results.x
    assert x is not None
    ids = -np.arange(totals.from_elsewhere + 1, totals.from_elsewhere + len(x) + 1)
    results, scores = checking.scored(transaction, results._replace(ids=ids, reasons={}), totals.constraint_count)
    for row in history_rows.pack_from_elsewhere(results, x, scores, transaction.now):
        transaction.put(Table.HISTORY, row.first_id, row)
    totals = totals._replace(
        best=best_among(totals.best, results, x, scores),
        constraint_count=results.constraint_count if (scores < np.inf).any() else totals.constraint_count,
        output_names=totals.seeing(results.outputs),
        from_elsewhere=totals.from_elsewhere + len(ids),
    )
    transaction.progress = transaction.progress._replace(totals=totals)
    known_results.remember_as_proposed(transaction, ids, x, scores)
    return results, scores


def enqueue(transaction: Transaction, x: Floats, request_id: str = "") -> Ints:
    """Make candidates that the next ask gets, and return their ids."""
    if not len(x):
        return np.empty(0, np.int64)
    x = as_candidates(transaction.definition, "points", x)
    return _once(transaction, f"enqueue {request_id}" if request_id else "", lambda: _insert(transaction, x))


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


def _once(transaction: Transaction, request: str, call: Callable[[], Ints]) -> Ints:
    """A request that is repeated gets its first answer."""
    if not request:
        return call()
    key = known_results.key_of(request.encode())
    if answered := transaction.get(Table.REQUESTS, list[int], [key]):
        return np.array(answered[key], dtype=np.int64)
    ids = call()
    transaction.put(Table.REQUESTS, key, ids.tolist())
    return ids
