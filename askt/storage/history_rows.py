"""The history as it is stored: rows of candidates with consecutive ids, keyed by the first."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Floats, Ints
from askt.extremes import smallest
from askt.results.goal import Direction, Goal
from askt.results.scoring import score
from askt.results.table import NO_RESULTS, Results
from askt.storage.contract import Records, Table
from askt.storage.progress import Candidates, Improvement, LeaseRecord

Keep: TypeAlias = Literal["all", "improvements"]
"""Whose coordinates the history keeps."""

SEGMENT = 4096
"""Differences never reach back past a multiple of this many ids, so a page is read without all that came before."""
_NUMBERS_PER_ROW = 2**17
_NO_IDS = NO_RESULTS.ids


class Improvements(NamedTuple):
    """The coordinates of a row's improvements, each as its difference from the one before.

    In many dimensions an improvement moves few coordinates, and whole points would be most of a database.
    """

    offsets: Ints
    base: int
    """The row whose last improvement comes before the first of these, or 0 if that one is stored whole."""
    changed: NDArray[np.uint8]
    """A bit for each coordinate of each improvement."""
    numbers: Floats


class Holders(NamedTuple):
    """Who evaluated a row's candidates. Many share a lease, so this is far smaller than the columns that it gives."""

    lease: Ints
    leases: dict[int, tuple[str, float]]
    """The worker and the time of issue, by the number of the lease."""


class HistoryRow(NamedTuple):
    first_id: int
    results: Results
    """Without its ids, and without its scores if they follow from the values and the unnamed constraints."""
    improvements: Improvements | None = None
    holders: Holders | None = None

    @classmethod
    def of(cls, results: Results, improvements: Improvements | None = None, holders: Holders | None = None) -> Self:
        return cls(results.ids.item(0), Results(_NO_IDS, *results[1:]), improvements, holders)

    @property
    def stop(self) -> int:
        return self.first_id + len(self.results.values)

    def unpacked(self, direction: Direction) -> Results:
        """Its results, but for their workers and the coordinates of improvements."""
        results = Results(np.arange(self.first_id, self.stop), *self.results[1:])
        scores = score(results.values, results.constraints, direction) if results.scores is None else results.scores
        return results.with_scores(scores)


def pack(
    told: Candidates, leases: tuple[LeaseRecord, ...], goal: Goal, keep: Keep, last: Improvement | None
) -> tuple[list[HistoryRow], Improvement | None]:
    """Rows for candidates that have results, and the last improvement after them."""
    rows = []
    for run in _runs(told, _longest_row(told.results)):
        results, scores = run.results, None if goal.plain else run.results.scores
        if keep == "all":
            rows.append(HistoryRow.of(results._replace(scores=scores), None, _holders(run, leases)))
        else:
            improvements, last = _pack_improvements(run, last)
            # A late result may yet come for a lost candidate, and a correction may need its coordinates.
            kept_x = {row: run.x[row] for row in (*(results.lost or ()), *(results.replaced or ()))} or None
            results = results._replace(scores=scores, x=None, kept_x=kept_x, arrived=None)
            rows.append(HistoryRow.of(results, improvements))
    return rows, last


def pack_from_elsewhere(results: Results) -> Iterator[HistoryRow]:
    """Rows for results whose ids count down. Their coordinates are always kept."""
    rising, longest = np.arange(len(results.ids))[::-1], _longest_row(results)
    for start in range(0, len(rising), longest):
        yield HistoryRow.of(results.take(rising[start : start + longest]))


def _longest_row(results: Results) -> int:
    outputs = 0 if results.outputs is None else len(results.outputs.names)
    return max(1, _NUMBERS_PER_ROW // (results.column("x").shape[1] + outputs))


def _holders(run: Candidates, leases: tuple[LeaseRecord, ...]) -> Holders | None:
    if run.results.arrived is None:  # it was told under the first format
        return None
    if len(leases) > 1:
        numbers = set(run.lease.tolist())
        leases = tuple(lease for lease in leases if lease.number in numbers)
    return Holders(run.lease, {lease.number: (lease.worker, lease.time) for lease in leases})


def _runs(told: Candidates, longest: int) -> list[Candidates]:
    count = len(told.ids)
    if 0 < count <= longest and told.ids.item(-1) - told.ids.item(0) == count - 1:
        return [told]
    runs = np.split(np.arange(count), (np.diff(told.ids) != 1).nonzero()[0] + 1)
    return [told.take(run[start : start + longest]) for run in runs for start in range(0, len(run), longest)]


def _pack_improvements(run: Candidates, last: Improvement | None) -> tuple[Improvements | None, Improvement | None]:
    record, scores = np.inf if last is None else last.score, run.results.column("scores")
    if smallest(scores) >= record:
        return None, last
    offsets = (scores < np.minimum.accumulate(np.concatenate(([record], scores[:-1])))).nonzero()[0]
    x, first_id = run.x.take(offsets, axis=0), run.ids.item(0)
    changed, base = np.ones(x.shape, np.bool_), 0
    bits = x.view(np.int64)
    changed[1:] = bits[1:] != bits[:-1]
    if last is not None and first_id - first_id % SEGMENT <= last.row < first_id:
        changed[0], base = bits[0] != last.x.ravel().view(np.int64), last.row
    improvements = Improvements(offsets, base, np.packbits(changed), x[changed])
    return improvements, Improvement(scores.item(offsets[-1]), first_id, x[-1])


def rows_covering(records: Records, start: int, stop: int, *, with_bases: bool = False) -> list[HistoryRow]:
    """The rows with ids from `start` up to `stop`; `with_bases`, also the earlier ones that their differences need."""
    first = records.floor(Table.HISTORY, start) or start
    with_bases = with_bases and first > 0
    return list(
        records.between(Table.HISTORY, HistoryRow, first - first % SEGMENT if with_bases else first, stop).values()
    )


def unpack(rows: list[HistoryRow], goal: Goal, constraint_count: int, *, coordinates: bool) -> Results:
    """The results of some rows. With `coordinates`, a row's base must come before it."""
    last_of: dict[int, Floats] = {0: np.empty(goal.space.dimension)}
    parts = []
    for row in rows:
        part = row.unpacked(goal.direction).with_constraint_count(constraint_count)
        if row.holders is not None:
            holders = [row.holders.leases.get(each, ("", np.nan)) for each in row.holders.lease.tolist()]
            workers = {place: name for place, (name, _) in enumerate(holders) if name}
            part = part._replace(worker=workers, issued=np.array([time for _, time in holders]))
        if not coordinates:
            part = part._replace(x=None, kept_x=None)
        elif row.improvements is not None:
            x = _unpacked(row.improvements, last_of[row.improvements.base])
            last_of[row.first_id] = x[-1]
            kept_x = dict(zip(row.improvements.offsets.tolist(), x, strict=True)) | (part.kept_x or {})
            part = part._replace(kept_x=kept_x)
        parts.append(part)
    return Results.joined(parts or [NO_RESULTS.with_constraint_count(constraint_count)])


def _unpacked(improvements: Improvements, before: Floats) -> Floats:
    shape = (len(improvements.offsets), len(before))
    changed = np.unpackbits(improvements.changed, count=shape[0] * shape[1]).reshape(shape).astype(np.bool_)
    x = np.empty(shape)
    x[changed] = improvements.numbers
    for point, own in zip(x, changed, strict=True):
        np.copyto(point, before, where=~own)
        before = point
    return x
