"""Run processes, and leave nothing of them behind."""

import itertools
import math
import os
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, Queue
from typing import IO, Any, NamedTuple, Self, TypeAlias

import psutil

from askt.evaluation.program import family
from askt.evaluation.program.family import Family

Sink: TypeAlias = Callable[[bytes], None]

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 2.0
"""For a program's children to finish its output after it has exited."""
_LONGEST_PAUSE = 10
"""For how many time-outs a program may be stopped while askt runs on. It may have stopped itself, for good."""

# A process that stands apart gets no Ctrl-C from the terminal, and its session tells its children from others.
if sys.platform == "win32":
    _APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _APART: dict[str, Any] = {"start_new_session": True}


class Ended(NamedTuple):
    trouble: str | None
    """None if the program exited with 0."""
    seconds: float
    """As they count toward the time-out."""


class Processes:
    """Runs programs, from any thread. None outlives the `with` block, nor this process if that is killed."""

    def __init__(self) -> None:
        self._mark = f"ASKT_RUN_{secrets.token_hex(8).upper()}_"
        self._serial = itertools.count(1)
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        self.scratch = Path(tempfile.mkdtemp(prefix="askt-"))
        """A temporary folder that lasts as long."""
        command = [sys.executable, "-P", family.__file__, self._mark, str(self.scratch)]
        self._guard = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0, **_APART)
        return self

    def __exit__(self, *exception: object) -> None:
        self._guard.communicate()

    def stop(self) -> None:
        """End the programs that are running."""
        self._stop.set()

    def run(
        self,
        command: Sequence[str],
        *,
        folder: Path | None,
        stdin: IO[bytes],
        out: Sink,
        err: Sink,
        timeout: float,
        spent: float = 0.0,
    ) -> Ended:
        """`spent` is the part of the time-out that earlier commands took. Raises `StartError` if it never ran."""
        mark = f"{self._mark}{next(self._serial)}_"
        process = _start(command, folder, stdin, os.environ | {mark: "1"})
        with self._guarded(process.pid), _Pipes({process.stdout: out, process.stderr: err}) as pipes:
            try:
                running = _Stopwatch(process.pid, _LONGEST_PAUSE * timeout if timeout < math.inf else 0)
                while process.poll() is None and not self._stop.is_set() and spent + running.seconds() < timeout:
                    if not pipes.read(_POLL_SECONDS):
                        with suppress(subprocess.TimeoutExpired):
                            process.wait(_POLL_SECONDS)
                seconds = running.seconds()
                if cut_short := process.poll() is None:
                    Family([process.pid], mark).end(pause=pipes.pause)
                ending = _Stopwatch()
                while pipes.read(_POLL_SECONDS) and ending.seconds() < _GRACE_SECONDS:
                    pass
            finally:
                # After a success, a service that the program has set apart may be meant for the next one.
                Family([process.pid], None if process.poll() == 0 else mark).kill()
                process.wait()
        if not cut_short and process.returncode in (-signal.SIGTERM, 128 + signal.SIGTERM):
            self._stop.wait(1)  # a batch queue signals every process of a job, and this may only have been the first
        return Ended(f"timed out after {timeout:g} seconds" if cut_short else _worded(process.returncode), seconds)

    @contextmanager
    def _guarded(self, pid: int) -> Iterator[None]:
        self._tell_guard(pid)
        try:
            yield
        finally:
            self._tell_guard(pid)

    def _tell_guard(self, pid: int) -> None:
        assert self._guard.stdin is not None
        with suppress(OSError):  # if someone has killed the guard, the run goes on without one
            self._guard.stdin.write(b"%d\n" % pid)


class _Stopwatch:
    """Counts the seconds in which neither this process nor a program was suspended. It must be read at every poll."""

    def __init__(self, pid: int | None = None, longest_pause: float = 0.0) -> None:
        self._pid, self._pause_left = pid, longest_pause
        self._seconds, self._last = 0.0, (time.monotonic(), time.process_time())

    def seconds(self) -> float:
        (then, worked), self._last = self._last, (time.monotonic(), time.process_time())
        # A gap that neither a poll nor this process's own work explains is a suspension, as of a batch job.
        passed = min(self._last[0] - then, 3 * _POLL_SECONDS + self._last[1] - worked)
        if self._pause_left > 0 and self._program_is_stopped():
            self._pause_left -= passed
        else:
            self._seconds += passed
        return self._seconds

    def _program_is_stopped(self) -> bool:
        try:
            return psutil.Process(self._pid).status() == psutil.STATUS_STOPPED
        except psutil.Error:
            return False


class StartError(Exception):
    """The system would not start the program."""


def _start(
    command: Sequence[str], folder: Path | None, stdin: IO[bytes], environment: Mapping[str, str]
) -> subprocess.Popen[bytes]:
    """Its input is passed a second time, so that the lock on that file lasts even where the input is redirected."""
    inherited = () if sys.platform == "win32" else (stdin.fileno(),)
    streams: dict[str, Any] = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    try:
        return subprocess.Popen(command, cwd=folder, env=environment, pass_fds=inherited, **streams, **_APART)
    except OSError as error:
        raise StartError(error.strerror) from None


class _Pipes:
    """Hands a process's output to the thread that runs it. Each pipe has a thread: Windows cannot wait on several."""

    def __init__(self, sinks: Mapping[Any, Sink]) -> None:
        self._arrived: Queue[tuple[Sink, bytes]] = Queue(maxsize=16)
        self._open, self._wanted = len(sinks), True
        for pipe, sink in sinks.items():
            threading.Thread(target=self._pump, args=(pipe, sink), daemon=True).start()

    def read(self, seconds: float) -> bool:
        """Pass output on for this long, or until the pipes close. Returns whether any is still open."""
        deadline = time.monotonic() + seconds
        with suppress(Empty):
            while self._open and (left := deadline - time.monotonic()) > 0:
                sink, data = self._arrived.get(timeout=left)
                if data:
                    sink(data)
                else:
                    self._open -= 1
        return self._open > 0

    def pause(self, seconds: float) -> None:
        if not self.read(seconds):
            time.sleep(seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Free the threads that wait for room."""
        self._wanted = False
        while not self._arrived.empty():
            self._arrived.get()

    def _pump(self, pipe: IO[bytes], sink: Sink) -> None:
        with pipe:
            while self._wanted and (data := pipe.read(1 << 16)):
                self._arrived.put((sink, data))
        self._arrived.put((sink, b""))


def _worded(code: int) -> str | None:
    if code < 0:
        return f"killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code}" if code else None
