"""The minimum of a convex quadratic under linear inequalities, and the step of SQP that is built on it."""

from typing import NamedTuple

import numpy as np

from askt.arrays import Floats

GREATEST_CONDITION = 1e10
SLACK_PRICE = 1e6
"""The weight of the violations that a move leaves beside its own length, when not all constraints can be met."""


class Solution(NamedTuple):
    point: Floats
    multipliers: Floats
    """For each inequality, how fast the minimum would fall if its limit rose. 0 unless it binds."""


def nearest(rows: Floats, limits: Floats) -> Solution | None:
    """Minimize y . y / 2 subject to rows @ y <= limits, or give None if nothing meets them.

    The dual problem is one of non-negative least squares.
    """
    from scipy.optimize import nnls  # slow to import, and most studies never meet a bound or a constraint

    if (limits >= 0).all():
        return Solution(np.zeros(rows.shape[1]), np.zeros(len(rows)))
    lengths = np.maximum(np.sqrt((rows * rows).sum(axis=1)), 1e-150)
    distances = limits / lengths
    unit = -float(distances.min())
    system = -np.vstack((rows.T / lengths, np.minimum(distances, 1e8 * unit) / unit))
    wanted = np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        weights, _ = nnls(system, wanted, maxiter=10 * len(rows) + 50)
    except (RuntimeError, ValueError, np.linalg.LinAlgError):  # it cycled, or the numbers overflowed
        return None
    residual = system @ weights - wanted
    if residual[-1] > -1e-12:
        return None
    return Solution(-unit * residual[:-1] / residual[-1], -unit * weights / residual[-1] / lengths)


def minimum(slopes: Floats, curvatures: Floats, rows: Floats, limits: Floats) -> Solution | None:
    """Minimize sum(slopes z + curvatures z^2 / 2) subject to rows @ z <= limits. Every curvature must be positive."""
    free, lengths = -slopes / curvatures, 1 / np.sqrt(curvatures)
    found = nearest(rows * lengths, limits - rows @ free)
    return None if found is None else Solution(free + lengths * found.point, found.multipliers)


class Range(NamedTuple):
    least: Floats
    most: Floats

    def excess(self, values: Floats) -> Floats:
        """How far each value is outside."""
        return np.maximum(np.maximum(values - self.most, self.least - values), 0.0)


class Step(NamedTuple):
    move: Floats
    multipliers: Floats
    """Of each constraint: positive if its upper limit binds, negative if its lower one does."""


def best_step(gradient: Floats, hessian: Floats, jacobian: Floats, changes: Range, moves: Range) -> Step | None:
    """Minimize the model with the move within `moves`, and jacobian @ move within `changes` or as near as can be."""
    size, radius = len(gradient), float(max(moves.most.max(), -moves.least.min()))
    lengths = np.sqrt((jacobian * jacobian).sum(axis=1))
    lengths = np.tile(np.where(lengths > 0, lengths, np.inf), 2)
    room = np.concatenate((changes.most, -changes.least))
    in_reach = np.flatnonzero((lengths < np.inf) & (room < radius * np.sqrt(size) * lengths))
    lengths = lengths[in_reach]
    rows = np.vstack((np.vstack((jacobian, -jacobian))[in_reach] / lengths[:, None], np.eye(size), -np.eye(size)))
    limits = np.concatenate((room[in_reach] / lengths, moves.most, -moves.least))

    curvatures, axes = np.linalg.eigh(hessian)
    least = max(curvatures[-1] / GREATEST_CONDITION, 1e-4 * float(np.linalg.norm(gradient)) / radius)
    model = gradient @ axes, np.maximum(curvatures, least), rows @ axes
    found = minimum(*model, limits)
    if found is None and (eased := _eased(rows, limits, len(in_reach))) is not None:
        found = minimum(*model, eased)
    if found is None:
        return None
    multipliers = np.zeros(len(room))
    multipliers[in_reach] = found.multipliers[: len(in_reach)] / lengths
    upper, lower = multipliers.reshape(2, -1)
    return Step(np.clip(axes @ found.point, moves.least, moves.most), upper - lower)


def _eased(rows: Floats, limits: Floats, count: int) -> Floats | None:
    """Raise the first `count` limits to what a somewhat shorter move can attain (after Byrd and Omojokun)."""
    slack = -(SLACK_PRICE**-0.5) * np.eye(len(rows), count)
    shorter = np.concatenate((limits[:count], 0.8 * limits[count:]))
    found = nearest(np.hstack((rows, slack)), shorter)
    if found is None:
        return None
    attained = rows @ found.point[: rows.shape[1]]
    eased: Floats = np.maximum(limits, attained + 1e-6 * np.abs(attained))
    return eased
