"""CMA-ES with the active update, restarted with a growing population (IPOP: Auger and Hansen, CEC 2005)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from askt.algorithms.cma import quadratic
from askt.algorithms.cma.descent import Descent, round_gaussian
from askt.algorithms.cma.rates import default_population
from askt.algorithms.contract import Context, Generational, Report
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.sampling import middle_and_extent
from askt.arrays import Floats

LARGEST_FULL_DIMENSION = 200
LARGEST_GENERATION = 2_000_000
"""Restarts grow a generation to this many coordinates at most."""
LEAST_GENERATIONS = 30
"""Nor do they grow it past what the remaining budget can afford this many times."""
LEAST_EXTENT = 0.01
"""Known constraints shorten a first step to this share at most."""


class Options(AlgorithmOptions):
    population: int | None = option(None, ge=4, description="Samples a generation at first, lambda. None: 4 + 3 ln D.")
    growth: float = option(2.0, ge=1, le=10, description="What each restart multiplies the population by.")
    first_step: float = option(0.25, ge=1e-9, le=1, description="The first deviation, as a share of the start box.")
    diagonal: bool | None = option(
        None, description="Learn no correlations, at a cost linear in D. None: only above 200 variables."
    )
    mirrored: bool = option(False, description="Sample in opposite pairs, along directions at right angles.")
    model: bool = option(
        False, description="Reshape the distribution whenever a quadratic fits recent results. Not if diagonal."
    )


@dataclass(frozen=True, slots=True)
class State:
    descent: Descent
    restarts: int = 0


def initial_size(options: Options, context: Context) -> int:
    return options.population or default_population(context.box.dimension)


def is_diagonal(options: Options, context: Context) -> bool:
    return context.box.dimension > LARGEST_FULL_DIMENSION if options.diagonal is None else options.diagonal


def footprint(options: Options, context: Context) -> int:
    dimension = context.box.dimension
    generation = initial_size(options, context) * dimension
    if is_diagonal(options, context):
        return generation
    regression = quadratic.samples_needed(dimension) * quadratic.coefficient_count(dimension)
    return max(generation, regression if options.model else dimension**2)


def first_centre(context: Context) -> Floats:
    """The most promising point of a warm start, or else the middle of the start box."""
    box = context.box
    return (box.start_lower + box.start_upper) / 2 if context.warm_start is None else context.warm_start[0]


def first_place(context: Context, rng: Generator) -> tuple[Floats, Floats | float]:
    """A first run's centre, and a factor on its steps. Without a warm start, both suit the known constraints."""
    if context.warm_start is not None or context.problem.known is None:
        return first_centre(context), 1.0
    middle, extent = middle_and_extent(context, rng)
    return middle, np.maximum(extent, LEAST_EXTENT)


def start(options: Options, context: Context, rng: Generator) -> State:
    descent = _begin(*first_place(context, rng), initial_size(options, context), options, context)
    return State(descent.including(context.warm_start))


def propose(state: State, options: Options, context: Context, rng: Generator) -> tuple[State, Floats]:
    descent = state.descent.propose(context, rng)
    return State(descent, state.restarts), descent.points


def absorb(state: State, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    """Adapt the distribution, or start again from a random point if it has nothing more to find."""
    box = context.box
    descent = state.descent.absorb(scores, box)
    if not descent.exhausted(box):
        return State(descent, state.restarts)
    affordable = min((context.budget - context.spent) // LEAST_GENERATIONS, LARGEST_GENERATION // box.dimension)
    size = max(descent.size, min(round(options.growth * descent.size), affordable))
    return State(_begin(box.sample(1, rng)[0], 1.0, size, options, context), state.restarts + 1)


def report(state: State, options: Options, context: Context) -> Report:
    return state.descent.report(context.box) | {"restarts": state.restarts}


def _begin(centre: Floats, extent: Floats | float, size: int, options: Options, context: Context) -> Descent:
    gaussian = round_gaussian(centre, options.first_step * extent, context.box, diagonal=is_diagonal(options, context))
    return Descent.begin(gaussian, size, mirrored=options.mirrored, model=options.model)


CMA_ES = Generational(
    summary="Covariance matrix adaptation with the active update, restarted with a growing population.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=footprint,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
)
