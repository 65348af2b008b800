"""The tables of today's format. `migrations/` builds them, and a test holds the two equal."""

from typing import Any

import sqlalchemy as sa

from askt.keys import key_of
from askt.storage.contract import Table

FORMAT = "3"
"""The newest migration."""
VERSION_TABLE = "askt_format"
STORED_FORMAT: sa.Select[Any] = sa.select(sa.column("version_num")).select_from(sa.table(VERSION_TABLE))

metadata = sa.MetaData()

studies = sa.Table(
    "askt_studies",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("revision", sa.BigInteger, nullable=False),  # counts the study's changes: the last key of its journal
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("algorithm", sa.Text, nullable=False),
    sa.Column("direction", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("finish_reason", sa.Text),
    sa.Column("budget", sa.BigInteger, nullable=False),
    sa.Column("evaluations", sa.BigInteger, nullable=False),
    sa.Column("failures", sa.BigInteger, nullable=False),
    sa.Column("generations", sa.BigInteger, nullable=False),
    sa.Column("best_value", sa.Double),
    sa.Column("feasible", sa.Boolean, nullable=False),
    sa.Column("rate", sa.Double, nullable=False),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("updated", sa.Double, nullable=False),
    sqlite_autoincrement=True,
)


deleted = sa.Table(
    "askt_deleted",
    metadata,
    sa.Column("lineage", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("revision", sa.BigInteger, nullable=False),
)
"""How far each deleted study had come, so that a copy of it from an earlier moment is known for one."""


def lineage(name: str, created: float) -> int:
    """The same for a study and all its copies."""
    return key_of(f"{created!r} {name}".encode())


def _payloads(name: str) -> sa.Table:
    return sa.Table(
        f"askt_{name}",
        metadata,
        sa.Column("study", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("key", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
    )


journal = _payloads("journal")
"""A snapshot of the state, then the events since, by revision."""
arrays = _payloads("arrays")
"""The snapshot's large arrays."""
records = {table: _payloads(table) for table in Table}
payload_tables = (journal, arrays, *records.values())
