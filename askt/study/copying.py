"""Back up studies and move them between databases, while they run. SQLAlchemy is imported only when used."""

import os
import secrets
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from askt import checks
from askt.arrays import Floats
from askt.errors import (
    DamagedStudyError,
    IncompatibleStorageError,
    InvalidArgumentError,
    StorageError,
    StudyExistsError,
    StudyNotFoundError,
    unknown_name,
)
from askt.results.table import Results
from askt.rules import known_results
from askt.rules.definition import Definition, Stored
from askt.rules.settings import Setup
from askt.rules.step import GenerationReport
from askt.storage import codec
from askt.storage.contract import Records, Summary, Table
from askt.storage.history_rows import HistoryRow

if TYPE_CHECKING:
    from askt.storage.sql import SqlStorage

Database: TypeAlias = str | os.PathLike[str]

_RECORDS: dict[Table, Any] = {
    Table.SETUP: Setup,
    Table.HISTORY: HistoryRow,
    Table.REPORTS: GenerationReport,
    Table.KNOWN: known_results.RECORD,
    Table.CORRECTIONS: int,
    Table.REQUESTS: list[int],
    Table.OUTPUTS: Floats,
}


def copy_study(name: str, source: Database, target: Database) -> Summary:
    """Copy a study as it is at one moment, leases included. The copy goes on exactly as the original would.

    Each side is a SQLite path or a PostgreSQL URL. Workers can go on telling the source meanwhile. Every checksum is
    verified on the way, and the target gets the whole study or nothing. Returns the summary of the copy.
    """
    with closing(_open(source, create=False)) as origin:
        key, definition = _find(origin, checks.name("the study's name", name))
        with closing(_open(target, create=True)) as destination:
            return _copy(origin, key, definition, destination)


def backup(source: Database, file: str | os.PathLike[str]) -> list[Summary]:
    """Copy every study into a new SQLite file, which appears only once it is complete and on the disk.

    A study that cannot be read does not cost the others their backup: the file is written without it, and then
    `DamagedStudyError` names it.
    """
    from askt.storage.postgres import names_postgres

    path = Path(file).expanduser()
    if "://" in os.fspath(file) or names_postgres(os.fspath(file)):
        raise InvalidArgumentError("a backup is a SQLite file; to fill another database, copy the studies")
    if os.path.lexists(path) or _has_log(path):  # SQLite would apply an old log to it
        raise InvalidArgumentError(f"{path} or its -wal file exists; a backup never replaces a file")
    try:
        with (
            closing(_open(source, create=False)) as origin,
            tempfile.TemporaryDirectory(prefix=f"{path.name}.unfinished-", dir=path.parent) as folder,
        ):
            with closing(_open(unfinished := Path(folder, path.name), create=True)) as destination:
                copies, refusals = _copy_all(origin, destination)
            _publish(unfinished, path)
    except OSError as error:
        raise StorageError(f"cannot write the backup {path}: {error.strerror}") from error
    if refusals:
        raise DamagedStudyError(f"{path} has {len(copies)} studies but lacks {len(refusals)}: {'; '.join(refusals)}")
    return copies


def _copy_all(origin: "SqlStorage", destination: "SqlStorage") -> tuple[list[Summary], list[str]]:
    copies, refusals = [], []
    for _, _, summary in origin.listed():
        try:
            copies.append(_copy(origin, *_find(origin, summary.name), destination))
        except StudyNotFoundError:
            continue  # deleted since it was listed
        except (DamagedStudyError, IncompatibleStorageError) as error:
            refusals.append(str(error))
    return copies, refusals


def _has_log(database: Path) -> bool:
    """Some builds of SQLite, such as Apple's, leave an empty log where others delete it."""
    log = Path(f"{database}-wal")
    return log.exists() and log.stat().st_size > 0


def _publish(unfinished: Path, path: Path) -> None:
    if _has_log(unfinished):  # closing a database moves its log into it, if there is room
        raise StorageError(f"cannot finish the backup {path}: is the disk full?")
    unfinished.rename(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _open(location: object, *, create: bool) -> "SqlStorage":
    from askt.storage.sql import SqlStorage

    if not isinstance(location, str | os.PathLike) or os.fspath(location).startswith(("grpc://", "grpcs://")):
        raise InvalidArgumentError(
            "studies are copied between SQLite files and PostgreSQL URLs; for a server, give the --db that it runs on"
        )
    return SqlStorage(os.fspath(location), create=create, warn_of_network=False)  # one process, for a moment


def _find(origin: "SqlStorage", name: str) -> tuple[int, Definition]:
    found = origin.find(name, Setup)
    if found is None:
        raise StudyNotFoundError(unknown_name("study", name, [each.summary.name for each in origin.listed()[-20:]]))
    return found[0], Definition(found[1])


def _copy(origin: "SqlStorage", key: int, definition: Definition, destination: "SqlStorage") -> Summary:
    from askt.storage.journal import SqlJournal
    from askt.storage.transfer import transfer

    name = definition.settings.name

    def copy(stored: Stored, records: Records, now: float) -> Summary:
        """Reading the state has verified the journal and the arrays, and fixed the moment."""
        summary, audit = definition.summary(stored[0]), _Audit(stored)
        # A restore issues some ids anew. Under another uid, it refuses the results for their former points.
        restored = codec.encode(replace(definition.setup, uid=secrets.token_hex(16)))
        if not transfer(records, summary, destination.database, audit, restored):
            raise StudyExistsError(f"{destination.database.label} already has a study {name!r}; a copy replaces none")
        return summary

    return SqlJournal(origin.database, key, name, definition.layout()).read(copy)  # the source keeps its format


class _Audit:
    """Checksums find a changed record. Counting the results, and looking for their arrays, finds a lost one."""

    def __init__(self, stored: Stored) -> None:
        progress = stored[0]
        self._unseen = progress.totals.evaluations + progress.totals.from_elsewhere
        self._unseen -= len(progress.candidates.told().ids)
        self._needed_arrays, self._stored_arrays = _arrays_apart(progress.candidates.results), set[int]()

    def record(self, table: Table, key: int, payload: bytes) -> None:
        record = codec.decode(_RECORDS[table], payload)
        if table is Table.HISTORY:
            if record.first_id != key:
                raise codec.UnreadableError(f"its history has the candidate {record.first_id} in the place of {key}")
            self._unseen -= record.stop - key
            self._needed_arrays |= _arrays_apart(record.results)
        elif table is Table.OUTPUTS:
            self._stored_arrays.add(key)

    def end(self) -> None:
        if self._unseen:
            raise codec.UnreadableError(f"its history is out by {abs(self._unseen):,} results")
        if missing := self._needed_arrays - self._stored_arrays:
            raise codec.UnreadableError(f"it lacks {len(missing):,} of its results' arrays")


def _arrays_apart(results: Results) -> set[int]:
    return {each.key for _, each in results.arrays() if each.numbers is None}
