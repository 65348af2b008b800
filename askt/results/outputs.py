"""Whatever the simulator said: numbers, booleans and short texts by name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from askt import checks, limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError

Output: TypeAlias = float | str | bool


class Outputs(NamedTuple):
    """The outputs of some results, a row each. Nearly all are numbers, so those are kept as one array."""

    names: tuple[str, ...]
    """In order."""
    numbers: Floats
    """A boolean is 0 or 1 here. A text, and an output that is missing, are NaN."""
    others: dict[int, dict[str, Output]]
    """By row: the texts, the booleans, and the outputs that were told as NaN."""

    @classmethod
    def blank(cls, count: int) -> "Outputs":
        return cls((), np.empty((count, 0)), {})

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Output]]) -> "Outputs":
        """From outputs that are already plain."""
        names = tuple(sorted({name for row in rows for name in row}))
        _check_size(len(rows), len(names))
        numbers = [[math.nan if isinstance(each := row.get(name, ""), str) else each for name in names] for row in rows]
        others = {place: odd for place, row in enumerate(rows) if (odd := _other_than_numbers(row))}
        return cls(names, np.array(numbers, dtype=np.float64).reshape(len(rows), len(names)), others)

    @classmethod
    def of_columns(cls, columns: Mapping[str, Floats], count: int) -> "Outputs":
        """From columns of numbers."""
        names = tuple(sorted(columns))
        _check_size(count, len(names))
        numbers = np.array([columns[name] for name in names], dtype=np.float64).reshape(len(names), count).T
        others: dict[int, dict[str, Output]] = {}
        for row, column in np.argwhere(np.isnan(numbers)).tolist():
            others.setdefault(row, {})[names[column]] = math.nan
        return cls(names, numbers, others)

    @classmethod
    def stacked(cls, parts: Sequence["Outputs"]) -> "Outputs":
        names = tuple(sorted({name for each in {part.names for part in parts} for name in each}))
        others, start = {}, 0
        for part in parts:
            others.update({start + row: each for row, each in part.others.items()})
            start += len(part.numbers)
        return cls(names, np.concatenate([np.empty((0, len(names))), *(part._under(names) for part in parts)]), others)

    def take(self, rows: Ints) -> "Outputs":
        taken = enumerate(rows.tolist()) if self.others else ()
        others = {new: self.others[old] for new, old in taken if old in self.others}
        return Outputs(self.names, self.numbers.take(rows, axis=0), others)

    def placed(self, rows: Ints, new: "Outputs") -> "Outputs":
        """These, with the new ones in place of some rows."""
        names = self.names if new.names == self.names else tuple(sorted({*self.names, *new.names}))
        numbers, places = self._under(names).copy(), rows.tolist()
        numbers[rows] = new._under(names)
        others = {row: self.others[row] for row in self.others.keys() - places}
        return Outputs(names, numbers, others | {places[row]: each for row, each in new.others.items()})

    def row(self, place: int) -> dict[str, Output]:
        others, numbers = self.others.get(place, {}), zip(self.names, self.numbers[place].tolist(), strict=True)
        return {name: others.get(name, each) for name, each in numbers if name in others or not math.isnan(each)}

    def numbers_of(self, name: str) -> Floats:
        if name in self.names:
            return self.numbers[:, self.names.index(name)]
        return np.full(len(self.numbers), np.nan)

    def column(self, name: str) -> NDArray[Any]:
        """Floats with NaN for what is missing; booleans if all are; or else objects, with None for what is missing."""
        numbers = self.numbers_of(name)
        others = {row: each[name] for row, each in self.others.items() if isinstance(each.get(name), str | bool)}
        if not others:
            return numbers.copy()
        if len(others) == len(numbers) and all(isinstance(each, bool) for each in others.values()):
            return numbers.astype(np.bool_)
        column = numbers.astype(object)
        column[np.isnan(numbers)] = None
        column[list(others)] = np.array(list(others.values()), dtype=object)
        return column

    def _under(self, names: tuple[str, ...]) -> Floats:
        if names == self.names:
            return self.numbers
        numbers, places = np.full((len(self.numbers), len(names)), np.nan), {name: at for at, name in enumerate(names)}
        numbers[:, [places[name] for name in self.names]] = self.numbers
        return numbers


def plain_output(name: str, given: object) -> Output:
    if type(given) is float:
        return given
    if isinstance(given, np.generic | np.ndarray) and given.size == 1:
        given = math.nan if np.ma.is_masked(given) else given.item()
    if isinstance(given, bool):
        return given
    if isinstance(given, str):
        limits.check(f"the length of the output {name!r}", len(given), limits.OUTPUT_LENGTH, "keep long texts in files")
        return given.encode(errors="replace").decode()
    try:
        if hasattr(given, "__float__") and not isinstance(given, np.ndarray):
            return float(given)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        pass
    raise InvalidArgumentError(f"the output {name!r} must be one number, boolean or text, not {given!r:.80}")


def output_name(given: object) -> str:
    return checks.name("an output's name", given)


def _other_than_numbers(row: Mapping[str, Output]) -> dict[str, Output]:
    return {name: each for name, each in row.items() if isinstance(each, str | bool) or math.isnan(each)}


def _check_size(count: int, names: int) -> None:
    limits.check("the number of outputs", names, limits.OUTPUTS)
    limits.check("results x outputs", count * names, limits.STATE_NUMBERS, "send them in parts")
