"""The algorithms that are plans for the portfolio, and how `auto` chooses one."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple, TypeVar

from numpy.random import Generator

from askt.algorithms.auto import portfolio
from askt.algorithms.auto.portfolio import Portfolio, Queue
from askt.algorithms.auto.schedule import ENDLESS, Plan
from askt.algorithms.cma import cma_es, quadratic
from askt.algorithms.contract import Chooser, Context, Generational, SteadyState
from askt.algorithms.options import AlgorithmOptions, option
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.searches import surrogate, trust_region
from askt.algorithms.searches.design import affordable
from askt.arrays import Floats, Ints

Options = TypeVar("Options", bound=AlgorithmOptions)


class Tuning(NamedTuple):
    largest_quadratic_dimension: int = 50
    """The cost of a quadratic model for CMA-ES grows as D to the sixth."""
    most_features: int = 500
    """No model is fitted to more ordered variables and levels of choices than this."""
    small_budget: int = 500
    small_budget_per_variable: int = 100
    """A budget beyond both of these means cheap evaluations. Models would take longer than those, and add little."""
    small_ball_budget: int = 2_000
    small_ball_budget_per_variable: int = 10
    """The larger of these two is what models choose before they may hand over, if the trust region is a ball."""
    ball_budget_multiple: int = 4
    """A budget of more than this many times that means cheap evaluations."""
    least_modelled: int = 50
    modelled_per_variable: int = 40
    """With `least_modelled`, the evaluations that models choose before they may hand over."""
    least_quasi_newton: int = 1_000
    """Evaluations per variable from which quasi-Newton steps make up for a CMA-ES that learns no correlations."""
    largest_archived_dimension: int = 2_000
    """With more variables, a search for a front keeps only `small_archive` results."""
    small_archive: int = 100


TUNING = Tuning()


class RelayOptions(AlgorithmOptions):
    diagonal: bool = option(False, description="Let CMA-ES learn no correlations, at a cost linear in D.")
    model: bool = option(True, description="Let CMA-ES reshape its distribution by quadratic models. Not if diagonal.")


class HandoverOptions(RelayOptions):
    surrogate: int = option(0, ge=0, description="Evaluations that `surrogate` makes before the relay may take over.")
    local_start: bool = option(
        False, description="Let `surrogate` check and improve a warm start, even if it gets no evaluations otherwise."
    )
    quasi_newton: bool = option(
        False, description="Before the relay, take quasi-Newton steps for as long as they gain."
    )


class SurrogateOptions(AlgorithmOptions):
    batch: int = option(1, ge=1, le=1000, description="Candidates from each fit of the models, with one worker.")


def footprint(plan: Plan, context: Context) -> int:
    dimension = context.box.dimension
    models = (
        max(surrogate.TUNING.most_kept, 2 * dimension + 1) * dimension if plan.modelled or plan.checks_guesses else 0
    )
    if plan.modelled == ENDLESS:
        return models
    largest = cma_es.Options(population=2 * affordable(inf, context.box), diagonal=plan.diagonal, model=plan.quadratic)
    return max(models, cma_es.footprint(largest, context))


def _never_waiting(summary: str, defaults: Options, plan: Callable[[Options], Plan]) -> SteadyState[Options, Portfolio]:
    def absorb(
        state: Portfolio, tickets: Ints, _: Floats, options: Options, context: Context, rng: Generator
    ) -> Portfolio:
        assert context.outcomes is not None
        return portfolio.absorb(state, tickets, context.outcomes, plan(options), context, rng)

    return SteadyState(
        summary=summary,
        defaults=defaults,
        state=Portfolio,
        version=1,
        footprint=lambda options, context: footprint(plan(options), context),
        start=lambda options, context, rng: portfolio.start(plan(options), context, rng),
        propose=lambda state, count, options, context, rng: portfolio.propose(
            state, count, plan(options), context, rng
        ),
        absorb=absorb,
        report=lambda state, options, context: portfolio.report(state, plan(options), context),
        hear=lambda state, results, options, context, rng: portfolio.hear(state, results, plan(options), context, rng),
        slow=portfolio.slow,
        takes_residuals=portfolio.takes_residuals,
        generation=lambda state, options, context: portfolio.generation(state, plan(options), context),
    )


SURROGATE = _never_waiting(
    "Fits models to the results to choose each candidate. For up to some hundreds of dear evaluations.",
    SurrogateOptions(),
    lambda options: Plan(modelled=ENDLESS, batch=options.batch),
)
ASYNC_RELAY = _never_waiting(
    "The relay for any number of workers, guided by the values of constraints.",
    RelayOptions(),
    lambda options: Plan(diagonal=options.diagonal, quadratic=options.model, distinct=False),
)
HANDOVER = _never_waiting(
    "`surrogate` while results are few, then `async-relay`. It proposes no point twice, unless they are noisy.",
    HandoverOptions(),
    lambda options: Plan(
        modelled=options.surrogate,
        checks_guesses=options.local_start,
        fits=True,
        quasi_newton=options.quasi_newton,
        diagonal=options.diagonal,
        quadratic=options.model,
    ),
)


def _waiting(options: RelayOptions) -> Plan:
    return Plan(diagonal=options.diagonal, quadratic=options.model, waits=True, distinct=False)


def _propose(state: Portfolio, options: RelayOptions, context: Context, rng: Generator) -> tuple[Portfolio, Floats]:
    state = replace(state, queue=Queue.empty(context.box.dimension)) if state.queue.trials else state
    return portfolio.propose(state, state.course.turn.search.generation, _waiting(options), context, rng)[:2]


def _absorb(state: Portfolio, scores: Floats, options: RelayOptions, context: Context, rng: Generator) -> Portfolio:
    results = Outcomes.of_scores(state.queue.trials.points, scores)
    return portfolio.absorb(state, state.queue.tickets, results, _waiting(options), context, rng)


RELAY = Generational(
    summary="CMA-ES with quadratic models and L-SRTDE in turns, each sized to the remaining budget.",
    defaults=RelayOptions(),
    state=Portfolio,
    version=1,
    footprint=lambda options, context: footprint(_waiting(options), context),
    start=lambda options, context, rng: portfolio.start(_waiting(options), context, rng),
    propose=_propose,
    absorb=_absorb,
    report=lambda state, options, context: portfolio.report(state, _waiting(options), context),
)


def choose(options: AlgorithmOptions, context: Context) -> tuple[str, dict[str, Any]]:
    dimension, budget = context.box.dimension, context.budget
    if context.problem.objectives > 1:
        return "pareto", {} if dimension <= TUNING.largest_archived_dimension else {"archive": TUNING.small_archive}
    diagonal = dimension > cma_es.LARGEST_FULL_DIMENSION
    model = dimension <= TUNING.largest_quadratic_dimension and budget > quadratic.samples_needed(dimension)
    return "handover", {
        "diagonal": diagonal,
        "model": model,
        "surrogate": modelled_evaluations(context),
        "local_start": dimension <= trust_region.TUNING.most_axes,
        "quasi_newton": diagonal and budget >= TUNING.least_quasi_newton * dimension,
    }


def modelled_evaluations(context: Context) -> int:
    """Those that models choose before they may hand over."""
    box, dimension, budget = context.box, context.box.dimension, context.budget
    if dimension > trust_region.TUNING.most_axes:
        small = max(TUNING.small_ball_budget, TUNING.small_ball_budget_per_variable * dimension)
        features = len(box.ordered) + box.width[list(box.unordered)].sum()
        has_ball = trust_region.has_many_variables(box) and not context.problem.noisy
        is_dear = budget <= TUNING.ball_budget_multiple * small
        return small if has_ball and features <= TUNING.most_features and is_dear else 0
    if budget > max(TUNING.small_budget, TUNING.small_budget_per_variable * dimension):
        return 0
    return min(TUNING.least_modelled + TUNING.modelled_per_variable * dimension, TUNING.small_budget)


AUTO = Chooser(summary="Chooses and sizes an algorithm for the problem.", defaults=AlgorithmOptions(), choose=choose)
