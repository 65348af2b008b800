"""What a search within `auto` is.

A search draws points and learns from their results. It knows nothing of tickets, repeats or other searches, which are
the portfolio's business. It is a frozen dataclass, stored as the contract describes, with a class method `start` that
takes whatever it needs from the schedule.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context, Report
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.population import Population
from askt.algorithms.tried import Tried
from askt.arrays import Bools, Floats, Ints


@dataclass(frozen=True, slots=True)
class Trials:
    """Points that a search has drawn."""

    points: Floats
    notes: Floats
    """A row for each point, with whatever the search needs to learn from its result at any later time."""

    @classmethod
    def of(cls, points: Floats) -> "Trials":
        """With no notes."""
        return cls(points, np.empty((len(points), 0)))

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints | Bools | slice) -> "Trials":
        return Trials(self.points[rows], self.notes[rows])

    def joined(self, others: "Trials") -> "Trials":
        if not len(self.points):
            return others
        return Trials(np.concatenate((self.points, others.points)), np.concatenate((self.notes, others.notes)))


class View(NamedTuple):
    """What the portfolio shows a search."""

    study: Context
    turn: Context
    """The context of a study that would consist of this search's turn alone."""
    best: Population
    """The best point of any search, if there is one. It may be among the results that are being handed over."""
    record: float
    """The best score before those results."""
    tried: Tried

    @property
    def improved(self) -> bool:
        """Whether the results that are being handed over hold a new best."""
        return bool(self.best.scores.min(initial=np.inf) < self.record)


class Search(ABC):
    __slots__ = ()

    learns_as_evaluated = False
    """Whether its results have the points that were evaluated, after rounding and any move. Else those that it drew."""

    @property
    @abstractmethod
    def generation(self) -> int:
        """How many points it would draw next if it could wait for them all."""

    @property
    def quorum(self) -> int:
        """How many results `absorb` needs at once."""
        return self.generation

    @property
    def slow(self) -> bool:
        """Whether `propose` may fit a model."""
        return False

    @abstractmethod
    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple[Self, Trials]:
        """Draw `count` points or a generation, while `pending` have no results. It is called until there are enough."""

    @abstractmethod
    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> Self:
        """Learn from at least a quorum of its own results, in the order drawn. They may be of several generations."""

    @abstractmethod
    def finished(self, view: View) -> bool:
        """Whether it has no more use for its turn. It is asked after `absorb`, with the same view."""

    @abstractmethod
    def report(self, view: View) -> Report: ...

    def hear(self, results: Outcomes, view: View, rng: Generator) -> Self:
        """Learn from results that it did not draw."""
        return self

    def carried_over(self, trials: Trials, before: Self) -> tuple[Trials, Bools]:
        """Trials that it drew as `before`, with notes that fit it now, and which of them it can still learn from."""
        return trials, np.ones(len(trials), np.bool_)

    def handed_over(self) -> Outcomes | None:
        """Its results, if the next search is to begin at its `leader` and hear them, as after a warm start."""
        return None

    def leader(self, view: View) -> Floats | None:
        """The point that it rates best, for another search to begin from."""
        return view.best.x[0] if view.best else None
