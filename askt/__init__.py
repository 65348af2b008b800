"""Durable ask/tell optimization: ask for candidates, evaluate them anywhere, tell the results."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from askt.algorithms.registry import list_algorithms
from askt.errors import (
    AsktError,
    AuthenticationError,
    ConflictError,
    DamagedStudyError,
    DataError,
    EvaluationError,
    IncompatibleStorageError,
    InvalidArgumentError,
    LimitError,
    MissingDependencyError,
    PermissionDeniedError,
    StorageError,
    StudyExistsError,
    StudyNotFoundError,
    UnavailableError,
    UnknownCandidateError,
)
from askt.results.best import Best, Front
from askt.results.history import History
from askt.results.misfit import Data
from askt.space import Choice, Float, Int
from askt.space.batch import Batch, Candidate
from askt.storage.contract import Status, Summary
from askt.study.locations import Server
from askt.study.opening import create_study, delete_study, list_studies, load_study
from askt.study.study import Study

if TYPE_CHECKING:
    from askt import benchmarks
    from askt.evaluation.minimize import Result, minimize, optimize
    from askt.findings.fit import correlations, standard_errors
    from askt.findings.importance import importance
    from askt.plots.plot import plot
    from askt.sheets.measurements import read_data
    from askt.study.copying import backup, copy_study

__version__ = "0.3.0"

__all__ = [
    "AsktError",
    "AuthenticationError",
    "Batch",
    "Best",
    "Candidate",
    "Choice",
    "ConflictError",
    "DamagedStudyError",
    "Data",
    "DataError",
    "EvaluationError",
    "Float",
    "Front",
    "History",
    "IncompatibleStorageError",
    "Int",
    "InvalidArgumentError",
    "LimitError",
    "MissingDependencyError",
    "PermissionDeniedError",
    "Result",
    "Server",
    "Status",
    "StorageError",
    "Study",
    "StudyExistsError",
    "StudyNotFoundError",
    "Summary",
    "UnavailableError",
    "UnknownCandidateError",
    "backup",
    "benchmarks",
    "copy_study",
    "correlations",
    "create_study",
    "delete_study",
    "importance",
    "list_algorithms",
    "list_studies",
    "load_study",
    "minimize",
    "optimize",
    "plot",
    "read_data",
    "standard_errors",
]

_LOADED_ON_USE = {
    "Result": "askt.evaluation.minimize:Result",
    "backup": "askt.study.copying:backup",
    "benchmarks": "askt.benchmarks",
    "copy_study": "askt.study.copying:copy_study",
    "correlations": "askt.findings.fit:correlations",
    "importance": "askt.findings.importance:importance",
    "integrations": "askt.integrations",
    "minimize": "askt.evaluation.minimize:minimize",
    "optimize": "askt.evaluation.minimize:optimize",
    "plot": "askt.plots.plot:plot",
    "read_data": "askt.sheets.measurements:read_data",
    "standard_errors": "askt.findings.fit:standard_errors",
}


def __getattr__(name: str) -> Any:
    if name in _LOADED_ON_USE:
        return resolve_name(_LOADED_ON_USE[name])
    raise AttributeError(f"module 'askt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LOADED_ON_USE})
