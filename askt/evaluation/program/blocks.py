"""Blocks of rows that a solver prints under a heading, whose columns become arrays."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from askt import checks
from askt.arrays import Floats
from askt.errors import InvalidArgumentError, unknown_name
from askt.evaluation.program.named import LINE_LENGTH
from askt.evaluation.program.numbers import Series, UnreadableError, stands_for_number
from askt.evaluation.program.tables import FIXED_FORMAT, RULE, Header

KEYS = ("file", "after", "columns", "which")
_LINES_UNDER_HEADING = 5
"""How many lines of names and units may stand between a heading and its first row."""
_COMMENT = ("#", "%", "!")


@dataclass(frozen=True)
class Block:
    """What the user has said of one."""

    columns: Mapping[str, int | str]
    """For each output, its column's number from 1 or its name in the header."""
    file: Path | None = None
    """None for the standard output."""
    after: str = ""
    """Text in the heading. Without it, the block is all the rows of the file."""
    which: int | None = None
    """Of several blocks with that heading, counted from 1; -1 for the last. None joins them all."""

    @classmethod
    def checked(cls, table: Mapping[str, Any]) -> "Block":
        columns, which = table.get("columns"), table.get("which", "all")
        if isinstance(columns, list):
            pairs = [(name, number) for number, name in enumerate(columns, start=1) if name != ""]
        else:
            pairs = list(columns.items()) if isinstance(columns, dict) else []
        if not pairs:
            raise InvalidArgumentError(
                'name its columns in order, as in columns = ["", "sxx"], or choose some, as in columns = { drag = '
                '"Cd", sxx = 2 }'
            )
        chosen: dict[str, int | str] = {}
        for name, column in pairs:
            if checks.name("an output's name", name) in chosen:
                raise InvalidArgumentError(f"{name!r} names two columns")
            is_named = isinstance(column, str)
            chosen[name] = column if is_named else checks.whole(f"the column of {name}", column, 1, LINE_LENGTH)
        if which not in ("all", "last") and (type(which) is not int or which < 1):
            raise InvalidArgumentError(f'which must be "all", "last" or a number from 1, not {which!r:.80}')
        for key in ("file", "after"):
            if key in table and not (isinstance(table[key], str) and table[key].strip() and "\0" not in table[key]):
                raise InvalidArgumentError(f"{key} must be text in quotes, not {table[key]!r:.80}")
        if which != "all" and "after" not in table:
            raise InvalidArgumentError("which chooses among the blocks with one heading; give that heading as after")
        file = Path(table["file"]) if "file" in table else None
        return cls(chosen, file, _spaced(table.get("after", "")), {"all": None, "last": -1}.get(which, which))

    @property
    def source(self) -> str:
        return self.file.as_posix() if self.file else "the output"


class BlockReading:
    """One block's columns in one text, which is given in pieces that do not overlap.

    A block ends at the first line of words. A line that may be a damaged row never shortens it in silence.
    """

    def __init__(self, block: Block) -> None:
        self.block = block
        self._unfinished_line, self._line = "", 0
        self._headings = 0
        self._begin_anew()
        self._is_open = not block.after

    def _begin_anew(self) -> None:
        self._series = {name: Series() for name in self.block.columns}
        self._fault: str | None = None
        self._lines: list[int] = []
        """The first and the last that were read."""
        self._width, self._lengths = 0, set[int]()
        self._begin_rows()

    def _begin_rows(self) -> None:
        self._is_open, self._above = True, list[str]()
        self._places: dict[str, int] | None = None
        """Of the columns, once the first row has come."""
        self._interruption: str | None = None
        """The line of words that has ended the rows, while a further row would show it to be something else."""

    def feed(self, piece: str, last: bool = False) -> None:
        *lines, rest = (self._unfinished_line + piece).split("\n")
        self._unfinished_line = rest[: LINE_LENGTH + 1]
        for line in lines:
            self._read(line)
        if last:
            lengths = set(self._lengths)
            self._read(rest)
            is_last_row = self._lines[-1:] == [self._line] and self._line - self._lines[0] > 2
            if is_last_row and len(lengths) == 1 and min(self._lengths) < min(lengths) >= FIXED_FORMAT:
                self._fail(f"the last row, {rest.strip()[:120]!r}, is cut short")
            self._check_has_rows()

    def arrays(self) -> dict[str, Floats]:
        block = self.block
        if block.after and self._headings < max(1, block.which or 1):
            found = f"only {self._headings} of the {block.which} blocks" if self._headings else "no line"
            raise UnreadableError(f"{block.source} has {found} with {block.after!r}")
        if self._fault is not None:
            raise UnreadableError(f"{block.source}: {self._fault}")
        return {name: series.whole(f"{name} in {block.source}") for name, series in self._series.items()}

    def where(self, name: str) -> str:
        joined = f", in {self._headings} blocks" * (self._headings > 1 and self.block.which is None)
        first, last = self._lines
        lines = f"line {first}" if first == last else f"lines {first} to {last}"
        return f"{self.block.source}, column {self.block.columns[name]} of {lines}{joined}"

    def _read(self, line: str) -> None:
        self._line += 1
        if self.block.after and self.block.after in _spaced(line):
            self._check_has_rows()
            self._headings += 1
            if self.block.which == -1:
                self._begin_anew()
            self._begin_rows()
            self._above, self._is_open = [line], self.block.which in (None, -1, self._headings)
        elif self._is_open and self._fault is None:
            if len(line) > LINE_LENGTH:
                self._fail(f"line {self._line} is longer than the limit of {LINE_LENGTH:,} characters")
            elif RULE.fullmatch(line):
                self._is_open = not (self.block.after and self._interruption)
            elif cells := _row(line):
                self._add(cells, line)
            else:
                self._pass(line)

    def _pass(self, words: str) -> None:
        if self._places is None:
            self._above.append(words)
            is_too_far = len(self._above) > 1 + _LINES_UNDER_HEADING
            if self.block.after and (is_too_far or _is_another_heading(words, self._above[0])):
                self._check_has_rows()
            del self._above[: -2 - _LINES_UNDER_HEADING]
        elif not words.lstrip().startswith(_COMMENT) and words not in self._above:
            follows_a_row = self._lines[-1] == self._line - 1
            self._is_open, self._interruption = follows_a_row or not self.block.after, words

    def _add(self, cells: list[str], line: str) -> None:
        if self._interruption is not None:
            self._fail(
                f"rows go on at line {self._line}, after {self._interruption.strip()[:120]!r}, which may be a damaged "
                f"row or another block's heading{'; choose a block with after' * (not self.block.after)}"
            )
        elif len(cells) != (width := self._width or len(cells)):
            self._fail(f"line {self._line}, {line.strip()[:120]!r}, has {len(cells)} cells, and the rows above {width}")
        else:
            self._width = width
            try:
                self._places = self._places or {name: self._place(it) for name, it in self.block.columns.items()}
            except UnreadableError as error:
                self._fail(str(error))
                return
            for name, place in self._places.items():
                self._series[name].add(cells[place])
            self._lines = [self._lines[0] if self._lines else self._line, self._line]
            self._lengths.add(len(cells[-1].lstrip("+-")))

    def _place(self, column: int | str) -> int:
        if isinstance(column, int):
            if column > self._width:
                raise UnreadableError(f"line {self._line} has {self._width} cells, so there is no column {column}")
            return column - 1
        lines = (Header.of(re.sub(r"[;,]\s*$", "", line)).names for line in self._above)
        headers = [names for names in lines if len(names) == self._width]
        for names in reversed(headers):
            for alike in ([each == column for each in names], [each.lower() == column.lower() for each in names]):
                if sum(alike) == 1:
                    return alike.index(True)
        if not headers or any(column in names for names in headers):
            raise UnreadableError(
                f"no header above line {self._line} names each column once; give {column!r} by number"
            )
        raise UnreadableError(unknown_name("column", column, headers[-1]))

    def _check_has_rows(self) -> None:
        if self._is_open and self._places is None:
            self._fail(f"no row of numbers follows {self.block.after!r}" if self.block.after else "it has no rows")

    def _fail(self, fault: str) -> None:
        self._fault = self._fault or fault


def _row(line: str) -> list[str] | None:
    """The cells of a line that is mostly numbers. Brackets, as around OpenFOAM's vectors, count as spaces."""
    if line.lstrip().startswith(_COMMENT):
        return None
    line = re.sub(r"[()|]", " ", line).strip()
    separator = next((each for each in ";," if each in line), None)
    cells = [cell.strip().strip('"') for cell in line.removesuffix(separator or "").split(separator)]
    if separator == "," and any(len(cell.split()) > 1 and all(map(stands_for_number, cell.split())) for cell in cells):
        cells = line.split()  # decimal commas, which are then refused by name
    numbers = sum(map(stands_for_number, cells))
    return cells if cells and (2 * numbers > len(cells) or (2 * numbers == len(cells) and _is_label(cells))) else None


def _is_label(cells: list[str]) -> bool:
    """Whether a line with as many words as numbers is a row, as `7 solid` is, and not a message such as `step 2`."""
    return stands_for_number(cells[0]) or not all(cell.isdigit() for cell in filter(stands_for_number, cells))


def _is_another_heading(line: str, heading: str) -> bool:
    """Whether it is worded like the heading but for its start, as `strains for set A` is after `stresses for set A`."""
    words, others = line.split(), set(heading.split())
    return words[0] not in others and len(others.intersection(words)) >= max(3, len(words) / 2)


def _spaced(text: str) -> str:
    return " ".join(text.split())
