"""Pair results that were given in Python with their candidates or points, by the ids that they carry."""

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from askt import labels
from askt.arrays import Ints
from askt.errors import InvalidArgumentError, warn

_NEAR_IDS = 50
"""A number up to this far above the ids of a batch is taken for the id of another candidate."""


def in_order_of(ids: Ints, what: str, given: Any) -> Any:
    """Rows that carry these ids in a column, a key or an index: in this order and without them. Others are as given."""
    if type(given) is np.ndarray and not given.dtype.names:
        return given
    if labels.is_series(given) and len(given) == len(ids) and (order := _order_of_index(ids, what, given)):
        return given.iloc[order]
    if (columns := labels.columns_of(given)) is not None and not any(map(_is_id, columns)):
        return given.iloc[order] if (order := _order_of_index(ids, what, given)) else given
    if (fields := columns or labels.fields_of(given)) is not None:
        return _columns_in_order(ids, what, fields) or given
    if isinstance(given, list | tuple) and given and (first := labels.fields_of(given[0])) and any(map(_is_id, first)):
        return _rows_in_order(ids, what, list(map(labels.fields_of, given))) or given
    return given


def beside(points: Any, values: Any) -> Any:
    """Values in the order of their points, if both are indexed by id. Any other index may be left from a sort."""
    ours, theirs = labels.row_labels(points), labels.row_labels(values)
    if ours is None or theirs is None or points.ndim == 1 or (order := _order(ours, theirs)) is None or ours == theirs:
        return values
    if _is_id(points.index.name) and _is_id(values.index.name):
        return values.iloc[order]
    warn(
        "the points and their results have the same index in different orders, and are paired by position; to pair "
        "them by index, pass results.loc[points.index]"
    )
    return values


def _order_of_index(ids: Ints, what: str, given: Any) -> list[int] | None:
    """An index that has no name is taken for ids only if it has just these."""
    if (index := labels.row_labels(given)) is None:
        return None
    return _checked_order(ids, what, index) if _is_id(given.index.name) else _order(ids.tolist(), index)


def _columns_in_order(ids: Ints, what: str, columns: Mapping[Any, Any]) -> Any:
    """As rows. One result's own fields, and columns of unequal length, stay a mapping for the reader to judge."""
    if (key := next(filter(_is_id, columns), None)) is None:
        return None
    if (order := _checked_order(ids, what, np.ravel(columns[key]).tolist())) is None:
        return None
    rest = {name: column for name, column in columns.items() if name != key}
    if not all(_is_column(each, len(order)) for each in columns.values()):
        return rest
    rows = [dict(zip(rest, cells, strict=True)) for cells in zip(*rest.values(), strict=True)]
    return [rows[place] for place in order] if rest else None


def _rows_in_order(ids: Ints, what: str, rows: Sequence[Mapping[Any, Any] | None]) -> list[Mapping[Any, Any]] | None:
    carried = [next((row[key] for key in row if _is_id(key)), None) if row else None for row in rows]
    if (order := _checked_order(ids, what, carried)) is None:
        return None
    return [{name: each for name, each in (rows[place] or {}).items() if not _is_id(name)} for place in order]


def _checked_order(ids: Ints, what: str, carried: list[Any]) -> list[int] | None:
    """An `id` may also be the number of a job, or a count from 0. Those are not refused."""
    carried = [
        int(each) if isinstance(each, str) and re.fullmatch("[1-9][0-9]{0,17}", each) else each for each in carried
    ]
    order = _order(ids.tolist(), carried)
    if order is not None or len(carried) != len(ids) or all(isinstance(each, str) for each in carried):
        return order
    advice = "If it is a candidate's id, tell those candidates; if it is something else, give it another name"
    near = [each for each in carried if isinstance(each, Real) and 1 <= float(each) <= ids.max() + _NEAR_IDS]
    if near and carried != (ids - 1).tolist():
        raise InvalidArgumentError(
            f"the {what} have the ids {carried!r:.80}, but are told for the candidates {ids.tolist()!r:.80}. {advice}"
        )
    warn(f"the {what} have an id that is not their candidate's, so they are taken in the order given. {advice}")
    return None


def _order(wanted: list[Any], carried: list[Any]) -> list[int] | None:
    """Where each wanted label stands among the carried ones, if they are the same labels."""
    if not all(np.isscalar(each) for each in carried):
        return None
    places = {label: place for place, label in enumerate(carried)}
    same = len(places) == len(carried) == len(wanted) and places.keys() == set(wanted)
    return [places[label] for label in wanted] if same else None


def _is_column(given: Any, length: int) -> bool:
    return getattr(given, "ndim", isinstance(given, list | tuple | range)) > 0 and len(given) == length


def _is_id(label: object) -> bool:
    return isinstance(label, str) and label.casefold() == "id"
