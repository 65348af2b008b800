"""Transactions, and what a kind of database must supply for them."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeAlias

import sqlalchemy as sa

from askt.errors import AsktError, StorageError
from askt.storage import forks, tables

Parameters: TypeAlias = dict[str, Any]
Statement: TypeAlias = (
    sa.Select[Any] | sa.Select[Any, Any] | sa.Select[Any, Any, Any] | sa.Insert | sa.Update | sa.Delete
)

_engines: weakref.WeakSet[sa.Engine] = weakref.WeakSet()


class Database(ABC):
    """An engine, with the statements that differ between SQLite and PostgreSQL."""

    clock: sa.ColumnElement[Any]
    """Seconds since 1970. Every process that shares the database times its leases by this one clock."""
    exclusive: bool
    """Whether a database with other tables is someone else's."""

    def __init__(self, engine: sa.Engine, label: str) -> None:
        self.engine = engine
        self.label = label
        """How messages name the database: never with a password."""
        facts = sa.select(tables.studies.c.revision, self.clock, tables.STORED_FORMAT.scalar_subquery())
        self.head = facts.where(tables.studies.c.id == sa.bindparam("study"))
        """A study's revision, the time and the format. `locked_head` also keeps other writers from the study."""
        self.locked_head = self.head.with_for_update()
        _engines.add(engine)
        weakref.finalize(self, engine.dispose)

    @contextmanager
    def transaction(self, *, write: bool, sync: bool = True) -> Iterator[sa.Connection]:
        """Commit if the block ends well. A reader sees one moment throughout, and holds up no writer."""
        try:
            with forks.postponed(), self.connect(write=write) as connection, connection.begin():
                self.begin(connection, write=write, sync=sync)
                yield connection
        except (sa.exc.SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error, OSError) as error:
            raise self.explain(getattr(error, "orig", None) or error, write=write) from error

    def explain(self, cause: BaseException, *, write: bool) -> AsktError:
        return StorageError(f"could not {'write to' if write else 'read'} {self.label}: {cause}")

    def connect(self, *, write: bool) -> AbstractContextManager[sa.Connection]:
        """A connection for one transaction."""
        return self.engine.connect()

    def fetch(self, connection: sa.Connection, statement: Statement, parameters: Parameters) -> Sequence[Any]:
        """Run a statement that is built once and used often. Every value is a parameter, of a plain Python type."""
        return connection.execute(statement, parameters).all()

    def run(self, connection: sa.Connection, statement: Statement, rows: Sequence[Parameters]) -> None:
        """Like `fetch`, once for each row, of which there is at least one."""
        connection.execute(statement, rows)

    @abstractmethod
    def begin(self, connection: sa.Connection, *, write: bool, sync: bool) -> None: ...

    @abstractmethod
    def adopt(self) -> None:
        """Set up a database that is known to be askt's, or empty."""

    @abstractmethod
    def upgrading(self) -> AbstractContextManager[sa.Connection]:
        """A write transaction during which no other process migrates."""


def _close_idle_connections() -> None:
    """A connection that crosses a fork is unsafe in both processes."""
    for engine in list(_engines):
        engine.dispose()


forks.before_each.append(_close_idle_connections)
