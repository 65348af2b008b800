"""What a server does between calls: watch the database, close idle studies, and give back free memory."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

import sqlalchemy as sa

from askt.errors import AsktError
from askt.storage import tables
from askt.storage.database import Database
from askt_server.operation import memory
from askt_server.operation.logs import log
from askt_server.service.open_studies import OpenStudies
from askt_server.threads import Threads

PROBE_SECONDS = 1.0
SILENCE_SECONDS = 10.0
"""A database that leaves a probe unanswered for this long counts as away."""
TRIM_SECONDS = 10.0


class Upkeep:
    """`report` hears of each change of the database's health."""

    def __init__(
        self, database: Database, studies: OpenStudies, idle_seconds: float, report: Callable[[bool], Awaitable[None]]
    ) -> None:
        self._database, self._studies, self._idle_seconds, self._report = database, studies, idle_seconds, report
        self._answered = time.monotonic()
        self._failure: str | None = None

    async def run(self, probing: Threads) -> None:
        """Until it is cancelled. The probe may hang, so it is watched from outside."""
        await asyncio.gather(self._keep_probing(probing), self._watch(), _keep_trimming(probing))

    async def _keep_probing(self, probing: Threads) -> None:
        while True:
            await asyncio.sleep(PROBE_SECONDS)
            try:
                await probing.run(self._probe)
                self._answered, self._failure = time.monotonic(), None
            except (AsktError, MemoryError) as error:
                self._failure = str(error) or "out of memory"

    def _probe(self) -> None:
        with self._database.transaction(write=False) as connection:
            connection.execute(sa.select(tables.studies.c.id).limit(1)).all()

    async def _watch(self) -> None:
        was_up = True
        while True:
            await asyncio.sleep(PROBE_SECONDS / 2)
            self._studies.forget_idle(self._idle_seconds)
            silent = time.monotonic() - self._answered > SILENCE_SECONDS
            failure = self._failure or ("it does not answer" if silent else None)
            if failure and was_up:
                log(logging.ERROR, "database away", error=failure)
            elif not failure and not was_up:
                log(logging.INFO, "database back")
            else:
                continue
            was_up = not failure
            await self._report(was_up)


async def _keep_trimming(threads: Threads) -> None:
    while True:
        await asyncio.sleep(TRIM_SECONDS)
        await threads.run(memory.trim)
