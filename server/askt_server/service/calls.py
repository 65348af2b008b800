"""What happens around every call, over gRPC or HTTP: the token, the request's limits, the log and the metrics."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from askt.errors import AsktError, AuthenticationError, PermissionDeniedError, StorageError, UnavailableError
from askt.results.goal import Goal
from askt.study.wire import code_and_reason
from askt_server.access.tokens import Tokens, bearer
from askt_server.operation.logs import log, logger
from askt_server.operation.metrics import Metrics
from askt_server.service.intake import Intake
from askt_server.threads import Threads

Answer = TypeVar("Answer")


@dataclass
class Caller:
    """What is known of one call, which grows as the call goes on."""

    method: str
    """The name of the RPC."""
    peer: Callable[[], str]
    threads: Threads
    large: bool = False
    """A large request holds up the next one, so it does not wait for candidates."""
    study: str = ""
    goal: Goal = field(init=False)
    """That of the study that answered, with its variables."""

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
        method: str,
        *,
        peer: Callable[[], str],
        authorization: Callable[[], str | None],
        receive: Callable[[], Awaitable[bytes]],
        answer: Callable[[bytes, Caller], Awaitable[Answer]],
    ) -> Answer:
        """The token is checked before anything is received. Every error leaves as an `AsktError`, fit to be sent."""
        caller, started, code = Caller(method, peer, self._threads), time.perf_counter(), "OK"

        def answer_sized(data: bytes, large: bool) -> Awaitable[Answer]:
            caller.large = large
            return answer(data, caller)

        try:
            self.authorize(authorization, write=not method.startswith(("Get", "List")))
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
