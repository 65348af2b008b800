"""Finding the groups of variables that interact, by differences (after Omidvar, Li, Mei and Yao, 2014).

Each variable has a near and a far value. If what it gains by going from one to the other is the same wherever some
other variables stand, it does not interact with them. Two rounds, with all the others near and then far, show which
variables stand alone. Each further round takes the newest members of a group far, and adds whatever notices that.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.cma.folding import reach
from askt.arrays import Bools, Floats, Ints


class Tuning(NamedTuple):
    distances: tuple[float, float] = (0.05, 0.15)
    """The range of the distance between a variable's two values, as a share of the box."""
    rounding: float = 3e-14
    """A change below this share of the scores involved is taken for rounding."""
    digits: range = range(5, 13)
    """The counts of significant digits to which scores are recognized to have been rounded."""
    allowance: int = 40
    """Evaluations per variable. What has no group by then joins the last one."""


TUNING = Tuning()
OPEN = -1
"""The group of a variable that has none yet."""
ROUNDING = float(np.finfo(np.float64).eps)


def rounding_of(scores: Floats) -> float:
    """The relative resolution of scores: coarser than a double's if all have few digits, or all are single floats."""
    scores, single = scores[np.isfinite(scores)], np.finfo(np.float32)
    for digits in TUNING.digits:
        if all(float(f"{score:.{digits}g}") == score for score in scores):
            return 10.0 ** (1 - digits) / 2
        if digits == single.precision and (np.clip(scores, single.min, single.max).astype(np.float32) == scores).all():
            return float(single.eps)
    return ROUNDING


def toward_more_room(point: Floats, box: Box) -> Floats:
    """For each variable, a step of the start box's width toward the farther bound."""
    return np.where(point - box.lower < box.upper - point, 1.0, -1.0) * reach(box)


@dataclass(frozen=True, slots=True)
class Grouping:
    near: Floats
    far: Floats
    groups: Ints
    """For each variable, the first member of its group."""
    moved: Bools
    """The variables that are far throughout this round."""
    first_scores: Floats
    """Of the first round: at the near point, and then with each variable alone far."""
    spent: int = 0

    @classmethod
    def start(cls, point: Floats, score: float, box: Box, rng: Generator) -> "Grouping":
        """The point's score may be NaN. Where it is known it must be given, since a repeat would be moved."""
        far = box.clip(point + rng.uniform(*TUNING.distances, box.dimension) * toward_more_room(point, box))
        return cls(point, far, np.full(box.dimension, OPEN), np.zeros(box.dimension, np.bool_), np.array([score]))

    @property
    def done(self) -> bool:
        return not (self.groups == OPEN).any()

    def blank(self) -> Floats:
        """This round's scores, NaN where unknown: of the probe that changes nothing, and one for each open variable."""
        scores = np.full(1 + np.count_nonzero(self.groups == OPEN), np.nan)
        if len(moved := np.flatnonzero(self.moved)) < 2:
            scores[0] = self.first_scores[1 + moved[0] if len(moved) else 0]
        return scores

    def probes(self, numbers: Ints, box: Box) -> Floats:
        points, rows = np.tile(np.where(self.moved, self.far, self.near), (len(numbers), 1)), np.flatnonzero(numbers)
        columns = np.flatnonzero(self.groups == OPEN)[numbers[rows] - 1]
        points[rows, columns] = np.where(self.moved, self.near, self.far)[columns]
        return points

    def advanced(self, scores: Floats) -> "Grouping":
        """Take the scores of a round. A variable whose probe failed counts as interacting."""
        spent = self.spent + len(scores)
        if not self.spent:
            return replace(self, moved=~self.moved, first_scores=scores, spent=spent)
        tested, groups, everything = np.flatnonzero(self.groups == OPEN), self.groups.copy(), self.moved.all()
        corners = np.stack(
            np.broadcast_arrays(self.first_scores[1 + tested], self.first_scores[0], scores[1:], scores[0])
        )
        corners[corners == np.inf] = np.nan
        change = (corners[0] - corners[1]) - (corners[2] - corners[3]) * (-1 if everything else 1)
        rounding = max(TUNING.rounding, rounding_of(self.first_scores)) * np.abs(corners).sum(axis=0)
        alone = np.abs(change) <= rounding
        if everything:
            groups[tested[alone]], newest = tested[alone], tested[:0]
        else:
            newest = tested if spent > TUNING.allowance * len(groups) else tested[~alone]
            groups[newest] = groups[self.moved][0]
        if not len(newest):
            newest = np.flatnonzero(groups == OPEN)[:1]
            groups[newest] = newest
        return replace(self, groups=groups, moved=np.isin(np.arange(len(groups)), newest), spent=spent)
