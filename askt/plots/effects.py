"""What a model of the results says: which variables matter, and how an output changes along each."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from askt.arrays import Floats
from askt.findings.excerpts import ordinary
from askt.plots.chart import Axis, Chart, Series, rows_named, sentence, shortened
from askt.plots.variables import axis_of, columns_of, star
from askt.space import Coding, Space, Variable
from askt.study.study import Study

if TYPE_CHECKING:
    from askt.findings.model import Model

Fitted: TypeAlias = "Model | str"
"""A model, or a sentence that says why there is none."""

MOST_BARS = 20
_SLICE_POINTS = 60


def fitted(study: Study, output: str) -> Fitted:
    from askt.findings.model import Model, NoModelError  # it loads SciPy

    try:
        return Model.fit(study, output)
    except NoModelError as error:
        return sentence(f"nothing can be told: {error}")


def importance(study: Study, model: Fitted) -> Chart:
    """The bars are pale if the model is not to be believed."""
    if isinstance(model, str):
        return Chart("Importance", [], x=Axis(), note=model)
    order, every = np.argsort(-model.shares, kind="stable"), list(study.space.variables)
    names, shares = [every[place] for place in order], 100 * model.shares[order]
    if len(names) > MOST_BARS:
        names[MOST_BARS - 1 :] = [f"{len(names) - MOST_BARS + 1:,} others"]
        shares = np.append(shares[: MOST_BARS - 1], shares[MOST_BARS - 1 :].sum())
    bars = Series("share", "pale bars" if model.doubt else "bars", shares, -np.arange(len(names), dtype=np.float64))
    across = Axis(f"share in how {shortened(model.output, 30)} varies, %", span=(0, 1))
    return Chart("Importance", [bars], rows_named(names), across, _trust(model))


def slices(study: Study, model: Fitted, names: Sequence[str]) -> tuple[list[Chart], str]:
    """A chart for each name that is not fixed, all on one axis of the output, and a note on them all."""
    columns, best = columns_of(study, names), study.best
    if isinstance(model, str) or best is None:
        return [], model if isinstance(model, str) else "No evaluation has succeeded yet."
    charts = []
    for name, column in zip(names, columns, strict=True):
        variable = study.space.variables[name]
        if variable.low < variable.high:
            x = np.tile(best.x, (len(along := _along(variable, best.x.item(column))), 1))
            x[:, column] = along
            series = _prediction(variable, along, *map(ordinary, model.predict(x)))
            series += [each._replace(x=each.x[:, column]) for each in star(best, model.output)]
            charts.append(Chart(name, series, x=axis_of(variable)))
    heights = np.concatenate([np.empty(0), *(each.values for chart in charts for each in chart.series)])
    span = None if np.isnan(heights).all() else (np.nanmin(heights), np.nanmax(heights))
    note = f"The predicted {shortened(model.output, 30)} as one variable moves, and the others stay as in the best."
    return [each._replace(y=Axis(shortened(model.output, 30), span=span)) for each in charts], f"{note} {_trust(model)}"


def _along(variable: Variable, best: float) -> Floats:
    """Values that the variable can take, from bound to bound."""
    coding = Coding(Space({"it": variable}))
    (least,), (most,) = coding.limits(repair=True)
    return np.union1d(coding.decode(np.linspace(least, most, _SLICE_POINTS)[:, None]), [best])


def _prediction(variable: Variable, x: Floats, means: Floats, low: Floats, high: Floats) -> list[Series]:
    if variable.listed:  # nothing lies between two of its values, so each gets a level of its own
        x = np.column_stack((x - 0.3, x + 0.3, np.full(len(x), np.nan))).ravel()
        means, low, high = (np.where(np.isnan(x), np.nan, each.repeat(3)) for each in (means, low, high))
        corners = np.arange(len(x)).reshape(-1, 3)[:, [0, 1, 1, 0, 2]]
        outline = x[corners].ravel(), np.where([True, True, False, False, True], low[corners], high[corners]).ravel()
    else:
        outline = np.concatenate((x, x[::-1])), np.concatenate((low, high[::-1]))
    return [Series("two standard errors", "band", *outline), Series("predicted", "line", x, means)]


def _trust(model: "Model") -> str:
    if model.doubt:
        return sentence(f"{model.doubt}, so this is only a guess")
    share, output = math.floor(100 * model.explained), shortened(model.output, 30)
    return f"A model of {len(model.values):,} results, which explains {share}% of how {output} varies."
