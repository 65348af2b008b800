"""L-SRTDE: differential evolution steered by its success rate (Stanovov and Semenkin, CEC 2024).

It keeps two populations: the newest successful trials, which are the parents, and the best points so far. The authors
let a success become a parent at once; here it waits for the end of its generation, which can then run in parallel.
"""

from dataclasses import dataclass, replace
from math import exp, tanh

import numpy as np
from numpy.random import Generator

from askt.algorithms import labels
from askt.algorithms.box import Box
from askt.algorithms.contract import Context, Generational, Report
from askt.algorithms.differential.memory import lehmer_mean
from askt.algorithms.differential.operators import (
    Donors,
    binomial_crossover,
    current_to_pbest,
    draw_indices,
    draw_other,
    draw_weighted,
    order_donors,
)
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.population import Population, describe, round_half_up, successes
from askt.arrays import Floats, Ints

MEMBERS_PER_VARIABLE = 20
SCALE_SPREAD, RATE_SPREAD = 0.02, 0.05
SPARSE_RATE, ORDERED_SHARE = 0.1, 0.7


class Options(AlgorithmOptions):
    population: int | None = option(None, ge=4, description="Members at the start, N_max. None: 20 per variable.")
    final_population: int = option(4, ge=4, description="Members when the budget is spent, N_min.")
    memory_size: int = option(5, ge=1, le=1000, description="Slots in the memory of crossover rates, H.")
    rank_pressure: float = option(3.0, ge=0, le=20, description="How much a better member is favoured as donor, k_p.")
    sparse_share: float = option(0.0, ge=0, le=1, description="Share of trials that move a few coordinates a long way.")
    ordered_from: float = option(
        1.0, ge=0, le=1, description="Share of the budget after which most trials use the ordered mutation."
    )


@dataclass(frozen=True, slots=True)
class State:
    newest: Population
    """Oldest first. Empty until the first points are scored."""
    top: Population
    """Best first."""
    crossover_memory: Floats
    """M_CR, with the slot to write next in front."""
    success_rate: float
    trials: Floats
    parents: Ints | None = None


def initial_size(options: Options, context: Context) -> int:
    return options.population or MEMBERS_PER_VARIABLE * context.box.dimension


def mean_scale(success_rate: float) -> float:
    return 0.4 + 0.25 * tanh(5 * success_rate)


def guide_count(success_rate: float, size: int) -> int:
    """The more trials succeed, the fewer of the best lead."""
    return max(2, int(0.7 * exp(-7 * success_rate) * size))


def pick_donors(state: State, rank_pressure: float, rng: Generator) -> Donors:
    """Rows of `newest` followed by `top`: a guide among the best, a new head favoured by rank, and any top tail."""
    size = len(state.newest)
    chances = np.exp(np.arange(size) * (-rank_pressure / size))
    guide = draw_indices(guide_count(state.success_rate, size), size, rng)
    head = state.newest.ranking().take(draw_weighted(chances / chances.sum(), size, rng))
    return Donors(size + guide, head, size + draw_other(size, rng, guide))


def draw_controls(state: State, options: Options, rng: Generator) -> tuple[Floats, Floats]:
    """F and CR for each trial. The paper has no sparse trials. Parents are random, so the first rows will do."""
    size, memory = len(state.newest), state.crossover_memory
    scales = rng.normal(mean_scale(state.success_rate), SCALE_SPREAD, size)
    rates = memory.take(draw_indices(len(memory), size, rng)) + rng.normal(0.0, RATE_SPREAD, size)
    if sparse := round_half_up(options.sparse_share * size):
        scales[:sparse], rates[:sparse] = rng.uniform(0.5, 1.0, sparse), SPARSE_RATE
    return scales, rates


def redraw_strays(points: Floats, box: Box, rng: Generator) -> Floats:
    """Draw each coordinate that left the box anew, as the authors' code does. Early on, that keeps the spread up."""
    inside = box.clip(points)
    rows, columns = (inside != points).nonzero()
    if len(rows):
        drawn = box.lower[columns] + rng.random(len(rows)) * box.width[columns]
        inside[rows, columns] = np.minimum(drawn, box.upper[columns])
    return inside


def learn_rate(memory: Floats, crossover_rates: Floats, gains: Floats) -> Floats:
    """Move the oldest slot half-way to the mean of the rates that succeeded."""
    return np.append(memory[1:], (memory[0] + lehmer_mean(crossover_rates, gains / gains.max())) / 2)


def start(options: Options, context: Context, rng: Generator) -> State:
    nobody = Population.empty(context.box.dimension)
    trials = context.first_points(initial_size(options, context), rng)
    return State(nobody, nobody, np.ones(options.memory_size), 0.5, trials)


def propose(state: State, options: Options, context: Context, rng: Generator) -> tuple[State, Floats]:
    """Build trials from random parents by r-new-to-ptop/n/t with binomial crossover."""
    size = len(state.newest)
    if not size:  # asked again before the first points are scored, it draws others
        first = state.trials if state.parents is None else context.random_points(len(state.trials), rng)
        return replace(state, trials=first, parents=np.empty(0, np.int64)), first
    parents = draw_indices(size, size, rng)
    x, pool = state.newest.x.take(parents, axis=0), state.newest.joined(state.top)
    scales, rates = draw_controls(state, options, rng)
    donors = pick_donors(state, options.rank_pressure, rng)
    if context.progress > options.ordered_from:
        donors = order_donors(donors, pool.scores, where=rng.random(size) < ORDERED_SHARE)
    mutants = current_to_pbest(x, pool.x, donors, scales)
    if context.box.unordered:
        mutants = labels.inherited(mutants, (x, pool.x[donors.guide], pool.x[donors.head]), context.box, rng)
    trials = redraw_strays(binomial_crossover(x, mutants, rates, rng), context.box, rng)
    return State(state.newest, state.top, state.crossover_memory, state.success_rate, trials, parents), trials


def parents_of(state: State) -> Population:
    """A row for each trial. A first point is its own parent, with no score to beat."""
    if state.parents is None or not len(state.parents):
        return Population(state.trials, np.full(len(state.trials), np.inf))
    return state.newest.take(state.parents)


def absorb(state: State, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    return select(state, Population(state.trials, scores), parents_of(state), options, context)


def select(state: State, trials: Population, parents: Population, options: Options, context: Context) -> State:
    """A trial that is no worse than its parent joins both populations, where it displaces the oldest and the worst."""
    if not state.newest:
        return replace(state, newest=trials, top=trials.take(trials.ranking()))
    scores, memory = trials.scores, state.crossover_memory
    winners, gains = successes(parents.scores, scores)
    if len(winners):
        crossed = (trials.x.take(winners, axis=0) != parents.x.take(winners, axis=0)).sum(axis=1)
        memory = learn_rate(memory, crossed / context.box.dimension, gains)
    accepted = trials.take(((scores <= parents.scores) & (scores < np.inf)).nonzero()[0])
    first, last = initial_size(options, context), options.final_population
    size = min(len(state.newest), max(last, round_half_up(first + (last - first) * context.progress)))
    newest = state.newest.take(np.arange(len(accepted), len(state.newest))).joined(accepted)
    if size < len(newest):
        newest = newest.take(np.sort(newest.ranking()[:size]))
    top = state.top.joined(accepted)
    return State(newest, top.take(top.ranking()[:size]), memory, len(accepted) / len(parents), state.trials)


def report(state: State, options: Options, context: Context) -> Report:
    return describe(state.newest.x, context.box) | {
        "success_rate": state.success_rate,
        "scale": mean_scale(state.success_rate),
        "crossover_memory": state.crossover_memory.tolist(),
    }


L_SRTDE = Generational(
    summary="Differential evolution steered by its success rate, the winner of CEC 2024.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=lambda options, context: 2 * initial_size(options, context) * context.box.dimension,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
)
