"""Fit one study's results to another study, whose bounds, variables or goal may differ."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.results.goal import Goal
from askt.results.history import History
from askt.results.outputs import Output
from askt.space import Coding, Parameter, Space


@dataclass
class CarriedOver:
    """The results that hold in the new study as they are, and how many do not."""

    x: list[Floats] = field(default_factory=list)
    outputs: list[dict[str, Output]] = field(default_factory=list)
    constraints: list[Floats] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """By cause."""
    inside: list[bool] = field(default_factory=list)
    """For each of the results above. One outside the bounds counts as left out, and only informs the models."""


def carry_over(
    pages: Iterable[History], old: Goal, new: Goal, assumed: Mapping[str, Parameter], *, valueless: bool = False
) -> CarriedOver:
    """Variables and outputs go by name, and a variable that is gone becomes an output.

    `assumed` gives the value that a new variable had so far, and the value that a removed one has from now on.
    `valueless` says that the results are those of a sweep without an objective.
    """
    carried = CarriedOver()
    for page in pages:
        renamed = new.takes_for_objective(old.objective, page.outputs) and not valueless
        for place, params in enumerate(page.params):
            said: dict[str, Any] = page.outputs_at(place)
            if valueless and not new.value_is_optional:
                del said[old.objective]
            if renamed:
                said[new.objective] = said.pop(old.objective)
            said |= params or {}
            point: dict[str, Any] = {name: said.get(name, assumed.get(name)) for name in new.space.variables}
            outputs = {name: each for name, each in said.items() if name not in point and name not in new.derived}
            if page.failed[place]:
                outputs = {name: each for name, each in outputs.items() if name not in new.needed}
            if new.objective in point or page.failed[place]:  # a variable may be named value, like the objective
                outputs[new.objective] = math.nan if page.failed[place] else page.values.item(place)
            x = _coordinates(new.space, point)
            if params is None:
                carried.left_out["whose coordinates were not kept"] += 1
            elif cause := _obstacle(new, point, x, outputs, assumed):
                carried.left_out[cause] += 1
            else:
                outside = np.flatnonzero(new.space.outside(x)).tolist()
                carried.left_out.update(f"outside the bounds of {new.space.name_at(at)}" for at in outside[:1])
                carried.inside.append(not outside)
                carried.x.append(x)
                carried.outputs.append(outputs)
                carried.constraints.append(page.constraints[place])
    return carried


def nearest_candidate(goal: Goal, params: Mapping[str, Parameter]) -> Floats | None:
    """The nearest point of the space, with the middle of any new variable; None if that breaks a known constraint."""
    space, coding = goal.space, Coding(goal.space)
    middle = coding.decode((coding.encode(space.low[None]) + coding.encode(space.high[None])) / 2)[0]
    x = _coordinates(space, params)
    x = np.clip(np.where(np.isnan(x), middle, x), space.low, space.high)
    x = coding.decode(coding.encode(np.where(space.whole, x.round(), x)[None]))
    return x[0] if goal.allows(x[0]) else None


def _coordinates(space: Space, point: Mapping[str, Parameter | None]) -> Floats:
    """NaN for a parameter that is missing, or is not of the variable's kind."""
    x = np.full(space.dimension, np.nan)
    for name, variable, own in space.columns(x[None]):
        with suppress(InvalidArgumentError):
            own[:] = variable.coordinate(point.get(name))
    return x


def _obstacle(
    goal: Goal,
    point: Mapping[str, Parameter | None],
    x: Floats,
    outputs: Mapping[str, Output],
    assumed: Mapping[str, Parameter],
) -> str | None:
    for name in (name for name, value in point.items() if value is None):
        return f"without a value for {name} (--assume {name}=... gives one)"
    for name, value in assumed.items():
        if name not in point and not np.array_equal(outputs.get(name, np.nan), value):
            return f"with another {name}"
    for name in map(goal.space.name_at, np.flatnonzero(np.isnan(x)).tolist()):
        return f"outside the {'values' if goal.space.variables[name].listed else 'bounds'} of {name}"
    objective = outputs.get(goal.objective)
    failed = isinstance(objective, float) and math.isnan(objective)
    lacking = (name for name in goal.needed if not failed and isinstance(outputs.get(name, ""), str))
    return next((f"without the output {name}" for name in lacking), None)
