"""Find and end all the processes that stem from a program.

This file is also a script, the guard, which outlives a killed `askt run` to end its programs. It imports nothing of
askt, so that the guard is small and starts at once.
"""

import os
import shutil
import signal
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

import psutil

GRACE_SECONDS = 2.0
"""From asking processes to end until they are killed."""
_POLL_SECONDS = 0.02


class Family:
    """Some processes that lead sessions, the rest of those sessions, whatever has a mark, and all their descendants.

    No one sign is enough. A process can leave its session, clear its environment, or lose its parent.

    Args:
        mark: How the name of a variable begins that the programs have in their environment, and so pass on.
    """

    def __init__(self, leaders: Collection[int], mark: str | None) -> None:
        self._leaders, self._mark = leaders, mark
        self._known: set[psutil.Process] = set()

    def end(self, pause: Callable[[float], object] = time.sleep) -> None:
        """Ask first, so that a solver can hand back its licence."""
        self._send(psutil.Process.terminate)
        deadline = time.monotonic() + GRACE_SECONDS
        while any(map(_is_alive, self._known)) and time.monotonic() < deadline:
            pause(_POLL_SECONDS)
        self.kill()

    def kill(self) -> None:
        """Look again until none is left, since one may have forked meanwhile."""
        deadline = time.monotonic() + GRACE_SECONDS
        while self._send(psutil.Process.kill) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)

    def _send(self, order: Callable[[psutil.Process], None]) -> bool:
        """Returns whether any process was there to get it."""
        found = set(filter(_is_alive, {*self._known, *self._recognized()}))
        self._known = set(found)
        for process in found:
            with suppress(psutil.Error):
                if process.parent() not in found:
                    self._known.update(process.children(recursive=True))
        for process in sorted(self._known, key=lambda each: each.pid not in self._leaders):  # or it starts others
            with suppress(psutil.Error):
                order(process)
        return bool(self._known)

    def _recognized(self) -> Iterator[psutil.Process]:
        for pid in psutil.pids():
            with suppress(psutil.Error, OSError, SystemError):  # macOS raises the last for some environments
                if _leader_of(pid) in self._leaders or (self._mark and _has_mark(pid, self._mark)):
                    yield psutil.Process(pid)


def _has_mark(pid: int, mark: str) -> bool:
    return any(name.startswith(mark) for name in psutil.Process(pid).environ())


def _leader_of(pid: int) -> int:
    if sys.platform == "win32":  # it has no sessions
        return pid
    return os.getsid(pid)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _guard(mark: str, scratch: str) -> None:
    """Each line of input is a program's pid, when it starts and again when it ends. The input ends with `askt run`."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch queue sends it to every process of a job
    running: set[int] = set()
    for line in sys.stdin:
        running ^= {int(line)}
    Family(running, mark).end()
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _guard(*sys.argv[1:])
