"""The working copy of a study during one call, or several that share a commit."""

from collections.abc import Callable, Sequence
from typing import Any

from askt.rules.definition import Definition, Stored
from askt.storage.contract import Change, Record, Records, Replacement, Status, Table
from askt.storage.events import Event
from askt.storage.progress import Progress


class Transaction:
    """Collects what a call does. The stored state is never touched, so dropping this undoes the call.

    It is also the study's `Records` as the call has left them so far.
    """

    def __init__(self, definition: Definition, stored: Stored, records: Records, now: float) -> None:
        self.definition = definition
        self.settings, self.space = definition.settings, definition.space
        self.progress: Progress = stored[0]
        self.state = stored[1]
        self.now = now
        self.events: list[Event] = []
        self.stepped = False
        """Whether something has happened that no event expresses, such as a step of the algorithm."""
        self.holds_lock = True
        """Whether others wait for it, so that it must not fit a model."""
        self._stored_records = records
        self._new_records: dict[tuple[Table, int], Any] = {}
        self._replaced: set[tuple[Table, int]] = set()

    @property
    def status(self) -> Status:
        return self.definition.status(self.progress)

    def record(self, event: Event) -> None:
        self.progress = event.apply(self.progress)
        self.events.append(event)

    def put(self, table: Table, key: int, record: object, *, replacing: bool = False) -> None:
        self._new_records[table, key] = record
        if replacing:
            self._replaced.add((table, key))

    def savepoint(self) -> Callable[[], None]:
        """Returns a function that undoes all that is done from now on."""
        progress, state, stepped, events = self.progress, self.state, self.stepped, len(self.events)
        records, replaced = dict(self._new_records), set(self._replaced)

        def undo() -> None:
            self.progress, self.state, self.stepped = progress, state, stepped
            self._new_records, self._replaced = records, replaced
            del self.events[events:]

        return undo

    def take_records(self, other: "Transaction") -> None:
        self._new_records |= other._new_records
        self._replaced |= other._replaced

    def change(self) -> Change[Stored] | None:
        if not (self.stepped or self.events):
            return None
        records = [
            (*place, Replacement(record) if place in self._replaced else record)
            for place, record in self._new_records.items()
        ]
        return Change((self.progress, self.state), None if self.stepped else self.events, records)

    def get(self, table: Table, kind: type[Record], keys: Sequence[int]) -> dict[int, Record]:
        new = {key: self._new_records[table, key] for key in keys if (table, key) in self._new_records}
        return self._stored_records.get(table, kind, keys) | new

    def floor(self, table: Table, key: int) -> int | None:
        stored = self._stored_records.floor(table, key)
        new = [each for where, each in self._new_records if where is table and each <= key]
        return max(new if stored is None else [stored, *new], default=None)

    def between(self, table: Table, kind: type[Record], start: int, stop: int) -> dict[int, Record]:
        stored = self._stored_records.between(table, kind, start, stop)
        new = {key: each for (where, key), each in self._new_records.items() if where is table and start <= key < stop}
        return dict(sorted((stored | new).items())) if new else stored
