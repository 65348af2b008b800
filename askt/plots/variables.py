"""An output against each variable, for a sample of the results."""

import math
from collections.abc import Sequence

import numpy as np

from askt.arrays import Bools
from askt.errors import InvalidArgumentError, unknown_name
from askt.findings.excerpts import across_the_run, chosen_output, numbers_of, ordinary, ranked_best
from askt.plots.chart import (
    Axis,
    Chart,
    Mark,
    Scale,
    Series,
    all_heights,
    as_gap,
    log_ticks,
    on_log_scale,
    shortened,
    spans_decades,
)
from askt.results.best import Best
from askt.results.history import History
from askt.space import Variable
from askt.study.study import Study

VARIABLES_SHOWN = 12
MOST_VARIABLES = 48
SAMPLE = 600
"""The most results on a chart."""
_MOST_TICKS = 12


def against_variables(
    study: Study, names: Sequence[str], scale: Scale, output: str | None = None
) -> tuple[list[Chart], str]:
    """A chart for each name, all on one axis of the output, and a line that says which results they show."""
    columns, output, shown = columns_of(study, names), output or chosen_output(study, None), sample(study, SAMPLE)
    failed, feasible, values = shown.failed, shown.feasible, ordinary(numbers_of(shown, output))
    kinds: list[tuple[str, Mark, Bools]] = [
        ("infeasible", "infeasible", ~failed & ~feasible & ~np.isnan(values)),
        ("candidate", "dots", feasible & ~np.isnan(values)),
        ("failed", "failed", failed),
    ]
    values[failed] = np.nan
    series = [  # x holds all the coordinates until a chart picks its column
        Series(label, mark, shown.x[which], values[which], ids=shown.ids[which].tolist())
        for label, mark, which in kinds
        if which.any()
    ]
    series, axis = _scaled(series + star(ranked_best(study), output), scale, shortened(output, 30))
    charts = [
        Chart(name, [each._replace(x=each.x[:, column]) for each in series], axis, axis_of(study.space.variables[name]))
        for name, column in zip(names, columns, strict=True)
    ]
    return charts, coverage(study, shown)


def columns_of(study: Study, names: Sequence[str]) -> list[int]:
    if not 1 <= len(names) <= MOST_VARIABLES:
        raise InvalidArgumentError(f"a plot takes from 1 to {MOST_VARIABLES} variables, not {len(names):,}")
    known = list(study.space.variables)
    for name in names:
        if name not in known:
            raise InvalidArgumentError(unknown_name("variable", name, known[:MOST_VARIABLES]))
    return list(map(known.index, names))


def sample(study: Study, most: int) -> History:
    """Results that have coordinates."""
    kept = across_the_run(study, most).with_coordinates()
    return kept.take(np.arange(0, len(kept), max(1, math.ceil(len(kept) / most))))


def star(best: Best | None, output: str) -> list[Series]:
    """The best as it was told, with all its coordinates; or nothing, if it has no such number."""
    told = None if best is None else best.brief_outputs.get(output)
    if best is None or told is None or isinstance(told, str) or np.isnan(value := ordinary(np.array([told], float))):
        return []
    return [Series("best", "best", best.x[None], value, ids=None if best.id is None else [best.id])]


def _scaled(series: list[Series], scale: Scale, label: str) -> tuple[list[Series], Axis]:
    if scale == "gap" and series and series[-1].mark == "best":
        return on_log_scale([as_gap(each, series[-1].values.item()) for each in series], "gap to the best")
    if scale == "log" and spans_decades(all_heights(series)):
        return on_log_scale(series, label)
    return series, Axis(label)


def axis_of(variable: Variable) -> Axis:
    low, high = float(variable.low), float(variable.high)
    if not variable.whole or variable.log:
        return Axis(log=variable.log, ticks=log_ticks(low, high) if variable.log else None, span=(low, high))
    step = int(variable.step or 1)
    if not variable.listed and high - low >= _MOST_TICKS * step:
        return Axis(span=(low, high))
    places = range(int(low), int(high) + 1, step * (1 + int(high - low) // step // _MOST_TICKS))
    labels = {float(place): str(variable.parameter(place)) for place in places}
    if variable.listed:
        labels = {place: shortened(" ".join(label.split()), 14) for place, label in labels.items()}
    return Axis(ticks=labels, span=(low - 0.4 * step, high + 0.4 * step))


def coverage(study: Study, shown: History) -> str:
    evaluations, own = study.evaluations, int(np.count_nonzero(shown.ids > 0))
    others = f", and {len(shown) - own:,} from elsewhere" if own < len(shown) else ""
    if not evaluations:
        return f"No evaluations yet{others}." if others else "No results yet."
    if study.keep == "improvements":
        return f"The study keeps the coordinates of improvements only; here are {own:,}{others}."
    if own >= evaluations:
        return f"All {own:,} candidates{others}." if own > 1 else f"One candidate{others}."
    return f"{own:,} of {evaluations:,} candidates, from across the run{others}."
