"""Change how a study runs."""

from askt import checks, limits
from askt.errors import InvalidArgumentError
from askt.rules.answers import Overview
from askt.rules.transaction import Transaction
from askt.storage.contract import Status
from askt.storage.events import Extended, Noted, Paused, WorkersSet

_WAIT_SHOWN_SECONDS = 90.0
"""Longer than the longest that one ask waits."""


def set_paused(transaction: Transaction, paused: bool) -> None:
    transaction.record(Paused(paused))


def extend(transaction: Transaction, budget: int) -> None:
    if checks.whole("budget", budget, 1, limits.BUDGET) < (old := transaction.progress.budget):
        raise InvalidArgumentError(f"the budget is {old:,} and can only grow; give the new total")
    transaction.record(Extended(budget))


def set_workers(transaction: Transaction, workers: int) -> None:
    transaction.record(WorkersSet(checks.whole("workers", workers, 1, limits.CANDIDATES_PER_CALL)))


def note(transaction: Transaction, key: str, text: str) -> str | None:
    """Returns the text that the key had before."""
    notes = transaction.progress.notes or {}
    limits.check("the number of notes", len({*notes, checks.name("a note's key", key)}), limits.NOTES)
    limits.check("the length of a note", len(text), limits.NOTE_LENGTH)
    if notes.get(key) != text:
        transaction.record(Noted(key, text))
    return notes.get(key)


def overview(transaction: Transaction) -> Overview:
    progress, totals = transaction.progress, transaction.progress.totals
    waiting = transaction.status is Status.RUNNING and transaction.now - progress.waited < _WAIT_SHOWN_SECONDS
    names = transaction.settings.goal.in_order(totals.output_names)
    return Overview(names, transaction.definition.workers(progress), waiting, totals.from_elsewhere - totals.imported)
