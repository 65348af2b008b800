"""Optuna's distributions as askt's variables."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from askt.arrays import Floats
from askt.integrations.search import Evaluation, Search, SearchSettings, Ticket, one_of
from askt.results.goal import Goal
from askt.space import Float, Int, Space, Variable

Searchable: TypeAlias = FloatDistribution | IntDistribution | CategoricalDistribution

_MOST_STEPS = 2**50


class Axis(NamedTuple):
    """A distribution as a variable. Steps and categories are counted from 0."""

    distribution: Searchable

    def variable(self) -> Variable:
        given = self.distribution
        if isinstance(given, CategoricalDistribution):
            return one_of(given.choices)
        if given.step is None:
            return Float(given.low, given.high, given.log)
        if given.log and given.high <= _MOST_STEPS:
            return Int(int(given.low), int(given.high), log=True)
        if given.log:
            return Float(given.low, given.high, log=True)
        steps = round((given.high - given.low) / given.step)
        return Int(0, steps) if steps <= _MOST_STEPS else Float(0, steps)

    def parameter(self, coordinate: float) -> Any:
        given = self.distribution
        if isinstance(given, CategoricalDistribution):
            return given.choices[int(coordinate)]
        if given.step is None:
            return coordinate
        value = round(coordinate) if given.log else given.low + round(coordinate) * given.step
        return min(max(value, given.low), given.high)

    def coordinate(self, parameter: Any) -> float:
        given = self.distribution
        if isinstance(given, CategoricalDistribution) or given.step is None or given.log:
            return float(given.to_internal_repr(parameter))
        return float(round((parameter - given.low) / given.step))


_LEAST_WARM_START = 20
"""A warm start narrows the search to the best trial's surroundings, which the first few draws do not deserve."""


class Finished(NamedTuple):
    number: int
    params: dict[str, Any]
    distributions: dict[str, BaseDistribution]
    values: list[float] | None
    """To be minimized. None unless the trial is complete."""
    constraints: dict[str, float]
    steps: int | None
    """How far it got, if it was pruned."""


class _Proposal(NamedTuple):
    search: Search
    ticket: Ticket
    params: dict[str, Any]


class Trials:
    """The search begins again, from the finished trials, whenever one shows something new about the problem."""

    def __init__(self, settings: SearchSettings, objectives: int) -> None:
        self.finished: dict[int, Finished] = {}
        self._settings = settings
        self._outputs = _Outputs(objectives)
        self._axes: dict[str, Axis] = {}
        self._left_out: set[str] = set()
        self._fixed: dict[str, Any] = {}
        """The parameters that a wrapping sampler keeps from this one, with their values once a trial has shown them."""
        self._search: Search | None = None
        self._offered: dict[int, list[str]] = {}
        self._out: dict[int, _Proposal] = {}
        self._drawn: set[int] = set()
        """The trials that this sampler chose, unlike stored or enqueued ones."""
        self._given_back: Ticket | None = None
        self._rng = np.random.default_rng(settings.seed)

    def begin(self, number: int, *, enqueued: bool) -> dict[str, BaseDistribution]:
        """Every parameter that a finished trial had, but for those whose range changes from trial to trial."""
        if not enqueued:
            self._drawn.add(number)
        self._offered[number] = list(self._axes)
        return {name: axis.distribution for name, axis in self._axes.items()}

    def propose(self, number: int, wanted: Collection[str]) -> dict[str, Any] | None:
        """None if the algorithm has to wait."""
        fixed = {name for name in self._offered.pop(number, self._fixed) if name not in wanted}
        if fixed != self._fixed.keys():
            self._fixed, self._search = dict.fromkeys(fixed, _UNSEEN), None
        if not (free := self._free()):
            return {}
        if self._search is None:
            space = Space({f"x{place}": axis.variable() for place, axis in enumerate(free.values())})
            self._search = Search(self._outputs.goal(space), self._settings)
            self._add(list(self.finished.values()))
        for ticket in self._search.take(1):
            pairs = zip(free.items(), ticket.x.tolist(), strict=True)
            params = {name: axis.parameter(coordinate) for (name, axis), coordinate in pairs}
            self._out[number] = _Proposal(self._search, ticket, params)
            return params
        return None

    def finish(self, trials: Sequence[Finished]) -> None:
        new = [trial for trial in trials if trial.number not in self.finished]
        for trial in new:
            self.finished[trial.number] = trial
            self._offered.pop(trial.number, None)
            self._learn(trial)
        self._add([trial for trial in new if not self._settle(trial)])

    def _learn(self, trial: Finished) -> None:
        if self._outputs.learn(trial):
            self._search = None
        for name, distribution in trial.distributions.items():
            known = self._axes.get(name)
            if name in self._left_out or (known and known.distribution == distribution):
                continue
            if not known and isinstance(distribution, Searchable) and not distribution.single():
                self._axes[name] = Axis(distribution)
            else:
                self._axes.pop(name, None)
                self._left_out.add(name)
            self._search = None
        own = self._out.get(trial.number)
        if own and own.params.keys().isdisjoint(self._fixed) and not _agree(trial.params, self._fixed):
            self._fixed |= {name: trial.params[name] for name in self._fixed if name in trial.params}
            self._search = None

    def _settle(self, trial: Finished) -> bool:
        """Give the search the result of its own proposal, if this trial is that."""
        own = self._out.pop(trial.number, None)
        if own is None or own.search is not self._search:
            return False
        x = own.ticket.x
        if not _agree(trial.params, own.params):  # an enqueued trial overrode some of it
            if self._given_back is None or self._given_back[:2] != own.ticket[:2]:  # only once, or it would never end
                self._given_back = own.ticket
                own.search.give_back([own.ticket])
                return False
            x = self._coordinates(own.params | trial.params)
        own.search.settle(own.ticket, Evaluation(x, self._outputs.of(trial)))
        return True

    def _add(self, trials: list[Finished]) -> None:
        if self._search is not None:
            early = self._drawn if len(self.finished) < _LEAST_WARM_START else set()
            useful = (each for each in trials if each.number not in early and _agree(each.params, self._fixed))
            self._search.add([Evaluation(self._coordinates(each.params), self._outputs.of(each)) for each in useful])

    def _free(self) -> dict[str, Axis]:
        return {name: axis for name, axis in self._axes.items() if name not in self._fixed}

    def _coordinates(self, params: dict[str, Any]) -> Floats:
        """A parameter that the trial did not ask for had no effect on it, so any value will do."""
        free = self._free().items()
        return np.array([axis.coordinate(params[name]) if name in params else self._draw(axis) for name, axis in free])

    def _draw(self, axis: Axis) -> float:
        variable = axis.variable()
        if not variable.whole:
            return float(self._rng.uniform(variable.low, variable.high))
        return float(self._rng.integers(int(variable.low), int(variable.high), endpoint=True))


_UNSEEN = object()


def _agree(params: dict[str, Any], expected: dict[str, Any]) -> bool:
    """In the names that both have. A category may be NaN, which is unequal to itself."""
    return all(params[name] is value or params[name] == value for name, value in expected.items() if name in params)


class _Outputs:
    """A finished trial as the outputs of a study: its values, its constraints, and whether it was pruned."""

    def __init__(self, objectives: int) -> None:
        self._objectives = [f"value{place}" for place in range(objectives)]
        self._constraints: dict[str, str] = {}
        """The output of each of Optuna's keys."""
        self._worst: dict[str, float] = {}
        self._prunes = False

    def learn(self, trial: Finished) -> bool:
        """Whether the trials before it now have other outputs."""
        before = len(self._constraints), self._prunes, self._prunes and bool(self._worst)
        for key in trial.constraints:
            self._constraints.setdefault(key, f"constraint{len(self._constraints)}")
        self._prunes |= trial.steps is not None
        for name, value in self.of(trial).items() if trial.values else ():
            if math.isfinite(value):
                self._worst[name] = max(value, self._worst.get(name, value))
        return before != (len(self._constraints), self._prunes, self._prunes and bool(self._worst))

    def goal(self, space: Space) -> Goal:
        limited = [*self._constraints.values(), *["pruned"] * self._prunes]
        return Goal(space, dict.fromkeys(self._objectives, "minimize"), [f"{name} <= 0" for name in limited])

    def of(self, trial: Finished) -> dict[str, float]:
        if trial.steps is not None:  # behind every complete trial; of two, the one that got further is the better
            worst = {name: self._worst.get(name, 0.0) for name in (*self._objectives, *self._constraints.values())}
            return worst | {"pruned": 1 + 1 / (1 + trial.steps)}
        if trial.values is None:
            return dict.fromkeys(self._objectives, math.nan)
        constraints = {name: trial.constraints.get(key, 0.0) for key, name in self._constraints.items()}
        return dict(zip(self._objectives, trial.values, strict=True)) | constraints | {"pruned": -1.0}
