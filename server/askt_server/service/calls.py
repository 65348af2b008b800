"""What happens around every call, over gRPC or HTTP: the token, the request's limits, the log and the metrics."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from askt import limits
from askt.errors import (
    AsktError,
    AuthenticationError,
    LimitError,
    PermissionDeniedError,
    StorageError,
    UnavailableError,
)
from askt.rules.operations import Operation
from askt.study.status_codes import code_and_reason
from askt_server.access.tokens import Tokens, bearer
from askt_server.operation.logs import log, logger
from askt_server.operation.metrics import Metrics
from askt_server.service.traffic import Turns
from askt_server.threads import Threads

Answer = TypeVar("Answer")

MESSAGE_BYTES = 32 * 2**20
MOST_NUMBERS = MESSAGE_BYTES // 8
"""The largest table of results that one request may ask for."""
MESSAGE_FIELDS = 1_500_000
"""Two bytes on the wire can become a hundred once parsed, so a large request's fields are counted first."""
LARGE_BYTES = 2**17
"""Larger requests are served one at a time."""
WORKING_CALLS = 1_000
"""Places that waiting asks cannot take. Calls beyond them queue, unread."""
_LARGE_IN_LINE = 4
_RECEIVING_AT_ONCE = 8
_STALLED_SECONDS = 5.0


class Intake:
    def __init__(self, max_waiting: int) -> None:
        self._places = asyncio.Semaphore(max_waiting + WORKING_CALLS)
        self._receiving = Turns(_RECEIVING_AT_ONCE, _STALLED_SECONDS)
        self._large_line = asyncio.Semaphore(_LARGE_IN_LINE)
        self._large_turn = asyncio.Lock()

    async def serve(
        self, receive: Callable[[], Awaitable[bytes]], answer: Callable[[bytes, bool], Awaitable[Answer]]
    ) -> Answer:
        """Read one request and pass it to `answer`, with whether it is large."""
        async with self._places:
            data = await self._receiving.take(receive)  # until then, flow control keeps its bytes with the client
            if len(data) <= LARGE_BYTES:
                return await answer(data, False)
            if self._large_line.locked():
                del data  # the error's traceback would keep it alive
                raise UnavailableError("the server is busy with other large requests")
            async with self._large_line, self._large_turn:
                return await answer(data, True)


def check_fields(count: int) -> None:
    if count > MESSAGE_FIELDS:
        raise LimitError(
            f"the request has more fields than the limit of {MESSAGE_FIELDS:,}; send it in parts, "
            f"each of at most {limits.CANDIDATES_PER_CALL:,} candidates"
        )


@dataclass
class Caller:
    """What is known of one call, which grows as the call goes on."""

    peer: Callable[[], str]
    threads: Threads
    large: bool = False
    """A large request holds up the next one, so it does not wait for candidates."""
    study: str = ""

    async def compute(self, function: Callable[..., Answer], *arguments: Any, long: bool = False) -> Answer:
        """Read a request or write an answer: on the spot, unless that would hold up the event loop."""
        return await self.threads.run(function, *arguments) if self.large or long else function(*arguments)


class Calls:
    def __init__(self, tokens: Tokens, intake: Intake, metrics: Metrics, threads: Threads) -> None:
        self._tokens, self._intake, self._metrics, self._threads = tokens, intake, metrics, threads

    def authorize(self, header: Callable[[], str | None], write: bool) -> None:
        if self._tokens.required:
            self._tokens.check(bearer(header()), write=write)

    async def serve(
        self,
        operation: Operation[Any, Any],
        *,
        peer: Callable[[], str],
        authorization: Callable[[], str | None],
        receive: Callable[[], Awaitable[bytes]],
        answer: Callable[[bytes, Caller], Awaitable[Answer]],
    ) -> Answer:
        """The token is checked before anything is received. Every error leaves as an `AsktError`, fit to be sent."""
        caller, started, code = Caller(peer, self._threads), time.perf_counter(), "OK"
        method = operation.name

        def answer_sized(data: bytes, large: bool) -> Awaitable[Answer]:
            caller.large = large
            return answer(data, caller)

        try:
            self.authorize(authorization, write=operation.access.writes)
            response = await self._intake.serve(receive, answer_sized)
        except (asyncio.CancelledError, ConnectionAbortedError):  # the client went away
            code = "CANCELLED"
            raise
        except Exception as error:
            refusal = _refusal(error, method=method, study=caller.study[:200], peer=peer())
            code = code_and_reason(refusal)[0].name
        else:
            if logger.isEnabledFor(logging.DEBUG):
                seconds = time.perf_counter() - started
                log(logging.DEBUG, "call", method=method, study=caller.study, peer=peer(), seconds=seconds)
            return response
        finally:
            self._metrics.count(method, code, time.perf_counter() - started)
        raise refusal


def _refusal(error: Exception, **fields: str) -> AsktError:
    """Log an error, and word it for the client. Only askt's own messages leave the server."""
    if isinstance(error, MemoryError):
        error = UnavailableError("the server ran out of memory for this call")
    if not isinstance(error, AsktError):
        log(logging.ERROR, "call failed", traceback=True, **fields)
        return AsktError("the server failed unexpectedly; its log has the cause")
    notable = isinstance(error, AuthenticationError | PermissionDeniedError | UnavailableError)
    level = logging.ERROR if isinstance(error, StorageError) else logging.WARNING if notable else logging.INFO
    log(level, "call refused", traceback=False, **fields, code=code_and_reason(error)[0].name, error=str(error)[:1500])
    return error.with_traceback(None)  # its frames hold the request, which may be large
