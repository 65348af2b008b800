"""Parallel coordinates: an upright axis for each variable and output, and a thread across them for each result."""

from collections.abc import Sequence

import numpy as np

from askt.arrays import Floats, Ints
from askt.findings.excerpts import numbers_of, ordinary, ranked_best
from askt.findings.limits import within_bounds
from askt.plots.chart import Axis, Chart, Series, Shade, shortened, spans_decades
from askt.plots.variables import axis_of, columns_of, coverage, sample, star
from askt.space import Variable
from askt.study.study import Study

MOST_THREADS = 300
MOST_OUTPUTS = 6
_SHADES = 4
_BELOW, _ABOVE = -0.05, 1.05


def parallel(study: Study, names: Sequence[str], output: str) -> Chart:
    """The axes end with the outputs that the study needs, and last the chosen one, which also shades the threads."""
    columns, shown, best = columns_of(study, names), sample(study, MOST_THREADS), ranked_best(study)
    rows = np.flatnonzero(~shown.failed & ~np.isnan(ordinary(numbers_of(shown, output))))
    if best is None or not len(rows):
        return Chart("Parallel coordinates", [], x=Axis(), note=f"No successful result has a number for {output} yet.")
    arrays = {name for _, name, _ in shown.results().column("outputs").arrays()}
    outputs = [
        *[name for name in study.goal.named_outputs if name != output and name not in arrays][: MOST_OUTPUTS - 1],
        output,
    ]
    x, axes = np.vstack((shown.x[rows], best.x)), []  # the best is the last row
    for name, column in zip(names, columns, strict=True):
        axes.append(_of_variable(study.space.variables[name], x[:, column]))
    for name in outputs:
        at_best = next((each.values for each in star(best, name)), [np.nan])
        axes.append(_of_output(np.append(ordinary(numbers_of(shown, name)[rows]), at_best)))
    heights, ids = np.column_stack([each for each, _ in axes]), np.append(shown.ids[rows], best.id or 0)

    values, feasible = numbers_of(shown, output)[rows], shown.feasible[rows]
    series = [] if feasible.all() else [_threads("infeasible", heights, ids, np.flatnonzero(~feasible), "infeasible")]
    groups = _palest_first(values, np.flatnonzero(feasible), study.objectives.get(output) == "maximize")
    for place, group in enumerate(groups, start=1):
        label = " to ".join(dict.fromkeys(f"{each:.4g}" for each in (values[group].min(), values[group].max())))
        series.append(_threads(label, heights, ids, group, place / len(groups)))
    series.append(_threads("best", heights, ids, np.array([-1]), "best"))
    ticks = {float(place): shortened(name, 16) for place, name in enumerate([*names, *outputs])}
    failures = " Failures are left out." if shown.failed.any() else ""
    return Chart(
        "Parallel coordinates",
        series,
        Axis(ticks={}, span=(-0.1, 1.1)),
        Axis(ticks=ticks, span=(-0.4, len(ticks) - 0.6)),
        f"Shaded by {shortened(output, 30)}. {coverage(study, shown)}{failures}",
        legend=True,
        labels=[(place, height, text) for place, (_, marks) in enumerate(axes) for height, text in marks.items()],
    )


def _of_variable(variable: Variable, coordinates: Floats) -> tuple[Floats, dict[float, str]]:
    """Heights from 0 to 1, and the labels of the axis by height."""
    marks = {_BELOW: f"{variable.low:.4g}", _ABOVE: f"{variable.high:.4g}"}
    if variable.listed:
        ticks = axis_of(variable).ticks or {}
        marks = dict(zip(within_bounds(variable, np.array(list(ticks))).tolist(), ticks.values(), strict=True))
    return np.clip(within_bounds(variable, coordinates), 0, 1), marks


def _of_output(values: Floats) -> tuple[Floats, dict[float, str]]:
    if np.isnan(values).all():
        return values, {}
    is_log = np.nanmin(values) > 0 and spans_decades(values)
    scaled = np.log(values) if is_log else values
    low, high = np.nanmin(scaled), np.nanmax(scaled)
    marks = {_BELOW: f"{np.nanmin(values):.4g}", _ABOVE: f"{np.nanmax(values):.4g}{' (log)' if is_log else ''}"}
    return (scaled - low) / (high - low) if high > low else 0.5 + 0 * scaled, marks


def _palest_first(values: Floats, rows: Ints, maximized: bool) -> list[Ints]:
    """Groups of about equal size, in which equal values stay together."""
    if not len(rows):
        return []
    bins = np.quantile(values[rows], np.arange(1, _SHADES) / _SHADES).searchsorted(values[rows])
    groups = [rows[bins == each] for each in np.unique(bins)]
    return groups if maximized else groups[::-1]


def _threads(label: str, heights: Floats, ids: Ints, rows: Ints, shade: Shade) -> Series:
    """One line, with a gap after each result."""
    x = np.tile(np.append(np.arange(heights.shape[1]), np.nan), len(rows))
    y = np.column_stack((heights[rows], np.full(len(rows), np.nan))).ravel()
    return Series(label, "threads", x, y.round(4), ids=ids[rows].repeat(heights.shape[1] + 1).tolist(), shade=shade)
