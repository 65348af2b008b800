"""Pair results that were given in Python with their candidates or points, by the ids that they carry."""

import re
from collections.abc import Container, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from askt import labels
from askt.arrays import Ints
from askt.errors import InvalidArgumentError, warn
from askt.space.batch import Batch

_NEAR_IDS = 50
"""A whole number up to this far above the ids of a batch is taken for the id of another candidate."""


class _Part(NamedTuple):
    """The values, constraints or points of a tell."""

    rows: Any
    """In the order of the candidates, without their ids."""
    order: list[int] | None = None
    """Where each row stood, if they carried ids."""


class Pairing:
    """Puts the parts of one tell in the order of its candidates.

    Args:
        given_ids: The ids as the user gave them.
        taken: The study's variables and outputs, of which none is an id.
    """

    def __init__(self, ids: Ints, given_ids: object, taken: Container[str]) -> None:
        self._ids, self._given_ids, self._taken = ids, given_ids, taken

    def in_order(self, values: Any, constraints: Any, points: Any) -> list[Any]:
        """A part without ids follows one with ids if both have one index, and so are from one table."""
        given = {"results": values, "constraints": constraints, "points": points}
        parts = {what: self._part(what, each) for what, each in given.items() if each is not None}
        for leader, order in ((what, part.order) for what, part in parts.items() if part.order):
            for what in (what for what, part in parts.items() if part.order is None and order != sorted(order)):
                if (index := labels.row_labels(given[what])) is None or index != labels.row_labels(given[leader]):
                    raise InvalidArgumentError(
                        f"the {leader} are put in order by their ids, but the {what} have none; give them ids too"
                    )
                parts[what] = _Part(given[what].iloc[order], order)
        if "constraints" in parts and parts["constraints"].order and isinstance(parts["constraints"].rows, list):
            parts["constraints"] = _Part([list(row.values()) for row in parts["constraints"].rows])
        return [parts[what].rows if what in parts else None for what in given]

    def _part(self, what: str, given: Any) -> _Part:
        columns, is_table = labels.columns_of(given), labels.row_labels(given) is not None
        if (fields := columns or labels.fields_of(given)) is not None and (key := self._key(fields)):
            return self._by_column(what, fields, key) or _Part(given)
        if is_table:
            order = self._order_of_index(what, given)
            return _Part(given if order is None else given.iloc[order], order)
        if isinstance(given, list | tuple) and given and (first := labels.fields_of(given[0])):
            if type(given[0]).__name__ == "Pandas" and "Index" in first:
                raise InvalidArgumentError(f"give the {what} as the table itself, or as itertuples(index=False)")
            if key := self._key(first):
                return self._by_key(what, [labels.fields_of(row) or {} for row in given], key) or _Part(given)
        return _Part(given)

    def _key(self, fields: Mapping[Any, Any]) -> str | None:
        return next((label for label in fields if _is_id(label) and label not in self._taken), None)

    def _by_column(self, what: str, columns: Mapping[Any, Any], key: str) -> _Part | None:
        """One result's own fields, and columns of unequal length, stay a mapping for the reader to judge."""
        if len(columns) == 1 or (order := self._checked_order(what, key, np.ravel(columns[key]).tolist())) is None:
            return None
        rest = {name: column for name, column in columns.items() if name != key}
        if not all(_is_column(each, len(order)) for each in columns.values()):
            return _Part(rest, order)
        rows = [dict(zip(rest, cells, strict=True)) for cells in zip(*rest.values(), strict=True)]
        return _Part([rows[place] for place in order], order)

    def _by_key(self, what: str, rows: list[Mapping[Any, Any]], key: str) -> _Part | None:
        if (order := self._checked_order(what, key, [row.get(key) for row in rows])) is None:
            return None
        return _Part([{name: each for name, each in rows[place].items() if name != key} for place in order], order)

    def _order_of_index(self, what: str, given: Any) -> list[int] | None:
        """An index without a name may be left from a filter or a sort, unless the ids are a batch's."""
        index, ids = labels.row_labels(given) or [], self._ids.tolist()
        if _is_id(given.index.name) and given.index.name not in self._taken:
            return self._checked_order(what, given.index.name, index)
        if index == ids or (order := _order(ids, index)) is None or labels.row_labels(self._given_ids) == index:
            return None
        if isinstance(self._given_ids, Batch):
            return order
        warn(f"the {what} are taken in the order given; if their index holds the ids, name it: .rename_axis('id')")
        return None

    def _checked_order(self, what: str, key: str, carried: list[Any]) -> list[int] | None:
        """An `id` may also be the number of a job or a count from 0, and an `ID` an inner diameter."""
        carried = [int(it) if isinstance(it, str) and re.fullmatch("[1-9][0-9]{0,17}", it) else it for it in carried]
        order, ids = _order(self._ids.tolist(), carried), self._ids
        whole = [float(each) for each in carried if isinstance(each, Real) and float(each).is_integer()]
        if order is not None or key != "id" or not len(whole) == len(carried) == len(ids):
            return order
        advice = "If it is a candidate's id, tell those candidates; if it is something else, give it another name"
        if any(1 <= each <= ids.max() + _NEAR_IDS for each in whole) and carried != (ids - 1).tolist():
            raise InvalidArgumentError(
                f"the {what} have the ids {carried!r:.80}, but are told for the candidates {ids.tolist()!r:.80}. "
                + advice
            )
        warn(f"the {what} have an id that is not their candidate's, so they are taken in the order given. {advice}")
        return None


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
