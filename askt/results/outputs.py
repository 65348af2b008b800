"""Whatever the simulator said: numbers, booleans, short texts and arrays by name."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from askt import checks, limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.keys import key_of

FOLDER_OUTPUT = "askt_folder"
"""The path of a result's folder, where `askt run` keeps those."""
SMALL_ARRAY = 32
"""An array of more numbers is stored apart from its result, and is read only when someone asks for it."""
_NUMBERS_SHOWN = 4
_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Array:
    """An output that is a list of numbers. Its key is a hash of them, so two are compared without being read."""

    key: int
    length: int
    numbers: Floats | None = field(default=None, compare=False)
    """None while they are stored apart."""

    @classmethod
    def of(cls, numbers: Floats) -> "Array":
        numbers = np.where(np.isnan(numbers), np.nan, numbers)  # a copy, with one pattern of bits for every NaN
        return cls(key_of(numbers.tobytes()), len(numbers), numbers)

    def __repr__(self) -> str:
        if self.numbers is None or self.length > _NUMBERS_SHOWN:
            return f"[{self.length:,} numbers]"
        return f"[{', '.join(f'{each:.10g}' for each in self.numbers.tolist())}]"


Output: TypeAlias = float | int | str | bool | Floats
"""As users give and get it. A whole number is an `int` only if a float would change it."""
Held: TypeAlias = float | int | str | bool | Array
"""As a table holds it."""
ArraySource: TypeAlias = Callable[[Sequence[Array]], Mapping[int, Floats]]
"""Reads arrays that are stored apart, and gives them by their keys."""


class Outputs(NamedTuple):
    """The outputs of some results, a row each. Nearly all are numbers, so those are kept as one array."""

    names: tuple[str, ...]
    """In order."""
    numbers: Floats
    """A boolean is 0 or 1 here. A text, an array, and an output that is missing are NaN."""
    others: dict[int, dict[str, Held]]
    """By row: the texts, booleans, arrays and large integers, and the outputs that were told as NaN."""

    @classmethod
    def blank(cls, count: int) -> "Outputs":
        return cls((), np.empty((count, 0)), {})

    @classmethod
    def of_rows(cls, rows: Sequence[Mapping[str, Held]]) -> "Outputs":
        names = tuple(sorted({name for row in rows for name in row}))
        _check_size(len(rows), len(names))
        numbers = [
            [math.nan if isinstance(each := row.get(name, ""), (str, Array)) else each for name in names]
            for row in rows
        ]
        others = {place: odd for place, row in enumerate(rows) if (odd := _other_than_numbers(row))}
        return cls(names, np.array(numbers, dtype=np.float64).reshape(len(rows), len(names)), others)

    @classmethod
    def of_columns(cls, columns: Mapping[str, Floats], count: int) -> "Outputs":
        """From columns of numbers."""
        names = tuple(sorted(columns))
        _check_size(count, len(names))
        numbers = np.array([columns[name] for name in names], dtype=np.float64).reshape(len(names), count).T
        others: dict[int, dict[str, Held]] = {}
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

    def row(self, place: int) -> dict[str, Held]:
        others, numbers = self.others.get(place, {}), zip(self.names, self.numbers[place].tolist(), strict=True)
        return {name: others.get(name, each) for name, each in numbers if name in others or not math.isnan(each)}

    def numbers_of(self, name: str) -> Floats:
        if name in self.names:
            return self.numbers[:, self.names.index(name)]
        return np.full(len(self.numbers), np.nan)

    def arrays(self, names: Container[str] | None = None) -> Iterator[tuple[int, str, Array]]:
        """Each array with its row and its name; or only those of some names."""
        for row, others in self.others.items():
            for name, each in others.items():
                if isinstance(each, Array) and (names is None or name in names):
                    yield row, name, each

    def column(self, name: str) -> NDArray[Any]:
        """Floats with NaN for what is missing; booleans if all are; or else objects, with None for what is missing."""
        numbers = self.numbers_of(name)
        others = {row: each[name] for row, each in self.others.items() if type(each.get(name, 0.0)) is not float}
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


def held_output(name: str, given: object) -> Held:
    """A NumPy array of one number is that number, as libraries return many a scalar."""
    if type(given) is float:
        return given
    if isinstance(given, np.generic | np.ndarray) and given.size == 1:
        given = math.nan if np.ma.is_masked(given) else given.item()
    if isinstance(given, bool):
        return given
    if isinstance(given, int) and abs(given) > _LARGEST_EXACT_INTEGER and given.bit_length() < 1024:
        return float(given) if float(given) == given else given if given.bit_length() < 64 else str(given)
    if isinstance(given, str):
        limits.check(f"the length of the output {name!r}", len(given), limits.OUTPUT_LENGTH, "keep long texts in files")
        return given.encode(errors="replace").decode()
    if isinstance(given, Array) and given.numbers is not None:
        return given
    is_sized = isinstance(given, list | tuple) or len(getattr(given, "shape", ())) > 0
    if hasattr(given, "__float__") and not (is_sized and np.size(given) != 1):  # type: ignore[arg-type]
        with suppress(TypeError, ValueError, OverflowError, RuntimeError):
            return float(given)
    if not is_sized:
        raise InvalidArgumentError(
            f"the output {name!r} must be a number, a boolean, a text or a list of numbers, not {given!r:.80}"
        )
    numbers = checks.numbers(f"the output {name!r}", given)
    if numbers.ndim != 1:
        raise InvalidArgumentError(
            f"the output {name!r} must be a flat list of numbers, but has shape {numbers.shape}; "
            "flatten it, or tell each row under a name of its own"
        )
    return Array.of(numbers)


def is_exact_as_floats(column: NDArray[Any]) -> bool:
    if column.dtype.kind in "iu" and len(column):
        return max(int(column.max()), -int(column.min())) <= _LARGEST_EXACT_INTEGER
    return column.dtype.kind in "fiu"


def arrays_in(outputs: Iterable[object]) -> list[Array]:
    return [each for each in outputs if isinstance(each, Array)]


def loaded(outputs: Sequence[Any], source: ArraySource | None) -> list[Any]:
    """Outputs as users get them. Those that are stored apart are read in one go."""
    apart = [each for each in arrays_in(outputs) if each.numbers is None]
    found = source(apart) if apart and source else {}
    return [
        (found[each.key] if each.numbers is None else each.numbers).copy() if isinstance(each, Array) else each
        for each in outputs
    ]


def loaded_by_name(outputs: Mapping[str, Any], source: ArraySource | None) -> dict[str, Output]:
    return dict(zip(outputs, loaded(list(outputs.values()), source), strict=True))


class _Summary(str):
    """Of an array. Unlike a text that was told, it is shown without quotes."""

    __slots__ = ()
    __repr__ = str.__str__


def in_brief(outputs: Mapping[str, Any]) -> dict[str, float | str | bool]:
    """Outputs to show a person: each array is a short text."""
    held = {name: Array.of(each) if isinstance(each, np.ndarray) else each for name, each in outputs.items()}
    return {name: _Summary(repr(each)) if isinstance(each, Array) else each for name, each in held.items()}


def output_name(given: object) -> str:
    return checks.name("an output's name", given)


def _other_than_numbers(row: Mapping[str, Held]) -> dict[str, Held]:
    return {name: each for name, each in row.items() if isinstance(each, (str, int, Array)) or math.isnan(each)}


def _check_size(count: int, names: int) -> None:
    limits.check("the number of outputs", names, limits.OUTPUTS)
    limits.check("results x outputs", count * names, limits.STATE_NUMBERS, "send them in parts")
