"""Studies in SQLite or PostgreSQL."""

from collections.abc import Callable
from pathlib import Path

import sqlalchemy as sa

from askt.errors import InvalidArgumentError, StorageError, StudyNotFoundError
from askt.storage import codec, schema, tables
from askt.storage.contract import Change, FinishReason, Journal, Layout, Listed, Record, State, Status, Summary, Table
from askt.storage.database import Database
from askt.storage.journal import SqlJournal, damaged, write_snapshot
from askt.storage.older_summaries import asked_algorithms
from askt.storage.postgres import Postgres, names_postgres
from askt.storage.rows import Rows
from askt.storage.sqlite import Sqlite

# These columns are only a copy of the checksummed state. A damaged one must not keep every study from being listed.
_STATUSES = {each.value: each for each in Status}
_REASONS: dict[str | None, FinishReason] = {each.value: each for each in FinishReason}


class SqlStorage:
    def __init__(self, location: str, *, create: bool = True, warn_of_network: bool = True) -> None:
        """Open a SQLite file or a PostgreSQL database.

        Without `create` nothing is made, and an older format is upgraded only when a study is opened or deleted.
        """
        self.database = _database_at(location, create, warn_of_network)
        self._prepared = self._has_tables = False
        if create:
            self._prepare()
        else:
            self._is_empty()  # refuses what is not askt's

    def _prepare(self) -> None:
        if not self._prepared:
            schema.prepare(self.database)
            self._prepared = self._has_tables = True

    def _is_empty(self) -> bool:
        """Another process may have made the tables since the last look."""
        self._has_tables = self._has_tables or schema.stored_format(self.database) is not None
        return not self._has_tables

    def create(self, layout: Layout[State], first: Callable[[float], Change[State]]) -> bool:
        self._prepare()
        with self.database.transaction(write=False) as connection:
            now = connection.execute(sa.select(self.database.clock)).scalar_one()
        change = first(now)
        row = {"revision": 1, **layout.summarize(change.state)._asdict()}
        try:
            with self.database.transaction(write=True) as connection:
                self._checked_format(connection)
                key = connection.execute(tables.studies.insert().returning(tables.studies.c.id), row).scalar_one()
                rows = Rows(self.database, connection, key)
                rows.put(change.records)
                write_snapshot(rows, change.state, revision=1, stored={})
        except StorageError as error:
            if isinstance(error.__cause__, sa.exc.IntegrityError):
                return False
            raise
        return True

    def find(self, name: str, kind: type[Record]) -> tuple[int, Record] | None:
        if self._is_empty():
            return None
        with self.database.transaction(write=False) as connection:
            self._checked_format(connection)
            key = connection.scalar(_key_of(name))
            if key is None:
                return None
            try:
                return key, Rows(self.database, connection, key).get(Table.SETUP, kind, [0])[0]
            except (codec.UnreadableError, KeyError) as error:
                raise damaged(name, self.database, f"its settings cannot be read ({error})") from error

    def journal(self, key: int, name: str, layout: Layout[State]) -> Journal[State]:
        self._prepare()
        return SqlJournal(self.database, key, name, layout)

    def listed(self, after: int = 0, limit: int | None = None) -> list[Listed]:
        if self._is_empty():
            return []
        studies = tables.studies.c
        query = sa.select(studies.id, studies.revision, *(studies[column] for column in Summary._fields))
        with self.database.transaction(write=False) as connection:
            is_older = self._checked_format(connection) in ("1", "2")
            rows = connection.execute(query.where(studies.id > after).order_by(studies.id).limit(limit)).all()
            asked = asked_algorithms(connection) if is_older else {}
        return [Listed(key, revision, _mended(Summary(*summary), asked)) for key, revision, *summary in rows]

    def _checked_format(self, connection: sa.Connection) -> str:
        """A newer release may have upgraded the database since it was opened."""
        return schema.checked_format(self.database, str(connection.scalar(tables.STORED_FORMAT)))

    def delete(self, name: str) -> bool:
        if self._is_empty():
            return False
        self._prepare()
        with self.database.transaction(write=True) as connection:
            self._checked_format(connection)
            key = connection.scalar(_key_of(name).with_for_update())
            if key is None:
                return False
            _note_deletion(connection, key)
            for table in tables.payload_tables:
                Rows(self.database, connection, key).clear(table)
            connection.execute(tables.studies.delete().where(tables.studies.c.id == key))
        return True

    def close(self) -> None:
        self.database.engine.dispose()


def _mended(summary: Summary, asked_algorithms: dict[str, str]) -> Summary:
    return summary._replace(
        algorithm=asked_algorithms.get(summary.name, summary.algorithm),
        direction="maximize" if summary.direction == "maximize" else "minimize",
        status=_STATUSES.get(summary.status, Status.PAUSED),
        finish_reason=_REASONS.get(summary.finish_reason),
    )


def _note_deletion(connection: sa.Connection, key: int) -> None:
    studies, deleted = tables.studies.c, tables.deleted
    query = sa.select(studies.name, studies.created, studies.revision).where(studies.id == key)
    name, created, revision = connection.execute(query).one()
    lineage = tables.lineage(name, created)
    earlier = connection.scalar(deleted.delete().where(deleted.c.lineage == lineage).returning(deleted.c.revision))
    connection.execute(deleted.insert(), {"lineage": lineage, "revision": max(revision, earlier or 0)})


def _key_of(name: str) -> sa.Select[int]:
    return sa.select(tables.studies.c.id).where(tables.studies.c.name == name)


def _database_at(location: str, create: bool, warn_of_network: bool) -> Database:
    if names_postgres(location):
        return Postgres(location)
    if "://" in location:
        try:
            url = sa.make_url(location)
        except (sa.exc.ArgumentError, ValueError):
            raise InvalidArgumentError("the storage URL is malformed; write it as postgresql://user@host/db") from None
        if url.get_backend_name() != "sqlite":
            raise InvalidArgumentError(f"storage must be sqlite, postgresql or grpc, not {url.get_backend_name()!r}")
        location = url.database or ""
    if location in ("", ":memory:"):
        raise InvalidArgumentError("the storage names no file; for a study in memory, use storage=None")
    path = Path(location).expanduser()
    try:
        if not create and not path.exists():
            raise StudyNotFoundError(f"there is no database at {path}")
        return Sqlite(path, warn_of_network=warn_of_network)
    except OSError as error:
        raise StorageError(f"cannot open {path}: {error.strerror}") from error
