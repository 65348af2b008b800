"""The model-based search as a state machine: a first design, and then wide and local moves in turn."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.contract import Context, Report, SteadyState
from askt.algorithms.modelled.state import Move, State
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.tried import Tried
from askt.arrays import Floats, Ints

MOST_KEPT = 800


class Options(AlgorithmOptions):
    batch: int = option(1, ge=1, le=1000, description="Candidates from each fit of the models, with one worker.")


def latin_hypercube(count: int, box: Box, rng: Generator) -> Floats:
    """Points in the start box, of which one lies in each of `count` slices of every variable."""
    slices = rng.permuted(np.tile(np.arange(count), (box.dimension, 1)), axis=1).T
    shares = (slices + rng.random(slices.shape)) / count
    return box.clip(box.start_lower + shares * (box.start_upper - box.start_lower))


def design_size(context: Context) -> int:
    """Two points a variable, or three under noise. A tight budget gets down to one, unless choices must be tried."""
    dimension = context.box.dimension
    wanted = (3 if context.problem.noisy else 2) * dimension
    if not (context.problem.noisy or context.box.unordered):
        wanted = min(wanted, max(dimension, context.budget // 10))
    return max(3, min(wanted + 1, context.budget // 4))


def start(options: Options, context: Context, rng: Generator) -> State:
    box, no_ids = context.box, np.empty(0, np.int64)
    design = latin_hypercube(design_size(context), box, rng)
    design[0, box.ordered] = (box.start_lower / 2 + box.start_upper / 2)[box.ordered]
    return State(Outcomes.empty(box.dimension), Tried(), design, design[:0], no_ids, no_ids)


def generation(state: State, options: Options, context: Context) -> int:
    return max(len(state.design), options.batch)


def propose(state: State, count: int, options: Options, context: Context, rng: Generator) -> tuple[State, Floats, Ints]:
    points, state = state.design[:count], replace(state, design=state.design[count:])
    moves, missing = [Move.DESIGN] * len(points), count - len(points)
    if missing and not slow(state):
        points, moves = np.vstack((points, latin_hypercube(missing, context.box, rng))), [Move.DESIGN] * count
    elif missing:
        from askt.algorithms.modelled.planning import plan  # it loads SciPy

        state, planned, planned_moves = plan(state, missing, context, rng)
        points, moves = np.vstack((points, planned)), moves + planned_moves
    tried, points = state.tried.without_repeats(points, context, rng)
    tickets = len(Move) * (state.proposed + np.arange(count)) + np.array(moves, np.int64)
    awaited, all_tickets = np.vstack((state.awaited, points)), np.append(state.tickets, tickets)
    state = replace(state, tried=tried, awaited=awaited, tickets=all_tickets, proposed=state.proposed + count)
    return state, points, tickets


def absorb(state: State, tickets: Ints, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    outcomes, still = context.outcomes, ~np.isin(state.tickets, tickets)
    assert outcomes is not None
    state = _recorded(replace(state, awaited=state.awaited[still], tickets=state.tickets[still]), outcomes)
    for row in np.argsort(tickets % len(Move) != Move.STEP, kind="stable"):
        state = _judged(state, outcomes.take(row[None]), Move(tickets[row] % len(Move)), context)
    return state


def hear(state: State, outcomes: Outcomes, options: Options, context: Context, rng: Generator) -> State:
    """Results from elsewhere stand in for all but a few of the first points."""
    if np.isin(outcomes.ids, state.results.ids).any():  # a correction: any basin may now be the best
        state = replace(state, region=None, former_centres=state.former_centres[:0])
    design = state.design[: max(2, len(state.design) - len(outcomes))]
    tried = state.tried.including(outcomes.points, context.box)
    state = _recorded(replace(state, tried=tried, design=design), outcomes)
    return _judged(state, outcomes.take(outcomes.scores.argsort()[:1]), Move.WIDE, context)


def _recorded(state: State, outcomes: Outcomes) -> State:
    results = state.results.updated(outcomes.take(outcomes.ids != 0))
    if len(results) > MOST_KEPT:
        best = np.argsort(results.scores, kind="stable")[: MOST_KEPT // 4]
        results = results.take(np.union1d(best, np.arange(len(results))[-MOST_KEPT // 2 :]))
    return replace(state, results=results)


def _judged(state: State, result: Outcomes, move: Move, context: Context) -> State:
    region, box = state.region, context.box
    if region is None:
        return state
    if move is Move.STEP:
        after = region.after_step(result, box, context.workers)
    elif result.scores[0] < region.score and (move is not Move.WIDE or result.scores[0] <= state.results.scores.min()):
        after = region.moved(result, box)
    elif move is Move.PROBE and result.failed[0] and region.length(result, box) < region.radius:
        after = replace(region, radius=0.8 * region.radius)
    else:
        return state
    if after.centre is region.centre:
        return replace(state, region=after, turn=0 if after.miss < np.inf else state.turn)
    former = np.append(state.former_centres, region.centre.ids)[-MOST_KEPT:]
    return replace(state, region=after, former_centres=former, turn=0)


def slow(state: State) -> bool:
    return not state.results.failed.all()


def report(state: State, options: Options, context: Context) -> Report:
    return {"restarts": state.restarts, "radius": 0.0 if state.region is None else state.region.radius}


def footprint(options: Options, context: Context) -> int:
    return max(MOST_KEPT, 2 * context.box.dimension + 1) * context.box.dimension


SURROGATE = SteadyState(
    summary="Fits models to the results to choose each candidate. For up to some hundreds of dear evaluations.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=footprint,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
    hear=hear,
    slow=slow,
    generation=generation,
)
