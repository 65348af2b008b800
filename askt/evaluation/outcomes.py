"""What comes of evaluating one candidate."""

from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeAlias

from askt import limits
from askt.arrays import Floats, Ints
from askt.results.outputs import Output

_HEADLINE_LENGTH = 500


class Doubt(Enum):
    """Something that a function returned and that is valid, but often meant otherwise."""

    BOOLEAN_CONSTRAINT = auto()
    PAIR = auto()


class Measured(NamedTuple):
    """More than a bare number."""

    value: float | dict[str, Output]
    """A number, or outputs that the study's goal has checked."""
    constraints: tuple[float, ...] = ()
    doubts: tuple[Doubt, ...] = ()


class Columns(NamedTuple):
    """A whole batch's results with no crash among them, without a Python object per candidate."""

    values: Floats | dict[str, Floats]
    constraints: Floats | None
    doubts: tuple[Doubt, ...]


class Crash(NamedTuple):
    """The evaluation gave no value at all."""

    reason: str

    @classmethod
    def because(cls, headline: str, details: str = "") -> "Crash":
        """Of the details only the end is kept, which is where tracebacks and logs name the cause."""
        headline = headline[:_HEADLINE_LENGTH]
        details = details.strip()[len(headline) + 1 - limits.REASON_LENGTH :]
        return cls(f"{headline}\n{details}".strip().replace("\0", ""))


Outcome: TypeAlias = float | Measured | Crash


class ObjectiveStoppedError(Exception):
    """The objective raised `StopIteration`, which would silently end whatever loop it passed through."""


class Evaluator(Protocol):
    """Gives each candidate its outcome. An executor may pickle it and call it elsewhere."""

    def __call__(self, ids: Ints, x: Floats, /) -> list[Outcome]: ...
