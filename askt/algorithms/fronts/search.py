"""The search for a front that `auto` chooses. docs/objectives.md describes it.

It keeps the front in an archive, breeds from the points that lead in random directions, and lets models of the
objectives and constraints choose among the children. Each way of making points gets a share by the hypervolume that
its points have lately added. Results are only noted as they arrive: the work is done once a generation, when asked.
"""

from dataclasses import dataclass, replace
from math import isqrt, sqrt

import numpy as np
from numpy.random import Generator

from askt.algorithms.contract import Context, Report, SteadyState
from askt.algorithms.fronts.archive import FEWEST_BREEDERS, Stock, survey
from askt.algorithms.fronts.merits import DRAWN, SOURCES, Merits
from askt.algorithms.fronts.penalties import as_failures, least_penalties
from askt.algorithms.fronts.planning import RESOLUTION, SMALL_GENERATION, blind, modelled
from askt.algorithms.fronts.ranking import describe_front, widened
from askt.algorithms.models.threads import one_thread
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.sampling import latin_hypercube
from askt.algorithms.tried import Tried
from askt.arrays import Floats, Ints

RECENT = 200
"""The models are fitted to this many of the latest results, and a quarter as many from the archive."""
LARGEST_GENERATION = 200
MOST_FEATURES, MOST_SLOPES = 200, 5_000
"""No model is fitted to more variables and levels of choices than this, or to more of those times the outputs."""
RETUNING_GROWTH = 1.3
SHORT_QUEUE = 8
"""With fewer planned points left, an ask may need a fit. With more, an ask that exceeds them gets blind ones."""


class Options(AlgorithmOptions):
    archive: int = option(800, ge=20, le=10_000, description="The most results that are kept to breed from.")
    model: bool = option(True, description="With several objectives, let models choose among new points.")


@dataclass(frozen=True, slots=True)
class State:
    archive: Outcomes
    """Successes, by their worth."""
    recent: Outcomes
    """The last results that have been offered to the archive, failures too."""
    fresh: Outcomes
    """The results since then."""
    fresh_sources: Ints
    planned: Floats
    """Points that are out for evaluation, and then those that are yet to be issued."""
    tickets: Ints
    """Of the planned points: a serial number times `SOURCES`, plus the point's source."""
    out: int
    """How many of the planned points have been issued."""
    serial: int
    tried: Tried
    merits: Merits
    reference: Floats
    """For the hypervolume in reports. It is empty while nothing is feasible."""
    settings: Floats
    """Of the objectives' Gaussian processes, a row each. There are none once generations are large."""
    tuned_at: int = 0
    """When they were tuned: the evaluations spent, plus the results that they were tuned on."""
    nearby: Outcomes | None = None
    """Results outside the box, for the models alone."""


def first_count(context: Context) -> int:
    """How many points are drawn before any is bred."""
    budget = context.budget
    return min(max(min(2 * context.box.dimension + 2, budget // 4), isqrt(budget), 4), LARGEST_GENERATION)


def _usual_size(context: Context) -> int:
    """Generations grow as results pile up, so that a run has about 100 of them unless they reach their largest size."""
    return max(min(round(sqrt(context.budget * context.spent) / 55), LARGEST_GENERATION), 3)


def _next_size(state: State, context: Context) -> int:
    return max(first_count(context) - len(state.recent) - len(state.fresh) - len(state.tickets), _usual_size(context))


def generation(state: State, options: Options, context: Context) -> int:
    return len(state.tickets) - state.out or _next_size(state, context)


def start(options: Options, context: Context, rng: Generator) -> State:
    nobody, no_numbers = Outcomes.empty(context.box.dimension, context.problem.objectives), np.empty(0, np.int64)
    nothing, merits, tried = np.empty(0), Merits.even(), Tried.coarse(context.box, RESOLUTION)
    state = State(nobody, nobody, nobody, no_numbers, nobody.points, no_numbers, 0, 0, tried, merits, nothing, nothing)
    return replace(state, nearby=context.nearby)


def slow(state: State) -> bool:
    return len(state.tickets) - state.out < SHORT_QUEUE


def propose(state: State, count: int, options: Options, context: Context, rng: Generator) -> tuple[State, Floats, Ints]:
    if (lacking := count - len(state.tickets) + state.out) > 0:
        size = lacking
        if may_model := slow(state):  # rounded so that more asks of this size will just empty the queue
            size += count * max(0, round((_next_size(state, context) - lacking) / count))
        state = _with_generation(state, size, may_model and options.model, options, context, rng)
    rows = slice(state.out, state.out + count)
    return replace(state, out=rows.stop), state.planned[rows], state.tickets[rows]


def _with_generation(state: State, size: int, model: bool, options: Options, context: Context, rng: Generator) -> State:
    state, stock = _merged(state, options, context, rng)
    if stock is None or len(state.recent) <= first_count(context) // 2:
        return _queued(state, latin_hypercube(size, context, rng), np.full(size, DRAWN), context, rng)
    if model and _can_model(stock.results, context):
        state, points, sources = _by_models(state, stock, size, context, rng)
        state, size = _queued(state, points, sources, context, rng), size - len(points)
    return _queued(state, *blind(stock, size, state.merits, state.tried, context, rng), context, rng) if size else state


def _by_models(state: State, stock: Stock, size: int, context: Context, rng: Generator) -> tuple[State, Floats, Ints]:
    from askt.algorithms.fronts.forecast import Forecast, tuned  # it loads SciPy

    results = state.recent.updated(state.archive.take(slice(RECENT // 4))).beside(state.nearby)
    results = as_failures(results, least_penalties(results))
    with one_thread():
        if _usual_size(context) > SMALL_GENERATION:
            state = replace(state, settings=state.settings[:0], tuned_at=0)
        elif (known := len(results) + context.spent) >= RETUNING_GROWTH * state.tuned_at:
            state = replace(state, settings=tuned(results, state.settings, context), tuned_at=known)
        forecast = Forecast.fit(results, state.settings, context, rng)
        return state, *modelled(stock, forecast, size, state.merits, state.planned, state.tried, context, rng)


def _can_model(results: Outcomes, context: Context) -> bool:
    features = context.box.dimension + context.box.width[list(context.box.unordered)].sum()
    outputs = context.problem.objectives + len(results.equalities)
    return context.problem.objectives > 1 and bool(features <= MOST_FEATURES and features * outputs <= MOST_SLOPES)


def _queued(state: State, points: Floats, sources: Ints, context: Context, rng: Generator) -> State:
    tried = state.tried
    if not context.problem.noisy:
        tried, points = tried.without_repeats(points, context, rng)
    tickets = np.concatenate((state.tickets, (state.serial + np.arange(len(points))) * SOURCES + sources))
    planned = np.concatenate((state.planned, points))
    return replace(state, planned=planned, tickets=tickets, serial=state.serial + len(points), tried=tried)


def _merged(state: State, options: Options, context: Context, rng: Generator) -> tuple[State, Stock | None]:
    """Offer the fresh results to the archive, and credit their sources with what they add to it."""
    recent, sources = state.recent.joined(state.fresh).take(slice(-RECENT, None)), state.fresh_sources
    penalties = least_penalties(state.archive.updated(recent))
    succeeded, staying = (~as_failures(each, penalties).failed for each in (state.fresh, state.archive))
    results = state.fresh.take(succeeded).joined(state.archive.take(staying))
    state = replace(state, recent=recent, fresh=state.fresh.take(slice(0)), fresh_sources=sources[:0])
    if not results:
        return state, None
    stock = survey(results, min(max(isqrt(context.budget), FEWEST_BREEDERS), 100), rng)
    gains = np.zeros(len(sources))
    gains[succeeded] = stock.gains_of_first(int(succeeded.sum()))
    archive = results.take(stock.by_worth[: options.archive])
    merits, reference = state.merits.learn(sources, gains), widened(state.reference, archive)
    return replace(state, archive=archive, merits=merits, reference=reference), stock


def absorb(state: State, tickets: Ints, scores: Floats, options: Options, context: Context, rng: Generator) -> State:
    assert context.outcomes is not None
    rest = np.ones(len(state.tickets), np.bool_)
    rest[state.tickets.searchsorted(tickets)] = False
    state = replace(state, planned=state.planned[rest], tickets=state.tickets[rest], out=state.out - len(tickets))
    return _noted(state, context.outcomes, tickets % SOURCES, options, context, rng)


def hear(state: State, results: Outcomes, options: Options, context: Context, rng: Generator) -> State:
    """A wrong result may have pushed good ones out of the archive, so after a correction the recent ones return."""
    archive, recent, fresh = (~np.isin(each.ids, results.ids) for each in (state.archive, state.recent, state.fresh))
    returning = recent & ~state.recent.failed & ~np.isin(state.recent.ids, state.archive.ids) & ~archive.all()
    heard = Tried.coarse(context.box, RESOLUTION).including(results.points, context.box)
    rest = ~heard.holds(context.problem.snap(state.planned))
    rest[: state.out] = True
    state = replace(
        state,
        archive=state.archive.take(archive).joined(state.recent.take(returning)),
        recent=state.recent.take(recent),
        fresh=state.fresh.take(fresh),
        fresh_sources=state.fresh_sources[fresh],
        planned=state.planned[rest],
        tickets=state.tickets[rest],
        tried=state.tried.including(results.points, context.box),
        reference=state.reference if archive.all() else state.reference[:0],
    )
    return _noted(state, results, np.full(len(results), DRAWN), options, context, rng)


def _noted(state: State, results: Outcomes, sources: Ints, options: Options, context: Context, rng: Generator) -> State:
    state = replace(
        state, fresh=state.fresh.joined(results), fresh_sources=np.concatenate((state.fresh_sources, sources))
    )
    return _merged(state, options, context, rng)[0] if len(state.fresh) > 2 * LARGEST_GENERATION else state


def report(state: State, options: Options, context: Context) -> Report:
    results = state.archive.joined(state.fresh)
    return describe_front(results, state.reference) | {"archive": len(state.archive), "pending": state.out}


PARETO = SteadyState(
    summary="Searches for the front of several objectives, with models that choose among new points.",
    defaults=Options(),
    state=State,
    version=1,
    footprint=lambda options, context: (options.archive + 2 * LARGEST_GENERATION) * context.box.dimension,
    start=start,
    propose=propose,
    absorb=absorb,
    report=report,
    hear=hear,
    slow=slow,
    generation=generation,
    several_objectives=True,
)
