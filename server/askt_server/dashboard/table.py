"""Results as a table, sorted and filtered."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from askt.arrays import Bools, Floats, Ints
from askt.errors import InvalidArgumentError, unknown_name
from askt.findings.excerpts import numbers_of, ranked_best, was_corrected
from askt.results.history import History
from askt.space import Parameter
from askt.space.constraints import Constraint
from askt.study.study import Study

COLUMNS_SHOWN = 20
"""Of outputs, and as many of variables. A result's own page has them all."""
MOST_CONDITIONS = 10


class Wish(NamedTuple):
    sort: str
    """`id`, or a column's key."""
    falling: bool
    only: str
    where: Sequence[str]
    """Conditions, written as constraints are."""
    find: str


class Column(NamedTuple):
    name: str
    is_output: bool

    @property
    def key(self) -> str:
        """A variable may be named `id`, or `value`."""
        return f"{'output' if self.is_output else 'variable'}:{self.name}"


class Row(NamedTuple):
    id: int
    kinds: list[str]
    """Failed, infeasible or feasible, and then whatever else is true of it."""
    cells: list[Parameter | None]
    reason: str


class Table:
    def __init__(self, study: Study, history: History) -> None:
        self._study, self._names, self.history = study, study.output_names, history
        self.outputs = [Column(name, True) for name in self._names[:COLUMNS_SHOWN]]
        self.variables = [Column(name, False) for name in list(study.space.variables)[:COLUMNS_SHOWN]]
        self.hidden = len(self._names) + study.space.dimension - len(self.outputs) - len(self.variables)

    @cached_property
    def kinds(self) -> dict[str, Bools]:
        study, history, best = self._study, self.history, ranked_best(self._study)
        kinds = {"failed": history.failed, "infeasible": ~history.failed & ~history.feasible}
        kinds |= {"feasible": history.feasible, "best": history.ids == (best and best.id)}
        if len(study.objectives) > 1:
            kinds["on the front"] = np.isin(history.ids, [each.id for each in study.front() if each.id])
        kinds |= {"corrected": was_corrected(history), "added": history.ids < -study.imported}
        return kinds | {"imported": (history.ids < 0) & ~kinds["added"]}

    @cached_property
    def _arrays(self) -> set[str]:
        return {name for _, name, _ in self.history.results().column("outputs").arrays()}

    def rows(self, wish: Wish) -> Ints:
        """The places of the results that are wanted, in order. Those without a value to sort by come last."""
        if wish.only not in (known := ["all", *self.kinds]):
            raise InvalidArgumentError(unknown_name("kind of result", wish.only, known))
        if len(wish.where) > MOST_CONDITIONS:
            raise InvalidArgumentError(f"give at most {MOST_CONDITIONS} conditions")
        wanted = self.kinds.get(wish.only, np.ones(len(self.history), np.bool_))
        for text in wish.where:
            wanted = wanted & self._meeting(text)
        if wish.find:
            wanted = wanted & self._mentioning(wish.find.casefold())
        keys = self._sort_keys(wish.sort)
        order = np.argsort(-keys if wish.falling else keys, kind="stable")
        return order[wanted[order]]

    def row(self, place: int) -> Row:
        history, space = self.history, self.history.space
        told, coordinates = history.brief_outputs_at(place), history.x[place, :COLUMNS_SHOWN].tolist()
        cells: list[Parameter | None] = [told.get(each.name) for each in self.outputs]
        cells += [
            None if np.isnan(at) else space.variable_at(column).parameter(at) for column, at in enumerate(coordinates)
        ]
        kinds, result = [kind for kind, which in self.kinds.items() if which[place]], history.ids.item(place)
        if not (self._study.constraints or history.constraints.size):
            kinds = ["ok" if kind == "feasible" else kind for kind in kinds]
        return Row(result, kinds, [each if each == each else None for each in cells], history.reasons.get(result, ""))

    @np.errstate(all="ignore")
    def _meeting(self, text: str) -> Bools:
        history, condition = self.history, Constraint(text, self.history.space)
        names = [name for each in condition.comparisons for name in each.names]
        columns = history.space.operands(names, history.x)
        for name in condition.outputs:
            if name not in (*self._names, "id"):
                raise InvalidArgumentError(unknown_name("name", name, [*self._names, *history.space.variables, "id"]))
            if name in self._arrays:
                raise InvalidArgumentError(f"{name} is an array; filter by a number that the study derives from it")
            columns[name] = numbers_of(history, name) if name in self._names else history.ids.astype(np.float64)
        return np.asarray(condition.margin(columns) >= 0)

    def _mentioning(self, words: str) -> Bools:
        """In a failure's reason, a worker's name, an output that is a text, or the value of a choice."""
        history, outputs = self.history, self.history.results().outputs
        found = np.array([words in worker.casefold() for worker in history.workers], dtype=np.bool_)
        found |= np.isin(history.ids, [each for each, reason in history.reasons.items() if words in reason.casefold()])
        for place, others in outputs.others.items() if outputs is not None else ():
            found[place] |= any(isinstance(each, str) and words in each.casefold() for each in others.values())
        for _, variable, column in history.space.columns(history.x):
            matches = [place for place, value in enumerate(variable.listed or ()) if words in str(value).casefold()]
            found |= np.isin(column, matches)
        return found

    def _sort_keys(self, key: str) -> Floats:
        history, columns = self.history, {each.key: each for each in (*self.outputs, *self.variables)}
        if key == "id":
            return history.ids.astype(np.float64)
        if key not in columns:
            raise InvalidArgumentError(unknown_name("column", key, ["id", *columns]))
        name, is_output = columns[key]
        if is_output:
            is_sortable = name in history.outputs and name not in self._arrays
            return _ranks(history.outputs[name].tolist()) if is_sortable else numbers_of(history, name)
        variable, coordinates = history.space.variables[name], history.x[:, history.space.places[name]]
        return _ranks([None if np.isnan(each) else variable.parameter(each) for each in coordinates.tolist()])


def _ranks(values: Sequence[Parameter | None]) -> Floats:
    """Numbers come before texts. What is missing has no rank."""
    present = {each for each in values if each is not None and each == each}
    ranks: dict[Parameter | None, int] = {
        each: rank for rank, each in enumerate(sorted(present, key=lambda each: (isinstance(each, str), each)))
    }
    return np.array([ranks.get(each, np.nan) for each in values], dtype=np.float64)
