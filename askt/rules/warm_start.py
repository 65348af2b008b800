"""Guesses to begin from, and points that were evaluated before."""

from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from askt import limits
from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError, warn
from askt.results.given import results_from_elsewhere
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.history import History
from askt.results.table import NO_RESULTS, Results
from askt.space import Coding, Space

MOST_NEARBY, FARTHEST_NEARBY = 100, 3.0
"""Of the results outside the bounds, models get so many, up to this many widths of the box away."""


class WarmStart(NamedTuple):
    """Coordinates to evaluate first, and coordinates with their results."""

    guesses: Floats
    evaluated: Results
    left_out: int = 0
    """How many evaluated points lay outside the bounds."""
    nearby: Results = NO_RESULTS
    """Those of them that a model can still learn from. They are not stored."""

    @classmethod
    def checked(
        cls, goal: Goal, guess: object = None, evaluated: object = None, skip_outside: bool = False
    ) -> "WarmStart":
        guesses = goal.space.coordinates("guess", [] if guess is None else guess)
        evaluated = _from_history(goal, evaluated) if isinstance(evaluated, History) else evaluated
        evaluated = ([], []) if evaluated is None else evaluated
        if not isinstance(evaluated, tuple) or len(evaluated) not in (2, 3):
            raise InvalidArgumentError("evaluated must be (points, values), (points, values, constraints) or a history")
        x = goal.space.coordinates("evaluated", evaluated[0], strict=not skip_outside)
        return cls.of(goal.space, guesses, results_from_elsewhere(goal, x, *evaluated), skip_outside)

    @classmethod
    def of(cls, space: Space, guesses: Floats, evaluated: Results, skip_outside: bool) -> "WarmStart":
        x = evaluated.x
        assert x is not None
        limits.check("the size of the warm start", guesses.size + x.size, limits.STATE_NUMBERS)
        space.check_inside("guess", guesses)
        inside = np.flatnonzero(~(outside := space.outside(x)).any(axis=1))
        left_out, kept = len(x) - len(inside), evaluated.take(inside)
        if not skip_outside:
            space.check_inside(
                "evaluated", x, f". With skip_outside such points are left out: {left_out:,} of {len(x):,}"
            )
        return cls(guesses, kept, left_out, evaluated.take(_nearest_outside(space, x, outside)))

    def digest(self) -> str:
        """Empty for a cold start. Outputs are no part of it, so a file gives the same digest in every release."""
        arrays = (self.guesses, self.evaluated.x, self.evaluated.values, self.evaluated.constraints)
        parts = [np.nan_to_num(part).tobytes() for part in arrays if part is not None]
        return blake2b(b"|".join(parts), digest_size=16).hexdigest() if any(parts) else ""


@np.errstate(all="ignore")
def _nearest_outside(space: Space, x: Floats, outside: Bools) -> Ints:
    """A model knows nothing of another choice, or of another value of a fixed variable."""
    has_range = np.array([space.variable_at(at).listed is None for at in range(space.dimension)]) & (
        space.low < space.high
    )
    rows = np.flatnonzero(outside.any(axis=1) & ~(outside & ~has_range).any(axis=1))
    if not len(rows):
        return rows
    box, points = (coding := Coding(space)).box(None, repair=True), coding.encode(x[rows])
    distances = (np.abs(points - box.clip(points)) / box.width).max(axis=1)
    nearest = distances.argsort(kind="stable")[:MOST_NEARBY]
    return np.sort(rows[nearest[distances[nearest] <= FARTHEST_NEARBY]])


def _from_history(goal: Goal, history: History) -> tuple[Any, Any, Floats]:
    """Outputs go by name, and those that the new study derives are worked out anew."""
    kept = history.with_coordinates()
    if lacking := len(history) - len(kept):
        warn(f"left out {lacking:,} of {len(history):,} results of the history, whose coordinates were not kept")
    points = kept.kept_x if kept.space == goal.space else kept.params
    old_goal = kept.details.goal
    old = old_goal.objective
    renamed = goal.takes_for_objective(old, kept.outputs)
    valueless = not kept.failed.all() and old_goal.lacks_objective(kept.results().has_values, kept.outputs)
    if (
        valueless
        and not goal.value_is_optional
        and goal.objective in goal.needed
        and (renamed or old == goal.objective)
    ):
        raise InvalidArgumentError(f"the sweep's results have no output {goal.objective!r}; name one as the objective")
    if kept.results().outputs is None and (renamed or old == goal.objective) and goal.takes_bare_value:
        return points, kept.values, kept.constraints
    rows = []
    for place, failed in enumerate(kept.failed.tolist()):
        told = kept.outputs_at(place).items()
        row = {name: each for name, each in told if name not in goal.space.variables and name not in goal.derived}
        if renamed or valueless:
            row.pop(DEFAULT_OBJECTIVE, None)
        if renamed or failed or (old == goal.objective and old not in goal.derived):
            row[goal.objective] = np.nan if failed else kept.values.item(place)
        rows.append(row)
    return points, rows, kept.constraints
