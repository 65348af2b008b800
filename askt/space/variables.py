"""The kinds of variable. Each owns its *coordinates*, which are floats, and its *parameter*, the value that users mean.

A kind's fields are its settings, under the same names in Python, study files, the proto and HTTP.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from askt import checks, limits
from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.space.scales import Counted, Labelled, Listed, Logarithmic, Ranked, Scale, Stepped, steps_between

Parameter: TypeAlias = float | int | str | bool

_LARGEST_INTEGER = 2**51  # half-way points between integers are still exact
_LINEAR, _COUNTED = Scale(), Counted()


class Kind(ABC):
    """What the rest of askt knows of a variable, beside its `low`, `high`, `log` and `step`."""

    __slots__ = ()

    type_name: ClassVar[str]
    """Its `type` in a study file."""
    proto_name: ClassVar[str]
    """Its field in the proto's `Variable`."""
    whole: ClassVar[bool]
    """Whether its coordinates are whole numbers."""

    @property
    def width(self) -> int:
        """How many coordinates it has. With more than one, `parameter` takes a list, and `coordinate` gives one."""
        return 1

    @property
    def listed(self) -> tuple[Parameter, ...] | None:
        """Its parameters, if they come from a list and not from a range of numbers."""
        return None

    @abstractmethod
    def scale(self, in_list_order: bool = False) -> Scale:
        """How it is searched: its coding, and the steps by which it varies."""

    @abstractmethod
    def parameter(self, coordinate: Any) -> Parameter: ...

    @abstractmethod
    def coordinate(self, parameter: object) -> Any: ...

    def parameters(self, coordinates: Floats) -> NDArray[Any]:
        """Those of many candidates, as an array."""
        return np.array(list(map(self.parameter, coordinates.tolist())))

    def operand(self, coordinates: Floats) -> Floats | None:
        """The numbers that it stands for in an expression, NaN where the coordinates are; None if it has none."""
        return coordinates


@dataclass(frozen=True, slots=True)
class Float(Kind):
    """A real number from `low` to `high`.

    With `log`, each decade gets the same attention. With `step`, it takes only `low`, `low + step` and so on.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    type_name, proto_name, whole = "float", "real", False

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", checks.finite("a lower bound", self.low))
        object.__setattr__(self, "high", checks.finite("an upper bound", self.high))
        object.__setattr__(self, "log", checks.flag("log", self.log))
        _check_range(self.low, self.high, self.log)
        limits.check("the size of a bound", max(-self.low, self.high), limits.LARGEST_COORDINATE)
        if self.step is not None:
            object.__setattr__(self, "step", checks.finite("a step", self.step))
            _check_step(self.low, self.high, self.step, self.log)

    def __repr__(self) -> str:
        step = "" if self.step is None else f", step={self.step}"
        return f"Float(low={self.low}, high={self.high}, log={self.log}{step})"

    def scale(self, in_list_order: bool = False) -> Scale:
        return Logarithmic(whole=False) if self.log else Stepped(self.low, self.step) if self.step else _LINEAR

    def parameter(self, coordinate: float) -> float:
        return coordinate

    def coordinate(self, parameter: object) -> float:
        return checks.finite("the value", parameter)


@dataclass(frozen=True, slots=True)
class Int(Kind):
    """A whole number from `low` to `high`, both included. `log` and `step` are as for a `Float`."""

    low: int
    high: int
    log: bool = False
    step: int = 1
    type_name, proto_name, whole = "int", "integer", True

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", checks.whole("a lower bound", self.low, -_LARGEST_INTEGER, _LARGEST_INTEGER))
        object.__setattr__(self, "high", checks.whole("an upper bound", self.high, -_LARGEST_INTEGER, _LARGEST_INTEGER))
        object.__setattr__(self, "log", checks.flag("log", self.log))
        object.__setattr__(self, "step", checks.whole("a step", self.step, 1, _LARGEST_INTEGER))
        _check_range(self.low, self.high, self.log)
        if self.step > 1:
            _check_step(self.low, self.high, self.step, self.log)

    def __repr__(self) -> str:
        scale = ", log=True" if self.log else f", step={self.step}" if self.step > 1 else ""
        return f"Int(low={self.low}, high={self.high}{scale})"

    def scale(self, in_list_order: bool = False) -> Scale:
        return Logarithmic(whole=True) if self.log else Stepped(self.low, self.step) if self.step > 1 else _COUNTED

    def parameter(self, coordinate: float) -> int:
        return int(coordinate)

    def coordinate(self, parameter: object) -> float:
        return checks.finite("the value", parameter)


@dataclass(frozen=True, slots=True, init=False)
class Choice(Kind):
    """One of some strings, numbers or booleans. Its coordinate is its place in the list.

    With `ordered=True`, neighbours in the list are taken to be alike; with False, no two values are. By default,
    numbers have their own order and other values have none.
    """

    values: tuple[Parameter, ...]
    ordered: bool | None = None
    type_name, proto_name, whole = "choice", "choice", True
    log: ClassVar[bool] = False
    step: ClassVar[int] = 1

    def __init__(self, values: Iterable[Parameter], ordered: bool | None = None) -> None:
        if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
            raise InvalidArgumentError(f"a choice needs a list of values, not {values!r:.80}")
        plain = tuple(map(_plain, values))
        if not plain:
            raise InvalidArgumentError("a choice needs at least one value")
        limits.check("the number of values of a choice", len(plain), limits.CHOICES)
        if len(set(map(_identity, plain))) < len(plain):
            raise InvalidArgumentError(f"the values of a choice must differ, but are {plain!r:.200}")
        object.__setattr__(self, "values", plain)
        object.__setattr__(self, "ordered", None if ordered is None else checks.flag("ordered", ordered))

    def __repr__(self) -> str:
        return f"Choice(values={self.values!r}{'' if self.ordered is None else f', ordered={self.ordered}'})"

    @property
    def numbers(self) -> Floats | None:
        """The values, unless one is a text. A boolean counts as 0 or 1."""
        return None if any(isinstance(value, str) for value in self.values) else np.array(self.values, np.float64)

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.values) - 1

    @property
    def listed(self) -> tuple[Parameter, ...]:
        return self.values

    def scale(self, in_list_order: bool = False) -> Scale:
        numbers = self.numbers
        if self.ordered is None and numbers is not None and not in_list_order:
            places = numbers.argsort(kind="stable")
            return Ranked(tuple(numbers[places].tolist()), tuple(places.tolist()))
        kind = Listed if self.ordered or in_list_order else Labelled
        return kind(None if numbers is None else tuple(numbers.tolist()))

    def parameter(self, coordinate: float) -> Parameter:
        return self.values[int(coordinate)]

    def parameters(self, coordinates: Floats) -> NDArray[Any]:
        kinds = {float if type(each) is int else type(each) for each in self.values}
        values = np.array(self.values)
        if len(kinds) > 1 or values.tolist() != list(self.values):  # NumPy would make "2" of 2, or 1 of True
            values = np.array(self.values, dtype=object)
        return values[coordinates.astype(np.intp)]

    def operand(self, coordinates: Floats) -> Floats | None:
        if (numbers := self.numbers) is None:
            return None
        return np.where(np.isnan(coordinates), np.nan, numbers[np.nan_to_num(coordinates).astype(np.int64)])

    def coordinate(self, parameter: object) -> float:
        wanted = _identity(_plain(parameter))
        for place, value in enumerate(self.values):
            if _identity(value) == wanted:
                return float(place)
        raise InvalidArgumentError(f"{parameter!r} is not one of {list(self.values)!r:.200}")


Variable: TypeAlias = Float | Int | Choice
"""Every kind. Storage, study files, the proto and HTTP all go by this list."""
KINDS: tuple[type[Variable], ...] = get_args(Variable)


def _check_step(low: float, high: float, step: float, log: bool) -> None:
    if log:
        raise InvalidArgumentError("a variable has either a step or a log scale, not both")
    if step <= 0:
        raise InvalidArgumentError(f"a step must be above 0, not {step}")
    if step < max(-low, high) / _LARGEST_INTEGER:
        raise InvalidArgumentError(f"a step of {step} is too fine for numbers from {low} to {high}; leave it out")
    if low < high and not steps_between(low, high, step):
        raise InvalidArgumentError(f"a step of {step} is larger than the range from {low} to {high}")


def _check_range(low: float, high: float, log: bool) -> None:
    if low > high:
        raise InvalidArgumentError(f"the bounds are reversed: the lower, {low}, is above the upper, {high}")
    if log and low <= 0:
        raise InvalidArgumentError(f"a log scale needs a lower bound above 0, not {low}")


def _plain(value: object) -> Parameter:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        limits.check("the length of a choice's value", len(value), limits.CHOICE_LENGTH)
        return value.encode(errors="replace").decode()
    if isinstance(value, bool):
        return value
    if isinstance(value, int):
        return checks.whole("a choice's value", value, -(2**63), 2**63 - 1)
    if isinstance(value, float):
        return checks.finite("a choice's value", value)
    raise InvalidArgumentError(f"a choice's value must be a string, a number or a boolean, not {value!r:.80}")


def _identity(value: Parameter) -> tuple[bool, Parameter]:
    """Tell True from 1, which Python holds equal."""
    return isinstance(value, bool), value
