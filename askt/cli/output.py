"""What a command gives back: tables, JSON, messages and an exit code. Users' text is never read as markup."""

import json
import math
import os
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum

from rich.cells import cell_len

from askt import errors

_LISTED = 10
_UNSHOWN = {"Cc", "Cf", "Cs", "Zl", "Zp"}  # Unicode's controls, direction marks, surrogates and line separators


def printable(text: str) -> str:
    """One line, with control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(ascii(each)[1:-1] if unicodedata.category(each) in _UNSHOWN else each for each in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object]) -> str:
    """The first few."""
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(map(repr, items[:_LISTED])) + more


def say(text: str) -> None:
    """A line of a command's answer."""
    print(printable(text))


def remark(text: str) -> None:
    """Lines for a person, apart from the answer."""
    print(*map(printable, text.split("\n")), sep="\n", file=sys.stderr)


def remark_on(label: str, items: Sequence[object]) -> None:
    """A remark that lists the items, if there are any."""
    if items:
        remark(f"{label}: {listed(items)}.")


def print_table(rows: Iterable[Sequence[str]], *, right: Sequence[int] = (), as_remark: bool = False) -> None:
    """Columns that are never cut or wrapped, whatever the terminal's width. Those in `right` are aligned right."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        pairs = enumerate(zip(row, gaps, strict=True))
        line = "  ".join(gap + cell if place in right else cell + gap for place, (cell, gap) in pairs)
        print(line.rstrip(), file=sys.stderr if as_remark else sys.stdout)


def print_json(answer: object) -> None:
    print(as_strict_json(answer))


def as_strict_json(answer: object) -> str:
    """A number that JSON lacks becomes the string "NaN", "Infinity" or "-Infinity", as in protobuf's."""
    return json.dumps(_strict(answer), allow_nan=False)


def _strict(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, Mapping):
        return {key: _strict(each) for key, each in value.items()}
    return list(map(_strict, value)) if isinstance(value, list | tuple) else value


class Exit(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    NOT_FOUND = 3
    CONFLICT = 4
    UNAVAILABLE = 5
    REFUSED = 6
    NOTHING_YET = 7
    FINISHED = 8
    INTERRUPTED = 130
    BROKEN_PIPE = 141


_CODES: dict[type[errors.AsktError], Exit] = {
    errors.InvalidArgumentError: Exit.BAD_INPUT,
    errors.StudyNotFoundError: Exit.NOT_FOUND,
    errors.UnknownCandidateError: Exit.NOT_FOUND,
    errors.StudyExistsError: Exit.CONFLICT,
    errors.ConflictError: Exit.CONFLICT,
    errors.UnavailableError: Exit.UNAVAILABLE,
    errors.StorageError: Exit.UNAVAILABLE,
    errors.AuthenticationError: Exit.REFUSED,
    errors.PermissionDeniedError: Exit.REFUSED,
}


@contextmanager
def exit_codes() -> Iterator[None]:
    """With `ASKT_TRACEBACK` set, errors pass through."""
    try:
        try:
            yield
        except SystemExit as end:
            if isinstance(end.__context__, BrokenPipeError):  # Typer and Rich report this as an ordinary failure
                raise end.__context__ from None
            raise
        finally:
            sys.stdout.flush()  # now, while a closed pipe or a full disk can still set the code
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)
    except BrokenPipeError:
        _drop_output()
        sys.exit(Exit.BROKEN_PIPE)
    except Exception as error:
        if os.environ.get("ASKT_TRACEBACK"):
            raise
        remark(f"error: {_worded(error)}")
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        sys.exit(next((code for kind, code in _CODES.items() if isinstance(error, kind)), Exit.FAILED))


def _worded(error: Exception) -> str:
    if isinstance(error, errors.AsktError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
    if isinstance(error, MemoryError):
        return "out of memory; if a large file was being read, give it in parts"
    return f"unexpected {type(error).__name__}: {error}; set ASKT_TRACEBACK=1 to see where"


def _drop_output() -> None:
    """Or Python would complain when it flushes the output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
