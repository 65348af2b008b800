"""Warnings, and every error that askt raises on purpose. A server's errors reach Python clients as these classes."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class AsktError(Exception):
    """Base class of askt's errors."""


class InvalidArgumentError(AsktError, ValueError):
    """A setting, option, result or file is wrong. Nothing was changed."""


class LimitError(InvalidArgumentError):
    """A request is past one of the stated limits."""


class StudyNotFoundError(AsktError, LookupError):
    """The storage has no study of that name."""


class UnknownCandidateError(AsktError, LookupError):
    """The study never issued a candidate with that id."""


class StudyExistsError(AsktError):
    """The name is taken, or is taken by a study with other settings."""


class ConflictError(AsktError):
    """A candidate already has a different result. The first one stands."""


class EvaluationError(AsktError):
    """The objective cannot be evaluated at all, so going on would only burn the budget."""


class StorageError(AsktError):
    """The storage could not be opened, read or written. Nothing was changed, and the call can be repeated."""


class IncompatibleStorageError(StorageError):
    """The file is not an askt database, or is in a format that this release cannot read."""


class DamagedStudyError(StorageError):
    """A study's stored state does not match its checksum."""


class UnavailableError(AsktError):
    """The server could not be reached, or was too busy, for as long as the call was retried."""


class AuthenticationError(AsktError):
    """The token is missing or unknown."""


class PermissionDeniedError(AsktError):
    """The token is read-only."""


class MissingDependencyError(AsktError, ImportError):
    """An optional package is needed. The message has the install command."""


class DataError(AsktError):
    """A benchmark's data file is missing or damaged."""


def unknown_name(
    kind: str, name: object, known: Iterable[str], *, if_none: str = "there is none to choose from", listed_by: str = ""
) -> str:
    """Word the refusal of a name: suggest the nearest known one, or else list them.

    Args:
        listed_by: A command that lists them all. With one, only the nearest few are named.
    """
    choices = list(known)
    if not choices:
        return f"unknown {kind} {name!r}: {if_none}"
    nearest = get_close_matches(str(name).lower(), choices, n=1)
    if listed_by and not nearest:
        few = ", ".join(get_close_matches(str(name).lower(), choices, n=3, cutoff=0))
        return f"unknown {kind} {name!r}; the nearest are {few}, and `{listed_by}` describes all {len(choices)}"
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {name!r}; {hint}"


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place before the message of an error."""
    try:
        yield
    except InvalidArgumentError as error:
        raise type(error)(f"{place}: {error}") from None


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in askt the doubt arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "askt":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
