"""CSV as people save it: its encoding, its rows, and numbers that a comma has split."""

import codecs
import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from askt import limits
from askt.errors import InvalidArgumentError, LimitError

UNREADABLE = "\ufffd"
"""Stands for each byte of a code page that could not be told."""

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "big5", "mac_roman")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")
_IDEOGRAPHS = "[\u2010-\u266f\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]+"
_WITHIN_A_LATIN_WORD = re.compile("[A-Za-z][\u3000-\ud7a3][a-z]")
_USUAL_LETTERS = {
    "cp1252": ("1252 (Western European)", "[\xa0\xb0-\xb5\xc0-\xff\u2013-\u201e\u20ac]{1,3}"),
    "cp1251": ("1251 (Cyrillic)", "[\u0401\u0410-\u042f]?[\u0430-\u0457]{2,}"),
    "cp932": ("932 (Japanese, Shift JIS)", _IDEOGRAPHS),
    "gbk": ("936 (Chinese, GBK)", _IDEOGRAPHS),
    "cp949": ("949 (Korean)", "[\uac00-\ud7a3]+"),
    "big5": ("950 (Chinese, Big5)", _IDEOGRAPHS),
}
"""Each code page's name, and what a run of its characters beyond ASCII looks like in ordinary text."""


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """A file's content, unless it is larger than the limit."""
    try:
        with Path(path).open("rb") as file:
            limits.check(f"the size of {path} in bytes", os.fstat(file.fileno()).st_size, limit)
            return read_stream(file, os.fspath(path), limit)
    except OSError as error:
        raise InvalidArgumentError(f"cannot read {path}: {error.strerror}") from None


def read_stream(stream: BinaryIO, source: str, limit: int) -> bytes:
    """The same for a pipe, whose size is not known beforehand."""
    data = stream.read(limit + 1)
    if len(data) > limit:
        raise LimitError(f"the size of {source} in bytes is past the limit of {limit:,}")
    return data


def unicode_form(head: bytes) -> str:
    """The codec for text that starts so, with its byte order: by its mark, or else by its zero bytes."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    head = head[:200].rstrip(b"\0") + b"\0" * 3
    units = [head[start : start + 4] for start in range(0, len(head) - 3, 4)]
    if len(units) > 1 and all(any(unit[:2]) and not any(unit[2:]) for unit in units):
        return "utf-32-le"
    if len(units) > 1 and all(any(unit[2:]) and not any(unit[:2]) for unit in units):
        return "utf-32-be"
    # In UTF-16 each ASCII character has a zero byte, always on the same side. A run of zeros is only padding.
    even, odd = head[:-3:2].count(0), head[1:-3:2].count(0)
    if 8 * max(even, odd) <= len(head) - 3 or 4 * min(even, odd) >= max(even, odd):
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def decode(data: bytes, source: str, expected: Iterable[str] = ()) -> str:
    """Unicode in any of its forms, with plain line ends. A code page is told by the `expected` words, never guessed."""
    if data.startswith(_WORKBOOKS):
        raise InvalidArgumentError(f"{source} is a workbook or a document; save it as CSV or plain text")
    encoding = unicode_form(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InvalidArgumentError(f"{source} is not text, or is cut short") from None
        text = from_code_page(data, expected)
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def legacy_encoding(data: bytes) -> str:
    """For a message about text that is not Unicode: the code pages in which it looks like ordinary text."""
    names = [
        name for codec, (name, letters) in _USUAL_LETTERS.items() if _is_usual(data.decode(codec, "replace"), letters)
    ]
    return "a legacy encoding" + (f", probably code page {' or '.join(names)}" if names else " or code page")


def _is_usual(text: str, letters: str) -> bool:
    runs = re.finditer("[^\0-\x7f]+", text)
    return all(re.fullmatch(letters, run[0]) for run in runs) and not _WITHIN_A_LATIN_WORD.search(text)


def from_code_page(data: bytes, expected: Iterable[str]) -> str:
    """UTF-8, or else the code page in which most of the expected words appear."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    words = [word for word in expected if not word.isascii()]
    readings = (data.decode(encoding, errors="replace") for encoding in ("utf-8", *(_CODE_PAGES if words else ())))
    return max(readings, key=lambda text: sum(word in text for word in words))


UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula whose result the workbook does not hold."""

_END = "end of the file"
_LONG_ARRAY = re.compile(r'\[[^\[\]"\n]{100000,}+\]')
_ARRAY_MARK = "\ud800"  # which no decoded text has
_LINE = re.compile(".*\n|.+")


class Row(NamedTuple):
    number: int
    """From 1, as a spreadsheet counts."""
    cells: list[str]

    def cell(self, place: int | None) -> str:
        return self.cells[place] if place is not None and place < len(self.cells) else ""


def check_size(text: str, separators: str, source: str) -> None:
    """Refuse text that has too many rows, or too many cells under any of the separators."""
    rows = text.count("\n")
    limits.check(f"the number of rows of {source}", rows, limits.SHEET_ROWS)
    limits.check(f"the number of cells of {source}", rows + max(map(text.count, separators)), limits.SHEET_CELLS)


def csv_rows(text: str, separator: str, source: str) -> list[Row]:
    *rows, last = _rows(chain(_lines(text), ["\n", _END]), separator, source)
    if "".join(last.cells) != _END.replace(separator, ""):
        raise InvalidArgumentError(f'{source}, row {last.number}: a quotation mark (") is opened and never closed')
    return rows


def first_csv_rows(text: str, separator: str, count: int) -> Iterator[Row]:
    """To try a separator: rows that it cannot have made end the trial."""
    lines = (line if line.count(separator) < limits.SHEET_COLUMNS else "\n" for line in _lines(text))
    try:
        yield from islice(_rows(lines, separator, ""), count)
    except InvalidArgumentError:  # under the wrong separator, a wide row is one overlong cell
        return


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))


def _rows(lines: Iterator[str], separator: str, source: str) -> Iterator[Row]:
    """The csv module's limit on a cell's length is the whole process's, so long arrays are taken past it."""
    number, arrays = 0, list[str]()

    def shortened(line: str) -> str:
        return _LONG_ARRAY.sub(lambda array: arrays.append(array[0]) or _ARRAY_MARK, line)  # type: ignore[func-returns-value]

    try:
        reader = csv.reader(map(shortened, lines), delimiter=separator, skipinitialspace=True)
        for number, cells in enumerate(reader, start=1):
            if arrays:
                cells = [re.sub(_ARRAY_MARK, lambda _: arrays.pop(0), cell) for cell in cells]
            yield Row(number, list(map(_trimmed, cells)))
    except csv.Error as error:
        raise InvalidArgumentError(f"{source}, row {number + 1}: not CSV: {error}") from None


def _trimmed(cell: str) -> str:
    """Also takes the text out of ="007", by which exports keep a spreadsheet from converting it."""
    cell = cell.strip().strip("\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


_FIRST_HALF = re.compile(r"[+-]?\d+")
_SECOND_HALF = re.compile(r"\d+([eE][+-]?\d+)?")
_AFTER_THOUSANDS = re.compile(r"\d{3}\.\d+")


def is_split(row: Row, place: int) -> bool:
    """Whether this cell and the next may be the halves of one number."""
    return place >= 0 and bool(_FIRST_HALF.fullmatch(row.cell(place)) and _SECOND_HALF.fullmatch(row.cell(place + 1)))


def question(row: Row, place: int) -> str:
    number = ",".join(row.cells[place : place + 2])
    return f"Is {number:.60} one number, with a decimal comma or one for thousands? Then put it in quotes"


def suspect(rows: Sequence[Row], fractional: Sequence[int], optional: Sequence[int]) -> tuple[Row, int] | None:
    """The first cell that may be half of a number, though its row has no cell too many.

    That takes a column in which no number has a fraction, and an optional column further on that took the overflow.
    """
    whole = [each for each in fractional if not any("." in row.cell(each) or "," in row.cell(each) for row in rows)]
    for row in rows if whole else ():
        overflow = max((each for each in optional if _is_overflow(row.cell(each))), default=-1)
        for place in reversed(whole):
            thousands = len(row.cell(place)) <= 4 and _AFTER_THOUSANDS.fullmatch(row.cell(place + 1))
            if place < overflow and (is_split(row, place) or (thousands and _FIRST_HALF.fullmatch(row.cell(place)))):
                return row, place
    return None


def _is_overflow(cell: str) -> bool:
    return cell != "0" and bool(_SECOND_HALF.fullmatch(cell.lstrip("+-")) or _AFTER_THOUSANDS.fullmatch(cell))
