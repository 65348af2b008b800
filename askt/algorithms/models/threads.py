"""Keeping linear algebra to one thread while a model is fitted, and leaving the host's settings as they were."""

import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

_SET_BY_THREADPOOLCTL = "KMP_DUPLICATE_LIB_OK"
"""Importing threadpoolctl sets this variable, which would hide a clash of OpenMP libraries in every child process."""


class _Fits:
    """The fits under way in this process, and the thread counts that the last of them must restore."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.lock, self.count = threading.Lock(), 0
        self.shared_counts: dict[Any, int] = {}


_fits = _Fits()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_fits.forget)  # a child has none of the other threads


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices, threads only wait for each other, all the longer when simulators fill the cores."""
    libraries = _libraries().lib_controllers
    with _fits.lock:
        counts = {library: count for library in libraries if (count := library.num_threads) > 1}
        _set_threads(dict.fromkeys(counts, 1))
        counts = {library: count for library, count in counts.items() if library.num_threads == 1}
        _fits.shared_counts |= {library: counts.pop(library) for library in list(filter(_has_one_pool, counts))}
        _fits.count += 1
    try:
        yield
    finally:
        with _fits.lock:
            _fits.count -= 1
            if not _fits.count:
                counts, _fits.shared_counts = counts | _fits.shared_counts, {}
            _set_threads(counts)


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 - its library must be loaded to be found

    was_set = _SET_BY_THREADPOOLCTL in os.environ
    from threadpoolctl import ThreadpoolController

    if not was_set:
        os.environ.pop(_SET_BY_THREADPOOLCTL, None)
    return ThreadpoolController().select(user_api="blas")


def _has_one_pool(library: Any) -> bool:
    """Whether its limit holds for the whole process. Other libraries may keep one for each thread."""
    return bool(library.internal_api == "openblas" and library.threading_layer != "openmp")


def _set_threads(counts: Mapping[Any, int]) -> None:
    """Once a thread has set OpenBLAS's limit, threadpoolctl 3.8 ignores all others until it leaves a `limit` block."""
    for library, count in counts.items():
        library.set_num_threads(count)
    if counts:
        with _libraries().limit():
            pass
