"""Outputs on several scales, of which a model takes the likeliest.

A cost that spans decades is easier to model by its logarithm, and the norm of a residual by its square. Every scale
keeps the order of the values. Likelihoods on different scales compare once each is multiplied by its scale's slopes.
"""

from typing import NamedTuple

import numpy as np

from askt.arrays import Floats, Ints

TINY = 1e-150


class Scaled(NamedTuple):
    """A row per result, and a column for each scale of each output."""

    values: Floats
    log_slopes: Floats
    """For each column, the sum over the results of the logarithm of the scale's slope."""
    outputs: Ints
    """The output that each column shows."""

    @classmethod
    def plain(cls, values: Floats) -> "Scaled":
        """Outputs, a column each, exactly as they are. They must be below 1e150 in size."""
        return cls(values, np.zeros(values.shape[1]), np.arange(values.shape[1]))

    @classmethod
    def objective(cls, values: Floats) -> "Scaled":
        """One output to be minimized. On every scale it runs from 0 to 1."""
        values = _shrunk(values)
        least, excess = values.min(), values - values.min()
        gaps = np.sort(excess[excess > TINY])
        if len(gaps) < 3:
            return cls.plain(_shrunk(excess)[:, None])
        shifts = [3 * gaps[len(gaps) // 2], gaps[len(gaps) // 4]]
        if TINY < least < gaps[-1] and least > 1e-3 * gaps[0]:
            shifts.append(least)  # the plain logarithm
        ratios = excess[:, None] / shifts
        logarithms = np.log1p(ratios)
        base = least if TINY < least < gaps[-1] else gaps[len(gaps) // 4]
        columns = np.column_stack((excess, logarithms, excess / gaps[-1] * (excess + 2 * base)))
        log_slopes = [0, *-(logarithms + np.log(shifts)).sum(axis=0), np.log(2 * (excess + base) / gaps[-1]).sum()]
        sizes = columns.max(axis=0)
        return cls(columns / sizes, log_slopes - len(values) * np.log(sizes), np.zeros(len(sizes), np.int64))

    @classmethod
    def whole_range(cls, values: Floats) -> "Scaled":
        """One output as it is, and on two mild log scales. A front needs its whole range, and not just its low end."""
        excess = (values - values.min()) / max(np.ptp(values), TINY)
        shifts = max(float(np.median(excess)), 1e-12) * np.array([3.0, 0.3])
        logarithms = np.log1p(excess[:, None] / shifts)
        sizes = np.log1p(1 / shifts)
        log_slopes = -(logarithms + np.log(shifts * sizes)).sum(axis=0)
        return cls(np.column_stack((excess, logarithms / sizes)), np.append(0.0, log_slopes), np.zeros(3, np.int64))

    @classmethod
    def constraints(cls, values: Floats) -> "Scaled":
        """Outputs, a column each, whose sign matters. On every scale they keep it, and lie between -1 and 1."""
        values = _shrunk(values)
        sizes = np.sort(np.abs(values), axis=0)
        typical, small = np.maximum(sizes[[len(values) // 2, len(values) // 5]], 1e-30)
        floor = np.maximum(-1.05 * values.min(axis=0), typical)  # a stress less its limit is above minus the limit
        columns = np.hstack((values, np.arcsinh(values / small), np.log1p(values / floor)))
        slopes = np.hstack((np.ones_like(values), 1 / np.hypot(values, small), 1 / (values + floor)))
        largest = np.maximum(np.abs(columns).max(axis=0), TINY)
        return cls(columns / largest, np.log(slopes / largest).sum(axis=0), np.tile(np.arange(values.shape[1]), 3))

    def beside(self, others: "Scaled") -> "Scaled":
        """These outputs and then the others."""
        outputs = np.concatenate((self.outputs, others.outputs + self.outputs.max() + 1))
        return Scaled(np.hstack((self.values, others.values)), np.append(self.log_slopes, others.log_slopes), outputs)

    def neg_log_likelihood(self, misfits: Floats) -> Floats:
        """Each column's negative log likelihood but for a constant, from its y' K^-1 y under a kernel of free size."""
        return np.asarray(len(self.values) / 2 * np.log(np.maximum(misfits, TINY)) - self.log_slopes)

    def likeliest(self, misfits: Floats) -> Ints:
        """A column for each output."""
        order = np.lexsort((self.neg_log_likelihood(misfits), self.outputs))
        return order[np.searchsorted(self.outputs[order], np.arange(self.outputs.max() + 1))]


def _shrunk(values: Floats) -> Floats:
    """Within -1 and 1, where differences and squares cannot overflow."""
    largest = np.abs(values).max(axis=0)
    return np.asarray(values / np.where(largest > 0, largest, 1.0))
