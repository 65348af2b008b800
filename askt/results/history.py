"""The history as users see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from askt.arrays import Bools, Floats, Ints
from askt.errors import MissingDependencyError
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.outputs import Output, Outputs
from askt.results.scoring import INFEASIBLE, score
from askt.results.table import Replaced, Results, stacked_outputs
from askt.space import Parameter, Space
from askt.storage.progress import Setbacks

if TYPE_CHECKING:
    import pandas


class Details(NamedTuple):
    """What stands behind a history's properties."""

    goal: Goal
    scores: Floats
    """From a server they tell only failed, infeasible and feasible apart."""
    outputs: Outputs | None
    workers: NDArray[np.object_]
    issued: Floats
    arrived: Floats
    replaced: dict[int, list[Replaced]]
    output_names: Sequence[str] = ()
    cursor: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Results by rising id. Those from elsewhere have negative ids, and so come first."""

    space: Space
    ids: Ints
    values: Floats
    """The first objective, as it was told; NaN after `fail`."""
    failed: Bools
    constraints: Floats
    """The unnamed ones: a row per result, with no columns if the study has none."""
    kept_ids: Ints
    """The results whose coordinates the study keeps: all, or the improvements."""
    kept_x: Floats
    reasons: dict[int, str]
    """What `fail` was given, by id."""
    setbacks: dict[int, Setbacks]
    """How often a candidate was released or lost before its result came, by id."""
    _given_details: Details | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<History of {len(self):,} results, {self.failed.sum():,} failed, {len(self.kept_ids):,} with coordinates>"
        )

    @cached_property
    def x(self) -> Floats:
        """A row of coordinates per result, NaN where they are not kept."""
        if len(self.kept_ids) == len(self.ids):
            return self.kept_x
        x = np.full((len(self), self.space.dimension), np.nan)
        x[self.ids.searchsorted(self.kept_ids)] = self.kept_x
        return x

    @cached_property
    def params(self) -> list[dict[str, Parameter] | None]:
        """Each result's parameters by name, None where they are not kept."""
        kept = dict(zip(self.kept_ids.tolist(), map(self.space.params, self.kept_x), strict=True))
        return [kept.get(each) for each in self.ids.tolist()]

    @property
    def feasible(self) -> Bools:
        return np.asarray(self.details.scores < INFEASIBLE)

    @cached_property
    def outputs(self) -> dict[str, NDArray[Any]]:
        """A column for each output of the study, objectives first.

        A column of numbers has NaN where the output is missing. One with texts has objects, and None there.
        """
        goal, outputs = self.details.goal, self.details.outputs or Outputs.blank(len(self))
        names = goal.in_order([*self.details.output_names, *outputs.names])
        return {name: self.values if name == goal.objective else outputs.column(name) for name in names}

    def outputs_at(self, place: int) -> dict[str, Output]:
        """The outputs that one result has, by its place here."""
        outputs = self.details.outputs
        return self.details.goal.named(self.values.item(place), None if outputs is None else outputs.row(place))

    @cached_property
    def margins(self) -> dict[str, Floats]:
        """A column for each written constraint: the room that it has left. Below 0 it is broken."""
        goal = self.details.goal
        return goal.margins(self.values, self.details.outputs, self.x) if goal.constraints else {}

    @cached_property
    def workers(self) -> list[str]:
        """Who evaluated each. This and the times are known only where the study keeps all coordinates."""
        return list(self.details.workers)

    @property
    def issued(self) -> Floats:
        """When each was issued to its worker, in seconds since 1970; NaN if that is not known."""
        return self.details.issued

    @property
    def arrived(self) -> Floats:
        """When each result first arrived, likewise."""
        return self.details.arrived

    @property
    def replaced(self) -> dict[int, list[Replaced]]:
        """By id and oldest first: the results that corrections replaced, and proposals that were run otherwise."""
        return self.details.replaced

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
        own |= {f"constraint_{place}": column for place, column in enumerate(self.constraints.T, start=1)}
        own |= {"reason": [self.reasons.get(each, "") for each in ids]}
        own |= {"released": setbacks[:, 0], "lost": setbacks[:, 1]}
        columns: dict[str, Any] = {}
        for name, column in self.outputs.items():
            columns[_free_name(name, "output_", columns | own)] = column
        columns |= own
        for (name, variable), column in zip(self.space.variables.items(), self.kept_x.T, strict=True):
            parameters = list(map(variable.parameter, column.tolist()))
            columns[_free_name(name, "param_", columns)] = pandas.Series(parameters, index=self.kept_ids)
        for name, origin in {"worker": self.workers, "issued": self.issued, "arrived": self.arrived}.items():
            columns[_free_name(name, "result_", columns)] = origin
        return pandas.DataFrame(columns, index=pandas.Index(self.ids, name="id"))

    @cached_property
    def details(self) -> Details:
        """For askt's own use, like the methods below."""
        if self._given_details is not None:
            return self._given_details
        scores = np.where(self.failed, np.inf, score(np.zeros(len(self)), self.constraints, "minimize"))
        unknown, goal = np.full(len(self), np.nan), Goal(self.space, {DEFAULT_OBJECTIVE: "minimize"})
        return Details(goal, scores, None, np.full(len(self), "", object), unknown, unknown, {})

    def results(self) -> Results:
        constraints = self.constraints if self.constraints.shape[1] else None
        return Results(self.ids, self.values, constraints, self.reasons, self.details.outputs, self.x)

    def with_coordinates(self) -> "History":
        return self if len(self.kept_ids) == len(self) else self.take(self.ids.searchsorted(self.kept_ids))

    def with_cursor(self, cursor: str) -> "History":
        return replace(self, _given_details=self.details._replace(cursor=cursor))

    def take(self, places: Ints) -> "History":
        """The places must be in order of id."""
        ids, old = self.ids[places], self.details
        kept = np.flatnonzero(np.isin(self.kept_ids, ids))
        kept = kept[np.unique(self.kept_ids[kept], return_index=True)[1]]
        wanted = set(ids.tolist()) if self.reasons or self.setbacks or old.replaced else set()
        details = old._replace(
            scores=old.scores[places],
            outputs=None if old.outputs is None else old.outputs.take(places),
            workers=old.workers[places],
            issued=old.issued[places],
            arrived=old.arrived[places],
            replaced={each: earlier for each, earlier in old.replaced.items() if each in wanted},
        )
        return History(
            self.space,
            ids,
            self.values[places],
            self.failed[places],
            self.constraints[places],
            self.kept_ids[kept],
            self.kept_x[kept],
            {each: reason for each, reason in self.reasons.items() if each in wanted},
            {each: setbacks for each, setbacks in self.setbacks.items() if each in wanted},
            details,
        )

    @classmethod
    def joined(cls, pages: Sequence["History"]) -> "History":
        """One history from its pages, of which there must be some. It has the last one's cursor."""
        parts, columns = [page.details for page in pages], max(page.constraints.shape[1] for page in pages)
        details = parts[-1]._replace(
            scores=np.concatenate([part.scores for part in parts]),
            outputs=stacked_outputs([(len(part.scores), part.outputs) for part in parts]),
            workers=np.concatenate([part.workers for part in parts]),
            issued=np.concatenate([part.issued for part in parts]),
            arrived=np.concatenate([part.arrived for part in parts]),
            replaced={each: earlier for part in parts for each, earlier in part.replaced.items()},
        )
        tables = [Results(page.ids, page.values, page.constraints, {}).constraints_as(columns) for page in pages]
        return cls(
            pages[0].space,
            np.concatenate([page.ids for page in pages]),
            np.concatenate([page.values for page in pages]),
            np.concatenate([page.failed for page in pages]),
            np.concatenate(tables),
            np.concatenate([page.kept_ids for page in pages]),
            np.concatenate([page.kept_x for page in pages]),
            {each: reason for page in pages for each, reason in page.reasons.items()},
            {each: setbacks for page in pages for each, setbacks in page.setbacks.items()},
            details,
        )


def _free_name(name: str, prefix: str, taken: dict[str, Any]) -> str:
    while name in taken or name == "id":
        name = prefix + name
    return name
