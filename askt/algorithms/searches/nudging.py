"""Changes to one or two variables of the best point, of all sizes.

Where costs are sums of terms with kinks and ripples, a step in every variable at once spoils more than it mends. Some
of the changes move an amount from one variable to another, which keeps a total that a penalty holds fixed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms import labels
from askt.algorithms.box import Box
from askt.algorithms.cma.folding import reach
from askt.algorithms.contract import Report
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.searches.interface import Search, Trials, View
from askt.arrays import Floats


class Tuning(NamedTuple):
    widest: float = 0.5
    """The largest deviation of a change, as a share of the box."""
    decades: float = 2.0
    """How far below `widest` the deviations reach."""
    paired_share: float = 0.5
    """Share of changes that move an amount between two variables."""
    trial_period: int = 3
    """Evaluations per variable before it must keep pace with the search that it interrupted."""
    patience: int = 20
    """Evaluations per variable without a success that end it."""


TUNING = Tuning()


def nudges(best: Floats, count: int, box: Box, rng: Generator) -> Floats:
    rows, points = np.arange(count), np.tile(best, (count, 1))
    changed, partners = rng.integers(box.dimension, size=(2, count))
    amounts = rng.standard_normal(count) * TUNING.widest * 10 ** (-TUNING.decades * rng.random(count))
    amounts *= reach(box)[changed]
    points[rows, changed] += np.where(box.discrete[changed], np.copysign(np.ceil(np.abs(amounts)), amounts), amounts)
    points = box.clip(points)
    paired = (rng.random(count) < TUNING.paired_share) & (partners != changed)
    points[rows, partners] -= paired * (points[rows, changed] - best[changed])
    if box.unordered:
        chosen = np.zeros(points.shape, np.bool_)
        chosen[rows, partners], chosen[rows, changed] = paired, True
        points = np.where(chosen, labels.drawn(points, None, box, rng), points)
    return box.clip(points)


@dataclass(frozen=True, slots=True)
class Nudging(Search):
    size: int
    rival_pace: float
    """The gain per evaluation of the search that it interrupted."""
    gain: float = 0.0
    tried: int = 0
    last_success: int = 0

    @classmethod
    def start(cls, size: int, rival_pace: float) -> "Nudging":
        return cls(size, rival_pace)

    @property
    def generation(self) -> int:
        return self.size

    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple["Nudging", Trials]:
        return self, Trials.of(nudges(view.best.x[0], self.size, view.study.box, rng))

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> "Nudging":
        gain, tried = max(0.0, view.record - float(results.scores.min())), self.tried + len(results)
        return replace(self, gain=self.gain + gain, tried=tried, last_success=tried if gain else self.last_success)

    def finished(self, view: View) -> bool:
        dimension = view.study.box.dimension
        behind = self.tried >= TUNING.trial_period * dimension and self.gain < self.rival_pace * self.tried
        return behind or self.tried - self.last_success >= TUNING.patience * dimension

    def report(self, view: View) -> Report:
        return {"population": self.size}
