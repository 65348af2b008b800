"""One study in this process: each call loads its state, applies a rule in a transaction, and stores the change.

Work that must not hold the write lock is *planned* on a copy of the state, and then *adopted* in a commit.
"""

from __future__ import annotations  # or those of inner functions would be evaluated on every call

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple, cast

from askt.rules import leases, operations, results, step, together
from askt.rules.definition import Definition, Stored
from askt.rules.leases import Ask, Asked
from askt.rules.operations import Access, Answer, Operation, Request
from askt.rules.standings import Standings
from askt.rules.step import SlowStep
from askt.rules.together import Call, Replies
from askt.rules.transaction import Transaction
from askt.storage import forks
from askt.storage.contract import Change, Journal, Records, RecordsOnDemand, Status

FAST_RATE = 20.0
"""Above this many results a second, an ask does not sync its lease: the next result's commit takes it to disk."""
LONGEST_PAUSE = 0.25
"""How long a waiting ask goes without a look at storage, where other processes may have changed the study."""
_FIRST_PAUSE, _QUEUE_PAUSE = 0.005, 1.0


class Plan(NamedTuple):
    """Work that was done on a copy of the state, with no lock held."""

    before: Stored
    transaction: Transaction


class Driver:
    def __init__(self, definition: Definition, journal: Journal[Stored], *, plans_every_commit: bool = False) -> None:
        """`plans_every_commit` is for a server on SQLite, whose one write lock all its studies share."""
        self.setup = definition.setup
        self.standings = Standings(definition, partial(_look, definition, journal))  # no cycle: it is freed at once
        self._definition, self._journal, self._plans_every_commit = definition, journal, plans_every_commit
        self._waiting = _WaitingAsks()
        self._slow_turn = threading.Lock()
        self._may_skip_sync = False

    def call(self, operation: Operation[Request, Answer], request: Any) -> Answer:
        if operation is operations.ASK:
            return cast(Answer, self._ask(None, request)[1])
        if operation is operations.TELL_AND_ASK:
            return cast(Answer, operations.ToldAndAsked(*self._ask(*request)))
        if operation.access is Access.READ or operation.access is Access.PAGE:
            return operation.apply(self.standings, request)
        return self._commit(lambda transaction: _then_step(transaction, operation.apply, request))

    def status(self) -> Status:
        return self._journal.read(lambda stored, records, now: self._definition.status(stored[0]))

    def leave(self, worker: str) -> None:
        self._waiting.dismiss()
        if self.call(operations.LIST_LEASES, leases.LeasesQuery(worker)).leases:
            self.call(operations.RELEASE, leases.Release(worker=worker))

    def together(
        self, calls: Sequence[Call], waiting: Sequence[Call], around: Callable[[], AbstractContextManager[object]]
    ) -> Replies:
        """Make calls in one commit, and serve asks that are waiting. A slow step that is due is left to `take`.

        `around` encloses the work of the rules, without the waits for the database before and after.
        """

        def answer(transaction: Transaction) -> Replies:
            with around():
                return together.answer(transaction, calls, waiting)

        only_lends = all(not each.rule and each.ask and each.ask.lease_seconds < math.inf for each in calls)
        return self._commit(answer, only_lends=only_lends and not waiting)

    def take(self, due: SlowStep) -> None:
        """Take a slow step, if it is still due."""
        if plan := self._plan_step(due):
            self._commit(partial(_adopt_step, plan=plan))

    def _ask(self, tell: results.Tell | None, ask: Ask) -> tuple[Any, Asked]:
        told, asked = self._ask_now(tell, ask)
        if ask.wait_seconds:
            asked = self._waiting.wait(asked, lambda: self._ask_now(None, ask)[1], ask.wait_seconds)
        return told, asked

    def _ask_now(self, tell: results.Tell | None, ask: Ask) -> tuple[Any, Asked]:
        only_lends = tell is None and ask.lease_seconds < math.inf
        told, answer = self._commit(lambda transaction: _tell_and_lend(transaction, tell, ask, None), only_lends)
        while isinstance(answer, SlowStep):
            with self._slow_turn:
                _, answer = self._commit(partial(_tell_and_lend, tell=None, ask=ask, plan=self._plan_step(answer)))
        return told, answer

    def _plan_step(self, due: SlowStep) -> Plan | None:
        stored, now = self._journal.read(lambda stored, _, now: (stored, now))
        if stored[0].search.steps != due.after:
            return None
        plan = self._plan(stored, now)
        plan.transaction.holds_lock = False
        step.supply(plan.transaction, due.candidates)
        return plan

    def _plan(self, stored: Stored, now: float) -> Plan:
        return Plan(stored, Transaction(self._definition, stored, RecordsOnDemand(self._journal), now))

    def _commit(self, work: Callable[[Transaction], Answer], only_lends: bool = False) -> Answer:
        """Work that only lends may skip the sync, while results come so fast that one is sure to follow."""
        if only_lends and self._may_skip_sync:
            try:
                return self._store(work, sync=False)
            except _NeedsSyncError:
                pass
        return self._store(work, sync=True)

    def _store(self, work: Callable[[Transaction], Answer], sync: bool) -> Answer:
        changed = False

        def finish(transaction: Transaction, before: Stored) -> tuple[Change[Stored] | None, Answer]:
            nonlocal changed
            answer, totals = work(transaction), transaction.progress.totals
            window = totals.rate_window
            fast = totals.evaluations - window.older_count > FAST_RATE * (transaction.now - window.older_time)
            self._may_skip_sync = fast and self._definition.in_generations(transaction.progress)
            if not sync and (not fast or transaction.stepped or totals.evaluations > before[0].totals.evaluations):
                raise _NeedsSyncError
            changed = (change := transaction.change()) is not None
            return change, answer

        def under_lock(stored: Stored, records: Records, now: float) -> tuple[Change[Stored] | None, Answer]:
            return finish(Transaction(self._definition, stored, records, now), stored)

        if self._plans_every_commit:
            answer = self._plan_then_adopt(finish, under_lock, sync)
        else:
            answer = self._journal.update(under_lock, sync=sync)
        if changed:
            self._waiting.notify()
        return answer

    def _plan_then_adopt(
        self,
        finish: Callable[[Transaction, Stored], tuple[Change[Stored] | None, Answer]],
        under_lock: Callable[[Stored, Records, float], tuple[Change[Stored] | None, Answer]],
        sync: bool,
    ) -> Answer:
        """If another writer came first, whatever the plan returned or raised is dropped, and the work is done again."""
        before, transaction = self._plan(self._journal.last_seen(), time.time())  # SQLite's clock is this machine's
        try:
            planned = finish(transaction, before)
        except Exception:
            if self._is_latest(before):
                raise
        else:
            if planned[0] is not None:
                return self._journal.update(
                    lambda *seen: planned if seen[0] is before else under_lock(*seen), sync=sync
                )
            if self._is_latest(before):
                return planned[1]
        return self._journal.update(under_lock, sync=sync)

    def _is_latest(self, stored: Stored) -> bool:
        return self._journal.read(lambda latest, records, now: latest is stored)


def _then_step(transaction: Transaction, rule: Callable[[Transaction, Request], Answer], request: Request) -> Answer:
    """Apply a rule, and let the algorithm absorb the results that it brought."""
    evaluations, answer = transaction.progress.totals.evaluations, rule(transaction, request)
    if transaction.progress.totals.evaluations > evaluations:
        step.after_results(transaction)
    return answer


def _tell_and_lend(
    transaction: Transaction, tell: results.Tell | None, ask: Ask, plan: Plan | None
) -> tuple[results.Conflicts | None, Asked | SlowStep]:
    told = None if tell is None else _then_step(transaction, results.tell, tell)
    due = None if plan and _adopt_step(transaction, plan) else leases.supply(transaction, [ask])
    return told, due or leases.lend(transaction, ask)


def _adopt_step(transaction: Transaction, plan: Plan) -> bool:
    return step.adopt(transaction, plan.before[0], plan.transaction)


def _look(definition: Definition, journal: Journal[Stored], look: Callable[[Transaction], Answer]) -> Answer:
    return journal.read(lambda *seen: look(Transaction(definition, *seen)))


class _NeedsSyncError(Exception):
    """An ask that began unsynced must start over: the study has slowed down, or the ask did more than lease."""


class _WaitingAsks:
    """Waiting asks form a queue, and only its head looks at storage, however many they are.

    A change made in this process wakes the head at once. It also polls, for other processes and for leases that end.
    """

    def __init__(self) -> None:
        self._head = forks.new_lock()
        self._changed = threading.Event()
        self._dismissals = 0

    def dismiss(self) -> None:
        """End the waits that are under way."""
        self._dismissals += 1
        self.notify()

    def notify(self) -> None:
        if self._head.locked():
            self._changed.set()

    def wait(self, asked: Asked, ask: Callable[[], Asked], seconds: float) -> Asked:
        """Repeat an ask that got nothing until it is answered, or the time is up."""
        deadline, dismissals = time.monotonic() + seconds, self._dismissals

        def time_left() -> float:
            return deadline - time.monotonic() if self._dismissals == dismissals else 0.0

        while not asked.is_final and (left := time_left()) > 0:
            if self._head.acquire(timeout=min(left, _QUEUE_PAUSE)):
                try:
                    return self._poll(ask, time_left)
                finally:
                    self._head.release()
        return asked

    def _poll(self, ask: Callable[[], Asked], time_left: Callable[[], float]) -> Asked:
        pause = _FIRST_PAUSE
        while True:
            self._changed.clear()
            asked = ask()
            left = time_left()
            if asked.is_final or left <= 0:
                return asked
            self._changed.wait(min(pause, left))
            pause = min(2 * pause, LONGEST_PAUSE)
