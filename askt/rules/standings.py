"""The best result and the front, as users see them.

With noise or several objectives these are worked out from the history when someone looks, so that a tell pays nothing
for them. What was worked out is kept, and a front is brought up to date from the new results alone.
"""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from askt.algorithms import pareto
from askt.arrays import Floats, Ints
from askt.rules import reading, selection
from askt.rules.answers import Best, Front
from askt.rules.cursor import Cursor
from askt.rules.definition import Definition
from askt.rules.transaction import Transaction
from askt.state.progress import Totals
from askt.state.results import Results
from askt.state.scoring import INFEASIBLE

Look: TypeAlias = Callable[[Callable[[Transaction], Any]], Any]
"""Runs a function on the study as it is now."""

NEAREST_MISSES = 10
_RESULTS_PER_READ = 50_000
_NUMBERS_PER_READ = 5_000_000


class Standings:
    def __init__(self, definition: Definition, look: Look) -> None:
        self._definition, self._goal, self._look = definition, definition.settings.goal, look
        self._turn = threading.Lock()
        self._results: Results
        self._scores: Floats
        self._forget()
        self._estimated: tuple[object, Best | None] = (None, None)

    def best(self) -> Best | None:
        settings, totals = self._definition.settings, self._totals()
        if totals.best is None:
            return None
        if not settings.best_is_derived or totals.best.score >= INFEASIBLE:
            return next(self._shown(totals.best.results(), totals))
        if len(self._goal.objectives) == 1:
            return self._best_by_estimate(totals)
        leaders, _ = self._leaders()
        return next(self._shown(leaders.take([pareto.compromise(self._minimized(leaders))]), totals))

    def front(self, part: Callable[[Floats], Ints] = lambda objectives: np.arange(len(objectives))) -> Front:
        """`part` picks the members to show, given the minimized objectives of all in their order."""
        best, totals = self.best() if len(self._goal.objectives) == 1 else None, self._totals()
        if best is not None and best.feasible:
            objectives, members = self._goal.minimized(np.array([best.value]), None), [best]
        else:
            leaders, scores = self._leaders()
            if not len(scores) or scores[0] >= INFEASIBLE:
                return Front(nearest_misses=self._shown(leaders, totals))
            objectives = self._minimized(leaders)
            order = np.lexsort(objectives.T[::-1])
            members = list(self._shown(leaders.take(order[part(objectives[order])]), totals))
        reference = pareto.reference_point(objectives)
        named = dict(zip(self._goal.objectives, (reference * self._goal.signs).tolist(), strict=True))
        return Front(members, pareto.hypervolume(objectives, reference), named)

    def _leaders(self) -> tuple[Results, Floats]:
        """The front in the order that it was made; or, while nothing is feasible, the nearest misses in theirs."""
        with self._turn:
            while (page := self._look(self._news)) is not None:
                new, new_scores, self._cursor = page
                count = max(new.constraint_count, self._results.constraint_count)
                both, scores = Results.joined([self._results, new], count), np.concatenate((self._scores, new_scores))
                order = selection.in_order_made(both.ids)
                if len(feasible := order[scores[order] < INFEASIBLE]):
                    kept = feasible[pareto.non_dominated(self._minimized(both)[feasible])]
                else:
                    kept = order[scores[order].argsort(kind="stable")][: min(NEAREST_MISSES, (scores < np.inf).sum())]
                self._results, self._scores = both.take(kept), scores[kept]
            return self._results, self._scores

    def _news(self, transaction: Transaction) -> tuple[Results, Floats, Cursor] | None:
        progress, cursor = transaction.progress, self._cursor
        went_back = cursor.through > progress.issued or cursor.from_elsewhere > progress.totals.from_elsewhere
        if cursor.corrections != progress.totals.corrections or went_back:
            self._forget(progress.totals.corrections)
        limit = max(1, min(_RESULTS_PER_READ, _NUMBERS_PER_READ // transaction.space.dimension))
        ids, cursor = reading.news(transaction, self._cursor, limit)
        if cursor == self._cursor:
            return None
        new = reading.with_ids(transaction, ids, coordinates=True).with_coordinates()
        return new.results(), new.details.scores, cursor

    def _forget(self, corrections: int = 0) -> None:
        nothing = self._definition.no_candidates
        self._results, self._scores, self._cursor = nothing.results(), nothing.scores, Cursor(corrections=corrections)

    def _best_by_estimate(self, totals: Totals) -> Best | None:
        moment = (totals.evaluations, totals.from_elsewhere, totals.corrections)
        with self._turn:
            if self._estimated[0] != moment:
                self._estimated = moment, self._estimate(totals, *self._look(selection.latest))
            return self._estimated[1]

    def _estimate(self, totals: Totals, results: Results, scores: Floats) -> Best:
        from askt.algorithms.models.estimate import estimated_best  # it needs SciPy

        estimate = estimated_best(self._definition.outcomes(results, scores), self._definition.box)
        if estimate is None:  # the last feasible result is long past
            assert totals.best is not None
            return replace(next(self._shown(totals.best.results(), totals)), uncertainty=np.inf)
        best = next(self._shown(results.take([estimate.row]), totals))
        return replace(best, value=estimate.mean * self._goal.signs.item(0), uncertainty=estimate.error)

    def _shown(self, results: Results, totals: Totals) -> Iterator[Best]:
        goal, table = self._goal, results.constraints_as(results.constraint_count)
        assert results.x is not None
        margins = goal.margins(results.values, results.outputs, results.x) if goal.constraints else {}
        for place, (candidate, value) in enumerate(zip(results.ids.tolist(), results.values.tolist(), strict=True)):
            yield Best(
                None if -totals.imported <= candidate <= 0 else candidate,
                results.x[place].copy(),
                goal.space.params(results.x[place]),
                value,
                table[place].copy(),
                goal.named(value, results.outputs_at(place)),
                {text: column.item(place) for text, column in margins.items()},
            )

    def _minimized(self, results: Results) -> Floats:
        return self._goal.minimized(results.values, results.outputs)

    def _totals(self) -> Totals:
        totals: Totals = self._look(lambda transaction: transaction.progress.totals)
        return totals
