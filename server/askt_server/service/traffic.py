"""What the queues of all studies share: turns to work, the count of waiting asks, and the moment to commit."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

Answer = TypeVar("Answer")


class Turns:
    def __init__(self, at_once: int, seconds: float) -> None:
        """Work that takes longer than `seconds` goes on, but no longer counts."""
        self._free, self._seconds = asyncio.Semaphore(at_once), seconds

    async def take(self, work: Callable[[], Awaitable[Answer]]) -> Answer:
        stalled = False

        def stop_counting() -> None:
            nonlocal stalled
            stalled = True
            self._free.release()

        await self._free.acquire()
        timer = asyncio.get_running_loop().call_later(self._seconds, stop_counting)
        try:
            return await work()
        finally:
            if not stalled:
                timer.cancel()
                self._free.release()


LULL_SECONDS = 0.002
_IDLE_SHARE = 0.2
LONGEST_GATHERING = 0.5
_LONG_COMMIT_SECONDS = 0.05


class Traffic:
    """A commit costs as much as several calls. So while calls pour in, commits wait and more calls share each."""

    def __init__(self, max_waiting: int, commits_at_once: int) -> None:
        self.max_waiting = max_waiting
        self.waiting = 0
        """Asks that wait for candidates."""
        self.unanswered = 0
        """Calls in the queues, those asks included."""
        self.waits_have_ended = False
        self.commits = Turns(commits_at_once, _LONG_COMMIT_SECONDS)
        """The studies take turns, and the calls of each go on gathering until its turn comes."""
        self._gathering: asyncio.Task[None] | None = None

    async def lull(self) -> None:
        """Wait until no call has arrived for a moment. A call that has the server to itself does not wait."""
        if self.unanswered - self.waiting > 1:
            if self._gathering is None or self._gathering.done():
                self._gathering = asyncio.create_task(_until_idle())
            await self._gathering


async def _until_idle() -> None:
    """Calls that gRPC has yet to hand over cannot be counted. But while there are any, the event loop is working."""
    deadline = time.monotonic() + LONGEST_GATHERING
    while time.monotonic() < deadline:
        worked = time.thread_time()
        await asyncio.sleep(LULL_SECONDS)
        if time.thread_time() - worked < _IDLE_SHARE * LULL_SECONDS:
            return
