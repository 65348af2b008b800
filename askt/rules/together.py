"""Calls that arrive together share one transaction, and one step of the algorithm."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from askt.errors import AsktError
from askt.rules import leases, step
from askt.rules.leases import Ask, Asked
from askt.rules.step import SlowStep
from askt.rules.transaction import Transaction

Rule: TypeAlias = Callable[[Transaction], Any]
"""It may record results, but leaves the algorithm's step to `answer`."""


class Call(NamedTuple):
    """A rule, an ask, or a rule and then an ask."""

    rule: Rule | None = None
    ask: Ask | None = None
    wanted: Callable[[], bool] = lambda: True
    """Called just before the ask is answered. A caller that has left gets no lease."""


class Reply(NamedTuple):
    answer: Any = None
    """The rule's."""
    asked: Asked | None = None
    error: Exception | None = None

    @property
    def got_nothing(self) -> bool:
        """Whether it was an ask that could get something by waiting."""
        return self.asked is not None and not self.asked.is_final


class Replies(NamedTuple):
    of_calls: list[Reply]
    of_waiting: list[Reply]
    """For the first of the waiting asks, up to the one that got nothing."""
    due: SlowStep | None = None


def answer(transaction: Transaction, calls: Sequence[Call], waiting: Sequence[Call]) -> Replies:
    """Apply every rule, step once, and lend candidates: first to asks that were already waiting, oldest first.

    A rule that is refused is undone, and affects no other call. Any other error is raised, for the whole transaction.
    """
    evaluations = transaction.progress.totals.evaluations
    replies = [_attempt(transaction, call) for call in calls]
    if transaction.progress.totals.evaluations > evaluations:
        step.after_results(transaction)

    asking = [place for place, call in enumerate(calls) if call.ask and replies[place].error is None]
    asks = [call.ask for call in (*waiting, *(calls[place] for place in asking)) if call.ask]
    due, served = leases.supply(transaction, asks), []
    for call in waiting:
        served.append(Reply(asked=_ask(transaction, call)))
        if served[-1].got_nothing:
            break
    for place in asking:
        replies[place] = Reply(replies[place].answer, _ask(transaction, calls[place]))
    return Replies(replies, served, due)


def _attempt(transaction: Transaction, call: Call) -> Reply:
    if call.rule is None:
        return Reply()
    undo = transaction.savepoint()
    try:
        return Reply(call.rule(transaction))
    except AsktError as error:
        undo()
        return Reply(error=error)


def _ask(transaction: Transaction, call: Call) -> Asked | None:
    return leases.lend(transaction, call.ask) if call.ask and call.wanted() else None
