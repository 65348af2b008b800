"""Fold a result into one *score*, so that direction, constraints and failure are handled once, for every algorithm.

Lower is better, and the ranges do not overlap:

    feasible       the value (negated when maximizing), compressed beyond 1e100 to stay within 1e103
    infeasible     from 1e104 up, by total violation, below 1e150
    failed         inf
"""

from math import copysign

import numpy as np

from askt.algorithms.outcomes import INFEASIBLE as INFEASIBLE
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats
from askt.extremes import largest
from askt.results.goal import Goal
from askt.results.table import Results
from askt.storage.contract import Direction

_LARGEST_PLAIN_VALUE = 1e100
_LARGEST_PLAIN_VIOLATION = 1e20
_PER_VIOLATION = 1e120  # violations down to 1e-32 still differ once added to INFEASIBLE


def score(values: Floats, constraints: Floats | None, direction: Direction) -> Floats:
    """NaN, an infinitely bad value, and a NaN among the constraints are failures."""
    scores = values if direction == "minimize" else -values
    if len(scores) and not largest(np.abs(scores)) <= _LARGEST_PLAIN_VALUE:
        scores = np.where(scores < np.inf, _compress(scores, _LARGEST_PLAIN_VALUE), np.inf)
    if constraints is None:
        return scores
    violation = _compress(np.maximum(constraints, 0.0), _LARGEST_PLAIN_VIOLATION).sum(axis=1)
    ranked = np.where(violation > 0, INFEASIBLE + _PER_VIOLATION * violation, scores)
    return np.where(np.isnan(violation) | (scores == np.inf), np.inf, ranked)


@np.errstate(all="ignore")
def _with_written_constraints(goal: Goal, results: Results) -> Floats:
    columns = goal.columns(results.values, results.outputs, results.x)
    violations = [each.violation(columns) for each in goal.comparisons]
    if results.x is not None and goal.comparisons:  # a candidate whose coordinates are not kept met the known ones
        unkept = np.isnan(results.x[:, 0])
        violations = [
            np.where(unkept, 0.0, v) if c.known else v for c, v in zip(goal.comparisons, violations, strict=True)
        ]
    usable = (goal.minimized(results.values, results.outputs) < np.inf).all(axis=1)
    table = np.column_stack((results.constraints_as(results.constraint_count), *violations))
    return np.where(usable, score(results.values, table, goal.direction), np.inf)


def scores_of(goal: Goal, results: Results) -> Floats:
    """Where there are written constraints, the results must have their coordinates."""
    if goal.plain:
        return score(results.values, results.constraints, goal.direction)
    return _with_written_constraints(goal, results)


def outcomes_of(goal: Goal, results: Results, points: Floats, scores: Floats) -> Outcomes:
    """Results as an algorithm gets them."""
    on_outputs = [each for each in goal.comparisons if not each.known]
    constraints = results.constraints_as(results.constraint_count)
    equalities = np.zeros(len(on_outputs) + results.constraint_count, np.bool_)
    if on_outputs:
        columns = goal.columns(results.values, results.outputs, results.x)
        with np.errstate(all="ignore"):
            constraints = np.column_stack((*(each.scaled(columns) for each in on_outputs), constraints))
        equalities[: len(on_outputs)] = [each.equality for each in on_outputs]
    objectives = _tamed(goal.minimized(results.values, results.outputs), scores)
    return Outcomes(results.ids, points, scores, objectives, _tamed(constraints, scores), equalities)


def _tamed(numbers: Floats, scores: Floats) -> Floats:
    """NaN for the failures, and finite for the rest."""
    if not numbers.size or (largest(scores) < np.inf and largest(np.abs(numbers)) <= _LARGEST_PLAIN_VALUE):
        return numbers
    return np.where(scores[:, None] < np.inf, _compress(numbers, _LARGEST_PLAIN_VALUE), np.nan)


def rejected(violations: Floats) -> Floats:
    """The scores of points that break known constraints, and so are not evaluated."""
    return score(np.zeros(len(violations)), violations[:, None], "minimize")


def standing(score: float, value: float) -> tuple[float, float]:
    """Sorts results from the best. Values beyond 1e100 that differ can share a score, and are then told apart."""
    return score, copysign(value, score) if score < INFEASIBLE else 0.0


def leading(scores: Floats, values: Floats) -> int:
    """The place of the first result with the best standing."""
    place = int(scores.argmin())
    if abs(least := scores.item(place)) < _LARGEST_PLAIN_VALUE:
        return place
    tied: list[int] = (scores == least).nonzero()[0].tolist()
    return min(tied, key=lambda each: standing(least, values.item(each)))


def _compress(numbers: Floats, limit: float) -> Floats:
    """Keep the order, but grow only logarithmically past the limit, so that differences and squares stay finite."""
    size = np.abs(numbers)
    excess = np.log(np.clip(size, limit, np.finfo(np.float64).max) / limit) + np.isinf(size)
    return np.where(size > limit, np.copysign(limit * (1 + excess), numbers), numbers)
