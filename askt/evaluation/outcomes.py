"""What comes of evaluating one candidate."""

from enum import Enum, auto
from typing import Protocol, TypeAlias

from askt import limits
from askt.arrays import Floats, Ints
from askt.results.table import Record

_HEADLINE_LENGTH = 500

Outcome: TypeAlias = float | Record
"""A bare value, or a result's record without its id. One with a `failure` is a *crash*: it gave no value at all."""


class Doubt(Enum):
    """Something that a function returned and that is valid, but often meant otherwise. A record may have `doubts`."""

    BOOLEAN_CONSTRAINT = auto()
    PAIR = auto()


def crashed(headline: str, details: str = "") -> Record:
    """Of the details only the end is kept, which is where tracebacks and logs name the cause."""
    headline = headline[:_HEADLINE_LENGTH]
    details = details.strip()[len(headline) + 1 - limits.REASON_LENGTH :]
    return {"failure": f"{headline}\n{details}".strip().replace("\0", "")}


def is_crash(outcome: Outcome) -> bool:
    return not isinstance(outcome, float) and "failure" in outcome


class ObjectiveStoppedError(Exception):
    """The objective raised `StopIteration`, which would silently end whatever loop it passed through."""


class Evaluator(Protocol):
    """Gives each candidate its outcome. An executor may pickle it and call it elsewhere."""

    def __call__(self, ids: Ints, x: Floats, /) -> list[Outcome]: ...
