"""The states that `relay`, `async-relay`, `surrogate` and `handover` had in formats 1 and 2, read as today's.

Each of the four had a state and tickets of its own. All are a portfolio now, which goes on under the tickets that
are out. The codec tells the older states apart by their fields, so they need neither a name nor a version.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from askt.algorithms.auto.portfolio import Portfolio, Queue, Side
from askt.algorithms.auto.schedule import Course, MainSearch, Stage, Turn
from askt.algorithms.cma.descent import Descent
from askt.algorithms.differential import srtde
from askt.algorithms.models.interface import Hyperparameters
from askt.algorithms.outcomes import Outcomes
from askt.algorithms.population import Population
from askt.algorithms.searches.cma import Cma, Lagrangian
from askt.algorithms.searches.evolution import Evolution, trials_of
from askt.algorithms.searches.interface import Trials
from askt.algorithms.searches.nudging import Nudging
from askt.algorithms.searches.sqp import Refinement, Sqp
from askt.algorithms.searches.surrogate import Surrogate
from askt.algorithms.searches.trust_region import Region
from askt.algorithms.tried import Tried
from askt.arrays import Floats, Ints

_FIRST_TICKET = 2**48
"""Above every older ticket."""
_MOVES = 5
"""A ticket of `surrogate` was its move, plus a multiple of this."""


@dataclass(frozen=True)
class _Nudging:
    size: int
    rival_pace: float
    points: Floats
    gain: float = 0.0
    tried: int = 0
    last_success: int = 0


@dataclass(frozen=True)
class _Turn:
    stage: Stage
    search: Descent | srtde.State | _Nudging
    begun: int
    allowance: int


@dataclass(frozen=True)
class _Relay:
    turn: _Turn
    best: Population
    hop_until: int
    resting: Descent | None = None
    restarts: int = 0

    def course(self, lagrangian: Lagrangian | None = None) -> Course:
        old, stage = self.turn.search, self.turn.stage
        search: MainSearch
        if isinstance(old, Descent):
            search = Cma(old, stage is Stage.HOP, lagrangian)
        elif isinstance(old, _Nudging):
            search = Nudging(old.size, old.rival_pace, old.gain, old.tried, old.last_success)
        else:
            search = Evolution(old)
        turn = Turn(stage, search, self.turn.begun, self.turn.allowance)
        return Course(turn, self.best, self.hop_until, self.resting, self.restarts)

    def upgraded(self) -> Portfolio:
        """The generation that is out is the one that the search drew last."""
        old = self.turn.search
        if isinstance(old, Descent):
            trials = Trials(old.points, old.normals)
        else:
            trials = Trials.of(old.points) if isinstance(old, _Nudging) else trials_of(old)
        tickets = np.arange(len(trials))
        return Portfolio(self.course(), Queue(trials, tickets, tickets[:0]), Tried(), _FIRST_TICKET)


@dataclass(frozen=True)
class _Trials:
    points: Floats
    origins: Floats
    parent_scores: Floats


@dataclass(frozen=True)
class _Pipeline:
    relay: _Relay
    trials: _Trials
    tickets: Ints
    scores: Floats
    arrived: Outcomes
    """With tickets for ids, and only under constraints."""
    lagrangian: Lagrangian | None = None
    next_ticket: int = 0

    def queue(self) -> Queue:
        old, search = self.trials, self.relay.turn.search
        if isinstance(search, srtde.State):
            trials = Trials(old.points, np.column_stack((old.origins, old.parent_scores)))
        else:
            trials = Trials(old.points, old.origins) if isinstance(search, Descent) else Trials.of(old.points)
        in_full = self.arrived.take(np.isin(self.arrived.ids, self.tickets))
        scored = np.flatnonzero(~np.isnan(self.scores) & ~np.isin(self.tickets, in_full.ids))
        results = Outcomes.of_scores(old.points[scored], self.scores[scored]).joined(in_full)
        answered = np.concatenate((scored, self.tickets.searchsorted(in_full.ids)))
        waiting = results.at(np.empty((len(results), 0))) if results else None
        return Queue(trials, self.tickets[self.tickets < self.next_ticket], answered, waiting)


@dataclass(frozen=True)
class _Refiner:
    best: Outcomes
    depths: Floats
    arrived: Outcomes
    """With tickets for ids. Those counted down."""
    run: Refinement | None = None
    issued: int = 0
    next_ticket: int = -1
    credit: float = 0.0
    refined: bool = False
    runs: int = 0

    def side(self) -> Side:
        first, points = self.next_ticket + self.issued, self.best.points[:0] if self.run is None else self.run.points
        arrived = self.arrived.take(slice(0)) if self.run is None else self.arrived
        queue = Queue(Trials.of(points), first - np.arange(self.issued), first - arrived.ids, arrived or None)
        return Side(Sqp(self.best, self.depths, self.run, self.refined, self.runs), queue, self.credit)


@dataclass(frozen=True)
class _AsyncRelay:
    pipeline: _Pipeline
    refiner: _Refiner | None = None

    def upgraded(self) -> Portfolio:
        course, side = (
            self.pipeline.relay.course(self.pipeline.lagrangian),
            self.refiner.side() if self.refiner else None,
        )
        return Portfolio(course, self.pipeline.queue(), Tried(), _FIRST_TICKET, side)


@dataclass(frozen=True)
class _Tuning:
    settings: tuple[Floats, ...] = ()
    results: int = 0
    leader: Floats | None = None


@dataclass(frozen=True)
class _Surrogate:
    results: Outcomes
    tried: Tried
    design: Floats
    awaited: Floats
    tickets: Ints
    former_centres: Ints
    region: Region | None = None
    tuning: _Tuning = _Tuning()
    turn: int = 0
    proposed: int = 0
    restarts: int = 0

    def upgraded(self) -> Portfolio:
        search = Surrogate(
            results=self.results,
            design=self.design,
            former_centres=self.former_centres,
            region=self.region,
            hyperparameters=Hyperparameters(self.tuning.settings, self.tuning.results),
            likeliest_best=self.tuning.leader,
            place=self.turn,
            restarts=self.restarts,
        )
        worked = self.results.take(~self.results.failed)
        course = Course(Turn(Stage.MODEL, search, 0, None), Population(worked.points, worked.scores).best(1))
        trials = Trials(self.awaited, (self.tickets % _MOVES).astype(np.float64)[:, None])
        return Portfolio(course, Queue(trials, self.tickets, self.tickets[:0]), self.tried, _FIRST_TICKET)


@dataclass(frozen=True)
class _Relayed:
    search: _AsyncRelay
    tried: Tried


@dataclass(frozen=True)
class _Handover:
    stage: _Surrogate | _Relayed

    def upgraded(self) -> Portfolio:
        """It doubled the tickets of its two searches, and added 1 to the relay's."""
        if isinstance(self.stage, _Surrogate):
            inner = self.stage.upgraded()
            return replace(inner, queue=replace(inner.queue, tickets=2 * inner.queue.tickets))
        inner = self.stage.search.upgraded()
        side = inner.side and replace(inner.side, queue=_with_odd_tickets(inner.side.queue))
        return replace(inner, queue=_with_odd_tickets(inner.queue), tried=self.stage.tried, side=side)


OlderState: TypeAlias = _Relay | _AsyncRelay | _Surrogate | _Handover


def _with_odd_tickets(queue: Queue) -> Queue:
    return replace(queue, tickets=2 * queue.tickets + 1)
