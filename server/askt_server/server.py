"""The server: the studies of one database, over gRPC and HTTP, with health checks and metrics."""

import asyncio
import logging
from contextlib import ExitStack

from askt.errors import InvalidArgumentError
from askt.storage.sql import SqlStorage
from askt.study.local import LocalBackend
from askt_server import event_loop
from askt_server.access.address import Address
from askt_server.access.browsers import Hosts
from askt_server.grpc.server import GrpcPort
from askt_server.http.app import create_app
from askt_server.http.listener import Listener
from askt_server.operation import memory
from askt_server.operation.logs import log
from askt_server.operation.metrics import Metrics
from askt_server.operation.upkeep import Upkeep
from askt_server.service.calls import Calls, Intake
from askt_server.service.dispatch import PAGE_BYTES, Dispatcher
from askt_server.service.open_studies import OpenStudies
from askt_server.service.traffic import Traffic
from askt_server.settings import ServerSettings
from askt_server.threads import Pools

_LAST_SECONDS = 2.0
_COMMITS_AT_ONCE = 8


class StudyServer:
    """Serves one database from the moment it is built until `stop`."""

    def __init__(self, database: str, listen: str, settings: ServerSettings | None = None) -> None:
        settings = settings or ServerSettings()
        address = settings.address(listen)
        http_address = settings.address(settings.http_listen) if settings.http_listen else None
        metrics_address = settings.address(settings.metrics_listen) if settings.metrics_listen else None
        self._stopping = False
        address.check_free()  # the ports come first, so that a server that cannot start makes no database

        with ExitStack() as undo:
            self._http = _listener("HTTP", http_address, settings, undo)
            self._scrapes = _listener("metrics", metrics_address, settings, undo)
            self._storage = SqlStorage(database)
            undo.callback(self._storage.close)
            self._pools = Pools()
            room = (settings.memory or memory.available()) // 2
            one_lock = self._storage.database.engine.name == "sqlite"  # for all studies
            traffic = Traffic(settings.max_waiting, 1 if one_lock else _COMMITS_AT_ONCE)
            backend = LocalBackend(self._storage, page_bytes=PAGE_BYTES, plans_every_commit=one_lock)
            self.studies = OpenStudies(backend, self._pools, room, traffic)
            self.metrics = Metrics(self.studies)
            event_loop.run(self._start(address, settings))
            undo.pop_all()

        self.port, self.url = self._grpc.port, self._grpc.url
        self.http_url = self._http.url if self._http else None
        self.metrics_url = f"{self._scrapes.url}/metrics" if self._scrapes else None
        log(
            logging.INFO,
            "serving",
            url=self.url,
            database=self._storage.database.label,
            tokens=settings.tokens.required,
        )
        if not settings.tls and not all(each.is_loopback for each in (address, http_address) if each):
            log(logging.WARNING, "calls and tokens cross the network unencrypted; give --tls-cert and --tls-key")

    def stop(self, grace: float = 10.0) -> bool:
        """Answer the waiting asks, let the calls under way finish, and close the database.

        Returns whether every call has ended. A call that was cut off is stored whole or not at all.
        """
        if self._stopping:
            return True
        self._stopping = True
        log(logging.INFO, "stopping")
        event_loop.run(self._stop(grace))
        ended = self._pools.drain(_LAST_SECONDS)
        self._storage.close()
        log(logging.INFO, "stopped", calls_cut_off=not ended)
        return ended

    async def _start(self, address: Address, settings: ServerSettings) -> None:
        dispatcher = Dispatcher(self.studies, self._pools)
        calls = Calls(settings.tokens, Intake(settings.max_waiting), self.metrics, self._pools.reading)
        self._grpc = GrpcPort(address, settings.tls, dispatcher, calls)
        await self._grpc.start()
        if self._http:
            hosts = Hosts([self._http.host, *settings.allowed_hosts])
            await self._http.start(create_app(dispatcher, calls, hosts, self._is_healthy))
        if self._scrapes:
            await self._scrapes.start(self.metrics.app(settings.tokens))
        upkeep = Upkeep(self._storage.database, self.studies, settings.idle_seconds, self._report_health)
        self._upkeep = asyncio.create_task(upkeep.run(self._pools.probing))

    async def _stop(self, grace: float) -> None:
        self._upkeep.cancel()
        self.studies.end_waits()
        ports = [each for each in (self._grpc, self._http, self._scrapes) if each]
        await asyncio.wait([asyncio.create_task(each.stop(grace)) for each in ports], timeout=grace + _LAST_SECONDS)

    async def _report_health(self, up: bool) -> None:
        self.metrics.database_up = up
        await self._grpc.report_health(up)

    def _is_healthy(self) -> bool:
        return self.metrics.database_up and not self._stopping


def _listener(purpose: str, address: Address | None, settings: ServerSettings, undo: ExitStack) -> Listener | None:
    if address is None:
        return None
    try:
        listener = Listener(address, settings.tls)
    except InvalidArgumentError as error:
        raise InvalidArgumentError(f"cannot serve {purpose}: {error}") from None
    undo.callback(listener.close)
    return listener
