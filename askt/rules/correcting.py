"""Replace results, keep what they were, and undo what followed from them."""

import numpy as np

from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.history import History
from askt.results.outputs import Outputs
from askt.results.table import Replaced, Results
from askt.rules import checking, known_results, reading, step
from askt.rules.selection import in_order_made
from askt.rules.transaction import Transaction
from askt.storage import codec, history_rows
from askt.storage.contract import Table
from askt.storage.events import with_failures
from askt.storage.progress import BestResult, best_among

STRUCK_OUT = "struck out"


def replace(transaction: Transaction, results: Results) -> None:
    """The results are in order of id, and each differs from the one that stands."""
    old, before = reading.with_ids(transaction, results.ids, coordinates=True), transaction.progress
    is_open = np.isin(results.ids, before.candidates.ids)
    old_x = _coordinates(transaction, old)
    x = old_x if results.x is None else np.where(np.isnan(results.x), old_x, results.x)
    struck = dict.fromkeys(results.ids[np.isnan(results.values)].tolist(), STRUCK_OUT)
    count = before.totals.constraint_count if _others_succeeded(transaction, results.ids) else None
    results, scores = checking.scored(transaction, results._replace(x=x, reasons=struck | results.reasons), count)
    _check_coordinates(transaction, results.ids, x, scores)
    if count is None and (scores < np.inf).any():
        count = results.constraint_count

    replaced = [_replaced(transaction, old, place, old_x[place], x[place]) for place in range(len(old))]
    _rewrite_open(transaction, results, scores, replaced, np.flatnonzero(is_open), count or 0)
    _rewrite_rows(transaction, results, scores, replaced, np.flatnonzero(~is_open), count or 0)
    _recount(transaction, old, results, scores, count)
    kept = np.flatnonzero(~np.isnan(old_x[:, 0]))
    known_results.revise(transaction, results.ids[kept], old_x[kept], x[kept], scores[kept])
    _find_best(transaction, results, scores)

    heard = np.flatnonzero(~is_open & ~np.isnan(x[:, 0]))
    if _misled(transaction, old, results, scores, before.totals.best, np.flatnonzero(~is_open)):
        step.restart(transaction)
    else:
        best, record = (
            transaction.progress.totals.best,
            np.inf if before.totals.best is None else before.totals.best.score,
        )
        new_best = best is not None and best.id in results.ids[heard] and best.score < record
        step.inform(transaction, results.take(heard), scores[heard], new_best)


def _coordinates(transaction: Transaction, old: History) -> Floats:
    """Those that the history lacks may still be held as an open candidate's, or as the best's."""
    x, candidates, best = old.x.copy(), transaction.progress.candidates, transaction.progress.totals.best
    is_open = np.isin(old.ids, candidates.ids)
    x[is_open] = candidates.x[candidates.rows_of(old.ids[is_open])]
    if best is not None:
        x[old.ids == best.id] = best.x
    return x


def _check_coordinates(transaction: Transaction, ids: Ints, x: Floats, scores: Floats) -> None:
    best, settings = transaction.progress.totals.best, transaction.settings
    needed = settings.reuse | (scores < (np.inf if best is None else best.score))
    for candidate in ids[np.isnan(x[:, 0]) & (needed | settings.goal.needs_coordinates)][:1]:
        raise InvalidArgumentError(
            f"this correction needs the coordinates of candidate {candidate}, and the study keeps only those of "
            "improvements; give its point too"
        )


def _others_succeeded(transaction: Transaction, ids: Ints) -> bool:
    best = transaction.progress.totals.best
    if best is not None and best.id not in ids:
        return True
    return any((~page.failed & ~np.isin(page.ids, ids)).any() for page in reading.pages(transaction, coordinates=False))


def _replaced(transaction: Transaction, old: History, place: int, old_x: Floats, x: Floats) -> Replaced:
    candidate = old.ids.item(place)
    return Replaced(
        candidate,
        transaction.now,
        np.nan if old.failed[place] else old.values.item(place),
        old.outputs_at(place),
        old.constraints[place].copy() if old.constraints.shape[1] else None,
        old.reasons.get(candidate, ""),
        None if np.isnan(old_x[0]) or (old_x == x).all() else old_x.copy(),
    )


def _merged(old: Results, old_scores: Floats, new: Results, new_scores: Floats, count: int) -> tuple[Results, Floats]:
    """The old results with the new ones in their places, and with `count` unnamed constraints."""
    rows = old.ids.searchsorted(new.ids)
    if old.constraint_count != count:
        old = checking.without_constraints(old, old_scores)
    values, scores, constraints = old.values.copy(), old_scores.copy(), old.constraints_as(count).copy()
    values[rows], scores[rows], constraints[rows] = new.values, new_scores, new.constraints_as(count)
    outputs = (old.outputs or Outputs.blank(len(values))).placed(rows, new.outputs or Outputs.blank(len(rows)))
    reasons = {each: old.reasons[each] for each in old.reasons.keys() - new.ids.tolist()} | new.reasons
    return Results(old.ids, values, constraints if count else None, reasons, outputs if outputs.names else None), scores


def _rewrite_open(
    transaction: Transaction, results: Results, scores: Floats, replaced: list[Replaced], places: Ints, count: int
) -> None:
    old, new = transaction.progress.candidates, results.take(places)
    merged, merged_scores = _merged(old.results(), old.scores, new, scores[places], count)
    x = old.x.copy()
    x[old.rows_of(new.ids)] = new.x
    candidates = old._replace(
        x=x,
        scores=merged_scores,
        values=merged.values,
        constraints=merged.constraints,
        reasons=merged.reasons,
        outputs=merged.outputs,
        replaced=(*old.replaced, *(replaced[place] for place in places)),
    )
    transaction.progress = transaction.progress._replace(candidates=candidates)


def _rewrite_rows(
    transaction: Transaction, results: Results, scores: Floats, replaced: list[Replaced], places: Ints, count: int
) -> None:
    assert results.x is not None
    while len(places):
        first = results.ids.item(places[0])
        (row,) = history_rows.rows_covering(transaction, first, first + 1)
        here, places = np.split(places, [results.ids[places].searchsorted(row.first_id + len(row.values))])
        old_scores = row.scored(transaction.settings.direction)
        merged, merged_scores = _merged(row.results(), old_scores, results.take(here), scores[here], count)
        singles = [place for place in here.tolist() if not np.isnan(results.x[place, 0])]
        single_x = {
            results.ids.item(at): results.x[at].copy() for at in singles if row.x is None or replaced[at].x is not None
        }
        row = row._replace(
            values=merged.values,
            constraints=merged.constraints,
            reasons=merged.reasons or None,
            outputs=merged.outputs,
            scores=merged_scores,
            replaced=(*(row.replaced or ()), *(replaced[place] for place in here)),
            single_x=(row.single_x or {}) | single_x or None,
        )
        transaction.put(Table.HISTORY, row.first_id, row, replacing=True)


def _recount(transaction: Transaction, old: History, results: Results, scores: Floats, count: int | None) -> None:
    totals, own = transaction.progress.totals, results.ids > 0
    for serial, candidate in enumerate(results.ids.tolist(), start=totals.corrections + 1):
        transaction.put(Table.CORRECTIONS, serial, candidate)
    failed = np.flatnonzero(own & (scores == np.inf))
    recent = tuple(failure for failure in totals.recent_failures if failure.id not in results.ids)
    totals = totals._replace(
        failures=totals.failures + len(failed) - int(np.count_nonzero(own & old.failed)),
        recent_failures=with_failures(recent, results, failed),
        constraint_count=count,
        output_names=totals.seeing(results.outputs),
        corrections=totals.corrections + len(own),
    )
    transaction.progress = transaction.progress._replace(totals=totals)


def _find_best(transaction: Transaction, results: Results, scores: Floats) -> None:
    """If the best was replaced, the whole history is read. The next is the best whose coordinates are kept."""
    progress, best = transaction.progress, transaction.progress.totals.best
    if best is not None and best.id not in results.ids:
        best = _better(best, results, scores)
    else:
        best = None
        for page in reading.pages(transaction, coordinates=True):
            kept = page.with_coordinates()
            best = _better(best, kept.results(), kept.details.scores)
        best = _better(best, (told := progress.candidates.told()).results(), told.scores)
    search = progress.search
    if search.improvement is not None:  # so that the coordinates of whatever beats the best are kept again
        record = np.inf if best is None or best.id in progress.candidates.ids else best.score
        search = search._replace(improvement=search.improvement._replace(score=max(record, search.improvement.score)))
    transaction.progress = progress._replace(totals=progress.totals._replace(best=best), search=search)


def _better(best: BestResult | None, results: Results, scores: Floats) -> BestResult | None:
    order = in_order_made(results.ids)
    ordered = results.take(order)
    assert ordered.x is not None
    return best_among(best, ordered, ordered.x, np.where(np.isnan(ordered.x[:, 0]), np.inf, scores[order]))


def _misled(
    transaction: Transaction, old: History, new: Results, scores: Floats, best: BestResult | None, places: Ints
) -> bool:
    """Whether the algorithm may still be drawn to a result that has turned out worse, or to have been run elsewhere.

    That is so if it was the best, or if its state still holds one of its numbers. With known constraints that cannot be
    told, since a score may have had a penalty added.
    """
    goal, old_scores = transaction.settings.goal, old.details.scores
    were = np.column_stack((old_scores, goal.minimized(old.values, old.details.outputs)))
    are = np.column_stack((scores, goal.minimized(new.values, new.outputs)))
    moved = (old.x != new.x).any(axis=1) & ~np.isnan(old.x[:, 0])
    worse = places[((old_scores < np.inf) & (moved | ~(are <= were).all(axis=1)))[places]]
    if not len(worse):
        return False
    if transaction.definition.known or (best is not None and best.id in old.ids[worse]):
        return True
    held = codec.floats_in((transaction.state, transaction.progress.search.awaited))
    return any(np.isin(were[worse], numbers).any() for numbers in held)
