"""The best value, and the pace, over a run."""

from collections.abc import Sequence

import numpy as np

from askt.errors import InvalidArgumentError
from askt.findings.course import Course, read_course
from askt.findings.excerpts import ordinary
from askt.plots.chart import Axis, Chart, Scale, Series, all_heights, as_gap, on_log_scale, sentence, shortened
from askt.rules.step import GenerationReport
from askt.study.study import Study

MOST_STUDIES = 10
"""On one chart: there are no more colours that can be told apart."""
_PACE_INTERVALS = 40


def compare(studies: Sequence[Study], scale: Scale) -> Chart:
    check_count(len(studies))
    return convergence([read_course(study, study.reports()) for study in studies], scale)


def check_count(studies: int) -> None:
    if not 1 <= studies <= MOST_STUDIES:
        raise InvalidArgumentError(f"one chart takes from 1 to {MOST_STUDIES} studies, not {studies:,}")


def convergence(courses: Sequence[Course], scale: Scale) -> Chart:
    """Values that fall towards 0 suit a log scale. Of any others, `log` shows the gap to the best, as `gap` does."""
    series, names = [_curve(course) for course in courses], {course.objective for course in courses}
    name = shortened(names.pop(), 30) if len(names) == 1 else "value"
    notes = " ".join(dict.fromkeys(filter(None, (_note(course, len(courses) > 1) for course in courses))))
    chart = Chart("Convergence", series, Axis(f"best {name}"), note=notes, legend=len(courses) > 1)
    if not any(course.summary.feasible for course in courses):
        return chart._replace(y=Axis(f"{name} at the least violation")) if len(all_heights(series)) else chart
    series = [
        each if course.summary.feasible else each._replace(x=each.x[:0], values=each.values[:0])
        for course, each in zip(courses, series, strict=True)
    ]
    directions = [course.summary.direction for course in courses]
    if len(courses) == 1 and courses[0].estimate is not None and len(series[0].x):
        level = Series(
            "estimated mean of the best", "steps", series[0].x[[0, -1]], ordinary(np.full(2, courses[0].estimate[0]))
        )
        series, directions = [series[0]._replace(label="best single result"), level], directions * 2
        chart = chart._replace(legend=True)
    drawn = [(direction, each) for direction, each in zip(directions, series, strict=True) if len(all_heights([each]))]
    if scale == "linear" or not drawn:
        return chart._replace(series=series)
    if scale == "log" and all(direction == "minimize" and each.values[-1] >= 0 for direction, each in drawn):
        series, axis = on_log_scale(series, chart.y.label)
        return chart._replace(series=series, y=axis)

    bests = {
        direction: (min if direction == "minimize" else max)(each.values[-1] for way, each in drawn if way == direction)
        for direction, _ in drawn
    }
    gaps = [as_gap(each, bests.get(direction, 0)) for direction, each in zip(directions, series, strict=True)]
    gaps, axis = on_log_scale(gaps, f"gap to the best ({' or '.join(f'{best:.6g}' for best in bests.values())})")
    return chart._replace(series=gaps, y=axis) if axis.log else chart._replace(series=series)


def _curve(course: Course) -> Series:
    shown = ~np.isnan(ordinary(course.values))
    return Series(shortened(course.summary.name, 40), "steps", course.evaluations[shown], course.values[shown])


def _note(course: Course, named: bool) -> str:
    summary = course.summary
    if summary.best_value is None and summary.evaluations > summary.failures:
        note = "the sweep has no objective"
    elif summary.best_value is None:
        note = "every evaluation has failed" if summary.evaluations else "no results yet"
    elif not summary.feasible:
        note = "no feasible result yet"
    elif np.isnan(ordinary(course.values[-1:])).all():
        note = f"the best value, {summary.best_value:.6g}, is off the chart"
    elif course.estimate is not None:
        note = "single results are partly luck; the best has an estimated mean of {:.6g} ± {:.2g}".format(
            *course.estimate
        )
    elif course.objectives > 1:
        note = f"this is the first of {course.objectives} objectives; the hypervolume measures them all"
    elif course.began_infeasible and not named:
        note = "the curve starts once there is a feasible result"
    else:
        return ""
    return f"{shortened(summary.name, 40)}: {note}." if named else sentence(note)


def rate_unit(per_second: float) -> tuple[str, int]:
    """The shortest unit of time that has one evaluation or more, and its seconds."""
    units = (("second", 1), ("minute", 60), ("hour", 3_600), ("day", 86_400))
    return next((each for each in units if per_second * each[1] >= 1), units[-1])


def throughput(reports: Sequence[GenerationReport]) -> Chart:
    """The rate between reports that are spread evenly over the evaluations."""
    counts, times = np.array([(each.evaluations, each.time) for each in reports], dtype=float).reshape(-1, 2).T
    if len(reports) > _PACE_INTERVALS:
        picked = np.unique(counts.searchsorted(np.linspace(counts[0], counts[-1], _PACE_INTERVALS + 1)))
        counts, times = counts[picked], times[picked]
    times, first = np.unique(times, return_index=True)  # the clock may not have moved between two reports
    counts = np.sort(counts[first])
    if len(counts) < 2:
        return Chart("Throughput", [], note="It is measured once two generations are complete.")
    rates = np.diff(counts) / np.diff(times)
    unit, seconds = rate_unit(float(np.median(rates)))
    rates *= seconds
    series = Series("evaluations", "steps", counts, np.append(rates, rates[-1]))
    return Chart("Throughput", [series], Axis(span=(0, 0)), note=f"Evaluations per {unit}.")
