"""One study's payload rows, within one transaction."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from askt.storage import codec, tables
from askt.storage.contract import Record, Replacement, Table
from askt.storage.database import Database

_KEYS_PER_QUERY = 500


class _Statements(NamedTuple):
    """Built once per table: building a statement costs more than running it."""

    insert: sa.Insert
    get: sa.Executable
    floor: sa.Executable
    between: sa.Executable
    delete: sa.Delete
    clear: sa.Delete

    @classmethod
    def of(cls, table: sa.Table) -> "_Statements":
        key, ours = table.c.key, table.c.study == sa.bindparam("study")
        select = sa.select(key, table.c.payload).where(ours)
        return cls(
            insert=table.insert(),
            get=select.where(key.in_(sa.bindparam("keys", expanding=True))),
            floor=sa.select(sa.func.max(key)).where(ours, key <= sa.bindparam("key")),
            between=select.where(key >= sa.bindparam("start"), key < sa.bindparam("stop")).order_by(key),
            delete=table.delete().where(ours, key == sa.bindparam("key")),
            clear=table.delete().where(ours),
        )


_STATEMENTS = {table: _Statements.of(table) for table in tables.payload_tables}


class Rows:
    """Payloads by table and key. Through `get`, `floor` and `between` it is also the study's `Records`."""

    def __init__(self, database: Database, connection: sa.Connection, study: int) -> None:
        self.database = database
        self.connection = connection
        self.study = study

    def insert(self, table: sa.Table, payloads: Iterable[tuple[int, bytes]]) -> None:
        if rows := [{"study": self.study, "key": key, "payload": payload} for key, payload in payloads]:
            self.database.run(self.connection, _STATEMENTS[table].insert, rows)

    def delete(self, table: sa.Table, keys: Iterable[int]) -> None:
        if rows := [{"study": self.study, "key": key} for key in keys]:
            self.database.run(self.connection, _STATEMENTS[table].delete, rows)

    def clear(self, table: sa.Table) -> None:
        self.database.run(self.connection, _STATEMENTS[table].clear, [{"study": self.study}])

    def payloads(self, table: sa.Table, start: int, stop: int) -> list[tuple[int, bytes]]:
        return [(key, payload) for key, payload in self._run(_STATEMENTS[table].between, start=start, stop=stop)]

    def put(self, records: Sequence[tuple[Table, int, object]]) -> None:
        payloads, replaced = defaultdict(list), defaultdict(list)
        for table, key, record in records:
            if isinstance(record, Replacement):
                replaced[table].append(key)
            payloads[table].append((key, codec.encode(record.record if isinstance(record, Replacement) else record)))
        for table, keys in replaced.items():
            self.delete(tables.records[table], keys)
        for table, new in payloads.items():
            self.insert(tables.records[table], new)

    def get(self, table: Table, kind: type[Record], keys: Sequence[int]) -> dict[int, Record]:
        statement = _STATEMENTS[tables.records[table]].get
        return {
            key: codec.decode(kind, payload)
            for start in range(0, len(keys), _KEYS_PER_QUERY)
            for key, payload in self._run(statement, keys=keys[start : start + _KEYS_PER_QUERY]).all()
        }

    def floor(self, table: Table, key: int) -> int | None:
        found: int | None = self._run(_STATEMENTS[tables.records[table]].floor, key=key).scalar()
        return found

    def between(self, table: Table, kind: type[Record], start: int, stop: int) -> dict[int, Record]:
        return {key: codec.decode(kind, each) for key, each in self.payloads(tables.records[table], start, stop)}

    def _run(self, statement: sa.Executable, **parameters: object) -> sa.CursorResult[*tuple[Any, ...]]:
        return self.connection.execute(statement, {"study": self.study, **parameters})
