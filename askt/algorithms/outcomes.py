"""Results in full, for the algorithms that want more than a score."""

from dataclasses import dataclass

import numpy as np

from askt.arrays import Bools, Floats, Ints

EQUALITY_TOLERANCE = 1e-4
INFEASIBLE = 1e104
"""The scores of feasible results are below this, and those of all others are not."""
WORST_SCORE = 1e149
"""Only a failure's is higher."""
NO_RESIDUALS = np.empty(0)


@dataclass(frozen=True, slots=True)
class Outcomes:
    """A row per result. A state may hold them."""

    ids: Ints
    """Negative for a result from elsewhere. 0 for a point that was not evaluated, since it broke a known constraint."""
    points: Floats
    """Where each was evaluated. Rounding, a known constraint or the user may have moved it from its proposal."""
    scores: Floats
    """With several objectives, the score goes by the first."""
    objectives: Floats
    """A column per objective, negated where it is maximized. NaN for a failure, and otherwise finite."""
    constraints: Floats
    """A column per comparison that involves an output, then one per unnamed constraint. NaN or finite, likewise.

    An inequality is met if its column is not above 0. There are no unnamed columns until the first success.
    """
    equalities: Bools
    """The columns that are instead met within `EQUALITY_TOLERANCE` of 0."""
    residuals: tuple[Floats, ...] | None = None
    """For an algorithm that takes them: each result's, or none for one that failed or was left unread.

    They are no table, so that storage writes each only once, however long a state holds it.
    """

    @classmethod
    def empty(cls, dimension: int, objectives: int = 1) -> "Outcomes":
        ids, no_columns = np.empty(0, np.int64), np.empty(0, np.bool_)
        return cls(ids, np.empty((0, dimension)), np.empty(0), np.empty((0, objectives)), np.empty((0, 0)), no_columns)

    @classmethod
    def of_scores(cls, points: Floats, scores: Floats) -> "Outcomes":
        """Of results that are known only by their scores."""
        count, objectives = len(scores), np.where(scores < np.inf, scores, np.nan)[:, None]
        return cls(np.zeros(count, np.int64), points, scores, objectives, np.empty((count, 0)), np.empty(0, np.bool_))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def failed(self) -> Bools:
        return np.isnan(self.objectives[:, 0])

    @property
    def violations(self) -> Floats:
        """How far each constraint is from being met, or 0."""
        excess = np.where(self.equalities, np.abs(self.constraints) - EQUALITY_TOLERANCE, self.constraints)
        return np.maximum(excess, 0.0)

    @property
    def feasible(self) -> Bools:
        return np.asarray((self.scores < INFEASIBLE) & (self.violations == 0).all(axis=1))

    def take(self, rows: Ints | Bools | list[int] | slice) -> "Outcomes":
        objectives, constraints = self.objectives[rows], self.constraints[rows]
        own = self.residuals
        residuals = own and tuple(own[row] for row in np.arange(len(own))[rows].tolist())
        points, scores = self.points[rows], self.scores[rows]
        return Outcomes(self.ids[rows], points, scores, objectives, constraints, self.equalities, residuals)

    def at(self, points: Floats) -> "Outcomes":
        """The same results, with other points."""
        return Outcomes(
            self.ids, points, self.scores, self.objectives, self.constraints, self.equalities, self.residuals
        )

    def joined(self, others: "Outcomes") -> "Outcomes":
        """These and then the others."""
        equalities = max(self.equalities, others.equalities, key=len)
        return Outcomes(
            np.concatenate((self.ids, others.ids)),
            np.concatenate((self.points, others.points)),
            np.concatenate((self.scores, others.scores)),
            np.concatenate((self.objectives, others.objectives)),
            np.concatenate((self._widened(len(equalities)), others._widened(len(equalities)))),
            equalities,
            self._residuals() + others._residuals() if self.residuals or others.residuals else None,
        )

    def beside(self, nearby: "Outcomes | None") -> "Outcomes":
        """What a model is fitted to: these, and any results outside the box that have the same constraints."""
        return self.joined(nearby) if nearby and len(nearby.equalities) == len(self.equalities) else self

    def updated(self, new: "Outcomes") -> "Outcomes":
        """These and then the new ones, each result once: a corrected or reused one replaces its earlier row."""
        both = self.joined(new)
        last_rows = len(both) - 1 - np.unique(both.ids[::-1], return_index=True)[1]
        return both.take(np.union1d(last_rows, np.flatnonzero(both.ids == 0)))

    def _residuals(self) -> tuple[Floats, ...]:
        return self.residuals or (NO_RESIDUALS,) * len(self)

    def _widened(self, columns: int) -> Floats:
        missing = columns - self.constraints.shape[1]
        return np.pad(self.constraints, ((0, 0), (0, missing)), constant_values=np.nan) if missing else self.constraints
