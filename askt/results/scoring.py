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
from askt.errors import InvalidArgumentError, within
from askt.extremes import largest
from askt.results.goal import Direction, Goal
from askt.results.table import COLUMNS, Results
from askt.space.expressions import Columns

ARRAY_PARTS = 8
"""An algorithm gets an inequality on an array as at most this many constraints: the worst element of each part.

The worst of all alone has a kink wherever it changes places, which models fit badly.
"""
_HANDICAP = 1e-11
"""A result that meets a limit only to rounding yields to one that is this near in value and meets it exactly.

So a search that has converged on a limit ends on its allowed side.
"""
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


def scored(goal: Goal, results: Results) -> Results:
    """With their derived outputs and scores. Unless the goal is plain, the results must have their coordinates."""
    if goal.plain:
        return results.with_scores(score(results.values, results.constraints, goal.direction))
    results = goal.with_derived(results)
    count = len(results.ids)
    violations, margins = np.empty((count, len(goal.comparisons))), np.full((count, len(goal.constraints)), np.nan)
    excess: list[Floats | None] = [None] * count
    past_a_limit = np.zeros(count, np.bool_)
    with np.errstate(all="ignore"):
        for rows, columns in goal.groups(results) if goal.constraints else ():
            if isinstance(rows, int):
                violations[rows], margins[rows], excess[rows] = _over_elements(goal, columns)
            else:
                violations[rows] = np.column_stack([each.violation(columns) for each in goal.comparisons])
            for each in (each for each in goal.comparisons if not (each.known or each.equality)):
                over = each.difference(columns) > 0
                past_a_limit[rows] |= over.any() if isinstance(rows, int) else over
    if results.x is not None and goal.comparisons:  # a candidate whose coordinates are not kept met the known ones
        violations[np.ix_(np.isnan(results.x[:, 0]), np.array([each.known for each in goal.comparisons]))] = 0.0
    usable = (goal.minimized(results) < np.inf).all(axis=1)
    table = np.column_stack((results.column("constraints"), violations))
    scores = np.where(usable, score(results.values, table, goal.direction), np.inf)
    met_by_rounding = np.flatnonzero(past_a_limit & (scores < INFEASIBLE))
    scores[met_by_rounding] += _HANDICAP * np.abs(scores[met_by_rounding])
    results = results.with_scores(scores)
    results = goal.misfit.explained(results) if goal.misfit else results
    if all(each is None for each in excess):
        return results
    excess = [None if failed else each for each, failed in zip(excess, results.failed.tolist(), strict=True)]
    has_any = any(each is not None for each in excess)
    return results._replace(margins=margins, excess=COLUMNS["excess"].of_cells(excess) if has_any else None)


def _over_elements(goal: Goal, columns: Columns) -> tuple[list[float], list[float], Floats]:
    """One result's violations, margins and excess. A comparison is as broken as its worst element."""
    violations, margins, leading_parts, further_parts = [], [], [], list[float]()
    for constraint in goal.constraints:
        with within(f"the constraint {constraint.text!r:.200}"):
            rooms = [np.ravel(each.margin(columns)) for each in constraint.comparisons]
            if not all(map(len, rooms)):
                raise InvalidArgumentError("its array is empty")
        margins.append(np.concatenate(rooms).min().item())
        for each in constraint.comparisons:
            violations.append(np.max(each.violation(columns)).item())
            if not each.known:
                scaled = np.asarray(each.scaled(columns)).ravel()
                parts = [scaled[np.abs(scaled).argmax()]] if each.equality else _worst_of_each_part(scaled)
                leading_parts.append(parts[0])
                further_parts += parts[1:]
    return violations, margins, np.array([*leading_parts, *further_parts], dtype=np.float64)


def _worst_of_each_part(excess: Floats) -> list[float]:
    return [part.max() for part in np.array_split(excess, min(len(excess), ARRAY_PARTS))]


def outcomes_of(goal: Goal, results: Results, points: Floats) -> Outcomes:
    """Scored results as an algorithm gets them."""
    on_outputs = [each for each in goal.comparisons if not each.known]
    constraints, scores = results.column("constraints"), results.column("scores")
    if on_outputs:
        columns = goal.columns(results)
        with np.errstate(all="ignore"):
            written = np.column_stack([each.scaled(columns) for each in on_outputs])
        if results.excess is not None:
            same_width = results.excess.shape == written.shape
            written = np.where(np.isnan(results.excess), written if same_width else np.nan, results.excess)
        constraints = np.column_stack((written, constraints))
    equalities = np.zeros(constraints.shape[1], np.bool_)
    equalities[: len(on_outputs)] = [each.equality for each in on_outputs]
    objectives = _tamed(goal.minimized(results), scores)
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
