"""Move one study's rows, byte for byte, from one database to another."""

from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate
from typing import Protocol

import sqlalchemy as sa

from askt.errors import StorageError
from askt.storage import tables
from askt.storage.contract import Records, Summary, Table
from askt.storage.database import Database
from askt.storage.rows import Rows

_PAGE_ROWS, _PAGE_BYTES = 2_000, 8_000_000


class Audit(Protocol):
    """Raises to call the copy off."""

    def record(self, table: Table, key: int, payload: bytes) -> None: ...

    def end(self) -> None: ...


def transfer(source: Records, summary: Summary, target: Database, audit: Audit, new_setup: bytes) -> bool:
    """Copy what a journal's reader sees, in one transaction; or return False if the target has that name.

    If the target once had this study at a later moment, the copy is a restore, and gets `new_setup` for its own.
    """
    assert isinstance(source, Rows)
    studies, kinds = tables.studies, {table: kind for kind, table in tables.records.items()}
    revision = source.connection.scalar(sa.select(studies.c.revision).where(studies.c.id == source.study))
    present = sa.inspect(source.connection).get_table_names()  # an older format has fewer
    try:
        with target.transaction(write=True) as connection:
            row = {"revision": revision, **summary._asdict()}
            study = connection.execute(studies.insert().returning(studies.c.id), row).scalar_one()
            copy = Rows(target, connection, study)
            for table in (each for each in tables.payload_tables if each.name in present):
                for page in _pages(source, table):
                    for key, payload in page if table in kinds else ():
                        audit.record(kinds[table], key, payload)
                    copy.insert(table, page)
            audit.end()
            if _is_behind_a_deleted_self(connection, summary, revision):
                copy.clear(tables.records[Table.SETUP])
                copy.insert(tables.records[Table.SETUP], [(0, new_setup)])
    except StorageError as error:
        if isinstance(error.__cause__, sa.exc.IntegrityError):
            return False
        raise
    return True


def _is_behind_a_deleted_self(connection: sa.Connection, summary: Summary, revision: int | None) -> bool:
    deleted, lineage = tables.deleted.c, tables.lineage(summary.name, summary.created)
    query = sa.select(deleted.lineage).where(deleted.lineage == lineage, deleted.revision > revision)
    return connection.scalar(query) is not None


def _pages(source: Rows, table: sa.Table) -> Iterator[list[tuple[int, bytes]]]:
    """The rows by rising key, a few megabytes at a time: a study can be larger than memory."""
    key, ours, start = table.c.key, table.c.study == source.study, -(2**63)
    sizes = sa.select(key, sa.func.length(table.c.payload)).where(ours).order_by(key).limit(_PAGE_ROWS)
    payloads = sa.select(key, table.c.payload).where(ours).order_by(key)
    try:
        while start < 2**63 and (ahead := source.connection.execute(sizes.where(key >= start)).all()):
            fitting = bisect(list(accumulate(size for _, size in ahead)), _PAGE_BYTES)
            last = ahead[max(0, fitting - 1)][0]
            yield [(row[0], row[1]) for row in source.connection.execute(payloads.where(key.between(start, last)))]
            start = last + 1
    except sa.exc.DBAPIError as error:  # or the target's transaction would take the blame
        raise source.database.explain(error.orig or error, write=False) from error
