"""Which search runs when, and for how long.

The searches fail on different problems. Models make the most of a few results. CMA-ES is quick on smooth problems and
sees through ruggedness to a trend; differential evolution keeps several valleys open, and copes with separable,
discrete and constrained problems. Those two search independently, so that neither leads the other into its own local
minimum. `STAGES` is the schedule: when a turn ends, the first row that is due begins the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from math import ceil, inf, sqrt
from typing import NamedTuple, TypeAlias

from numpy.random import Generator

from askt.algorithms.cma.cma_es import first_centre
from askt.algorithms.cma.descent import Descent, fitted_gaussian, round_gaussian
from askt.algorithms.cma.rates import default_population
from askt.algorithms.contract import Context
from askt.algorithms.population import Population
from askt.algorithms.searches import quasi_newton
from askt.algorithms.searches.cma import Cma, generations_to_converge
from askt.algorithms.searches.design import affordable
from askt.algorithms.searches.evolution import Evolution
from askt.algorithms.searches.nudging import Nudging
from askt.algorithms.searches.quasi_newton import QuasiNewton
from askt.algorithms.searches.surrogate import Surrogate, starts_from_guess
from askt.algorithms.searches.trust_region import has_many_variables
from askt.arrays import Floats

MainSearch: TypeAlias = Surrogate | Cma | Evolution | Nudging | QuasiNewton


class Tuning(NamedTuple):
    """Steps are shares of the box. Counts of evaluations are per variable, unless they say otherwise."""

    least_after_models: int = 50
    """With fewer evaluations left, the other searches would not catch up, so the models keep them."""
    first_round: int = 20_000
    """A larger budget is spent in rounds, each as long as all before it."""
    least_scouting: int = 200
    """Evaluations in all."""
    scouting_per_pair: int = 20
    """Evaluations per D squared, since that is how long a covariance takes to learn."""
    scouting_shares: tuple[float, float] = (0.1, 0.4)
    """The least and the most of a round that a scout gets, if evolution follows."""
    wide_step: float = 0.25
    narrow_step: float = 0.1
    longest_step: float = 2.5
    """Over the square root of D. That is best on a sphere, and with many variables a step size adapts slowly."""
    warm_step: float = 0.2
    """`longest_step` for a scout from a warm start in many variables. It suits a start some 2% of each range off."""
    near_middle: float = 0.06
    """A warm start this near the middle, in root mean square, is not checked against it: either could win by luck."""
    early_share: float = 0.1
    """Within this share of the budget, a scout that restarts from the best point so far still takes wide steps."""
    least_evolution: int = 500
    """With fewer evaluations, CMA-ES makes better use of them."""
    evolution_share: float = 0.88
    """Share of what the scout leaves of a round. The rest is for polishing and hops."""
    least_nudging: int = 15
    nudging_share: float = 0.2
    """Share of a last run of CMA-ES that is set aside for nudges."""
    hop_share: float = 0.3
    """What hops may spend between two rounds, as a share of all that went before."""
    hop_period: int = 4
    """One in this many hops begins at the best point, and the others anywhere."""
    hop_step_range: float = 3.0
    """A hop's first step is up to this many times shorter than `narrow_step`."""
    workers_per_sample: int = 4
    """A generation has at least one sample for this many workers, or most results would come too late to be of use."""
    batch_slack: float = 0.25
    """A population is rounded down to whole batches if it exceeds them by at most this share of a batch."""
    side_share: float = 0.5
    """Share of the evaluations so far above which the side search begins no run."""
    side_overdraft: int = 100
    """Evaluations in all by which it may pass that share of the budget, which is enough to finish a short run."""


TUNING = Tuning()


class Plan(NamedTuple):
    """What a preset asks of the schedule and the portfolio."""

    modelled: float = 0
    """Evaluations that models choose before another search may take over."""
    checks_guesses: bool = False
    """Whether models check a warm start, and improve it if it is good, even if `modelled` is 0."""
    batch: int = 1
    """The fewest candidates in a generation."""
    diagonal: bool = False
    quadratic: bool = True
    """Whether CMA-ES fits quadratic models."""
    quasi_newton: bool = False
    """Whether quasi-Newton steps come before the first scout."""
    waits: bool = False
    """Whether it runs in whole generations, on scores alone."""
    distinct: bool = True
    """Whether a repeat is moved to an untried point."""

    def workers(self, context: Context) -> int:
        """How many workers a generation is sized for."""
        return context.workers if self.waits else max(1, context.workers // TUNING.workers_per_sample)


class Stage(IntEnum):
    MODEL = 0
    """Models choose each point."""
    SCOUT = 1
    """CMA-ES over the whole box."""
    EVOLVE = 2
    """L-SRTDE over the whole box."""
    POLISH = 3
    """CMA-ES from where the better of those two ended."""
    HOP = 4
    """Short, narrow runs of CMA-ES, from random points or from the best, to find a valley that no trend leads to."""
    NUDGE = 5
    """Changes to one or two variables of the best point."""
    DESCEND = 6
    """Quasi-Newton steps within the groups of variables that interact."""


@dataclass(frozen=True, slots=True)
class Turn:
    stage: Stage
    search: MainSearch
    begun: int
    allowance: int
    """The evaluations that it is sized for."""

    def inner(self, plan: Plan, context: Context) -> Context:
        """The context of a study that would consist of this turn alone."""
        return Context(context.box, self.allowance, context.spent - self.begun, plan.workers(context))


@dataclass(frozen=True, slots=True)
class Course:
    """Where the schedule stands."""

    turn: Turn
    best: Population
    """The best point so far, if there is one."""
    hop_until: int = 0
    """The evaluation count before which no new scout sets out."""
    resting: Descent | None = None
    """A run of CMA-ES that gave way before it had converged, kept until another search beats it."""
    restarts: int = 0

    def with_search(self, search: MainSearch) -> "Course":
        turn = Turn(self.turn.stage, search, self.turn.begun, self.turn.allowance)
        return Course(turn, self.best, self.hop_until, self.resting, self.restarts)

    def stepped(self, search: MainSearch, best: Population, *, improved: bool) -> "Course":
        """Nudges leave a resting run as it is, since they do not look for another valley."""
        turn = Turn(self.turn.stage, search, self.turn.begun, self.turn.allowance)
        beaten = isinstance(search, Cma) or (improved and not isinstance(search, Nudging))
        return Course(turn, best, self.hop_until, None if beaten else self.resting, self.restarts)


def _left(context: Context) -> int:
    return context.budget - context.spent


def can_evolve(context: Context) -> bool:
    """Not under noise, where a population fills with lucky results."""
    return _left(context) >= TUNING.least_evolution * context.box.dimension and not context.problem.noisy


def can_nudge(context: Context) -> bool:
    return _left(context) >= TUNING.least_nudging * context.box.dimension and not context.problem.noisy


def models_are_done(plan: Plan, context: Context) -> bool:
    return context.spent >= plan.modelled and _left(context) >= TUNING.least_after_models * context.box.dimension


def round_length(context: Context) -> int:
    left, usual = _left(context), max(TUNING.first_round * context.box.dimension, context.spent)
    return max(1, left if left < 2 * usual else usual)


def descent_allowance(context: Context) -> int:
    """All of the round, but for a share in which to try nudges, if that is enough for them."""
    length = round_length(context)
    allowance = round((1 - TUNING.nudging_share) * length)
    return allowance if can_nudge(context._replace(budget=length, spent=allowance)) else length


def scout_allowance(context: Context) -> int:
    length = round_length(context)
    least, most = (int(share * length) for share in TUNING.scouting_shares)
    allowance = min(max(TUNING.least_scouting + TUNING.scouting_per_pair * context.box.dimension**2, least), most)
    return allowance if can_evolve(context._replace(budget=length, spent=allowance)) else descent_allowance(context)


def descent_size(allowance: int, plan: Plan, context: Context) -> int:
    """The most samples with which a run still converges, in whole pairs and whole rounds of the workers."""
    dimension = context.box.dimension
    wanted = max(default_population(dimension), allowance / generations_to_converge(dimension))
    batch = max(2, plan.workers(context))
    return affordable(batch * ceil(wanted / batch - TUNING.batch_slack), context.box)


Begun: TypeAlias = tuple[MainSearch, int]
"""A new search, and its allowance."""


def _scout_from(centre: Floats, step: float, plan: Plan, context: Context) -> tuple[Cma, int]:
    step, allowance = min(step, TUNING.longest_step / sqrt(context.box.dimension)), scout_allowance(context)
    gaussian = round_gaussian(centre, step, context.box, diagonal=plan.diagonal)
    size = descent_size(allowance, plan, context)
    return Cma.start(gaussian, size, context.warm_start, context, model=plan.quadratic, hasty=False), allowance


def _scout(course: Course, plan: Plan, context: Context, rng: Generator) -> Begun:
    return _scout_from(context.box.sample(1, rng)[0], TUNING.wide_step, plan, context)


def _first_scout(plan: Plan, context: Context) -> Begun:
    """From the most promising point of a warm start, or else from the middle."""
    if context.warm_start is not None and has_many_variables(context.box) and not context.problem.noisy:
        return _narrow_scout(plan, context)
    wide = context.warm_start is None or 0 < context.progress < TUNING.early_share
    return _scout_from(first_centre(context), TUNING.wide_step if wide else TUNING.narrow_step, plan, context)


def _narrow_scout(plan: Plan, context: Context) -> Begun:
    """Close around a warm start. A small step is slow to grow, so a new study checks the start against the middle."""
    step = TUNING.warm_step / sqrt(context.box.dimension)
    search, allowance = _scout_from(first_centre(context), step, plan, context)
    cold = context._replace(warm_start=None)
    offsets = (first_centre(context) - first_centre(cold)) / context.box.width
    if context.spent or (offsets**2).mean() < TUNING.near_middle**2:
        return search, allowance
    cold_start = _scout_from(first_centre(cold), TUNING.wide_step, plan, cold)[0].descent
    return replace(search, cold_start=cold_start), allowance


def _resume(course: Course, plan: Plan, context: Context, rng: Generator) -> Begun:
    assert course.resting is not None
    return Cma(course.resting), descent_allowance(context)


def _polish(course: Course, plan: Plan, context: Context, rng: Generator) -> Begun:
    ended = course.turn.search
    assert isinstance(ended, Evolution)
    among, size = ended.state.top.x, descent_size(0, plan, context)
    gaussian = fitted_gaussian(among, context.box, diagonal=plan.diagonal)
    return Cma.start(gaussian, size, among, context, model=plan.quadratic, hasty=False), descent_allowance(context)


def _evolve(course: Course, plan: Plan, context: Context, rng: Generator) -> Begun:
    turn = Context(context.box, int(TUNING.evolution_share * round_length(context)), workers=plan.workers(context))
    return Evolution.start(turn, rng), turn.budget


def _nudge(course: Course, plan: Plan, context: Context, rng: Generator) -> Begun:
    pace = 0.0 if course.resting is None else course.resting.pace
    return Nudging.start(descent_size(0, plan, context), pace), round_length(context)


def _hop(course: Course, plan: Plan, context: Context, rng: Generator) -> Begun:
    among = course.best.x if course.best and (course.restarts + 1) % TUNING.hop_period == 0 else None
    centre = context.box.sample(1, rng)[0] if among is None else among[0]
    step, size = TUNING.narrow_step / TUNING.hop_step_range ** rng.random(), descent_size(0, plan, context)
    gaussian = round_gaussian(centre, step, context.box, diagonal=plan.diagonal)
    return Cma.start(gaussian, size, among, context, model=plan.quadratic, hasty=True), round_length(context)


def _steps_have_stalled(course: Course, context: Context) -> bool:
    return course.turn.stage is Stage.DESCEND


def _a_run_rests(course: Course, context: Context) -> bool:
    return course.resting is not None and not isinstance(course.turn.search, Cma)


def _evolution_found_a_point(course: Course, context: Context) -> bool:
    return isinstance(ended := course.turn.search, Evolution) and bool(ended.state.top.scores[0] < inf)


def _a_scout_left_much(course: Course, context: Context) -> bool:
    return course.turn.stage is Stage.SCOUT and can_evolve(context)


def _a_descent_left_some(course: Course, context: Context) -> bool:
    return course.turn.stage in (Stage.SCOUT, Stage.POLISH) and bool(course.best) and can_nudge(context)


def _a_round_is_due(course: Course, context: Context) -> bool:
    return can_evolve(context) and context.spent >= course.hop_until


class Transition(NamedTuple):
    stage: Stage
    due: Callable[[Course, Context], bool]
    """It sees the course with the turn that has just ended."""
    begin: Callable[[Course, Plan, Context, Generator], Begun]


STAGES = (
    Transition(Stage.SCOUT, _steps_have_stalled, lambda course, plan, context, rng: _first_scout(plan, context)),
    Transition(Stage.POLISH, _a_run_rests, _resume),
    Transition(Stage.POLISH, _evolution_found_a_point, _polish),
    Transition(Stage.EVOLVE, _a_scout_left_much, _evolve),
    Transition(Stage.NUDGE, _a_descent_left_some, _nudge),
    Transition(Stage.SCOUT, _a_round_is_due, _scout),
    Transition(Stage.HOP, lambda course, context: True, _hop),
)


def first_course(plan: Plan, context: Context, rng: Generator) -> Course:
    """Models or quasi-Newton steps if the plan has them, or else a scout."""
    nobody = Population.empty(context.box.dimension)
    guessed = plan.checks_guesses and starts_from_guess(context)
    if guessed or (plan.modelled and not models_are_done(plan, context)):
        return Course(Turn(Stage.MODEL, Surrogate.start(context, rng), 0, context.budget), nobody)
    if plan.quasi_newton and quasi_newton.applies(context):
        steps = QuasiNewton.start(first_centre(context), context.box, rng)
        return Course(Turn(Stage.DESCEND, steps, context.spent, round_length(context)), nobody)
    search, allowance = _first_scout(plan, context)
    return Course(Turn(Stage.SCOUT, search, context.spent, allowance), nobody)


def interrupted(course: Course, context: Context) -> Course | None:
    """The course, if a run of CMA-ES has used its allowance and another search can use what is left."""
    turn = course.turn
    if not isinstance(turn.search, Cma) or context.spent - turn.begun < turn.allowance:
        return None
    if can_evolve(context):
        return replace(course, resting=turn.search.descent if turn.stage is Stage.SCOUT else None)
    if can_nudge(context) and turn.stage is not Stage.HOP:
        return replace(course, resting=turn.search.descent)
    return None


def next_course(course: Course, plan: Plan, context: Context, rng: Generator) -> Course:
    """Begin the turn that follows one that has ended."""
    if course.turn.stage is Stage.POLISH:
        course = replace(course, hop_until=round((1 + TUNING.hop_share) * context.spent))
    row = next(row for row in STAGES if row.due(course, context))
    search, allowance = row.begin(course, plan, context, rng)
    return replace(course, turn=Turn(row.stage, search, context.spent, allowance), restarts=course.restarts + 1)
