"""The calls on one study. While a commit is under way the next calls gather, and then share the next commit.

All of this runs on the event loop, so a call that waits costs no thread. Only `_commit` and slow steps run in one.
"""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import zip_longest
from typing import Any, TypeVar

from askt.errors import DamagedStudyError, StorageError, StudyNotFoundError, UnavailableError
from askt.rules.driver import LONGEST_PAUSE, Driver
from askt.rules.leases import Ask
from askt.rules.step import SlowStep
from askt.rules.together import Call, Replies, Reply, Rule
from askt_server import event_loop
from askt_server.service.traffic import Traffic
from askt_server.threads import Pools, ToItsEnd

Answer = TypeVar("Answer")

CALLS_PER_COMMIT = 1_000
LONGEST_WAIT = 60.0
_LONGEST_STANDSTILL = 0.02
_READERS = 2


class _Entry(ToItsEnd[Reply]):
    """A call in the queue. Its two flags settle the race between a thread that lends to an ask, and its leaving."""

    def __init__(self, rule: Rule | None, ask: Ask | None, seconds: float, dismiss: Callable[["_Entry"], None]) -> None:
        super().__init__()
        self.rule, self.ask, self.seconds, self._dismiss = rule, ask, seconds, dismiss
        self.so_far = Reply()
        self.timer: asyncio.TimerHandle | None = None
        self.has_left = self.is_being_answered = False

    def cancel(self, msg: Any = None) -> bool:
        self._dismiss(self)
        return super().cancel(msg)

    def claim(self) -> bool:
        self.is_being_answered = True
        return not self.has_left


class CallQueue:
    def __init__(self, run: Driver, pools: Pools, traffic: Traffic) -> None:
        self.run = run
        self._pools, self._traffic = pools, traffic
        self._turn = asyncio.Lock()  # so that a study whose row is locked ties up only one thread
        self._reading, self._paging = asyncio.Semaphore(_READERS), asyncio.Lock()
        self._arrived: list[_Entry] = []
        self._waiting: dict[_Entry, Call] = {}
        self._overdue: list[_Entry] = []
        self._news = asyncio.Event()
        self._committing: asyncio.Task[None] | None = None
        self._stepping: asyncio.Task[None] | None = None
        self._step_is_due = False

    async def share(self, rule: Rule | None, ask: Ask | None = None, seconds: float = 0) -> Reply:
        """Make a call, and return once it is on disk. An ask waits up to `seconds`, and for a slow step in any case."""
        entry = _Entry(rule, ask, min(seconds, LONGEST_WAIT), self._dismiss)
        self._arrived.append(entry)
        self._wake()
        self._traffic.unanswered += 1
        try:
            reply = await entry
        finally:
            self._traffic.unanswered -= 1
        if reply.error is not None:
            raise reply.error
        return reply

    async def alone(self, write: Callable[[Driver], Answer]) -> Answer:
        """Make a rare call in a commit of its own."""
        async with self._turn:
            answer = await self._pools.writing.run(write, self.run)
        self._wake()
        return answer

    async def read(self, look: Callable[[Driver], Answer], *, page: bool = False) -> Answer:
        """A best or a front can take long to work out, so one study's readers get only a few of the threads."""
        async with self._paging if page else self._reading:
            return await (self._pools.paging if page else self._pools.reading).run(look, self.run)

    def end_waits(self) -> None:
        for entry in list(self._waiting):
            self._dismiss(entry)

    def _wake(self) -> None:
        self._news.set()
        if self._committing is None:
            self._committing = asyncio.create_task(self._commit_while_needed())

    async def _commit_while_needed(self) -> None:
        """With only waiting asks, look now and then: another process may change the study, and leases end."""
        try:
            while self._arrived or self._waiting:
                if not (self._arrived or self._news.is_set()):
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._news.wait(), LONGEST_PAUSE)
                await self._traffic.lull()
                async with self._turn:
                    await self._traffic.commits.take(self._commit_next)
        finally:
            self._committing = None

    async def _commit_next(self) -> None:
        self._news.clear()
        if not (self._arrived or self._waiting):
            return
        entries, self._arrived = self._arrived[:CALLS_PER_COMMIT], self._arrived[CALLS_PER_COMMIT:]
        calls = [Call(each.rule, each.ask, each.claim) for each in entries]
        waiting, asks = list(self._waiting), list(self._waiting.values())
        try:
            replies = await self._pools.writing.run(_commit, self.run, calls, asks)
        except Exception as error:
            replies = _all_failed(error, calls, asks)
        self._step_is_due = replies.due is not None
        if replies.due and self._stepping is None:
            self._stepping = asyncio.create_task(self._take(replies.due))
        for entry, served in zip_longest(waiting, replies.of_waiting):
            if served is None and not entry.is_being_answered:
                break
            entry.is_being_answered = False
            if entry.has_left or (served and not served.got_nothing):
                self._end_wait(entry, served or Reply())
        for entry, reply in zip(entries, replies.of_calls, strict=True):
            self._answer_or_keep(entry, reply)
        while self._overdue and not self._step_is_due:
            self._dismiss(self._overdue.pop())

    def _answer_or_keep(self, entry: _Entry, reply: Reply) -> None:
        traffic, may_wait = (
            self._traffic,
            reply.got_nothing and not (entry.has_left or self._traffic.waits_have_ended),
        )
        if may_wait and (self._step_is_due or (entry.seconds and traffic.waiting < traffic.max_waiting)):
            entry.so_far, entry.is_being_answered = reply, False
            entry.timer = asyncio.get_running_loop().call_later(entry.seconds, self._time_out, entry)
            self._waiting[entry] = Call(None, entry.ask, entry.claim)
            traffic.waiting += 1
        elif may_wait and entry.seconds and entry.rule is None:
            busy = UnavailableError(f"the server has its limit of {traffic.max_waiting:,} waiting asks (--max-waiting)")
            entry.set_result(Reply(error=busy))
        else:
            entry.set_result(reply)

    async def _take(self, step: SlowStep) -> None:
        """Results go on being stored meanwhile."""
        try:
            await self._pools.stepping.run(self.run.take, step)
        except Exception as error:
            self._step_is_due = False
            for entry in list(self._waiting):
                self._dismiss(entry, error)
        finally:
            self._stepping = None
            self._wake()

    def _time_out(self, entry: _Entry) -> None:
        if self._step_is_due:
            self._overdue.append(entry)
        else:
            self._dismiss(entry)

    def _dismiss(self, entry: _Entry, error: Exception | None = None) -> None:
        """Give an ask nothing more, unless a commit is already answering it."""
        entry.has_left = True
        if not entry.is_being_answered:
            self._end_wait(entry, Reply(error=error))

    def _end_wait(self, entry: _Entry, reply: Reply) -> None:
        """A call whose results are stored is never refused: that would say that nothing was changed."""
        if self._waiting.pop(entry, None) and entry.timer:
            entry.timer.cancel()
            self._traffic.waiting -= 1
            error = None if entry.rule else reply.error
            entry.set_result(Reply(entry.so_far.answer, reply.asked or entry.so_far.asked, error))


def _commit(run: Driver, calls: Sequence[Call], waiting: Sequence[Call]) -> Replies:
    """If the shared work fails, say because the algorithm raises, each call is made alone and has its own reply."""
    try:
        return run.together(calls, waiting, _undisturbed if len(calls) + len(waiting) > 1 else nullcontext)
    except Exception as error:
        hits_all = isinstance(error, StorageError | StudyNotFoundError) and not isinstance(error, DamagedStudyError)
        if hits_all or len(calls) + bool(waiting) <= 1:
            return _all_failed(error, calls, waiting)
    alone = [_commit(run, [call], ()) for call in calls]
    rest = _commit(run, (), waiting)
    due = next((each.due for each in (rest, *reversed(alone)) if each.due), None)
    return Replies([each.of_calls[0] for each in alone], rest.of_waiting, due)


def _undisturbed() -> AbstractContextManager[None]:
    """NumPy lets go of the interpreter several times a call. Handing it to the loop and back costs as much again."""
    return event_loop.paused(_LONGEST_STANDSTILL)


def _all_failed(error: Exception, calls: Sequence[Call], waiting: Sequence[Call]) -> Replies:
    return Replies([Reply(error=error)] * len(calls), [Reply(error=error)] * len(waiting))
