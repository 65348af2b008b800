"""Storage that lasts as long as the process. States and records are immutable, so it keeps them as they are."""

import itertools
import threading
import time
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Sequence
from typing import Any, Generic

from askt.errors import StudyNotFoundError
from askt.storage.contract import (
    Answer,
    Change,
    Journal,
    Layout,
    Listed,
    Record,
    Records,
    Replacement,
    State,
    Summary,
    Table,
)

_READ_IN_ORDER = (Table.HISTORY, Table.REPORTS, Table.CORRECTIONS)
_keys = itertools.count(1)


class MemoryRecords:
    def __init__(self) -> None:
        self._records: dict[Table, dict[int, Any]] = {table: {} for table in Table}
        self._keys: dict[Table, list[int]] = {table: [] for table in _READ_IN_ORDER}

    def put(self, records: Sequence[tuple[Table, int, object]]) -> None:
        for table, key, record in records:
            if table in self._keys and key not in self._records[table]:
                insort(self._keys[table], key)
            self._records[table][key] = record.record if isinstance(record, Replacement) else record

    def get(self, table: Table, kind: type[Record], keys: Sequence[int]) -> dict[int, Record]:
        records = self._records[table]
        return {key: records[key] for key in keys if key in records}

    def floor(self, table: Table, key: int) -> int | None:
        place = bisect_right(self._keys[table], key)
        return self._keys[table][place - 1] if place else None

    def between(self, table: Table, kind: type[Record], start: int, stop: int) -> dict[int, Record]:
        keys = self._keys[table]
        return {key: self._records[table][key] for key in keys[bisect_left(keys, start) : bisect_left(keys, stop)]}


class MemoryJournal(Generic[State]):
    def __init__(self, layout: Layout[State], first: Change[State]) -> None:
        self.key, self.revision = next(_keys), 1
        self.records = MemoryRecords()
        self.records.put(first.records)
        self.deleted = False
        self._layout = layout
        self._state = first.state
        self._lock = threading.Lock()

    def summary(self) -> Summary:
        return self._layout.summarize(self._state)

    def read(self, look: Callable[[State, Records, float], Answer]) -> Answer:
        with self._lock:
            return look(self._current(), self.records, time.time())

    def last_seen(self) -> State:
        return self._state

    def update(
        self, step: Callable[[State, Records, float], tuple[Change[State] | None, Answer]], *, sync: bool = True
    ) -> Answer:
        with self._lock:
            change, answer = step(self._current(), self.records, time.time())
            if change is not None:
                self.records.put(change.records)
                self._state, self.revision = change.state, self.revision + 1
            return answer

    def _current(self) -> State:
        if self.deleted:
            raise StudyNotFoundError(f"the study {self.summary().name!r} was deleted")
        return self._state


class MemoryStorage:
    def __init__(self) -> None:
        self._journals: dict[str, MemoryJournal[Any]] = {}

    def create(self, layout: Layout[State], first: Callable[[float], Change[State]]) -> bool:
        journal = MemoryJournal(layout, first(time.time()))
        return self._journals.setdefault(journal.summary().name, journal) is journal

    def find(self, name: str, kind: type[Record]) -> tuple[int, Record] | None:
        journal = self._journals.get(name)
        return None if journal is None else (journal.key, journal.records.get(Table.SETUP, kind, [0])[0])

    def journal(self, key: int, name: str, layout: Layout[State]) -> Journal[State]:
        journal = self._journals.get(name)
        if journal is None or journal.key != key:
            raise StudyNotFoundError(f"the study {name!r} was deleted")
        return journal

    def listed(self, after: int = 0, limit: int | None = None) -> list[Listed]:
        journals = [each for each in list(self._journals.values()) if each.key > after][:limit]
        return [Listed(each.key, each.revision, each.summary()) for each in journals]

    def delete(self, name: str) -> bool:
        journal = self._journals.pop(name, None)
        if journal is not None:
            journal.deleted = True
        return journal is not None

    def close(self) -> None:
        """There is nothing to let go of."""
