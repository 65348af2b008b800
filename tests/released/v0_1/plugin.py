"""Another package's algorithms, written against release 0.1.0. It is never edited."""

from dataclasses import dataclass, replace

import numpy as np

from askt.algorithms import AlgorithmOptions, Box, Context, Generational, SteadyState, option
from askt.arrays import Floats


class Options(AlgorithmOptions):
    population: int = option(10, ge=1, description="Trials per generation.")


@dataclass(frozen=True)
class State:
    centre: Floats
    trials: Floats
    score: float = np.inf
    step: float = 0.3


def start(options, context, rng):
    box = Box(
        context.box.lower, context.box.upper, context.box.start_lower, context.box.start_upper, context.box.discrete
    )
    first = Context(box, context.budget, context.spent, context.workers, context.warm_start).first_points(1, rng)
    return State(first[0], first[:0])


def around(state, count, context, rng):
    return context.box.clip(
        state.centre + rng.normal(0, state.step, (count, context.box.dimension)) * context.box.width
    )


def propose(state, options, context, rng):
    trials = around(state, options.population, context, rng)
    return replace(state, trials=trials), trials


def absorb(state, scores, options, context, rng):
    assert isinstance(scores, np.ndarray) and scores.shape == (len(state.trials),)
    best = scores.argmin()
    if scores[best] < state.score:
        return replace(state, centre=state.trials[best], score=float(scores[best]))
    return replace(state, step=state.step * 0.7)


def propose_some(state, count, options, context, rng):
    trials, first = around(state, count, context, rng), len(state.trials)
    return replace(state, trials=np.concatenate((state.trials, trials))), trials, np.arange(first, first + count)


def absorb_some(state, tickets, scores, options, context, rng):
    return replace(
        absorb(replace(state, trials=state.trials[tickets]), scores, options, context, rng), trials=state.trials
    )


SHARED = {
    "summary": "Samples around the best point, ever closer.",
    "defaults": Options(),
    "state": State,
    "version": 1,
    "footprint": lambda options, context: context.budget * context.box.dimension,
    "start": start,
    "report": lambda state, options, context: {"step": state.step, "progress": context.progress},
}
IN_GENERATIONS = Generational(propose=propose, absorb=absorb, **SHARED)
STEADY = SteadyState(propose=propose_some, absorb=absorb_some, **SHARED)
