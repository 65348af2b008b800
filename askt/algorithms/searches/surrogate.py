"""The search for dear evaluations: a first design, and then moves that models choose, wide and local ones in turn.

Models are fitted anew at each step, so none is stored. They load SciPy, so they are imported only then.
docs/small-budgets.md has the method.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.contract import Context, Report
from askt.algorithms.models.encoding import distances, thinned
from askt.algorithms.models.interface import Hyperparameters
from askt.algorithms.models.threads import one_thread
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.sampling import latin_hypercube
from askt.algorithms.searches.design import (
    apart_from,
    design_around,
    design_size,
    first_design,
    further_design,
    merged_with,
)
from askt.algorithms.searches.interface import Search, Trials, View
from askt.algorithms.searches.trust_region import Region, first_radius, has_many_variables
from askt.arrays import Floats, Ints


class Tuning(NamedTuple):
    most_kept: int = 800
    """Results in memory. Beyond that it keeps a quarter as many of the best, and half as many of the latest."""
    least_left: int = 50
    """With fewer evaluations per variable left, another search would not catch up, so the models keep them."""
    least_design: int = 2
    """First points that are kept to check results from elsewhere, unless those are enough for a model."""
    wide_results: int = 4
    """Results per variable before local moves begin."""
    wide_share: float = 0.25
    """Share of the budget after which local moves begin in any case."""
    ball_generation: float = 0.05
    """Points per variable from each fit of a ball's models: a step, and then probes."""
    checks: int = 4
    """First points that a guess must not be beaten by, to be trusted."""
    least_sample: int = 7
    """This many results from elsewhere, with none near their best, are a sample of the box and not a guess."""
    near_guess: float = 2.0
    """The distance within which a result is near a guess, in radii."""
    guess_wait: int = 5
    """Results per worker after which a used-up design is no longer extended to wait for the guess's result."""
    guess_distance: float = 0.5
    """Of the first points around a trusted guess, in radii."""
    guess_ball_radius: float = 0.15
    """Of a ball around a trusted guess, in radii. Its first slopes are rough, so only a short step gains."""
    local_results: int = 40
    """The most evaluations per variable for which the search stays with a trusted guess."""
    most_local_results: int = 500
    """The same in all, since a large budget may mean evaluations that are cheaper than a fit."""
    local_share: float = 0.7
    """The same as a share of the budget."""
    settled_radius: float = 1e-4
    """It widens sooner if the region has shrunk to this radius."""
    straying: float = 3.0
    """Or if its centre is this many first radii from the guess, which was then near no optimum."""
    basin_gap: float = 0.15
    """Results this far apart in each variable, as a share of the box, may lie in different basins."""
    trailing_gap: float = 0.5
    """A region is given up if a better result is within this share of `basin_gap` of its centre."""
    runner_up_radius: float = 0.5
    """The first radius around any result but the best, as a share of the usual one."""
    basin_candidates: int = 150
    """How many of the best results may become the centre of a new region."""
    trailing_radius: float = 3e-3
    """A region that is behind the best result is given up at this radius."""
    stranded_radius: float = 0.02
    stranded_spread: float = 0.1
    """Below that radius, a region is given up if the violations near its centre differ by less than this share."""
    descent: int = 10
    """About how many evaluations per variable it takes to descend a basin."""
    least_step: float = 1e-6
    """A shorter step, in radii, counts as none."""
    leap_radii: tuple[float, ...] = (1 / 3, 1 / 9, 2.5)
    """In radii of the region, for the leaps that are out at one time. A shorter one succeeds far more often."""
    leap_gap: float = 0.05
    """The least distance of a leap from the points that are out, in radii."""
    leap_factor: float = 3.0
    """A leap in the cycle has a radius this many times longer or shorter than the region's."""
    leap_octaves: tuple[float, float] = (-1, 0.5)
    """The range of the base-2 logarithm of a further random factor on that radius."""
    integer_leap: tuple[float, float] = (1, 4)
    """The range of a leap's least radius, in steps of the widest integer."""
    clearance: float = 0.5
    """The most that a wide move keeps clear of the results, as a share of the widest gap among them."""
    noisy_clearance: float = 0.3
    restart_clearance: tuple[float, float] = (0.2, 0.9)
    """The range of the clearance once every known basin is used up."""


TUNING = Tuning()


class Move(IntEnum):
    """Why a point was proposed. It is the trial's note."""

    DESIGN = 0
    """To spread first points over the box."""
    WIDE = 1
    """For its expected improvement."""
    STEP = 2
    """As the models' optimum in the trust region."""
    LEAP = 3
    """As their optimum within some other radius."""
    PROBE = 4
    """To improve the models near the centre of the trust region."""


def _trials(points: Floats, move: Move) -> Trials:
    return Trials(points, np.full((len(points), 1), float(move)))


def _moves(trials: Trials) -> list[Move]:
    return [Move(int(note)) for note in trials.notes.ravel()]


@dataclass(frozen=True, slots=True)
class Surrogate(Search):
    results: Outcomes
    design: Floats
    """The first points that are still to be proposed."""
    former_centres: Ints
    """The ids of results that a region has been around, and that no new one starts from."""
    region: Region | None = None
    hyperparameters: Hyperparameters = field(default_factory=Hyperparameters)
    likeliest_best: Floats | None = None
    """The point with the best mean under the last Gaussian process."""
    place: int = 0
    """In the cycle of moves."""
    restarts: int = 0
    reserve: Floats | None = None
    """After a warm start, the rest of the design. It is held back while the guess is checked and improved."""
    guess: Outcomes | None = None
    """For that time, the best result from elsewhere."""
    local_until: int = 0
    """The evaluation count up to which it keeps to the region around a trusted guess. Else 0."""
    heard: int = 0
    """How many results came from elsewhere."""
    nearby: Outcomes | None = None
    """Results outside the box. They shape the models, and stand in for first points."""

    learns_as_evaluated = True

    @classmethod
    def start(cls, context: Context, rng: Generator) -> "Surrogate":
        design = first_design(context, rng)
        if context.warm_start is not None:
            design = merged_with(context.warm_start[: TUNING.most_kept], design, context)
        if context.nearby:
            design = design[: max(TUNING.least_design, len(design) - len(context.nearby))]
        search = cls(Outcomes.empty(context.box.dimension), design, np.empty(0, np.int64), nearby=context.nearby)
        if not starts_from_guess(context):
            return search
        return replace(search, design=search.design[: TUNING.checks], reserve=search.design[TUNING.checks :])

    @property
    def modelled(self) -> Outcomes:
        return self.results.beside(self.nearby)

    @property
    def is_local(self) -> bool:
        """Whether it is still checking or improving a guess."""
        return self.reserve is not None

    @property
    def generation(self) -> int:
        ball = self.region is not None and self.region.is_ball
        return max(len(self.design), ball_generation(self.design.shape[1]) if ball else 1)

    @property
    def quorum(self) -> int:
        return 1

    @property
    def slow(self) -> bool:
        return not self.results.failed.all()

    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple["Surrogate", Trials]:
        search = self
        if self.reserve is not None and not len(self.design):
            search = after_warm_start(self, self.reserve, count, view.study, rng)
        trials, search = _trials(search.design[:count], Move.DESIGN), replace(search, design=search.design[count:])
        if not (missing := count - len(trials)) or (search.is_local and not search.local_until):
            return search, trials
        if not self.slow:
            return search, trials.joined(_trials(latin_hypercube(missing, view.study, rng), Move.DESIGN))
        with one_thread():
            search, planned = _planned(search, missing, pending, view, rng)
        return search, trials.joined(planned)

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> "Surrogate":
        search, moves = _recorded(self, results), _moves(trials)
        for row in np.argsort([move is not Move.STEP for move in moves], kind="stable"):
            search = judged(search, results.take(row[None]), moves[row], view.study)
        return search

    def finished(self, view: View) -> bool:
        """It stays with a guess beyond its allowance. It never runs out of points, since it restarts its region."""
        return not self.is_local and gives_way(view.turn.budget, view.study)

    def handed_over(self) -> Outcomes:
        return self.results

    def hear(self, results: Outcomes, view: View, rng: Generator) -> "Surrogate":
        """Results from elsewhere stand in for first points, and for all of them if they are enough for a model."""
        context, heard = view.study, self.heard + int(np.count_nonzero(~np.isin(results.ids, self.results.ids)))
        enough = heard >= max(design_size(context), context.box.dimension + 1) and not self.local_until
        wanted = 0 if enough else max(TUNING.least_design, len(self.design) - len(results))
        search = replace(self, design=apart_from(results.points, self.design, context)[:wanted], heard=heard)
        if self.reserve is not None:
            given = results if self.guess is None else self.guess.updated(results)
            wanted = 0 if enough else max(0, len(self.reserve) - int(np.count_nonzero(results.ids < 0)))
            reserve = apart_from(results.points, self.reserve, context)[:wanted]
            guess = given.take(given.scores.argsort(kind="stable")[:1])
            search = replace(search, reserve=reserve, guess=guess)
        if np.isin(results.ids, self.results.ids).any():  # a correction: any basin may now be the best
            search = replace(search, region=None, former_centres=self.former_centres[:0])
        return judged(_recorded(search, results), results.take(results.scores.argsort()[:1]), Move.WIDE, view.study)

    def leader(self, view: View) -> Floats | None:
        if view.study.problem.noisy or self.results.failed.all():
            return self.likeliest_best
        return np.asarray(self.results.points[self.results.scores.argmin()])

    def report(self, view: View) -> Report:
        return {"restarts": self.restarts, "radius": 0.0 if self.region is None else self.region.radius}


def gives_way(allowance: int, context: Context) -> bool:
    """Whether the study has spent the models' allowance, and has enough left for another search."""
    left = context.budget - context.spent
    return context.spent >= allowance and left >= TUNING.least_left * context.box.dimension


def has_regions(context: Context) -> bool:
    return not context.problem.noisy and len(context.box.ordered) > 0


def starts_from_guess(context: Context) -> bool:
    """Whether a new study has a warm start to check. A restart in mid-run skips the check, having results already."""
    return context.warm_start is not None and not context.spent and has_regions(context)


def is_trusted(guess: Outcomes, results: Outcomes) -> bool:
    """Whether it worked, and no result is better without being farther from meeting the constraints.

    A good guess often just breaks a constraint that binds at the optimum, so its score would not do.
    """
    if guess.failed[0]:
        return False
    better = results.objectives[:, 0] < guess.objectives[0, 0]
    return not (better & (results.feasible | (results.scores <= guess.scores[0]))).any()


def after_warm_start(search: Surrogate, reserve: Floats, count: int, context: Context, rng: Generator) -> Surrogate:
    """Search around a guess while it can be trusted. The design follows, and fills any wait for the guess's result."""
    box, guess, radius = context.box, search.guess, first_radius(context.box, guessed=True)
    widened = replace(search, design=reserve, reserve=None, guess=None)
    if guess is None:
        if len(reserve):
            return replace(search, design=reserve[:count], reserve=reserve[count:])
        longest_wait = min(TUNING.guess_wait * context.workers, TUNING.wide_share * context.budget)
        return replace(search, design=further_design(count, context, rng)) if context.spent < longest_wait else widened
    if search.local_until:
        return search if stays_local(search, guess, context) else widened
    near = int(np.count_nonzero(distances(guess.points, search.results.points, box) < TUNING.near_guess * radius)) - 1
    sampled = not near and search.heard >= TUNING.least_sample  # the best of a sample of the box beats any check
    if sampled or not is_trusted(guess, search.results):
        return widened
    design = design_around(guess.points[0], TUNING.guess_distance * radius, near, box, rng)
    most = min(TUNING.local_results * box.dimension, TUNING.most_local_results)
    length = min(most, TUNING.local_share * (context.budget - context.spent))
    region = Region.around(guess, radius * (TUNING.guess_ball_radius if has_many_variables(box) else 1), box)
    return replace(search, design=design, region=region, local_until=context.spent + ceil(length))


def stays_local(search: Surrogate, guess: Outcomes, context: Context) -> bool:
    region, box = search.region, context.box
    if region is None or search.restarts or context.spent >= search.local_until:
        return False
    strayed = distances(guess.points, region.centre.points, box).item()
    return region.radius > TUNING.settled_radius and strayed < TUNING.straying * first_radius(box, guessed=True)


def _recorded(search: Surrogate, new: Outcomes) -> Surrogate:
    results, most = search.results.updated(new.take(new.ids != 0)), TUNING.most_kept
    if len(results) > most:
        best = np.argsort(results.scores, kind="stable")[: most // 4]
        results = results.take(np.union1d(best, np.arange(len(results))[-most // 2 :]))
    return replace(search, results=results)


def judged(search: Surrogate, result: Outcomes, move: Move, context: Context) -> Surrogate:
    """Let one result move or resize the region. A success, or a step that just missed, starts the cycle again."""
    region, box, score = search.region, context.box, result.scores[0]
    if region is None:
        return search
    if move is Move.STEP:
        after = region.after_step(result, box, context.workers)
    elif score < region.score and (move is not Move.WIDE or score <= search.results.scores.min()):
        after = region.moved(result, box)
    elif move is Move.PROBE and result.failed[0] and region.length(result, box) < region.radius:
        after = region.after_failed_probe()
    else:
        return search
    if after.centre is region.centre:
        return replace(search, region=after, place=0 if after.miss < np.inf else search.place)
    former = np.append(search.former_centres, region.centre.ids)[-TUNING.most_kept :]
    return replace(search, region=after, former_centres=former, place=0)


def is_stranded(region: Region, results: Outcomes, box: Box) -> bool:
    """Whether it has closed in on a point that breaks a constraint by far more than its neighbours differ."""
    if region.is_ball or region.radius > TUNING.stranded_radius or not (violation := region.centre.violations.sum()):
        return False
    worked = results.take(~results.failed)
    nearest = distances(region.centre.points, worked.points, box)[0].argsort(kind="stable")[: box.dimension + 2]
    return bool(np.ptp(worked.take(nearest).violations.sum(axis=1)) < TUNING.stranded_spread * violation)


def with_region(search: Surrogate, context: Context) -> Surrogate:
    """Keep the region while it is of use. The next is around the best result that has no better one near it.

    No result serves twice, until the budget is too short for another descent: then it is the best of all again.
    """
    box, region, results = context.box, search.region, search.results
    apart = TUNING.basin_gap * box.dimension**0.5
    if region is not None:
        better = results.points[results.scores < region.score]
        gap = distances(region.centre.points, better, box).min(initial=np.inf)
        trails = gap < TUNING.trailing_gap * apart or (len(better) and region.radius < TUNING.trailing_radius)
        if not (trails or region.used_up(box) or is_stranded(region, results, box)):
            return search
        former = np.append(search.former_centres, region.centre.ids)
        search = replace(search, region=None, former_centres=former, restarts=search.restarts + 1)
    leaders = thinned(results.take(~results.failed), box).take(slice(TUNING.basin_candidates))
    crowded = np.tril(distances(leaders.points, leaders.points, box) < apart, -1).any(axis=1)
    has_time = context.budget - context.spent >= TUNING.descent * box.dimension
    for row in np.flatnonzero(~crowded & ~(has_time & np.isin(leaders.ids, search.former_centres)))[:1]:
        radius = first_radius(box) * (TUNING.runner_up_radius if row else 1)
        return replace(search, region=Region.around(leaders.take(row[None]), radius, box))
    return search


def ball_generation(dimension: int) -> int:
    return max(2, round(TUNING.ball_generation * dimension))


def cycle(search: Surrogate, context: Context) -> list[Move]:
    """The moves that take turns."""
    box = context.box
    if search.region is not None and search.region.is_ball:
        return [Move.STEP, *[Move.PROBE] * (ball_generation(box.dimension) - 1), *[Move.WIDE] * bool(box.unordered)]
    if search.is_local and not box.unordered:
        return [Move.STEP, Move.PROBE]
    enough = min(TUNING.wide_results * box.dimension + 2, TUNING.wide_share * context.budget)
    if search.region is None or (len(search.modelled) < enough and not search.is_local):
        return [Move.WIDE]
    moves = [Move.STEP, Move.PROBE, Move.WIDE]
    return [*moves, Move.LEAP] if len(box.integers) else moves


def _planned(search: Surrogate, count: int, pending: Trials, view: View, rng: Generator) -> tuple[Surrogate, Trials]:
    from askt.algorithms.searches.bayesian import WideModel

    context = view.study
    if has_regions(context):
        search = with_region(search, context)
    order = cycle(search, context)
    moves = [order[(search.place + each) % len(order)] for each in range(count)]
    search, trials = _local_moves(search, [move for move in moves if move is not Move.WIDE], pending, view, rng)
    if missing := count - len(trials):
        model = WideModel.fit(search.modelled, search.hyperparameters, search.likeliest_best, context)
        awaited = np.vstack((pending.points, trials.points))
        chosen = model.choose(missing, awaited, _clearance(search, context, rng), view.tried, rng)
        trials = trials.joined(_trials(chosen, Move.WIDE))
        search = replace(search, hyperparameters=model.hyperparameters, likeliest_best=model.leader)
    region = search.region.aged(count, context.box) if search.region and search.region.is_ball else search.region
    return replace(search, region=region, place=search.place + count), trials


def _clearance(search: Surrogate, context: Context, rng: Generator) -> float:
    """Mostly small, but large once every known basin is used up."""
    if search.region is None and search.restarts:
        return rng.uniform(*TUNING.restart_clearance)
    if context.problem.noisy:
        return max(0.0, TUNING.noisy_clearance * rng.uniform(-1, 1))
    return TUNING.clearance * rng.random() ** 2


def _local_moves(
    search: Surrogate, moves: list[Move], pending: Trials, view: View, rng: Generator
) -> tuple[Surrogate, Trials]:
    """A move that leads to no new point becomes a probe, and a probe that does not is left out."""
    from askt.algorithms.searches.ball_model import BallModel
    from askt.algorithms.searches.local_model import LocalModel

    box, region, made = view.study.box, search.region, _trials(pending.points[:0], Move.STEP)
    if region is None or not moves:
        return search, made
    model, origin = (BallModel if region.is_ball else LocalModel).fit(search.modelled, region, view.study), region.point

    def if_new(point: Floats, least_gap: float) -> Floats | None:
        snapped = view.study.problem.snap(point[None])
        if np.isnan(snapped).any() or view.tried.holds(snapped)[0]:
            return None
        others = model.region.offsets(pending.joined(made).points, box) - model.region.offsets(snapped, box)
        return None if (np.linalg.norm(others, axis=1) <= least_gap * model.region.radius).any() else snapped

    stepping = Move.STEP in _moves(pending)
    for move in sorted(moves):
        point, out = None, pending.joined(made)
        if move is Move.STEP and not stepping:
            stepping, point = True, if_new(model.optimum(region.radius), 0)
            region = model.reshaped(region)
            if point is None or np.linalg.norm(model.region.offsets(point, box)) < TUNING.least_step * region.radius:
                point, region = None, region.without_step()
            else:
                origin = point[0]
        elif move is not Move.PROBE and (leaps := _moves(out).count(Move.LEAP)) < len(TUNING.leap_radii):
            radius = region.radius * TUNING.leap_radii[leaps]
            if move is Move.LEAP:
                radius = region.radius * TUNING.leap_factor ** rng.choice([-1, 1])
                radius *= 2 ** rng.uniform(*TUNING.leap_octaves)
                radius = max(radius, rng.uniform(*TUNING.integer_leap) / box.width[box.integers].max())
            move, point = Move.LEAP, if_new(model.optimum(radius, rng), TUNING.leap_gap)
        if point is None:
            known = np.vstack((search.results.points, out.points))
            move, point = Move.PROBE, if_new(model.probe(origin, known, rng), 0)
        if point is not None:
            made = made.joined(_trials(point, move))
    return replace(search, region=region), made
