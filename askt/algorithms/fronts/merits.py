"""How often to use each way of making points: by the hypervolume that its points have lately added."""

from dataclasses import dataclass

import numpy as np

from askt.algorithms.fronts.breeding import OPERATORS, WEIGHTS
from askt.arrays import Floats, Ints

SCREENED, REFINED, DRAWN, SOURCES = range(len(OPERATORS), len(OPERATORS) + 4)
"""A point's *source* is the number of the operator that bred it blindly, or one of the first three of these."""
FADING = 0.9
LEAST_SHARE = 0.3
"""This much is shared out evenly, whatever the merits."""


@dataclass(frozen=True, slots=True)
class Merits:
    """By source, fading sums of its points and of their gains. An average point of a generation gains 1."""

    points: Floats
    gains: Floats

    @classmethod
    def even(cls) -> "Merits":
        return cls(np.zeros(DRAWN), np.zeros(DRAWN))

    def learn(self, sources: Ints, gains: Floats) -> "Merits":
        if not gains.any():
            return self
        credits = np.sqrt(gains) / np.sqrt(gains).mean()  # the root keeps one lucky point from deciding
        points, gained = (np.bincount(sources, each, DRAWN)[:DRAWN] for each in (np.ones(len(gains)), credits))
        return Merits(FADING * self.points + points, FADING * self.gains + gained)

    def of_operators(self) -> Floats:
        usual = (self.gains[:SCREENED].sum() + 1) / (self.points[:SCREENED].sum() + 1)
        shares = WEIGHTS * _shares(self.gains[:SCREENED] / usual, self.points[:SCREENED])
        return np.asarray(shares / shares.sum())

    def of_kinds(self) -> Floats:
        """The shares of blind, screened and refined points."""
        return _shares(*(np.add.reduceat(each, [0, SCREENED, REFINED]) for each in (self.gains, self.points)))


def _shares(gains: Floats, points: Floats) -> Floats:
    weights = ((gains + 2) / (points + 2)) ** 2
    return np.asarray((1 - LEAST_SHARE) * weights / weights.sum() + LEAST_SHARE / len(weights))
