"""Whole answers from their pages. In this process one page holds everything, and a server sends what fits."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from askt import checks, labels
from askt.algorithms import pareto
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.results.best import Front, best_of
from askt.results.goal import Goal
from askt.results.history import Details, History
from askt.results.outputs import Array
from askt.results.table import Results
from askt.rules.cursor import Cursor
from askt.rules.operations import GET_ARRAYS, GET_FRONT, LIST_HISTORY, LIST_REPORTS, Run
from askt.rules.queries import ArraysQuery, FrontPage, FrontQuery, HistoryPage, HistoryQuery, ReportsQuery
from askt.rules.step import GenerationReport

_LARGEST_PAGE = 2**31 - 1


def history(run: Run, query: HistoryQuery) -> History:
    """The query's `page_size` is the limit for all pages together."""
    pages, left = list[HistoryPage](), query.page_size
    while left > 0 and (not pages or pages[-1].more or pages[-1].next_start_id):
        pages.append(page := run.call(LIST_HISTORY, query._replace(page_size=min(left, _LARGEST_PAGE))))
        if query.since is None:
            own = page.next_start_id - max(1, query.start_id)
            left -= max(0, own) + int(np.count_nonzero(page.evaluations.ids < 0))
            query = query._replace(start_id=page.next_start_id)
        else:
            left, query = left - len(page.evaluations.ids), query._replace(since=page.cursor)
    results, cursor, uid = Results.joined([page.evaluations for page in pages]), pages[-1].cursor, run.setup.uid
    if len(pages) > 1 and cursor and query.since is None:
        cursor = reduce(Cursor.continued, (Cursor.parse(page.cursor, uid) for page in pages)).text(uid)
    elif len(pages) > 1:  # a result that was corrected between two pages is in both
        results = results.take(len(results.ids) - 1 - np.unique(results.ids[::-1], return_index=True)[1])
    return History.of(results, Details(run.setup.settings.goal, pages[-1].output_names, cursor, partial(arrays, run)))


def whole_front(run: Run, arrays: bool = False) -> FrontPage:
    pages = list[FrontPage]()
    while not pages or pages[-1].next_page_token:
        pages.append(run.call(GET_FRONT, FrontQuery(pages[-1].next_page_token if pages else "", arrays=arrays)))
    members = Results.joined([page.members for page in pages])
    if len(pages) > 1:  # a later page may have a newer result, which beats one of an earlier page
        members = members.take(np.flatnonzero(pareto.non_dominated(run.setup.settings.goal.minimized(members))))
    return pages[-1]._replace(members=members)


def front(run: Run, whole: FrontPage, reference: object = None) -> Front:
    goal = run.setup.settings.goal
    if reference is not None:
        point = _reference_point(goal, reference)
        volume = pareto.hypervolume(goal.minimized(whole.members), point * goal.signs)
        whole = whole._replace(hypervolume=volume, reference=point.tolist())
    members, misses = (best_of(goal, each, partial(arrays, run)) for each in (whole.members, whole.nearest_misses))
    return Front(members, whole.hypervolume, dict(zip(goal.objectives, whole.reference, strict=False)), misses)


def _reference_point(goal: Goal, given: object) -> Floats:
    names = list(goal.objectives)
    if (by_name := labels.fields_of(given)) is not None:
        for name in (name for name in by_name if name not in names):
            raise InvalidArgumentError(f"in the reference point: {unknown_name('objective', name, names)}")
        given = [by_name[name] for name in names if name in by_name]
    point = np.atleast_1d(checks.numbers("the reference point", given))
    if point.shape != (len(names),) or not np.isfinite(point).all():
        raise InvalidArgumentError(f"the reference point needs one finite value for each of {', '.join(names)}")
    return point


def reports(run: Run) -> list[GenerationReport]:
    found, after = list[GenerationReport](), 0
    while True:
        page = run.call(LIST_REPORTS, ReportsQuery(after))
        found += page.reports
        if not (after := page.next_after_generation):
            return found


def arrays(run: Run, wanted: Sequence[Array]) -> dict[int, Floats]:
    keys, found = list({each.key for each in wanted}), dict[int, Floats]()
    while keys:
        page = run.call(GET_ARRAYS, ArraysQuery(keys)).arrays
        found |= {key: each.numbers for key, each in zip(keys, page, strict=False) if each.numbers is not None}
        keys = keys[len(page) :]
    return found
