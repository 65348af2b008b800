"""Why a worker stops before its study has finished. It starts nothing more, and stores what is running."""

import math
import time
from collections.abc import Callable
from typing import TypeAlias

from askt import checks, limits
from askt.errors import EvaluationError
from askt.evaluation.outcomes import ObjectiveStoppedError
from askt.results.table import Record
from askt.study.study import Study

Callback: TypeAlias = Callable[[Study], object]


def checked_limits(time_limit: object, patience: object) -> tuple[float, int | None]:
    return (
        math.inf if time_limit is None else checks.duration("time_limit", time_limit),
        None if patience is None else checks.whole("patience", patience, 1, limits.BUDGET),
    )


class Stopping:
    def __init__(self, study: Study, time_limit: float, patience: int | None, callback: Callback | None = None) -> None:
        self.deadline = time.monotonic() + time_limit
        self.reason = ""
        self.error: Exception | None = None
        """To be raised once the running evaluations are stored."""
        self.watches = callback is not None or patience is not None
        """Whether results must be looked at before more candidates are taken."""
        self._study, self._callback = study, callback
        self._patience = None if patience is None else _Patience(study, patience)

    @property
    def due(self) -> bool:
        if not self.reason and time.monotonic() >= self.deadline:
            self.reason = "The time limit was reached."
        return bool(self.reason)

    def fail(self, error: Exception) -> None:
        if isinstance(error, ObjectiveStoppedError):
            self.reason = self.reason or "The objective stopped the run."
        else:
            self.reason, self.error = "An error stopped the run.", self.error or error

    def call_back(self) -> None:
        """A callback that has raised is not called again."""
        callback, self._callback = self._callback, None
        try:
            if callback is not None:
                callback(self._study)
            self._callback = callback
        except StopIteration:
            self.reason = self.reason or "The callback stopped the run."
        except Exception as error:
            self.fail(error)

    def look(self) -> None:
        """See whether the study has improved."""
        if self._patience is not None and not self.reason and self._patience.look() <= 0:
            self.reason = f"The last {self._patience.allowed:,} evaluations brought no improvement."

    def at_most(self, count: int | None) -> int | None:
        """Take no more at a time than patience allows."""
        return count if self._patience is None or count is None else max(1, min(count, self._patience.left))


class _Patience:
    """Counts the study's evaluations, by any worker, since a new best or a new member of the front, or this start."""

    def __init__(self, study: Study, allowed: int) -> None:
        self.allowed = self.left = allowed
        self._study = study
        self._leaders: set[int] | None = None
        self._seen = self._improved_at = 0

    def look(self) -> int:
        """Returns how many evaluations are left."""
        study = self._study
        evaluations, best = study.evaluations, study.best
        members = [best, *study.front()] if len(study.objectives) > 1 else [best]
        leaders = {each.id or 0 for each in members if each is not None}
        if self._leaders is None:
            self._improved_at = evaluations
        elif new := leaders - self._leaders:  # ids are in the order of proposal, which dates one within a batch
            self._improved_at = max(new) if self._seen < max(new) <= evaluations else evaluations
        self._leaders, self._seen = leaders, evaluations
        self.left = self._improved_at + self.allowed - evaluations
        return self.left


DEFAULT_GIVE_UP_AFTER = 8
_FEWEST_TO_JUDGE_BY = 3


class EarlyFailures:
    """Holds crashes back from the study until the objective has given one value, so that a typo spends no budget."""

    def __init__(self, give_up_after: int) -> None:
        self.over = give_up_after == 0
        self.held: dict[int, Record] = {}
        self._allowed = give_up_after
        self._crashes = 0

    def hold(self, candidate: int, crash: Record) -> None:
        self.held[candidate] = crash
        self._crashes += 1

    def hand_over(self) -> dict[int, Record]:
        held, self.held = self.held, {}
        return held

    @property
    def exhausted(self) -> bool:
        """No more are to be started. Those that are running can still give the first value, being merely slower."""
        return not self.over and self._crashes >= self._allowed

    @property
    def several_crashed(self) -> bool:
        return self._crashes >= _FEWEST_TO_JUDGE_BY

    def error(self) -> EvaluationError:
        first = min(self.held)
        so_far = "the first evaluation" if self._crashes == 1 else f"each of the first {self._crashes} evaluations"
        spent = self._crashes - len(self.held)
        return EvaluationError(
            f"{so_far} failed, so the run stopped with {spent or 'none'} of them charged to the budget. "
            "If failures are to be expected, set give_up_after (--give-up-after) higher, or to 0.\n"
            f"Candidate {first}: {self.held[first]['failure']}"
        )
