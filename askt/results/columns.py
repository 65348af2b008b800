"""The kinds of column in the table of results: how each is taken, joined and placed, and turned into plain cells.

A column that is None is blank in every row.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from askt.arrays import Ints
from askt.results.outputs import Outputs

Parts: TypeAlias = Sequence[tuple[int, Any]]
"""Columns, each with its number of rows."""


class Column(ABC):
    cell_type: ClassVar[Any] = None
    """That of its cells, if they are plain numbers or texts, which every protocol and file can hold as they are."""

    def __init__(self, key: str = "", *, told: bool = False, detail: bool = False) -> None:
        self.key = key
        """Its name in a record, in JSON and in the proto. Without one, it stays within askt or is written by hand."""
        self.told = told
        """Whether a worker gives it, so that a correction replaces it."""
        self.detail = detail
        """Whether an export has it among its details."""

    @abstractmethod
    def blank(self, count: int) -> Any: ...

    @abstractmethod
    def take(self, column: Any, rows: Ints) -> Any: ...

    @abstractmethod
    def joined(self, parts: Parts) -> Any: ...

    @abstractmethod
    def placed(self, column: Any, count: int, rows: Ints | slice, new: Any) -> Any:
        """The column of `count` rows, with the new one in place of some."""

    @abstractmethod
    def cells(self, column: Any, count: int) -> list[Any]:
        """A plain value for each row, or None where it is blank."""

    @abstractmethod
    def of_cells(self, cells: Sequence[Any]) -> Any: ...


class Numbers(Column):
    cell_type: ClassVar[Any] = float
    dtype: ClassVar[Any] = np.float64
    fill: ClassVar[Any] = math.nan

    def blank(self, count: int) -> Any:
        return np.full(count, self.fill, self.dtype)

    def take(self, column: Any, rows: Ints) -> Any:
        return column.take(rows, axis=0)

    def joined(self, parts: Parts) -> Any:
        return np.concatenate([self.blank(count) if part is None else part for count, part in parts])

    def placed(self, column: Any, count: int, rows: Ints | slice, new: Any) -> Any:
        column = self.blank(count) if column is None else column.copy()
        column[rows] = self.fill if new is None else new
        return column

    def cells(self, column: Any, count: int) -> list[Any]:
        return [each if each == each else None for each in (self.blank(count) if column is None else column).tolist()]

    def of_cells(self, cells: Sequence[Any]) -> Any:
        return np.array([self.fill if each is None else each for each in cells], self.dtype)


class Times(Numbers):
    """Seconds since 1970."""


class Costs(Numbers):
    fill = 1.0


class Integers(Numbers):
    cell_type, fill = int, 0
    dtype: ClassVar[Any] = np.int64


class Codes(Integers):
    dtype = np.uint8


class Matrix(Numbers):
    """A row of numbers for each result. Rows of another width than the rest belong to failures, and become NaN."""

    cell_type = None

    def blank(self, count: int) -> Any:
        return np.empty((count, 0))

    def joined(self, parts: Parts) -> Any:
        present = [part for _, part in parts if part is not None]
        if len({part.shape[1] for part in present}) > 1:
            present = [max(present, key=lambda part: (not np.isnan(part).all(), part.shape[1]))]
        return np.concatenate([of_width(part, count, present[0].shape[1]) for count, part in parts])

    def placed(self, column: Any, count: int, rows: Ints | slice, new: Any) -> Any:
        column = of_width(column, count, (column if new is None else new).shape[1]).copy()
        column[rows] = self.fill if new is None else new
        return column

    def cells(self, column: Any, count: int) -> list[Any]:
        return [None] * count if column is None else list(column.tolist())

    def of_cells(self, cells: Sequence[Any]) -> Any:
        width = max(len(each) for each in cells if each is not None)
        table = np.full((len(cells), width), np.nan)
        for row, each in enumerate(cells):
            if each is not None and len(each) == width:
                table[row] = each
        return table if width else None


def of_width(matrix: Any, count: int, width: int) -> Any:
    return matrix if matrix is not None and matrix.shape[1] == width else np.full((count, width), np.nan)


class Sparse(Column):
    """Any values, by row, for a column that most rows lack."""

    def blank(self, count: int) -> Any:
        return {}

    def take(self, column: Any, rows: Ints) -> Any:
        return {new: column[old] for new, old in enumerate(rows.tolist()) if old in column} or None

    def joined(self, parts: Parts) -> Any:
        column, start = {}, 0
        for count, part in parts:
            column.update({start + row: each for row, each in (part or {}).items()})
            start += count
        return column or None

    def placed(self, column: Any, count: int, rows: Ints | slice, new: Any) -> Any:
        places = np.arange(count)[rows].tolist()
        kept = {row: column[row] for row in (column or {}).keys() - places}
        return kept | {places[row]: each for row, each in (new or {}).items()} or None

    def cells(self, column: Any, count: int) -> list[Any]:
        return list(map((column or {}).get, range(count)))

    def of_cells(self, cells: Sequence[Any]) -> Any:
        return {row: each for row, each in enumerate(cells) if each is not None} or None


class Texts(Sparse):
    cell_type = str


class Counts(Sparse):
    cell_type = int


class Named(Column):
    """Outputs by name."""

    def blank(self, count: int) -> Any:
        return Outputs.blank(count)

    def take(self, column: Any, rows: Ints) -> Any:
        return column.take(rows)

    def joined(self, parts: Parts) -> Any:
        return Outputs.stacked([part or self.blank(count) for count, part in parts])

    def placed(self, column: Any, count: int, rows: Ints | slice, new: Any) -> Any:
        places = np.arange(count)[rows]
        return (column or self.blank(count)).placed(places, new or self.blank(len(places)))

    def cells(self, column: Any, count: int) -> list[Any]:
        return [None] * count if column is None else [column.row(place) or None for place in range(count)]

    def of_cells(self, cells: Sequence[Any]) -> Any:
        return Outputs.of_rows([each or {} for each in cells]) if any(cells) else None
