"""Replace results, keep what they were, and undo what followed from them."""

import numpy as np

from askt.algorithms import pareto
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.given import told_as_failures
from askt.results.scoring import INFEASIBLE
from askt.results.table import Replaced, Results
from askt.rules import history, known_results, noise, step
from askt.rules.acceptance import accepted, without_constraints
from askt.rules.selection import LOOK_BACK, in_order_made
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.contract import Table
from askt.storage.events import with_failures
from askt.storage.history_rows import HistoryRow
from askt.storage.progress import BestResult, best_among

STRUCK_OUT = "struck out"
LEADING_SHARE, FEWEST_LEADERS = 0.1, 5
"""The results that a search may still be drawn to: the best share of the latest, and at least so many."""


def replace(transaction: Transaction, results: Results) -> None:
    """The results are in order of id, and each differs from the one that stands."""
    old, before = history.with_ids(transaction, results.ids, coordinates=True), transaction.progress
    is_open, goal = np.isin(results.ids, before.candidates.ids), transaction.settings.goal
    old_x = _coordinates(transaction, old)
    x = old_x if results.x is None else np.where(np.isnan(results.x), old_x, results.x)
    reasons = dict.fromkeys(np.flatnonzero(told_as_failures(goal, results)).tolist(), STRUCK_OUT) | results.column(
        "reasons"
    )
    shape_is_fixed = _others_succeeded(transaction, results.ids)
    results = accepted(transaction, results._replace(x=x, reasons=reasons or None), like_the_earlier=shape_is_fixed)
    scores = results.column("scores")
    _check_coordinates(transaction, results.ids, x, scores)
    count = (
        before.totals.constraint_count if shape_is_fixed else None if results.failed.all() else results.constraint_count
    )

    earlier = old.column("replaced")
    replaced = {
        row: (*earlier.get(row, ()), _replaced(transaction, old, row, old_x[row], x[row])) for row in range(len(x))
    }
    _rewrite_open(transaction, results._replace(replaced=replaced).take(np.flatnonzero(is_open)), count or 0)
    _rewrite_rows(transaction, results._replace(replaced=replaced).take(np.flatnonzero(~is_open)), count or 0)
    _recount(transaction, old, results, count)
    kept = np.flatnonzero(~np.isnan(old_x[:, 0]))
    known_results.revise(transaction, results.ids[kept], old_x[kept], x[kept], scores[kept])
    _find_best(transaction, results)
    noise.judge_target(transaction)

    if _misled(transaction, old, results, before.totals.best, np.flatnonzero(~is_open)):
        step.restart(transaction)
    else:
        heard = results.take(np.flatnonzero(~is_open & ~np.isnan(x[:, 0])))
        best, record = transaction.progress.totals.best, before.totals.best.score if before.totals.best else np.inf
        step.inform(transaction, heard, best is not None and best.id in heard.ids and best.score < record)


def _coordinates(transaction: Transaction, old: Results) -> Floats:
    """Those that the history lacks may still be held as an open candidate's, or as the best's."""
    candidates, best = transaction.progress.candidates, transaction.progress.totals.best
    x, is_open = old.coordinates(transaction.space.dimension).copy(), np.isin(old.ids, candidates.ids)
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
    return any((~page.failed & ~np.isin(page.ids, ids)).any() for page in history.pages(transaction, coordinates=False))


def _replaced(transaction: Transaction, old: Results, row: int, old_x: Floats, x: Floats) -> Replaced:
    return Replaced(
        old.ids.item(row),
        transaction.now,
        np.nan if old.status[row] else old.values.item(row),
        transaction.settings.goal.named(old.values.item(row), old.outputs_at(row)),
        None if old.constraints is None else old.constraints[row].copy(),
        old.column("reasons").get(row, ""),
        None if np.isnan(old_x[0]) or (old_x == x).all() else old_x.copy(),
    )


def _merged(old: Results, new: Results, count: int) -> Results:
    """The old results with the new ones in their places, and with `count` unnamed constraints."""
    if old.constraint_count != count:
        old = without_constraints(old)
    rows = old.ids.searchsorted(new.ids)
    return old.with_constraint_count(count).placed(rows, new.with_constraint_count(count), correcting=True)


def _rewrite_open(transaction: Transaction, new: Results, count: int) -> None:
    old = transaction.progress.candidates
    transaction.progress = transaction.progress._replace(
        candidates=old._replace(results=_merged(old.results, new, count))
    )


def _rewrite_rows(transaction: Transaction, new: Results, count: int) -> None:
    while len(new.ids):
        (row,) = history_rows.rows_covering(transaction, new.ids.item(0), new.ids.item(0) + 1)
        here, rest = np.split(np.arange(len(new.ids)), [new.ids.searchsorted(row.stop)])
        part, new = new.take(here), new.take(rest)
        if row.results.x is None:
            known = {place: x.copy() for place, x in enumerate(part.column("x")) if not np.isnan(x[0])}
            part = part._replace(x=None, kept_x=known or None)
        old = row.unpacked(transaction.settings.direction)
        if old.x is not None and old.kept_x:  # a correction of the second format
            old = old.with_coordinates(transaction.space.dimension)
        merged = HistoryRow.of(_merged(old, part, count), row.improvements, row.holders)
        transaction.put(Table.HISTORY, row.first_id, merged, replacing=True)


def _recount(transaction: Transaction, old: Results, results: Results, count: int | None) -> None:
    totals, own = transaction.progress.totals, results.ids > 0
    for serial, candidate in enumerate(results.ids.tolist(), start=totals.corrections + 1):
        transaction.put(Table.CORRECTIONS, serial, candidate)
    failed = np.flatnonzero(own & results.failed)
    recent = tuple(failure for failure in totals.recent_failures if failure.id not in results.ids)
    totals = totals._replace(
        failures=totals.failures + len(failed) - int(np.count_nonzero(own & old.failed)),
        recent_failures=with_failures(recent, results, failed),
        constraint_count=count,
        output_names=totals.seeing(results.outputs),
        has_values=totals.has_values or results.has_values,
        corrections=totals.corrections + len(own),
    )
    transaction.progress = transaction.progress._replace(totals=totals)


def _find_best(transaction: Transaction, results: Results) -> None:
    """If the best was replaced, the whole history is read. The next is the best whose coordinates are kept."""
    progress, best = transaction.progress, transaction.progress.totals.best
    if best is not None and best.id not in results.ids:
        best = _better(best, results)
    else:
        best = None
        for page in history.pages(transaction, coordinates=True):
            best = _better(best, page.with_coordinates(transaction.space.dimension))
        best = _better(best, progress.candidates.told().results)
    search = progress.search
    if search.improvement is not None:  # so that the coordinates of whatever beats the best are kept again
        record = np.inf if best is None or best.id in progress.candidates.ids else best.score
        search = search._replace(improvement=search.improvement._replace(score=max(record, search.improvement.score)))
    transaction.progress = progress._replace(totals=progress.totals._replace(best=best), search=search)


def _better(best: BestResult | None, results: Results) -> BestResult | None:
    order = in_order_made(results.ids)
    ordered = results.take(order[~np.isnan(results.column("x")[order, 0])])
    return best_among(best, ordered, ordered.column("x"))


def _misled(transaction: Transaction, old: Results, new: Results, best: BestResult | None, places: Ints) -> bool:
    """Whether a result that was among the leaders has turned out worse, or to have been run elsewhere."""
    goal, old_x = transaction.settings.goal, old.coordinates(transaction.space.dimension)
    were, are = (np.column_stack((each.column("scores"), goal.minimized(each))) for each in (old, new))
    moved = (old_x != new.x).any(axis=1) & ~np.isnan(old_x[:, 0])
    reshaped = old.column("excess").shape != new.column("excess").shape
    worse = places[(~old.failed & (reshaped | moved | ~(are <= were).all(axis=1)))[places]]
    if not len(worse):
        return False
    return reshaped or (best is not None and best.id in old.ids[worse]) or _any_led(transaction, old.take(worse))


def _any_led(transaction: Transaction, old: Results) -> bool:
    """Whether one was among the best of the latest results; or, with several objectives, on their front."""
    goal = transaction.settings.goal
    others = Results.joined(list(history.pages(transaction, coordinates=False, last=LOOK_BACK)))
    others = others.take(np.flatnonzero(~others.failed & ~np.isin(others.ids, old.ids)))
    scores, old_scores = others.column("scores"), old.column("scores")
    if len(goal.objectives) > 1 and (scores < INFEASIBLE).any():
        claims = goal.minimized(old)[old_scores < INFEASIBLE]
        both = np.concatenate((claims, goal.minimized(others)[scores < INFEASIBLE]))
        return bool(pareto.non_dominated(both)[: len(claims)].any())
    return bool(np.count_nonzero(scores < old_scores.min()) < max(FEWEST_LEADERS, LEADING_SHARE * len(scores)))
