"""The server's memory: how much it may have, how much a study can take of it, and giving back what is free.

glibc keeps a heap for each thread, and left alone each stays as large as the largest step that its thread has taken.
"""

import ctypes
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from askt.algorithms.contract import Context
from askt.rules.definition import Definition
from askt.rules.settings import Setup

_LIMIT_FILES = {"cgroup2": ("memory.max", "memory.high"), "cgroup": ("memory.limit_in_bytes",)}
"""By the type of file system. Above `memory.high` a process is not killed, but is slowed to a crawl."""


def memory_limits(process: Path = Path("/proc/self")) -> Iterator[int]:
    """In bytes. Each group above the process's own binds it too: Slurm limits the job, and runs a task far below."""
    for kind, mount, group in _groups(process):
        for folder in (group, *group.parents):
            for name in _LIMIT_FILES[kind]:
                with suppress(OSError, ValueError):  # no limit is written "max"
                    yield int((mount / folder / name).read_text())


def _groups(process: Path) -> Iterator[tuple[str, Path, PurePosixPath]]:
    """Each file system that can limit memory: its type, where it is mounted, and the process's group within it."""
    try:
        memberships = [line.split(":", 2) for line in _lines(process / "cgroup")]
        mounts = [line.split(" ") for line in _lines(process / "mountinfo")]
    except OSError:  # not Linux
        return
    groups = {
        "cgroup" if controllers else "cgroup2": PurePosixPath(path)
        for _, controllers, path in memberships
        if not controllers or "memory" in controllers.split(",")
    }
    for _, _, _, root, mount, *_, kind, _, options in mounts:
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            with suppress(ValueError):  # a container mounts only its own part, and this may be another part
                yield kind, Path(_unescaped(mount)), groups[kind].relative_to(_unescaped(root))


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="surrogateescape").split("\n")[:-1]


def _unescaped(path: str) -> str:
    """The kernel writes a space as \\040."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


_COPIES = 16
"""At the end of a generation the old and the new state, the operators' arrays and the encoded rows are all alive."""
_NUMBERS_PER_CANDIDATE = 4  # its id, lease, value and score
_BYTES_PER_VARIABLE = 2_000
_BYTES_PER_STUDY = 100_000


def available() -> int:
    """The least of the machine's memory, its control groups' limits and the process's own, in bytes."""
    caps = [psutil.virtual_memory().total, *memory_limits()]
    if sys.platform != "win32":
        import resource

        caps += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min(cap for cap in caps if cap > 0)


def peak(setup: Setup) -> int:
    """An estimate from above of the most bytes that the study needs at once. Nothing of that size is built."""
    definition = Definition(setup)
    dimension = definition.space.dimension
    context = Context(definition.box, setup.settings.budget, workers=setup.settings.workers, problem=definition.problem)
    numbers = definition.algorithm.footprint(definition.options, context) * (1 + _NUMBERS_PER_CANDIDATE / dimension)
    return int(8 * _COPIES * numbers) + _BYTES_PER_VARIABLE * dimension + _BYTES_PER_STUDY


_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h
_LARGE_BYTES = 2**20


def keep_small() -> None:
    """From now on, a large block is returned when it is freed, and so is a heap's free end."""
    _call("mallopt", ctypes.c_int(_M_MMAP_THRESHOLD), ctypes.c_int(_LARGE_BYTES))
    _call("mallopt", ctypes.c_int(_M_TRIM_THRESHOLD), ctypes.c_int(2 * _LARGE_BYTES))


def trim() -> None:
    """Return the free pages in the middle of the heaps."""
    _call("malloc_trim", ctypes.c_size_t(0))


def _call(name: str, *arguments: object) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
