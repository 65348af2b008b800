"""Who holds a lease, and whether they are still there. This is what lets a restarted script go on at once."""

import itertools
import os
import re
import socket
import sys
import time
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from weakref import WeakValueDictionary

_INITIAL_PID_NAMESPACE = 0xEFFFFFFC
_AUTOMATIC = re.compile(r".*:(?P<pid>[0-9]+):(?:(?P<host>\w*)\.(?P<boot>\w*)\.)?(?P<started>[0-9]+)-[0-9]+")

_serial = itertools.count(1)
_living: WeakValueDictionary[str, "Worker"] = WeakValueDictionary()


class Worker:
    """The identity of one `Study` object in one process, unless the user named it.

    It is `machine:pid:host.boot.started-serial`. No part of it depends on the time of day, which can be set.
    """

    def __init__(self, name: str | None = None) -> None:
        self.pid = os.getpid()
        self.name = name or f"{machine()}{self.pid}:{_host()}.{boot()}.{_started(self.pid)}-{next(_serial)}"
        _living[self.name] = self


def is_automatic(name: str) -> bool:
    """Whether askt made this name up, so that the same program has another after a restart."""
    return _AUTOMATIC.fullmatch(name) is not None


@cache
def machine() -> str:
    """The prefix of the workers whose processes this one can see. Containers can share a name but not their pids."""
    namespace = _INITIAL_PID_NAMESPACE
    with suppress(OSError):
        namespace = Path("/proc/self/ns/pid").stat().st_ino
    return socket.gethostname()[:100] + ("" if namespace == _INITIAL_PID_NAMESPACE else f"/{namespace:x}") + ":"


@cache
def boot() -> str:
    """Tells this start of this machine from every other, where the system says."""
    return _digest_of("/proc/sys/kernel/random/boot_id")


def uptime() -> float:
    """Seconds since the machine started."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def was_dropped(name: str) -> bool:
    """Whether this is a `Study` of this process that no longer exists."""
    return name.startswith(f"{machine()}{os.getpid()}:{_host()}.{boot()}.") and name not in _living


def has_died(name: str, lease_age: float) -> bool:
    """Whether this is a worker of this machine whose process has ended."""
    import psutil  # needed only when another process holds leases

    parts = _AUTOMATIC.fullmatch(name)
    if parts is None or parts["host"] not in (None, _host()):
        return False
    if parts["boot"] not in (None, boot()):  # either this machine before it restarted, or a clone of it
        return lease_age > uptime()
    try:
        pid = int(parts["pid"])
        # The first release wrote the time of day as `started`, which holds only until the clock is set.
        pid_was_reused = lease_age > uptime() if parts["boot"] is None else _started(pid) != int(parts["started"])
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE or pid_was_reused
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, ValueError, OverflowError):
        return False


@cache
def _host() -> str:
    """Tells apart two machines of one name."""
    return _digest_of("/etc/machine-id")


def _digest_of(path: str) -> str:
    try:
        return blake2b(Path(path).read_bytes(), digest_size=3).hexdigest()
    except OSError:
        return ""


def _started(pid: int) -> int:
    """Tells a process from an earlier one with its pid. On Linux, psutil's `create_time` moves with the clock."""
    with suppress(OSError):
        return int(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[19])
    import psutil

    return int(psutil.Process(pid).create_time())
