"""Read results back, whether their generation is closed or not."""

from collections.abc import Iterator

import numpy as np

from askt import limits
from askt.arrays import Ints
from askt.errors import InvalidArgumentError
from askt.results.table import Results
from askt.rules.cursor import Cursor
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.codec import UnreadableError
from askt.storage.contract import Table
from askt.storage.history_rows import SEGMENT

_NEAR = 64
"""Ids this close are read in one go."""


def news(transaction: Transaction, cursor: Cursor, limit: int) -> tuple[Ints, Cursor]:
    """The ids of up to `limit` results that are new or corrected since the cursor, and the cursor after them."""
    progress, totals, untold = transaction.progress, transaction.progress.totals, without_result(transaction)
    if (
        max(cursor.through, *cursor.pending[-1:], 0) > progress.issued
        or cursor.from_elsewhere > totals.from_elsewhere
        or cursor.corrections > totals.corrections
    ):
        raise InvalidArgumentError("this cursor is ahead of the study, as after restoring a backup; read it anew")
    from_elsewhere = min(totals.from_elsewhere, cursor.from_elsewhere + limit)
    limit -= from_elsewhere - cursor.from_elsewhere
    arrived = np.setdiff1d(np.array(cursor.pending, np.int64), untold)[:limit]
    limit -= len(arrived)
    through = min(progress.issued, cursor.through + limit)
    fresh = np.arange(cursor.through + 1, through + 1)
    corrections = min(totals.corrections, cursor.corrections + limit - len(fresh))
    logged = transaction.between(Table.CORRECTIONS, int, cursor.corrections + 1, corrections + 1)
    pending = np.union1d(np.setdiff1d(np.array(cursor.pending, np.int64), arrived), np.intersect1d(fresh, untold))
    after = Cursor(through, tuple(pending.tolist()), from_elsewhere, corrections)
    added, corrected = np.arange(-from_elsewhere, -cursor.from_elsewhere), np.array(list(logged.values()), np.int64)
    return after.has_passed(np.concatenate((added, arrived, fresh, corrected))), after


def with_ids(transaction: Transaction, ids: Ints, coordinates: bool) -> Results:
    """The results of those among the ids that have one."""
    ids = np.unique(ids)
    runs = np.split(ids, np.flatnonzero(np.diff(ids) > _NEAR) + 1)
    spans = [range(run[0], run[-1] + 1) for run in runs if len(run)] or [range(1, 1)]
    found = Results.joined([between(transaction, span, coordinates) for span in spans])
    return found.take(np.flatnonzero(np.isin(found.ids, ids)))


def pages(transaction: Transaction, coordinates: bool, last: int = limits.BUDGET) -> Iterator[Results]:
    """In parts of bounded size: the `last` so many results from elsewhere, and as many of the study's own."""
    progress = transaction.progress
    first_added, stop = -progress.totals.from_elsewhere, progress.issued + 1
    for ids in (range(first_added, min(0, first_added + last)), range(max(1, stop - last), stop)):
        for start in range(ids.start - ids.start % SEGMENT, ids.stop, SEGMENT) if ids else ():
            yield between(transaction, range(max(start, ids.start), min(start + SEGMENT, ids.stop)), coordinates)


def between(transaction: Transaction, ids: range, coordinates: bool) -> Results:
    progress, goal, keep = transaction.progress, transaction.settings.goal, transaction.definition.setup.keep
    candidates, last = progress.candidates, progress.search.improvement
    rows = history_rows.rows_covering(transaction, ids.start, ids.stop, with_bases=coordinates and keep != "all")
    told = candidates.take((~candidates.results.open & (candidates.ids < ids.stop)).nonzero()[0])
    rows += history_rows.pack(told, progress.leases, goal, keep, last and last._replace(row=-1))[0]  # no row is a base
    found = history_rows.unpack(rows, goal, progress.totals.constraint_count or 0, coordinates=coordinates)
    order = found.ids.argsort(kind="stable")
    found = found.take(order[slice(*found.ids[order].searchsorted([ids.start, ids.stop]))])
    _check_whole(transaction, ids, len(found.ids))
    return found


def _check_whole(transaction: Transaction, ids: range, found: int) -> None:
    progress = transaction.progress
    added = range(max(ids.start, -progress.totals.from_elsewhere), min(ids.stop, 0))
    own = range(max(ids.start, 1), min(ids.stop, progress.issued + 1))
    first, last = without_result(transaction).searchsorted([ids.start, ids.stop])
    if found + last - first != len(added) + len(own):
        raise UnreadableError("some of its history is missing")


def without_result(transaction: Transaction) -> Ints:
    """The issued candidates that have none."""
    candidates = transaction.progress.candidates
    return candidates.ids[candidates.results.open & (candidates.ids <= transaction.progress.issued)]
