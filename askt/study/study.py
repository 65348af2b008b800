"""The study that users hold. It is the same in memory, in a database and on a server."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from askt import checks, limits
from askt.errors import InvalidArgumentError
from askt.results.best import Best, Front, best_of
from askt.results.given import (
    checked_reason,
    failures,
    ids_of,
    results_from_elsewhere,
    told_as_failures,
    told_results,
)
from askt.results.goal import Direction, Goal
from askt.results.history import History
from askt.results.misfit import Data
from askt.results.table import Results
from askt.rules import controls, leases, operations, queries, results
from askt.rules.fit import FitReport
from askt.rules.leases import DEFAULT_LEASE, Ask, Asked, Lease
from askt.rules.operations import Backend, Run
from askt.rules.step import GenerationReport
from askt.space import Space
from askt.space.batch import Batch, Candidate
from askt.storage.contract import FinishReason, Status, Summary
from askt.storage.history_rows import Keep
from askt.storage.progress import Failure
from askt.study import display, pages
from askt.study.identity import Identity

Ids: TypeAlias = Batch | Candidate | Best | ArrayLike
Values: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any] | float] | Results

_WITH_RESULTS = queries.AT_A_GLANCE._replace(omit_results=False)


class Study:
    """An optimization in progress. Get one from `create_study` or `load_study`; threads may share it.

    >>> import askt
    >>> study = askt.create_study([(-5, 5)] * 2, budget=2000, seed=1)
    >>> for batch in study:
    ...     study.tell(batch, (batch.x**2).sum(axis=1))
    >>> study.evaluations, study.best.value < 1e-3
    (2000, True)
    """

    def __init__(self, backend: Backend, run: Run, worker_name: str | None = None) -> None:
        self._backend, self._run = backend, run
        self._setup, self._goal = run.setup, run.setup.settings.goal
        self._identity = Identity(run, worker_name)

    # Ask and tell

    def ask(
        self, n: int | None = None, timeout: float | None = 0, *, lease: float = DEFAULT_LEASE, request_id: str = ""
    ) -> Batch:
        """Take up to `n` of the candidates that are free now; all of them if `n` is None.

        The batch is empty if the study is finished or paused, or if others hold the rest of the generation.

        Args:
            timeout: Seconds to wait for a free candidate. None waits until there is one or the study finishes.
            lease: Seconds until unanswered candidates may go to another worker. With `math.inf` they never do.
            request_id: Any unique text. An ask of this worker that repeats it gets the same candidates.
        """
        seconds = _timeout(timeout)
        request = self._request(n, lease, request_id if request_id == "" else checks.name("request_id", request_id))
        return self._batch(self._run.call(operations.ASK, request), request, seconds)

    def __iter__(self) -> Iterator[Batch]:
        """Batches until the study finishes, waiting while it is paused or others hold all the candidates."""
        return self.batches()

    def batches(self, n: int | None = None, *, lease: float = DEFAULT_LEASE) -> Iterator[Batch]:
        """The same as iterating over the study, with at most `n` candidates a batch."""
        while batch := self.ask(n, None, lease=lease):
            yield batch

    def tell(
        self,
        ids: Ids,
        values: Values,
        constraints: ArrayLike | None = None,
        *,
        points: Any = None,
        skip_conflicts: bool = False,
    ) -> None:
        """Report results. Once this returns they are stored; if it raises, none is.

        NaN and infinitely bad values are failures. Telling a result again changes nothing.

        Args:
            values: For each candidate a number, or a dict of outputs; or else one dict of columns. With several
                objectives, also a row of numbers per candidate, in their order. An output may be a list of numbers.
                Results that carry their candidates' `id` may come in any order, and `"failed": True` is a failure.
            constraints: Unnamed ones: a row of values per candidate, which is feasible if none is above 0.
            points: The settings that were really run, if not those proposed, as coordinates or as parameters by name.
                In a list, None stands for a candidate that was run as proposed.
            skip_conflicts: Where a candidate already has another result, keep that and store the rest, rather than
                raise `ConflictError`. A noisy simulator that may outlast its lease needs this.
        """
        told = told_results(self._goal, ids, values, constraints, points)
        self._run.call(operations.TELL, results.Tell(told, skip_conflicts, self._identity.name_so_far()))

    def tell_and_ask(
        self,
        ids: Ids,
        values: Values,
        constraints: ArrayLike | None = None,
        n: int | None = None,
        timeout: float | None = 0,
        *,
        lease: float = DEFAULT_LEASE,
        skip_conflicts: bool = False,
    ) -> Batch:
        """`tell` and then `ask`, in one round trip and one commit."""
        told, seconds = told_results(self._goal, ids, values, constraints), _timeout(timeout)
        request = self._request(n, lease, "")
        both = operations.TellAndAsk(results.Tell(told, skip_conflicts, request.worker), request)
        return self._batch(self._run.call(operations.TELL_AND_ASK, both).ask, request, seconds)

    def fail(self, ids: Ids, reason: str = "", *, skip_conflicts: bool = False) -> None:
        """Report that candidates cannot be evaluated. Each spends one evaluation and ranks last."""
        self.tell(ids, failures(ids_of(ids), reason), skip_conflicts=skip_conflicts)

    def release(self, ids: Ids) -> None:
        """Hand candidates back unevaluated, to be issued again. This spends nothing."""
        if len(held := ids_of(ids)):  # a name alone would release all that it holds
            self._run.call(operations.RELEASE, leases.Release(held, self._identity.name_so_far()))

    def renew(self, ids: Ids, lease: float = DEFAULT_LEASE) -> list[int]:
        """Keep candidates for at least `lease` more seconds. Returns the ids that are still leased to this worker."""
        request = leases.Renew(ids_of(ids), checks.seconds("lease", lease), self._identity.name_so_far())
        return list(self._run.call(operations.RENEW, request).ids.tolist())

    # Step in

    def correct(
        self, ids: Ids, values: Values, constraints: ArrayLike | None = None, *, points: Any = None, reason: str = ""
    ) -> None:
        """Replace results, with the arguments of `tell`. NaN strikes one out: it becomes a failure, with `reason`.

        The history keeps what was replaced, the best is worked out again, and a search that was drawn to the old
        value begins anew from the best results.
        """
        told = told_results(self._goal, ids, values, constraints, points)
        if reason:
            struck = np.flatnonzero(told_as_failures(self._goal, told)).tolist()
            told = told._replace(reasons=dict.fromkeys(struck, checked_reason(reason)) or None)
        self._run.call(operations.CORRECT, results.Correct(told))

    def add(self, points: Any, values: Values, constraints: ArrayLike | None = None) -> list[int]:
        """Store results from elsewhere. They spend no budget. Returns their ids, which are negative."""
        x = self.space.coordinates("points", points)
        self.space.check_inside("points", x)
        limits.check("the number of candidates in one call", len(x), limits.CANDIDATES_PER_CALL)
        told = results_from_elsewhere(self._goal, x, points, values, constraints)
        return list(self._run.call(operations.ADD, results.Add(told)).ids.tolist())

    def enqueue(self, points: Any) -> list[int]:
        """Have the next ask get these points, as coordinates or as parameters by name. Returns their ids."""
        request = results.Enqueue(self.space.coordinates("points", points))
        return list(self._run.call(operations.ENQUEUE, request).ids.tolist())

    # Control

    def pause(self) -> None:
        """Stop issuing candidates. Results are still accepted."""
        self._run.call(operations.PAUSE, controls.Nothing())

    def resume(self) -> None:
        self._run.call(operations.RESUME, controls.Nothing())

    def extend(self, budget: int) -> None:
        """Raise the budget to a new total. Schedules stretch over it; a population that has shrunk does not regrow."""
        self._run.call(operations.EXTEND, controls.Extend(checks.whole("budget", budget, 1, limits.BUDGET)))

    def set_workers(self, workers: int) -> None:
        """Say how many evaluations run at once from now on. With 2 or more, `auto` leaves none of them waiting."""
        request = controls.SetWorkers(checks.whole("workers", workers, 1, limits.CANDIDATES_PER_CALL))
        self._run.call(operations.SET_WORKERS, request)

    def note(self, key: str, text: str) -> str | None:
        """Keep a short text with the study. Returns the text that the key had before."""
        request = controls.SetNote(checks.name("a note's key", key), checks.text("a note", text))
        return self._run.call(operations.SET_NOTE, request).previous

    def close(self) -> None:
        """Release the candidates that this object still holds, but for leases that never lapse, and disconnect."""
        try:
            self._identity.leave()
        finally:
            self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise InvalidArgumentError(
            f"the study {self.name!r} cannot be pickled or copied; "
            "keep it in a storage, and open it with load_study wherever it is needed"
        )

    # Where it stands

    @property
    def done(self) -> bool:
        return self.status is Status.FINISHED

    @property
    def status(self) -> Status:
        return self._run.status()

    @property
    def finish_reason(self) -> FinishReason | None:
        return self._glance().summary.finish_reason

    @property
    def evaluations(self) -> int:
        """Results so far, failures included."""
        return self._glance().summary.evaluations

    @property
    def budget(self) -> int:
        return self._glance().summary.budget

    @property
    def best(self) -> Best | None:
        """None until an evaluation succeeds."""
        row = self._run.call(operations.GET_STUDY, _WITH_RESULTS).best
        return None if row is None else next(best_of(self._goal, row, partial(pages.arrays, self._run)))

    def front(self, reference: Mapping[str, float] | ArrayLike | None = None) -> Front:
        """The feasible results that no other beats in every objective, each like `best`.

        Args:
            reference: A value for each objective, by name or in their order, up to which the hypervolume is measured.
                Give the same one to compare studies. By default it lies a little beyond the front's worst values.
        """
        return pages.front(self._run, pages.whole_front(self._run), reference)

    def fit_report(self) -> FitReport:
        """For a calibration: each parameter with its error and correlations, each curve's scatter, and warnings."""
        return self._run.call(operations.GET_FIT, controls.Nothing())

    @property
    def output_names(self) -> list[str]:
        """Every output so far: the objectives, those that constraints name, and then the others."""
        return self._glance().output_names

    @property
    def notes(self) -> dict[str, str]:
        """The texts that `note` has kept, by key."""
        return self._run.call(operations.GET_STUDY, _WITH_RESULTS).notes

    @property
    def workers(self) -> int:
        return self._glance().workers

    @property
    def workers_waiting(self) -> bool:
        """Whether a worker has lately got nothing that a higher `workers` would have served."""
        return self._glance().workers_waiting

    def summary(self) -> Summary:
        """Status, counts, best value and rate, all as of one moment."""
        return self._run.call(operations.GET_STUDY, queries.AT_A_GLANCE._replace(omit_best_value=False)).summary

    def history(
        self,
        start: int | None = None,
        limit: int | None = None,
        *,
        coordinates: bool = True,
        since: str | None = None,
        imported: bool = False,
    ) -> History:
        """The results of the `limit` ids from `start` on. Ids count from 1 in the order of proposal.

        Args:
            start: By default the history begins with the results that were added, whose ids are negative.
            since: In place of `start`, the `cursor` of an earlier history: only what is new or corrected since then.
            imported: Include the evaluated points that the study began from.
        """
        if start is not None and since is not None:
            raise InvalidArgumentError("give either start or since")
        first = 0 if start is None else checks.whole("start", start, -limits.BUDGET, limits.BUDGET) or 1
        count = limits.BUDGET if limit is None else checks.whole("limit", limit, 1, limits.BUDGET)
        cursor = None if since is None else checks.text("since", since)
        query = queries.HistoryQuery(first, count, cursor, bool(imported), omit_coordinates=not coordinates)
        return pages.history(self._run, query)

    def reports(self) -> list[GenerationReport]:
        """The best value and the algorithm's inner life over the run, thinned to a few hundred generations."""
        return pages.reports(self._run)

    def leases(self) -> list[Lease]:
        """The candidates that are out, by ask, oldest first."""
        return self._run.call(operations.LIST_LEASES, leases.LeasesQuery()).leases

    def recent_failures(self) -> list[Failure]:
        """The last ten failures. The history has them all."""
        return self._run.call(operations.GET_STUDY, _WITH_RESULTS).recent_failures

    def __repr__(self) -> str:
        return display.line(self.summary())

    def __str__(self) -> str:
        return display.text(self._setup, self.summary(), self.best)

    def _repr_html_(self) -> str:
        return display.html(self._setup, self.summary(), self.best)

    # What it was created with

    @property
    def name(self) -> str:
        return self._setup.settings.name

    @property
    def space(self) -> Space:
        return self._setup.settings.space

    @property
    def algorithm(self) -> str:
        """The algorithm that runs: for `auto`, the preset that it chose."""
        return self._setup.algorithm

    @property
    def options(self) -> dict[str, Any]:
        """All of that algorithm's options."""
        return dict(self._setup.options)

    @property
    def seed(self) -> int:
        """As given, or as drawn."""
        return self._setup.seed

    @property
    def direction(self) -> Direction:
        return self._setup.settings.direction

    @property
    def objectives(self) -> dict[str, Direction]:
        return dict(self._goal.objectives)

    @property
    def constraints(self) -> list[str]:
        """The written ones."""
        return list(self._setup.settings.constraints)

    @property
    def derived(self) -> dict[str, str]:
        """The formulas of the outputs that the study works out."""
        return dict(self._setup.settings.derived)

    @property
    def fit(self) -> dict[str, Data]:
        """The measurements of a calibration, by output."""
        return dict(self._setup.settings.fit)

    @property
    def noisy(self) -> bool:
        return self._setup.settings.noisy

    @property
    def goal(self) -> Goal:
        """What a result must have: `goal.needed` names the outputs, and `goal.checked(outputs)` tries one."""
        return self._goal

    @property
    def imported(self) -> int:
        """How many evaluated points it began from."""
        return self._setup.imported

    @property
    def target(self) -> float | None:
        return self._setup.settings.target

    @property
    def keep(self) -> Keep:
        """Which candidates' coordinates the history keeps."""
        return self._setup.keep

    def _request(self, n: int | None, lease: float, request_id: str) -> Ask:
        count = 0 if n is None else checks.whole("n", n, 1, limits.CANDIDATES_PER_CALL)
        lease = lease if lease is DEFAULT_LEASE else checks.seconds("lease", lease)
        return Ask(count, lease, self._identity.name(reclaim=not count), request_id)

    def _batch(self, asked: Asked, ask: Ask, seconds: float) -> Batch:
        return (asked if asked.is_final else self._identity.keep_asking(asked, ask, seconds)).candidates

    def _glance(self) -> queries.StudyState:
        return self._run.call(operations.GET_STUDY, queries.AT_A_GLANCE)


def _timeout(timeout: float | None) -> float:
    return math.inf if timeout is None else timeout and checks.seconds("timeout", timeout)
