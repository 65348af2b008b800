"""Tables with a header in a program's output: the last row of one, or whole columns."""

import csv
import re
from collections.abc import Set
from typing import NamedTuple

from askt.evaluation.program.named import LINE_LENGTH, Said, spellings
from askt.evaluation.program.numbers import Series, UnreadableError, stands_for_number
from askt.evaluation.program.patterns import Warn
from askt.evaluation.program.units import UNIT, in_name

RULE = re.compile(r"[-=+|:_ \t\u2500-\u257f]*")
_SEPARATORS = "\t;,|\u2502"
_LINES_UNDER_HEADER = 5
"""How many lines of units and messages may stand between a header and its first row."""
_HEADERS = 50
"""Of how many different headers the columns are kept."""
FIXED_FORMAT = 7
"""Numbers that all have one length, of at least this, are taken to be printed in a fixed format."""
_TWO_COLUMNS = "heads several columns that differ, and only the last is read; give each its own name"


class Header(NamedTuple):
    names: tuple[str, ...]
    separator: str | None
    """None for spaces."""

    @classmethod
    def of(cls, line: str) -> "Header":
        line = line.strip().lstrip("#%! \t")
        bare = re.sub(r"(?<=\w)\(\w+,\w+\)", "", line)  # the comma of SPICE's v(a,b) parts no cells
        separator = max(_SEPARATORS, key=bare.count) if any(each in bare for each in _SEPARATORS) else None
        return cls(
            tuple(_cells(re.sub(rf" (?={UNIT})", "", line) if separator is None else line, separator)), separator
        )

    @classmethod
    def with_key(cls, line: str, keys: Set[str]) -> "Header | None":
        folded = line.casefold()
        if len(line) > LINE_LENGTH or "=" in line or not any(each in folded for each in keys):
            return None
        header = cls.of(line)
        has_key = any(spellings(name) & keys for name in header.names)
        return header if has_key and not any(map(stands_for_number, header.names)) else None

    def is_prose_with(self, cells: list[str], keys: Set[str]) -> bool:
        """Whether it and its row are rather two sentences, such as "Computing mass" and "Step 5"."""
        numeric = list(map(stands_for_number, cells))
        starts_with_output = numeric[0] and spellings(self.names[0]) & keys
        return self.separator is None and 2 * sum(numeric) <= len(cells) and not starts_with_output

    def units_in(self, line: str) -> list[str]:
        """Each column's unit, if the line under the header is one of units."""
        cells = _cells(line[:LINE_LENGTH], self.separator)
        if len(cells) != len(self.names) or RULE.fullmatch(line) or any(map(stands_for_number, cells)):
            return [""] * len(self.names)
        return [cell.strip("()[]") for cell in cells]

    def misfit(self, row: str) -> str:
        header = (self.separator or " ").join(self.names)
        return f"the row {row.strip()[:120]!r} does not fit the header {header[:120]!r}"


def last_row(text: str, keys: Set[str]) -> dict[str, Said]:
    """The last row under the last header that has one of the keys."""
    lines = text.split("\n")
    for at in reversed(range(len(lines))):
        header = Header.with_key(lines[at], keys)
        if header and (found := _last_row_of(lines, at, len(header.names), header.separator)):
            row, cells = found
            if header.is_prose_with(cells, keys):
                continue
            if len(cells) != len(header.names):
                raise UnreadableError(header.misfit(lines[row]))
            place = sum(map(len, lines[:row])) + row
            columns = zip(header.names, cells, header.units_in(lines[at + 1]), strict=True)
            said: dict[str, Said] = {}
            for name, cell, unit in (each for each in columns if each[0]):
                is_ambiguous = name in said and (said[name].value != cell or said[name].doubt)
                said[name] = Said(cell, place, unit, _TWO_COLUMNS if is_ambiguous else "")
            return said
    return {}


def _last_row_of(lines: list[str], header: int, width: int, separator: str | None) -> tuple[int, list[str]] | None:
    """Rows may have messages between them. The table ends at what looks like another header."""
    last: tuple[int, list[str]] | None = None
    for at in range(header + 1, len(lines)):
        if RULE.fullmatch(lines[at]) or len(lines[at]) > LINE_LENGTH:
            continue
        cells = _cells(lines[at], separator)
        numeric = list(map(stands_for_number, cells))
        fits = len(cells) == width
        if last is None:
            if (fits and any(numeric)) or (width > 1 and all(numeric)):
                last = at, cells
            elif not (at == header + 1 and (fits or all(re.fullmatch(UNIT, cell) for cell in cells))):  # units
                return None
        elif fits and width > 1 and not any(numeric):
            break
        elif (fits and numeric[0] == stands_for_number(last[1][0])) or (last[0] == at - 1 and all(numeric)):
            last = at, cells
    return last


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None and '"' not in line:
        return line.split() or [""]
    if separator is None:
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)] or [""]
    line = line.strip(" ").strip(separator) if separator in "|\u2502" else line.strip(" ")
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True)) or [""]]


class _Table:
    """The rows under one header, however often that is repeated. A line that may be a damaged row is never skipped."""

    def __init__(self, header: Header, keys: Set[str], first_row: list[str]) -> None:
        self.header = header
        self.columns = {place: Series() for place, name in enumerate(header.names) if spellings(name) & keys}
        self.row = first_row
        """The latest."""
        self.units = [in_name(name) for name in header.names]
        self.warning: str | None = None
        self._starts_with_number = stands_for_number(first_row[0])
        self._lengths: set[int] = set()
        """Of the numbers that end its rows."""
        self._since_row = 0
        """How many other lines have come since the latest row."""
        self._text: str | None = None
        """The latest of those, if it has no number and so may be another table's header."""
        self._underlined = False
        self._doubtful: str | None = None
        """The first of those that may be a damaged row."""

    def add(self, cells: list[str]) -> None:
        for place, series in self.columns.items():
            series.add(cells[place], self.units[place])
        self._lengths.add(len(self.row[-1].lstrip("+-")))
        self.row, self._since_row, self._text, self._doubtful = cells, 0, None, None

    def fail(self, fault: str) -> None:
        for series in self.columns.values():
            series.fail(fault)

    def skip(self, line: str) -> None:
        """Note an empty line or a rule."""
        self._since_row += 1
        self._underlined = self._underlined or bool(line.strip())

    def take(self, line: str) -> bool:
        """Read a line that follows. Returns whether the table goes on."""
        cells = _cells(line, self.header.separator)
        starts_alike = stands_for_number(cells[0]) == self._starts_with_number or not cells[0]
        fits = len(cells) == len(self.header.names)
        if not any(map(stands_for_number, cells)):
            if fits and self.header.separator and not self._since_row and Header.of(line) != self.header:
                self._doubt(line, may_end_table=any(cells))
            self._text, self._underlined = line if any(cells) else None, False
        elif self._text is not None and self._is_other_header(self._text, line, fits):
            return False
        elif fits and starts_alike:
            if self._doubtful is not None:
                self.fail(self.header.misfit(self._doubtful))
            self.add(cells)
            return True
        else:
            numeric = list(map(stands_for_number, cells))
            if starts_alike and not self._since_row and 2 * sum(numeric) > len(cells):
                self.fail(self.header.misfit(line))
            elif starts_alike or fits or all(numeric[-max(2, len(self.header.names)) :]):
                self._doubt(line, may_end_table=all(numeric) or not self._since_row)
            self._text = None
        self._since_row += 1
        return True

    @property
    def is_interrupted(self) -> bool:
        """Whether just one line has come since the latest row."""
        return self._since_row == 1

    def check_end(self, line: str) -> None:
        """The output's last line has no line end."""
        if not self._since_row and len(self._lengths) == 1 and (length := min(self._lengths)) >= FIXED_FORMAT:
            rows = min(len(series.numbers) for series in self.columns.values())
            if rows > 3 and len(self.row[-1].lstrip("+-")) < length:
                self.fail(f"the last row, {line.strip()[:120]!r}, is cut short")

    def _doubt(self, line: str, may_end_table: bool) -> None:
        self._doubtful = self._doubtful or line
        if may_end_table:
            self.warning = self.warning or f"{self.header.misfit(line)}, and is left out"

    def _is_other_header(self, text: str, line: str, fits: bool) -> bool:
        other = Header.of(text)
        if self._underlined and other.names[0] == self.header.names[0]:  # ngspice's next table
            return True
        if len(_cells(line, other.separator)) != len(other.names):
            return False
        if fits:
            if self.is_interrupted:
                self.fail(_ambiguous(text))
            self.warning = f"the table ends at {text.strip()[:120]!r}, which is taken for another table's header"
        return fits or not other.is_prose_with(_cells(line, other.separator), set())


def _ambiguous(line: str) -> str:
    """The fault of a line that has as many words as the rows right above and below it have cells."""
    return (
        f"cannot tell whether {line.strip()[:120]!r} is a row, a message or another table's header; "
        "leave it out, or print an empty line before a new table"
    )


class Columns:
    """The whole columns of some keys in one output, which is given in pieces that do not overlap."""

    def __init__(self, keys: Set[str]) -> None:
        self._keys = keys
        self._tables: dict[Header, _Table] = {}
        """The latest is last."""
        self._open: _Table | None = None
        self._header: Header | None = None
        """One that awaits its first row."""
        self._under_header: list[str] = []
        self._unfinished_line = ""
        self.misfit: str | None = None
        """Why the latest header that has numbers under it got no rows."""

    def feed(self, piece: str, last: bool) -> None:
        *lines, rest = (self._unfinished_line + piece).split("\n")
        self._unfinished_line = rest[: LINE_LENGTH + 1]
        for line in lines:
            self._read(line[: LINE_LENGTH + 1])
        if last and rest:
            self._read(self._unfinished_line)
            if self._open:
                self._open.check_end(rest)

    def names(self) -> list[str]:
        return list({table.header.names[place]: None for table in self._tables.values() for place in table.columns})

    def last_rows(self) -> list[dict[str, Said]]:
        """Of each table. Any other report of an output counts as later."""
        tables = self._tables.values()
        return [{name: Said(cell, -1) for name, cell in zip(it.header.names, it.row, strict=True)} for it in tables]

    def column(self, name: str, warn: Warn) -> Series:
        """That of the last table with the name. ngspice repeats its scale in each table, or beside each column."""
        *earlier, (table, series) = (
            (table, series)
            for table in self._tables.values()
            for place, series in table.columns.items()
            if table.header.names[place] == name
        )
        for other_table, other in earlier:
            if other.numbers.tobytes() != series.numbers.tobytes() or other.fault:
                if other_table is table:
                    series.fail("two different columns have this name, as the parts of a complex number do")
                elif not series.fault:
                    warn(f"tables {name}", f"{name} differs between tables with different headers; the last counts")
        if table.warning and not series.fault:
            warn(f"table {name}", f"{name}: {table.warning}")
        return series

    def _read(self, line: str) -> None:
        if RULE.fullmatch(line):
            if self._open:
                self._open.skip(line)
            return
        if header := Header.with_key(line, self._keys):
            self._header, self._under_header = header, []
        elif self._header and self._starts_table(self._header, line):
            return
        if table := self._open:
            row = table.row
            self._open = table if table.take(line) else None
            if table.row is not row:
                self._header = None

    def _starts_table(self, header: Header, line: str) -> bool:
        cells = _cells(line, header.separator)
        fits, numeric = len(cells) == len(header.names), list(map(stands_for_number, cells))
        if not (fits and any(numeric)) or header.is_prose_with(cells, self._keys):
            if all(numeric) and not self._under_header:
                self.misfit = header.misfit(line)
            is_other_header = fits and not any(numeric) and bool(self._under_header)  # the first line may have units
            self._under_header.append(line)
            if is_other_header or len(self._under_header) > _LINES_UNDER_HEADER:
                self._header = None
            return False
        table = self._tables.pop(header, None) or _Table(header, self._keys, cells)
        if self._open and self._open is not table and len(self._open.row) == len(cells) and self._open.is_interrupted:
            for each in (self._open, table):
                each.fail(_ambiguous((header.separator or " ").join(header.names)))
        for skipped in self._under_header:
            others = _cells(skipped, header.separator)
            if stands_for_number(others[0]) or (len(others) == len(cells) and any(map(stands_for_number, others))):
                table.fail(header.misfit(skipped))
        if self._under_header:
            table.units = [
                own or in_name(name)
                for own, name in zip(header.units_in(self._under_header[0]), header.names, strict=True)
            ]
        table.add(cells)
        self._tables[header], self._open, self._header = table, table, None
        if len(self._tables) > _HEADERS:
            del self._tables[next(iter(self._tables))]
        return True
