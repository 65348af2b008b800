"""A calibration's charts: each curve over its data, its residuals, and the parameters with their errors."""

import math
from collections.abc import Sequence

import numpy as np

from askt.arrays import Floats, Ints
from askt.findings.excerpts import ordinary
from askt.findings.fit import FittedCurve, fitted_curves
from askt.findings.limits import within_bounds
from askt.plots.chart import Axis, Chart, Series, log_ticks, sentence, shortened
from askt.rules.fit import Estimate
from askt.space import Space
from askt.study.study import Study

CURVES_SHOWN = 8
PARAMETERS_SHOWN = 30
_MOST_POINTS = 1_500
_LOG_SPAN = 100
"""Places that span this ratio, and are spaced more evenly in their logarithms, go on a log scale."""


def fit_view(study: Study) -> tuple[list[Chart], str]:
    """All the charts, and a note on them."""
    report, curves = study.fit_report(), fitted_curves(study)
    charts = [chart for each in curves[:CURVES_SHOWN] for chart in (over_data(each), residuals(each))]
    notes = list(map(sentence, report.warnings))
    for count, most, what in (
        (len(curves), CURVES_SHOWN, "curves"),
        (len(report.parameters), PARAMETERS_SHOWN, "parameters"),
    ):
        notes += [f"{most} of {count:,} {what}."] if count > most else []
    if report.parameters:
        charts.append(parameters(study.space, report.parameters[:PARAMETERS_SHOWN]))
    return charts, " ".join(notes)


def over_data(curve: FittedCurve) -> Chart:
    rows, steps = _outline(curve.residuals), _outline(curve.whole)
    heights = ordinary(curve.whole[steps])
    series = [
        Series("measured", "measured", curve.places[rows], curve.measured[rows]),
        Series(
            "best fit", "line", curve.steps[steps], np.where(heights > 0, heights, np.nan) if curve.log else heights
        ),
    ]
    ticks = log_ticks(curve.measured.min(), curve.measured.max()) if curve.log else None
    if len(curve.whole) == 1:
        series[1] = series[1]._replace(mark="best")
    return Chart(curve.name, series, Axis("", curve.log, ticks), _across(curve), legend=True)


def residuals(curve: FittedCurve) -> Chart:
    """With a sigma, over a band of two on either side."""
    rows, ends = _outline(curve.residuals), np.array([curve.places.min(), curve.places.max()])
    if ends[0] == ends[1]:  # a single place would leave the band no width
        ends = ends + np.array([-0.5, 0.5])
    series = [Series("residual", "measured", curve.places[rows], ordinary(curve.residuals[rows]))]
    series.insert(0, Series("zero", "line", ends, np.zeros(2)))
    if curve.has_sigma:
        series.insert(0, Series("two sigmas", "band", np.repeat(ends, 2), np.array([-2.0, 2.0, 2.0, -2.0])))
    return Chart(f"Residuals of {curve.name}", series, Axis(curve.unit), _across(curve))


def parameters(space: Space, estimates: Sequence[Estimate]) -> Chart:
    """Each within its bounds, with a bar of two standard errors either way. It is pale where there is no error."""
    places, reaches = np.zeros((2, len(estimates)))
    for row, each in enumerate(estimates):
        variable = space.variables[each.name]
        width = each.value * math.log(variable.high / variable.low) if variable.log else variable.high - variable.low
        places[row], reaches[row] = within_bounds(variable, np.array([each.value])).item(), each.standard_error / width
    heights, known = -np.arange(len(estimates), dtype=np.float64), np.isfinite(reaches)
    starts, ends = (np.clip(places + side * np.where(known, 2 * reaches, np.inf), 0, 1) for side in (-1, 1))
    series = [
        Series("two standard errors", "bars", ends[known], heights[known], starts=starts[known]),
        Series("no error", "pale bars", ends[~known], heights[~known], starts=starts[~known]),
        Series("best fit", "measured", places, heights),
    ]
    ticks = {-float(row): f"{shortened(each.name, 16)} = {with_error(each)}" for row, each in enumerate(estimates)}
    rows = Axis(ticks=ticks, span=(0.4 - len(estimates), 0.6))
    across = Axis("within the bounds, ± two errors", ticks={0: "low", 1: "high"}, span=(0, 1))
    return Chart("Parameters", [each for each in series if len(each.x)], rows, across)


def with_error(estimate: Estimate) -> str:
    """The value to the digits that its error leaves it."""
    value, error = estimate.value, estimate.standard_error
    if not math.isfinite(error):
        return f"{value:.6g} ± {'?' if math.isnan(error) else '∞'}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2 if value and error else 6
    return f"{value:.{min(max(digits, 2), 9)}g} ± {error:.2g}"


def _across(curve: FittedCurve) -> Axis:
    low, middle, high = np.quantile(curve.places, [0, 0.5, 1]).tolist()
    is_log = low > 0 and high > _LOG_SPAN * low and middle < high / 10
    return Axis(curve.axis or "point", is_log, log_ticks(low, high) if is_log else None)


def _outline(values: Floats) -> Ints:
    """The places of all the values; or of very many, those of the least and the greatest in each stretch."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([rows[[values[rows].argmin(), values[rows].argmax()]] for rows in stretches])
