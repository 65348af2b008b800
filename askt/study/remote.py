"""Studies whose rules run on a server."""

import secrets
from typing import Any

from askt.algorithms.registry import AlgorithmInfo
from askt.errors import DamagedStudyError, IncompatibleStorageError, LimitError
from askt.rules import operations
from askt.rules.controls import Nothing
from askt.rules.leases import Release
from askt.rules.operations import Answer, Create, Operation, Request, StudiesQuery
from askt.rules.queries import AT_A_GLANCE, StudyQuery
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.storage.contract import Status, Summary
from askt.study import wire
from askt.study.channel import Channel
from askt.study.locations import Server

_ONLY_SETUP = StudyQuery(omit_results=True, omit_best_value=True)


class RemoteRun:
    def __init__(self, channel: Channel, setup: Setup, context: wire.Context) -> None:
        self.setup, self._channel, self._context = setup, channel, context

    def call(self, operation: Operation[Request, Answer], request: Request) -> Answer:
        return _call(self._channel, operation, request, self._context, self.setup.settings.name, self.setup.uid)

    def status(self) -> Status:
        return self.call(operations.GET_STUDY, AT_A_GLANCE).summary.status

    def leave(self, worker: str) -> None:
        message = wire.write_request(operations.RELEASE, Release(worker=worker), self._context)
        _address(message, self.setup.settings.name, self.setup.uid)
        self._channel.call_once(self._channel.stub.Release, message)


class RemoteBackend:
    def __init__(self, server: Server) -> None:
        self._channel = Channel(server)

    def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool) -> RemoteRun:
        run, context = self._run(operations.CREATE_STUDY, Create(settings, warm_start, load_if_exists))
        if not context.takes_arrays and (_aim(run.setup.settings) != _aim(settings) or warm_start.evaluated.arrays()):
            raise IncompatibleStorageError(
                f"the server is of an older release, and has {settings.name!r} without some of its settings or arrays; "
                "delete that study, and upgrade askt on the server"
            )
        return run

    def open(self, name: str) -> RemoteRun:
        return self._run(operations.GET_STUDY, _ONLY_SETUP, name)[0]

    def summaries(self) -> list[Summary]:
        summaries, token = list[Summary](), ""
        while True:
            page = _call(self._channel, operations.LIST_STUDIES, StudiesQuery(page_token=token), wire.Context())
            summaries += page.studies
            if not (token := page.next_page_token):
                return summaries

    def delete(self, name: str) -> None:
        """By uid, so that a retry neither fails nor removes a newer study of this name."""
        try:
            uid = self.open(name).setup.uid
        except (DamagedStudyError, IncompatibleStorageError, LimitError):  # what cannot be opened can still be deleted
            uid = ""
        _call(self._channel, operations.DELETE_STUDY, Nothing(), wire.Context(), name, uid)

    def algorithms(self) -> list[AlgorithmInfo]:
        return _call(self._channel, operations.LIST_ALGORITHMS, Nothing(), wire.Context()).algorithms

    def close(self) -> None:
        self._channel.close()

    def _run(self, operation: Operation[Any, Any], request: Any, name: str = "") -> tuple[RemoteRun, wire.Context]:
        setup = _call(self._channel, operation, request, context := wire.Context(), name).setup
        return RemoteRun(self._channel, setup, context), context


def _call(
    channel: Channel,
    operation: Operation[Request, Answer],
    request: Request,
    context: wire.Context,
    name: str = "",
    uid: str = "",
) -> Answer:
    message = wire.write_request(operation, request, context)
    for part in (message.tell, message.ask) if operation is operations.TELL_AND_ASK else (message,):
        _address(part, name, uid)
    response = channel.call(getattr(channel.stub, operation.name), message, getattr(part, "wait_seconds", 0))
    answer: Answer = wire.read_answer(operation, response, context)
    return answer


def _address(message: Any, name: str, uid: str) -> None:
    """Name the study. A request id makes the channel's retries harmless, and parameters are worked out here."""
    fields = message.DESCRIPTOR.fields_by_name
    if name:
        message.study, message.uid = name, uid
    if "request_id" in fields and not message.request_id:
        message.request_id = secrets.token_hex(12)
    if "omit_params" in fields:
        message.omit_params = True


def _aim(settings: Settings) -> object:
    """What an older server would drop without a word."""
    return settings.space, settings.objectives, settings.constraints, settings.noisy, settings.derived, settings.fit
