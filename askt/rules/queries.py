"""The calls that only read a study. On a server, their answers are cut into pages that any client can receive."""

from bisect import bisect_right
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from askt import limits
from askt.algorithms import pareto
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.history import with_loaded_arrays
from askt.results.outputs import Array
from askt.results.table import COLUMNS, Results
from askt.rules import history
from askt.rules.acceptance import stored_arrays
from askt.rules.cursor import Cursor
from askt.rules.definition import Definition
from askt.rules.settings import Setup
from askt.rules.standings import Standings
from askt.rules.step import GenerationReport
from askt.rules.transaction import Transaction
from askt.storage.contract import Status, Summary, Table
from askt.storage.progress import Failure

Recorded: TypeAlias = Annotated[Results, "as the history has them"]
Leading: TypeAlias = Annotated[Results, "the best, or members of the front"]

_SETBACKS = ("released", "lost")
_HISTORY_ONLY: dict[str, Any] = {name: None for name, kind in COLUMNS.items() if kind.detail or name in _SETBACKS}

DEFAULT_PAGE = 1_000
_LONGEST_PAGE = 20_000  # bounds how long one call keeps the interpreter from the others
_NUMBERS_PER_PAGE = 2_000_000  # rows are read whole, whether or not their coordinates are sent
_BYTES_PER_RESULT, _BYTES_PER_NAME = 100, 32
_WAIT_SHOWN_SECONDS = 90.0
"""How long `workers_waiting` holds: longer than the longest that one ask waits."""


class StudyQuery(NamedTuple):
    omit_setup: bool = False
    omit_results: bool = False
    omit_params: bool = False
    omit_best_value: bool = False
    arrays: bool = False
    """Include the numbers of large arrays."""


AT_A_GLANCE = StudyQuery(omit_setup=True, omit_results=True, omit_best_value=True)
"""Only what costs nothing to work out."""


class StudyState(NamedTuple):
    """Everything about a study but its history."""

    summary: Summary
    setup: Setup | None
    best: Leading | None
    recent_failures: list[Failure]
    output_names: list[str]
    workers: int
    workers_waiting: bool
    """Whether a worker lately got nothing that a higher `workers` would have served."""
    added: int
    notes: dict[str, str]
    """Left out with the results."""


def describe(study: Standings, query: StudyQuery) -> StudyState:
    definition = study.definition
    progress, now = study.look(lambda transaction: (transaction.progress, transaction.now))
    summary, totals = definition.summary(progress), progress.totals
    best = None if query.omit_results else study.best(totals)
    return StudyState(
        summary if query.omit_best_value else study.with_best_value(summary),
        None if query.omit_setup else definition.setup,
        None if best is None else _leading(study, best, query.arrays),
        [] if query.omit_results else list(totals.recent_failures),
        definition.settings.goal.in_order(totals.output_names),
        definition.workers(progress),
        summary.status is Status.RUNNING and now - progress.waited < _WAIT_SHOWN_SECONDS,
        totals.from_elsewhere - totals.imported,
        {} if query.omit_results else dict(progress.notes or {}),
    )


class HistoryQuery(NamedTuple):
    start_id: int = 0
    """For a later page: the last answer's `next_start_id`."""
    page_size: int = DEFAULT_PAGE
    since: str | None = None
    """Only what has arrived or been corrected since this `cursor`. Empty means since the start."""
    imported: bool = False
    """Include the evaluated points that the study began from."""
    omit_coordinates: bool = False
    """Leave out `params`."""
    omit_params: bool = False
    arrays: bool = False
    """Include the numbers of large arrays."""


class HistoryPage(NamedTuple):
    evaluations: Recorded
    more: bool
    """Whether another page is ready."""
    next_start_id: int
    cursor: str
    """The next request's `since`."""
    output_names: list[str]


def history_page(study: Standings, query: HistoryQuery) -> HistoryPage:
    if query.since is not None and query.start_id:
        raise InvalidArgumentError("give either start_id or since")

    def read(transaction: Transaction) -> HistoryPage:
        size = _affordable(transaction, query)
        while True:
            page = _by_id(transaction, query, size) if query.since is None else _since(transaction, query, size)
            fitting = _fitting(study.definition, page.evaluations, not query.omit_params, query.arrays)
            if fitting == len(page.evaluations.ids) or size == 1:
                return page
            size = min(size - 1, fitting)

    page = study.look(read)
    return page._replace(evaluations=_with_arrays(study, page.evaluations)) if query.arrays else page


def _affordable(transaction: Transaction, query: HistoryQuery) -> int:
    """How many ids a page may cover."""
    definition, totals = transaction.definition, transaction.progress.totals
    if definition.page_bytes is None:
        return query.page_size
    numbers = 1 + len(totals.output_names) + (totals.constraint_count or 0)
    numbers += definition.space.dimension if definition.setup.keep == "all" else 0
    size = min(query.page_size, _LONGEST_PAGE, max(1, _NUMBERS_PER_PAGE // numbers))
    return size if query.omit_coordinates else min(size, definition.candidates_per_page(not query.omit_params))


def _by_id(transaction: Transaction, query: HistoryQuery, size: int) -> HistoryPage:
    totals, issued = transaction.progress.totals, transaction.progress.issued
    hidden = 0 if query.imported else totals.imported
    start = max(-totals.from_elsewhere, query.start_id or -limits.BUDGET)
    added = range(start, min(-hidden, start + size))
    own = range(max(1, start), max(1, start) + size - len(added))
    parts = [history.between(transaction, ids, not query.omit_coordinates) for ids in (added, own) if ids]
    following, through = added.stop if added.stop < -hidden else own.stop, min(issued, own.stop - 1)
    pending = history.without_result(transaction)
    cursor = Cursor(through, tuple(pending[pending <= through].tolist()), totals.from_elsewhere, totals.corrections)
    return _page(transaction, Results.joined(parts), cursor, following <= issued, following * (following <= issued))


def _since(transaction: Transaction, query: HistoryQuery, size: int) -> HistoryPage:
    hidden = 0 if query.imported else transaction.progress.totals.imported
    cursor = Cursor.parse(query.since, transaction.definition.setup.uid)
    ids, cursor = history.news(transaction, cursor._replace(from_elsewhere=max(hidden, cursor.from_elsewhere)), size)
    results = history.with_ids(transaction, ids[(ids > 0) | (ids < -hidden)], not query.omit_coordinates)
    return _page(transaction, results, cursor, history.news(transaction, cursor, 1)[1] != cursor, 0)


def _page(transaction: Transaction, results: Results, cursor: Cursor, more: bool, next_start_id: int) -> HistoryPage:
    names = transaction.settings.goal.in_order(transaction.progress.totals.output_names)
    return HistoryPage(results, more, next_start_id, cursor.text(transaction.definition.setup.uid), names)


class FrontQuery(NamedTuple):
    page_token: str = ""
    """For a later page: the last answer's `next_page_token`."""
    omit_params: bool = False
    arrays: bool = False
    """Include the numbers of large arrays."""


class FrontPage(NamedTuple):
    members: Leading
    nearest_misses: Leading
    """While nothing is feasible: the results with the least violation."""
    hypervolume: float = 0.0
    reference: list[float] = []  # noqa: RUF012
    next_page_token: str = ""
    """Empty on the last page."""


def front_page(study: Standings, query: FrontQuery) -> FrontPage:
    """A page begins after the objectives of the last one's last member, which stay in order whatever has changed."""
    try:
        after = [float.fromhex(each) for each in query.page_token.split()]
    except (ValueError, OverflowError):
        raise InvalidArgumentError("page_token is not one that GetFront gave") from None
    members, objectives, misses = study.front()

    def page_of(results: Results, start: int) -> Results:
        most = len(results.ids) if study.definition.page_bytes is None else _LONGEST_PAGE
        results = results.take(np.arange(start, min(len(results.ids), start + most)))
        count = _fitting(study.definition, results, not query.omit_params, query.arrays)
        return _leading(study, results.take(np.arange(count)), query.arrays)

    if not len(objectives):
        return FrontPage(members, page_of(misses, 0))
    start, reference = bisect_right(objectives, after, key=np.ndarray.tolist), pareto.reference_point(objectives)
    shown = page_of(members, start)
    stop = start + len(shown.ids)
    token = " ".join(each.hex() for each in objectives[stop - 1].tolist()) if stop < len(objectives) else ""
    signs = study.definition.settings.goal.signs
    return FrontPage(shown, misses, pareto.hypervolume(objectives, reference), (reference * signs).tolist(), token)


def _leading(study: Standings, results: Results, arrays: bool) -> Results:
    """With their margins. A result of the warm start gets the id 0."""
    ids = np.where((results.ids < 0) & (results.ids >= -study.definition.setup.imported), 0, results.ids)
    goal = study.definition.settings.goal
    results = results._replace(ids=ids, margins=goal.margins(results) if goal.constraints else None, **_HISTORY_ONLY)
    return _with_arrays(study, results) if arrays else results


class ArraysQuery(NamedTuple):
    keys: list[int]


class Arrays(NamedTuple):
    arrays: list[Array]


def arrays_page(study: Standings, query: ArraysQuery) -> Arrays:
    """The arrays of the first keys: as many as fit, and at least one."""
    page_bytes = study.definition.page_bytes

    def read(transaction: Transaction) -> Arrays:
        found, size = list[Array](), 0
        for key in query.keys[:_LONGEST_PAGE]:
            if (numbers := transaction.get(Table.OUTPUTS, Floats, [key]).get(key)) is None:
                raise InvalidArgumentError(f"the study {transaction.settings.name!r} has no array with the key {key}")
            size += numbers.nbytes + _BYTES_PER_NAME
            if found and page_bytes is not None and size > page_bytes:
                break
            found.append(Array(key, len(numbers), numbers))
        return Arrays(found)

    return study.look(read)


def _with_arrays(study: Standings, results: Results) -> Results:
    return with_loaded_arrays(results, lambda arrays: study.look(lambda records: stored_arrays(records, arrays)))


class ReportsQuery(NamedTuple):
    after_generation: int = 0
    """For a later page: the last answer's `next_after_generation`."""


class ReportsPage(NamedTuple):
    reports: list[GenerationReport]
    next_after_generation: int
    """0 on the last page."""


def reports_page(study: Standings, query: ReportsQuery) -> ReportsPage:
    start = min(max(0, query.after_generation), limits.BUDGET) + 1
    reports = list(study.look(lambda records: records.between(Table.REPORTS, GenerationReport, start, 2**62)).values())
    sizes = [
        _BYTES_PER_RESULT + sum(_name_bytes(name) + 8 * np.size(each) for name, each in report.inner.items())
        for report in reports
    ]
    count = _how_many_fit(np.array(sizes, np.int64), study.definition.page_bytes)
    return ReportsPage(reports[:count], reports[count - 1].generation if count < len(reports) else 0)


def _fitting(definition: Definition, results: Results, params: bool, arrays: bool) -> int:
    """How many of the results fit in one answer, by an estimate from above of the bytes that each takes."""
    if definition.page_bytes is None:
        return len(results.ids)
    goal, outputs = definition.settings.goal, results.column("outputs")
    names = sum(map(_name_bytes, (goal.objective, *outputs.names, *(each.text for each in goal.constraints))))
    without_point, point = _BYTES_PER_RESULT + names + 8 * results.constraint_count, definition.candidate_bytes(params)
    sizes = np.full(len(results.ids), without_point)
    sizes[results.rows_with_coordinates()] += point
    for row, earlier in (results.replaced or {}).items():
        sizes[row] += sum(
            without_point + point + _text_bytes(old.reason, *(old.outputs or {}).values()) for old in earlier
        )
    texts = [column.items() for column in results if isinstance(column, dict)]
    for row, cell in (pair for column in texts for pair in column):
        sizes[row] += _text_bytes(cell)
    for row, others in outputs.others.items():
        sizes[row] += _text_bytes(*others.values())
    for row, array in results.arrays():
        sizes[row] += 8 * array.length * (arrays or array.numbers is not None) + _BYTES_PER_NAME
    return _how_many_fit(sizes, definition.page_bytes - names)


def _how_many_fit(sizes: Ints, room: int | None) -> int:
    """At least one, if there is any."""
    return len(sizes) if room is None else min(len(sizes), max(1, int(sizes.cumsum().searchsorted(room, "right"))))


def _name_bytes(name: str) -> int:
    return len(name.encode()) + _BYTES_PER_NAME


def _text_bytes(*cells: object) -> int:
    return sum(len(each.encode()) for each in cells if isinstance(each, str))
