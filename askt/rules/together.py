"""Calls that arrive together share one transaction, and one step of the algorithm."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from askt.errors import AsktError
from askt.rules import leasing, step
from askt.rules.leasing import Issued, Request
from askt.rules.transaction import Transaction
from askt.rules.waiting import answered

Rule: TypeAlias = Callable[[Transaction], Any]
"""It may record results, but leaves the algorithm's step to `answer`."""


class Call(NamedTuple):
    """A rule, an ask, or a rule and then an ask."""

    rule: Rule | None = None
    request: Request | None = None
    wanted: Callable[[], bool] = lambda: True
    """Called just before the ask is answered. A caller that has left gets no lease."""


class Outcome(NamedTuple):
    answer: Any = None
    """The rule's."""
    issued: Issued | None = None
    error: Exception | None = None

    @property
    def got_nothing(self) -> bool:
        """Whether it was an ask that could get something by waiting."""
        return self.issued is not None and not answered(self.issued)


class SlowStep(NamedTuple):
    """A step that asks need, and that must be taken outside the transaction."""

    candidates: int
    after: int
    """How many steps there have been. If another comes first, this one is no longer due."""


class Outcomes(NamedTuple):
    of_calls: list[Outcome]
    of_waiting: list[Outcome]
    """For the first of the waiting asks, up to the one that got nothing."""
    due: SlowStep | None = None


def answer(transaction: Transaction, calls: Sequence[Call], waiting: Sequence[Call]) -> Outcomes:
    """Apply every rule, step once, and lend candidates: first to asks that were already waiting, oldest first.

    A rule that is refused is undone, and affects no other call. Any other error is raised, for the whole transaction.
    """
    evaluations = transaction.progress.totals.evaluations
    outcomes = [_attempt(transaction, call) for call in calls]
    if transaction.progress.totals.evaluations > evaluations:
        step.after_results(transaction)

    asking = [place for place, call in enumerate(calls) if call.request and outcomes[place].error is None]
    due, served = _supply(transaction, [*waiting, *(calls[place] for place in asking)]), []
    for call in waiting:
        served.append(Outcome(issued=_ask(transaction, call)))
        if served[-1].got_nothing:
            break
    for place in asking:
        outcomes[place] = Outcome(outcomes[place].answer, _ask(transaction, calls[place]))
    return Outcomes(outcomes, served, due)


def _attempt(transaction: Transaction, call: Call) -> Outcome:
    if call.rule is None:
        return Outcome()
    undo = transaction.savepoint()
    try:
        return Outcome(call.rule(transaction))
    except AsktError as error:
        undo()
        return Outcome(error=error)


def _supply(transaction: Transaction, calls: Sequence[Call]) -> SlowStep | None:
    try:
        leasing.supply(transaction, [call.request for call in calls if call.request])
    except step.SlowStepDueError as due:
        return SlowStep(due.count, transaction.progress.search.steps)
    return None


def _ask(transaction: Transaction, call: Call) -> Issued | None:
    return leasing.ask(transaction, call.request, may_step=False) if call.request and call.wanted() else None
