"""The calls that change how a study runs."""

from typing import NamedTuple

from askt import checks, limits
from askt.errors import InvalidArgumentError
from askt.rules.transaction import Transaction
from askt.storage.contract import Summary
from askt.storage.events import Event, Extended, Noted, Paused, WorkersSet


class Nothing(NamedTuple):
    """A request that needs no more than the study's name."""


def pause(transaction: Transaction, request: Nothing) -> Summary:
    return _summary_after(transaction, Paused(True))


def resume(transaction: Transaction, request: Nothing) -> Summary:
    return _summary_after(transaction, Paused(False))


class Extend(NamedTuple):
    budget: int
    """The new total, not the increase."""


def extend(transaction: Transaction, request: Extend) -> Summary:
    if checks.whole("budget", request.budget, 1, limits.BUDGET) < (old := transaction.progress.budget):
        raise InvalidArgumentError(f"the budget is {old:,} and can only grow; give the new total")
    return _summary_after(transaction, Extended(request.budget))


class SetWorkers(NamedTuple):
    workers: int
    """How many evaluations will run at once."""


def set_workers(transaction: Transaction, request: SetWorkers) -> Summary:
    workers = checks.whole("workers", request.workers, 1, limits.CANDIDATES_PER_CALL)
    return _summary_after(transaction, WorkersSet(workers))


class SetNote(NamedTuple):
    key: str
    """What the note is about."""
    text: str


class Note(NamedTuple):
    previous: str | None
    """The text that the key had before."""


def set_note(transaction: Transaction, request: SetNote) -> Note:
    notes, (key, text) = transaction.progress.notes or {}, request
    limits.check("the number of notes", len({*notes, checks.name("a note's key", key)}), limits.NOTES)
    limits.check("the length of a note", len(text), limits.NOTE_LENGTH)
    if notes.get(key) != text:
        transaction.record(Noted(key, text))
    return Note(notes.get(key))


def _summary_after(transaction: Transaction, event: Event) -> Summary:
    transaction.record(event)
    return transaction.definition.summary(transaction.progress)
