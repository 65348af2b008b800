"""Take in results. Each counts once: the same again changes nothing, and a different one is a conflict."""

import numpy as np

from askt.arrays import Floats, Ints
from askt.errors import ConflictError, InvalidArgumentError, UnknownCandidateError
from askt.extremes import all_nan, same
from askt.results.history import History
from askt.results.table import Results
from askt.rules import checking, correcting, reading, step
from askt.rules.comparing import Content, contents, earlier_contents
from askt.rules.transaction import Transaction
from askt.storage.events import Leased, Told
from askt.storage.progress import LeaseRecord


def tell(transaction: Transaction, results: Results, skip_conflicts: bool = False, worker: str = "") -> list[int]:
    """Record the results that are new, and let the algorithm go on. Returns the ids of skipped conflicts."""
    told = transaction.progress.totals.evaluations
    conflicts = record(transaction, results, skip_conflicts, worker)
    if transaction.progress.totals.evaluations > told:
        step.after_results(transaction)
    return conflicts


def record(transaction: Transaction, results: Results, skip_conflicts: bool, worker: str) -> list[int]:
    """The first half of `tell`. Several of these may share one `step.after_results`."""
    if not len(results.ids):
        return []
    if _all_new_and_in_order(transaction, results.ids):
        _record_new(transaction, results, worker)
        return []
    check_issued(transaction, results.ids)
    earlier = _earlier(transaction, results)
    standing = contents(transaction, earlier.results()) if earlier else {}
    new, late, conflicts = [], [], []
    for place, candidate, content in _by_id(transaction, results):
        if candidate not in standing:
            standing[candidate] = content
            new.append(place)
        elif content.repeats(standing[candidate]) or any(map(content.repeats, earlier_contents(earlier, candidate))):
            continue
        elif _was_given_up(transaction, earlier, candidate) and standing[candidate].failure:
            standing[candidate] = content
            late.append(place)
        elif skip_conflicts:
            conflicts.append(candidate)
        else:
            raise ConflictError(
                f"candidate {candidate} already has {standing[candidate]}, which stands; "
                f"it cannot also have {content}. Nothing of this call was stored. To replace a result, correct it"
            )
    if late:
        correcting.replace(transaction, results.take(late))
    if new:
        _record_new(transaction, results.take(new), worker)
    return conflicts


def correct(transaction: Transaction, results: Results, tell_new: bool = False) -> None:
    """Replace results. One that is the same already changes nothing."""
    check_issued(transaction, results.ids, from_elsewhere=True)
    standing = contents(transaction, reading.with_ids(transaction, results.ids, results.x is not None).results())
    given: dict[int, Content] = {}
    new, changed = [], []
    for place, candidate, content in _by_id(transaction, results):
        if candidate in given:
            if not content.repeats(given[candidate]):
                raise InvalidArgumentError(f"candidate {candidate} is given twice: {given[candidate]}, and {content}")
        elif candidate not in standing:
            if not tell_new:
                raise InvalidArgumentError(f"candidate {candidate} has no result to correct; tell it instead")
            new.append(place)
        elif not content.repeats(standing[candidate], sure=True):
            changed.append(place)
        given[candidate] = content
    if changed:
        correcting.replace(transaction, results.take(changed))
    tell(transaction, results.take(new))


def given_up(tries: int) -> str:
    return f"given up after {tries} tries: each time its worker died or its lease ended"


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
        and all_nan(candidates.scores[run])
    )


def _record_new(transaction: Transaction, results: Results, worker: str) -> None:
    progress = transaction.progress
    x: Floats | None = None
    if results.x is not None or not transaction.settings.goal.plain:
        x = progress.candidates.x[progress.candidates.rows_of(results.ids)]
        x = x if results.x is None else np.where(np.isnan(results.x), x, results.x)
    located = results if x is None else results._replace(x=x)
    checked, scores = checking.scored(transaction, located, progress.totals.constraint_count)
    if worker and progress.candidates.setbacks:
        _credit(transaction, results.ids, worker)
    transaction.record(
        Told(checked._replace(x=None) if results.x is None and x is not None else checked, scores, transaction.now)
    )


def _credit(transaction: Transaction, ids: Ints, worker: str) -> None:
    """A worker whose result comes after its lease has ended takes the lease back, so that the history names it."""
    progress = transaction.progress
    own = [lease.number for lease in progress.leases if lease.worker == worker]
    taken = ~np.isin(progress.candidates.lease[progress.candidates.rows_of(ids)], own)
    if len(late := ids[taken & np.isin(ids, list(progress.candidates.setbacks))]):
        transaction.record(Leased(late, transaction.now, LeaseRecord(progress.last_lease + 1, worker, "", np.nan)))


def _earlier(transaction: Transaction, results: Results) -> History | None:
    candidates = transaction.progress.candidates
    told = np.setdiff1d(results.ids, candidates.ids[np.isnan(candidates.scores)])
    return reading.with_ids(transaction, told, results.x is not None) if len(told) else None


def _by_id(transaction: Transaction, results: Results) -> list[tuple[int, int, Content]]:
    """Each result's place, id and content, in order of id."""
    listed = Content.of(transaction.settings.goal, results)
    return [(place, results.ids.item(place), listed[place]) for place in results.ids.argsort(kind="stable").tolist()]


def _was_given_up(transaction: Transaction, earlier: History | None, candidate: int) -> bool:
    return earlier is not None and earlier.reasons.get(candidate) == given_up(transaction.settings.max_tries)
