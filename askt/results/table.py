"""The table of results. Open candidates, a tell, a row of history, the best and the front are all one of these.

Each column is declared once, here. Taking, joining, storing, the protocols and export loop over the declarations.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Bools, Floats, Ints
from askt.results.columns import (
    Codes,
    Column,
    Costs,
    Counts,
    Integers,
    Matrix,
    Named,
    Numbers,
    Sparse,
    Texts,
    Times,
    of_width,
)
from askt.results.outputs import Array, Held, Outputs, arrays_in

ALL = slice(None)

Record: TypeAlias = dict[str, Any]
"""One result as plain values, by the keys of its columns. What is blank is left out."""


class ResultStatus(IntEnum):
    """The numbers are stored."""

    OK = 0
    FAILED = 1
    """It was told as a failure."""
    UNUSABLE = 2
    """It was told with numbers, but an objective or a constraint has no value that can be ranked."""
    GIVEN_UP = 3
    """Its workers kept dying. A real result that still arrives replaces it."""
    OPEN = 4
    """It has no result yet."""


class Replaced(NamedTuple):
    """What a correction replaced, or a proposal that was run with other settings."""

    id: int
    time: float
    """When it was replaced, in seconds since 1970."""
    value: float | None = None
    """NaN for a failure, and None if there was no result yet."""
    outputs: dict[str, Held] | None = None
    constraints: Floats | None = None
    reason: str = ""
    x: Floats | None = None
    """The earlier coordinates, if they changed."""


class Results(NamedTuple):
    """A row per result. No column is ever changed in place."""

    ids: Annotated[Ints, Integers()]
    status: Annotated[NDArray[np.uint8], Codes(told=True)]
    values: Annotated[Floats, Numbers(told=True)]
    """Of the first objective. A failure's is NaN."""
    scores: Annotated[Floats | None, Numbers(told=True)] = None
    """What results are ranked by. From a server they tell only failed, infeasible and feasible apart."""
    x: Annotated[Floats | None, Matrix()] = None
    """Where each was evaluated. In a tell, a row is NaN unless that was elsewhere than proposed."""
    kept_x: Annotated[dict[int, Floats] | None, Sparse()] = None
    """The same, where only a few results have their coordinates. These stand before `x`."""
    constraints: Annotated[Floats | None, Matrix("constraints", told=True)] = None
    """The unnamed ones. Feasible means that none is above 0."""
    outputs: Annotated[Outputs | None, Named("outputs", told=True)] = None
    """All but the first objective."""
    reasons: Annotated[dict[int, str] | None, Texts("failure", told=True)] = None
    """Why it failed."""
    margins: Annotated[Floats | None, Matrix(told=True)] = None
    """The room that each written constraint has left. It is stored only where it would take arrays to work out."""
    excess: Annotated[Floats | None, Matrix(told=True)] = None
    """Likewise, the written constraints on outputs as algorithms get them."""
    cost: Annotated[Floats | None, Costs("cost")] = None
    """The budget that it spent: 1 for an evaluation, and 0 for a result from elsewhere."""
    worker: Annotated[dict[int, str] | None, Texts("worker", detail=True)] = None
    """Who evaluated it."""
    issued: Annotated[Floats | None, Times("issued", detail=True)] = None
    """When it was issued to that worker, in seconds since 1970."""
    arrived: Annotated[Floats | None, Times("arrived", detail=True)] = None
    """When its result first arrived."""
    released: Annotated[dict[int, int] | None, Counts("released")] = None
    """How often it was handed back."""
    lost: Annotated[dict[int, int] | None, Counts("lost")] = None
    """How often its lease ended, or its worker died."""
    replaced: Annotated[dict[int, tuple[Replaced, ...]] | None, Sparse("replaced", detail=True)] = None
    """What it was before, oldest first."""
    estimates: Annotated[Floats | None, Numbers()] = None
    """For the best of a noisy study: the estimated mean of its value."""
    uncertainty: Annotated[Floats | None, Numbers()] = None
    """The standard error of that estimate."""
    margin_uncertainty: Annotated[dict[int, dict[str, float]] | None, Sparse("margin_uncertainty")] = None
    """Likewise of the margins that are estimated means, by their constraints' texts."""

    @classmethod
    def of(cls, ids: Ints, values: Floats, status: ResultStatus = ResultStatus.OK) -> "Results":
        return cls(ids, statuses(len(ids), status), values)

    @classmethod
    def joined(cls, parts: Sequence["Results"]) -> "Results":
        """Of at least one part."""
        parts = [part for part in parts if len(part.ids)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        if any(part.x is None for part in parts):  # or rows of NaN could fill the memory
            parts = [part.with_sparse_x() for part in parts]
        counts = [len(part.ids) for part in parts]
        return cls._make(
            kind.joined(list(zip(counts, column, strict=True))) if any(each is not None for each in column) else None
            for kind, column in zip(_KINDS, zip(*parts, strict=True), strict=True)
        )

    def take(self, places: Sequence[int] | Ints) -> "Results":
        rows = np.asarray(places, dtype=np.int64)
        pairs = zip(_KINDS, self, strict=True)
        return Results._make([None if column is None else kind.take(column, rows) for kind, column in pairs])

    def placed(self, rows: Ints | slice, new: "Results", *, correcting: bool = False) -> "Results":
        """These, with the columns of the new results in some rows. A correction also blanks the told ones it lacks."""
        if rows is ALL and not correcting:
            return Results._make([old if each is None else each for old, each in zip(self, new, strict=True)])
        count, columns = len(self.ids), list[Any]([self.ids])
        for kind, old, each in zip(_KINDS[1:], self[1:], new[1:], strict=True):
            stays = each is None and (old is None or not (correcting and kind.told))
            columns.append(old if stays else kind.placed(old, count, rows, each))
        return Results._make(columns)

    def column(self, name: str) -> Any:
        """A column, with blanks in place of None."""
        column = getattr(self, name)
        return COLUMNS[name].blank(len(self.ids)) if column is None else column

    def records(self, kinds: Callable[[Column], bool] = lambda kind: True) -> list[Record]:
        """The columns that have a key, or some kinds of them, row by row."""
        records: list[Record] = [{} for _ in range(len(self.ids))]
        for kind, column in zip(_KINDS, self, strict=True):
            if kind.key and kinds(kind) and (column is not None or isinstance(kind, Costs)):
                for record, cell in zip(records, kind.cells(column, len(records)), strict=True):
                    if cell is not None:
                        record[kind.key] = cell
        return records

    def told_fields(self) -> list[Record]:
        """For each result: what its worker told beside the outcome. A repeat must agree in it."""
        return self.records(lambda kind: kind.told and kind.key not in ("outputs", "constraints", "failure"))

    def with_records(self, records: Sequence[Mapping[str, Any]], keys: Iterable[str]) -> "Results":
        """These, with the columns of some keys read from a record for each row."""
        named = {_NAMES[key]: key for key in keys if key in _NAMES}
        columns = {name: COLUMNS[name].of_cells([each.get(key) for each in records]) for name, key in named.items()}
        return self._replace(**columns) if columns else self

    # Status

    @property
    def failed(self) -> Bools:
        return np.asarray((self.status != ResultStatus.OK.value) & (self.status != ResultStatus.OPEN.value))

    @property
    def open(self) -> Bools:
        return np.asarray(self.status == ResultStatus.OPEN.value)

    @property
    def has_values(self) -> bool:
        """Whether some value is finite and not 0."""
        return bool(self.values[np.isfinite(self.values)].any())

    @property
    def any_failed(self) -> bool:
        """Among results that are all told."""
        return bool(self.status.tobytes().strip(b"\0"))

    def has(self, status: ResultStatus) -> bool:
        return status in self.status.tobytes()  # ten times quicker than NumPy on a generation

    def with_scores(self, scores: Floats) -> "Results":
        """An infinite score makes a result unusable."""
        status = self.status
        if len(scores) and scores.item(scores.argmax()) == np.inf:
            unusable = (scores == np.inf) & (status == ResultStatus.OK.value)
            status = np.where(unusable, np.uint8(ResultStatus.UNUSABLE), status)
        return Results(self.ids, status, self.values, scores, *self[4:])  # the first four; quicker than `_replace`

    # Coordinates

    def coordinates(self, dimension: int) -> Floats:
        """A row for each result, NaN where they are not kept."""
        x: Floats = of_width(self.x, len(self.ids), dimension)
        if self.kept_x:
            x = x.copy()
            x[list(self.kept_x)] = list(self.kept_x.values())
        return x

    def rows_with_coordinates(self) -> Ints:
        return np.arange(len(self.ids)) if self.x is not None else np.array(sorted(self.kept_x or ()), np.int64)

    def with_coordinates(self, dimension: int) -> "Results":
        """Only the results whose coordinates are kept, with those in `x`."""
        kept = self if self.x is not None else self.take(self.rows_with_coordinates())
        return kept._replace(x=kept.coordinates(dimension), kept_x=None)

    def with_sparse_x(self) -> "Results":
        return self if self.x is None else self._replace(x=None, kept_x=dict(enumerate(self.x)) | (self.kept_x or {}))

    # Constraints and outputs

    @property
    def constraint_count(self) -> int:
        return 0 if self.constraints is None else self.constraints.shape[1]

    def with_constraint_count(self, count: int) -> "Results":
        """Results that have another number of unnamed constraints than their study are all failures, and get NaN."""
        if count == self.constraint_count:
            return self
        return self._replace(constraints=np.full((len(self.ids), count), np.nan) if count else None)

    def outputs_at(self, place: int) -> dict[str, Held]:
        return {} if self.outputs is None else self.outputs.row(place)

    def arrays(self) -> list[tuple[int, Array]]:
        """Every array with its row, those of replaced results too."""
        found = [] if self.outputs is None else [(row, each) for row, _, each in self.outputs.arrays()]
        for row, earlier in (self.replaced or {}).items():
            found += [(row, each) for old in earlier for each in arrays_in((old.outputs or {}).values())]
        return found

    def with_arrays(self, change: Callable[[Array], Array]) -> "Results":
        def changed(outputs: Mapping[str, Held]) -> dict[str, Held]:
            return {name: change(each) if isinstance(each, Array) else each for name, each in outputs.items()}

        outputs = self.outputs and self.outputs._replace(others={r: changed(o) for r, o in self.outputs.others.items()})
        replaced = self.replaced and {
            row: tuple(old._replace(outputs=old.outputs and changed(old.outputs)) for old in earlier)
            for row, earlier in self.replaced.items()
        }
        return self._replace(outputs=outputs, replaced=replaced)


COLUMNS: dict[str, Column] = {name: hint.__metadata__[0] for name, hint in Results.__annotations__.items()}
_KINDS = tuple(COLUMNS.values())
_NAMES = {kind.key: name for name, kind in COLUMNS.items() if kind.key}


def constraint_headings(count: int) -> list[str]:
    """The names of the unnamed constraints."""
    return [f"constraint_{number}" for number in range(1, count + 1)]


def statuses(count: int, status: ResultStatus) -> NDArray[np.uint8]:
    return np.frombuffer(bytes((status,)) * count, np.uint8)  # several times quicker than `np.full`


NO_RESULTS = Results.of(np.empty(0, np.int64), np.empty(0))._replace(scores=np.empty(0))
