"""Which search runs when, and for how long.

The searches fail on different problems. Models make the most of a few results. CMA-ES is quick on smooth problems and
sees through ruggedness to a trend; differential evolution keeps several valleys open, and copes with separable,
discrete and constrained problems. Those two search independently, so that neither leads the other into its own local
minimum. `STAGES` is the schedule: its first row that may follow the last turn, and is due, begins the next.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import IntEnum
from math import ceil, inf, sqrt
from typing import NamedTuple, TypeAlias

from numpy.random import Generator

from askt.algorithms.cma.cma_es import first_centre, first_place
from askt.algorithms.cma.descent import Descent, fitted_gaussian, round_gaussian
from askt.algorithms.cma.rates import default_population
from askt.algorithms.contract import Context
from askt.algorithms.population import Population
from askt.algorithms.searches import least_squares, quasi_newton
from askt.algorithms.searches.cma import Cma, generations_to_converge
from askt.algorithms.searches.design import affordable
from askt.algorithms.searches.evolution import Evolution
from askt.algorithms.searches.least_squares import LeastSquares
from askt.algorithms.searches.nudging import Nudging
from askt.algorithms.searches.quasi_newton import QuasiNewton
from askt.algorithms.searches.surrogate import Surrogate, gives_way, starts_from_guess
from askt.algorithms.searches.trust_region import has_many_variables
from askt.arrays import Floats

MainSearch: TypeAlias = Surrogate | Cma | Evolution | Nudging | QuasiNewton | LeastSquares


class Tuning(NamedTuple):
    """Steps are shares of the box. Counts of evaluations are per variable, unless they say otherwise."""

    resolution: float = 1e-9
    """While models choose, points that are nearer than this count as repeats."""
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
ENDLESS = 2**62
"""An allowance that no study spends."""


class Plan(NamedTuple):
    """What a preset asks of the schedule and the portfolio."""

    modelled: int = 0
    """Evaluations that models choose before another search may take over."""
    checks_guesses: bool = False
    """Whether models check a warm start, and improve it if it is good, even if `modelled` is 0."""
    fits: bool = False
    """Whether a calibration begins with the search on its residuals."""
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
    FIT = 7
    """Gauss-Newton steps on the residuals of a calibration."""


@dataclass(frozen=True, slots=True)
class Turn:
    stage: Stage
    search: MainSearch
    begun: int
    allowance: int | None
    """The evaluations that it is sized for. None stands for the plan's `modelled`."""

    def inner(self, plan: Plan, context: Context) -> Context:
        """The context of a study that would consist of this turn alone."""
        allowance = plan.modelled if self.allowance is None else self.allowance
        return Context(context.box, allowance, context.spent - self.begun, plan.workers(context))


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


class Juncture(NamedTuple):
    """What the next turn is chosen and begun from. The fields after `context` are the course's, if it has begun."""

    plan: Plan
    context: Context
    best: Population
    ended: MainSearch | None = None
    hop_until: int = 0
    resting: Descent | None = None
    restarts: int = 0


Begun: TypeAlias = tuple[MainSearch, int | None]
"""A new search, and its allowance."""


def _model(at: Juncture, rng: Generator) -> Begun:
    return Surrogate.start(at.context, rng), None


def _fit(at: Juncture, rng: Generator) -> Begun:
    return LeastSquares.start(at.context), least_squares.allowance(at.context)


def _descend(at: Juncture, rng: Generator) -> Begun:
    return QuasiNewton.start(first_centre(at.context), at.context.box, rng), round_length(at.context)


def _scout_from(
    centre: Floats, step: float, plan: Plan, context: Context, extent: Floats | float = 1.0
) -> tuple[Cma, int]:
    step, allowance = min(step, TUNING.longest_step / sqrt(context.box.dimension)), scout_allowance(context)
    gaussian = round_gaussian(centre, step * extent, context.box, diagonal=plan.diagonal)
    size = descent_size(allowance, plan, context)
    return Cma.start(gaussian, size, context.warm_start, context, model=plan.quadratic, hasty=False), allowance


def _scout(at: Juncture, rng: Generator) -> Begun:
    return _scout_from(at.context.box.sample(1, rng)[0], TUNING.wide_step, at.plan, at.context)


def _first_scout(at: Juncture, rng: Generator) -> Begun:
    """From the most promising point of a warm start, or else from the middle."""
    plan, context = at.plan, at.context
    if context.warm_start is not None and has_many_variables(context.box) and not context.problem.noisy:
        return _narrow_scout(plan, context)
    wide = context.warm_start is None or 0 < context.progress < TUNING.early_share
    centre, extent = first_place(context, rng)
    return _scout_from(centre, TUNING.wide_step if wide else TUNING.narrow_step, plan, context, extent)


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


def _resume(at: Juncture, rng: Generator) -> Begun:
    assert at.resting is not None
    return Cma(at.resting), descent_allowance(at.context)


def _polish(at: Juncture, rng: Generator) -> Begun:
    assert isinstance(at.ended, Evolution)
    plan, context = at.plan, at.context
    among, size = at.ended.state.top.x, descent_size(0, plan, context)
    gaussian = fitted_gaussian(among, context.box, diagonal=plan.diagonal)
    return Cma.start(gaussian, size, among, context, model=plan.quadratic, hasty=False), descent_allowance(context)


def _evolve(at: Juncture, rng: Generator) -> Begun:
    allowance = int(TUNING.evolution_share * round_length(at.context))
    turn = Context(at.context.box, allowance, workers=at.plan.workers(at.context), problem=at.context.problem)
    return Evolution.start(turn, rng), allowance


def _nudge(at: Juncture, rng: Generator) -> Begun:
    pace = 0.0 if at.resting is None else at.resting.pace
    return Nudging.start(descent_size(0, at.plan, at.context), pace), round_length(at.context)


def _hop(at: Juncture, rng: Generator) -> Begun:
    plan, context = at.plan, at.context
    among = at.best.x if at.best and (at.restarts + 1) % TUNING.hop_period == 0 else None
    centre = context.box.sample(1, rng)[0] if among is None else among[0]
    step, size = TUNING.narrow_step / TUNING.hop_step_range ** rng.random(), descent_size(0, plan, context)
    gaussian = round_gaussian(centre, step, context.box, diagonal=plan.diagonal)
    return Cma.start(gaussian, size, among, context, model=plan.quadratic, hasty=True), round_length(context)


def _there_are_residuals(at: Juncture) -> bool:
    return at.plan.fits and least_squares.applies(at.context)


def _a_guess_is_unchecked(at: Juncture) -> bool:
    return at.plan.checks_guesses and starts_from_guess(at.context)


def _evaluations_are_dear(at: Juncture) -> bool:
    return at.plan.modelled > 0 and not gives_way(at.plan.modelled, at.context)


def _slopes_can_be_measured(at: Juncture) -> bool:
    return at.plan.quasi_newton and quasi_newton.applies(at.context)


def _a_run_rests(at: Juncture) -> bool:
    return at.resting is not None


def _evolution_found_a_point(at: Juncture) -> bool:
    return isinstance(at.ended, Evolution) and bool(at.ended.state.top.scores[0] < inf)


def _much_is_left(at: Juncture) -> bool:
    return can_evolve(at.context)


def _some_is_left(at: Juncture) -> bool:
    return bool(at.best) and can_nudge(at.context)


def _a_round_is_due(at: Juncture) -> bool:
    return can_evolve(at.context) and at.context.spent >= at.hop_until


def _always(at: Juncture) -> bool:
    return True


class Transition(NamedTuple):
    stage: Stage
    follows: Collection[Stage | None]
    """The stages after which it may begin. None is the start of a run."""
    due: Callable[[Juncture], bool]
    begin: Callable[[Juncture, Generator], Begun]


STAGES = (
    Transition(Stage.FIT, {None}, _there_are_residuals, _fit),
    Transition(Stage.MODEL, {None}, _a_guess_is_unchecked, _model),
    Transition(Stage.MODEL, {None}, _evaluations_are_dear, _model),
    Transition(Stage.DESCEND, {None, Stage.FIT, Stage.MODEL}, _slopes_can_be_measured, _descend),
    Transition(Stage.SCOUT, {None, Stage.FIT, Stage.MODEL, Stage.DESCEND}, _always, _first_scout),
    Transition(Stage.POLISH, {Stage.EVOLVE, Stage.NUDGE}, _a_run_rests, _resume),
    Transition(Stage.POLISH, {Stage.EVOLVE}, _evolution_found_a_point, _polish),
    Transition(Stage.EVOLVE, {Stage.SCOUT}, _much_is_left, _evolve),
    Transition(Stage.NUDGE, {Stage.SCOUT, Stage.POLISH}, _some_is_left, _nudge),
    Transition(Stage.SCOUT, set(Stage), _a_round_is_due, _scout),
    Transition(Stage.HOP, set(Stage), _always, _hop),
)


def _next_turn(after: Stage | None, at: Juncture, rng: Generator) -> Turn:
    row = next(row for row in STAGES if after in row.follows and row.due(at))
    search, allowance = row.begin(at, rng)
    return Turn(row.stage, search, at.context.spent, allowance)


def first_course(plan: Plan, context: Context, rng: Generator, after: Stage | None = None) -> Course:
    """A course with no past: at the start of a run, or `after` a stage that hands over its results."""
    nobody = Population.empty(context.box.dimension)
    return Course(_next_turn(after, Juncture(plan, context, nobody), rng), nobody)


def interrupted(course: Course, context: Context) -> Course | None:
    """The course, if a run of CMA-ES has used its allowance and another search can use what is left."""
    turn = course.turn
    if not isinstance(turn.search, Cma) or turn.allowance is None or context.spent - turn.begun < turn.allowance:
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
    at = Juncture(plan, context, course.best, course.turn.search, course.hop_until, course.resting, course.restarts)
    return replace(course, turn=_next_turn(course.turn.stage, at, rng), restarts=course.restarts + 1)
