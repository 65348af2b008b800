"""Receive requests, over gRPC or HTTP, within a bounded amount of memory."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from askt import limits
from askt.errors import LimitError, UnavailableError
from askt_server.service.traffic import Turns

Answer = TypeVar("Answer")

MESSAGE_BYTES = 32 * 2**20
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
