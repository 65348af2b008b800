"""The table of operations. Calls in this process, over gRPC and over HTTP all go by it.

A request and its answer are records whose fields have the same names in the proto and in JSON.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from types import NoneType
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from askt import checks, limits
from askt.algorithms.registry import AlgorithmInfo
from askt.errors import InvalidArgumentError
from askt.rules import controls, fit, leases, queries, results
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.storage.contract import Listed, Status, Summary

Request = TypeVar("Request")
Answer = TypeVar("Answer")


class Access(Enum):
    """What an operation does to a study. It decides what the rule is given, who may call, and how a server runs it."""

    LEND = auto()
    """An ask, perhaps after a tell. It may wait, and may need a slow step."""
    SHARE = auto()
    """A worker's change. Its rule gets a `Transaction`, which it may share with other calls."""
    CHANGE = auto()
    """A rare change. Its rule gets a `Transaction` of its own."""
    READ = auto()
    """Its rule gets the study's `Standings`, and holds up no writer."""
    PAGE = auto()
    """As READ, for answers that can be large."""
    LIST = auto()
    """It is about no one study. Its rule gets the `Backend`."""
    MANAGE = auto()
    """It creates or deletes a study, which is up to whoever keeps the open ones."""

    @property
    def writes(self) -> bool:
        """Whether a read-only token is refused."""
        return self not in (Access.READ, Access.PAGE, Access.LIST)


OPERATIONS: dict[str, "Operation[Any, Any]"] = {}


@dataclass(frozen=True, eq=False)
class Operation(Generic[Request, Answer]):
    name: str
    """That of its RPC."""
    request: type[Request]
    answer: type[Answer]
    rule: Callable[[Any, Request], Answer] | None
    access: Access
    route: str = ""
    """Its verb and path in HTTP, if it has one. A path without a leading slash is below the study's."""
    summary: str = ""

    def __post_init__(self) -> None:
        OPERATIONS[self.name] = self

    def apply(self, subject: object, request: Request) -> Answer:
        assert self.rule is not None
        return self.rule(subject, request)


class Run(Protocol):
    """One study, in this process or on a server."""

    setup: Setup

    def call(self, operation: Operation[Request, Answer], request: Request) -> Answer:
        """Each call is one transaction, and is harmless to repeat."""

    def status(self) -> Status:
        """Loops check it at every turn, so in this process it is read without the rest of a summary."""

    def leave(self, worker: str) -> None:
        """Release what a worker holds. A server that is away is not waited for: the leases will end anyway."""


class Backend(Protocol):
    """Studies by name."""

    def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool) -> Run: ...

    def open(self, name: str) -> Run: ...

    def summaries(self) -> list[Summary]: ...

    def delete(self, name: str) -> None: ...

    def algorithms(self) -> list[AlgorithmInfo]: ...

    def close(self) -> None: ...


class TellAndAsk(NamedTuple):
    tell: results.Tell
    ask: leases.Ask


class ToldAndAsked(NamedTuple):
    tell: results.Conflicts
    ask: leases.Asked


class Create(NamedTuple):
    settings: Settings
    warm_start: WarmStart
    load_if_exists: bool = False
    """Join the study of this name if there is one. Its settings must be these."""
    request_id: str = ""
    """Any unique text. A request that repeats it finds its own study rather than a taken name."""
    omit_params: bool = False


class StudiesQuery(NamedTuple):
    page_size: int = queries.DEFAULT_PAGE
    page_token: str = ""
    """For a later page: the last answer's `next_page_token`."""


class StudiesPage(NamedTuple):
    studies: list[Summary]
    next_page_token: str
    """Empty on the last page."""


class _Lister(Protocol):
    def listed(self, after: int, limit: int) -> list[Listed]: ...


def _studies_page(backend: _Lister, query: StudiesQuery) -> StudiesPage:
    """The token is the key of the last study listed, so a deletion between two pages moves no other."""
    token, size = query.page_token or "0", min(query.page_size, queries.DEFAULT_PAGE)
    if not (token.isdecimal() and len(token) < 10):
        raise InvalidArgumentError("page_token is not one that ListStudies gave")
    listed = backend.listed(int(token), size + 1)
    return StudiesPage([each.summary for each in listed[:size]], str(listed[size - 1].key) if listed[size:] else "")


class Algorithms(NamedTuple):
    algorithms: list[AlgorithmInfo]


def _algorithms(backend: Backend, query: controls.Nothing) -> Algorithms:
    return Algorithms(backend.algorithms())


_Nothing, _State = controls.Nothing, queries.StudyState
_LEND, _SHARE, _CHANGE, _READ, _PAGE, _LIST, _MANAGE = Access

# fmt: off
CREATE_STUDY = Operation("CreateStudy", Create, _State, None, _MANAGE,
    "POST /v1/studies", "Start a study, or join one")
LIST_STUDIES = Operation("ListStudies", StudiesQuery, StudiesPage, _studies_page, _LIST,
    "GET /v1/studies", "List the studies")
GET_STUDY = Operation("GetStudy", queries.StudyQuery, _State, queries.describe, _READ,
    "GET", "Look at a study and its best result")
DELETE_STUDY = Operation("DeleteStudy", _Nothing, NoneType, None, _MANAGE,
    "DELETE", "Remove a study, for good")
ASK = Operation("Ask", leases.Ask, leases.Asked, None, _LEND,
    "POST ask", "Lease candidates")
TELL = Operation("Tell", results.Tell, results.Conflicts, results.tell, _SHARE,
    "POST tell", "Report results and failures")
TELL_AND_ASK = Operation("TellAndAsk", TellAndAsk, ToldAndAsked, None, _LEND,
    "POST tell-and-ask", "Both at once")
FAIL = Operation("Fail", results.Fail, results.Conflicts, results.fail, _SHARE)
RENEW = Operation("Renew", leases.Renew, results.Ids, leases.renew, _SHARE,
    "POST renew", "Keep candidates for longer")
RELEASE = Operation("Release", leases.Release, leases.Released, leases.release, _SHARE,
    "POST release", "Hand candidates back")
CORRECT = Operation("Correct", results.Correct, NoneType, results.correct, _CHANGE,
    "POST correct", "Replace results")
ADD = Operation("Add", results.Add, results.Ids, results.add, _CHANGE,
    "POST add", "Store results from elsewhere")
ENQUEUE = Operation("Enqueue", results.Enqueue, results.Ids, results.enqueue, _CHANGE,
    "POST enqueue", "Have the next ask get these points")
PAUSE = Operation("PauseStudy", _Nothing, Summary, controls.pause, _CHANGE,
    "POST pause", "Stop issuing candidates")
RESUME = Operation("ResumeStudy", _Nothing, Summary, controls.resume, _CHANGE,
    "POST resume", "Issue candidates again")
EXTEND = Operation("ExtendStudy", controls.Extend, Summary, controls.extend, _CHANGE,
    "POST extend", "Raise the budget")
SET_WORKERS = Operation("SetWorkers", controls.SetWorkers, Summary, controls.set_workers, _CHANGE,
    "POST workers", "Change how many workers")
SET_NOTE = Operation("SetNote", controls.SetNote, controls.Note, controls.set_note, _CHANGE,
    "POST notes", "Keep a short text with a study")
LIST_HISTORY = Operation("ListHistory", queries.HistoryQuery, queries.HistoryPage, queries.history_page, _PAGE,
    "GET history", "Read the results")
GET_FRONT = Operation("GetFront", queries.FrontQuery, queries.FrontPage, queries.front_page, _PAGE,
    "GET front", "Read the Pareto front")
GET_FIT = Operation("GetFit", _Nothing, fit.FitReport, fit.report, _PAGE,
    "GET fit", "Read a calibration's standard errors")
GET_ARRAYS = Operation("GetArrays", queries.ArraysQuery, queries.Arrays, queries.arrays_page, _PAGE)
LIST_REPORTS = Operation("ListReports", queries.ReportsQuery, queries.ReportsPage, queries.reports_page, _PAGE,
    "GET reports", "Read the run's course")
LIST_LEASES = Operation("ListLeases", leases.LeasesQuery, leases.Leases, leases.leases, _READ,
    "GET leases", "See who holds what")
LIST_ALGORITHMS = Operation("ListAlgorithms", _Nothing, Algorithms, _algorithms, _LIST,
    "GET /v1/algorithms", "Name the algorithms")
# fmt: on

FIELD_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "worker": lambda name, given: given and checks.name(name, given),
    "request_id": lambda name, given: given and checks.name(name, given),
    "count": lambda name, given: checks.whole(name, given, 0, limits.CANDIDATES_PER_CALL),
    "lease_seconds": lambda name, given: checks.seconds(name, given or leases.DEFAULT_LEASE),
    "wait_seconds": lambda name, given: given and checks.seconds(name, given),
    "page_size": lambda name, given: checks.whole(name, given, 0, 2**31) or queries.DEFAULT_PAGE,
    "start_id": lambda name, given: checks.whole(name, given, -limits.BUDGET, limits.BUDGET),
}
"""What a server holds a field of any request to, by its name."""


def checked_request(kind: Callable[..., Request], fields: dict[str, Any]) -> Request:
    """A request from the fields that a client sent."""
    for name in fields.keys() & FIELD_CHECKS.keys():
        fields[name] = FIELD_CHECKS[name](name, fields[name])
    return kind(**fields)
