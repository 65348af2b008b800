"""The history as users see it: a view of the table of results."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Bools, Floats, Ints
from askt.errors import MissingDependencyError
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import Array, ArraySource, Output, in_brief, loaded, loaded_by_name
from askt.results.scoring import INFEASIBLE, score
from askt.results.table import Replaced, Results, ResultStatus, constraint_headings
from askt.space import Parameter, Space

if TYPE_CHECKING:
    import pandas

_NUMBERS_AT_ONCE = 1_000_000


class Setbacks(NamedTuple):
    """How often a candidate came back without a result."""

    released: int = 0
    lost: int = 0
    """Its lease ended, or its worker died."""


class Details(NamedTuple):
    """What a history knows of its study."""

    goal: Goal
    output_names: Sequence[str] = ()
    cursor: str = ""
    source: ArraySource | None = None


class History:
    """Results by rising id. Those from elsewhere have negative ids, and so come first."""

    details: Details
    """For askt's own use, like the methods from `results` on."""

    def __init__(
        self,
        space: Space,
        ids: Ints,
        values: Floats,
        failed: Bools,
        constraints: Floats,
        kept_ids: Ints,
        kept_x: Floats,
        reasons: Mapping[int, str],
        setbacks: Mapping[int, Setbacks],
        _given_details: Details | None = None,
    ) -> None:
        """From columns at hand. A study's own comes from `study.history()`."""
        rows = {each: row for row, each in enumerate(ids.tolist())}
        self.details = _given_details or Details(Goal(space, {DEFAULT_OBJECTIVE: "minimize"}))
        self._results = Results(
            ids,
            np.where(failed, ResultStatus.FAILED, ResultStatus.OK).astype(np.uint8),
            values,
            np.where(failed, np.inf, score(np.zeros(len(ids)), constraints, "minimize")),
            kept_x={rows[each]: x for each, x in zip(kept_ids.tolist(), kept_x, strict=True)},
            constraints=constraints if constraints.shape[1] else None,
            reasons={rows[each]: reason for each, reason in reasons.items()},
            released={rows[each]: counts[0] for each, counts in setbacks.items()},
            lost={rows[each]: counts[1] for each, counts in setbacks.items()},
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<History of {len(self):,} results, {self.failed.sum():,} failed, {len(self.kept_ids):,} with coordinates>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy may outlive the study, so it takes its arrays along."""
        return History.of, (with_loaded_arrays(self._results, self.details.source), self.details._replace(source=None))

    @property
    def space(self) -> Space:
        return self.details.goal.space

    @property
    def ids(self) -> Ints:
        return self._results.ids

    @property
    def values(self) -> Floats:
        """The first objective, as it was told; NaN after `fail`."""
        return self._results.values

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """For each result, "ok" or "failed"."""
        return np.where(self.failed, "failed", "ok")

    @cached_property
    def failed(self) -> Bools:
        return self._results.failed

    @property
    def feasible(self) -> Bools:
        return np.asarray(self._results.column("scores") < INFEASIBLE)

    @property
    def cost(self) -> Floats:
        """The budget that each spent: 1 for an evaluation, and 0 for a result from elsewhere."""
        return np.asarray(self._results.column("cost"))

    @property
    def constraints(self) -> Floats:
        """The unnamed ones: a row per result, with no columns if the study has none."""
        return np.asarray(self._results.column("constraints"))

    @cached_property
    def kept_ids(self) -> Ints:
        """The results whose coordinates the study keeps: all, or the improvements."""
        return self.ids[self._results.rows_with_coordinates()]

    @cached_property
    def kept_x(self) -> Floats:
        return self.with_coordinates().x

    @cached_property
    def x(self) -> Floats:
        """A row of coordinates per result, NaN where they are not kept."""
        return self._results.coordinates(self.space.dimension)

    @cached_property
    def params(self) -> list[dict[str, Parameter] | None]:
        """Each result's parameters by name, None where they are not kept."""
        kept = dict(zip(self.kept_ids.tolist(), map(self.space.params, self.kept_x), strict=True))
        return [kept.get(each) for each in self.ids.tolist()]

    @cached_property
    def outputs(self) -> dict[str, Any]:
        """A column for each output of the study, objectives first.

        A column of numbers has NaN where the output is missing. One with texts has objects, and None there. One with
        arrays is a sequence that reads each array when it is used.
        """
        goal, outputs = self.details.goal, self._results.column("outputs")
        names = goal.in_order([*self.details.output_names, *outputs.names])
        columns = {name: self.values if name == goal.objective else outputs.column(name) for name in names}
        with_arrays = {name for _, name, _ in outputs.arrays()}
        return columns | {name: ArrayColumn(columns[name], self.details.source) for name in with_arrays}

    def outputs_at(self, place: int) -> dict[str, Output]:
        """The outputs that one result has, by its place here."""
        return loaded_by_name(self._held_at(place), self.details.source)

    @cached_property
    def margins(self) -> dict[str, Floats]:
        """A column for each written constraint: the room that it has left. Below 0 it is broken."""
        goal = self.details.goal
        columns = goal.margins(self._results).T if goal.constraints else ()
        return {each.text: column for each, column in zip(goal.constraints, columns, strict=True)}

    @cached_property
    def reasons(self) -> dict[int, str]:
        """What `fail` was given, by id."""
        return self._by_id("reasons")

    @cached_property
    def setbacks(self) -> dict[int, Setbacks]:
        """How often a candidate was released or lost before its result came, by id."""
        released, lost = self._by_id("released"), self._by_id("lost")
        return {each: Setbacks(released.get(each, 0), lost.get(each, 0)) for each in sorted(released | lost)}

    @cached_property
    def workers(self) -> list[str]:
        """Who evaluated each. This and the times are known only where the study keeps all coordinates."""
        workers = self._results.column("worker")
        return [workers.get(row, "") for row in range(len(self))]

    @property
    def issued(self) -> Floats:
        """When each was issued to its worker, in seconds since 1970; NaN if that is not known."""
        return np.asarray(self._results.column("issued"))

    @property
    def arrived(self) -> Floats:
        """When each result first arrived, likewise."""
        return np.asarray(self._results.column("arrived"))

    @cached_property
    def replaced(self) -> dict[int, list[Replaced]]:
        """By id and oldest first: the results that corrections replaced, and proposals that were run otherwise."""

        def shown(old: Any) -> Any:
            return old._replace(outputs=old.outputs and loaded_by_name(old.outputs, self.details.source))

        return {each: list(map(shown, earlier)) for each, earlier in self._by_id("replaced").items()}

    @property
    def cursor(self) -> str:
        """Give it as `since` to read only what has arrived or been corrected after this."""
        return self.details.cursor

    def to_pandas(self) -> "pandas.DataFrame":
        """A table indexed by id. A name that is taken by another column gets the prefix `param_` or `output_`."""
        try:
            import pandas
        except ImportError as error:
            raise MissingDependencyError("pandas is in the extra 'analysis': pip install '.[analysis]'") from error
        ids = self.ids.tolist()
        setbacks = np.array([self.setbacks.get(each, (0, 0)) for each in ids], dtype=np.int64).reshape(-1, 2)
        own: dict[str, Any] = {"failed": self.failed}
        if self.constraints.shape[1] or self.details.goal.constraints:
            own["feasible"] = self.feasible
        own |= dict(zip(constraint_headings(self.constraints.shape[1]), self.constraints.T, strict=True))
        own |= {"reason": [self.reasons.get(each, "") for each in ids]}
        own |= {"released": setbacks[:, 0], "lost": setbacks[:, 1]}
        columns: dict[str, Any] = {}
        for name, column in self.outputs.items():
            cells = pandas.Series(list(column), ids, dtype=object) if isinstance(column, ArrayColumn) else column
            columns[_free_name(name, "output_", columns | own)] = cells
        columns |= own
        for name, variable, column in self.space.columns(self.kept_x):
            parameters = list(map(variable.parameter, column.tolist()))
            columns[_free_name(name, "param_", columns)] = pandas.Series(parameters, index=self.kept_ids)
        for name, origin in {"worker": self.workers, "issued": self.issued, "arrived": self.arrived}.items():
            columns[_free_name(name, "result_", columns)] = origin
        return pandas.DataFrame(columns, index=pandas.Index(self.ids, name="id"))

    def results(self) -> Results:
        return self._results

    @classmethod
    def of(cls, results: Results, details: Details) -> "History":
        history = cls.__new__(cls)
        history._results, history.details = results, details
        return history

    @classmethod
    def joined(cls, pages: Sequence["History"]) -> "History":
        """One history from its pages, of which there must be some. It has the last one's cursor."""
        return cls.of(Results.joined([page._results for page in pages]), pages[-1].details)

    def take(self, places: Ints) -> "History":
        """The places must be in order of id."""
        return self.of(self._results.take(places), self.details)

    def with_coordinates(self) -> "History":
        return self.of(self._results.with_coordinates(self.space.dimension), self.details)

    def brief_outputs_at(self, place: int) -> dict[str, float | str | bool]:
        """As `outputs_at`, with a short text for each array, which is not read."""
        return in_brief(self._held_at(place))

    def _held_at(self, place: int) -> Mapping[str, Any]:
        place = range(len(self))[place]
        return self.details.goal.named(self.values.item(place), self._results.outputs_at(place))

    def _by_id(self, column: str) -> dict[int, Any]:
        return {self.ids.item(row): each for row, each in sorted(self._results.column(column).items())}


class ArrayColumn(Sequence[Any]):
    """An output's array for each result, or None where a result lacks it. `numpy.asarray` stacks equal lengths."""

    def __init__(self, cells: NDArray[Any], source: ArraySource | None) -> None:
        self._cells, self._source = cells, source

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            return loaded([self._cells[index]], self._source)[0]
        return ArrayColumn(self._cells[index], self._source)

    def __iter__(self) -> Iterator[Any]:
        for rows in in_parts([getattr(each, "length", 1) for each in self._cells], _NUMBERS_AT_ONCE):
            yield from loaded(self._cells[rows].tolist(), self._source)

    def __array__(self, dtype: Any = None, copy: object = None) -> NDArray[Any]:
        """A row per result, with NaN for those that lack the array; or objects, if the lengths differ."""
        cells = list(self)
        shapes = {np.shape(each) for each in cells if each is not None}
        if len(shapes) != 1 or any(isinstance(each, str) for each in cells):
            return np.fromiter(cells, object, len(cells))
        blank = np.full(shapes.pop(), np.nan)
        return np.array([blank if each is None else each for each in cells], dtype)

    def __repr__(self) -> str:
        return f"<Arrays of {len(self):,} results>"

    def tolist(self) -> list[Any]:
        return [each.tolist() if isinstance(each, np.ndarray) else each for each in self]


def with_loaded_arrays(results: Results, source: ArraySource | None) -> Results:
    """The results with the numbers of all their arrays."""
    apart = [each for _, each in results.arrays() if each.numbers is None]
    if not apart or source is None:
        return results
    found = source(apart)
    return results.with_arrays(lambda each: Array(each.key, each.length, found.get(each.key, each.numbers)))


def in_parts(sizes: Sequence[int] | Ints, most: int) -> list[Ints]:
    """Runs of rows whose sizes add up to about `most`, or to one row's."""
    ends = np.cumsum(sizes) // most
    return np.split(np.arange(len(ends)), np.flatnonzero(np.diff(ends)) + 1)


def _free_name(name: str, prefix: str, taken: dict[str, Any]) -> str:
    while name in taken or name == "id":
        name = prefix + name
    return name
