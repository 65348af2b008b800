"""The run as a whole: cycles, each with a group count and a population size of its own, and local searches between."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.coevolution.cycle import Cycle
from askt.algorithms.coevolution.levels import Levels, rate
from askt.algorithms.coevolution.options import Options
from askt.algorithms.coevolution.search import Search
from askt.algorithms.contract import Context, Generational, Report
from askt.algorithms.population import describe
from askt.arrays import Floats


@dataclass(frozen=True, slots=True)
class State:
    x: Floats
    """Rows for the largest population, as the last cycle or search left them. A cycle works on the first N."""
    group_counts: Levels
    populations: Levels
    best: Floats
    best_score: float
    search: Search
    cycle: Cycle | None = None
    """None while the local search runs."""
    before: float = inf
    """What the progress of the cycle, or of the search, is measured from."""

    def stepped(self, best: Floats, best_score: float, search: Search, cycle: Cycle | None) -> "State":
        """Set the fields that change at every step, which `replace` is too slow for."""
        return State(self.x, self.group_counts, self.populations, best, best_score, search, cycle, self.before)


def begin_cycle(state: State, options: Options, rng: Generator) -> State:
    group_counts = state.group_counts.redrawn(options.selection_pressure, rng)
    populations = state.populations.redrawn(options.selection_pressure, rng)
    cycle = Cycle.begin(state.x[: populations.current], group_counts.current, options, rng)
    return replace(state, group_counts=group_counts, populations=populations, cycle=cycle)


def end_cycle(state: State, cycle: Cycle, options: Options) -> State:
    """Put the members together again, and rate the cycle's group count and population size."""
    rating = rate(state.before, standing(state, cycle, options), options.relative_to)
    group_counts, populations = state.group_counts.rated(rating), state.populations.rated(rating)
    x = cycle.written_over(state.x)
    return replace(state, x=x, group_counts=group_counts, populations=populations, cycle=None, before=state.best_score)


def end_search(state: State, options: Options, box: Box, rng: Generator) -> State:
    """A point that the search improved takes a random member's place."""
    x = state.x
    if state.search.improved:
        x = x.copy()
        x[rng.integers(state.populations.current)] = state.best
    search = state.search.rested(rng)
    if state.before - state.best_score < options.reset_below * abs(state.before):
        search = replace(search, steps=options.first_step * box.width)
    return replace(state, x=x, search=search)


def standing(state: State, cycle: Cycle, options: Options) -> float:
    return state.best_score if options.judge_by == "best" else cycle.median()


def start(options: Options, context: Context, rng: Generator) -> State:
    box, smallest, largest = context.box, min(options.populations), max(options.populations)
    x = np.concatenate((context.first_points(smallest, rng), context.random_points(largest - smallest, rng)))
    group_counts = Levels.among({min(count, box.dimension) for count in options.group_counts})
    populations, search = Levels.among(set(options.populations)), Search.fresh(options, box, rng)
    state = begin_cycle(State(x, group_counts, populations, x[0].copy(), inf, search), options, rng)
    if context.warm_start is None or state.cycle is None:
        return state
    return replace(state, cycle=replace(state.cycle, representatives=state.best))


def propose(state: State, options: Options, context: Context, rng: Generator) -> tuple[State, Floats]:
    """One group's generation, or one probe of the local search."""
    if state.cycle is None:
        return state, state.search.probe(state.best, context.box)[None]
    cycle, points = state.cycle.propose(options, context.box, rng)
    return state.stepped(state.best, state.best_score, state.search, cycle), points


def absorb(state: State, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    if state.cycle is None:
        return absorb_probe(state, scores.item(), options, context, rng)
    member = int(scores.argmin())
    score = scores.item(member)
    best = state.cycle.proposed(member) if score < state.best_score else state.best
    cycle = state.cycle.absorb(scores, rng)
    state = state.stepped(best, min(score, state.best_score), state.search, cycle)
    if cycle.turn == len(cycle.groups):
        return replace(state, before=standing(state, cycle, options))
    if not cycle.has_used(round(options.cycle_share * context.budget)):
        return state
    state = end_cycle(state, cycle, options)
    return state if options.search_share else begin_cycle(state, options, rng)


def absorb_probe(state: State, score: float, options: Options, context: Context, rng: Generator) -> State:
    best = state.search.probe(state.best, context.box) if score < state.best_score else state.best
    search = state.search.absorb(state.best_score, score, options, context.box)
    state = state.stepped(best, min(score, state.best_score), search, None)
    if not search.has_used(round(options.search_share * context.budget)):
        return state
    return begin_cycle(end_search(state, options, context.box, rng), options, rng)


def report(state: State, options: Options, context: Context) -> Report:
    x = state.x[: state.populations.current]
    inner_life = describe(x if state.cycle is None else state.cycle.written_over(x), context.box) | {
        "groups": state.group_counts.current,
        "group_count_chances": state.group_counts.chances(options.selection_pressure).tolist(),
        "population_chances": state.populations.chances(options.selection_pressure).tolist(),
    }
    if options.search_share:
        inner_life["searching"] = int(state.cycle is None)
        inner_life["search_step"] = float((state.search.steps / context.box.width).mean())
    return inner_life


CC_SHADE = Generational(
    summary="Cooperative coevolution of random groups of variables, for hundreds of variables or more.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=lambda options, context: (max(options.populations) + options.archive_capacity) * context.box.dimension,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
)
CC_SHADE_ML = CC_SHADE.preset(
    "Cooperative coevolution that learns how many groups and members to use.",
    group_counts=(5, 10, 20, 50),
    populations=(25, 50, 100),
)
CC_SHADE_ML_LS1 = CC_SHADE_ML.preset(
    "CC-SHADE-ML with a local search, one candidate at a time, after each cycle.",
    cycle_share=1 / 20,
    judge_by="median",
    relative_to="before",
    tournament=True,
    search_share=1 / 120,
)
