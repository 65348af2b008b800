"""What holds a result back: the constraints that bind, and the bounds that it lies on."""

import math
from typing import Literal, NamedTuple

import numpy as np

from askt.arrays import Floats
from askt.findings.excerpts import affordable
from askt.results.best import Best
from askt.results.outputs import Outputs
from askt.results.table import Results, constraint_headings
from askt.space import Variable
from askt.space.constraints import Comparison
from askt.space.expressions import Columns
from askt.study.study import Study

BINDING = 0.01
"""A constraint binds if less than this share of its scale is left."""
ON_BOUND = 0.001
"""As a share of a continuous variable's range."""
_FIRST_RESULTS = 200
"""They show how widely a margin varies, since a search has not closed in yet."""


class Margin(NamedTuple):
    constraint: str
    room: float
    """In the constraint's own units. Below 0 it is broken."""
    binds: bool
    uncertainty: float | None = None


@np.errstate(all="ignore")
def margins(study: Study, best: Best) -> list[Margin]:
    """Of the written constraints, and then of the unnamed ones.

    A constraint's scale is the smaller of its limit and the range of its margins over the first results. So
    `kelvin <= 300` does not bind at 298 if all results lie within 5 degrees.
    """
    goal = study.goal
    if not goal.constraints and not best.constraints.size:
        return []
    first = study.history(limit=affordable(study, _FIRST_RESULTS), imported=True)
    first = first.take(np.flatnonzero(~first.failed))
    told = best.brief_outputs
    row = Results.of(np.zeros(1, np.int64), np.array([told[goal.objective]]))
    usual, here = (
        goal.columns(first.results()),
        goal.columns(row._replace(x=best.x[None], outputs=Outputs.of_rows([told]))),
    )
    found = []
    for each in goal.constraints:
        room = best.margins[each.text]
        if any(isinstance(told[name], str) for name in each.outputs):  # on arrays, whose margins alone are at hand
            scales = [_range(first.margins[each.text]), *(part.limit for part in each.comparisons)]
            binds = room <= BINDING * min(filter(None, scales), default=1.0)
        else:
            binds = any(_binds(part, here, usual) for part in each.comparisons)
        found.append(Margin(each.text, room, binds, best.margin_uncertainty.get(each.text)))
    names = constraint_headings(len(best.constraints))
    for place, value in enumerate(best.constraints.tolist()):
        scale = _range(first.constraints[:, place : place + 1]) or 1.0
        error = best.margin_uncertainty.get(names[place])
        found.append(Margin(f"constraint {place + 1}", 0.0 - value, -value <= BINDING * scale, error))
    return [each._replace(binds=each.binds and each.room >= 0) for each in found]


def _binds(comparison: Comparison, here: Columns, usual: Columns) -> bool:
    spread, size = _range(comparison.difference(usual)), np.asarray(comparison.size(here)).item()
    is_sized = comparison.limit or size != 1  # `excess <= 0` has no size of its own
    scale = min(spread, size) if spread and is_sized else spread or size
    return comparison.equality or bool(comparison.margin(here).item() <= BINDING * scale)


def _range(numbers: Floats) -> float:
    """Without the outermost tenths, which may be wild."""
    finite = numbers[np.isfinite(numbers)]
    return float(np.ptp(np.quantile(finite, [0.1, 0.9]))) if len(finite) else 0.0


def within_bounds(variable: Variable, coordinates: Floats) -> Floats:
    """From 0 at the lower bound to 1 at the upper, on the variable's own scale. A fixed variable is in the middle."""
    low, high = float(variable.low), float(variable.high)
    if variable.log:
        low, high, coordinates = math.log(low), math.log(high), np.log(coordinates)
    return (coordinates - low) / (high - low) if high > low else np.full(len(coordinates), 0.5)


def bound_reached(variable: Variable, coordinate: float) -> Literal["lower", "upper"] | None:
    """A choice has no bounds to widen, and a variable with one or two values is always on one."""
    if variable.listed or variable.high - variable.low < 1.5 * (variable.step or math.ulp(0)):
        return None
    if variable.step:
        is_last = coordinate + variable.step * (1 - 1e-6) > variable.high
        return "lower" if coordinate == variable.low else "upper" if is_last else None
    place = within_bounds(variable, np.array([coordinate])).item()
    return "lower" if abs(place) <= ON_BOUND else "upper" if abs(1 - place) <= ON_BOUND else None
