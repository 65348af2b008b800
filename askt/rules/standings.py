"""The best result and the front.

With noise or several objectives these are worked out from the history when someone looks, so that a tell pays nothing
for them. What was worked out is kept, and a front is brought up to date from the new results alone.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from askt.algorithms import pareto
from askt.arrays import Floats
from askt.results.scoring import INFEASIBLE
from askt.results.table import NO_RESULTS, Results
from askt.rules import history, noise, selection
from askt.rules.cursor import Cursor
from askt.rules.definition import Definition
from askt.rules.transaction import Transaction
from askt.storage.contract import Summary
from askt.storage.progress import Totals

Answer = TypeVar("Answer")

NEAREST_MISSES = 10
_RESULTS_PER_READ = 50_000
_NUMBERS_PER_READ = 5_000_000


class Look(Protocol):
    def __call__(self, look: Callable[[Transaction], Answer], /) -> Answer:
        """Run a function on the study as it is now, without holding up a writer."""


class Leaders(NamedTuple):
    members: Results
    """The front, from the best in the first objective to the worst."""
    objectives: Floats
    """Theirs, negated where they are maximized."""
    nearest_misses: Results = NO_RESULTS
    """While nothing is feasible, the results with the least violation."""


class Standings:
    """What a call that only reads is given."""

    def __init__(self, definition: Definition, look: Look) -> None:
        self.definition, self.look, self._goal = definition, look, definition.settings.goal
        self._turn = threading.Lock()
        self._kept, self._cursor = NO_RESULTS, Cursor()
        self._estimated: tuple[object, Results] = (None, NO_RESULTS)

    def best(self, totals: Totals) -> Results | None:
        if totals.best is None:
            return None
        if not self.definition.settings.best_needs_history or totals.best.score >= INFEASIBLE:
            return totals.best.results
        if len(self._goal.objectives) == 1:
            return self._best_by_estimate(totals)
        leaders = self._leaders()
        return leaders.take([pareto.compromise(self._goal.minimized(leaders))])

    def with_best_value(self, summary: Summary) -> Summary:
        """A stored summary lacks it where the best must be worked out."""
        best = self.best(self._totals()) if self.definition.settings.best_needs_history else None
        if best is None or self.definition.lacks_objective(self._totals()):
            return summary
        return summary._replace(best_value=_values(best).item(), feasible=best.column("scores").item() < INFEASIBLE)

    def front(self) -> Leaders:
        best = self.best(self._totals()) if len(self._goal.objectives) == 1 else None
        if best is not None and best.column("scores").item() < INFEASIBLE:
            return Leaders(best, _values(best)[:, None] * self._goal.signs)
        if best is not None and best.estimates is not None:
            return Leaders(NO_RESULTS, np.empty((0, 1)), best)
        leaders = self._leaders()
        objectives = self._goal.minimized(leaders)
        if not len(objectives) or leaders.column("scores")[0] >= INFEASIBLE:
            return Leaders(NO_RESULTS, objectives[:0], leaders)
        order = np.lexsort(objectives.T[::-1])
        return Leaders(leaders.take(order), objectives[order])

    def _leaders(self) -> Results:
        """The front in the order that it was made; or, while nothing is feasible, the nearest misses in theirs."""
        with self._turn:
            while (page := self.look(self._news)) is not None:
                both, self._cursor = Results.joined([self._kept, page[0]]), page[1]
                order, scores = selection.in_order_made(both.ids), both.column("scores")
                if len(feasible := order[scores[order] < INFEASIBLE]):
                    is_new = feasible >= len(self._kept.ids)
                    kept = feasible[pareto.non_dominated_with(self._goal.minimized(both)[feasible], is_new)]
                else:
                    kept = order[scores[order].argsort(kind="stable")][: min(NEAREST_MISSES, (scores < np.inf).sum())]
                self._kept = both.take(kept)
            return self._kept

    def _news(self, transaction: Transaction) -> tuple[Results, Cursor] | None:
        progress, cursor, dimension = transaction.progress, self._cursor, transaction.space.dimension
        went_back = cursor.through > progress.issued or cursor.from_elsewhere > progress.totals.from_elsewhere
        if cursor.corrections != progress.totals.corrections or went_back:
            self._kept, self._cursor = NO_RESULTS, Cursor(corrections=progress.totals.corrections)
        limit = max(1, min(_RESULTS_PER_READ, _NUMBERS_PER_READ // dimension))
        ids, cursor = history.news(transaction, self._cursor, limit)
        if cursor == self._cursor:
            return None
        return history.with_ids(transaction, ids, coordinates=True).with_coordinates(dimension), cursor

    def _best_by_estimate(self, totals: Totals) -> Results:
        moment = (totals.evaluations, totals.from_elsewhere, totals.corrections)
        with self._turn:
            if self._estimated[0] != moment:
                self._estimated = moment, noise.best(self.definition, totals, self.look(selection.latest))
            return self._estimated[1]

    def _totals(self) -> Totals:
        return self.look(lambda transaction: transaction.progress.totals)


def _values(results: Results) -> Floats:
    return results.values if results.estimates is None else results.estimates
