"""The search's step: the algorithm absorbs results and proposes candidates, when results come or an ask needs some."""

import threading
from typing import Any, NamedTuple

import numpy as np

from askt import limits
from askt.algorithms.contract import Context, Report, SteadyState
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats, Ints
from askt.extremes import same
from askt.results.scoring import INFEASIBLE
from askt.results.table import Results
from askt.rules import known_results, selection
from askt.rules.admission import admit, penalized
from askt.rules.definition import IDLE_LIMIT
from askt.rules.residuals import outcomes_for_search
from askt.rules.transaction import Transaction
from askt.storage import history_rows
from askt.storage.contract import Table
from askt.storage.events import leases_in_use
from askt.storage.progress import Awaited, Candidates, Progress, Search

REPORTS_PER_BUDGET, REPORT_GROWTH = 200, 0.05
"""Reports are spaced by this share of the evaluations so far, but at most 1/200 of the budget: a few hundred in all."""
_SLOW_IDLING = 200
"""Idle proposals charged for each model fit that yields nothing, so that a stalled study ends soon."""


class GenerationReport(NamedTuple):
    """A study and its algorithm's inner life, after one generation."""

    generation: int
    evaluations: int
    time: float
    best_value: float | None
    feasible: bool
    inner: Report


class _ThreadGenerator(threading.local):
    """A generator for each thread: building one takes longer than a small generation, and setting it is slow too."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._state: object = None

    def lend(self, state: dict[str, Any]) -> np.random.Generator:
        if state is not self._state:
            self._rng.bit_generator.state = state
        self._state = None
        return self._rng

    def take_back(self) -> dict[str, Any]:
        self._state = state = dict(self._rng.bit_generator.state)
        return state


_generator = _ThreadGenerator()


class Step:
    """The parts of a transaction that change while its algorithm runs, until `finish` puts them back."""

    def __init__(self, transaction: Transaction) -> None:
        definition, progress, search = transaction.definition, transaction.progress, transaction.progress.search
        self.transaction, self.definition = transaction, definition
        self.algorithm, self.options, self.context = (
            definition.algorithm,
            definition.options,
            definition.context(progress),
        )
        self.candidates, self.awaited, self.enqueued = progress.candidates, search.awaited, search.enqueued
        self.next_id, self.generations, self.idle = search.next_id, search.generations, search.idle
        self.next_report, self.improvement = search.next_report, search.improvement
        self.missed_best = False
        """Whether an enqueued point has become the best, and the algorithm has no way to hear of it."""
        self._guessed: dict[int, int] = {}
        self._rng = _generator.lend(search.random)

    def finish(self) -> None:
        transaction, old, candidates = self.transaction, self.transaction.progress, self.candidates
        search = Search(
            _generator.take_back(),
            self.next_id,
            self.generations,
            self.idle,
            self.next_report,
            self.awaited,
            self.improvement,
            old.search.steps + 1,
            self.enqueued,
            old.search.recalls,
        )
        any_issued = len(candidates.ids) and candidates.ids.item(0) <= old.issued
        leases = leases_in_use(old.leases, candidates) if any_issued else ()
        transaction.progress = old.changed(candidates, leases=leases, search=search)
        transaction.stepped = True

    def start(self, warm_start: Floats | None, results: Results, guesses: Floats, nearby: Outcomes | None) -> None:
        """Begin a new search. Candidates that were promised to someone stay open, and guesses follow them."""
        promised = max((self.transaction.progress.issued, *self.enqueued))
        self.candidates = self.candidates.take(np.flatnonzero(self.candidates.ids <= promised))
        self.next_id, self.awaited, self.idle = promised + 1, None, 0
        coding, ids = self.definition.coding, self._add(guesses).tolist()
        self._guessed = dict(
            zip(self.definition.space.identities(coding.decode(coding.encode(guesses))), ids, strict=True)
        )
        self.enqueued += tuple(ids)
        context = self.context._replace(warm_start=warm_start, nearby=nearby, guesses=len(guesses))
        self.transaction.state = self.algorithm.start(self.options, context, self._rng)
        self.inform(results)

    def inform(self, results: Results) -> None:
        """Let the algorithm hear a bounded selection of results."""
        if self.definition.hears:
            self.hear(outcomes_for_search(self.transaction, selection.bounded(self.transaction.settings.goal, results)))

    def hear(self, outcomes: Outcomes) -> None:
        if self.algorithm.hear is not None and len(outcomes):
            state = self.algorithm.hear(self.transaction.state, outcomes, self.options, self.context, self._rng)
            self.transaction.state = state

    def run_generations(self) -> None:
        """Absorb a generation whose results are all in, and propose, until there is something to evaluate."""
        while self.idle < IDLE_LIMIT:
            self.absorb()
            if (self.definition.steady and must_wait(self.transaction)) or self.propose_generation():
                return

    def run_steadily(self, count: int) -> None:
        """Absorb what is ready, and propose until there are `count` more candidates."""
        goal = self.next_id + count
        self.absorb()
        while self.next_id < goal and self.idle < IDLE_LIMIT and not must_wait(self.transaction):
            self.propose_some(goal - self.next_id)
            if self.awaited is not None and not self.awaited.ids.all():
                self.absorb()

    def propose_generation(self) -> bool:
        """Returns whether there is now something to evaluate."""
        transaction, algorithm = self.transaction, self.algorithm
        if isinstance(algorithm, SteadyState):
            self.propose_some(self.definition.generation(transaction.state, self.context))
        else:
            transaction.state, points = algorithm.propose(transaction.state, self.options, self.context, self._rng)
            self._await(points, None)
        return len(self.candidates.ids) > 0

    def propose_some(self, count: int) -> None:
        transaction, algorithm = self.transaction, self.algorithm
        assert isinstance(algorithm, SteadyState)
        proposed = algorithm.propose(transaction.state, count, self.options, self.context, self._rng)
        transaction.state, points, tickets = proposed
        self._await(points, tickets)
        if algorithm.sweeps and len(points) < count:
            self.idle = IDLE_LIMIT

    def absorb(self) -> None:
        """Close the candidates that have results, and hand over every score that is ready."""
        told, awaited, enqueued = self.close(), self.awaited, self.enqueued
        outcomes = outcomes_for_search(self.transaction, told) if self.definition.hears else None
        scores = told.column("scores")
        if awaited is None and not self.definition.steady:
            self._hand_over(told.ids, scores, outcomes)
        elif awaited is not None and awaited.moves is None and len(told.ids) and same(awaited.ids, told.ids):
            self.awaited = None
            self._hand_over(awaited.tickets, scores, outcomes)
        else:
            self._absorb_matching(told, outcomes)
        if enqueued:
            self.enqueued = tuple(sorted(set(enqueued) - set(told.ids.tolist())))

    def close(self) -> Results:
        """Move the candidates that have results to the history, and return them."""
        transaction, told = self.transaction, self.candidates
        if told.any_open:
            told, self.candidates = told.told(), told.untold()
        else:
            self.candidates = self.definition.no_candidates
        if not len(told.lease):
            return told.results
        goal, keep = transaction.settings.goal, self.definition.setup.keep
        rows, latest = history_rows.pack(told, transaction.progress.leases, goal, keep, self.improvement)
        if latest is not None and latest is not self.improvement:
            best = transaction.progress.totals.best
            if best is not None and same(best.x, latest.x):
                latest = latest._replace(x=best.x)  # a shared array is stored once
            self.improvement = latest
        for row in rows:
            transaction.put(Table.HISTORY, row.first_id, row)
        if transaction.settings.reuse:
            known_results.remember(transaction, told.ids, told.x, told.results.column("scores"))
        return told.results

    def _absorb_matching(self, told: Results, outcomes: Outcomes | None) -> None:
        """For results that are not simply those of the algorithm's points in order."""
        tickets, ids, scores, settled, moves = self.awaited or Awaited(told.ids[:0], told.ids[:0], told.values[:0])
        unproposed = ~np.isin(told.ids, ids)
        if outcomes is not None:
            self.hear(outcomes.take(unproposed))
        elif (best := self.transaction.progress.totals.best) and best.id in self.enqueued:
            self.missed_best = best.id in told.ids[unproposed]
        arrived, rows = np.isin(ids, told.ids), told.ids.searchsorted(ids)
        scores = scores.copy()
        scores[arrived] = told.column("scores")[rows[arrived]]
        ready = arrived | (ids == 0)
        still = Awaited(tickets[~ready], ids[~ready], scores[~ready], None, None if moves is None else moves[~ready])
        self.awaited = None if ready.all() else still
        if moves is not None:
            scores = penalized(self.transaction, scores, moves, told)
        if outcomes is not None:
            rows[ids == 0] = len(outcomes) + np.arange(np.count_nonzero(ids == 0))
            outcomes = (outcomes if settled is None else outcomes.joined(settled)).take(rows[ready])
        if ready.any() or not self.definition.steady:
            self._hand_over(tickets[ready], scores[ready], outcomes)

    def _hand_over(self, tickets: Ints, scores: Floats, outcomes: Outcomes | None) -> None:
        transaction, algorithm = self.transaction, self.algorithm
        context = self.context if outcomes is None else self.context._replace(outcomes=outcomes)
        if isinstance(algorithm, SteadyState):
            transaction.state = algorithm.absorb(transaction.state, tickets, scores, self.options, context, self._rng)
        else:
            transaction.state = algorithm.absorb(transaction.state, scores, self.options, context, self._rng)
        self.generations += 1
        if self.context.spent >= self.next_report:
            self._report(self.context)

    def _await(self, points: Floats, tickets: Ints | None) -> None:
        """Make candidates of points, and note which will score which. A generation on its own needs no note."""
        alone = not len(self.candidates.ids)
        admitted = admit(self.transaction, points, self.candidates, self.next_id, self._guessed)
        self._guessed, new_ids = {}, self._add(admitted.x)
        if len(new_ids):
            self.idle = 0
        else:
            self.idle += max(_SLOW_IDLING if self.definition.is_slow(self.transaction.state) else 1, len(points))
        if tickets is None and alone and admitted.ids is None:
            return
        new = Awaited(
            np.arange(len(points)) if tickets is None else tickets,
            new_ids if admitted.ids is None else admitted.ids,
            np.full(len(points), np.nan) if admitted.scores is None else admitted.scores,
            admitted.settled,
            admitted.moves,
        )
        self.awaited = new if self.awaited is None else self.awaited.joined(new)

    def _add(self, x: Floats) -> Ints:
        new = Candidates.new(self.next_id, x)
        self.candidates = self.candidates.joined(new) if len(self.candidates.ids) else new
        self.next_id += len(x)
        return new.ids

    def _report(self, context: Context) -> None:
        transaction, spent, best = self.transaction, context.spent, self.transaction.progress.totals.best
        value, feasible = (None, False) if best is None else (best.value, best.score < INFEASIBLE)
        inner = self.algorithm.report(transaction.state, self.options, context)
        report = GenerationReport(self.generations, spent, transaction.now, value, feasible, inner)
        transaction.put(Table.REPORTS, self.generations, report)
        self.next_report = spent + max(1.0, min(context.budget / REPORTS_PER_BUDGET, spent * REPORT_GROWTH))


def must_wait(transaction: Transaction) -> bool:
    """Whether the algorithm's next step is slow, and others would have to wait for it."""
    return transaction.holds_lock and transaction.definition.is_slow(transaction.state)


class SlowStep(NamedTuple):
    """A step that asks need, and that fits a model. It is planned outside the write lock, and then adopted."""

    candidates: int
    after: int
    """How many steps there have been. If another comes first, this one is no longer due."""


def start(transaction: Transaction, results: Results, guesses: Floats, nearby: Outcomes | None = None) -> None:
    """Begin a search from some results. Guesses are its first candidates, whether or not it proposes them too."""
    definition, goal = transaction.definition, transaction.settings.goal
    assert results.x is not None
    points = definition.coding.encode(np.concatenate((guesses, results.x[selection.ranking(goal, results)])))
    step = Step(transaction)
    step.start(points if len(points) else None, results, guesses, nearby)
    if not definition.in_generations(transaction.progress):
        if len(guesses):
            step.propose_some(len(guesses))
            step.absorb()
    elif not (definition.steady and must_wait(transaction)) and not step.propose_generation():
        step.run_generations()
    step.finish()


def restart(transaction: Transaction) -> None:
    """Begin again from the best results. They are made known, so that proposing them again spends no budget."""
    if transaction.definition.algorithm.sweeps:
        return
    step = Step(transaction)
    closed = step.close()
    step.enqueued = tuple(each for each in step.enqueued if each not in closed.ids)
    step.finish()
    results = selection.from_history(transaction)
    assert results.x is not None
    known_results.remember_as_proposed(transaction, results.ids, results.x, results.column("scores"))
    start(transaction, results, results.x[:0])


def inform(transaction: Transaction, results: Results, new_best: bool) -> None:
    """Pass on results that the algorithm did not propose. One without `hear` restarts if one of them is the best."""
    if new_best and not transaction.definition.hears:
        restart(transaction)
        return
    step = Step(transaction)
    step.inform(results)
    step.finish()


def after_results(transaction: Transaction) -> None:
    """Let the algorithm absorb what it can, unless that is slow."""
    waits = transaction.definition.in_generations(transaction.progress)
    if not (waits and transaction.progress.candidates.any_open) and not must_wait(transaction):
        _run(transaction, 0)


def supply(transaction: Transaction, count: int) -> SlowStep | None:
    """Have the algorithm add up to `count` candidates, or else its next generation. A slow step is only returned."""
    if (room := room_for(transaction, count)) > 0 and not must_wait(transaction):
        first_id = transaction.progress.search.next_id
        _run(transaction, room)
        room = room_for(transaction, room - (transaction.progress.search.next_id - first_id))
    return SlowStep(count, transaction.progress.search.steps) if room > 0 and must_wait(transaction) else None


def adopt(transaction: Transaction, before: Progress, taken: Transaction) -> bool:
    """Take on a step that began from `before`, unless another was taken meanwhile. Newer results and leases stay."""
    progress, after = transaction.progress, taken.progress
    if progress.search.steps != before.search.steps:
        return False
    staying = progress.candidates.take(np.flatnonzero(np.isin(progress.candidates.ids, after.candidates.ids)))
    candidates = staying.joined(Candidates.new(before.search.next_id, after.candidates.x[len(staying.ids) :]))
    leases = leases_in_use(progress.leases, candidates)
    transaction.progress = progress._replace(candidates=candidates, leases=leases, search=after.search)
    transaction.state, transaction.stepped = taken.state, True
    transaction.take_records(taken)
    return True


def room_for(transaction: Transaction, count: int) -> int:
    definition, progress = transaction.definition, transaction.progress
    search, candidates = progress.search, progress.candidates
    count = min(count, progress.budget + 1 - search.next_id)
    if count <= 0 or search.idle >= IDLE_LIMIT:
        return 0
    if definition.in_generations(progress):
        return int(not candidates.any_open or (definition.steady and not search.awaits))
    if definition.flexible:
        context = definition.context(progress)
        most = max(definition.generation(transaction.state, context), 2 * context.workers)
        count = min(count, most - int(candidates.results.open.sum()))
    return min(count, limits.STATE_NUMBERS // transaction.space.dimension - len(candidates.ids))


def _run(transaction: Transaction, count: int) -> None:
    definition, progress, step = transaction.definition, transaction.progress, Step(transaction)
    if not definition.in_generations(progress):
        step.run_steadily(count)
    elif count and progress.candidates.any_open:  # those are from before a restart, or enqueued
        step.propose_generation()
    else:
        step.run_generations()
    step.finish()
    if step.missed_best and transaction.holds_lock:
        restart(transaction)
