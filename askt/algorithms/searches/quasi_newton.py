"""L-BFGS on slopes measured by differences, for hundreds or thousands of continuous variables.

It first finds the groups of variables that interact. Each group then has its own curvature and its own line search, so
that a steep group does not hold up a gentle one, and the groups' steps are taken together. A group that gains far less
than the others rests until they have slowed down to its pace. Time and memory per evaluation are linear in D.

All work is done in *rounds* of probes that do not depend on each other. A round's points are built a few at a time.
Slopes and moves are in shares of the start box. Arrays by group have a place for each variable, as groups go by their
first members.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from askt.algorithms.box import Box
from askt.algorithms.cma.folding import reach
from askt.algorithms.contract import Context, Report
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.searches.grouping import ROUNDING, Grouping, rounding_of, toward_more_room
from askt.algorithms.searches.interface import Search, Trials, View
from askt.algorithms.searches.nudging import nudges
from askt.arrays import Floats, Ints


class Tuning(NamedTuple):
    memory: int = 30
    """Pairs of a move and its change of slopes."""
    first_move: float = 0.05
    """The largest move of any variable in a group's first step."""
    lengths: tuple[float, ...] = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
    """What a line search tries, in quasi-Newton steps."""
    retreat: float = 2.0**-8
    """The factor on a group's step when every length was worse."""
    first_spacing: float = 1e-7
    spacings: tuple[float, float] = (1e-13, 1e-4)
    """The range of the differences. Within it they balance rounding against curvature."""
    rounded_spacings: tuple[float, float] = (1, 10)
    """For rounded scores, the first and the widest spacing, in square roots of their resolution."""
    least_spacing: int = 16
    """In gaps between floats at the variable's value."""
    spacing_jitter: tuple[float, float] = (1, 3)
    """The range of a random factor on the spacings of a round."""
    least_gain: float = 2.0
    """A step must gain more than this many rounding errors of the score."""
    tie: float = 16.0
    """A line is flat if no length is worse by more than this many rounding errors."""
    least_expected_gain: float = 4.0
    """The search ends when no group is expected to gain more than this many rounding errors."""
    resting_pace: float = 1e-3
    """A group rests while its gain per variable is below this share of the greatest."""
    fading: float = 0.1
    """Share of a group's gain that still counts after its next step."""
    least_joint_gain: float = 0.25
    """Groups are merged if their steps together gain less than this share of what they gain apart."""
    window: int = 50
    """Evaluations per variable over which its pace is measured."""
    least_promise: float = 0.3
    """It ends when, at that pace, all of its allowance would take less than this share off the score."""
    coordinates: int = 2**17
    """About how many coordinates a generation has."""
    least_generation: int = 16
    variables_per_worker: int = 3
    """The fewest variables per worker for the search to run. A round has about D probes, too few for more workers."""


TUNING = Tuning()
LARGEST = 1e60
"""A larger score, as every infeasible one is, counts as a failure."""
FILLER = -1
"""The round of a trial that only keeps a worker busy while the last results of a round are out."""


def applies(context: Context) -> bool:
    """Whether slopes can be measured, no constraint is known to stand in their way, and a round fills the workers."""
    problem, box = context.problem, context.box
    if context.workers > max(1, box.dimension // TUNING.variables_per_worker):
        return False
    return not (problem.noisy or problem.constrained or problem.known is not None or box.discrete.any())


@dataclass(frozen=True, slots=True)
class Lbfgs:
    """What is known of each group around the present point."""

    point: Floats
    score: float
    groups: Ints
    slopes: Floats
    measured_at: Floats
    """Where each variable stood when its slope was measured."""
    moves: tuple[Floats, ...]
    changes: tuple[Floats, ...]
    """Of the slopes, over those moves. Both are 0 for a group of which a pair says nothing."""
    scales: Floats
    """By group, the inverse of its curvature, or 0 while that is unknown."""
    gains: Floats
    """By group, what its next step is expected to gain."""
    rounding: float = ROUNDING
    """The relative resolution of the scores."""

    @classmethod
    def start(cls, point: Floats, score: float, groups: Ints, rounding: float) -> "Lbfgs":
        nothing = np.zeros(len(point))
        return cls(point, score, groups, nothing, point, (), (), nothing, nothing, rounding)

    def restarted(self, point: Floats, score: float, groups: Ints) -> "Lbfgs":
        return Lbfgs.start(point, score, groups, self.rounding)

    @property
    def rounding_error(self) -> float:
        return self.rounding * abs(self.score)

    def sums(self, terms: Floats) -> Floats:
        """For each variable, the sum over its group."""
        return np.asarray(np.bincount(self.groups, terms, len(terms))[self.groups])

    def awake(self) -> Ints:
        """The variables of the groups that do not rest."""
        paces = self.gains[self.groups] / self.sums(np.ones(len(self.groups)))
        return np.flatnonzero(paces >= TUNING.resting_pace * paces.max())

    def measured(self, variables: Ints, slopes: Floats, box: Box) -> "Lbfgs":
        """With new slopes of some whole groups, and what their change says of the curvature."""
        all_slopes, measured_at = self.slopes.copy(), self.measured_at.copy()
        all_slopes[variables], measured_at[variables] = slopes, self.point[variables]
        move, change = (measured_at - self.measured_at) / reach(box), all_slopes - self.slopes
        products, squares = self.sums(move * change), self.sums(change * change)
        convex = (products > 0) & (squares > 0)
        scales = np.divide(products, squares, out=self.scales.copy(), where=convex)
        moves, changes = (*self.moves, move * convex), (*self.changes, change * convex)
        kept = slice(-TUNING.memory, None)
        return replace(
            self, slopes=all_slopes, measured_at=measured_at, moves=moves[kept], changes=changes[kept], scales=scales
        )

    def step(self, box: Box) -> tuple["Lbfgs", Floats]:
        """Each group's quasi-Newton step, by the two-loop recursion. A variable that presses on a bound stays there."""
        free = ~np.where(self.slopes > 0, self.point <= box.floor, self.point >= box.ceiling)
        step, steepest, pairs = -self.slopes * free, np.zeros(len(free)), []
        np.maximum.at(steepest, self.groups, np.abs(step))
        scales = np.divide(
            TUNING.first_move, steepest, out=self.scales.copy(), where=(self.scales == 0) & (steepest > 1e-150)
        )
        for move, change in zip(self.moves[::-1], self.changes[::-1], strict=True):
            products = self.sums(move * change)
            inverse = np.divide(1, products, out=np.zeros(len(free)), where=products > 1e-300)
            weight = inverse * self.sums(move * step)
            step = step - weight * change
            pairs.append((move, change, inverse, weight))
        step = step * scales[self.groups]
        for move, change, inverse, weight in pairs[::-1]:
            step = step + move * (weight - inverse * self.sums(change * step))
        return replace(self, scales=scales), step * free

    def forgetting(self, groups: Ints) -> "Lbfgs":
        kept = ~np.isin(self.groups, groups)
        if kept.all():
            return self
        moves, changes = (tuple(each * kept for each in rows) for rows in (self.moves, self.changes))
        return replace(self, moves=moves, changes=changes)


@dataclass(frozen=True, slots=True)
class Differences:
    """A round that measures slopes."""

    lbfgs: Lbfgs
    variables: Ints
    neighbours: Floats
    """The value that each of those variables takes in its probe."""

    @classmethod
    def start(cls, lbfgs: Lbfgs, box: Box, rng: Generator) -> "Differences":
        """The spacings vary a little, so that a second measurement at one point repeats no probe."""
        variables, point, scales = lbfgs.awake(), lbfgs.point, lbfgs.scales[lbfgs.groups]
        (finest, widest), (first, most) = TUNING.spacings, np.sqrt(lbfgs.rounding) * np.array(TUNING.rounded_spacings)
        balanced = np.clip(np.sqrt(lbfgs.rounding_error * scales), finest, max(widest, most))
        steps = np.where(scales > 0, balanced, max(TUNING.first_spacing, first)) * toward_more_room(point, box)
        steps = np.copysign(np.maximum(np.abs(steps), TUNING.least_spacing * np.spacing(np.abs(point))), steps)
        return cls(lbfgs, variables, box.clip(point + rng.uniform(*TUNING.spacing_jitter) * steps)[variables])

    def blank(self) -> Floats:
        return np.full(len(self.variables), np.nan)

    def probes(self, numbers: Ints, box: Box) -> Floats:
        points = np.tile(self.lbfgs.point, (len(numbers), 1))
        points[np.arange(len(numbers)), self.variables[numbers]] = self.neighbours[numbers]
        return points

    def advanced(self, scores: Floats, box: Box, rng: Generator) -> "Lines":
        """A probe that failed gives no slope."""
        lbfgs = self.lbfgs
        spacings = (self.neighbours - lbfgs.point[self.variables]) / reach(box)[self.variables]
        usable = (scores < np.inf) & (spacings != 0)
        slopes = np.divide(scores - lbfgs.score, spacings, out=np.zeros(len(scores)), where=usable)
        lbfgs, step = lbfgs.measured(self.variables, slopes, box).step(box)
        return Lines(lbfgs, np.unique(lbfgs.groups[self.variables]), step)


@dataclass(frozen=True, slots=True)
class Lines:
    """A round that tries each length of each group's step, a group at a time."""

    lbfgs: Lbfgs
    groups: Ints
    step: Floats

    def blank(self) -> Floats:
        return np.full(len(self.groups) * len(TUNING.lengths), np.nan)

    def probes(self, numbers: Ints, box: Box) -> Floats:
        groups, lengths = np.divmod(numbers, len(TUNING.lengths))
        members = self.groups[groups, None] == self.lbfgs.groups
        return self._moved(members * np.take(TUNING.lengths, lengths)[:, None], box)

    def advanced(self, scores: Floats, box: Box, rng: Generator) -> "Joint | Differences":
        """A group whose every length was worse forgets its curvature and retreats. If they all tied, it starts anew."""
        lbfgs, scores = self.lbfgs, scores.reshape(len(self.groups), -1)
        gained, rounding = lbfgs.score - scores.min(axis=1), lbfgs.rounding_error
        missed, tied = gained <= TUNING.least_gain * rounding, scores.max(axis=1) - lbfgs.score <= TUNING.tie * rounding
        lengths, scales, gains = np.zeros(len(self.step)), lbfgs.scales.copy(), lbfgs.gains.copy()
        lengths[self.groups] = np.take(TUNING.lengths, scores.argmin(axis=1)) * ~missed
        scales[self.groups] *= np.where(missed, TUNING.retreat * ~tied, lengths[self.groups])
        promised = TUNING.retreat * np.abs(lbfgs.sums(lbfgs.slopes * self.step))[self.groups]
        expected = np.where(missed, promised, np.maximum(gained, TUNING.fading * gains[self.groups]))
        gains[self.groups] = np.maximum(expected, rounding)
        lbfgs = replace(lbfgs, scales=scales, gains=gains).forgetting(self.groups[missed])
        if not missed.all():
            best = self.probes(np.array([scores.argmin()]), box)[0]
            lbfgs = replace(lbfgs, point=best, score=float(scores.min()))
        if np.count_nonzero(~missed) < 2:
            return Differences.start(lbfgs, box, rng)
        joint = self._moved(lengths[lbfgs.groups], box)
        return Joint(
            lbfgs,
            self.groups[~missed],
            joint,
            self.lbfgs.score - TUNING.least_joint_gain * float(gained[~missed].sum()),
        )

    def _moved(self, lengths: Floats, box: Box) -> Floats:
        return box.clip(self.lbfgs.point + lengths * (self.step * reach(box)))


@dataclass(frozen=True, slots=True)
class Joint:
    """A round of one probe, which takes the best steps of all groups together."""

    lbfgs: Lbfgs
    """At the best of those steps alone."""
    groups: Ints
    """Those that step."""
    point: Floats
    expected: float
    """A score above this shows that the groups do interact."""

    def blank(self) -> Floats:
        return np.full(1, np.nan)

    def probes(self, numbers: Ints, box: Box) -> Floats:
        return np.tile(self.point, (len(numbers), 1))

    def advanced(self, scores: Floats, box: Box, rng: Generator) -> Differences:
        lbfgs, score = self.lbfgs, scores.item()
        if score < lbfgs.score:
            lbfgs = replace(lbfgs, point=self.point, score=score)
        if score > self.expected:
            merged = np.isin(lbfgs.groups, self.groups)
            lbfgs = lbfgs.restarted(lbfgs.point, lbfgs.score, np.where(merged, self.groups[0], lbfgs.groups))
        return Differences.start(lbfgs, box, rng)


@dataclass(frozen=True, slots=True)
class QuasiNewton(Search):
    """A trial's note is its round and its number in that."""

    round: Grouping | Differences | Lines | Joint
    scores: Floats
    """Of this round's probes. NaN until they come, and infinite for one that failed or broke a constraint."""
    most: int
    """The size of a full generation."""
    rounds: int = 0
    checked_at: int = 0
    checked_score: float = np.inf
    """With `checked_at`, where its turn stood when its pace was last measured."""
    stalled: bool = False

    @classmethod
    def start(cls, point: Floats, box: Box, rng: Generator) -> "QuasiNewton":
        first = Grouping.start(point, np.nan, box, rng)
        return cls(first, first.blank(), max(TUNING.least_generation, TUNING.coordinates // box.dimension))

    @property
    def generation(self) -> int:
        return min(self.most, int(np.count_nonzero(np.isnan(self.scores))))

    def propose(self, count: int, pending: Trials, view: View, rng: Generator) -> tuple["QuasiNewton", Trials]:
        box, wanted = view.study.box, np.isnan(self.scores)
        if pending:
            wanted[pending.notes[pending.notes[:, 0] == self.rounds, 1].astype(np.int64)] = False
        if len(numbers := np.flatnonzero(wanted)[: max(count, self.most)]):
            notes = np.column_stack((np.full(len(numbers), float(self.rounds)), numbers))
            return self, Trials(self.round.probes(numbers, box), notes)
        centre = self.round.near if isinstance(self.round, Grouping) else self.round.lbfgs.point
        return self, Trials(nudges(centre, count, box, rng), np.full((count, 2), float(FILLER)))

    def absorb(self, trials: Trials, results: Outcomes, view: View, rng: Generator) -> "QuasiNewton":
        own, scores = trials.notes[:, 0] == self.rounds, self.scores.copy()
        usable = np.where(np.abs(results.scores) < LARGEST, results.scores, np.inf)
        scores[trials.notes[own, 1].astype(np.int64)] = usable[own]
        if np.isnan(scores).any():
            return replace(self, scores=scores)
        box = view.study.box
        if not isinstance(self.round, Grouping):
            return self._beginning(self.round.advanced(scores, box, rng))._checked(view.turn)
        grouping = self.round.advanced(scores)
        if (score := grouping.first_scores.item(0)) == np.inf:  # no difference can be taken from a point that failed
            return self._from_best(view, rng) or replace(self._beginning(grouping), stalled=True)
        if not grouping.done:
            return self._beginning(grouping)
        lbfgs = Lbfgs.start(grouping.near, score, grouping.groups, rounding_of(grouping.first_scores))
        return self._beginning(Differences.start(lbfgs, box, rng))

    def _beginning(self, following: Grouping | Differences | Lines | Joint) -> "QuasiNewton":
        return replace(self, round=following, scores=following.blank(), rounds=self.rounds + 1)

    def _checked(self, turn: Context) -> "QuasiNewton":
        """See, between two steps, whether it has stalled."""
        if not isinstance(self.round, Differences):
            return self
        score, evaluations = self.round.lbfgs.score, turn.spent - self.checked_at
        if 0 < self.round.lbfgs.gains.max() <= TUNING.least_expected_gain * self.round.lbfgs.rounding_error:
            return replace(self, stalled=True)
        if evaluations < TUNING.window * turn.box.dimension:
            return self
        stalled = is_too_slow(self.checked_score - score, evaluations, score, turn.budget)
        return replace(self, checked_at=turn.spent, checked_score=score, stalled=stalled)

    def finished(self, view: View) -> bool:
        return self.stalled

    def hear(self, results: Outcomes, view: View, rng: Generator) -> "QuasiNewton":
        """A new best becomes the point of L-BFGS, or of the search for groups."""
        return (self._from_best(view, rng) or self) if view.improved else self

    def _from_best(self, view: View, rng: Generator) -> "QuasiNewton | None":
        """Begun again at the best point, if any has worked."""
        if not view.best or not abs(score := view.best.scores.item()) < LARGEST:
            return None
        box, point = view.study.box, view.best.x[0]
        if isinstance(self.round, Grouping):
            return self._beginning(Grouping.start(point, score, box, rng))
        lbfgs = self.round.lbfgs
        return self._beginning(Differences.start(lbfgs.restarted(point, score, lbfgs.groups), box, rng))

    def report(self, view: View) -> Report:
        return {} if isinstance(self.round, Grouping) else {"groups": len(np.unique(self.round.lbfgs.groups))}


def is_too_slow(gain: float, evaluations: int, score: float, allowance: int) -> bool:
    return gain / evaluations * allowance <= TUNING.least_promise * abs(score)
