"""Generalized differential evolution, GDE3 (Kukkonen and Lampinen, IEEE Congress on Evolutionary Computation 2005).

Unlike the paper, it compares two infeasible points by their total violation and not constraint by constraint.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context, Generational, Report
from askt.algorithms.differential.de import build_trials
from askt.algorithms.fronts.ranking import describe_front, ranks, total_violations, widened
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.population import describe
from askt.arrays import Bools, Floats


class Options(AlgorithmOptions):
    population: int = option(100, ge=4, description="Number of members, N.")
    scale: float = option(0.5, gt=0, le=2, description="Weight of the difference vector, F.")
    crossover_rate: float = option(0.3, ge=0, le=1, description="Chance that a coordinate comes from the mutant, CR.")


@dataclass(frozen=True, slots=True)
class State:
    members: Outcomes
    """Empty until the first points are scored."""
    trials: Floats
    heard: Outcomes
    """Results from elsewhere, which compete for places at the end of the generation."""
    reference: Floats


def crowding_distances(objectives: Floats) -> Floats:
    """The sides of the box that each row's neighbours span, summed. The ends of an objective's range get `inf`."""
    order = objectives.argsort(axis=0, kind="stable")
    ordered = np.take_along_axis(objectives, order, axis=0)
    extent = ordered[-1] - ordered[0]
    sides = np.full(objectives.shape, np.inf)
    np.put_along_axis(sides, order[1:-1], (ordered[2:] - ordered[:-2]) / np.where(extent > 0, extent, 1.0), axis=0)
    return np.asarray(sides[:, extent > 0].sum(axis=1))


def pruned(results: Outcomes, size: int) -> Outcomes:
    """Keep the best ranks. Of the rank that does not fit, drop the most crowded, one at a time."""
    if len(results) <= size:
        return results
    ranked = ranks(results)
    last = np.sort(ranked)[size - 1]
    better, tied = np.flatnonzero(ranked < last), np.flatnonzero(ranked == last)
    while len(better) + len(tied) > size and results.feasible[tied[0]]:
        tied = np.delete(tied, crowding_distances(results.objectives[tied]).argmin())
    return results.take(np.concatenate((better, tied))[:size])


def survivors(parents: Outcomes, trials: Outcomes) -> Bools:
    """Mark the parents and then the trials that stay. If neither of a feasible pair beats the other, both do."""
    of_parents, of_trials = np.split(total_violations(parents.joined(trials)), 2)
    feasible = (of_parents == 0) & (of_trials == 0)
    trial_wins = np.where(feasible, (trials.objectives <= parents.objectives).all(axis=1), of_trials <= of_parents)
    trial_has_merit = feasible & (trials.objectives < parents.objectives).any(axis=1)
    return np.concatenate((~trial_wins, trial_wins | trial_has_merit))


def start(options: Options, context: Context, rng: Generator) -> State:
    nobody = Outcomes.empty(context.box.dimension, context.problem.objectives)
    return State(nobody, context.first_points(options.population, rng), nobody, np.empty(0))


def propose(state: State, options: Options, context: Context, rng: Generator) -> tuple[State, Floats]:
    if not state.members:
        return state, state.trials
    trials = build_trials(state.members.points, options.scale, options.crossover_rate, context.box, rng)
    return replace(state, trials=trials), trials


def absorb(state: State, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    assert context.outcomes is not None
    pool = replace(context.outcomes, points=state.trials)  # rounded points would leave no small differences to breed by
    if state.members:
        pool = state.members.joined(pool).take(survivors(state.members, pool))
    members = pruned(pool.joined(state.heard.take(~np.isin(state.heard.ids, pool.ids))), options.population)
    return State(members, state.trials, state.heard.take(slice(0)), widened(state.reference, members))


def hear(state: State, results: Outcomes, options: Options, context: Context, rng: Generator) -> State:
    """A corrected member keeps its place, since its trial may be out."""
    size, corrected = len(state.members), state.members.ids[:, None] == results.ids
    rows = np.where(corrected.any(axis=1), size + corrected.argmax(axis=1), np.arange(size)) if results else slice(size)
    heard = pruned(state.heard.updated(results.take(~corrected.any(axis=0))), options.population)
    return replace(state, members=state.members.joined(results).take(rows), heard=heard)


def report(state: State, options: Options, context: Context) -> Report:
    return describe(state.members.points, context.box) | describe_front(state.members, state.reference)


GDE3 = Generational(
    summary="Differential evolution for several objectives, a plain baseline.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=lambda options, context: 3 * options.population * context.box.dimension,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
    hear=hear,
    several_objectives=True,
)
