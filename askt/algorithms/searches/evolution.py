"""A run of L-SRTDE that is sized to its allowance. A late result is compared with the parent that it had."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.cma.folding import reach
from askt.algorithms.contract import Context, Report
from askt.algorithms.differential import srtde
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.population import Population
from askt.algorithms.searches.design import affordable
from askt.algorithms.searches.interface import Search, Trials, View
from askt.arrays import Floats


class Tuning(NamedTuple):
    final_population: int = 10
    least_evaluations_per_member: int = 100
    evaluations_per_member_and_variable: int = 3
    sparse_share: float = 0.1
    """Share of trials that move a few coordinates a long way."""
    ordered_from: float = 0.3
    """Share of the allowance after which most trials use the ordered mutation."""
    collapsed_scores: float = 1e-10
    """The spread of scores that ends a run, as a share of the best."""
    collapsed_points: float = 3e-4
    """The spread of points that ends a run, as a share of the start box."""
    lag: float = 4.0
    """A run ends if it is behind the best by this many times its own spread of scores."""
    lag_from: float = 0.5
    """Share of the allowance before which no lag ends a run."""


TUNING = Tuning()


def options_for(turn: Context) -> srtde.Options:
    final = max(TUNING.final_population, turn.workers)
    each = max(TUNING.least_evaluations_per_member, TUNING.evaluations_per_member_and_variable * turn.box.dimension)
    return srtde.Options(
        population=affordable(max(final, turn.budget / each), turn.box),
        final_population=final,
        sparse_share=TUNING.sparse_share,
        ordered_from=TUNING.ordered_from,
    )


def trials_of(state: srtde.State) -> Trials:
    """The latest generation. A trial's note is its parent, and then the parent's score."""
    parents = srtde.parents_of(state)
    return Trials(state.trials, np.column_stack((parents.x, parents.scores)))


@dataclass(frozen=True, slots=True)
class Evolution(Search):
    state: srtde.State

    @classmethod
    def start(cls, turn: Context, rng: Generator) -> "Evolution":
        return cls(srtde.start(options_for(turn), turn, rng))

    @property
    def generation(self) -> int:
        return len(self.state.newest) or len(self.state.trials)

    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple["Evolution", Trials]:
        turn = view.turn._replace(spent=view.turn.spent + len(pending))
        state, _ = srtde.propose(self.state, options_for(turn), turn, rng)
        return Evolution(state), trials_of(state)

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> "Evolution":
        children = Population(trials.points, results.scores)
        parents = Population(trials.notes[:, :-1], trials.notes[:, -1])
        return Evolution(srtde.select(self.state, children, parents, options_for(view.turn), view.turn))

    def finished(self, view: View) -> bool:
        """Whether it has used its allowance, closed in on one point, or is far from catching up."""
        top, progress = self.state.top, view.turn.progress
        least, most = float(top.scores[0]), float(top.scores[-1])
        if progress == 1 or least == np.inf or most - least <= TUNING.collapsed_scores * abs(least):
            return True
        if progress > TUNING.lag_from and least - view.record > TUNING.lag * (most - least):
            return True
        return float((np.ptp(top.x, axis=0) / reach(view.study.box)).max()) < TUNING.collapsed_points

    def hear(self, results: Outcomes, view: View, rng: Generator) -> "Evolution":
        """A new best joins the leading members."""
        if not (view.improved and (top := self.state.top)):
            return self
        return Evolution(replace(self.state, top=view.best.joined(top).best(len(top))))

    def leader(self, view: View) -> Floats | None:
        return self.state.top.x[0] if self.state.top else Search.leader(self, view)

    def report(self, view: View) -> Report:
        return srtde.report(self.state, options_for(view.turn), view.turn)
