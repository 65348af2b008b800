"""Evaluate in the caller's own thread."""

import math
from time import monotonic
from typing import NamedTuple

from askt import limits
from askt.algorithms.contract import SteadyState
from askt.algorithms.registry import find
from askt.errors import InvalidArgumentError
from askt.evaluation.function import Objective, VectorizedObjective
from askt.evaluation.held_candidates import HeldCandidates
from askt.evaluation.outcomes import Columns, Crash, Measured, Outcome
from askt.rules.answers import Batch
from askt.study.study import Study

_ROUND_SECONDS = 0.1
"""How much work is done between two tells, at most: what `kill -9` can cost, beside the evaluation under way."""
_GROWTH = 16


def run_vectorized(held: HeldCandidates, objective: VectorizedObjective) -> None:
    while batch := held.take_next(None):
        held.in_hand = batch.ids
        evaluated = objective.evaluate_all(batch.x)
        if isinstance(evaluated, Columns):
            held.note_columns(batch.ids, evaluated)
        else:
            held.note(batch.ids.tolist(), evaluated)
        held.in_hand = []


def run_serial(held: HeldCandidates, objective: Objective) -> None:
    """Take a round's worth at a time: whole generations of a fast function, single candidates of a slow one."""
    most = 1 if _is_steady(held.study) else limits.CANDIDATES_PER_CALL
    size, target = 1, _Target.of(held.study)
    while batch := held.take_next(size):
        held.in_hand = batch.ids
        started = monotonic()
        count = _evaluate_round(held, objective, batch, min(started + _ROUND_SECONDS, held.stopping.deadline), target)
        rate = count / max(monotonic() - started, 1e-9)
        if count < len(batch):
            held.report()
            held.release(batch.ids[count:])
        held.in_hand = []
        size = max(1, min(int(rate * _ROUND_SECONDS / 2), size * _GROWTH, most)) if held.early_failures.over else 1


class _Target(NamedTuple):
    objective: str
    sign: int
    value: float

    @classmethod
    def of(cls, study: Study) -> "_Target | None":
        sign = 1 if study.direction == "minimize" else -1
        return None if study.target is None else cls(study.goal.objective, sign, study.target)

    def may_be_reached(self, outcome: Outcome) -> bool:
        """Whether the written constraints are met too is for the study to say."""
        if isinstance(outcome, Crash):
            return False
        value, constraints = (outcome.value, outcome.constraints) if isinstance(outcome, Measured) else (outcome, ())
        number = float(value.get(self.objective, math.nan)) if isinstance(value, dict) else value
        return self.sign * number <= self.sign * self.value and max(constraints, default=0) <= 0


def _evaluate_round(
    held: HeldCandidates, objective: Objective, batch: Batch, deadline: float, target: _Target | None
) -> int:
    """Note the outcomes up to the deadline or the target, and return how many there are."""
    outcomes: list[Outcome] = []
    try:
        for outcome in map(objective.evaluate_one, batch.x):
            outcomes.append(outcome)
            if monotonic() > deadline or (target is not None and target.may_be_reached(outcome)):
                break
    finally:
        held.note(batch.ids.tolist(), outcomes)
    return len(outcomes)


def _is_steady(study: Study) -> bool:
    """A steady-state run depends on the sizes of its asks, so they must not depend on the clock."""
    try:
        return isinstance(find(study.algorithm), SteadyState)
    except InvalidArgumentError:  # only the server has it
        return True
