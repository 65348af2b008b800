"""Recognise a database's format, and bring an older or empty one up to date."""

from pathlib import Path

import sqlalchemy as sa

from askt.errors import IncompatibleStorageError
from askt.storage import forks
from askt.storage.database import Database
from askt.storage.tables import FORMAT, STORED_FORMAT, VERSION_TABLE

_alembic_turn = forks.new_lock()  # Alembic keeps its context in module globals


def stored_format(database: Database) -> str | None:
    """None for a database that askt has yet to use. One that is refused is left untouched."""
    with database.transaction(write=False) as connection:
        return _format_of(database, connection)


def prepare(database: Database) -> None:
    """Make askt's tables, or bring them up to date."""
    found = stored_format(database)
    database.adopt()
    if found != FORMAT:
        with database.upgrading() as connection:
            if _format_of(database, connection) != FORMAT:  # another process may have come first
                _migrate(connection)


def _format_of(database: Database, connection: sa.Connection) -> str | None:
    tables = sa.inspect(connection).get_table_names()
    if VERSION_TABLE not in tables:
        if tables and database.exclusive:
            raise IncompatibleStorageError(f"{database.label} is not an askt database: it has the table {tables[0]!r}")
        return None
    return checked_format(database, str(connection.scalar(STORED_FORMAT)))


def checked_format(database: Database, found: str) -> str:
    if not (found.isdecimal() and 1 <= int(found) <= int(FORMAT)):
        raise IncompatibleStorageError(
            f"{database.label} is in format {found}, and this release of askt reads up to format {FORMAT}; upgrade askt"
        )
    return found


def _migrate(connection: sa.Connection) -> None:
    from alembic import command  # slow to import, and an up-to-date database does not need it
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    with _alembic_turn:
        command.upgrade(config, FORMAT)
