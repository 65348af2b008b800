"""Read results back, whether their generation is closed or not."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from askt import limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.history import Details, History
from askt.results.table import Replaced, Results
from askt.rules.cursor import Cursor
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.codec import UnreadableError
from askt.storage.contract import Table
from askt.storage.history_rows import SEGMENT, Row

_NEAR = 64
"""Ids this close are read in one go."""


class Query(NamedTuple):
    """Which results to read."""

    start: int | None = None
    """The first id. None begins with the results from elsewhere."""
    limit: int = limits.BUDGET
    coordinates: bool = True
    since: str | None = None
    """In place of `start`: a cursor."""
    imported: bool = False
    """Whether to include the warm start's results."""


class Page(NamedTuple):
    history: History
    following: Query | None
    """How to read on, if there is more."""


def page(transaction: Transaction, query: Query) -> Page:
    totals, uid = transaction.progress.totals, transaction.definition.setup.uid
    hidden = 0 if query.imported else totals.imported
    if query.since is not None:
        cursor = Cursor.parse(query.since, uid)
        ids, cursor = news(transaction, cursor._replace(from_elsewhere=max(hidden, cursor.from_elsewhere)), query.limit)
        history = with_ids(transaction, ids[(ids > 0) | (ids < -hidden)], query.coordinates).with_cursor(
            cursor.text(uid)
        )
        more = news(transaction, cursor, 1)[1] != cursor
        return Page(history, query._replace(since=history.cursor) if more else None)
    start = max(-totals.from_elsewhere, -limits.BUDGET if query.start is None else query.start)
    added = range(start, min(-hidden, start + query.limit))
    own = range(max(1, start), max(1, start) + query.limit - len(added))
    parts = [between(transaction, ids, query.coordinates) for ids in (added, own) if ids]
    following = added.stop if added.stop < -hidden else own.stop
    through = min(transaction.progress.issued, own.stop - 1)
    pending = _without_result(transaction)
    cursor = Cursor(through, tuple(pending[pending <= through].tolist()), totals.from_elsewhere, totals.corrections)
    history = (parts[0] if len(parts) == 1 else History.joined(parts)).with_cursor(cursor.text(uid))
    return Page(
        history, query._replace(start=following) if following <= transaction.progress.issued or following < 0 else None
    )


def news(transaction: Transaction, cursor: Cursor, limit: int) -> tuple[Ints, Cursor]:
    """The ids of up to `limit` results that are new or corrected since the cursor, and the cursor after them."""
    progress, totals, untold = transaction.progress, transaction.progress.totals, _without_result(transaction)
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


def with_ids(transaction: Transaction, ids: Ints, coordinates: bool) -> History:
    """The results of those among the ids that have one."""
    ids = np.unique(ids)
    runs = np.split(ids, np.flatnonzero(np.diff(ids) > _NEAR) + 1)
    spans = [range(run[0], run[-1] + 1) for run in runs if len(run)] or [range(1, 1)]
    found = History.joined([between(transaction, span, coordinates) for span in spans])
    return found.take(np.flatnonzero(np.isin(found.ids, ids)))


def pages(transaction: Transaction, coordinates: bool, last: int = limits.BUDGET) -> Iterator[History]:
    """In parts of bounded size: the `last` so many results from elsewhere, and as many of the study's own."""
    progress = transaction.progress
    first_added, stop = -progress.totals.from_elsewhere, progress.issued + 1
    for ids in (range(first_added, min(0, first_added + last)), range(max(1, stop - last), stop)):
        for start in range(ids.start - ids.start % SEGMENT, ids.stop, SEGMENT) if ids else ():
            yield between(transaction, range(max(start, ids.start), min(start + SEGMENT, ids.stop)), coordinates)


def between(transaction: Transaction, ids: range, coordinates: bool) -> History:
    progress, setup, space = transaction.progress, transaction.definition.setup, transaction.space
    candidates, last = progress.candidates, progress.search.improvement
    with_bases = coordinates and setup.keep == "improvements"
    rows = history_rows.rows_covering(transaction, ids.start, ids.stop, with_bases=with_bases)
    told = candidates.take((~np.isnan(candidates.scores) & (candidates.ids < ids.stop)).nonzero()[0])
    rows += history_rows.pack(told, progress.leases, setup, last and last._replace(row=-1))[0]  # it may not be read
    rows = rows or [Row(1, np.empty(0))]

    results = Results.joined([row.results() for row in rows], progress.totals.constraint_count or 0)
    scores = np.concatenate([row.scored(setup.settings.direction) for row in rows])
    kept = [(results.ids[:0], np.empty((0, space.dimension)))]
    kept += history_rows.coordinates(rows, space.dimension) if coordinates else ()
    replaced: dict[int, list[Replaced]] = {}
    for earlier in (earlier for row in rows for earlier in row.replaced or ()):
        replaced.setdefault(earlier.id, []).append(earlier)
    workers, issued, arrived = _origins(rows)
    names = progress.totals.output_names
    found = History(
        space,
        results.ids,
        results.values,
        scores == np.inf,
        results.constraints_as(results.constraint_count),
        np.concatenate([each for each, _ in kept]),
        np.concatenate([x for _, x in kept]),
        results.reasons,
        {each: setbacks for row in rows for each, setbacks in (row.setbacks or {}).items()},
        Details(setup.settings.goal, scores, results.outputs, workers, issued, arrived, replaced, names),
    )
    order = found.ids.argsort(kind="stable")
    found = found.take(order[slice(*found.ids[order].searchsorted([ids.start, ids.stop]))])
    _check_whole(transaction, ids, len(found))
    return found


def _origins(rows: list[Row]) -> tuple[NDArray[np.object_], Floats, Floats]:
    """Each result's worker, and its times of issue and arrival."""
    unknown, leases = ("", np.nan), {}
    numbers, arrived = [], []
    for row in rows:
        numbers.append(np.zeros(len(row.values), np.int64) if row.origins is None else row.origins.lease)
        arrived.append(np.full(len(row.values), np.nan) if row.origins is None else row.origins.arrived)
        leases.update({} if row.origins is None else row.origins.leases)
    distinct, places = np.unique(np.concatenate(numbers), return_inverse=True)
    holders = [leases.get(number, unknown) for number in distinct.tolist()]
    workers, issued = np.array([name for name, _ in holders], object), np.array([time for _, time in holders])
    return workers[places], issued[places], np.concatenate(arrived)


def _check_whole(transaction: Transaction, ids: range, found: int) -> None:
    progress = transaction.progress
    added = range(max(ids.start, -progress.totals.from_elsewhere), min(ids.stop, 0))
    own = range(max(ids.start, 1), min(ids.stop, progress.issued + 1))
    first, last = _without_result(transaction).searchsorted([ids.start, ids.stop])
    if found + last - first != len(added) + len(own):
        raise UnreadableError("some of its history is missing")


def _without_result(transaction: Transaction) -> Ints:
    """The issued candidates that have none."""
    candidates = transaction.progress.candidates
    return candidates.ids[np.isnan(candidates.scores) & (candidates.ids <= transaction.progress.issued)]
