"""The one worker loop: take candidates, have them evaluated, and tell. Whatever it takes, it tells or gives back."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from askt.arrays import Floats, Ints
from askt.errors import DamagedStudyError, IncompatibleStorageError, StorageError, UnavailableError
from askt.evaluation.background import log, repeating, try_briefly
from askt.evaluation.outcomes import Doubt, ObjectiveStoppedError, Outcome, is_crash
from askt.evaluation.stopping import EarlyFailures, Stopping
from askt.evaluation.untold import Untold
from askt.results.table import Results
from askt.space.batch import Batch
from askt.storage.contract import Status
from askt.study.study import Study

Answer = TypeVar("Answer")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 5.0
_RENEWALS_PER_LEASE = 3
_BOOLEAN_CONSTRAINT = (
    "a constraint gave True or False, and True counts as 1, which is a violation. Return a number that is at most 0 "
    'where the constraint is met, such as 4 - x[0] * x[1], or write it as text: constraints=["x0 * x1 >= 4"]'
)


class Slots(Protocol):
    """Where candidates are evaluated: in this thread, or in an executor."""

    @property
    def busy(self) -> bool:
        """Whether some are still being evaluated, or waiting for that."""

    def wanted(self, loop: "Loop") -> int | None:
        """How many candidates to take now. None is all that are free."""

    def work(self, loop: "Loop", batch: Batch) -> None:
        """Start on a batch, which may be empty, and give the loop the outcomes that are ready."""

    def close(self, loop: "Loop", interrupted: bool) -> None: ...


class Loop:
    def __init__(self, study: Study, lease: float, give_up_after: int, stopping: Stopping) -> None:
        self.study, self.stopping = study, stopping
        self.in_hand: Ints | list[int] = []
        """The candidates being evaluated. The slots keep this current."""
        self.early_failures = EarlyFailures(give_up_after)
        self.doubts: set[Doubt] = set()
        self._lease = lease
        self._untold = Untold(study)
        self._no_candidates = Batch(np.empty(0, np.int64), np.empty((0, study.space.dimension)), study.space)

    def run(self, slots: Slots) -> None:
        """Work until the study finishes or the run is to stop. However it ends, what was computed is saved."""
        try:
            with repeating(self._renew, self._lease / _RENEWALS_PER_LEASE):
                self.persist(self.stopping.look)
                self.persist(self._untold.learn_lengths)
                self._keep_busy(slots)
                self.report()
                self._finish()
        except BaseException:
            try_briefly(self._give_back, "hand the candidates back")
            raise

    def _keep_busy(self, slots: Slots) -> None:
        interrupted = True
        try:
            while (batch := self._next_batch(slots.wanted(self), slots.busy)) or slots.busy:
                slots.work(self, batch)
            interrupted = False
        except ObjectiveStoppedError as error:
            self.stopping.fail(error)
        finally:
            slots.close(self, interrupted)

    def _next_batch(self, count: int | None, busy: bool) -> Batch:
        """With nothing running, wait for candidates: there are then none only once the run is over."""
        if busy:
            return self._no_candidates if count == 0 or self.early_failures.exhausted else self._take(count, 0)
        if self.early_failures.exhausted:
            raise self.early_failures.error()
        while not (batch := self._take(count, 0 if self.early_failures.held else 1)) and not self.stopping.due:
            if self.early_failures.held:
                self.persist(self._judge_early)
            elif self.status() is Status.FINISHED:
                break
        return batch

    def _take(self, count: int | None, wait: float) -> Batch:
        """Report what was noted, and get more. There are none once the run is to stop."""
        if self.stopping.watches:
            self.report()
            count = self.stopping.at_most(count)
        return self.persist(lambda: self._tell_and_ask(count, wait))

    def status(self) -> Status:
        return self.persist(lambda: self.study.status)

    def note(self, ids: Iterable[int], x: Floats, outcomes: Sequence[Outcome]) -> None:
        """Keep outcomes, to be told with the next ask or `report`."""
        pairs = list(zip(ids, outcomes, strict=False))
        if dict in map(type, outcomes):
            self._note_doubts(
                {doubt for each in outcomes if isinstance(each, dict) for doubt in each.get("doubts", ())}
            )
            pairs = [(each, self._untold.tried(it, point)) for (each, it), point in zip(pairs, x, strict=False)]
        if self.early_failures.over or not all(is_crash(outcome) for _, outcome in pairs):
            self._end_early_failures()
            self._untold.add(pairs)
        else:
            for candidate, outcome in pairs:
                self.early_failures.hold(candidate, outcome)  # type: ignore[arg-type]

    def note_table(self, results: Results, doubts: Iterable[Doubt]) -> None:
        self._end_early_failures()
        self._untold.add_table(results)
        self._note_doubts(doubts)

    def report(self) -> None:
        if self._untold:
            self.persist(self._untold.tell)
            self.stopping.call_back()
            self.persist(self.stopping.look)

    def release(self, ids: Ints | list[int]) -> None:
        self.persist(lambda: self.study.release(ids))

    def persist(self, call: Callable[[], Answer]) -> Answer:
        """Outlast a full disk or a server that is down: results in hand may have cost hours."""
        pause = 0.0
        while True:
            try:
                if pause:
                    self._renew()  # or an ask would take this worker's own leases for lapsed
                return call()
            except (DamagedStudyError, IncompatibleStorageError):  # these do not heal
                raise
            except (StorageError, UnavailableError) as error:
                if not pause:
                    log.warning("%s. Results are kept, and the call is repeated until it succeeds", error)
            pause = min(2 * pause or _FIRST_PAUSE, _LONGEST_PAUSE)
            time.sleep(pause)

    def _judge_early(self) -> None:
        """The study has nothing more to offer until it hears of the crashes that are held back."""
        summary, held = self.study.summary(), self.early_failures.held
        if summary.status is Status.PAUSED:
            time.sleep(10 * _FIRST_PAUSE)
            return
        alone = all(candidate in held for lease in self.study.leases() for candidate in lease.ids)
        all_there_is = len(held) == summary.budget
        if summary.status is Status.RUNNING and alone and (self.early_failures.several_crashed or all_there_is):
            raise self.early_failures.error()
        self._untold.add(self.early_failures.hand_over().items())

    def _tell_and_ask(self, count: int | None, wait: float) -> Batch:
        if self.stopping.due:
            return self._no_candidates
        if self._untold:
            return self._untold.tell_and_ask(count, self._lease)
        left = max(0.0, self.stopping.deadline - time.monotonic())
        return self.study.ask(count, min(wait, left), lease=self._lease)

    def _end_early_failures(self) -> None:
        if not self.early_failures.over:
            self.early_failures.over = True
            self._untold.add(self.early_failures.hand_over().items())

    def _note_doubts(self, doubts: Iterable[Doubt]) -> None:
        new = {*doubts} - self.doubts
        self.doubts |= new
        if Doubt.BOOLEAN_CONSTRAINT in new:
            warnings.warn(_BOOLEAN_CONSTRAINT, stacklevel=2)

    def _finish(self) -> None:
        """A run that stopped early can still hold candidates."""
        if self.stopping.error is not None:
            raise self.stopping.error
        for candidate, crash in list(self.early_failures.held.items())[:1]:
            log.warning(
                "no evaluation gave a value, and none is charged. Candidate %d: %s", candidate, crash["failure"]
            )
        if held := self._held():
            self.release(held)

    def _held(self) -> list[int]:
        return [*np.asarray(self.in_hand).tolist(), *self.early_failures.held.copy(), *self._untold.ids()]

    def _renew(self) -> None:
        if held := self._held():
            self.study.renew(held, self._lease)

    def _give_back(self) -> None:
        try:
            self._untold.tell_what_is_taken()
        finally:
            if held := self._held():
                self.study.release(held)
