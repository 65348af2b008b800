"""A search on the residuals of a calibration: descents by Gauss-Newton steps, one basin after another.

A descent models every residual from the results near its centre, and steps within a trust region, after DFO-LS (Cartis,
Fiala, Marteau and Roberts, arXiv:1804.00154). When a step fails and some slope is poorly known, a probe measures it.
Further workers try other lengths of step, probe around where the step will land, and scout for the next basin.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from math import inf
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.random import Generator

from askt.algorithms.cma.cma_es import first_centre
from askt.algorithms.contract import Context, Report
from askt.algorithms.models.residuals import Design, Roughness, telling_rows
from askt.algorithms.models.threads import one_thread
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.searches.gauss_newton import (
    Landscape,
    Region,
    Step,
    Walls,
    alike,
    merits,
    model_size,
    most_useful,
    shares,
)
from askt.algorithms.searches.interface import Search, Trials, View
from askt.arrays import Bools, Floats


class Tuning(NamedTuple):
    """Radii are shares of the box. Counts of evaluations are per variable, plus one."""

    largest_dimension: int = 200
    allowance: int = 200
    """With more than twice this budget, the other searches get what is left after it."""
    first_radius: float = 0.1
    largest_radius: float = 0.7
    final_radius: float = 1e-3
    """The best basin is left only once its slopes are known this closely, which the standard errors need."""
    least_radius: float = 1e-9
    poor_ratio: float = 0.1
    good_ratio: float = 0.7
    """Of a step's gain to that predicted."""
    growth: float = 2.0
    shrinkage: float = 0.5
    doubtful_shrinkage: float = 0.8
    """For a poor step of a model that was in doubt, since the region may not be to blame."""
    doubt: float = 4.0
    """A slope is in doubt if its error is this many times that of a difference over one radius."""
    short_step: float = 0.3
    small_gain: float = 0.1
    """A step that is both short, in radii, and promises less than this share of the merit may owe that to a doubt."""
    laggard_doubt: float = 9.0
    """Below this, a descent that is behind an earlier one takes its model's word that there is no more to gain."""
    probe_length: float = 0.25
    """In radii."""
    noisy_radius: float = 1.5
    noisy_probe: float = 1.0
    """The least radius and the least probe, in units of `Roughness.grain`."""
    tolerance: float = 1e-9
    """A descent ends when a step would gain less than this share of the misfit."""
    laggard_tolerance: float = 0.01
    """Or less than this share of what it lies above an earlier descent's."""
    patience: float = 4.0
    noisy_patience: float = 10.0
    notable_gain: float = 1e-6
    """A descent also ends after its patience in evaluations without this gain, or without that of a laggard."""
    same_basin: float = 0.03
    """How near it must come to the end of a better descent to be given up."""
    scouts: float = 0.5
    """Points from which the best begins the next descent."""
    scout_draws: int = 3
    """Each variable of a scout takes that of these many values which is farthest from the ones that were visited."""
    hop_period: int = 2
    hop_share: float = 0.3
    """One in `hop_period` restarts keeps the best point, but for this share of its variables."""
    most_pending: float = 2.0
    """What one descent can use at once, beside its steps."""
    lengths: tuple[float, ...] = (1.0, 3.0, 0.4)
    """Of the steps that are out at once, in radii."""
    step_share: float = 0.6
    """The most that they take of the workers."""
    distinct: float = 0.08
    """A step is left out if another that is out differs from it by less than this share of its length."""
    spare_radius: float = 0.4
    """For probes around a step that is out, in the step's length."""
    most_numbers: int = 10_000_000
    """Residuals in memory, unless a plane needs more."""
    most_ends: int = 100
    most_scouts: int = 8
    most_neighbours: int = 24
    neighbour_reach: float = 3.0
    """How far the other variables may move to make up for one stride of an integer, in strides."""


TUNING = Tuning()
_UNSPANNED = 300.0
"""A doubt that, times the radius, shows that no result has gone that way."""
_SAME_MISFIT = 1e-6


class Move(IntEnum):
    START = 0
    STEP = 1
    PROBE = 2
    SCOUT = 3


class Note(NamedTuple):
    """What a trial was drawn for, and for a step what the model made of it."""

    descent: float
    move: float
    centre: float = 0
    length: float = 0.0
    gain: float = 0.0
    share: float = 0.0
    """The gain over the merit."""
    doubt: float = 0.0


class Outlook(NamedTuple):
    """What a model offers from its centre."""

    merit: float
    walls: Walls
    step: Step
    is_flat: bool
    """Whether the step would gain too little."""
    probes: Floats
    doubts: Floats

    @property
    def doubt(self) -> float:
        return float(self.doubts.max(initial=0.0))


Drawn: TypeAlias = tuple[Floats, Note]


@dataclass(frozen=True, slots=True)
class Descent:
    number: int
    radius: float
    start: Floats | None = None
    """The point to begin at. Without one, scouts look for it."""
    centre: int = 0
    """The id of its best result, once it has one."""
    scouted: int = 0
    wants_probe: bool = False
    mark: float = inf
    """The merit at its last notable gain."""
    idle: int = 0
    """Results since then."""


@dataclass(frozen=True, slots=True)
class LeastSquares(Search):
    results: Outcomes
    """The nearest to the centre, oldest first."""
    scouts: Outcomes
    """The best that have not begun a descent yet."""
    descent: Descent
    ends: Floats
    """Where descents have ended."""
    neighbours: Floats
    """Points for scouts to try first."""
    prices: Floats
    """Of each constraint's violation, in the merit that a descent lowers."""
    record: float = inf
    """The least feasible misfit at the end of a descent."""
    roughness: Roughness = Roughness()  # noqa: RUF009

    learns_as_evaluated = True

    @classmethod
    def start(cls, context: Context) -> Self:
        box, nothing = context.box, Outcomes.empty(context.box.dimension)
        radius = TUNING.first_radius * float(((box.start_upper - box.start_lower) / box.width).max())
        descent = Descent(0, max(radius, 1e-6), first_centre(context))
        return cls(nothing, nothing, descent, nothing.points, nothing.points, np.empty(0))

    @property
    def generation(self) -> int:
        return 1

    @property
    def slow(self) -> bool:
        return True

    def finished(self, view: View) -> bool:
        return not applies(view.study)

    def handed_over(self) -> Outcomes:
        return replace(self.results, residuals=None)

    def report(self, view: View) -> Report:
        return {"radius": self.descent.radius, "restarts": self.descent.number}

    # Learning

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> Self:
        for row, note in enumerate(map(Note._make, trials.notes.tolist())):
            self = self._with_result(note, results.take(slice(row, row + 1)), view.study)
        return self._trimmed(view.study)

    def hear(self, results: Outcomes, view: View, rng: Generator) -> Self:
        """The search moves to a result that beats all before it."""
        self = self._remembering(results)
        usable = results.take(_usable(results))
        if len(usable):
            best = usable.take([int(usable.scores.argmin())])
            is_first = not (self.descent.centre or self.descent.number)
            if is_first or best.scores.item() < view.record:
                self = self._moved_to(best, view.study)
        return self._trimmed(view.study)

    def _remembering(self, new: Outcomes) -> Self:
        results = self.results.updated(new)
        prices = np.pad(self.prices, (0, max(0, len(results.equalities) - len(self.prices))))
        scouts = self.scouts.take(~np.isin(self.scouts.ids, new.ids))
        return replace(self, results=results, prices=prices[: len(results.equalities)], scouts=scouts)

    def _moved_to(self, result: Outcomes, context: Context) -> Self:
        """Within the region the descent goes on; elsewhere a new one begins."""
        descent, centre = self.descent, self._centre
        if centre is None:
            return replace(self, descent=replace(descent, centre=result.ids.item()))
        distance = float(np.linalg.norm(shares(result.points[0], centre.points[0], context)))
        radius = min(max(descent.radius, distance), TUNING.first_radius)
        return replace(self, descent=Descent(descent.number + (distance > radius), radius, None, result.ids.item()))

    def _with_result(self, note: Note, result: Outcomes, context: Context) -> Self:
        self, works = self._remembering(result), _usable(result).item()
        descent, centre = self.descent, self._centre
        is_own = note.descent == descent.number and note.move != Move.SCOUT
        if works and not is_own and self._is_news(result):
            return self._moved_to(result, context)
        if note.move == Move.SCOUT:
            scouts = self.scouts.joined(result) if works else self.scouts
            scouts = scouts.take(scouts.scores.argsort(kind="stable")[: TUNING.most_scouts])
            return replace(self, scouts=scouts, descent=replace(descent, scouted=descent.scouted + 1))
        if not is_own:
            return self
        if centre is None:
            return replace(self, descent=replace(descent, centre=result.ids.item() * works, start=None))
        before, after = merits(centre, self.prices).item(), merits(result, self.prices).item() if works else inf
        if note.move == Move.STEP and (note.centre == descent.centre or after < before):
            base = self.results.take(self.results.ids == note.centre)
            gain = (merits(base, self.prices).item() if len(base) else before) - after
            descent = _resized(descent, note, gain / note.gain if works else None)
        if after < before:
            descent = replace(descent, centre=result.ids.item())
        notable = works and after < descent.mark - self._least_gain(after, TUNING.notable_gain)
        descent = replace(descent, mark=after, idle=0) if notable else replace(descent, idle=descent.idle + 1)
        return replace(self, descent=descent)

    def _is_news(self, result: Outcomes) -> bool:
        """Whether a scout, or a late result of an earlier descent, beats the centre and clearly beats every end."""
        centre = self._centre
        rival = centre.scores.item() if centre is not None else inf if self.record < inf else -inf
        return bool(result.scores.item() < min(0.99 * self.record, rival))

    def _trimmed(self, context: Context) -> Self:
        results, centre, plane = self.results, self._centre, context.box.dimension + 1
        length = max(map(len, results.residuals or ()), default=0)
        room = min(2 * model_size(context), max(2 * plane, TUNING.most_numbers // max(1, length)))
        if len(results) <= room:
            return self
        if centre is None:
            return replace(self, results=results.take(slice(-room, None)))
        distances = np.linalg.norm((results.points - centre.points) / context.box.width, axis=1)
        distances[results.ids == self.descent.centre] = -1
        distances[-plane:] = np.minimum(distances[-plane:], 0)
        return replace(self, results=results.take(np.sort(distances.argsort(kind="stable")[:room])))

    @property
    def _centre(self) -> Outcomes | None:
        found = self.results.take(self.results.ids == self.descent.centre)
        return found if self.descent.centre and len(found) and _usable(found).item() else None

    def _leads(self, merit: float) -> bool:
        return merit < self.record * (1 + _SAME_MISFIT)

    def _least_gain(self, merit: float, share: float) -> float:
        return max(share * merit, TUNING.laggard_tolerance * (merit - self.record))

    # Proposing

    @one_thread()
    @np.errstate(all="ignore")
    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple[Self, Trials]:
        notes, drawn = pending.notes.reshape(len(pending), len(Note._fields)), None
        while drawn is None:
            own = (notes[:, 0] == self.descent.number) & (notes[:, 1] != Move.SCOUT)
            self, drawn = self._next(Trials(pending.points, notes).take(own), view, rng)
        return self, Trials(view.study.box.clip(drawn[0][None]), np.array([drawn[1]], np.float64))

    def _next(self, pending: Trials, view: View, rng: Generator) -> tuple[Self, Drawn | None]:
        """A trial; or else only a change of state, after which it is asked again. `pending` are this descent's."""
        context, descent, centre = view.study, self.descent, self._centre
        plane = len(context.box.ordered) + 1
        if len(pending) >= TUNING.most_pending * plane + len(TUNING.lengths):
            return self._scout(view, rng)
        if centre is not None:
            return self._from_centre(centre, pending, view, rng)
        if descent.start is not None and len(pending):
            return self._spare_probe(Region(pending.points[0], descent.radius, context), pending, view, rng)
        if descent.start is not None:
            return self, (descent.start, Note(descent.number, Move.START))
        if len(self.neighbours) or not len(self.scouts) or descent.scouted < TUNING.scouts * plane:
            return self._scout(view, rng)
        chosen = self.scouts.take([0])
        return replace(self._remembering(chosen), descent=replace(descent, centre=chosen.ids.item())), None

    def _from_centre(self, centre: Outcomes, pending: Trials, view: View, rng: Generator) -> tuple[Self, Drawn | None]:
        """End the descent, or narrow it, or else step or probe."""
        context = view.study
        self, model = self._modelled(centre, context)
        descent, centre, outlook = self.descent, model.results.take([0]), self._outlook(model)
        self = replace(self, prices=outlook.step.prices, descent=replace(descent, wants_probe=False))
        step, doubt, least_radius = outlook.step, outlook.doubt, _noisy_radius(model.roughness)
        is_in_doubt = doubt > TUNING.doubt or descent.radius <= least_radius
        lags = not self._leads(outlook.merit) and step.length < 0.9 * descent.radius and doubt < TUNING.laggard_doubt
        has_converged = outlook.is_flat and (lags or (descent.radius <= TUNING.final_radius and not is_in_doubt))
        if has_converged or self._has_stalled(centre, outlook.merit, context):
            return self._restarted(centre, context, rng), None
        if outlook.is_flat and not is_in_doubt:
            radius = max(TUNING.final_radius, min(descent.radius / 4, 4 * step.length), least_radius)
            return replace(self, descent=replace(descent, radius=radius)), None

        can_step = not outlook.is_flat and doubt * descent.radius < _UNSPANNED
        must_probe = descent.wants_probe and is_in_doubt and not len(pending)
        if can_step and not must_probe and (new := self._new_step(outlook, model, pending)):
            share = new.gain / max(outlook.merit, new.gain)
            return self, (
                new.point,
                Note(descent.number, Move.STEP, descent.centre, new.length, new.gain, share, doubt),
            )
        if len(pending):
            ahead = Region(step.point, max(TUNING.spare_radius * step.length, least_radius), context)
            return self._spare_probe(ahead if can_step else model.region, pending, view, rng)
        if not doubt > 0:
            return self._restarted(centre, context, rng), None
        return self, (model.best_probe(outlook.probes, outlook.doubts, self.prices), Note(descent.number, Move.PROBE))

    def _outlook(self, model: Landscape) -> Outlook:
        """Before the best basin is left, only near results count against the doubts."""
        centre, region, design = model.results.take([0]), model.region, model.series.design
        failed = self._failures(centre, region.context)
        walls = model.walls(failed, self._failures(centre, region.context, recent=True))
        step = model.step(1.0, self.prices, walls)
        merit = merits(centre, step.prices).item()
        is_flat = not self._is_worthwhile(step, centre, merit)
        if is_flat and self._leads(merit) and region.radius <= TUNING.final_radius:
            design = Design.of(design.offsets, region.radius, model.roughness._replace(reach=region.radius))
        return Outlook(
            merit, walls, step, is_flat, *region.probes(design, failed, _probe_length(region, model.roughness))
        )

    def _modelled(self, centre: Outcomes, context: Context) -> tuple[Self, Landscape]:
        """Under noise the region stays wide enough to see a slope, and its centre is the best by the model."""
        descent = self.descent
        model = self._model(centre, descent.radius, context)
        self, least = replace(self, roughness=model.roughness), _noisy_radius(model.roughness)
        if not least:
            return self, model
        centre = model.smoothed_best(2 * least, self.prices)
        if centre.ids.item() == descent.centre and descent.radius >= least:
            return self, model
        self = replace(self, descent=replace(descent, centre=centre.ids.item(), radius=max(descent.radius, least)))
        return self, self._model(centre, self.descent.radius, context, retune=False)

    def _model(self, centre: Outcomes, radius: float, context: Context, *, retune: bool = True) -> Landscape:
        results, region = self.results, Region(centre.points[0], radius, context)
        rows = _usable(results) & alike(results.points, region.centre, context) & (results.ids != centre.ids.item())
        return Landscape.fit(region, centre, results.take(rows), self.roughness, retune=retune)

    def _is_worthwhile(self, step: Step, centre: Outcomes, merit: float) -> bool:
        """From a leader that just breaks a constraint, any gain is."""
        least = 0.0 if self._leads(merit) and not centre.feasible.item() else self._least_gain(merit, TUNING.tolerance)
        return step.gain > least and step.length > TUNING.least_radius / 10

    def _new_step(self, outlook: Outlook, model: Landscape, pending: Trials) -> Step | None:
        """Its step, or one of another length, unless each is like one that is out."""
        region = model.region
        out = pending.points[pending.notes[:, 1] == Move.STEP]
        for length in TUNING.lengths if len(out) < max(1, TUNING.step_share * region.context.workers) else ():
            other = outlook.step if length == 1 else model.step(length, self.prices, outlook.walls)
            gaps = np.linalg.norm(shares(out, other.point, region.context), axis=1)
            if other.gain > 0 and (gaps > TUNING.distinct * other.length).all():
                return other
        return None

    def _failures(self, centre: Outcomes, context: Context, *, recent: bool = False) -> Floats:
        """The points that failed with the centre's choices: all of them, or those since the centre's result."""
        results = self.results
        if recent:
            results = results.take(slice(int((results.ids == centre.ids).argmax()), None))
        return results.points[results.failed & alike(results.points, centre.points[0], context)]

    def _spare_probe(self, region: Region, pending: Trials, view: View, rng: Generator) -> tuple[Self, Drawn]:
        """The probe that adds most to the results at hand and those to come."""
        context, results = view.study, self.results
        same = results.take(alike(results.points, region.centre, context))
        offsets = region.offsets(np.vstack((region.centre, pending.points, same.points[_usable(same)])))
        design = Design.of(offsets[telling_rows(offsets, model_size(context))], region.radius, self.roughness)
        probes, doubts = region.probes(
            design, np.vstack((same.points[same.failed], pending.points)), _probe_length(region, self.roughness)
        )
        if not doubts.max(initial=0.0) > 0:
            return self._scout(view, rng)
        return self, (probes[most_useful(doubts)], Note(self.descent.number, Move.PROBE))

    def _scout(self, view: View, rng: Generator) -> tuple[Self, Drawn]:
        box, number = view.study.box, self.descent.number
        if len(self.neighbours):
            return replace(self, neighbours=self.neighbours[1:]), (self.neighbours[0], Note(number, Move.SCOUT))
        draws, visited = box.sample(TUNING.scout_draws, rng), np.vstack((self.ends, self.scouts.points))
        gaps = np.abs(draws[:, None] - visited).min(axis=1, initial=inf)
        point = view.study.problem.inside(np.take_along_axis(draws, gaps.argmax(axis=0)[None], axis=0), rng)[0]
        if view.best and number and number % TUNING.hop_period == 0:
            kept = rng.permutation(box.dimension)[max(2, round(TUNING.hop_share * box.dimension)) :]
            point[kept] = view.best.x[0, kept]
        return self, (point, Note(number, Move.SCOUT))

    def _has_stalled(self, centre: Outcomes, merit: float, context: Context) -> bool:
        """Whether the descent has long gained nothing, or has come to where an earlier one ended."""
        descent, plane, noisy = self.descent, len(context.box.ordered) + 1, context.problem.noisy
        patience = TUNING.noisy_patience if noisy and self._leads(merit) else TUNING.patience
        if descent.idle > patience * max(plane, min(context.workers, 2 * plane), 4):
            return True
        rounded = context.problem.strides(centre.points)[0] > 0
        ends = self.ends[(self.ends[:, rounded] == centre.points[0, rounded]).all(axis=1)]
        is_known = (np.linalg.norm(shares(ends, centre.points[0], context), axis=1) < TUNING.same_basin).any()
        return descent.radius < TUNING.least_radius or bool(is_known and merit >= self.record and not noisy)

    def _restarted(self, centre: Outcomes, context: Context, rng: Generator) -> Self:
        self = replace(self, ends=np.vstack((self.ends, centre.points))[-TUNING.most_ends :])
        if centre.feasible.item() and (misfit := centre.objectives.item()) < self.record:
            is_new = misfit < self.record * (1 - _SAME_MISFIT)
            neighbours = self._neighbours(centre, context, rng) if is_new else self.neighbours
            self = replace(self, record=misfit, neighbours=neighbours)
        roughness = self.roughness if context.problem.noisy else Roughness()
        return replace(self, descent=Descent(self.descent.number + 1, TUNING.first_radius), roughness=roughness)

    def _neighbours(self, centre: Outcomes, context: Context, rng: Generator) -> Floats:
        """The centre with another value of one choice; or of one integer, which the rest make up for by the model."""
        box, point = context.box, centre.points[0]
        strides = Region(point, 1.0, context).strides
        moves = [(place, side * strides[place]) for place in np.flatnonzero(strides).tolist() for side in (-1, 1)]
        found = [self.ends[:0]]
        for place, stride in (moves[each] for each in rng.permutation(len(moves))[: TUNING.most_neighbours]):
            model = self._model(centre, abs(stride), context, retune=False)
            walls, forced = model.walls(found[0], found[0]), (place, np.sign(stride))
            found.append(model.step(TUNING.neighbour_reach, self.prices, walls, forced).point[None])
        for place in box.unordered:
            levels = rng.permutation(round(box.width[place]))[: TUNING.most_neighbours]
            found.append(np.where(np.arange(box.dimension) == place, levels[:, None], point))
        points, rounded = np.vstack(found), context.problem.strides(centre.points)[0] > 0
        is_new = (points[:, None, rounded] != self.ends[:, rounded]).any(axis=2).all(axis=1)
        return np.asarray(rng.permutation(points[is_new])[: TUNING.most_neighbours])


def applies(context: Context) -> bool:
    """To a calibration, until it has spent the allowance and has as much again left for the other searches."""
    fits = context.problem.least_squares and context.box.dimension <= TUNING.largest_dimension
    has_ended = context.spent >= allowance(context) and context.budget - context.spent >= allowance(context)
    return fits and len(context.box.ordered) > 0 and not has_ended


def allowance(context: Context) -> int:
    return TUNING.allowance * (context.box.dimension + 1)


def _usable(results: Outcomes) -> Bools:
    """Those that have residuals."""
    return np.array([len(each) > 0 for each in results.residuals or [()] * len(results)], np.bool_)


def _resized(descent: Descent, note: Note, ratio: float | None) -> Descent:
    """After a step, by the ratio of its gain to that predicted; None if it failed."""
    radius, length = descent.radius, note.length
    if ratio is None:
        return replace(descent, radius=min(radius, TUNING.doubtful_shrinkage * length))
    is_timid = length < TUNING.short_step * radius and note.share < TUNING.small_gain and note.doubt > TUNING.doubt
    if ratio >= TUNING.poor_ratio and is_timid:
        return replace(descent, wants_probe=True)
    if ratio >= TUNING.good_ratio:
        radius = max(TUNING.shrinkage * radius, TUNING.growth * length)
    elif ratio >= TUNING.poor_ratio:
        radius = max(TUNING.shrinkage * radius, length)
    else:
        shrinkage = TUNING.doubtful_shrinkage if note.doubt > TUNING.doubt else TUNING.shrinkage
        radius = min(radius, shrinkage * max(length, TUNING.shrinkage * radius))
    return replace(descent, radius=min(radius, TUNING.largest_radius), wants_probe=not ratio >= TUNING.poor_ratio)


def _probe_length(region: Region, roughness: Roughness) -> float:
    """In radii. It is short, for an exact slope, but not so short that noise would hide that."""
    return max(TUNING.probe_length, min(1.0, TUNING.noisy_probe * roughness.grain / region.radius))


def _noisy_radius(roughness: Roughness) -> float:
    """The least in which the slopes stand out from the noise."""
    return min(TUNING.noisy_radius * roughness.grain, 2 * TUNING.first_radius)
