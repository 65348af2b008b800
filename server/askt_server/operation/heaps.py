"""Have glibc return free memory to the system. With another C library, this does nothing.

It keeps a heap for each thread, and left alone each heap stays as large as the largest step that its thread has taken.
"""

import ctypes
import sys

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
