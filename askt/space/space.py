"""Named variables in order."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from numbers import Real
from typing import Any

import numpy as np

from askt import checks, labels, limits
from askt.arrays import Bools, Floats
from askt.errors import InvalidArgumentError, unknown_name, warn, within
from askt.keys import key_of
from askt.space.variables import Float, Kind, Parameter, Variable


@dataclass(frozen=True)
class Space:
    """A study's variables. A candidate is a row of *coordinates*: a number itself, or a choice's place in its list."""

    variables: dict[str, Variable]

    def __post_init__(self) -> None:
        if not isinstance(self.variables, Mapping) or not self.variables:
            raise InvalidArgumentError("a space must map at least one name to an askt.Float, askt.Int or askt.Choice")
        limits.check("the number of variables", len(self.variables), limits.DIMENSION)
        for name, variable in self.variables.items():
            checks.name("a variable's name", name)
            if not isinstance(variable, Kind):
                raise InvalidArgumentError(f"{name!r} must be an askt.Float, askt.Int or askt.Choice, not {variable!r}")
        object.__setattr__(self, "variables", dict(self.variables))

    @classmethod
    def from_bounds(cls, bounds: object) -> "Space":
        """Floats named x0, x1, ... from (low, high) pairs or a SciPy `Bounds`."""
        variables: dict[str, Variable] = {}
        for index, (low, high) in enumerate(_pairs("bounds", bounds).tolist()):
            with within(f"bounds[{index}]"):
                variables[f"x{index}"] = Float(low, high)
        return cls(variables)

    @cached_property
    def dimension(self) -> int:
        """How many coordinates a candidate has."""
        return len(self._names)

    @cached_property
    def low(self) -> Floats:
        return np.array([self.variables[name].low for name in self._names], dtype=np.float64)

    @cached_property
    def high(self) -> Floats:
        return np.array([self.variables[name].high for name in self._names], dtype=np.float64)

    @cached_property
    def places(self) -> dict[str, int]:
        """Where each variable's coordinates begin."""
        starts = accumulate((each.width for each in self.variables.values()), initial=0)
        return dict(zip(self.variables, starts, strict=False))

    def name_at(self, place: int) -> str:
        return self._names[place]

    def variable_at(self, place: int) -> Variable:
        return self.variables[self._names[place]]

    def params(self, x: Floats) -> dict[str, Parameter]:
        """One candidate's parameters by name."""
        row = x.tolist()
        return {name: variable.parameter(row[span]) for name, variable, span in self._layout}

    def columns(self, x: Floats) -> Iterator[tuple[str, Variable, Floats]]:
        """Each variable with its part of some rows of coordinates."""
        return ((name, variable, x[:, span]) for name, variable, span in self._layout)

    def operands(self, names: Iterable[str], x: Floats) -> dict[str, Floats]:
        """The numbers that those of the names which are variables stand for in an expression."""
        known = (name for name in names if name in self.variables)
        found = {name: self.variables[name].operand(x[:, self.places[name]]) for name in known}
        return {name: column for name, column in found.items() if column is not None}

    def identities(self, x: Floats) -> list[int]:
        """A 64-bit key for each row of coordinates. Candidates with the same key are one design."""
        rows = x + 0.0  # turns -0.0 into 0.0
        return [key_of(row.tobytes()) for row in rows]

    def coordinates(self, what: str, given: object, strict: bool = True) -> Floats:
        """Rows of coordinates from one candidate or several, each a row of numbers, or parameters under labels.

        Unless `strict`, a value that a choice does not list gives NaN.
        """
        if (rows := self._labelled_rows(what, given)) is not None:
            given = [self._from_params(f"{what}[{index}]", row, strict) for index, row in enumerate(rows)]
        x = checks.numbers(what, given)
        x = np.atleast_2d(x) if x.size else np.empty((0, self.dimension))
        if x.shape[1:] != (self.dimension,):
            raise InvalidArgumentError(f"{what} must have {self.dimension} coordinates a row, but has shape {x.shape}")
        return x

    def outside(self, x: Floats) -> Bools:
        """Which coordinates the variables cannot have. A value between two steps is inside."""
        return np.asarray(~((x >= self.low) & (x <= self.high)) | (self.whole & (x != np.floor(x))))

    def check_inside(self, what: str, x: Floats, advice: str = "") -> None:
        for row, column in np.argwhere(self.outside(x))[:1]:
            name, variable = self.name_at(column), self.variable_at(column)
            raise InvalidArgumentError(
                f"{what}[{row}] has {name} = {x[row, column]}, which is outside {variable}{advice}"
            )

    def start_bounds(self, init_bounds: Any) -> Floats:
        """Check where first candidates are drawn: a pair per variable, or pairs by name for some of them."""
        if not self.variables.keys().isdisjoint(index := labels.row_labels(init_bounds) or []):
            init_bounds = dict(zip(index, np.asarray(init_bounds), strict=True))
        if isinstance(init_bounds, Mapping):
            self._check_names(init_bounds)
            whole = zip(self._names, self.low.tolist(), self.high.tolist(), strict=True)
            init_bounds = [init_bounds.get(name, (low, high)) for name, low, high in whole]
        pairs = _pairs("init_bounds", init_bounds)
        if len(pairs) != self.dimension:
            raise InvalidArgumentError(f"init_bounds has {len(pairs)} pairs, for {self.dimension} variables")
        for name, (low, high) in zip(self._names, pairs.tolist(), strict=True):
            variable = self.variables[name]
            needs_width = not variable.whole and variable.low < variable.high
            if not variable.low <= low <= high <= variable.high or (needs_width and low == high):
                raise InvalidArgumentError(
                    f"init_bounds of {name} must be a rising range within its bounds "
                    f"({variable.low}, {variable.high}), not ({low}, {high})"
                )
        return pairs

    @cached_property
    def whole(self) -> Bools:
        """Which coordinates are whole numbers."""
        return np.array([self.variables[name].whole for name in self._names])

    @cached_property
    def _names(self) -> list[str]:
        """The variable of each coordinate."""
        return [name for name, variable in self.variables.items() for _ in range(variable.width)]

    @cached_property
    def _layout(self) -> list[tuple[str, Variable, Any]]:
        """Each variable with the index of its coordinate, or the slice of its several."""
        pairs = zip(self.variables.items(), self.places.values(), strict=True)
        return [(name, each, at if each.width == 1 else slice(at, at + each.width)) for (name, each), at in pairs]

    @cached_property
    def is_unnamed(self) -> bool:
        """Whether the variables are x0, x1 and so on, as from bounds."""
        return all(name == f"x{place}" for place, name in enumerate(self.variables))

    def _labelled_rows(self, what: str, given: Any) -> Sequence[object] | None:
        """Parameters by name for each candidate, or None if the candidates are given by position."""
        if labels.is_series(given) and given.name in self.variables and labels.fields_of(given) is None:
            given = given.to_frame()
        rows: list[Any]
        if (columns := labels.columns_of(given)) is not None:
            if list(columns) == list(range(len(columns))):
                return None
            rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
        elif (fields := labels.fields_of(given)) is not None:
            rows = [fields]
        else:
            rows = list(map(labels.fields_of, given)) if isinstance(given, Sequence) else []
        if all(row is None for row in rows):
            return [] if columns is not None else None
        rows = [row and {self._variable_for(label, row): each for label, each in row.items()} for row in rows]
        if _has_mapping(given) or None in rows:
            return rows
        if self.is_unnamed and not rows[0].keys() <= self.variables.keys():
            warn(f"the labels of {what} are not read, since the variables have no names; they count by position")
            return None
        return [{name: self._cell_as_parameter(name, cell) for name, cell in row.items()} for row in rows]

    def _cell_as_parameter(self, name: str, cell: Any) -> object:
        """A table may have been made from coordinates, in which a choice among texts is its place in the list."""
        listed = self.variables[name].listed if name in self.variables else None
        if (
            listed
            and all(isinstance(each, str) for each in listed)
            and isinstance(cell, Real)
            and cell in range(len(listed))
        ):
            warn(f"{name} is given as a number, which is taken for a place in its list of texts")
            return listed[int(float(cell))]
        return cell

    def _variable_for(self, label: object, row: Mapping[Any, Any]) -> object:
        """The tables of askt and Optuna put `param_` or `params_` before a variable's name."""
        if label in self.variables or not isinstance(label, str):
            return label
        prefix, _, name = label.partition("_")
        return name if prefix in ("param", "params") and name in self.variables and name not in row else label

    def _check_names(self, given: Mapping[Any, Any]) -> None:
        for name in given:
            if name not in self.variables:
                raise InvalidArgumentError(unknown_name("variable", name, self.variables))

    def _from_params(self, what: str, params: object, strict: bool) -> list[float]:
        with within(what):
            if not isinstance(params, Mapping):
                raise InvalidArgumentError("give every candidate by name, or none")
            self._check_names(params)
        row = [np.nan] * self.dimension
        for name, variable, span in self._layout:
            with within(f"{what}, {name}"):
                if name not in params:
                    raise InvalidArgumentError("the value is missing")
                if strict or variable.listed is None or params[name] in variable.listed:
                    row[span] = variable.coordinate(params[name])
        return row


def _has_mapping(given: object) -> bool:
    rows = given if isinstance(given, Sequence) else [given]
    return any(isinstance(row, Mapping) for row in rows)


def _pairs(what: str, given: Any) -> Floats:
    if hasattr(given, "lb") and hasattr(given, "ub"):
        given = np.stack(np.broadcast_arrays(given.lb, given.ub), axis=-1)
    pairs = checks.numbers(what, given)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InvalidArgumentError(f"{what} must be one (low, high) pair per variable, but has shape {pairs.shape}")
    limits.check("the number of variables", len(pairs), limits.DIMENSION)
    return pairs
