"""The history as it is stored: rows of candidates with consecutive ids, keyed by the first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Floats, Ints
from askt.extremes import smallest
from askt.results.outputs import Outputs
from askt.results.scoring import score
from askt.results.table import Replaced, Results
from askt.rules.settings import Setup
from askt.storage.contract import Direction, Records, Table
from askt.storage.progress import Candidates, Improvement, LeaseRecord, Setbacks

SEGMENT = 4096
"""Differences never reach back past a multiple of this many ids, so a page is read without all that came before."""
_NUMBERS_PER_ROW = 2**17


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


class Origins(NamedTuple):
    """Who evaluated a row's candidates, and when."""

    arrived: Floats
    lease: Ints
    leases: dict[int, tuple[str, float]]
    """The worker and the time of issue, by the number of the lease."""


class Row(NamedTuple):
    first_id: int
    values: Floats
    constraints: Floats | None = None
    x: Floats | None = None
    improvements: Improvements | None = None
    reasons: dict[int, str] | None = None
    setbacks: dict[int, Setbacks] | None = None
    outputs: Outputs | None = None
    scores: Floats | None = None
    """Unless they follow from the values and the unnamed constraints."""
    origins: Origins | None = None
    replaced: tuple[Replaced, ...] | None = None
    single_x: dict[int, Floats] | None = None
    """Coordinates by id, which stand before any others: corrected ones, and those that a correction may need."""

    def results(self) -> Results:
        ids = np.arange(self.first_id, self.first_id + len(self.values))
        return Results(ids, self.values, self.constraints, self.reasons or {}, self.outputs)

    def scored(self, direction: Direction) -> Floats:
        return score(self.values, self.constraints, direction) if self.scores is None else self.scores


def pack(
    told: Candidates, leases: tuple[LeaseRecord, ...], setup: Setup, last: Improvement | None
) -> tuple[list[Row], Improvement | None]:
    """Rows for candidates that have results, and the last improvement after them."""
    rows = []
    for run in _runs(told, _longest_row(told.x, told.outputs)):
        x, improvements, origins, single_x = None, None, None, None
        if setup.keep == "all":
            x, origins = run.x, _origins(run, leases)
        else:
            improvements, last = _pack_improvements(run, last)
            lost = [each for each, setbacks in run.setbacks.items() if setbacks.lost]  # a late result may yet come
            single_x = {each: run.x[each - run.ids.item(0)] for each in (*lost, *(old.id for old in run.replaced))}
        rows.append(
            Row(
                run.ids.item(0),
                run.values,
                run.constraints,
                x,
                improvements,
                run.reasons or None,
                run.setbacks or None,
                run.outputs,
                None if setup.settings.goal.plain else run.scores,
                origins,
                run.replaced or None,
                single_x or None,
            )
        )
    return rows, last


def pack_from_elsewhere(results: Results, x: Floats, scores: Floats, time: float) -> Iterator[Row]:
    """Rows for results whose ids count down. Their coordinates are always kept."""
    rising, longest = np.arange(len(x))[::-1], _longest_row(x, results.outputs)
    for start in range(0, len(x), longest):
        part = results.take(places := rising[start : start + longest])
        origins = Origins(np.full(len(places), time), np.zeros(len(places), np.int64), {})
        row = Row(part.ids.item(0), part.values, part.constraints, x[places], reasons=part.reasons or None)
        yield row._replace(outputs=part.outputs, scores=scores[places], origins=origins)


def _longest_row(x: Floats, outputs: Outputs | None) -> int:
    return max(1, _NUMBERS_PER_ROW // (x.shape[1] + (0 if outputs is None else len(outputs.names))))


def _origins(run: Candidates, leases: tuple[LeaseRecord, ...]) -> Origins | None:
    if run.arrived is None:
        return None
    if len(leases) > 1:
        numbers = set(run.lease.tolist())
        leases = tuple(lease for lease in leases if lease.number in numbers)
    return Origins(run.arrived, run.lease, {lease.number: (lease.worker, lease.time) for lease in leases})


def _runs(told: Candidates, longest: int) -> list[Candidates]:
    count = len(told.ids)
    if 0 < count <= longest and told.ids.item(-1) - told.ids.item(0) == count - 1:
        return [told]
    runs = np.split(np.arange(count), (np.diff(told.ids) != 1).nonzero()[0] + 1)
    return [told.take(run[start : start + longest]) for run in runs for start in range(0, len(run), longest)]


def _pack_improvements(run: Candidates, last: Improvement | None) -> tuple[Improvements | None, Improvement | None]:
    record = np.inf if last is None else last.score
    if smallest(run.scores) >= record:
        return None, last
    offsets = (run.scores < np.minimum.accumulate(np.concatenate(([record], run.scores[:-1])))).nonzero()[0]
    x, first_id = run.x.take(offsets, axis=0), run.ids.item(0)
    changed, base = np.ones(x.shape, np.bool_), 0
    bits = x.view(np.int64)
    changed[1:] = bits[1:] != bits[:-1]
    if last is not None and first_id - first_id % SEGMENT <= last.row < first_id:
        changed[0], base = bits[0] != last.x.view(np.int64), last.row
    improvements = Improvements(offsets, base, np.packbits(changed), x[changed])
    return improvements, Improvement(run.scores.item(offsets[-1]), first_id, x[-1])


def rows_covering(records: Records, start: int, stop: int, *, with_bases: bool = False) -> list[Row]:
    """The rows with ids from `start` up to `stop`; `with_bases`, also the earlier ones that their differences need."""
    first = records.floor(Table.HISTORY, start) or start
    with_bases = with_bases and first > 0
    return list(records.between(Table.HISTORY, Row, first - first % SEGMENT if with_bases else first, stop).values())


def coordinates(rows: list[Row], dimension: int) -> Iterator[tuple[Ints, Floats]]:
    """The ids and coordinates that each row keeps. A row's base must come before it."""
    last_of: dict[int, Floats] = {0: np.empty(dimension)}
    for row in rows:
        ids, x = np.empty(0, np.int64), np.empty((0, dimension))
        if row.x is not None:
            ids, x = np.arange(row.first_id, row.first_id + len(row.x)), row.x
        elif row.improvements is not None:
            ids, x = (
                row.first_id + row.improvements.offsets,
                _unpacked(row.improvements, last_of[row.improvements.base]),
            )
            last_of[row.first_id] = x[-1]
        if row.single_x:
            ids, places = np.unique(np.concatenate((list(row.single_x), ids)), return_index=True)
            x = np.concatenate((list(row.single_x.values()), x))[places]
        yield ids, x


def _unpacked(improvements: Improvements, before: Floats) -> Floats:
    shape = (len(improvements.offsets), len(before))
    changed = np.unpackbits(improvements.changed, count=shape[0] * shape[1]).reshape(shape).astype(np.bool_)
    x = np.empty(shape)
    x[changed] = improvements.numbers
    for point, own in zip(x, changed, strict=True):
        np.copyto(point, before, where=~own)
        before = point
    return x
