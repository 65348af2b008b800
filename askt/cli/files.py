"""The study that a command opens, and the files that it reads and writes."""

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated, BinaryIO, NamedTuple, TypeAlias

import typer

from askt import limits
from askt.cli.options import location
from askt.cli.output import remark
from askt.errors import InvalidArgumentError
from askt.rules.operations import Run
from askt.sheets.cells import DecimalMark, Rows, csv_lines
from askt.sheets.csv_text import read_bytes, read_stream
from askt.sheets.table import SheetFile, telling_words
from askt.study.locations import connect
from askt.study.study import Study

Write: TypeAlias = Callable[[str | bytes], None]

_OTHER_FORMATS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".json")


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"

    @property
    def mark(self) -> DecimalMark:
        return "," if self is Decimal.COMMA else "."


OutOption = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="FILE", help="A new file; a workbook if it ends in .xlsx. Default: print CSV."),
]
DecimalOption = Annotated[Decimal, typer.Option(help="The decimal mark. With comma, semicolons separate the cells.")]
ReadDecimalOption = Annotated[Decimal | None, typer.Option(help="The decimal mark. Default: as the file shows.")]
SheetOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook. Default: the one that has the table.")
]


class Destination(NamedTuple):
    """Where a command's rows or JSON go."""

    write: Write
    is_workbook: bool
    decimal: DecimalMark

    def write_rows(self, pieces: Iterable[Rows], title: str) -> None:
        if self.is_workbook:
            from askt.sheets.workbook import workbook_bytes

            self.write(workbook_bytes(chain.from_iterable(pieces), title))
        else:
            for rows in pieces:
                self.write(csv_lines(rows, self.decimal))


@contextmanager
def destination(study: Study, out: Path | None, decimal: Decimal, as_json: bool) -> Iterator[Destination]:
    """A workbook has no decimal mark: the spreadsheet shows its own."""
    suffix = "" if out is None else out.suffix.lower()
    is_workbook = suffix == ".xlsx"
    if is_workbook and as_json:
        raise InvalidArgumentError(f"{out} would be a workbook; leave out --json, or choose another name")
    if suffix in _OTHER_FORMATS and not as_json:
        remark(f"warning: {out} will hold CSV; for a workbook end its name in .xlsx, and for JSON pass --json")
    is_ascii = "".join([study.name, *telling_words(study.goal), *study.output_names]).isascii()
    with new_file(out, marked=not (as_json or is_workbook or is_ascii)) as write:
        yield Destination(write, is_workbook, "." if is_workbook else decimal.mark)


def sheet_file(path: Path, decimal: Decimal | None, sheet: str | None) -> SheetFile:
    """`-` is standard input."""
    source, limit = "standard input" if str(path) == "-" else str(path), limits.SHEET_BYTES
    data = read_stream(sys.stdin.buffer, source, limit) if str(path) == "-" else read_bytes(path, limit)
    return SheetFile(data, source, None if decimal is None else decimal.mark, sheet)


class Opened(NamedTuple):
    study: Study
    run: Run
    """For the calls that a `Study` does not offer."""


@contextmanager
def opened(name: str, db: str | None, server: str | None) -> Iterator[Opened]:
    with closing(connect(location(db, server))) as backend:
        run = backend.open(name)
        yield Opened(Study(backend, run), run)


@contextmanager
def new_file(path: Path | None, *, marked: bool) -> Iterator[Write]:
    """Write to a file that holds nothing yet, or else to standard output. A failure leaves no part of a file.

    Text is UTF-8. With `marked`, it starts with the byte-order mark that Excel needs to read anything but ASCII.
    """
    if path is None or str(path) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield lambda text: print(text, end="", flush=True)
        return
    existed = path.exists()
    if path.is_file() and path.stat().st_size:
        raise InvalidArgumentError(f"{path} exists and may hold results; choose another name, or remove it")
    try:
        with path.open("ab" if existed else "xb") as file:
            file.write(codecs.BOM_UTF8 if marked else b"")
            yield lambda content: _write_through(file, content.encode() if isinstance(content, str) else content)
    except BaseException as error:
        with suppress(OSError):
            if existed:
                os.truncate(path, 0)
            elif not isinstance(error, FileExistsError):
                path.unlink()
        if isinstance(error, OSError) and error.filename is None:
            error.filename = str(path)
        raise


def _write_through(file: BinaryIO, content: bytes) -> None:
    file.write(content)
    file.flush()
