"""Penalties: the 9999 or 1e30 that a simulator gives a useless design.

One that several results share is taken for a failure. One that stands alone may be a real end of the front.
"""

from dataclasses import replace

import numpy as np

from askt.algorithms import pareto
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats

GAP, FEWEST_ORDINARY = 20.0, 4
"""A shared penalty lies this many times the range of all lesser values above them, which must be at least so many."""
LEAST_SHARED = 99.0
"""A smaller shared value may be real, as when some results lie on a bound and all the rest are near 0."""
DISTANCE_OFF_FRONT = 1e3
"""Off the front, a value is a penalty if it is this many times as far from the least as the median is."""


def least_penalties(results: Outcomes) -> Floats:
    """For each objective, the value from which on results are shared penalties; `inf` if none is."""
    return np.array(list(map(_least_penalty, results.objectives[~results.failed].T)))


def _least_penalty(values: Floats) -> float:
    levels, counts = np.unique(values, return_counts=True)
    gaps, spans = np.diff(levels), levels[:-1] - levels[:1]
    is_far = (gaps > GAP * spans) & (counts[1:] > 1) & (levels[1:] >= LEAST_SHARED)
    is_far[: max(FEWEST_ORDINARY, len(levels) // 2) - 1] = False
    return float(levels[1:][is_far].min(initial=np.inf))


def as_failures(results: Outcomes, least: Floats) -> Outcomes:
    if not (rows := np.asarray((results.objectives >= least).any(axis=1))).any():
        return results
    objectives, constraints = (np.where(rows[:, None], np.nan, it) for it in (results.objectives, results.constraints))
    return replace(
        results, scores=np.where(rows, np.inf, results.scores), objectives=objectives, constraints=constraints
    )


def without_penalties(objectives: Floats) -> Floats:
    """For a model: lower each huge value that is off the front to the worst ordinary one."""
    least, on_front = objectives.min(axis=0), objectives[pareto.non_dominated(objectives)].max(axis=0)
    limit = np.maximum(least + DISTANCE_OFF_FRONT * (np.median(objectives, axis=0) - least), on_front)
    return np.asarray(np.minimum(objectives, np.where(objectives <= limit, objectives, least).max(axis=0)))
