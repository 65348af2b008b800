"""Threads for whatever may block or take long, which must stay off the event loop."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from askt.errors import UnavailableError
from askt_server.operation.logs import log

Answer = TypeVar("Answer")


class Threads:
    """A pool that starts threads as it needs them, and goes on with those it has when the system allows no more."""

    def __init__(self, most: int, name: str) -> None:
        self._pool = ThreadPoolExecutor(most, f"askt-{name}")
        self._pool.submit(lambda: None)  # so that it has one
        self._closed = False

    async def run(self, function: Callable[..., Answer], *arguments: Any) -> Answer:
        loop = asyncio.get_running_loop()
        answer: ToItsEnd[Answer] = ToItsEnd()

        def work() -> None:
            try:
                loop.call_soon_threadsafe(answer.set_result, function(*arguments))
            except BaseException as error:  # a plug-in may raise anything, and a future takes only ordinary errors
                ordinary = isinstance(error, Exception) and not isinstance(error, StopIteration)
                loop.call_soon_threadsafe(answer.set_exception, error if ordinary else RuntimeError(repr(error)))

        try:
            self._pool.submit(work)
        except RuntimeError as error:
            if self._closed:
                raise UnavailableError("the server is stopping") from None
            log(logging.ERROR, "cannot start a thread", error=str(error))  # the work is in the queue all the same
        return await answer

    def close(self) -> None:
        """Take no more work, and wait for what is under way."""
        self._closed = True
        self._pool.shutdown()


class Pools:
    """A server's threads. Each kind of work has its own, so that none can starve another."""

    def __init__(self) -> None:
        self.writing = Threads(64, "write")
        """A study uses one at a time, however many calls it has."""
        self.stepping = Threads(8, "step")
        """For the steps that fit a model."""
        self.reading = Threads(16, "read")
        self.paging = Threads(2, "page")
        """A page of history takes memory, and time that tells need more."""
        self.probing = Threads(1, "probe")

    def drain(self, seconds: float) -> bool:
        """Take no more work. Returns whether what was under way ended in time."""

        def close() -> None:
            for pool in vars(self).values():
                pool.close()

        closing = threading.Thread(target=close, daemon=True)
        closing.start()
        closing.join(seconds)
        return not closing.is_alive()


class ToItsEnd(asyncio.Future[Answer]):
    """A thread's work. That cannot be cancelled, so a caller that is keeps its locks and memory until the end."""

    def cancel(self, msg: Any = None) -> bool:
        """A task whose future refuses is cancelled as soon as that is done."""
        return False
