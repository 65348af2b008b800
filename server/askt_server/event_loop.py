"""The one event loop on which a process answers gRPC and HTTP. It has a thread of its own, so callers stay plain."""

import asyncio
import os
import sys
import threading
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Answer = TypeVar("Answer")


def run(work: Coroutine[Any, Any, Answer]) -> Answer:
    """Run a coroutine on the loop, from any other thread, and wait for it."""
    return asyncio.run_coroutine_threadsafe(work, _loop_of(os.getpid())).result()


@contextmanager
def paused(longest: float) -> Iterator[None]:
    """Have the loop stand still while another thread runs this block, but for no more than `longest` seconds."""
    done = threading.Event()
    _loop_of(os.getpid()).call_soon_threadsafe(done.wait, longest)
    try:
        yield
    finally:
        done.set()


@cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    """Servers share it because gRPC signals all of a process's loops through one socket. A fork gets a new one."""
    loop = _new_loop()
    threading.Thread(target=loop.run_forever, name="askt-loop", daemon=True).start()
    return loop


def _new_loop() -> asyncio.AbstractEventLoop:
    """uvloop's spends less on each call, but there is none for Windows."""
    if sys.platform != "win32":
        import uvloop

        return uvloop.new_event_loop()
    return asyncio.new_event_loop()
