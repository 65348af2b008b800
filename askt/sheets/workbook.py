"""Excel workbooks (.xlsx), through openpyxl. A formula gives its saved result, and is never evaluated."""

import datetime
import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice, repeat
from typing import Any, NamedTuple
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np
import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from askt import limits
from askt.errors import AsktError, InvalidArgumentError
from askt.sheets.cells import (
    Cell,
    ChoiceCell,
    NumberCell,
    PercentCell,
    Rows,
    TextCell,
    readings,
    spelled,
    without_controls,
)
from askt.sheets.csv_text import UNCALCULATED, Row

_PIECE_BYTES = 1 << 20
_UNREAD = ("xl/calcChain", "xl/pivotCache/", "xl/externalLinks/", "customXml/")
_STRICT_NAMESPACES = {  # of "Strict Open XML Spreadsheet", which openpyxl does not know
    f"//purl.oclc.org/ooxml/{kind}/{part}".encode(): f"//schemas.openxmlformats.org/{kind}/2006/{part}".encode()
    for kind, part in (("spreadsheetml", "main"), ("officeDocument", "relationships"))
}
_RECORDS = {("worksheet", "sheetData", "row"), ("sst", "si")}
"""What openpyxl reads one at a time. All other elements stay in memory."""


class Unpacked(NamedTuple):
    archive: io.BytesIO
    """Without pictures, macros and caches."""
    has_formulas: bool
    calculated: bool
    """False if it came from a program that writes formulas and leaves their results to Excel."""


def unpacked(data: bytes) -> Unpacked:
    limits.check("the number of its parts", data.count(b"PK\x01\x02"), limits.WORKBOOK_PARTS)
    archive, survey = io.BytesIO(), _Survey()
    with ZipFile(io.BytesIO(data)) as packed, ZipFile(archive, "w") as plain:
        _check_kind(packed.namelist())
        limits.check(
            "its unpacked size in bytes",
            sum(part.file_size for part in packed.infolist() if _is_read(part)),
            limits.SHEET_BYTES,
        )
        for part in packed.infolist():
            content = b"".join(survey.passing(_pieces(packed, part))) if _is_read(part) else b""
            for strict, usual in _STRICT_NAMESPACES.items():
                content = content.replace(strict, usual)
            plain.writestr(part.filename, content)
    return Unpacked(archive, survey.has_formulas, survey.calculated)


def _check_kind(names: list[str]) -> None:
    kinds = {
        "xl/workbook.bin": "a binary workbook (.xlsb)",
        "content.xml": "an OpenDocument file (.ods)",
        "Index/Document.iwa": "a Numbers file",
        "word/document.xml": "a Word document",
    }
    kind = next((kind for name, kind in kinds.items() if name in names), None)
    if kind or "[Content_Types].xml" not in names:
        raise InvalidArgumentError(f"it is {kind or 'a zip archive'}; save the sheet as .xlsx or CSV")


def _is_read(part: ZipInfo) -> bool:
    return part.filename.endswith((".xml", ".rels")) and not part.filename.startswith(_UNREAD)


def _pieces(packed: ZipFile, part: ZipInfo) -> Iterator[bytes]:
    """No more than the part's declared size, whatever it really holds."""
    if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise InvalidArgumentError("it is packed in a way that Excel does not use; save it again as .xlsx")
    with packed.open(part) as file:
        while piece := file.read(_PIECE_BYTES):
            yield piece


class _Survey:
    """Counts the XML elements of each part that passes, and notes what it sees of formulas."""

    def __init__(self) -> None:
        self.has_formulas, self.calculated = False, True
        self._open: list[str] = []
        self._records = self._kept = self._in_record = 0
        self._record_depth: int | None = None

    def passing(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._open, self._record_depth, passed = [], None, 0
        for piece in pieces:
            parser.Parse(piece)
            passed += len(piece)
            limits.check("the length of an XML tag", passed - parser.CurrentByteIndex, limits.WORKBOOK_TAG_BYTES)
            yield piece

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(name := name.rpartition(":")[2])
        limits.check("the nesting of its XML", len(self._open), limits.WORKBOOK_NESTING)
        if self._record_depth is not None:
            self._in_record += 1
            self.has_formulas |= name == "f"
            limits.check("the number of XML elements in a row", self._in_record, limits.WORKBOOK_ELEMENTS)
        elif tuple(self._open) in _RECORDS:
            self._records, self._in_record, self._record_depth = self._records + 1, 0, len(self._open)
            limits.check("the number of its rows and distinct texts", self._records, limits.SHEET_ROWS)
        else:
            self._kept += 1
            self.calculated &= not (name == "calcPr" and attributes.get("fullCalcOnLoad") in ("1", "true"))
            limits.check("the number of XML elements outside its cells", self._kept, limits.WORKBOOK_ELEMENTS)

    def _end(self, _: str) -> None:
        if self._record_depth == len(self._open):
            self._record_depth = None
        self._open.pop()

    def _refuse_doctype(self, *_: object) -> None:
        raise InvalidArgumentError("its XML has a DOCTYPE, which no workbook has and which could expand without limit")


class Workbook:
    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        with self._reading():
            archive, has_formulas, self._calculated = unpacked(data)
            self._results = openpyxl.load_workbook(archive, read_only=True, data_only=True, keep_links=False)
            self._formulas = openpyxl.load_workbook(archive, read_only=True, keep_links=False) if has_formulas else None

    @property
    def titles(self) -> list[str]:
        """The sheet that was open when it was saved comes first, and hidden sheets come last."""
        active = self._results.active
        sheets = sorted(self._results.worksheets, key=lambda each: (each.sheet_state != "visible", each is not active))
        return [sheet.title for sheet in sheets]

    def is_hidden(self, title: str) -> bool:
        return bool(self._results[title].sheet_state != "visible")

    def rows(self, title: str, most: int | None = None) -> list[Row]:
        """Those that hold anything, of the first `most`."""
        rows, cells, characters = [], 0, 0
        with self._reading():
            formulas = repeat(()) if self._formulas is None else _stored_rows(self._formulas[title])
            pairs = zip(_stored_rows(self._results[title]), formulas, strict=False)
            for number, (results, written) in enumerate(islice(pairs, most), start=1):
                row = [self._cell(*pair) for pair in zip(results, written or results, strict=True)]
                cells, characters = cells + len(row), characters + sum(map(len, row))
                limits.check("the number of its rows", number, limits.SHEET_ROWS)
                limits.check("the number of its cells", cells, limits.SHEET_CELLS)
                limits.check("the length of its cells together", characters, limits.SHEET_BYTES)
                if any(row):
                    rows.append(Row(number, row))
        return rows

    def _cell(self, result: Any, written: Any) -> str:
        value = result.value
        if written.data_type == "f":
            missing = value is None and result.data_type != "str"
            if missing or (value == 0 and not self._calculated):  # XlsxWriter stores 0 for every result
                return UNCALCULATED
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, int | float):
            return (PercentCell if _is_percentage(result.number_format) else NumberCell)(repr(value))
        if isinstance(value, str):
            return _text(result)
        is_day = isinstance(value, datetime.datetime) and value.time() == datetime.time()
        return str(value.date() if is_day else value)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """openpyxl warns of each feature that it would drop on saving, and has no one error for a damaged file."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except AsktError as error:
            raise type(error)(f"{self._source}: {error}") from None
        except Exception as error:
            cause = f"{type(error).__name__}: {error.__cause__ or error!s:.200}"
            raise InvalidArgumentError(f"{self._source} is a workbook that is damaged or cut short ({cause})") from None


def _is_percentage(number_format: str | None) -> bool:
    """A percent sign in quotes or after a backslash is only shown, and scales nothing."""
    return "%" in (number_format or "") and "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format or "")


def _text(stored: Any) -> str:
    """Pasted numbers are often stored as text. They are meant as text only if the cell is marked so."""
    text = unescape(stored.value).encode(errors="replace").decode().strip().strip("\u200b")
    is_pasted_number = readings(text) and stored.number_format != "@" and not stored.style_array.quotePrefix
    return text if is_pasted_number else TextCell(text)


def _stored_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare fewer rows than they write
    rows: Iterator[tuple[Any, ...]] = iter(sheet.iter_rows())
    return rows


_LONGEST_TEXT = 32_767
_COLUMN_WIDTH = 14
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A


def workbook_bytes(rows: Rows, title: str) -> bytes:
    """The first row is the header, and stays in view."""
    remaining = iter(rows)
    header = next(remaining)
    limits.check("the number of columns of a workbook", len(header), limits.WORKBOOK_COLUMNS, "write CSV")
    workbook, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = workbook.create_sheet(title)
    sheet.freeze_panes = "A2"
    for place, heading in enumerate(header, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = max(_COLUMN_WIDTH, len(str(heading)) + 2)
    try:
        for number, row in enumerate(chain([header], remaining), start=1):
            limits.check("the number of rows of a workbook", number, limits.WORKBOOK_ROWS, "write CSV")
            sheet.append([_stored(sheet, cell) for cell in row])
    finally:
        workbook.save(file)  # also after a refusal, since only this closes and removes openpyxl's temporary file
    return file.getvalue()


def _stored(sheet: Any, cell: Cell) -> object:
    if isinstance(cell, ChoiceCell):
        return _text_cell(sheet, cell.in_workbook)
    if isinstance(cell, str):
        return _text_cell(sheet, without_controls(cell))
    if isinstance(cell, np.ndarray):
        advice = "write CSV, or leave large arrays out with --no-arrays"
        limits.check("the length of an array in a workbook's cell", len(text := spelled(cell)), _LONGEST_TEXT, advice)
        return _text_cell(sheet, text)
    if not isinstance(cell, float):
        return cell
    if not math.isfinite(cell):
        return None if math.isnan(cell) else _text_cell(sheet, str(cell))
    stored = WriteOnlyCell(sheet, repr(cell))  # given a float, openpyxl writes 16 of its 17 digits
    stored.data_type = "n"
    return stored


def _text_cell(sheet: Any, text: str) -> object:
    """The cell is also formatted as text, so that editing it makes no date or formula of it."""
    if not text:
        return None
    stored = WriteOnlyCell(sheet, _LOOKS_ESCAPED.sub("_x005F_", text)[:_LONGEST_TEXT])
    stored.data_type, stored.number_format = "s", "@"
    return stored
