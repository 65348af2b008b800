"""Read the labels of tables and records from pandas, NumPy and their like, none of which is imported here."""

import math
from collections.abc import Mapping
from typing import Any

from askt.errors import InvalidArgumentError


def columns_of(table: Any) -> dict[Any, list[Any]] | None:
    """The cells of a data frame or a structured array, by heading. None for anything else."""
    if getattr(getattr(table, "dtype", None), "names", None) and table.ndim == 1:
        return {name: table[name].tolist() for name in table.dtype.names}
    if not (hasattr(table, "columns") and hasattr(table, "__getitem__")):
        return None
    headings = list(getattr(table, "column_names", table.columns))
    _refuse_repeats(headings)
    return {heading: _cells(table[heading]) for heading in headings}


def fields_of(record: Any) -> Mapping[Any, Any] | None:
    """The cells of a mapping, a named tuple, a row of a structured array, or a series with texts for labels."""
    if isinstance(record, Mapping):
        return record
    if isinstance(record, tuple) and hasattr(record, "_fields"):
        return dict(zip(record._fields, record, strict=True))
    if getattr(getattr(record, "dtype", None), "names", None) and record.ndim == 0:
        return dict(zip(record.dtype.names, record.item(), strict=True))
    if is_series(record) and any(isinstance(label, str) for label in record.index):
        _refuse_repeats(list(record.index))
        return dict(zip(record.index, _cells(record), strict=True))
    return None


def is_series(given: object) -> bool:
    return getattr(given, "ndim", 0) == 1 and hasattr(given, "keys") and hasattr(given, "index")


def row_labels(given: Any) -> list[Any] | None:
    """The index of a pandas table or series."""
    return given.index.tolist() if hasattr(given, "iloc") else None


def _cells(column: Any) -> list[Any]:
    """pandas has its own word for a missing cell in its nullable types."""
    cells = column.to_pylist() if hasattr(column, "to_pylist") else column
    return [math.nan if type(each).__name__ == "NAType" else each for each in cells]


def _refuse_repeats(labels: list[Any]) -> None:
    if len(set(labels)) < len(labels):
        twice = next(each for place, each in enumerate(labels) if each in labels[:place])
        raise InvalidArgumentError(f"the label {twice!r:.80} is used twice; keep one")
