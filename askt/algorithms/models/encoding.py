"""Points as a model sees them: in shares of the box, with no order among the levels of an unordered choice."""

from dataclasses import dataclass

import numpy as np

from askt.algorithms.box import Box
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats, Ints

LEVEL_GAP = 0.5
"""The distance between any two levels of a choice, as a share of the box."""
CELL = 0.01
"""Results within a cell of this share of the box are as one to a model of the whole box."""


def distances(some: Floats, others: Floats, box: Box) -> Floats:
    """From each of some points to each of the others."""
    from scipy.spatial.distance import cdist  # slow to import, and most studies fit no model

    ordered = box.ordered
    lower, width = box.lower[ordered], box.width[ordered]
    squares: Floats = cdist((some[:, ordered] - lower) / width, (others[:, ordered] - lower) / width, "sqeuclidean")
    for place in box.unordered:
        squares += LEVEL_GAP**2 * (some[:, place, None] != others[:, place])
    return np.sqrt(squares)


def thinned(results: Outcomes, box: Box) -> Outcomes:
    """From the best to the worst, with only the best of those that crowd into one small cell."""
    results = results.take(np.argsort(results.scores, kind="stable"))
    cells = np.round((results.points - results.points[0]) / np.where(box.discrete, 1, CELL * box.width))
    return results.take(np.sort(np.unique(cells @ np.sqrt(np.arange(2.5, box.dimension + 2)), return_index=True)[1]))


@dataclass(frozen=True, eq=False)
class Encoding:
    """The ordered variables come first. Each choice then has a column per level seen, and one for all the rest."""

    box: Box
    ordered: Ints
    levels: tuple[Floats, ...]
    variables: Ints
    """The variable that each column belongs to."""

    @classmethod
    def of(cls, box: Box, seen: Floats) -> "Encoding":
        ordered, levels = box.ordered, tuple(np.unique(seen[:, place]) for place in box.unordered)
        repeated = [np.full(len(each) + 1, place) for place, each in zip(box.unordered, levels, strict=True)]
        return cls(box, ordered, levels, np.concatenate((ordered, *repeated)))

    def __call__(self, points: Floats) -> Floats:
        """The features of points that are already rounded."""
        columns = [((points - self.box.lower) / self.box.width)[:, self.ordered]]
        for place, levels in zip(self.box.unordered, self.levels, strict=True):
            matches = points[:, place, None] == levels
            columns.append(np.column_stack((matches, ~matches.any(axis=1))) * (LEVEL_GAP / np.sqrt(2)))
        return np.hstack(columns)
