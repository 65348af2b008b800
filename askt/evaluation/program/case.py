"""A simulation case: the files that every candidate's folder starts with. The originals are only ever read."""

import hashlib
import os
import secrets
import shutil
import stat
import sys
import threading
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from askt.errors import EvaluationError, InvalidArgumentError
from askt.evaluation.background import log
from askt.evaluation.program.folders import OWN_FILES, STUDIES_FILE

_NEVER_TAKEN = {".git", "__pycache__"}
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


class Original(NamedTuple):
    path: Path
    linked: bool
    mode: int
    stamp: tuple[int, int]
    """Its size and the time of its last change, when the run began."""


class Case:
    """Each file has a *place*, its path within a candidate's folder. The case is listed once, when a run begins.

    A link to an original would let a program write to it. So a linked file is copied once into a store, and the
    candidates' folders get hard links to that copy.

    Args:
        base: A file within this folder keeps its path from there. Any other keeps its name.
        apart: What is no part of the case though it may lie within it, such as the database.
    """

    def __init__(
        self, copy: Sequence[Path] = (), link: Sequence[Path] = (), base: Path = Path(), apart: Collection[Path] = ()
    ) -> None:
        self.files: dict[Path, Original] = {}
        self._folders: dict[Path, None] = {}
        self._base, self._apart = _plain(base), {each.resolve() for each in apart}
        self._roots = list(map(_plain, (*copy, *link)))
        self._stored: dict[Path, tuple[Path, tuple[int, int]]] = {}
        self._lock, self._warned = threading.Lock(), set[str]()
        for paths, linked in ((copy, False), (link, True)):
            for path in map(_plain, paths):
                self._list(path, self.place_of(path), linked, ())

    def place_of(self, path: Path) -> Path:
        path = _plain(path)
        if path.is_relative_to(self._base):
            return path.relative_to(self._base)
        root = min((each for each in self._roots if path.is_relative_to(each)), default=path)
        return path.relative_to(root.parent)

    def has(self, place: Path) -> bool:
        return place in self.files or place in self._folders

    def add(self, path: Path, place: Path) -> None:
        """Copy one more file."""
        self._list(_plain(path), place, linked=False, within=())

    def leave_out(self, places: Iterable[Path]) -> None:
        """Files that are written for each candidate. The case may have them too, from a run by hand."""
        for place in places:
            self.files.pop(place, None)

    def digest(self) -> str:
        whole = hashlib.sha256()
        for place, original in sorted(self.files.items()):
            try:
                with original.path.open("rb") as file:
                    whole.update(os.fsencode(place.as_posix()) + b"\0" + hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise InvalidArgumentError(f"cannot read {original.path} of the case: {error.strerror}") from None
        return whole.hexdigest()

    def lay_out(self, folder: Path, store: Path) -> None:
        """Whatever an earlier try left in a file's place is replaced, and never written through."""
        for place in self._folders:
            _make_folder(folder / place)
        for place, original in self.files.items():
            (target := folder / place).unlink(missing_ok=True)
            if original.linked:
                self._link(self._in_store(place, store), target)
            else:
                self._copy(original, target, original.mode | stat.S_IWUSR)

    def check_links(self) -> None:
        """A program that writes through a link spoils the file for all candidates, so the run must end."""
        for place, (path, stamp) in self._stored.copy().items():
            if _stamp(path.stat()) != stamp:
                raise EvaluationError(
                    f"a program wrote to {place}, which all candidates share by a link; list it under copy. "
                    "The original is unchanged"
                )

    def _list(self, path: Path, place: Path, linked: bool, within: tuple[Path, ...]) -> None:
        """Symbolic links are followed, since a copy of one could lead back to an original."""
        try:
            status = path.stat()
            names = sorted(each.name for each in path.iterdir()) if stat.S_ISDIR(status.st_mode) else None
        except OSError as error:
            reason = "it is a link to nothing" if path.is_symlink() and not path.exists() else error.strerror
            raise InvalidArgumentError(f"cannot {'link' if linked else 'copy'} {path}: {reason}") from None
        if not within:
            self._folders |= dict.fromkeys(reversed(place.parents[:-1]))
        if names is None:
            if not stat.S_ISREG(status.st_mode):
                raise InvalidArgumentError(f"{path} of the case is neither an ordinary file nor a folder")
            if (other := self.files.get(place)) and other.path != path:
                raise InvalidArgumentError(f"{other.path} and {path} would both be {place} in a candidate's folder")
            self.files[place] = Original(path, linked, stat.S_IMODE(status.st_mode) & 0o777, _stamp(status))
            return
        if (real := path.resolve()) in within:
            raise InvalidArgumentError(f"{path} of the case is a link to a folder that it lies in")
        if not within and real in self._apart:
            raise InvalidArgumentError(f"{path} is the workdir, so it cannot be part of the case")
        if within and STUDIES_FILE in names:  # the workdir of an earlier run
            return
        if place.parts:
            self._folders[place] = None
        for name in names:
            if not (name in _NEVER_TAKEN or name in OWN_FILES or real / name in self._apart):
                self._list(path / name, place / name, linked, (*within, real))

    def _copy(self, original: Original, target: Path, mode: int) -> None:
        try:
            changed = _stamp(original.path.stat()) != original.stamp
        except OSError as error:
            raise EvaluationError(f"cannot read {original.path} of the case: {error.strerror}") from None
        if changed:
            self._warn("change", f"{original.path} has changed during the run, so new values will mix with the old")
        shutil.copyfile(original.path, target)
        target.chmod(mode)
        os.utime(target, ns=(original.stamp[1],) * 2)  # for `make`

    def _in_store(self, place: Path, store: Path) -> Path:
        """The copy is named for the original as it is now, so later runs and other machines can share it."""
        with self._lock:
            if place not in self._stored:
                original = self.files[place]
                path = store / hashlib.sha256(os.fsencode(f"{original.path} {original.stamp}")).hexdigest()[:32]
                if not path.exists() or _stamp(path.stat()) != original.stamp:
                    store.mkdir(exist_ok=True)
                    new = path.with_suffix(f".{secrets.token_hex(4)}")
                    # Windows removes no link to a file that is read-only.
                    self._copy(original, new, 0o666 if sys.platform == "win32" else original.mode & ~_WRITABLE)
                    new.replace(path)
                self._stored[place] = path, _stamp(path.stat())
            return self._stored[place][0]

    def _link(self, stored: Path, target: Path) -> None:
        try:
            target.hardlink_to(stored)
        except OSError as error:
            self._warn("link", f"cannot link {target} ({error.strerror}), so such files are copied")
            shutil.copy2(stored, target)

    def _warn(self, topic: str, warning: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning("%s", warning)


def cleared(folder: Path, place: Path) -> Path:
    """The path of a file to be written in a candidate's folder, with nothing there and no link on the way."""
    for parent in reversed(place.parents[:-1]):
        if (folder / parent).is_symlink():
            (folder / parent).unlink()
    (folder / place).unlink(missing_ok=True)
    return folder / place


def _make_folder(path: Path) -> None:
    if path.is_symlink():
        path.unlink()
    path.mkdir(exist_ok=True)


def _plain(path: Path) -> Path:
    """Absolute and without `..`. A symbolic link keeps its own name."""
    return Path(os.path.normpath(path.absolute()))


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns
