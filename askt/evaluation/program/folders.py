"""A folder for each evaluation, which no other program is using."""

import hashlib
import itertools
import json
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from askt.errors import EvaluationError
from askt.evaluation.background import log
from askt.space import Parameter
from askt.study.study import Study

PARAMETERS_FILE, OUTPUT_FILE, ERRORS_FILE = "askt-parameters.json", "askt-stdout.txt", "askt-stderr.txt"
OWN_FILES = (PARAMETERS_FILE, OUTPUT_FILE, ERRORS_FILE)
STUDIES_FILE, LINKED_FOLDER = "askt-studies.json", "askt-linked"
KEPT_OUTPUT_BYTES = 100_000_000

_RESULTS_COMPARED = 20
_WAIT_SECONDS = 3.0
"""For the programs of an `askt run` that was just killed to end."""


class Folder(NamedTuple):
    path: Path
    parameters: IO[bytes]
    """The program's standard input. Unlike a pipe, a file cannot block on a program that does not read it."""


@contextmanager
def temporary_folder(scratch: Path, parameters: bytes) -> Iterator[Folder]:
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as path, tempfile.TemporaryFile() as file:
        yield Folder(Path(path), _filled(file, parameters))


@contextmanager
def kept_folder(workdir: "Workdir", candidate: int | str, parameters: bytes) -> Iterator[Folder]:
    """The candidate's folder, with whatever an earlier try left there, such as a checkpoint.

    Its file of parameters is locked for as long as any process has it open, also on another machine. If a program
    still holds the folder, this try gets `ID-2`. A folder that has other parameters, as after the study was restored
    from a backup, is moved aside.
    """
    path = workdir.folder(candidate)
    spare = (workdir.folder(f"{candidate}-{number}") for number in itertools.count(2))
    deadline = time.monotonic() + _WAIT_SECONDS
    while True:
        path.mkdir(parents=True, exist_ok=True)
        if (file := _locked(path / PARAMETERS_FILE)) is None:
            if time.monotonic() < deadline:
                time.sleep(0.05)
            else:
                busy, path = path, next(spare)
                log.warning("another program is running in %s, so candidate %d runs in %s", busy, candidate, path)
            continue
        with file:
            file.seek(0)
            if parameters.startswith(file.read(len(parameters) + 1)):
                yield Folder(path, _filled(file, parameters))
                return
        _move_aside(path)


def _move_aside(path: Path) -> None:
    aside = (path.with_name(f"{path.name}.old{number}") for number in itertools.count(1))
    path.rename(next(each for each in aside if not each.exists()))


class Workdir(NamedTuple):
    """Where one study keeps its folders. The first study's are named `7` and so on, and any other's `NAME.7`.

    They all lie side by side, so that a program's relative paths mean the same in each.
    """

    path: Path
    prefix: str

    def folder(self, candidate: int | str) -> Path:
        return self.path / f"{self.prefix}{candidate}"

    def remove(self, candidate: int | str, name: str) -> None:
        """Delete a folder, if it is the candidate's own and no program is running in it."""
        path = self.path / name
        is_own = re.fullmatch(rf"{re.escape(self.prefix)}{candidate}(-\d+)?", name) and not path.is_symlink()
        try:
            if is_own and _parameters_in(path) and (file := _locked(path / PARAMETERS_FILE)):
                file.close()
                shutil.rmtree(path)
        except OSError as error:
            log.warning("cannot remove %s: %s", path, error)

    @classmethod
    def claimed(cls, path: Path, study: Study, storage: str) -> "Workdir":
        """The study's own prefix, which a file in `path` records.

        Args:
            storage: Identifies the database. A study takes the place of one that had its name there, and so is gone.
        """
        own = _Owner(study.name, study.summary().created, hashlib.sha256(os.fsencode(storage)).hexdigest()[:16])
        path = path.absolute()
        try:
            path.mkdir(parents=True, exist_ok=True)
            while (file := _locked(path / STUDIES_FILE)) is None:
                time.sleep(0.05)
            with file:
                file.seek(0)
                owners = _owners(path, file.read())
                if not owners and cls(path, "")._has_folders_of_another_than(study):
                    owners[""] = _Owner("", 0, "")
                workdir = cls(path, _prefix(own, owners))
                if owners.get(workdir.prefix, own).created != own.created:
                    for folder in workdir._folders():
                        _move_aside(folder)
                if owners.get(workdir.prefix) != own:
                    listed = {prefix: each._asdict() for prefix, each in (owners | {workdir.prefix: own}).items()}
                    _filled(file, json.dumps(listed, indent=1).encode())
        except OSError as error:
            raise EvaluationError(f"cannot write to the folder {path}: {error}") from None
        return workdir

    def _folders(self) -> list[Path]:
        named = re.compile(rf"{re.escape(self.prefix)}\d+(-\d+)?")
        return [each for each in self.path.iterdir() if named.fullmatch(each.name) and _parameters_in(each)]

    def _has_folders_of_another_than(self, study: Study) -> bool:
        """For folders that no file accounts for, as earlier releases left them."""
        if not self._folders():
            return False
        first = study.history(1, _RESULTS_COMPARED)
        pairs = zip(map(_parameters_in, map(self.folder, first.ids.tolist())), first.params, strict=True)
        same = [found == parameters_file(params) for found, params in pairs if found and params]
        return not (same and all(same))


class _Owner(NamedTuple):
    name: str
    created: float
    storage: str


def _owners(workdir: Path, listed: bytes) -> dict[str, _Owner]:
    """By prefix."""
    try:
        return {prefix: _Owner(**each) for prefix, each in json.loads(listed or b"{}").items()}
    except (ValueError, TypeError, AttributeError):
        raise EvaluationError(f"{workdir / STUDIES_FILE} is damaged; remove it, or choose another workdir") from None


def _prefix(own: _Owner, owners: Mapping[str, _Owner]) -> str:
    same = (prefix for prefix, each in owners.items() if (each.name, each.created) == (own.name, own.created))
    gone = (prefix for prefix, each in owners.items() if (each.name, each.storage) == (own.name, own.storage))
    stem, taken = re.sub(r"[^\w-]", "_", own.name)[:50], set(map(str.casefold, owners))  # a file system may ignore case
    new = itertools.chain(["", f"{stem}."], (f"{stem}_{number}." for number in itertools.count(2)))
    return next(itertools.chain(same, gone, (prefix for prefix in new if prefix.casefold() not in taken)))


def parameters_file(params: Mapping[str, Parameter]) -> bytes:
    return json.dumps(params).encode() + b"\n"


def _parameters_in(folder: Path) -> bytes:
    try:
        return (folder / PARAMETERS_FILE).read_bytes()
    except OSError:
        return b""


class KeptOutput:
    """A copy of what a program writes. One that never stops writing must not fill the disk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._room = file, KEPT_OUTPUT_BYTES

    def write(self, data: bytes) -> None:
        if self._room >= 0:
            self._file.write(data[: self._room])
            self._room -= len(data)
            if self._room < 0:
                self._file.write(f"\n[askt keeps the first {KEPT_OUTPUT_BYTES:,} bytes]\n".encode())
            self._file.flush()


def _filled(file: IO[bytes], data: bytes) -> IO[bytes]:
    file.truncate(0)
    file.write(data)
    file.flush()
    file.seek(0)
    return file


if sys.platform == "win32":

    def _locked(path: Path) -> IO[bytes] | None:
        """Windows renames no file that is open."""
        try:
            path.touch()
            path.rename(path)
        except PermissionError:
            return None
        return path.open("a+b", buffering=0)

else:
    import fcntl

    def _locked(path: Path) -> IO[bytes] | None:
        file = path.open("a+b", buffering=0)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return None
        except OSError:
            log.debug("%s is on a file system without locks", path)
        return file
