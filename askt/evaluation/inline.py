"""Slots in the caller's own thread."""

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from askt import limits
from askt.algorithms.contract import SteadyState
from askt.algorithms.registry import find
from askt.errors import InvalidArgumentError
from askt.evaluation.function import Objective, VectorizedObjective
from askt.evaluation.loop import Loop
from askt.evaluation.outcomes import Outcome
from askt.results.table import Results
from askt.space.batch import Batch
from askt.study.study import Study

_ROUND_SECONDS = 0.1
"""How much work is done between two tells, at most: what `kill -9` can cost, beside the evaluation under way."""
_GROWTH = 16


class _Inline:
    busy = False

    def close(self, loop: Loop, interrupted: bool) -> None:
        """Nothing runs on once `work` has returned."""


class WholeBatches(_Inline):
    """For a vectorized function."""

    def __init__(self, objective: VectorizedObjective) -> None:
        self._objective = objective

    def wanted(self, loop: Loop) -> None:
        return None

    def work(self, loop: Loop, batch: Batch) -> None:
        loop.in_hand = batch.ids
        evaluated, doubts = self._objective.evaluate_all(batch.ids, batch.x)
        if isinstance(evaluated, Results):
            loop.note_table(evaluated, doubts)
        else:
            loop.note(batch.ids.tolist(), batch.x, evaluated)
        loop.in_hand = []


class Rounds(_Inline):
    """One candidate after another. A round is a whole generation of a fast function, or one candidate of a slow one."""

    def __init__(self, study: Study, objective: Objective) -> None:
        self._objective, self._size, self._may_reach_target = objective, 1, _target_test(study)
        one_at_a_time = _depends_on_asks(study) or (study.target is not None and study.goal.objective in study.derived)
        self._most = 1 if one_at_a_time else limits.CANDIDATES_PER_CALL

    def wanted(self, loop: Loop) -> int:
        return self._size

    def work(self, loop: Loop, batch: Batch) -> None:
        loop.in_hand, started = batch.ids, monotonic()
        count = self._evaluate(loop, batch, min(started + _ROUND_SECONDS, loop.stopping.deadline))
        rate = count / max(monotonic() - started, 1e-9)
        if count < len(batch):
            loop.report()
            loop.release(batch.ids[count:])
        loop.in_hand = []
        most = min(self._size * _GROWTH, self._most) if loop.early_failures.over else 1
        self._size = max(1, min(int(rate * _ROUND_SECONDS / 2), most))

    def _evaluate(self, loop: Loop, batch: Batch, deadline: float) -> int:
        """Note the outcomes up to the deadline or the target, and return how many there are."""
        outcomes, may_reach_target = list[Outcome](), self._may_reach_target
        try:
            for outcome in map(self._objective.evaluate_one, batch.x):
                outcomes.append(outcome)
                if monotonic() > deadline or (may_reach_target is not None and may_reach_target(outcome)):
                    break
        finally:
            loop.note(batch.ids.tolist(), batch.x, outcomes)
        return len(outcomes)


def _target_test(study: Study) -> Callable[[Outcome], bool] | None:
    """Whether an outcome's value reaches the target. The study will say whether its written constraints are met."""
    goal, target = study.goal, study.target
    if target is None:
        return None

    def may_reach(outcome: Outcome) -> bool:
        record: Any = {"value": outcome} if isinstance(outcome, float) else outcome
        value = record.get("value", record.get("outputs", {}).get(goal.objective, math.nan))
        return bool(goal.signs[0] * (value - target) <= 0 and max(record.get("constraints", ()), default=0) <= 0)

    return may_reach


def _depends_on_asks(study: Study) -> bool:
    """Whether the run depends on the sizes of its asks, which must then not depend on the clock.

    That is so for an algorithm that never waits. One that has generations runs in them while there is one worker.
    """
    try:
        algorithm = find(study.algorithm)
    except InvalidArgumentError:  # only the server has it
        return True
    return isinstance(algorithm, SteadyState) and (algorithm.generation is None or study.workers > 1)
