"""Rows to write: candidates to fill in, and a study's results.

Candidates go out with leases that never lapse. Each such ask uses one name as both its worker and its request id.
The study lists the worker, and repeats an ask for its request id, so a sheet's candidates can be had again anywhere.
"""

import math
import secrets
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import numpy as np

from askt.results.best import Best
from askt.results.columns import Column, Times
from askt.results.history import History, in_parts, with_loaded_arrays
from askt.results.outputs import FOLDER_OUTPUT, Array
from askt.results.table import Replaced, constraint_headings
from askt.rules.leases import Ask, LeasesQuery, Release
from askt.rules.operations import ASK, GET_STUDY, LIST_LEASES, RELEASE, Run, checked_request
from askt.rules.queries import AT_A_GLANCE
from askt.sheets.cells import Cell, DecimalMark, Rows, TextCell, csv_lines, parameter_columns
from askt.sheets.columns import DETAILS, Headings
from askt.sheets.reading import output_cell
from askt.space import Space
from askt.space.batch import Batch
from askt.study.identity import Identity
from askt.study.study import Study

_WORKER_PREFIX = "askt ask "


@contextmanager
def lending(run: Run, count: int | None, wait: float) -> Iterator[Batch]:
    """Ask for candidates, and hand them back if the block that delivers them fails."""
    name = _WORKER_PREFIX + secrets.token_hex(6)
    identity = Identity(run, name)
    ask = Ask(count or 0, math.inf, identity.name(reclaim=count is None), name)
    asked = run.call(ASK, checked_request(Ask, ask._asdict()))
    batch = (asked if asked.is_final else identity.keep_asking(asked, ask, wait)).candidates
    try:
        yield batch
    except BaseException:
        run.call(RELEASE, Release(batch.ids))
        raise


def outstanding_ids(run: Run) -> list[int]:
    """The candidates on sheets that have no result yet."""
    return sorted(each for lease in run.call(LIST_LEASES, LeasesQuery(_WORKER_PREFIX)).leases for each in lease.ids)


def outstanding(run: Run, among: Collection[int] | None = None) -> Batch:
    """Those candidates with their coordinates; with `among`, only the sheets that have one of these ids."""
    space = run.setup.settings.space
    ids, x = [np.empty(0, np.int64)], [np.empty((0, space.dimension))]
    for lease in run.call(LIST_LEASES, LeasesQuery(_WORKER_PREFIX)).leases:
        if among is None or any(each in among for each in lease.ids):
            issued = run.call(ASK, Ask(1, math.inf, lease.worker, lease.worker)).candidates
            same = np.isin(issued.ids, lease.ids)
            if not same.all():  # its results came in just now, so this was a new ask
                run.call(RELEASE, Release(issued.ids[~same]))
            ids.append(issued.ids[same])
            x.append(issued.x[same])
    order = np.concatenate(ids).argsort()
    return Batch(np.concatenate(ids)[order], np.concatenate(x)[order], space)


def candidate_rows(run: Run, batch: Batch, constraints: int, decimal: DecimalMark = ".") -> Rows:
    """The header, and a row per candidate with blank cells for its result.

    A sweep, or a study that names its outputs, also gets a column for each further one that it has been told so far.
    """
    settings, headings = run.setup.settings, Headings(run.setup.settings.goal)
    results = [*headings.needed.values(), *constraint_headings(constraints)]
    has_names = settings.objectives or settings.goal.lines or settings.goal.value_is_optional
    names = run.call(GET_STUDY, AT_A_GLANCE).output_names if has_names else []
    others = [headings.other_output(name) for name in names if name not in (*headings.needed, *settings.goal.derived)]
    study = TextCell(settings.name) if settings.name[0].isdigit() else settings.name  # or it may become a date
    yield ["id", *headings.variables.values(), *results, "study", *others]
    for row in zip(batch.ids.tolist(), *parameter_columns(settings.space, batch.x, decimal), strict=True):
        yield [*row, *[None] * len(results), study, *[None] * len(others)]


_CELLS_PER_PAGE = 50_000
_ARRAY_NUMBERS_PER_PAGE = 500_000


class Pages:
    """Every result that is there at the start, and perhaps some that come since.

    They come by rising id; or with `since`, only those that are new or corrected after that cursor.
    """

    def __init__(self, study: Study, *, imported: bool = False, since: str | None = None, arrays: bool = True) -> None:
        """Without `arrays`, the large ones are not read."""
        self._study, self._imported, self._arrays = study, imported, arrays
        self._size = max(1, _CELLS_PER_PAGE // (study.space.dimension + len(study.output_names) + 3))
        self.cursor = since
        """With `since`: where to go on, after the pages that have been read."""

    def __iter__(self) -> Iterator[History]:
        for page in self._by_id() if self.cursor is None else self._since_cursor():
            results, sizes = page.results(), np.zeros(len(page), np.int64)
            for row, array in results.arrays() if self._arrays else ():
                sizes[row] += array.length
            for rows in in_parts(sizes, _ARRAY_NUMBERS_PER_PAGE):
                part = with_loaded_arrays(results.take(rows), page.details.source if self._arrays else None)
                yield History.of(part, page.details)

    def _by_id(self) -> Iterator[History]:
        summary, seen = self._study.summary(), 0
        page = self._study.history(None, self._size, imported=self._imported)
        while page and page.ids.item(-1) < 0:
            yield page
            page = self._study.history(page.ids.item(-1) + 1, self._size, imported=self._imported)
        stop = 1 + self._size - int(np.count_nonzero(page.ids < 0))
        # Before all the results are seen, an empty page is a run of candidates that are still out.
        while page or (seen < summary.evaluations and stop <= summary.budget):
            if page:
                seen += int(np.count_nonzero(page.ids > 0))
                yield page
            page, stop = self._study.history(stop, self._size), stop + self._size

    def _since_cursor(self) -> Iterator[History]:
        """A busy study always has news, so the results that arrived after the start end the reading."""
        before = self._study.evaluations
        while True:
            page = self._study.history(None, self._size, since=self.cursor, imported=self._imported)
            if page:
                yield page
            previous, self.cursor = self.cursor, page.cursor
            if previous == self.cursor or (0 < len(page) < self._size and self._study.evaluations > before):
                return


def export_csv(study: Study, decimal: DecimalMark = ".") -> Iterator[str]:
    """The header, then pieces of whole lines."""
    return (csv_lines(rows, decimal) for rows in export_rows(study, Pages(study), decimal))


def export_rows(
    study: Study, pages: Iterable[History], decimal: DecimalMark = ".", details: bool = False
) -> Iterator[Rows]:
    """The header, then the rows of each page. `create_study` takes such a file as `evaluated`."""
    headings, best = Headings(study.goal, study.output_names), study.best
    count, others = 0 if best is None else len(best.constraints), headings.others
    judged = ["feasible"] if count or study.constraints else []
    yield [
        [
            *("id", *headings.variables.values(), *headings.needed.values(), *constraint_headings(count)),
            *(*judged, "failed", "reason", *map(headings.other_output, others)),
            *map(headings.detail, DETAILS if details else ()),
        ]
    ]
    for page in pages:
        ids = page.ids.tolist()
        constraints = page.constraints if page.constraints.shape[1] == count else np.full((len(page), count), np.nan)
        yield zip(
            ids,
            *parameter_columns(page.space, page.x, decimal),
            *(_output_cells(page, name) for name in headings.needed),
            *constraints.T.tolist(),
            *(page.feasible.tolist() for _ in judged),
            page.failed.tolist(),
            [page.reasons.get(each) for each in ids],
            *(_output_cells(page, name) for name in others),
            *(_details(page).values() if details else ()),
            strict=True,
        )


def front_rows(study: Study, members: Sequence[Best], decimal: DecimalMark = ".") -> Rows:
    """The header and a row for each member. The columns are an export's, but for the folder and those about failure."""
    headings = Headings(study.goal, {name for member in members for name in member.outputs} - {FOLDER_OUTPUT})
    count, others = len(members[0].constraints) if members else 0, headings.others
    results = [*headings.needed.values(), *constraint_headings(count), *map(headings.other_output, others)]
    yield ["id", *headings.variables.values(), *results]
    x = np.array([member.x for member in members]).reshape(len(members), study.space.dimension)
    for member, *parameters in zip(members, *parameter_columns(study.space, x, decimal), strict=True):
        needed, rest = (
            [output_cell(member.outputs.get(name)) for name in names] for names in (headings.needed, others)
        )
        yield [member.id, *parameters, *needed, *member.constraints.tolist(), *rest]


def _output_cells(page: History, name: str) -> list[Cell]:
    """An array that was not read is shown by its length."""
    outputs = page.results().column("outputs")
    cells = (page.values if name == page.details.goal.objective else outputs.column(name)).tolist()
    shown = (
        each if not isinstance(each, Array) else repr(each) if each.numbers is None else each.numbers for each in cells
    )
    return list(map(output_cell, shown))


def _details(page: History) -> dict[str, list[Cell]]:
    records = page.results().records(lambda kind: kind.detail)

    def cell(kind: Column, value: Any) -> Cell:
        if value is None or kind.cell_type is None:
            return " | ".join(_described(page.space, each) for each in value or ()) or None
        shown: Cell = _time(value) if isinstance(kind, Times) else value
        return shown

    return {key: [cell(kind, each.get(key)) for each in records] for key, kind in DETAILS.items()}


def _time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _described(space: Space, earlier: Replaced) -> str:
    parts = [] if earlier.x is None else [f"{name}={each}" for name, each in space.params(earlier.x).items()]
    if earlier.value is not None and math.isnan(earlier.value):
        parts.append(f"failed: {earlier.reason}" if earlier.reason else "failed")
    elif earlier.value is not None:
        constraints = [] if earlier.constraints is None else earlier.constraints.tolist()
        unnamed = dict(zip(constraint_headings(len(constraints)), constraints, strict=True))
        parts += [f"{name}={each}" for name, each in ((earlier.outputs or {}) | unnamed).items()]
    return f"{'proposed' if earlier.value is None else f'until {_time(earlier.time)}'}: {' '.join(parts)}"
