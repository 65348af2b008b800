"""The figures and tables of a study's page, each of a bounded size."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from askt.arrays import Floats
from askt.findings.excerpts import corrected, extent
from askt.findings.fit import closest_partner, error_in_words
from askt.findings.limits import bound_reached, within_bounds
from askt.results.best import Best
from askt.rules.fit import FitReport
from askt.rules.leases import Lease
from askt.space import Parameter, Space, Variable
from askt.storage.contract import Status, Summary
from askt.study.study import Study

PARAMETERS_SHOWN = 100
LEASES_SHOWN = 50
CORRECTIONS_SHOWN = 10
_QUIET_SECONDS, _QUIET_RESULTS = 60, 20


class Pace(NamedTuple):
    rate: float | None
    seconds_left: float | None
    why_not: str = ""
    """Why there is no time left to give."""


def pace(summary: Summary, now: float) -> Pace:
    """A rate says nothing of the time left once many results are overdue."""
    rate = summary.rate or None
    if summary.status is not Status.RUNNING:
        return Pace(rate, None, summary.status)
    if rate is None:
        return Pace(None, None, "waiting for results")
    if now - summary.updated > max(_QUIET_SECONDS, _QUIET_RESULTS / rate):
        return Pace(rate, None, "no recent results")
    return Pace(rate, (summary.budget - summary.evaluations) / rate)


class Setting(NamedTuple):
    """One of a result's parameters."""

    number: int
    name: str
    value: Parameter
    variable: Variable
    place: float | None
    """Where it lies between its bounds, from 0 to 1. None for a choice or a fixed variable."""
    bound: str | None
    """The bound that it lies on."""


def parameters(space: Space, x: Floats, first: int) -> list[Setting]:
    """All of them, or in a large space those from the `first` on."""
    skipped, settings = first - 1 if space.dimension > PARAMETERS_SHOWN else 0, []
    for column, (name, variable) in islice(enumerate(space.variables.items()), skipped, skipped + PARAMETERS_SHOWN):
        has_range, at = not variable.listed and variable.low < variable.high, x.item(column)
        place = within_bounds(variable, x[column, None]).clip(0, 1).item() if has_range else None
        settings.append(Setting(column + 1, name, variable.parameter(at), variable, place, bound_reached(variable, at)))
    return settings


class Fitted(NamedTuple):
    """A parameter of a calibration's best result."""

    name: str
    value: Parameter
    error: str
    partner: str = ""
    """The parameter that it is most correlated with."""
    correlation: float = 0.0


def estimates(best: Best | None, report: FitReport) -> list[Fitted]:
    by_name, rows = {each.name: each for each in report.parameters}, []
    for name, value in islice(best.params.items() if best else (), PARAMETERS_SHOWN):
        if (estimate := by_name.get(name)) is None:
            rows.append(Fitted(name, value, "held"))
        else:
            partner = closest_partner(estimate, report.parameters) or ("", 0.0)
            rows.append(Fitted(name, estimate.value, error_in_words(estimate), *partner))
    return rows


def on_bounds(space: Space, x: Floats) -> list[tuple[str, str]]:
    """The variables that lie on a bound, each with which."""
    pairs = zip(space.variables.items(), x.tolist(), strict=True)
    return [(name, bound) for (name, variable), at in pairs if (bound := bound_reached(variable, at))]


def moves(space: Space, earlier: Floats | None, x: Floats) -> dict[str, Parameter]:
    """The earlier parameters that differ from the present ones."""
    if earlier is None:
        return {}
    changed = [name for name, differs in zip(space.variables, earlier != x, strict=True) if differs]
    params = space.params(earlier)
    return {name: params[name] for name in changed[:PARAMETERS_SHOWN]}


class Correction(NamedTuple):
    id: int
    time: float
    was: float
    now: float
    """NaN for a failure, like `was`."""


def corrections(study: Study) -> list[Correction]:
    """The latest of each result that was lately corrected, newest first."""
    if not (reach := extent(study)).corrections:
        return []
    history, found = corrected(study, reach, CORRECTIONS_SHOWN), []
    for result, now in zip(history.ids.tolist(), history.values.tolist(), strict=True):
        last = history.replaced[result][-1]
        found.append(Correction(result, last.time, math.nan if last.value is None else last.value, now))
    return sorted(found, key=lambda each: -each.time)


class Held(NamedTuple):
    """The candidates that are out."""

    candidates: int
    workers: int
    oldest: Sequence[Lease]
    more: int
    """Leases beyond the oldest."""


def held(leases: Sequence[Lease]) -> Held:
    candidates, workers = sum(len(lease.ids) for lease in leases), len({lease.worker for lease in leases})
    return Held(candidates, workers, leases[:LEASES_SHOWN], max(0, len(leases) - LEASES_SHOWN))
