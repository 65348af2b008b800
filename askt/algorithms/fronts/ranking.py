"""Which of some results are better, when they have several objectives and may break constraints."""

import numpy as np

from askt.algorithms import pareto
from askt.algorithms.contract import Report
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats


def constraint_scales(results: Outcomes) -> Floats:
    """The usual size of each constraint, so that one in pascals does not drown one in metres."""
    sizes = np.abs(results.constraints[~results.failed])
    usual = np.median(sizes, axis=0) if len(sizes) else np.ones(sizes.shape[1])
    usual = np.where(usual > 0, usual, sizes.max(axis=0, initial=0.0))
    return np.maximum(usual, 1e-100)


def total_violations(results: Outcomes) -> Floats:
    """0 for a feasible result, `inf` for a failure, and otherwise the sum of its scaled violations."""
    totals = (results.violations / constraint_scales(results)).sum(axis=1)
    return np.where(results.feasible, 0.0, np.where(totals > 0, totals, np.inf))


def ranks(results: Outcomes) -> Floats:
    """Lower is better: the feasible by layers of dominance, then the rest by violation."""
    violations = total_violations(results)
    feasible = violations == 0
    ranked = len(results) + np.unique(violations, return_inverse=True)[1].astype(np.float64)
    ranked[feasible] = pareto.layers(results.objectives[feasible])
    return ranked


def front_of(results: Outcomes) -> Floats:
    """The objectives of the feasible results that no other beats."""
    objectives = results.objectives[results.feasible]
    return objectives[pareto.non_dominated(objectives)]


def widened(reference: Floats, results: Outcomes) -> Floats:
    """A reference point beyond the front. It stays while it can, so that one report compares with the next."""
    front = front_of(results)
    if not len(front):
        return reference
    wanted = pareto.reference_point(front)
    return np.where(front.max(axis=0) < reference, reference, wanted) if len(reference) else wanted


def describe_front(results: Outcomes, reference: Floats) -> Report:
    """The part of a report that measures progress. The reference point is negated where an objective is maximized."""
    front, reference = front_of(results), widened(reference, results)
    if not len(front):
        return {"front": 0}
    return {"front": len(front), "hypervolume": pareto.hypervolume(front, reference), "reference": reference.tolist()}
