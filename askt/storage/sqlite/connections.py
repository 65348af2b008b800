"""The two ways to connect: as one who may write, and as a guest who leaves no trace.

SQLite keeps two files beside a database that is in use, and even a reader makes them. They belong to whoever came
first, so a second user's would lock the owner out, and in a read-only folder they cannot be made at all.
"""

import os
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from askt.storage.sqlite.locks import INDEX, LOG, FileLocks
from askt.storage.sqlite.network import NetworkFolder

BUSY_SECONDS = 60.0
"""How long a writer waits for another process's transaction."""
_NO_LOCKS = "win32-none" if sys.platform == "win32" else "unix-none"


class Connection(sqlite3.Connection):
    locks: FileLocks
    _joined = False

    def join(self, locks: FileLocks) -> None:
        self.locks, self._joined = locks, True

    def close(self) -> None:
        if self._joined:
            self._joined = False
            self.locks.leave(super().close)
        else:
            super().close()

    def __del__(self) -> None:
        if self._joined:
            self.close()


class GuestConnection(Connection):
    unguarded: os.stat_result | None = None
    """The file as it was at the start, if a writer would not know of this reader."""

    def was_disturbed(self, path: Path) -> bool:
        then = self.unguarded
        return then is not None and ((now := path.stat()).st_mtime_ns, now.st_size) != (then.st_mtime_ns, then.st_size)


def connect(path: Path, network: NetworkFolder | None) -> Connection:
    connection = sqlite3.connect(
        path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False, factory=Connection
    )
    try:
        connection.join(FileLocks.join(path))
        if network:
            network.admit(connection.locks, str(path), claim=True)
        connection.execute("PRAGMA secure_delete = OFF")  # some builds zero every freed page, which doubles the writes
        connection.execute("PRAGMA fullfsync = ON")  # on macOS a plain fsync stops at the drive's cache
        connection.execute("PRAGMA journal_size_limit = 16777216")  # give back a log that grew under a long read
        keep_log(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def keep_log(connection: Connection, path: Path) -> None:
    """Open the log, if the database has one, and see that it stays and that all who may write the database can."""
    connection.execute("PRAGMA schema_version").fetchall()
    if connection.execute("PRAGMA journal_mode").fetchall() == [("wal",)]:
        connection.locks.keep_log(BUSY_SECONDS)
        if sys.platform != "win32":
            for suffix in (LOG, INDEX):
                with suppress(OSError):  # SQLite gives them the database's permissions, but not its group
                    os.chown(f"{path}{suffix}", -1, path.stat().st_gid)


def visit(path: Path, network: NetworkFolder | None) -> GuestConnection:
    """Connect for one read. It uses the log and its index if they are there, and makes neither."""
    locks = FileLocks.join(path)
    try:
        if network:
            network.admit(locks, str(path), claim=False)
        locks.keep_database(BUSY_SECONDS)
        file, log, index = path.stat(), Path(f"{path}{LOG}"), Path(f"{path}{INDEX}")
        if in_use := log.exists() and index.exists():
            options = "mode=ro"
        elif log.exists() and log.stat().st_size:
            options = f"mode=ro&vfs={_NO_LOCKS}"
        else:
            options = "immutable=1"
        uri = f"file:///{quote(os.fsencode(path.as_posix().removeprefix('/')))}?{options}"
        connection = sqlite3.connect(
            uri, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False, factory=GuestConnection, uri=True
        )
    except BaseException:
        locks.leave(lambda: None)
        raise
    connection.join(locks)
    if not in_use:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # so that SQLite builds the index in its own memory
        connection.unguarded = file
    return connection


def why_read_only(path: Path) -> str | None:
    """What keeps this process from writing to the database, if anything does."""
    if not path.exists():
        return None
    if not _may_write(path):
        return "the file is read-only"
    for beside in (Path(f"{path}{LOG}"), Path(f"{path}{INDEX}")):
        if not _may_write(beside) and beside.exists():
            return f"{beside.name} is read-only or another user's; it needs the owner and permissions of the database"
        if not _may_write(path.parent) and not beside.exists():
            return "its folder is read-only"
    return None


def is_another_users(path: Path) -> bool:
    """The files that root makes are given to the owner of the database by SQLite."""
    return sys.platform != "win32" and path.exists() and os.geteuid() not in (0, path.stat().st_uid)


def _may_write(path: Path) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)
