"""A study's setup, made ready to run."""

from functools import cached_property
from typing import Any

import numpy as np

from askt import limits
from askt.algorithms import registry
from askt.algorithms.contract import Context, Problem, SteadyState
from askt.algorithms.outcomes import Outcomes
from askt.arrays import Floats
from askt.errors import IncompatibleStorageError, InvalidArgumentError
from askt.results.misfit import MISFIT
from askt.results.scoring import INFEASIBLE, outcomes_of
from askt.results.table import Results
from askt.rules.settings import Settings, Setup
from askt.space import Coding
from askt.space.interior import Interior
from askt.space.known import KnownConstraints
from askt.storage.contract import FinishReason, Layout, Status, Summary
from askt.storage.events import Event
from askt.storage.progress import Candidates, Progress, Totals

IDLE_LIMIT = 10_000
"""A study has stalled after this many empty generations and reused results in a row."""

Stored = tuple[Progress, Any]
"""What storage keeps for a study: its progress, and its algorithm's state."""


class Definition:
    def __init__(self, setup: Setup, page_bytes: int | None = None) -> None:
        self.setup = setup
        self.page_bytes = page_bytes
        """On a server, the most that one answer may take."""
        self.settings = settings = setup.settings
        self.space = settings.space
        self.coding = Coding(self.space, choices_in_list_order=setup.choices_in_list_order)
        self.box = self.coding.box(settings.init_bounds, settings.repair)
        self.known = known_constraints(settings, self.coding)
        self.problem = problem_of(settings)._replace(snap=self._snap, rounded=self._rounded)
        if len(self.coding.free):
            self.problem = self.problem._replace(strides=self.coding.strides)
        if self.known:
            inside = Interior(self.known, self.box).fill
            self.problem = self.problem._replace(known=self.known.values, inside=inside, allows=self.known.are_met)
        context = Context(self.box, settings.budget, workers=settings.workers, problem=self.problem)
        try:
            _, self.algorithm, self.options = registry.resolve(setup.algorithm, setup.options, context)
        except InvalidArgumentError as error:
            raise IncompatibleStorageError(f"the study {settings.name!r} cannot run here: {error}") from error
        if self.algorithm.version != setup.state_version:
            raise IncompatibleStorageError(
                f"the study {settings.name!r} has version {setup.state_version} of the state of {setup.algorithm}, "
                f"and this release of askt reads version {self.algorithm.version}"
            )
        self.steady = isinstance(self.algorithm, SteadyState)
        self._generation = self.algorithm.generation if isinstance(self.algorithm, SteadyState) else None
        self.flexible = self._generation is not None
        """Whether the algorithm runs in generations for one worker, and never waits for more."""
        self.hears = self.algorithm.hear is not None
        self.steps_when_asked = self.steady or self.algorithm.slow is not None
        self.recalls = settings.reuse or (setup.imported > 0 and not settings.noisy)
        """Whether, from the start, a point that the algorithm proposes may have a known result."""
        self.no_candidates = Candidates.new(1, np.empty((0, self.space.dimension)))

    def workers(self, progress: Progress) -> int:
        return progress.workers or self.settings.workers

    def context(self, progress: Progress) -> Context:
        """A generational algorithm keeps the `workers` that it began with, so that it stays one run."""
        workers = self.workers(progress) if self.steady else self.settings.workers
        return Context(self.box, progress.budget, progress.totals.evaluations, workers, None, self.problem)

    def in_generations(self, progress: Progress) -> bool:
        return not self.steady or (self.flexible and self.workers(progress) == 1)

    def generation(self, state: Any, context: Context) -> int:
        """The size of a flexible algorithm's next generation."""
        assert self._generation is not None
        return self._generation(state, self.options, context)

    def is_slow(self, state: Any) -> bool:
        return self.algorithm.slow is not None and self.algorithm.slow(state)

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        """Where points would be evaluated, and how far each would still be from meeting the known constraints."""
        return self.known.meet(points) if self.known else (self.coding.decode(points), np.zeros(len(points)))

    def outcomes(self, results: Results) -> Outcomes:
        assert results.x is not None
        return outcomes_of(self.settings.goal, results, self.coding.encode(results.x))

    def candidate_bytes(self, params: bool) -> int:
        """The most that one candidate takes in an answer, with or without its parameters by name."""
        return 24 + 8 * self.space.dimension + (self._parameter_bytes if params else 0)

    def candidates_per_page(self, params: bool) -> int:
        if self.page_bytes is None:
            return limits.CANDIDATES_PER_CALL
        return max(1, self.page_bytes // self.candidate_bytes(params))

    @cached_property
    def _parameter_bytes(self) -> int:
        return sum(
            len(name.encode()) + each.width * (24 + max(len(str(value).encode()) for value in each.listed or [""]))
            for name, each in self.space.variables.items()
        )

    def _rounded(self, points: Floats) -> Floats:
        return self.coding.encode(self.coding.decode(points))

    def _snap(self, points: Floats) -> Floats:
        x, violations = self.coordinates(points)
        snapped = self.coding.encode(x)
        return np.where(violations[:, None] > 0, np.nan, snapped) if self.known else snapped

    def layout(self) -> Layout[Stored]:
        return Layout(
            state=tuple[Progress, self.algorithm.state],  # type: ignore[name-defined]
            events=list[Event],
            apply=lambda stored, event: (event.apply(stored[0]), stored[1]),
            summarize=lambda stored: self.summary(stored[0]),
        )

    def meets_target(self, value: float) -> bool:
        target = self.settings.target
        return target is not None and (value <= target if self.settings.direction == "minimize" else value >= target)

    def told_value_meets_target(self, progress: Progress) -> bool:
        best = progress.totals.best
        return best is not None and best.score < INFEASIBLE and self.meets_target(best.value)

    def finish_reason(self, progress: Progress) -> FinishReason | None:
        if self.settings.target is not None and self.told_value_meets_target(progress):
            verdict = progress.target_verdict  # a noisy study has one, unless it finished under an earlier format
            if verdict is None or verdict.reached:
                return FinishReason.TARGET
        if progress.totals.evaluations >= progress.budget:
            return FinishReason.BUDGET
        if progress.search.idle >= IDLE_LIMIT and not progress.candidates.any_open:
            return FinishReason.STALLED
        return None

    def status(self, progress: Progress) -> Status:
        if self.finish_reason(progress):
            return Status.FINISHED
        return Status.PAUSED if progress.paused else Status.RUNNING

    def lacks_objective(self, totals: Totals) -> bool:
        return self.settings.goal.lacks_objective(totals.has_values, totals.output_names)

    def summary(self, progress: Progress) -> Summary:
        """A best that must be worked out from many results is left out."""
        totals = progress.totals
        seconds = totals.updated - totals.rate_window.older_time
        best = None if self.settings.best_needs_history or self.lacks_objective(totals) else totals.best
        return Summary(
            name=self.settings.name,
            algorithm=self.setup.settings.algorithm,
            direction=self.settings.direction,
            status=self.status(progress),
            finish_reason=self.finish_reason(progress),
            budget=progress.budget,
            evaluations=totals.evaluations,
            failures=totals.failures,
            generations=progress.search.generations,
            best_value=None if best is None else best.value,
            feasible=totals.best is not None and bool(totals.best.score < INFEASIBLE),
            rate=(totals.evaluations - totals.rate_window.older_count) / seconds if seconds > 0 else 0.0,
            created=progress.created,
            updated=totals.updated,
        )


def problem_of(settings: Settings) -> Problem:
    goal = settings.goal
    problem = Problem(len(goal.objectives), settings.noisy, any(not each.known for each in goal.comparisons))
    return problem._replace(least_squares=bool(settings.fit) and list(goal.objectives) == [MISFIT])


def known_constraints(settings: Settings, coding: Coding) -> KnownConstraints | None:
    if not any(each.known for each in settings.goal.comparisons):
        return None
    return KnownConstraints(settings.goal.constraints, coding, settings.repair)
