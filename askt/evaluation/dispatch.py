"""Keep an executor busy, and tell results as they arrive."""

from collections import deque
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from askt.arrays import Floats, Ints
from askt.errors import AsktError, EvaluationError
from askt.evaluation.executors import Pending, Pool
from askt.evaluation.held_candidates import HeldCandidates
from askt.evaluation.outcomes import Crash, Evaluator, ObjectiveStoppedError
from askt.rules.answers import Batch
from askt.storage.contract import Status

_POLL_SECONDS = 0.25
"""How often idle workers ask again, while others here are busy."""


class _Task(NamedTuple):
    ids: Ints
    x: Floats
    suspect: bool = False
    """It was lost once, by its own doing or another's, and now runs alone."""


class Dispatcher:
    def __init__(self, held: HeldCandidates, pool: Pool, evaluator: Evaluator, *, vectorized: bool) -> None:
        self._held, self._pool, self._evaluator, self._vectorized = held, pool, evaluator, vectorized
        self._waiting: deque[_Task] = deque()
        self._running: dict[Pending, _Task] = {}
        self._ended: SimpleQueue[Pending] = SimpleQueue()
        self._alone = False

    def run(self) -> None:
        try:
            while self._take_more():
                self._start_waiting()
                self._held.report()
                self._collect()
        except BaseException:
            self._salvage()
            raise
        finally:
            self._pool.close()

    def _take_more(self) -> bool:
        """Find work for idle workers. Returns False once the run is over and all results are in."""
        held = self._held
        if self._waiting:
            held.report()
            if held.stopping.due or held.status() is Status.FINISHED:
                held.release(np.concatenate([task.ids for task in self._waiting]))
                self._waiting.clear()
                self._take_stock()
        idle = self._pool.size - len(self._running)
        if idle > 0 and not self._waiting and not self._alone:
            count = None if self._vectorized else idle
            if not self._running:
                self._queue(batch := held.take_next(count), idle)
                return bool(batch)
            if not held.early_failures.exhausted:
                self._queue(held.take(count), idle)
        return bool(self._running or self._waiting)

    def _queue(self, batch: Batch, idle: int) -> None:
        # A lease that lapsed while this process was suspended brings back a candidate that is already here.
        here = {*self._held.in_hand, *self._held.early_failures.held}
        rows = [row for row, candidate in enumerate(batch.ids.tolist()) if candidate not in here]
        parts = min(idle, len(rows))
        self._waiting += (_Task(batch.ids[rows[part::parts]], batch.x[rows[part::parts]]) for part in range(parts))
        self._take_stock()

    def _start_waiting(self) -> None:
        while self._waiting and len(self._running) < self._pool.size and not self._alone:
            task = self._waiting[0]
            if self._held.stopping.due or (task.suspect and self._running and not self._pool.isolated):
                return
            try:
                future = self._pool.submit(self._evaluator, task.ids, task.x)
            except EvaluationError as error:
                self._held.stopping.fail(error)
                return
            self._running[future] = self._waiting.popleft()
            self._alone = task.suspect and not self._pool.isolated
            future.add_done_callback(self._ended.put)

    def _collect(self) -> None:
        with suppress(Empty):
            self._settle(self._ended.get(timeout=_POLL_SECONDS if self._running else 0))
            while not self._ended.empty():
                self._settle(self._ended.get())
            self._take_stock()
        self._pool.check()

    def _settle(self, future: Pending) -> None:
        """Evaluators catch the objective's errors, so any other means that the executor lost the task."""
        task = self._running[future]
        error = CancelledError("the task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            self._held.note(task.ids.tolist(), future.result())
        elif isinstance(error, KeyboardInterrupt):
            raise error
        elif isinstance(error, AsktError | ObjectiveStoppedError):
            self._held.stopping.fail(error)
            self._waiting.append(task)  # to be released
        elif task.suspect and isinstance(error, CancelledError):
            self._held.stopping.fail(EvaluationError("the executor keeps cancelling its tasks, so the run stopped"))
            self._waiting.append(task)
        elif task.suspect:
            self._pool.check()
            crash = Crash.because(f"the executor lost it twice, once alone: {type(error).__name__}: {error}")
            self._held.note(task.ids.tolist(), [crash])
        else:
            self._waiting += (_Task(task.ids[[row]], task.x[[row]], suspect=True) for row in range(len(task.ids)))
        del self._running[future]
        self._alone = False

    def _take_stock(self) -> None:
        tasks = (*self._running.values(), *self._waiting)
        self._held.in_hand = [candidate for task in tasks for candidate in task.ids.tolist()]

    def _salvage(self) -> None:
        """Keep the values that are ready. Crashes are dropped: Ctrl-C reaches the workers too, and may be the cause."""
        for future, task in self._running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                for candidate, outcome in zip(task.ids.tolist(), future.result(), strict=True):
                    if not isinstance(outcome, Crash):
                        self._held.note([candidate], [outcome])
