"""One study in this process: each call loads its state, applies the rules in a transaction, and stores the change."""

from __future__ import annotations  # or those of `apply` would be evaluated on every call

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, TypeVar

from askt.arrays import Floats, Ints
from askt.results.history import History
from askt.results.table import Results
from askt.rules import adding, controls, leasing, reading, step, telling, together
from askt.rules.answers import Best, Front, GenerationReport, Lease, Overview
from askt.rules.definition import Definition, Stored
from askt.rules.leasing import Issued, Request
from askt.rules.reading import Page, Query
from askt.rules.standings import Standings
from askt.rules.step import SlowStepDueError
from askt.rules.together import Call, Outcomes, SlowStep
from askt.rules.transaction import Transaction
from askt.rules.waiting import AskQueue
from askt.storage.contract import Change, Journal, Records, RecordsOnDemand, Status, Summary, Table
from askt.storage.progress import Failure, Progress

Answer = TypeVar("Answer")

FAST_RATE = 20.0
"""Above this many results a second, an ask does not sync its lease: the next result's commit takes it to disk."""


class LocalRun:
    def __init__(self, definition: Definition, journal: Journal[Stored]) -> None:
        self.setup = definition.setup
        self.standings = Standings(definition, partial(_look, definition, journal))  # no cycle: it is freed at once
        self._definition = definition
        self._journal = journal
        self._waiting = AskQueue()
        self._slow_turn = threading.Lock()
        self._may_skip_sync = False

    def ask(self, request: Request, wait: float) -> Issued:
        issued = self._ask_now(request)
        return self._waiting.wait(issued, lambda: self._ask_now(request), wait) if wait else issued

    def together(
        self, calls: Sequence[Call], waiting: Sequence[Call], around: Callable[[], AbstractContextManager[object]]
    ) -> Outcomes:
        """Make calls in one commit, and serve asks that are waiting. A slow step that is due is left to `take`.

        `around` encloses the work of the rules, without the waits for the database before and after.
        """

        def answer(transaction: Transaction) -> Outcomes:
            with around():
                return together.answer(transaction, calls, waiting)

        only_lends = all(not each.rule and each.request and each.request.lease < math.inf for each in calls)
        return self._lend(answer, may_skip_sync=only_lends and not waiting)

    def take(self, due: SlowStep) -> None:
        """Take a slow step, if it is still due."""
        stored, now = self._journal.read(lambda stored, _, now: (stored, now))
        if stored[0].search.steps == due.after:
            self._update(step.adopt, stored[0], self._step_on_copy(stored, now, due.candidates))

    def tell(self, results: Results, skip_conflicts: bool, worker: str = "") -> list[int]:
        return self._update(telling.tell, results, skip_conflicts, worker)

    def tell_and_ask(self, results: Results, skip_conflicts: bool, request: Request) -> tuple[list[int], Issued]:
        def both(transaction: Transaction) -> tuple[list[int], Issued | None]:
            conflicts = telling.tell(transaction, results, skip_conflicts, request.worker)
            with suppress(SlowStepDueError):
                return conflicts, leasing.ask(transaction, request)
            return conflicts, None

        conflicts, issued = self._update(both)
        return conflicts, issued or self._ask_slowly(request)

    def correct(self, results: Results, tell_new: bool = False) -> None:
        self._update(telling.correct, results, tell_new)

    def add(self, results: Results, request_id: str = "") -> Ints:
        return self._update(adding.add, results, request_id)

    def enqueue(self, x: Floats, request_id: str = "") -> Ints:
        return self._update(adding.enqueue, x, request_id)

    def release(self, ids: Ints, worker: str = "", lost: bool = False) -> int:
        return self._update(leasing.release, ids, worker, lost)

    def reclaim(self, worker: str, lost: bool) -> int:
        return self._update(leasing.reclaim, worker, lost)

    def leave(self, worker: str) -> None:
        if self.leases(worker):
            self.reclaim(worker, lost=False)

    def renew(self, ids: Ints, seconds: float, worker: str = "") -> Ints:
        return self._update(leasing.renew, ids, seconds, worker)

    def set_paused(self, paused: bool) -> None:
        self._update(controls.set_paused, paused)

    def extend(self, budget: int) -> None:
        self._update(controls.extend, budget)

    def set_workers(self, workers: int) -> None:
        self._update(controls.set_workers, workers)

    def note(self, key: str, text: str) -> str | None:
        return self._update(controls.note, key, text)

    def status(self) -> Status:
        return self._definition.status(self._progress())

    def summary(self, best_value: bool = True) -> Summary:
        summary = self._definition.summary(self._progress())
        if best_value and self.setup.settings.best_is_derived and (best := self.best()) is not None:
            return summary._replace(best_value=best.value)
        return summary

    def overview(self) -> Overview:
        return self._look(controls.overview)

    def best(self) -> Best | None:
        return self.standings.best()

    def front(self) -> Front:
        return self.standings.front()

    def recent_failures(self) -> list[Failure]:
        return list(self._progress().totals.recent_failures)

    def leases(self, worker_prefix: str) -> list[Lease]:
        return self._journal.read(lambda stored, _, now: leasing.leases(stored[0], now, worker_prefix))

    def history(self, query: Query) -> History:
        return self.page(query).history

    def page(self, query: Query) -> Page:
        return self._look(lambda transaction: reading.page(transaction, query))

    def constraint_count(self) -> int:
        return self._progress().totals.constraint_count or 0

    def reports(self) -> list[GenerationReport]:
        return list(self._look(lambda records: records.between(Table.REPORTS, GenerationReport, 0, 2**62)).values())

    def _progress(self) -> Progress:
        return self._journal.read(_progress_of)

    def _look(self, look: Callable[[Transaction], Answer]) -> Answer:
        return _look(self._definition, self._journal, look)

    def _ask_now(self, request: Request) -> Issued:
        try:
            return self._lend(leasing.ask, request, may_skip_sync=request.lease < math.inf)
        except SlowStepDueError:
            return self._ask_slowly(request)

    def _ask_slowly(self, request: Request) -> Issued:
        """Take the step on a copy, holding no lock that a tell needs. One that another has overtaken is taken again."""

        def adopt_and_ask(transaction: Transaction, before: Progress, taken: Transaction) -> Issued | None:
            adopted = step.adopt(transaction, before, taken)
            return leasing.ask(transaction, request, may_step=False) if adopted else None

        with self._slow_turn:
            while True:
                try:
                    return self._update(leasing.ask, request)
                except SlowStepDueError as due:
                    count = due.count
                stored, now = self._journal.read(lambda stored, _, now: (stored, now))
                if issued := self._update(adopt_and_ask, stored[0], self._step_on_copy(stored, now, count)):
                    return issued

    def _step_on_copy(self, stored: Stored, now: float, count: int) -> Transaction:
        """Records change only with a step, which `step.adopt` looks for."""
        taken = Transaction(self._definition, stored, RecordsOnDemand(self._journal), now)
        taken.holds_lock = False
        step.supply(taken, count)
        return taken

    def _lend(self, rule: Callable[..., Answer], *arguments: Any, may_skip_sync: bool) -> Answer:
        try:
            return self._update(rule, *arguments, sync=not (may_skip_sync and self._may_skip_sync))
        except _NeedsSyncError:
            return self._update(rule, *arguments)

    def _update(self, rule: Callable[..., Answer], *arguments: Any, sync: bool = True) -> Answer:
        changed = False

        def apply(stored: Stored, records: Records, now: float) -> tuple[Change[Stored] | None, Answer]:
            nonlocal changed
            transaction = Transaction(self._definition, stored, records, now)
            answer = rule(transaction, *arguments)
            totals, window = transaction.progress.totals, transaction.progress.totals.rate_window
            fast = totals.evaluations - window.older_count > FAST_RATE * (now - window.older_time)
            self._may_skip_sync = fast and self._definition.in_generations(transaction.progress)
            if not sync and (not fast or transaction.stepped or totals.evaluations > stored[0].totals.evaluations):
                raise _NeedsSyncError
            change = transaction.change()
            changed = change is not None
            return change, answer

        answer = self._journal.update(apply, sync=sync)
        if changed:
            self._waiting.notify()
        return answer


class _NeedsSyncError(Exception):
    """An ask that began unsynced must start over: the study has slowed down, or the ask did more than lease."""


def _look(definition: Definition, journal: Journal[Stored], look: Callable[[Transaction], Answer]) -> Answer:
    return journal.read(lambda *seen: look(Transaction(definition, *seen)))


def _progress_of(stored: Stored, records: Records, now: float) -> Progress:
    return stored[0]
