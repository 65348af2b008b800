"""Cut long answers into messages that a client with gRPC's default limit of 4 MiB can receive."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Any

import numpy as np
from google.protobuf.message import Message

from askt import checks, limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.rules.reading import Query
from askt.rules.run import LocalRun
from askt.space import Space
from askt.storage.contract import Summary
from askt.study.wire import candidate_size, write_best, write_history, write_report, write_summary
from askt.v1 import service_pb2 as rpc

PAGE_BYTES = 3_500_000
DEFAULT_PAGE = 1_000
_LONGEST_HISTORY_PAGE = 20_000  # bounds how long one call keeps the interpreter from the others
_NUMBERS_PER_PAGE = 2_000_000  # rows are read whole, whether or not their coordinates are sent
_FRAMING_BYTES = 8


def candidates_per_message(space: Space, params: bool) -> int:
    return max(1, PAGE_BYTES // candidate_size(space, params))


def history(run: LocalRun, request: rpc.ListHistoryRequest) -> rpc.ListHistoryResponse:
    since = request.since if request.HasField("since") else None
    if since is not None and request.start_id:
        raise InvalidArgumentError("give either start_id or since")
    start = checks.whole("start_id", request.start_id, -limits.BUDGET, limits.BUDGET) or None
    size = min(_page_size(request.page_size), _LONGEST_HISTORY_PAGE)
    size = min(size, max(1, _NUMBERS_PER_PAGE // _stored_numbers(run)))
    if not request.omit_coordinates:
        size = min(size, candidates_per_message(run.setup.settings.space, not request.omit_params))
    while True:
        found, following = run.page(Query(start, size, not request.omit_coordinates, since, request.imported))
        response = rpc.ListHistoryResponse(cursor=found.cursor, more=following is not None)
        response.output_names.extend(found.details.goal.in_order(found.details.output_names))
        response.next_start_id = 0 if following is None else following.start or 0
        if _fill(response.evaluations, write_history(found, not request.omit_params), response.ByteSize()) or size == 1:
            return response
        size = min(size - 1, len(response.evaluations))  # long reasons, or many outputs or constraints


def front(run: LocalRun, request: rpc.GetFrontRequest) -> rpc.GetFrontResponse:
    """A page begins after the objectives of the last one's last member, which stay in order whatever has changed."""
    space, goal = run.setup.settings.space, run.setup.settings.goal
    try:
        after = [float.fromhex(each) for each in request.page_token.split()]
    except (ValueError, OverflowError):
        raise InvalidArgumentError("page_token is not one that GetFront gave") from None
    size = min(_LONGEST_HISTORY_PAGE, candidates_per_message(space, not request.omit_params))

    def part(objectives: Floats) -> Ints:
        start = bisect_right(objectives, after, key=np.ndarray.tolist)
        return np.arange(start, min(len(objectives), start + size + 1))

    found, named = run.standings.front(part), None if request.omit_params else space
    response = rpc.GetFrontResponse(hypervolume=found.hypervolume, reference=found.reference.values())
    _fill(response.nearest_misses, (write_best(each, named) for each in found.nearest_misses))
    _fill(response.members, (write_best(each, named) for each in found[:size]))
    if len(response.members) < len(found):
        last = np.array([found[len(response.members) - 1].outputs[name] for name in goal.objectives]) * goal.signs
        response.next_page_token = " ".join(each.hex() for each in last.tolist())
    return response


def _fill(field: Any, messages: Iterable[Message], taken: int = 0) -> bool:
    """Append as many as fit, and at least one. Returns whether that was all of them."""
    room = PAGE_BYTES - taken
    for message in messages:
        room -= message.ByteSize() + _FRAMING_BYTES
        if room < 0 and field:
            return False
        field.append(message)
    return True


def reports(run: LocalRun, request: rpc.ListReportsRequest) -> rpc.ListReportsResponse:
    response = rpc.ListReportsResponse()
    later = (write_report(each) for each in run.reports() if each.generation > request.after_generation)
    if not _fill(response.reports, later):
        response.next_after_generation = response.reports[-1].generation
    return response


def studies(summaries: list[Summary], request: rpc.ListStudiesRequest) -> rpc.ListStudiesResponse:
    token = request.page_token or "0"
    if not (token.isdecimal() and len(token) < 20):
        raise InvalidArgumentError("page_token is not one that ListStudies gave")
    stop = int(token) + min(_page_size(request.page_size), DEFAULT_PAGE)
    page = map(write_summary, summaries[int(token) : stop])
    return rpc.ListStudiesResponse(studies=page, next_page_token=str(stop) if stop < len(summaries) else "")


def _stored_numbers(run: LocalRun) -> int:
    """How many numbers the history has for each candidate."""
    coordinates = run.setup.settings.space.dimension if run.setup.keep == "all" else 0
    return len(run.overview().output_names) + coordinates + run.constraint_count()


def _page_size(asked: int) -> int:
    return checks.whole("page_size", asked, 0, 2**31) or DEFAULT_PAGE
