"""A study's state in a database: a snapshot, and the events since.

A process keeps the last state that it saw, with its revision. Every transaction first reads the stored revision, and
replays whatever other processes have added. So any number of processes can share a study, and none owns it.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple

import sqlalchemy as sa
from numpy.typing import NDArray

from askt.errors import DamagedStudyError, StudyNotFoundError
from askt.storage import codec, forks, schema, tables
from askt.storage.contract import Answer, Change, Layout, Records, State
from askt.storage.database import Database, Statement
from askt.storage.rows import Rows

EVENTS_PER_SNAPSHOT = 256
"""Bounds the work of opening a study."""

_SNAPSHOT, _EVENTS = b"S", b"E"  # the first byte of a journal row
_ARRAYS_PER_REVISION = 2**20
_UPDATE_STUDY = tables.studies.update().where(tables.studies.c.id == sa.bindparam("study"))


class Seen(NamedTuple, Generic[State]):
    """A state as it is stored."""

    state: State
    revision: int
    events: int
    """How many there are since the snapshot."""
    arrays: dict[int, NDArray[Any]]
    """The snapshot's large arrays, by key."""


class SqlJournal(Generic[State]):
    def __init__(self, database: Database, key: int, name: str, layout: Layout[State]) -> None:
        self._database = database
        self._key = key
        self._name = name
        self._layout = layout
        self._seen: Seen[State] | None = None
        self._turn = forks.new_lock()  # writers queue here, or those of one locked study would hold every connection

    def read(self, look: Callable[[State, Records, float], Answer]) -> Answer:
        earlier = self._seen  # taken before the transaction begins, so that it is not ahead of what that sees
        try:
            with self._database.transaction(write=False) as connection:
                rows = Rows(self._database, connection, self._key)
                seen, now = self._catch_up(earlier, rows, self._database.head)
                if self._seen is earlier:
                    self._seen = seen
                return look(seen.state, rows, now)
        except codec.UnreadableError as error:
            raise damaged(self._name, self._database, error) from error

    def last_seen(self) -> State:
        return self._seen.state if self._seen else self.read(lambda state, records, now: state)

    def update(
        self, step: Callable[[State, Records, float], tuple[Change[State] | None, Answer]], *, sync: bool = True
    ) -> Answer:
        try:
            with self._turn:
                with self._database.transaction(write=True, sync=sync) as connection:
                    rows = Rows(self._database, connection, self._key)
                    seen, now = self._catch_up(self._seen, rows, self._database.locked_head)
                    self._seen = seen
                    change, answer = step(seen.state, rows, now)
                    if change is not None:
                        seen = self._write(seen, change, rows)
                self._seen = seen  # only once committed: after a failure the old state stands, here as on disk
        except codec.UnreadableError as error:
            raise damaged(self._name, self._database, error) from error
        return answer

    def _catch_up(self, seen: Seen[State] | None, rows: Rows, head: Statement) -> tuple[Seen[State], float]:
        found = self._database.fetch(rows.connection, head, {"study": self._key})
        if not found:
            raise StudyNotFoundError(f"the study {self._name!r} was deleted")
        revision, now, stored_format = found[0]
        if stored_format != tables.FORMAT:  # a newer release may have upgraded the database since it was opened
            schema.checked_format(self._database, stored_format)
        if seen is not None and seen.revision == revision:
            return seen, now
        if seen is not None and seen.revision > revision:  # the database went back to a backup
            seen = None
        for key, payload in rows.payloads(tables.journal, seen.revision + 1 if seen else 0, 2**63 - 1):
            if payload[:1] == _SNAPSHOT:
                loader = _ArrayLoader(rows, seen.arrays if seen else {})
                seen = Seen(codec.decode(self._layout.state, payload[1:], loader.array_at), key, 0, loader.arrays)
            elif payload[:1] == _EVENTS and seen is not None and key == seen.revision + 1:
                state, events = seen.state, codec.decode(self._layout.events, payload[1:])
                for event in events:
                    state = self._layout.apply(state, event)
                seen = seen._replace(state=state, revision=key, events=seen.events + len(events))
            else:
                raise codec.UnreadableError(f"its journal is broken at revision {key}")
        if seen is None or seen.revision != revision:
            raise codec.UnreadableError(f"its journal does not end at revision {revision}")
        return seen, now

    def _write(self, seen: Seen[State], change: Change[State], rows: Rows) -> Seen[State]:
        revision = seen.revision + 1
        summary = self._layout.summarize(change.state)
        before = self._layout.summarize(seen.state)
        altered = {column: new for column, old, new in zip(summary._fields, before, summary, strict=True) if old != new}
        self._database.run(rows.connection, _UPDATE_STUDY, [{"study": self._key, "revision": revision, **altered}])
        rows.put(change.records)
        if change.events is None or seen.events + len(change.events) >= EVENTS_PER_SNAPSHOT:
            return write_snapshot(rows, change.state, revision, seen.arrays)
        rows.insert(tables.journal, [(revision, _EVENTS + codec.encode(change.events))])
        return seen._replace(state=change.state, revision=revision, events=seen.events + len(change.events))


def write_snapshot(rows: Rows, state: State, revision: int, stored: dict[int, NDArray[Any]]) -> Seen[State]:
    """Replace the journal by the state. Of its large arrays, only those not among `stored` are written."""
    keeper = _ArrayKeeper(stored, first_key=revision * _ARRAYS_PER_REVISION)
    snapshot = _SNAPSHOT + codec.encode(state, keeper.key_of)
    rows.clear(tables.journal)
    rows.delete(tables.arrays, stored.keys() - keeper.arrays.keys())
    rows.insert(
        tables.arrays, ((key, codec.encode(array)) for key, array in keeper.arrays.items() if key not in stored)
    )
    rows.insert(tables.journal, [(revision, snapshot)])
    return Seen(state, revision, 0, keeper.arrays)


def damaged(name: str, database: Database, cause: object) -> DamagedStudyError:
    return DamagedStudyError(f"the study {name!r} in {database.label} is damaged: {cause}; restore it from a backup")


class _ArrayKeeper:
    """Knows a stored array by its identity, which is sound because no state changes an array in place."""

    def __init__(self, stored: dict[int, NDArray[Any]], first_key: int) -> None:
        self.arrays: dict[int, NDArray[Any]] = {}
        self._keys = {id(array): key for key, array in stored.items()}
        self._first_key = first_key

    def key_of(self, array: NDArray[Any]) -> int:
        key = self._keys.setdefault(id(array), self._first_key + len(self.arrays))
        self.arrays[key] = array
        return key


class _ArrayLoader:
    """Reads the arrays that this process does not already have."""

    def __init__(self, rows: Rows, held: dict[int, NDArray[Any]]) -> None:
        self.arrays: dict[int, NDArray[Any]] = {}
        self._rows = rows
        self._held = held

    def array_at(self, key: int) -> NDArray[Any]:
        if key not in self.arrays:
            self.arrays[key] = self._held[key] if key in self._held else self._load(key)
        return self.arrays[key]

    def _load(self, key: int) -> NDArray[Any]:
        for _, payload in self._rows.payloads(tables.arrays, key, key + 1):
            array: NDArray[Any] = codec.decode(NDArray[Any], payload)
            return array
        raise codec.UnreadableError("one of its arrays is missing")
