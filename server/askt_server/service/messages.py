"""Read and write the parts of messages that only a server handles."""

from collections.abc import Sequence
from hashlib import blake2b

from askt import checks, limits
from askt.results.given import checked_ids, failures
from askt.results.goal import Goal
from askt.results.table import Results
from askt.rules.leasing import DEFAULT_LEASE, Issued, Request
from askt.rules.run import LocalRun
from askt.rules.settings import Settings
from askt.rules.warm_start import WarmStart
from askt.space import Space
from askt.study import wire
from askt.study.wire import STATUSES, read_settings, write_best, write_setup, write_summary
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from askt_server.service import paging
from askt_server.service.intake import MESSAGE_BYTES

_FEW_ROWS = 100


def read_creation(request: rpc.CreateStudyRequest) -> tuple[Settings, WarmStart, str | None]:
    """The settings, the warm start, and the uid that a repeat of this request would get too."""
    settings = read_settings(request.settings)
    _check_table(request.warm_start)
    uid = blake2b(request.request_id.encode(), digest_size=16).hexdigest() if request.request_id else None
    return settings, wire.read_warm_start(settings.goal, request.warm_start, request.skip_outside), uid


def read_results(goal: Goal, messages: Sequence[pb.Result]) -> Results:
    _check_table(messages)
    return wire.read_results(goal, messages)


def read_added(goal: Goal, messages: Sequence[pb.Start]) -> Results:
    _check_table(messages)
    return wire.read_evaluated(goal, messages)


def read_failures(request: rpc.FailRequest) -> Results:
    limits.check("ids x the length of the reason", len(request.ids) * len(request.reason), MESSAGE_BYTES)
    return failures(checked_ids(request.ids), request.reason)


def read_ask(space: Space, request: rpc.AskRequest) -> Request:
    if request.wait_seconds:
        checks.seconds("wait_seconds", request.wait_seconds)
    size = checks.whole("count", request.count, 0, limits.CANDIDATES_PER_CALL)
    return Request(
        size=size or None,
        lease=read_lease(request.lease_seconds),
        worker=read_name("worker", request.worker),
        request_id=read_name("request_id", request.request_id),
        most=1 if size == 1 else paging.candidates_per_message(space, not request.omit_params),
    )


def read_lease(seconds: float) -> float:
    return checks.seconds("lease_seconds", seconds or DEFAULT_LEASE)


def read_name(what: str, given: str) -> str:
    return given and checks.name(what, given)


def write_ask(space: Space, issued: Issued, request: rpc.AskRequest) -> rpc.AskResponse:
    response, named = rpc.AskResponse(status=STATUSES[issued.status]), None if request.omit_params else space
    for candidate, x in zip(issued.ids.tolist(), issued.x, strict=True):
        wire.write_candidate(response.candidates.add(), candidate, x, named)
    return response


def describe(run: LocalRun, request: rpc.GetStudyRequest) -> pb.Study:
    summary = write_summary(run.summary(best_value=not request.omit_best_value))
    setup = None if request.omit_setup else write_setup(run.setup)
    study = pb.Study(summary=summary, setup=setup, **run.overview()._asdict())
    if not request.omit_results:
        study.recent_failures.extend(pb.Failure(id=each.id, reason=each.reason) for each in run.recent_failures())
        if (best := run.best()) is not None:
            study.best.CopyFrom(write_best(best, None if request.omit_params else run.setup.settings.space))
    return study


def _check_table(rows: Sequence[pb.Result] | Sequence[pb.Start]) -> None:
    """Failures come without constraints but get a row of them, so a small request could ask for a huge table."""
    if len(rows) > _FEW_ROWS:
        outputs = len({name for row in rows for name in row.outputs})
        columns = max(len(row.constraints) for row in rows) + outputs
        what = "results x constraints and outputs in one call" if outputs else "results x constraints in one call"
        limits.check(what, len(rows) * columns, MESSAGE_BYTES // 8, "send it in parts")
