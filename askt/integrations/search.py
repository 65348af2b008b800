"""A search for hosts that keep their own records, state no firm budget, and cannot wait for a generation."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from askt import checks, limits
from askt.algorithms import registry
from askt.arrays import Floats
from askt.results.goal import Goal
from askt.space import Choice, Int
from askt.study.opening import create_study
from askt.study.study import Study


class SearchSettings(NamedTuple):
    """What the user asked of an adapter."""

    algorithm: str
    options: dict[str, Any]
    budget: int
    seed: int | None
    workers: int
    noisy: bool

    @classmethod
    def checked(
        cls, algorithm: str, options: Mapping[str, Any] | None, budget: int, seed: int | None, workers: int, noisy: bool
    ) -> "SearchSettings":
        registry.find(algorithm).configure(options or {})
        return cls(
            algorithm,
            dict(options or {}),
            checks.whole("budget", budget, 1, limits.BUDGET),
            None if seed is None else checks.whole("seed", seed, 0, 2**64 - 1),
            checks.whole("workers", workers, 1, limits.CANDIDATES_PER_CALL),
            checks.flag("noisy", noisy),
        )


class Evaluation(NamedTuple):
    x: Floats
    outputs: Mapping[str, float]
    """Those that the goal needs. NaN in an objective is a failure, which needs no others."""


class Ticket(NamedTuple):
    """A point that is out for evaluation."""

    study: Study
    id: int
    x: Floats


class Search:
    """A study in memory, whose budget and workers grow as the host asks for more."""

    def __init__(self, goal: Goal, settings: SearchSettings, guess: Floats | None = None) -> None:
        self._goal, self._settings, self._guess = goal, settings, guess
        self._study: Study | None = None
        self._earlier: list[Evaluation] = []
        """Results from before the first point, which the study will begin from."""
        self._out: set[int] = set()
        self._starts = self._taken = 0

    def take(self, count: int | None) -> list[Ticket]:
        """`count` points, or as many as suits the algorithm. Only a named generational one gives fewer."""
        study = self._study or self._start()
        tickets = self._ask(study, count)
        if (missing := (count or 1) - len(tickets)) > 0 and self._settings.algorithm == "auto" and not study.done:
            study.set_workers(min(max(2, study.workers, len(self._out) + missing), limits.CANDIDATES_PER_CALL))
            tickets += self._ask(study, missing)
        if (missing := (count or 1) - len(tickets)) > 0 and study.done:  # it has tried every point
            tickets += self._ask(self._start(), missing)
        return tickets

    def settle(self, ticket: Ticket, evaluation: Evaluation) -> None:
        """Give a ticket's result, which may be of another point than its own."""
        if ticket.study is not self._study:
            self.add([evaluation])
            return
        moved = self.is_inside(evaluation.x) and not np.array_equal(evaluation.x, ticket.x)
        ticket.study.tell([ticket.id], [evaluation.outputs], points=evaluation.x if moved else None)
        self._out.discard(ticket.id)

    def give_back(self, tickets: Sequence[Ticket]) -> None:
        if ids := [ticket.id for ticket in tickets if ticket.study is self._study]:
            tickets[-1].study.release(ids)
            self._out.difference_update(ids)

    def add(self, evaluations: Sequence[Evaluation]) -> None:
        """Take note of results from elsewhere. One outside the bounds is of no use."""
        useful = [each for each in evaluations if self.is_inside(each.x)]
        if self._study is None:
            self._earlier += useful
        elif useful:
            self._study.add([each.x for each in useful], [each.outputs for each in useful])

    def is_inside(self, x: Floats) -> bool:
        return not self._goal.space.outside(x).any()

    def _ask(self, study: Study, count: int | None) -> list[Ticket]:
        if (wanted := self._taken + (count or 1)) > study.budget:
            study.extend(2 * wanted)
        batch = study.ask(count, lease=math.inf)
        self._taken += len(batch)
        self._out.update(batch.ids.tolist())
        return [Ticket(study, each, x) for each, x in zip(batch.ids.tolist(), batch.x, strict=True)]

    def _start(self) -> Study:
        goal, settings, earlier, known = self._goal, self._settings, self._earlier, len(self._earlier)
        # A resumed search must not draw again what its earlier self drew.
        seed = None if settings.seed is None else np.random.SeedSequence([settings.seed, self._starts, known])
        self._study = create_study(
            space=goal.space,
            objectives=goal.objectives,
            constraints=[each.text for each in goal.constraints],
            noisy=settings.noisy,
            budget=max(settings.budget - known, known // 2, 1),
            algorithm=settings.algorithm,
            options=settings.options,
            seed=None if seed is None else int(seed.generate_state(1)[0]),
            workers=self._study.workers if self._study else settings.workers,
            guess=self._guess,
            evaluated=([each.x for each in earlier], [each.outputs for each in earlier]) if earlier else None,
        )
        self._earlier, self._out, self._guess, self._starts, self._taken = [], set(), None, self._starts + 1, 0
        return self._study


def one_of(values: Sequence[Any]) -> Choice | Int:
    """Its coordinate is a place in the list, which may hold any objects. Only numbers have an order."""
    if len(values) > limits.CHOICES:
        return Int(0, len(values) - 1)
    numbers = all(isinstance(each, int | float | np.integer) and -(2**53) < each < 2**53 for each in values)
    if numbers and len(set(values)) == len(values):
        return Choice(values)
    return Choice([str(place) for place in range(len(values))])
