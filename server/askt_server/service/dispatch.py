"""Run an operation of the table, whichever protocol it came by. The rules are all in `askt.rules`."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from askt.results.goal import Goal
from askt.rules import operations, results
from askt.rules.driver import Driver
from askt.rules.operations import Access, Create, Operation, TellAndAsk, ToldAndAsked
from askt.rules.queries import StudyQuery
from askt.storage.contract import Summary
from askt_server.operation.logs import log
from askt_server.service.call_queue import CallQueue
from askt_server.service.calls import Caller
from askt_server.service.open_studies import OpenStudies
from askt_server.threads import Pools

PAGE_BYTES = 3_500_000
"""The most that an answer takes, so that a client with gRPC's default limit of 4 MiB can receive it."""
_FEW_NUMBERS = 1_000
_LOGGED: dict[Operation[Any, Any], str] = {
    operations.PAUSE: "study paused",
    operations.RESUME: "study resumed",
    operations.EXTEND: "study extended",
    operations.SET_WORKERS: "study workers set",
}


class Exchange(NamedTuple):
    """A protocol's side of one call. Both functions get the study's goal, or None if the call is about no study."""

    study: str
    uid: str
    """If given, the study must have it."""
    read: Callable[[Goal | None], Any]
    """Gives the request."""
    write: Callable[[Any, Goal | None], Any]
    """Turns the answer into what is sent."""


class Dispatcher:
    def __init__(self, studies: OpenStudies, pools: Pools) -> None:
        self._studies, self._pools = studies, pools

    async def call(self, operation: Operation[Any, Any], exchange: Exchange, caller: Caller) -> Any:
        caller.study = exchange.study
        if operation is operations.CREATE_STUDY:
            return await self._create(await self._pools.reading.run(exchange.read, None), exchange, caller)
        if operation is operations.DELETE_STUDY:
            await self._studies.delete(exchange.study, exchange.uid)
            return exchange.write(None, None)
        if operation.access is Access.LIST:
            backend = self._studies.backend
            return await self._pools.reading.run(
                lambda: exchange.write(operation.apply(backend, exchange.read(None)), None)
            )
        return await self._studies.use(exchange.study, exchange.uid, partial(_on_study, operation, exchange, caller))

    async def _create(self, request: Create, exchange: Exchange, caller: Caller) -> Any:
        caller.study = name = request.settings.name
        run = await self._studies.create(
            request.settings, request.warm_start, request.load_if_exists, request.request_id
        )
        looking = Exchange(name, run.setup.uid, lambda _: StudyQuery(), exchange.write)
        return await self.call(operations.GET_STUDY, looking, caller)


async def _on_study(operation: Operation[Any, Any], exchange: Exchange, caller: Caller, queue: CallQueue) -> Any:
    goal = queue.run.setup.settings.goal
    request = await caller.compute(exchange.read, goal)
    if operation.access is Access.LEND:
        return await _lend(request, exchange, caller, queue)
    if operation.access is Access.SHARE:
        reply = await queue.share(lambda transaction: operation.apply(transaction, request))
        return await caller.compute(exchange.write, reply.answer, goal)

    def answered(run: Driver) -> Any:
        return exchange.write(run.call(operation, request), goal)

    if operation.access is not Access.CHANGE:
        return await queue.read(answered, page=operation.access is Access.PAGE)
    answer = await queue.alone(lambda run: run.call(operation, request))
    if operation in _LOGGED:
        log(logging.INFO, _LOGGED[operation], study=exchange.study)
    if isinstance(answer, Summary):
        answer = await queue.read(lambda run: run.standings.with_best_value(answer))
    return await caller.compute(exchange.write, answer, goal)


async def _lend(request: Any, exchange: Exchange, caller: Caller, queue: CallQueue) -> Any:
    tell, ask = request if isinstance(request, TellAndAsk) else (None, request)
    rule = None
    if tell is not None and len(tell.results.ids):
        rule = partial(results.tell, request=tell._replace(worker=tell.worker or ask.worker))
    told, asked, _ = await queue.share(rule, ask, 0 if caller.large else ask.wait_seconds)
    assert asked is not None  # only a caller that has left gets none
    answer = asked if tell is None else ToldAndAsked(told or results.Conflicts([]), asked)
    goal = queue.run.setup.settings.goal
    return await caller.compute(exchange.write, answer, goal, long=asked.candidates.x.size > _FEW_NUMBERS)
