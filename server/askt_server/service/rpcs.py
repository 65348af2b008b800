"""The RPCs: read the request, make one call on the study, write the response. The rules are all in `askt.rules`."""

import json
import logging
from collections.abc import Awaitable, Callable
from typing import Any, Protocol, TypeVar

from askt.algorithms.registry import describe_algorithms
from askt.errors import InvalidArgumentError
from askt.results.given import checked_ids
from askt.rules import leasing, telling
from askt.rules.run import LocalRun
from askt.rules.together import Rule
from askt.study.wire import read_unevaluated, write_summary
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from askt_server.operation.logs import log
from askt_server.service import messages, paging
from askt_server.service.call_queue import CallQueue
from askt_server.service.calls import Caller
from askt_server.service.messages import read_name
from askt_server.service.open_studies import OpenStudies
from askt_server.threads import Pools

Answer = TypeVar("Answer")

SERVICE = rpc.DESCRIPTOR.services_by_name["StudyService"]
_FEW_NUMBERS = 1_000


class _AboutStudy(Protocol):
    study: str
    uid: str


class StudyService:
    def __init__(self, studies: OpenStudies, pools: Pools) -> None:
        self._studies, self._pools = studies, pools

    # What workers call. These share commits.

    async def Ask(self, request: rpc.AskRequest, caller: Caller) -> rpc.AskResponse:
        return (await self._on(request, caller, lambda queue: _ask(queue, None, request, caller))).ask

    async def Tell(self, request: rpc.TellRequest, caller: Caller) -> rpc.TellResponse:
        async def tell(queue: CallQueue) -> rpc.TellResponse:
            outcome = await queue.share(await caller.compute(_telling, request, caller, request.worker))
            return rpc.TellResponse(conflicts=outcome.answer)

        return await self._on(request, caller, tell)

    async def TellAndAsk(self, request: rpc.TellAndAskRequest, caller: Caller) -> rpc.TellAndAskResponse:
        tell, ask = request.tell, request.ask
        if tell.study not in ("", ask.study):
            raise InvalidArgumentError(
                f"the tell is for the study {tell.study!r:.80} and the ask for {ask.study!r:.80}"
            )

        async def tell_and_ask(queue: CallQueue) -> rpc.TellAndAskResponse:
            rule = await caller.compute(_telling, tell, caller, tell.worker or ask.worker) if tell.results else None
            return await _ask(queue, rule, ask, caller)

        ask.uid = tell.uid or ask.uid
        return await self._on(ask, caller, tell_and_ask)

    async def Fail(self, request: rpc.FailRequest, caller: Caller) -> rpc.FailResponse:
        results, worker = await caller.compute(messages.read_failures, request), read_name("worker", request.worker)
        conflicts = await self._share(request, caller, telling.record, results, request.skip_conflicts, worker)
        return rpc.FailResponse(conflicts=conflicts)

    async def Release(self, request: rpc.ReleaseRequest, caller: Caller) -> rpc.ReleaseResponse:
        ids, worker, lost = await caller.compute(checked_ids, request.ids), request.worker, request.lost
        if lost and not (worker or request.ids):
            raise InvalidArgumentError("lost needs the ids of the candidates, or the name of their worker")
        if worker and not request.ids:
            return rpc.ReleaseResponse(count=await self._share(request, caller, leasing.reclaim, worker, lost))
        return rpc.ReleaseResponse(count=await self._share(request, caller, leasing.release, ids, worker, lost))

    async def Renew(self, request: rpc.RenewRequest, caller: Caller) -> rpc.RenewResponse:
        ids, seconds = await caller.compute(checked_ids, request.ids), messages.read_lease(request.lease_seconds)
        held = await self._share(request, caller, leasing.renew, ids, seconds, request.worker)
        return rpc.RenewResponse(ids=held.tolist())

    # Changes that are rare. Each has a commit of its own.

    async def CreateStudy(self, request: rpc.CreateStudyRequest, caller: Caller) -> rpc.CreateStudyResponse:
        caller.study = request.settings.name
        settings, warm_start, uid = await self._pools.reading.run(messages.read_creation, request)
        run = await self._studies.create(settings, warm_start, request.load_if_exists, uid)
        wanted = rpc.GetStudyRequest(study=settings.name, uid=run.setup.uid, omit_params=request.omit_params)
        return rpc.CreateStudyResponse(study=(await self.GetStudy(wanted, caller)).study)

    async def DeleteStudy(self, request: rpc.DeleteStudyRequest, caller: Caller) -> rpc.DeleteStudyResponse:
        caller.study = request.study
        await self._studies.delete(request.study, request.uid)
        return rpc.DeleteStudyResponse()

    async def PauseStudy(self, request: rpc.PauseStudyRequest, caller: Caller) -> rpc.PauseStudyResponse:
        summary = await self._alter(request, caller, "paused", lambda run: run.set_paused(True))
        return rpc.PauseStudyResponse(summary=summary)

    async def ResumeStudy(self, request: rpc.ResumeStudyRequest, caller: Caller) -> rpc.ResumeStudyResponse:
        summary = await self._alter(request, caller, "resumed", lambda run: run.set_paused(False))
        return rpc.ResumeStudyResponse(summary=summary)

    async def ExtendStudy(self, request: rpc.ExtendStudyRequest, caller: Caller) -> rpc.ExtendStudyResponse:
        summary = await self._alter(request, caller, "extended", lambda run: run.extend(request.budget))
        return rpc.ExtendStudyResponse(summary=summary)

    async def SetWorkers(self, request: rpc.SetWorkersRequest, caller: Caller) -> rpc.SetWorkersResponse:
        summary = await self._alter(request, caller, "workers set", lambda run: run.set_workers(request.workers))
        return rpc.SetWorkersResponse(summary=summary)

    async def SetNote(self, request: rpc.SetNoteRequest, caller: Caller) -> rpc.SetNoteResponse:
        previous = await self._write(request, caller, lambda run: run.note(request.key, request.text))
        return rpc.SetNoteResponse(previous=previous)

    async def Correct(self, request: rpc.CorrectRequest, caller: Caller) -> rpc.CorrectResponse:
        def correct(run: LocalRun) -> None:
            run.correct(messages.read_results(caller.goal, request.results), request.tell_new)

        await self._write(request, caller, correct)
        return rpc.CorrectResponse()

    async def Add(self, request: rpc.AddRequest, caller: Caller) -> rpc.AddResponse:
        def add(run: LocalRun) -> rpc.AddResponse:
            results = messages.read_added(caller.goal, request.points)
            return rpc.AddResponse(ids=run.add(results, read_name("request_id", request.request_id)).tolist())

        return await self._write(request, caller, add)

    async def Enqueue(self, request: rpc.EnqueueRequest, caller: Caller) -> rpc.EnqueueResponse:
        def enqueue(run: LocalRun) -> rpc.EnqueueResponse:
            x = read_unevaluated(caller.goal.space, request.points)
            return rpc.EnqueueResponse(ids=run.enqueue(x, read_name("request_id", request.request_id)).tolist())

        return await self._write(request, caller, enqueue)

    # Reading, which holds up no writer.

    async def GetStudy(self, request: rpc.GetStudyRequest, caller: Caller) -> rpc.GetStudyResponse:
        return rpc.GetStudyResponse(
            study=await self._read(request, caller, lambda run: messages.describe(run, request))
        )

    async def GetFront(self, request: rpc.GetFrontRequest, caller: Caller) -> rpc.GetFrontResponse:
        return await self._read(request, caller, lambda run: paging.front(run, request), page=True)

    async def ListHistory(self, request: rpc.ListHistoryRequest, caller: Caller) -> rpc.ListHistoryResponse:
        return await self._read(request, caller, lambda run: paging.history(run, request), page=True)

    async def ListReports(self, request: rpc.ListReportsRequest, caller: Caller) -> rpc.ListReportsResponse:
        return await self._read(request, caller, lambda run: paging.reports(run, request), page=True)

    async def ListLeases(self, request: rpc.ListLeasesRequest, caller: Caller) -> rpc.ListLeasesResponse:
        def leases(run: LocalRun) -> rpc.ListLeasesResponse:
            return rpc.ListLeasesResponse(
                leases=[pb.Lease(**each._asdict()) for each in run.leases(request.worker_prefix)]
            )

        return await self._read(request, caller, leases)

    async def ListStudies(self, request: rpc.ListStudiesRequest, caller: Caller) -> rpc.ListStudiesResponse:
        return await self._pools.reading.run(lambda: paging.studies(self._studies.backend.summaries(), request))

    async def ListAlgorithms(self, request: rpc.ListAlgorithmsRequest, caller: Caller) -> rpc.ListAlgorithmsResponse:
        response = rpc.ListAlgorithmsResponse()
        for name, summary, schema in await self._pools.reading.run(describe_algorithms):
            response.algorithms.add(name=name, summary=summary, options_schema_json=json.dumps(schema))
        return response

    async def _on(self, request: _AboutStudy, caller: Caller, call: Callable[[CallQueue], Awaitable[Answer]]) -> Answer:
        def noted(queue: CallQueue) -> Awaitable[Answer]:
            caller.goal = queue.run.setup.settings.goal
            return call(queue)

        caller.study = request.study
        return await self._studies.use(request.study, request.uid, noted)

    async def _share(self, request: _AboutStudy, caller: Caller, rule: Callable[..., Any], *arguments: Any) -> Any:
        outcome = await self._on(request, caller, lambda queue: queue.share(lambda within: rule(within, *arguments)))
        return outcome.answer

    async def _write(self, request: _AboutStudy, caller: Caller, write: Callable[[LocalRun], Answer]) -> Answer:
        return await self._on(request, caller, lambda queue: queue.alone(write))

    async def _alter(
        self, request: _AboutStudy, caller: Caller, event: str, change: Callable[[LocalRun], None]
    ) -> pb.Summary:
        await self._write(request, caller, change)
        log(logging.INFO, f"study {event}", study=request.study)
        return write_summary(await self._read(request, caller, LocalRun.summary))

    async def _read(
        self, request: _AboutStudy, caller: Caller, read: Callable[[LocalRun], Answer], page: bool = False
    ) -> Answer:
        return await self._on(request, caller, lambda queue: queue.read(read, page=page))


def _telling(request: rpc.TellRequest, caller: Caller, worker: str) -> Rule:
    results, worker = messages.read_results(caller.goal, request.results), read_name("worker", worker)
    return lambda transaction: telling.record(transaction, results, request.skip_conflicts, worker)


async def _ask(queue: CallQueue, tell: Rule | None, request: rpc.AskRequest, caller: Caller) -> rpc.TellAndAskResponse:
    space, seconds = caller.goal.space, 0 if caller.large else request.wait_seconds
    asked = await caller.compute(messages.read_ask, space, request, long=space.dimension > _FEW_NUMBERS)
    conflicts, issued, _ = await queue.share(tell, asked, seconds)
    assert issued is not None  # only a caller that has left gets none
    answer = await caller.compute(messages.write_ask, space, issued, request, long=issued.x.size > _FEW_NUMBERS)
    return rpc.TellAndAskResponse(tell=rpc.TellResponse(conflicts=conflicts), ask=answer)
