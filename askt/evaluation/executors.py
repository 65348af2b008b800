"""Slots in an executor, with what `Executor` leaves unsaid: how many workers it has, and what to do if one is lost."""

import os
import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from askt.arrays import Floats, Ints
from askt.errors import AsktError, EvaluationError, InvalidArgumentError
from askt.evaluation.background import log
from askt.evaluation.loop import Loop
from askt.evaluation.outcomes import Evaluator, ObjectiveStoppedError, Outcome, crashed, is_crash
from askt.space.batch import Batch
from askt.storage.contract import Status

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

Pending: TypeAlias = Future[list[Outcome]]

_POLL_SECONDS = 0.25
"""How often idle workers ask again, while others here are busy."""
_RECOUNT_SECONDS = 2.0
_SCHEDULER_GONE = "the Dask scheduler is gone, or its client is closed; results so far are kept, and the rest released"


class Pool:
    """Any executor. It is the caller's, so it is never shut down here."""

    isolated = False
    """Whether a worker that dies takes only its own task with it."""

    def __init__(self, executor: Any, size: int | None) -> None:
        self._executor = executor
        self._size = size

    @property
    def size(self) -> int:
        declared = getattr(self._executor, "_max_workers", None) or getattr(self._executor, "num_workers", None)
        return self._size or declared or os.cpu_count() or 1

    def submit(self, evaluator: Evaluator, ids: Ints, x: Floats) -> Pending:
        try:
            future: Pending = self._executor.submit(evaluator, ids, x)
        except RuntimeError as error:
            raise EvaluationError(f"the executor takes no more work: {error}") from error
        return future

    def check(self) -> None:
        """Raise `EvaluationError` if the executor as a whole is gone, which is no candidate's fault."""

    def close(self) -> None:
        pass


class _DaskPool(Pool):
    """A cluster's size changes as its workers come and go."""

    _counted, _threads = -_RECOUNT_SECONDS, 1

    @property
    def size(self) -> int:
        if self._size is None and time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            with self._reaching_scheduler():
                self._counted, self._threads = time.monotonic(), sum(self._executor._client.nthreads().values())
        return self._size or self._threads or 1

    def submit(self, evaluator: Evaluator, ids: Ints, x: Floats) -> Pending:
        with self._reaching_scheduler():
            future: Pending = self._executor.submit(evaluator, ids, x, pure=False)  # a second try is another task
        return future

    def check(self) -> None:
        if self._executor._client.status != "running":
            raise EvaluationError(_SCHEDULER_GONE)

    @contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        self.check()
        try:
            yield
        except (OSError, CancelledError) as error:
            raise EvaluationError(_SCHEDULER_GONE) from error
        except Exception as error:
            self.check()
            raise EvaluationError(f"Dask takes no more work: {type(error).__name__}: {error}") from error


class _ProcessPool(Pool):
    """One death breaks a `ProcessPoolExecutor` for good, and fails all its tasks alike.

    Its replacement is a pool for each process. Suspects are then tried alone, yet side by side, and a later death
    costs no other candidate's work.
    """

    def __init__(self, executor: "ProcessPoolExecutor", size: int | None) -> None:
        super().__init__(executor, size)
        self._lanes: dict[ProcessPoolExecutor, Pending] = {}

    def submit(self, evaluator: Evaluator, ids: Ints, x: Floats) -> Pending:
        if not self.isolated:
            try:
                future = super().submit(evaluator, ids, x)
                if not self._executor._broken:  # before Python 3.12, a task that races the break never ends
                    return future
            except EvaluationError as error:
                if not isinstance(error.__cause__, BrokenExecutor):
                    raise
            log.warning("a worker process died; going on with new processes")
            self.isolated = True
        lane = next((lane for lane, last in self._lanes.items() if last.done()), None) or self._new_lane()
        try:
            self._lanes[lane] = lane.submit(evaluator, ids, x)
        except BrokenExecutor:
            del self._lanes[lane]
            lane.shutdown()
            return self.submit(evaluator, ids, x)
        return self._lanes[lane]

    def close(self) -> None:
        for lane, last in self._lanes.items():
            lane.shutdown(wait=last.done(), cancel_futures=True)

    def _new_lane(self) -> "ProcessPoolExecutor":
        from concurrent.futures import ProcessPoolExecutor

        model = self._executor
        return ProcessPoolExecutor(
            1, model._mp_context, model._initializer, model._initargs, max_tasks_per_child=model._max_tasks_per_child
        )


def pool_of(executor: Any, size: int | None) -> Pool:
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()
    if not isinstance(executor, Executor):
        raise InvalidArgumentError(
            f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r:.80}"
        )
    processes = sys.modules.get("concurrent.futures.process")  # `import askt` does not pay for multiprocessing
    if processes is not None and isinstance(executor, processes.ProcessPoolExecutor):
        return _ProcessPool(executor, size)
    return (
        _DaskPool(executor, size) if hasattr(getattr(executor, "_client", None), "nthreads") else Pool(executor, size)
    )


class _Task(NamedTuple):
    ids: Ints
    x: Floats
    suspect: bool = False
    """It was lost once, by its own doing or another's, and now runs alone."""


class Pooled:
    """Keeps a pool busy, and notes results as they arrive."""

    def __init__(self, pool: Pool, evaluator: Evaluator, *, vectorized: bool) -> None:
        self._pool, self._evaluator, self._vectorized = pool, evaluator, vectorized
        self._waiting: deque[_Task] = deque()
        self._running: dict[Pending, _Task] = {}
        self._ended: SimpleQueue[Pending] = SimpleQueue()
        self._alone, self._idle = False, 1

    @property
    def busy(self) -> bool:
        return bool(self._running or self._waiting)

    def wanted(self, loop: Loop) -> int | None:
        """Tasks that have yet to start are released once the run is over."""
        if self._waiting:
            loop.report()
            if loop.stopping.due or loop.status() is Status.FINISHED:
                loop.release(np.concatenate([task.ids for task in self._waiting]))
                self._waiting.clear()
                self._take_stock(loop)
        self._idle = self._pool.size - len(self._running)
        if self._idle <= 0 or self._waiting or self._alone:
            return 0
        return None if self._vectorized else self._idle

    def work(self, loop: Loop, batch: Batch) -> None:
        if batch:
            self._queue(loop, batch)
        self._start_waiting(loop)
        loop.report()
        self._collect(loop)

    def close(self, loop: Loop, interrupted: bool) -> None:
        try:
            if interrupted:
                self._salvage(loop)
        finally:
            self._pool.close()

    def _queue(self, loop: Loop, batch: Batch) -> None:
        # A lease that lapsed while this process was suspended brings back a candidate that is already here.
        here = {*loop.in_hand, *loop.early_failures.held}
        rows = [row for row, candidate in enumerate(batch.ids.tolist()) if candidate not in here]
        parts = min(self._idle, len(rows))
        self._waiting += (_Task(batch.ids[rows[part::parts]], batch.x[rows[part::parts]]) for part in range(parts))
        self._take_stock(loop)

    def _start_waiting(self, loop: Loop) -> None:
        while self._waiting and len(self._running) < self._pool.size and not self._alone:
            task = self._waiting[0]
            if loop.stopping.due or (task.suspect and self._running and not self._pool.isolated):
                return
            try:
                future = self._pool.submit(self._evaluator, task.ids, task.x)
            except EvaluationError as error:
                loop.stopping.fail(error)
                return
            self._running[future] = self._waiting.popleft()
            self._alone = task.suspect and not self._pool.isolated
            future.add_done_callback(self._ended.put)

    def _collect(self, loop: Loop) -> None:
        with suppress(Empty):
            self._settle(loop, self._ended.get(timeout=_POLL_SECONDS if self._running else 0))
            while not self._ended.empty():
                self._settle(loop, self._ended.get())
            self._take_stock(loop)
        self._pool.check()

    def _settle(self, loop: Loop, future: Pending) -> None:
        """Evaluators catch the objective's errors, so any other means that the executor lost the task."""
        task = self._running[future]
        error = CancelledError("the task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            loop.note(task.ids.tolist(), task.x, future.result())
        elif isinstance(error, KeyboardInterrupt):
            raise error
        elif isinstance(error, AsktError | ObjectiveStoppedError):
            loop.stopping.fail(error)
            self._waiting.append(task)  # to be released
        elif task.suspect and isinstance(error, CancelledError):
            loop.stopping.fail(EvaluationError("the executor keeps cancelling its tasks, so the run stopped"))
            self._waiting.append(task)
        elif task.suspect:
            self._pool.check()
            crash = crashed(f"the executor lost it twice, once alone: {type(error).__name__}: {error}")
            loop.note(task.ids.tolist(), task.x, [crash])
        else:
            self._waiting += (_Task(task.ids[[row]], task.x[[row]], suspect=True) for row in range(len(task.ids)))
        del self._running[future]
        self._alone = False

    def _take_stock(self, loop: Loop) -> None:
        tasks = (*self._running.values(), *self._waiting)
        loop.in_hand = [candidate for task in tasks for candidate in task.ids.tolist()]

    def _salvage(self, loop: Loop) -> None:
        """Keep the values that are ready. Crashes are dropped: Ctrl-C reaches the workers too, and may be the cause."""
        for future, task in self._running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                for candidate, x, outcome in zip(task.ids.tolist(), task.x, future.result(), strict=True):
                    if not is_crash(outcome):
                        loop.note([candidate], x[None], [outcome])
