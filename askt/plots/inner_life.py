"""An algorithm's inner life: a chart for each name in its reports."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from askt.arrays import Floats
from askt.findings.excerpts import ordinary
from askt.plots.chart import Axis, Chart, Mark, Series, on_log_scale, shortened
from askt.rules.step import GenerationReport
from askt.study.study import Study

_MOST_CHARTS = 16
_MOST_REPORTS = 120
_MOST_LINES = 6
_MOST_LAYERS = 10
_SHOWN_ELSEWHERE = ("hypervolume", "reference")
"""A search moves its reference point as it goes. The chart of the hypervolume keeps to one."""


class Reading(NamedTuple):
    """How to show one name. A name that has none, as from another package's algorithm, gets plain lines."""

    title: str
    note: str = ""
    kind: Literal["plain", "count", "log", "parts", "state", "score"] = "plain"
    named_by: str = ""
    """The option that lists what the entries of a list stand for."""
    states: Mapping[float, str] = MappingProxyType({0: "no", 1: "yes"})


_READINGS = {
    "population": Reading("Population size", kind="count"),
    "diversity": Reading("Diversity", "Spread, as a share of the bounds.", "log"),
    "personal_best_diversity": Reading("Diversity of personal bests", "Spread, as a share of the bounds.", "log"),
    "archive": Reading("Archive size", kind="count"),
    "pending": Reading("Trials awaited", kind="count"),
    "proposed": Reading("Points proposed", kind="count"),
    "restarts": Reading("Restarts", kind="count"),
    "scale_memory": Reading("Scale factor memory", "F of the successful trials."),
    "crossover_memory": Reading("Crossover rate memory", "CR of the successful trials."),
    "scale": Reading("Mean scale factor"),
    "plain_mutation_chance": Reading("Chance of the plain mutation"),
    "neighbours": Reading("Neighbours of a particle"),
    "stage": Reading(
        "Stage",
        kind="state",
        states={0: "model", 1: "scout", 2: "evolve", 3: "polish", 4: "hop", 5: "nudge", 6: "descend", 7: "fit"},
    ),
    "radius": Reading("Radius of the local model", "As a share of the bounds.", "log"),
    "front": Reading("Size of the front", "Of the results that the search holds.", "count"),
    "refinements": Reading("Refinements", "Local searches along the constraints so far.", "count"),
    "step_size": Reading("Step size", kind="log"),
    "axis_ratio": Reading("Axis ratio", "Longest axis of the distribution over the shortest.", "log"),
    "junior_share": Reading("Junior share", "Variables that learn from neighbours in rank."),
    "pool_chances": Reading("Chance of each setting", "Knowledge factor, ratio and first weight.", "parts", "pool"),
    "subswarm_sizes": Reading("Subswarm sizes", kind="parts", named_by="subswarms"),
    "penalties": Reading("Subswarm penalties", named_by="subswarms"),
    "inside_share": Reading("Share inside the bounds"),
    "confined": Reading("Confined to the bounds", kind="state"),
    "global_phase": Reading("Global phase", kind="state"),
    "local_leader_scores": Reading("Local leaders", "Values of the feasible leaders.", "score"),
    "global_leader_score": Reading("Global leader", "Its value, while feasible.", "score"),
    "groups": Reading("Groups of variables", kind="count"),
    "group_count_chances": Reading("Chance of each group count", kind="parts", named_by="group_counts"),
    "population_chances": Reading("Chance of each population size", kind="parts", named_by="populations"),
    "searching": Reading("Local search running", kind="state"),
    "search_step": Reading("Local search step", "As a share of the bounds.", "log"),
}


def inner_life(study: Study, reports: Sequence[GenerationReport]) -> list[Chart]:
    """Once the study has finished, a reading that never changed gets no chart."""
    if len(reports) > _MOST_REPORTS:
        reports = [reports[place] for place in np.linspace(0, len(reports) - 1, _MOST_REPORTS, dtype=int)]
    names = list(dict.fromkeys(name for report in reports for name in report.inner if name not in _SHOWN_ELSEWHERE))
    x = np.array([report.evaluations for report in reports], dtype=float)
    charts = [_chart(study, name, x, _table(reports, name)) for name in names[:_MOST_CHARTS]]
    return [each for each in charts if not each.flat] if study.done else charts


def _table(reports: Sequence[GenerationReport], name: str) -> Floats:
    """A row per report, padded with NaN."""
    entries = [report.inner.get(name, []) for report in reports]
    rows = [entry if isinstance(entry, list) else [entry] for entry in entries]
    width = max(map(len, rows))
    return ordinary(np.array([row + [np.nan] * (width - len(row)) for row in rows], dtype=float))


def _chart(study: Study, name: str, x: Floats, table: Floats) -> Chart:
    title, note, kind, named_by, states = _READINGS.get(name) or Reading(name.replace("_", " ").capitalize())
    if kind == "score" and study.direction == "maximize":
        table = -table
    width = table.shape[1]
    mark: Mark = "steps" if kind in ("count", "state") else "stack" if kind == "parts" and width > 1 else "line"
    labels = _labels(study.options.get(named_by), width)
    if width > (_MOST_LAYERS if named_by else _MOST_LINES) or (kind == "score" and width > 1):
        mark, labels, table = "line", ["lowest", "median", "highest"], _spread(table)
    series = [Series(label, mark, x, column) for label, column in zip(labels, table.T, strict=True)]
    axis = Axis(span=(0, 1)) if kind in ("count", "parts") else Axis()
    if kind == "state":
        axis = Axis(ticks=dict(states), span=(min(states) - 0.2, max(states) + 0.2))
    elif kind == "log" or (kind == "score" and study.direction == "minimize"):
        series, axis = on_log_scale(series)
    return Chart(title, series, axis, note=note, legend=len(series) > 1)


def _labels(meanings: Any, count: int) -> list[str]:
    if not isinstance(meanings, list | tuple) or len(meanings) != count:
        return [str(place + 1) if count > 1 else "" for place in range(count)]
    return [
        str(place) if isinstance(each, dict) else shortened(str(each).strip("[]()"), 26)
        for place, each in enumerate(meanings, start=1)
    ]


def _spread(table: Floats) -> Floats:
    """The lowest, median and highest of each row, of the numbers that it has."""
    ordered, last = np.sort(table, axis=1), np.maximum((~np.isnan(table)).sum(axis=1) - 1, 0)
    low, below, above, high = np.take_along_axis(
        ordered, np.column_stack((0 * last, last // 2, (last + 1) // 2, last)), 1
    ).T
    return np.column_stack((low, (below + above) / 2, high))
