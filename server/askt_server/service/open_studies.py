"""The studies that a server has in memory. They are only a cache: the database has everything."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TypeVar

from askt import checks
from askt.errors import LimitError, StudyNotFoundError, UnavailableError
from askt.rules import creation
from askt.rules.driver import Driver
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.study.local import LocalBackend
from askt_server.operation import memory
from askt_server.operation.logs import log
from askt_server.service.call_queue import CallQueue
from askt_server.service.traffic import Traffic
from askt_server.threads import Pools

Answer = TypeVar("Answer")


@dataclass
class _Place:
    """What the server holds for one name."""

    opening: asyncio.Lock = field(default_factory=asyncio.Lock)
    """After a restart every worker comes at once. The study is read one time, and other studies do not wait."""
    queue: CallQueue | None = None
    reserved: int = 0
    callers: int = 0
    last_call: float = 0.0


class OpenStudies:
    """Each open study reserves its peak memory. To make room, those that no call is using are closed, oldest first.

    Only the event loop may change it.
    """

    def __init__(self, backend: LocalBackend, pools: Pools, room: int, traffic: Traffic) -> None:
        self.backend, self.room, self.traffic = backend, room, traffic
        self._pools, self._in_thread = pools, pools.writing.run
        self._places: dict[str, _Place] = {}

    def __len__(self) -> int:
        return len(self._places)

    def reserved(self) -> int:
        return sum(place.reserved for place in list(self._places.values()))

    async def use(self, name: str, uid: str, call: Callable[[CallQueue], Awaitable[Answer]]) -> Answer:
        """Make a call on a study, which must have this uid if one is given."""
        with self._visit(name) as place:
            queue = place.queue or await self._open(name, place, stale=None)
            if uid in ("", queue.run.setup.uid):
                with suppress(StudyNotFoundError):
                    return await call(queue)
            # The study was deleted, perhaps through another server, and may have been made anew.
            queue = await self._open(name, place, stale=queue)
            if uid not in ("", queue.run.setup.uid):
                raise StudyNotFoundError(f"the study {name!r} was deleted; another now has its name")
            return await call(queue)

    async def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool, request_id: str) -> Driver:
        with self._visit(settings.name) as place:
            async with place.opening:
                with suppress(StudyNotFoundError):  # thousands of workers may join, and it is not read again for each
                    if place.queue:
                        run = place.queue.run
                        return await self._in_thread(
                            self.backend.join, run, settings, warm_start, load_if_exists, request_id
                        )
                found = await self._setup(settings.name)
                await self._reserve(
                    place, found or await self._in_thread(creation.settle, settings, warm_start, request_id)
                )
                run = await self._in_thread(self.backend.create, settings, warm_start, load_if_exists, request_id)
                place.queue = CallQueue(run, self._pools, self.traffic)
            if found is None:
                log(logging.INFO, "study created", study=settings.name, algorithm=run.setup.algorithm)
            return run

    async def delete(self, name: str, uid: str) -> None:
        """With a uid, a study that is already gone is no error, and a newer one of its name is left alone."""
        with self._visit(name) as place:
            async with place.opening:
                if not uid:
                    await self._in_thread(self.backend.delete, name)
                elif (found := await self._setup(name)) and found.uid == uid:
                    await self._in_thread(self.backend.storage.delete, name)
                else:
                    return
                place.queue = None
            log(logging.INFO, "study deleted", study=name)

    def forget_idle(self, seconds: float) -> None:
        for name in self._unused():
            if time.monotonic() - self._places[name].last_call >= seconds:
                del self._places[name]

    def end_waits(self) -> None:
        """Answer the waiting asks with nothing, and let no more wait."""
        self.traffic.waits_have_ended = True
        for place in self._places.values():
            if place.queue:
                place.queue.end_waits()

    @contextmanager
    def _visit(self, name: str) -> Iterator[_Place]:
        place = self._places.get(name) or self._places.setdefault(checks.name("the study's name", name), _Place())
        place.callers += 1
        try:
            yield place
        finally:
            place.callers -= 1
            place.last_call = time.monotonic()
            if place.queue is None and not place.callers:
                del self._places[name]

    async def _open(self, name: str, place: _Place, stale: CallQueue | None) -> CallQueue:
        async with place.opening:
            if place.queue is None or place.queue is stale:
                place.queue = None
                if found := await self._setup(name):
                    await self._reserve(place, found)
                place.queue = CallQueue(await self._in_thread(self.backend.open, name), self._pools, self.traffic)
            return place.queue

    async def _setup(self, name: str) -> Setup | None:
        found = await self._in_thread(self.backend.storage.find, name, Setup)
        return found[1] if found else None

    async def _reserve(self, place: _Place, setup: Setup) -> None:
        needed, name = await self._in_thread(memory.peak, setup), setup.settings.name
        if needed > self.room:
            raise LimitError(
                f"the study {name!r} may need {needed / 1e6:,.0f} MB, and this server has {self.room / 1e6:,.0f} MB "
                "for studies; choose a smaller population, or give the server more memory"
            )
        others = [each for each in self._places.values() if each is not place]
        if needed + sum(each.reserved for each in others if each.callers) > self.room:
            raise UnavailableError(f"the server has no memory for the study {name!r} while others are in use")
        lacking = needed + sum(each.reserved for each in others) - self.room
        for unused in self._unused() if lacking > 0 else ():
            lacking -= self._places.pop(unused).reserved
            log(logging.INFO, "study closed for lack of memory", study=unused)
            if lacking <= 0:
                break
        place.reserved = needed

    def _unused(self) -> list[str]:
        """Longest unused first."""
        names = [name for name, place in self._places.items() if not place.callers]
        return sorted(names, key=lambda name: self._places[name].last_call)
