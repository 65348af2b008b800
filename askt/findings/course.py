"""The best value over a run, as the results stand now."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from askt.arrays import Floats
from askt.findings import excerpts
from askt.results.history import History
from askt.rules.step import GenerationReport
from askt.storage.contract import Summary
from askt.study.study import Study

EXACT_EVALUATIONS = 1_000
"""So many are read from the history. The rest of a curve comes from the thinned reports."""
_CORRECTIONS_READ = 200


class Course(NamedTuple):
    """A study's best value at each improvement, and now."""

    summary: Summary
    evaluations: Floats
    values: Floats
    """Feasible values, as told. Until there is one, those of the candidates with the least violation."""
    began_infeasible: bool
    objective: str
    objectives: int
    estimate: tuple[float, float] | None
    """With noise: the best's estimated mean, and its standard error."""


def read_course(study: Study, reports: Sequence[GenerationReport]) -> Course:
    """A correction does not rewrite the reports, so those that name a replaced value are left out."""
    reach = excerpts.extent(study)
    count = EXACT_EVALUATIONS if study.keep == "improvements" else excerpts.affordable(study, EXACT_EVALUATIONS)
    page = study.history(1, count, coordinates=False)
    told, replaced = [np.column_stack((np.arange(1, len(page) + 1), page.values))[page.feasible]], set[float | None]()
    if reach.from_elsewhere:
        elsewhere = study.history(limit=min(count, reach.from_elsewhere), coordinates=False, imported=True)
        told.append(_placed(study, elsewhere, page, reports))
    if reach.corrections:
        corrected = excerpts.corrected(study, reach, _CORRECTIONS_READ)
        replaced = {one.value for part in (page, corrected) for each in part.replaced.values() for one in each}
        stand_ins = excerpts.across_the_run(study, count)
        told += [_placed(study, part, page, reports) for part in (corrected, stand_ins)]
    summary = study.summary()  # read last, so that nothing else is ahead of it
    reported = [
        (each.evaluations, each.best_value)
        for each in reports
        if each.best_value is not None and each.best_value not in replaced and each.feasible == summary.feasible
    ]
    marks = np.array(reported, dtype=np.float64).reshape(-1, 2)
    course = Course(summary, marks[:, 0], marks[:, 1], False, study.goal.objective, len(study.objectives), None)
    if summary.best_value is None:
        return course._replace(evaluations=np.empty(0), values=np.empty(0))
    if not summary.feasible:
        evaluations, values = np.vstack((marks, [summary.evaluations, summary.best_value])).T
        return course._replace(evaluations=evaluations, values=values, began_infeasible=True)

    evaluations, values = _improvements(study, np.concatenate((*told, marks)), summary)
    began_infeasible = bool((~page.feasible & ~page.failed)[: int(evaluations[0])].any())
    best = study.best if study.noisy else None
    estimate = None if best is None or best.uncertainty is None else (best.value, best.uncertainty)
    return course._replace(evaluations=evaluations, values=values, began_infeasible=began_infeasible, estimate=estimate)


def _improvements(study: Study, marks: Floats, summary: Summary) -> tuple[Floats, Floats]:
    """Of rows of a count of evaluations and a feasible value: those that beat all before them, and the present."""
    assert summary.best_value is not None
    sign = study.goal.signs.item(0)
    counts, scores, best = np.minimum(marks[:, 0], summary.evaluations), sign * marks[:, 1], sign * summary.best_value
    if (study.noisy or len(study.objectives) > 1) and len(scores):
        best = scores.min()  # `best` is then an estimate or a compromise, which some results beat
    standing = scores >= best
    counts, scores = np.append(counts[standing], summary.evaluations), np.append(scores[standing], best)
    order = np.lexsort((scores, counts))
    counts, scores = counts[order], np.minimum.accumulate(scores[order])
    shown = np.concatenate(([True], scores[1:] != scores[:-1]))
    shown[-1] |= counts[-1] > counts[shown][-1]
    return counts[shown], sign * scores[shown]


def _placed(study: Study, results: History, page: History, reports: Sequence[GenerationReport]) -> Floats:
    return np.column_stack((places_in_run(study, results, page, reports), results.values))[results.feasible]


def places_in_run(study: Study, results: History, first: History, reports: Sequence[GenerationReport]) -> Floats:
    """Where results go on an axis of evaluations: an imported one at 0, and an added one at the count of its time.

    That count comes from the times of the `first` results, and beyond those from the reports.
    """
    by_results = np.sort(first.arrived[first.ids > 0]).searchsorted(results.arrived, "right")
    times = np.maximum.accumulate([-np.inf, *(each.time for each in reports)])
    by_reports = np.array([0, *(each.evaluations for each in reports)])[times.searchsorted(results.arrived) - 1]
    added = np.where(results.ids < -study.imported, np.maximum(by_results, by_reports), 0)
    return np.where(results.ids > 0, results.ids, added).astype(np.float64)
