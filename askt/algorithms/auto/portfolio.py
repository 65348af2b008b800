"""Runs the schedule's searches for any number of workers. It alone deals with tickets, repeats and late results.

One main search runs at a time. It never waits: it draws more trials whenever it is asked, and takes a step once enough
results have come, however late they are. Under constraints a side search works beside it. That one is served first,
and does wait for its results, while the main search keeps the other workers busy.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from askt.algorithms.auto import schedule
from askt.algorithms.auto.schedule import Course, MainSearch, Plan, Stage
from askt.algorithms.contract import Context, Report
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.population import Population
from askt.algorithms.searches import sqp
from askt.algorithms.searches.interface import Search, Trials, View
from askt.algorithms.searches.sqp import Sqp
from askt.algorithms.tried import Tried
from askt.arrays import Bools, Floats, Ints
from askt.extremes import same

AnySearch = TypeVar("AnySearch", bound=Search)

_NO_NUMBERS = np.empty(0, np.int64)


@dataclass(frozen=True, slots=True)
class Queue:
    """The trials that a search has drawn and not yet learnt from."""

    trials: Trials
    tickets: Ints
    """Of the first trials, which have been handed out."""
    answered: Ints
    """The rows of the trials whose results have come."""
    results: Outcomes | None = None
    """Those results, in the same order."""

    @classmethod
    def empty(cls, dimension: int) -> "Queue":
        return cls(Trials.of(np.empty((0, dimension))), _NO_NUMBERS, _NO_NUMBERS)

    @property
    def pending(self) -> Trials:
        return self.trials.take(np.delete(np.arange(len(self.trials)), self.answered)) if self.results else self.trials

    def issued(self, tickets: Ints) -> tuple["Queue", Floats]:
        """Hand out the next trials under these tickets."""
        points = self.trials.points[len(self.tickets) : len(self.tickets) + len(tickets)]
        return Queue(self.trials, np.concatenate((self.tickets, tickets)), self.answered, self.results), points

    def rows_of(self, tickets: Ints) -> Ints:
        """-1 for a ticket that it does not wait for."""
        if same(tickets, self.tickets):
            return np.arange(len(tickets))
        if not len(self.tickets):
            return np.full(len(tickets), -1)
        order = self.tickets.argsort(kind="stable")
        rows = order.take(self.tickets.searchsorted(tickets, sorter=order), mode="clip")
        return np.where(self.tickets[rows] == tickets, rows, -1)

    def noting(self, rows: Ints, results: Outcomes, search: Search) -> "Queue":
        """Results wait without their points unless the search needs those, since storage writes them at every tell."""
        results = results if search.learns_as_evaluated else results.at(np.empty((len(results), 0)))
        if self.results is None:
            return Queue(self.trials, self.tickets, rows, results)
        return Queue(self.trials, self.tickets, np.concatenate((self.answered, rows)), self.results.joined(results))

    def emptied(self, search: Search) -> tuple["Queue", Trials, Outcomes]:
        """What is still out; and the trials that have results, with those, in the order drawn."""
        trials, results = self.trials, self.results
        assert results is not None
        if same(self.answered, np.arange(len(trials))):
            rest = Queue.empty(trials.points.shape[1])
        else:
            order, out = self.answered.argsort(), np.delete(np.arange(len(self.tickets)), self.answered)
            rest = Queue(trials.take(out), self.tickets[out], _NO_NUMBERS)
            trials, results = trials.take(self.answered[order]), results.take(order)
        return rest, trials, results if search.learns_as_evaluated else results.at(trials.points)

    def carried_over(self, before: AnySearch, after: AnySearch) -> "Queue":
        """For a search that has moved. What it drew and did not hand out is dropped, as is what it cannot use."""
        if not len(self.tickets):
            return Queue.empty(self.trials.points.shape[1])
        trials, useful = after.carried_over(self.trials.take(slice(len(self.tickets))), before)
        kept: Bools = useful[self.answered]
        results = self.results.take(kept) if self.results is not None and kept.any() else None
        return Queue(trials.take(useful), self.tickets[useful], (useful.cumsum() - 1)[self.answered[kept]], results)


@dataclass(frozen=True, slots=True)
class Side:
    search: Sqp
    queue: Queue
    credit: float = 0.0
    """The evaluations by which it is under its share."""

    def waiting(self, context: Context) -> int:
        """The points that it has yet to hand out. It begins no generation that would pass its share of the budget."""
        share, overdraft = schedule.TUNING.side_share, schedule.TUNING.side_overdraft
        allowed = self.credit + share * (context.budget - context.spent) + overdraft
        begun = len(self.queue.tickets)
        return self.search.generation - begun if begun or self.search.generation <= allowed else 0


@dataclass(frozen=True, slots=True)
class Portfolio:
    course: Course
    queue: Queue
    """Of the main search."""
    tried: Tried
    next_ticket: int = 0
    side: Side | None = None

    def view(self, plan: Plan, context: Context, best: Population | None = None) -> View:
        """`best` is the best point once the results at hand are counted."""
        course = self.course
        record = course.best.scores.item() if course.best else np.inf
        return View(context, course.turn.inner(plan, context), best or course.best, record, self.tried)

    def running(self, course: Course, queue: Queue) -> "Portfolio":
        return Portfolio(course, queue, self.tried, self.next_ticket, self.side)


def start(plan: Plan, context: Context, rng: Generator) -> Portfolio:
    course = schedule.first_course(plan, context, rng)
    tried = Tried.coarse(context.box, schedule.TUNING.resolution) if course.turn.stage is Stage.MODEL else Tried()
    return Portfolio(course, Queue.empty(context.box.dimension), tried)


def generation(state: Portfolio, plan: Plan, context: Context) -> int:
    if state.side is not None and (waiting := state.side.waiting(context)):
        return waiting
    return max(plan.batch, state.course.turn.search.generation - len(state.queue.answered))


def slow(state: Portfolio) -> bool:
    return state.course.turn.search.slow


def takes_residuals(state: Portfolio) -> bool:
    return state.course.turn.stage is Stage.FIT


def propose(
    state: Portfolio, count: int, plan: Plan, context: Context, rng: Generator
) -> tuple[Portfolio, Floats, Ints]:
    view, side, tried = state.view(plan, context), state.side, state.tried
    tickets, aside = (
        np.arange(state.next_ticket, state.next_ticket + count),
        min(count, side.waiting(context) if side else 0),
    )
    search, queue = _filled(state.course.turn.search, state.queue, count - aside, view, rng)
    queue, points = queue.issued(tickets[aside:])
    if side is not None and aside:
        side_search, side_queue = _filled(side.search, side.queue, aside, view, rng)
        side_queue, first = side_queue.issued(tickets[:aside])
        side, points = Side(side_search, side_queue, side.credit), np.concatenate((first, points))
    if plan.distinct:
        tried, points = tried.without_repeats(points, context, rng)
    if search.learns_as_evaluated:
        issued = queue.trials.points.copy()
        issued[len(state.queue.tickets) : len(queue.tickets)] = points[aside:]
        queue = replace(queue, trials=Trials(issued, queue.trials.notes))
    return Portfolio(state.course.with_search(search), queue, tried, state.next_ticket + count, side), points, tickets


def _filled(search: AnySearch, queue: Queue, count: int, view: View, rng: Generator) -> tuple[AnySearch, Queue]:
    """Draw until `count` trials are ready to be handed out."""
    while (missing := len(queue.tickets) + count - len(queue.trials)) > 0:
        search, trials = search.propose(missing, queue.pending, view, rng)
        queue = Queue(queue.trials.joined(trials), queue.tickets, queue.answered, queue.results)
    return search, queue


def absorb(
    state: Portfolio, tickets: Ints, results: Outcomes, plan: Plan, context: Context, rng: Generator
) -> Portfolio:
    state = _with_side(state, results, plan, context)
    if (side := state.side) is None:
        return _absorbed_by_main(state, tickets, results, plan, context, rng)
    rows, view = side.queue.rows_of(tickets), state.view(plan, context)
    if (own := rows >= 0).any():
        side, state = _absorbed_by_side(side, rows[own], results.take(own), view, rng), _noted(state, results.take(own))
    if not own.all():
        side = _heard_by_side(side, others := results.take(~own), view, rng)
        state = _absorbed_by_main(state, tickets[~own], others, plan, context, rng)
    side = replace(side, credit=side.credit + schedule.TUNING.side_share * len(tickets))
    if side.search.finished(view) and side.credit >= 0:
        leader = state.course.turn.search.leader(state.view(plan, context))
        side = replace(side, search=side.search.restarted(leader, context, rng))
    return replace(state, side=side)


def _absorbed_by_main(
    state: Portfolio, tickets: Ints, results: Outcomes, plan: Plan, context: Context, rng: Generator
) -> Portfolio:
    """Note the results, and step if there are enough."""
    rows, search = state.queue.rows_of(tickets), state.course.turn.search
    if not (awaited := rows >= 0).all():
        state, rows, results = _noted(state, results.take(~awaited)), rows[awaited], results.take(awaited)
    queue = state.queue.noting(rows, results, search) if len(rows) else state.queue
    if len(queue.answered) < search.quorum:
        return state.running(state.course, queue)
    queue, trials, results = queue.emptied(search)
    view = state.view(plan, context, _best_with(state.course.best, results))
    stepped: MainSearch = search.absorb(trials, results, view, rng)
    course = state.course.stepped(stepped, view.best, improved=view.best is not state.course.best)
    if ended := course if stepped.finished(view) else schedule.interrupted(course, context):
        return _with_next_turn(state.running(ended, Queue.empty(context.box.dimension)), plan, context, rng)
    return state.running(course, queue.carried_over(search, stepped))


def _with_next_turn(state: Portfolio, plan: Plan, context: Context, rng: Generator) -> Portfolio:
    """Results that a search hands over open the course anew, from its leader, as if they came from elsewhere."""
    ended = state.course.turn
    if (results := ended.search.handed_over()) is None:
        return state.running(schedule.next_course(state.course, plan, context, rng), state.queue)
    leader = ended.search.leader(state.view(plan, context))
    warm = context._replace(warm_start=None if leader is None else leader[None])
    opened = schedule.first_course(plan, warm, rng, after=ended.stage)
    state = replace(state, course=opened, tried=replace(state.tried, grain=None))
    return _heard(state, results, plan, context, rng)


def _best_with(best: Population, results: Outcomes) -> Population:
    if not results.scores.min(initial=np.inf) < best.scores.min(initial=np.inf):
        return best
    return Population(results.points, results.scores).best(1)


def _noted(state: Portfolio, results: Outcomes) -> Portfolio:
    """A result that the main search does not wait for can still be the best so far."""
    best = _best_with(state.course.best, results)
    return state if best is state.course.best else state.running(replace(state.course, best=best), state.queue)


def _with_side(state: Portfolio, results: Outcomes, plan: Plan, context: Context) -> Portfolio:
    """Set up the side search once there is work for it. Models follow constraints by themselves."""
    has_models = state.course.turn.stage in (Stage.MODEL, Stage.FIT)
    if state.side or plan.waits or has_models or not sqp.applies(results, context):
        return state
    return replace(state, side=Side(Sqp.start(context), Queue.empty(context.box.dimension)))


def _absorbed_by_side(side: Side, rows: Ints, results: Outcomes, view: View, rng: Generator) -> Side:
    search, queue = side.search, side.queue.noting(rows, results, side.search)
    if len(queue.answered) == search.quorum:
        queue, trials, results = queue.emptied(search)
        search = search.absorb(trials, results, view, rng)
    return Side(search, queue, side.credit - len(rows))


def _heard_by_side(side: Side, results: Outcomes, view: View, rng: Generator) -> Side:
    search = side.search.hear(results, view, rng)
    return Side(search, Queue.empty(view.study.box.dimension) if search.finished(view) else side.queue, side.credit)


def hear(state: Portfolio, results: Outcomes, plan: Plan, context: Context, rng: Generator) -> Portfolio:
    """The study answers a repeat of an imported result itself, which beats evaluating a point a hair's breadth away."""
    if plan.distinct:
        avoided = results.points if state.tried.grain is not None else results.points[results.ids >= 0]
        state = replace(state, tried=state.tried.including(avoided, context.box))
    return _heard(state, results, plan, context, rng)


def _heard(state: Portfolio, results: Outcomes, plan: Plan, context: Context, rng: Generator) -> Portfolio:
    """A result from elsewhere that beats the best so far draws the search to it, unless it may be luck."""
    state, course = _with_side(state, results, plan, context), state.course
    view = state.view(plan, context, None if context.problem.noisy else _best_with(course.best, results))
    if state.side is not None:
        state = replace(state, side=_heard_by_side(state.side, results, view, rng))
    search: MainSearch = course.turn.search.hear(results, view, rng)
    if not view.improved:
        return state.running(course.with_search(search), state.queue)
    queue = state.queue.carried_over(course.turn.search, search)
    return state.running(replace(course.with_search(search), best=view.best, resting=None), queue)


def report(state: Portfolio, plan: Plan, context: Context) -> Report:
    course, view = state.course, state.view(plan, context)
    inner_life: Report = {"stage": int(course.turn.stage), "restarts": course.restarts}
    return inner_life | course.turn.search.report(view) | (state.side.search.report(view) if state.side else {})
