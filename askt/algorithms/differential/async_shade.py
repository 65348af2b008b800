"""SHADE in a steady state: each trial is built from the population as it is, and selected when its score arrives.

A trial belongs to its parent's *lineage*, of which only the best point survives. That is SHADE's selection when one
trial of a parent is out at a time, and it still holds when there are many, or the parent has been replaced meanwhile.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context, Report, SteadyState
from askt.algorithms.differential.memory import Memory
from askt.algorithms.differential.operators import (
    Donors,
    binomial_crossover,
    current_to_pbest,
    draw_indices,
    draw_other,
)
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.population import Population, describe, round_half_up, successes
from askt.arrays import Bools, Floats, Ints

LEAST_MEMBERS = 4
COLLAPSED = 1e-12
"""The spread of points as a share of the start box, or of scores as a share of their size, that ends a run."""
PATIENCE = 50
"""So do this many rounds without a success, and five more per variable."""


class Options(AlgorithmOptions):
    population: int = option(100, ge=4, description="Members at the start of each run, N0.")
    final_population: int = option(20, ge=4, description="Members when the budget is spent, if fewer than N0.")
    memory_size: int = option(5, ge=1, le=1000, description="Slots in each success memory, H.")
    best_share: float = option(0.11, gt=0, le=1, description="Share of the population that can guide a mutation, p.")
    archive_rate: float = option(1.0, ge=0, le=10, description="Beaten parents kept per member, r.")


@dataclass(frozen=True, slots=True)
class Trials:
    """Points that are out for evaluation, in the order of their tickets."""

    tickets: Ints
    lineages: Ints
    x: Floats
    notes: Floats
    """A row of F, CR and the parent's score for each. A point without a parent has an infinite score to beat."""

    @classmethod
    def founders(cls, tickets: Ints, x: Floats) -> Self:
        return cls(tickets, tickets, x, np.full((len(x), 3), np.inf))

    def take(self, rows: Ints | Bools) -> "Trials":
        return Trials(self.tickets[rows], self.lineages[rows], self.x[rows], self.notes[rows])

    def joined(self, others: "Trials") -> "Trials":
        return Trials(
            *(np.concatenate((getattr(self, each.name), getattr(others, each.name))) for each in fields(self))
        )


@dataclass(frozen=True, slots=True)
class State:
    population: Population
    """Best first."""
    lineages: Ints
    archive: Population
    memory: Memory
    unissued: Floats
    """What remains of the run's first points."""
    pending: Trials
    lessons: Floats
    """A row of F, CR and gain for each success of this round: as many results as there are members."""
    next_ticket: int
    begun: int
    """Evaluations spent before this run."""
    results: int = 0
    fruitless_rounds: int = 0
    restarts: int = 0


def planned_size(options: Options, begun: int, context: Context) -> int:
    """Shrink linearly over what was left of the budget when the run began."""
    first, last = options.population, min(options.population, options.final_population)
    return round_half_up(first + (last - first) * min(1.0, (context.spent - begun) / max(1, context.budget - begun)))


def survivors(scores: Floats, lineages: Ints) -> Ints:
    """The best point of each lineage, best first. Of two that tie, the later one survives."""
    ranking = len(scores) - 1 - scores[::-1].argsort(kind="stable")
    return ranking.take(np.sort(np.unique(lineages.take(ranking), return_index=True)[1]))


def collapsed(population: Population, context: Context) -> bool:
    box, x, scores = context.box, population.x, population.scores
    if scores[-1] - scores[0] <= COLLAPSED * abs(scores[0]):
        return True
    return bool((np.ptp(x, axis=0) <= COLLAPSED * (box.start_upper - box.start_lower)).all())


def start(options: Options, context: Context, rng: Generator) -> State:
    nobody, no_tickets = Population.empty(context.box.dimension), np.empty(0, dtype=np.int64)
    memory, first_points = Memory.fresh(options.memory_size), context.first_points(options.population, rng)
    pending = Trials.founders(no_tickets, nobody.x)
    return State(nobody, no_tickets, nobody, memory, first_points, pending, pending.notes, 0, context.spent)


def propose(state: State, count: int, options: Options, context: Context, rng: Generator) -> tuple[State, Floats, Ints]:
    """Hand out the first points and then trials, or more random points while too few have been scored."""
    tickets, unissued = np.arange(state.next_ticket, state.next_ticket + count), state.unissued
    first = unissued[:count]
    if len(state.population) < LEAST_MEMBERS:
        new = Trials.founders(tickets, np.concatenate((first, context.random_points(count - len(first), rng))))
    else:
        new = breed(state, tickets[len(first) :], options, context, rng)
        if len(first):
            new = Trials.founders(tickets[: len(first)], first).joined(new)
    pending, next_ticket = state.pending.joined(new), state.next_ticket + count
    return replace(state, unissued=unissued[count:], pending=pending, next_ticket=next_ticket), new.x, tickets


def breed(state: State, tickets: Ints, options: Options, context: Context, rng: Generator) -> Trials:
    """Build trials by current-to-pbest/1 with binomial crossover. The lineages take turns as parents."""
    population, count = state.population, len(tickets)
    size, pool = len(population), np.concatenate((population.x, state.archive.x))
    parents = state.lineages.argsort().take(tickets % size)
    guide = draw_indices(max(2, round_half_up(options.best_share * size)), count, rng)
    head = draw_other(size, rng, parents)
    donors = Donors(guide, head, draw_other(len(pool), rng, parents, head))
    x, controls = pool.take(parents, axis=0), state.memory.sample(count, rng)
    crossed = binomial_crossover(x, current_to_pbest(x, pool, donors, controls.scale), controls.crossover_rate, rng)
    notes = np.column_stack((controls.scale, controls.crossover_rate, population.scores.take(parents)))
    return Trials(tickets, state.lineages.take(parents), context.box.pull_inside(crossed, parents=x), notes)


def absorb(state: State, tickets: Ints, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    """Select at once, and learn once a round. Results that an earlier run asked for are passed over."""
    pending = state.pending
    current = tickets >= (pending.tickets[0] if len(pending.tickets) else state.next_ticket)
    rows, scores = pending.tickets.searchsorted(tickets[current]), scores[current]
    waiting, scored = np.ones(len(pending.tickets), dtype=np.bool_), scores < np.inf
    waiting[rows] = False
    trials, scores = pending.take(rows[scored]), scores[scored]

    everyone = state.population.joined(Population(trials.x, scores))
    lineages = np.concatenate((state.lineages, trials.lineages))
    kept = survivors(everyone.scores, lineages)
    beaten = np.ones(len(everyone), dtype=np.bool_)
    beaten[kept] = False
    kept = kept[: planned_size(options, state.begun, context)]
    archive = state.archive.joined(everyone.take(beaten[: len(state.population)].nonzero()[0]))
    winners, gains = successes(trials.notes[:, 2], scores)
    state = replace(
        state,
        population=everyone.take(kept),
        lineages=lineages.take(kept),
        archive=archive.thinned(int(options.archive_rate * len(kept)), rng),
        pending=pending.take(waiting),
        lessons=np.concatenate((state.lessons, np.column_stack((trials.notes[winners, :2], gains)))),
        results=state.results + len(rows),
    )
    return _end_round(state, options, context, rng) if state.results >= len(kept) >= LEAST_MEMBERS else state


def _end_round(state: State, options: Options, context: Context, rng: Generator) -> State:
    lessons = state.lessons
    fruitless = 0 if len(lessons) else state.fruitless_rounds + 1
    established = not len(state.unissued) and not (state.pending.lineages == state.pending.tickets).any()
    if established and (fruitless > PATIENCE + 5 * context.box.dimension or collapsed(state.population, context)):
        return replace(start(options, context, rng), next_ticket=state.next_ticket, restarts=state.restarts + 1)
    memory = state.memory.learn(*lessons.T) if len(lessons) else state.memory
    return replace(state, memory=memory, lessons=lessons[:0], results=0, fruitless_rounds=fruitless)


def report(state: State, options: Options, context: Context) -> Report:
    counts: Report = {"archive": len(state.archive), "pending": len(state.pending.tickets), "restarts": state.restarts}
    return describe(state.population.x, context.box) | state.memory.report() | counts


ASYNC_SHADE = SteadyState(
    summary="SHADE that never waits for a generation, for many workers or uneven evaluation times.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=lambda options, context: int((1 + options.archive_rate) * options.population) * context.box.dimension,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
)
