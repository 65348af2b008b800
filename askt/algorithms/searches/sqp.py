"""Sequential quadratic programming on slopes measured by differences: steps onto the modelled boundary.

Runs, called *refinements*, follow one another, from a new best point or else from points all over the box.

A run measures the slopes at its centre, tries the best step within a trust region, and corrects that step for the
curvature of the constraints. Steps are judged by the objective plus a price on each violation. On a smooth problem it
reaches a local optimum to many digits in a few dozen measurements, with equalities as well as without.

Discrete variables stay as they are. Moves are in shares of the start box.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms import labels
from askt.algorithms.cma.folding import reach
from askt.algorithms.contract import Context, Report
from askt.algorithms.models.quadratic_program import Range, Step, best_step
from askt.algorithms.outcomes import EQUALITY_TOLERANCE, Outcomes
from askt.algorithms.searches.interface import Search, Trials, View
from askt.arrays import Bools, Floats


class Tuning(NamedTuple):
    largest_dimension: int = 200
    first_radius: float = 0.2
    good_ratio: float = 0.5
    """A step that gains more than this share of its promise may widen the radius."""
    poor_ratio: float = 0.1
    """A step that gains no more than this share of its promise halves the radius."""
    finest_spacing: float = 1e-7
    widest_spacing: float = 1e-3
    spacing_growth: float = 100.0
    """A run whose slopes predict nothing, as when outputs are rounded, widens its differences by this factor."""
    margin: float = 0.01
    """How far inside a boundary steps aim, in spacings."""
    price_factor: float = 1.5
    """The least price of a violation, in multipliers."""
    damping: float = 0.2
    """The least share of its curvature along a move that the Hessian keeps in an update."""
    most_corrections: int = 3
    slow_parts: int = 100
    """A step is slow if it closes less than one of this many parts of its gap to the best score."""
    patience: int = 3
    """Slow steps in a row that end a run."""
    least_steps: int = 30
    steps_per_variable: int = 10
    """With `least_steps`, the most steps of a run."""
    nearby: float = 0.15
    """The deviation of a start near the best point, as a share of the box."""


TUNING = Tuning()
LARGEST = 1e60
"""A larger value counts as a failure."""


class Terms(NamedTuple):
    """What the results so far say of the problem."""

    equalities: Bools
    depths: Floats
    """How far below 0 each constraint has been. Steps aim at most twice as deep, since a constraint that is never far
    below 0 may be an equality in the form abs(h) - tolerance, which rises again on the other side."""
    record: float


@dataclass(frozen=True, slots=True)
class Site:
    point: Floats
    values: Floats
    """The objective, the constraints on results, and the known constraints."""


@dataclass(frozen=True, slots=True)
class Derivatives:
    slopes: Floats
    """A row for each of a site's values."""
    hessian: Floats
    """Of the Lagrangian."""
    multipliers: Floats
    prices: Floats
    """Of a unit of each violation."""


@dataclass(frozen=True, slots=True)
class Attempt:
    """A step and its corrections."""

    promise: float
    """The gain that the model predicts."""
    expected: Floats
    """The constraints that it predicts for the point that is out."""
    tried: tuple[Site, ...] = ()


@dataclass(frozen=True, slots=True)
class Refinement:
    points: Floats
    """What it needs evaluated next: its first point, the neighbours of its centre, or a step."""
    centre: Site | None = None
    model: Derivatives | None = None
    attempt: Attempt | None = None
    last_move: Floats | None = None
    radius: float = TUNING.first_radius
    spacing: float = TUNING.finest_spacing
    steps: int = 0
    good_steps: int = 0
    slow_steps: int = 0


def applies(results: Outcomes, context: Context) -> bool:
    """Whether constraints stand in the way, and there are slopes that can be measured."""
    box, problem = context.box, context.problem
    constrained = problem.known is not None or (len(results.equalities) > 0 and bool((results.violations > 0).any()))
    return constrained and not problem.noisy and 0 < int((~box.discrete).sum()) <= TUNING.largest_dimension


@dataclass(frozen=True, slots=True)
class Sqp(Search):
    best: Outcomes
    """The best result of any search."""
    depths: Floats
    """How far below 0 each constraint has been."""
    run: Refinement | None = None
    refined: bool = False
    """Whether a run has begun at the best result, or found it."""
    runs: int = 0

    learns_as_evaluated = True

    @classmethod
    def start(cls, context: Context) -> "Sqp":
        """With no run, until it is `restarted`."""
        return cls(Outcomes.empty(context.box.dimension), np.empty(0))

    def restarted(self, leader: Floats | None, context: Context, rng: Generator) -> "Sqp":
        """Begin a run: at the best result, unless one has been there. `leader` is where the main search stands."""
        if not len(self.best):
            return self
        search = replace(self, runs=self.runs + 1, refined=True)
        if not self.refined:
            return search._advanced(Refinement(self.best.points), self.best, context)
        return replace(search, run=Refinement(first_point(search.runs, self.best.points, leader, context, rng)))

    @property
    def generation(self) -> int:
        return 0 if self.run is None else len(self.run.points)

    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple["Sqp", Trials]:
        assert self.run is not None
        return self, Trials.of(self.run.points)

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> "Sqp":
        search = self._watching(results, own=True)
        return search if search.run is None else search._advanced(search.run, results, view.study)

    def finished(self, view: View) -> bool:
        return self.run is None

    def hear(self, results: Outcomes, view: View, rng: Generator) -> "Sqp":
        return self._watching(results, own=False)

    def report(self, view: View) -> Report:
        return {"refinements": self.runs}

    def _watching(self, results: Outcomes, *, own: bool) -> "Sqp":
        """Learn what any result can teach."""
        search, worked = self, results.take(~results.failed)
        if not worked:
            return self
        if len(self.depths) != len(worked.equalities):  # the first success, or a correction that changes their number
            search = replace(self, best=self.best.take(slice(0)), depths=np.zeros(len(worked.equalities)), run=None)
        depths = np.fmax(-worked.constraints.min(axis=0), search.depths)
        if search.best and search.best.scores[0] <= worked.scores.min():
            return replace(search, depths=depths)
        return replace(search, depths=depths, best=worked.take(np.array([worked.scores.argmin()])), refined=own)

    def _advanced(self, run: Refinement, results: Outcomes, context: Context) -> "Sqp":
        terms = Terms(self.best.equalities, self.depths, float(self.best.scores[0]))
        return replace(self, run=advanced(run, results, terms, context))


def first_point(run: int, best: Floats, leader: Floats | None, context: Context, rng: Generator) -> Floats:
    """By the run's number: anywhere, at the leader, anywhere, and near the best point.

    A run cannot mend discrete values that were drawn anywhere, so with those most begin near the best point instead.
    """
    box = context.box
    if run % (8 if box.discrete.any() else 2) == 0:
        return box.sample(1, rng)
    if run % 4 == 1:
        return (box.start_lower if leader is None else leader)[None]
    deviations = np.where(box.discrete, 1.0, TUNING.nearby * reach(box))
    nearby = box.clip(best + deviations * rng.standard_normal(box.dimension))
    return labels.drawn(nearby, labels.favouring(best, box), box, rng) if box.unordered else nearby


def radius_after(radius: float, length: float, ratio: float) -> float:
    """After a step of that length, which gained `ratio` times what the model promised."""
    if ratio > TUNING.good_ratio:
        return max(radius, 2 * length)
    return radius if ratio > TUNING.poor_ratio else length / 2


def damped_bfgs(hessian: Floats, move: Floats, change: Floats) -> Floats:
    """The update for a change of gradient, with Powell's damping, which keeps the matrix positive definite."""
    expected = hessian @ move
    modelled, measured = float(move @ expected), float(move @ change)
    if not modelled > 0:
        return hessian
    if measured < TUNING.damping * modelled:
        share = (1 - TUNING.damping) * modelled / (modelled - measured)
        change, measured = share * change + (1 - share) * expected, TUNING.damping * modelled
    new: Floats = hessian + np.outer(change, change / measured) - np.outer(expected, expected / modelled)
    return new


def advanced(run: Refinement, results: Outcomes, terms: Terms, context: Context) -> Refinement | None:
    """Take the results of `run.points`, in order. None means that the run has ended."""
    values = np.column_stack((results.objectives[:, 0], results.constraints, _known(results.points, context)))
    worked = np.abs(values).max(axis=1) < LARGEST
    site = Site(results.points[0], values[0]) if worked[0] else None
    if run.centre is None:
        return None if site is None else _measuring(replace(run, centre=site), site, context)
    if run.attempt is None or run.model is None:
        model = _measured(run, run.centre, results.points[worked], values[worked], context)
        following = _stepping(run, run.centre, model, terms, context)
    else:
        following = _judging(run, run.centre, run.model, run.attempt, site, terms, context)
    if following is None and run.good_steps < 2 and run.spacing < TUNING.widest_spacing / 2:
        return _measuring(
            Refinement(run.points, run.centre, spacing=TUNING.spacing_growth * run.spacing), run.centre, context
        )
    return following


def _known(points: Floats, context: Context) -> Floats:
    return np.empty((len(points), 0)) if context.problem.known is None else context.problem.known(points)


def _moves(points: Floats, centre: Site, context: Context) -> Floats:
    return ((points - centre.point) / reach(context.box))[..., ~context.box.discrete]


def _moved(centre: Site, moves: Floats, context: Context) -> Floats:
    box, points = context.box, np.tile(centre.point, (len(moves), 1))
    points[:, ~box.discrete] += moves * reach(box)[~box.discrete]
    return box.clip(points)


def _measuring(run: Refinement, centre: Site, context: Context) -> Refinement:
    """Ask for a neighbour in each variable, on the side that has more room."""
    box = context.box
    sides = np.where(centre.point - box.lower < box.upper - centre.point, 1.0, -1.0)[~box.discrete]
    return replace(run, points=_moved(centre, run.spacing * np.diag(sides), context), centre=centre, attempt=None)


def _slopes(moves: Floats, changes: Floats) -> Floats:
    """By least squares, since neighbours may have failed or been moved."""
    return np.array(np.linalg.lstsq(moves, changes, rcond=1e-4)[0].T, np.float64, order="C")


def _measured(run: Refinement, centre: Site, points: Floats, values: Floats, context: Context) -> Derivatives:
    """The model with the slopes at a new centre, and with what their change says of the curvature."""
    slopes = _slopes(_moves(points, centre, context), values - centre.values)
    if count := (known := _known(run.points, context)).shape[1]:
        changes = np.nan_to_num(known - centre.values[-count:], posinf=0.0, neginf=0.0)
        slopes[-count:] = _slopes(_moves(run.points, centre, context), changes)
    if run.model is None or run.last_move is None:
        curvature = (float(np.linalg.norm(slopes[0])) or 1.0) / run.radius
        return Derivatives(
            slopes, curvature * np.eye(slopes.shape[1]), np.zeros(len(slopes) - 1), np.zeros(len(slopes) - 1)
        )
    old = run.model.slopes
    crossed = (slopes * old).sum(axis=1) < -0.5 * np.linalg.norm(slopes, axis=1) * np.linalg.norm(old, axis=1)
    aligned = np.where(crossed[1:, None], -slopes[1:], slopes[1:])  # abs(h) turns its slope round where h is 0
    change = slopes[0] - old[0] + run.model.multipliers @ (aligned - old[1:])
    return replace(run.model, slopes=slopes, hessian=damped_bfgs(run.model.hessian, run.last_move, change))


def _allowed(terms: Terms, count: int) -> Range:
    """The values of the constraints that count as met. Known ones always are."""
    least, most = np.full(count, -np.inf), np.full(count, np.inf)
    least[: len(terms.depths)] = np.where(terms.equalities, -EQUALITY_TOLERANCE, -np.inf)
    most[: len(terms.depths)] = np.where(terms.equalities, EQUALITY_TOLERANCE, 0.0)
    return Range(least, most)


def _aimed(terms: Terms, model: Derivatives, spacing: float) -> Range:
    """Where steps aim: just inside what is allowed, but just outside known constraints, which the study mends."""
    margins, count = TUNING.margin * spacing * np.linalg.norm(model.slopes[1:], axis=1), len(terms.depths)
    least, most, own = np.full(len(margins), -np.inf), margins.copy(), margins[:count]
    band = EQUALITY_TOLERANCE - np.minimum(own, EQUALITY_TOLERANCE / 2)
    most[:count] = np.where(terms.equalities, band, -own)
    least[:count] = np.where(terms.equalities, -band, np.minimum(own - 2 * terms.depths, -3 * own))
    return Range(least, most)


def _merit(values: Floats, model: Derivatives, terms: Terms) -> float:
    return float(values[0] + model.prices @ _allowed(terms, len(model.prices)).excess(values[1:]))


def _plan(
    run: Refinement, centre: Site, model: Derivatives, offsets: Floats, terms: Terms, context: Context
) -> Step | None:
    """The best step, if the constraints are `offsets` at the centre and linear."""
    aim, (least, most) = (
        _aimed(terms, model, run.spacing),
        _moves(np.stack((context.box.floor, context.box.ceiling)), centre, context),
    )
    moves = Range(np.clip(least, -run.radius, 0.0), np.clip(most, 0.0, run.radius))
    changes = Range(aim.least - offsets, aim.most - offsets)
    return best_step(model.slopes[0], model.hessian, model.slopes[1:], changes, moves)


def _stepping(run: Refinement, centre: Site, model: Derivatives, terms: Terms, context: Context) -> Refinement | None:
    """Ask for the best step, at prices that make it a gain."""
    if (step := _plan(run, centre, model, centre.values[1:], terms, context)) is None:
        return None
    lengths = np.maximum(np.linalg.norm(model.slopes[1:], axis=1), 1 / LARGEST)
    needed = np.maximum(
        TUNING.price_factor * np.abs(step.multipliers), 1e-3 * np.linalg.norm(model.hessian @ step.move) / lengths
    )
    model = replace(model, multipliers=step.multipliers, prices=np.maximum(needed, (needed + model.prices) / 2))
    expected = centre.values + model.slopes @ step.move
    promise = _merit(centre.values, model, terms) - _merit(expected, model, terms)
    promise -= float(step.move @ model.hessian @ step.move) / 2
    feasible = not _allowed(terms, len(model.prices)).excess(centre.values[1:]).any()
    if np.abs(step.move).max() < (run.spacing if feasible else TUNING.margin * run.spacing / 10):
        return None
    points = _moved(centre, step.move[None], context)
    return replace(run, points=points, model=model, attempt=Attempt(promise, expected[1:]))


def _judging(
    run: Refinement,
    centre: Site,
    model: Derivatives,
    attempt: Attempt,
    site: Site | None,
    terms: Terms,
    context: Context,
) -> Refinement | None:
    """Correct a step if that may help. Otherwise move to the best point tried, or try a shorter step."""
    if site is not None:
        attempt = replace(attempt, tried=(*attempt.tried, site))
        if (corrected := _correcting(run, centre, model, attempt, terms, context)) is not None:
            return corrected
    best = min((centre, *attempt.tried), key=lambda each: _merit(each.values, model, terms))
    merit = _merit(best.values, model, terms)
    gain = _merit(centre.values, model, terms) - merit
    if best is centre:
        length = min(run.radius, float(np.abs(_moves(run.points[0], centre, context)).max()))
        shorter = replace(run, radius=length / 4)
        return None if length < run.spacing else _stepping(shorter, centre, model, terms, context)
    move = _moves(best.point, centre, context)
    length, ratio = float(np.abs(move).max()), gain / max(attempt.promise, gain / 100)
    radius = radius_after(run.radius, length, ratio)
    slow_steps = run.slow_steps + 1 if gain < (merit - min(terms.record, best.values[0])) / TUNING.slow_parts else 0
    if (
        slow_steps == TUNING.patience
        or run.steps > TUNING.least_steps + TUNING.steps_per_variable * len(move)
        or not radius
    ):
        return None
    good_steps = run.good_steps + (TUNING.good_ratio < ratio < 1 / TUNING.good_ratio)
    run = replace(run, last_move=move, radius=radius, steps=run.steps + 1, good_steps=good_steps, slow_steps=slow_steps)
    return _measuring(run, best, context)


def _correcting(
    run: Refinement, centre: Site, model: Derivatives, attempt: Attempt, terms: Terms, context: Context
) -> Refinement | None:
    """Plan the step again, with the constraints shifted by what the linear model missed at the last try."""
    allowed, last = _allowed(terms, len(model.prices)), attempt.tried[-1]
    excesses = [float(model.prices @ allowed.excess(each.values[1:])) for each in attempt.tried]
    if len(excesses) > TUNING.most_corrections or excesses[-1] <= 1.1 * model.prices @ allowed.excess(attempt.expected):
        return None
    if len(excesses) > 2 and excesses[-1] > excesses[-2]:
        return None
    offsets = _offsets(centre, model, attempt.tried[-2:], terms, context)
    if (step := _plan(run, centre, model, offsets, terms, context)) is None:
        return None
    points = _moved(centre, step.move[None], context)
    if np.array_equal(points[0], last.point):
        return None
    return replace(run, points=points, attempt=replace(attempt, expected=offsets + model.slopes[1:] @ step.move))


def _offsets(centre: Site, model: Derivatives, tried: tuple[Site, ...], terms: Terms, context: Context) -> Floats:
    """What the constraints would have to be at the centre, for their linear model to be right at the last try.

    A value of abs(h) - tolerance may belong to either sign of h. The sign counts that agrees best with the try before.
    """

    def readings(site: Site) -> Floats:
        mirrored, count = site.values[1:].copy(), len(terms.depths)
        mirrored[:count] = np.where(terms.equalities, mirrored[:count], -mirrored[:count] - 2 * terms.depths)
        return np.stack((site.values[1:], mirrored)) - model.slopes[1:] @ _moves(site.point, centre, context)

    earlier, last = readings(tried[0]) if len(tried) > 1 else centre.values[None, 1:], readings(tried[-1])
    disagreements = np.abs(last[:, None] - earlier).min(axis=1)
    offsets: Floats = np.where(disagreements[1] < disagreements[0], last[1], last[0])
    return offsets
