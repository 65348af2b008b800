"""The gRPC port: the study service, health checks and reflection."""

from functools import cache
from typing import Any

import grpc
import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import DecodeError, Message
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2_grpc

from askt.errors import AsktError, InvalidArgumentError
from askt.results.goal import Goal
from askt.rules.operations import OPERATIONS, TELL_AND_ASK, Operation
from askt.study import wire
from askt.study.status_codes import write_error
from askt.study.wire import SERVICE
from askt_server.access.address import Address
from askt_server.access.tls import Tls
from askt_server.service.calls import MESSAGE_BYTES, MOST_NUMBERS, Caller, Calls, check_fields
from askt_server.service.dispatch import Dispatcher, Exchange

_VARINT, _DELIMITED = 0, 2
_FIXED_WIDTHS = {1: 8, 5: 4}


def parse(data: bytes, kind: type[Message], large: bool) -> Message:
    try:
        if large:
            _count_fields(data, 0, len(data), kind.DESCRIPTOR, 0)
        return kind.FromString(data)
    except (DecodeError, IndexError):
        raise InvalidArgumentError(f"the request is not a well-formed {kind.DESCRIPTOR.full_name}") from None


def _count_fields(data: bytes, at: int, end: int, descriptor: Any, count: int) -> int:
    """Add the fields in data[at:end] to `count`. A message's plain values count with it as one. Each id counts too."""
    nested, packed, plain = _kinds_of_field(descriptor)
    uncounted = set(plain)
    while at < end:
        tag, at = _varint(data, at)
        number, form = tag >> 3, tag & 7
        if form == _DELIMITED:
            length, start = _varint(data, at)
            at = start + length
            if at > end:
                raise DecodeError
            if number in nested:
                count = _count_fields(data, start, at, nested[number], count)
            elif number in packed:
                count += int(np.count_nonzero(np.frombuffer(data, np.uint8, length, start) < 0x80))
        elif form == _VARINT:
            at = _varint(data, at)[1]
        elif form in _FIXED_WIDTHS:
            at += _FIXED_WIDTHS[form]
        else:
            raise DecodeError
        if number in uncounted:
            uncounted.remove(number)
        else:
            check_fields(count := count + 1)
    return count


@cache
def _kinds_of_field(descriptor: Any) -> tuple[dict[int, Any], set[int], set[int]]:
    """By number: the messages that have to be looked into, the lists of integers, and the plain values."""
    nested = {each.number: each.message_type for each in descriptor.fields if _expands(each.message_type)}
    packed = {each.number for each in descriptor.fields if _lists_integers(each)}
    return nested, packed, {each.number for each in descriptor.fields if not each.message_type} - packed


def _expands(descriptor: Any) -> bool:
    return descriptor is not None and any(each.message_type or _lists_integers(each) for each in descriptor.fields)


def _lists_integers(field: Any) -> bool:
    return bool(wire.is_repeated(field) and field.type == FieldDescriptor.TYPE_INT64)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number that starts here, and where it ends."""
    if data[at] < 0x80:
        return data[at], at + 1
    number = 0
    for place in range(10):
        number |= (data[at + place] & 0x7F) << 7 * place
        if data[at + place] < 0x80:
            return number, at + place + 1
    raise DecodeError


OPTIONS = {
    "grpc.so_reuseport": 0,  # or a second server would share the port, and get half of the calls
    "grpc.max_receive_message_length": MESSAGE_BYTES,
    "grpc.http2.bdp_probe": 0,  # or the window would grow, and requests that are not yet read pile up in memory
    "grpc.keepalive_time_ms": 30_000,
    "grpc.keepalive_timeout_ms": 20_000,
    "grpc.http2.ping_timeout_ms": 20_000,
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.http2.max_pings_without_data": 0,
    "grpc.http2.min_ping_interval_without_data_ms": 5_000,
    "grpc.server.max_pending_requests": 20_000,  # by default gRPC cancels calls when 1,000 arrive at once
    "grpc.server.max_pending_requests_hard_limit": 30_000,
}


class GrpcPort:
    """Takes the port when it is built, which must be on the event loop, and answers from `start` until `stop`."""

    def __init__(self, address: Address, tls: Tls | None, dispatcher: Dispatcher, calls: Calls) -> None:
        methods = {name: _method(OPERATIONS[name], dispatcher, calls) for name in SERVICE.methods_by_name}
        handlers = [grpc.method_handlers_generic_handler(SERVICE.full_name, methods)]
        self._server = grpc.aio.server(handlers=handlers, options=list(OPTIONS.items()))
        self._health = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection_pb2_grpc.add_ServerReflectionServicer_to_server(_Reflection(calls), self._server)  # type: ignore[no-untyped-call]
        self.port = _bind(self._server, address, tls)
        self.url = f"{'grpcs' if tls else 'grpc'}://{address._replace(port=self.port)}"

    async def start(self) -> None:
        await self.report_health(True)
        await self._server.start()

    async def report_health(self, up: bool) -> None:
        status = health_pb2.HealthCheckResponse.SERVING if up else health_pb2.HealthCheckResponse.NOT_SERVING
        for service in (health.OVERALL_HEALTH, SERVICE.full_name):
            await self._health.set(service, status)

    async def stop(self, grace: float) -> None:
        await self._health.enter_graceful_shutdown()
        await self._server.stop(grace)


def _exchange(operation: Operation[Any, Any], message: Any) -> Exchange:
    main, uid = message, getattr(message, "uid", "")
    if operation is TELL_AND_ASK:
        main, uid, told = message.ask, message.tell.uid or message.ask.uid, message.tell.study
        if told not in ("", main.study):
            raise InvalidArgumentError(f"the tell is for the study {told!r:.80} and the ask for {main.study!r:.80}")
    context = wire.Context(params=not getattr(main, "omit_params", False), most_numbers=MOST_NUMBERS)

    def read(goal: Goal | None) -> Any:
        if goal is not None:
            context.goal = goal
        return wire.read_request(operation, message, context)

    def write(answer: object, goal: Goal | None) -> Any:
        return wire.write_answer(operation, answer, context).SerializeToString()

    return Exchange(getattr(main, "study", ""), uid, read, write)


def _method(operation: Operation[Any, Any], dispatcher: Dispatcher, calls: Calls) -> Any:
    """A stream of one request is the same on the wire, and lets the token be checked before anything is read."""
    kind = wire.message_classes(operation)[0]

    async def answer(data: bytes, caller: Caller) -> bytes:
        exchange = _exchange(operation, await caller.compute(parse, data, kind, caller.large))
        serialized: bytes = await dispatcher.call(operation, exchange, caller)
        return serialized

    async def handle(_: object, context: Any) -> Any:
        async def receive() -> bytes:
            data = await context.read()
            if not isinstance(data, bytes):
                raise InvalidArgumentError("the call has no request")
            return data

        try:
            return await calls.serve(
                operation,
                peer=context.peer,
                authorization=lambda: _authorization(context),
                receive=receive,
                answer=answer,
            )
        except AsktError as error:
            status = write_error(error)
        return await context.abort_with_status(status)

    return grpc.stream_unary_rpc_method_handler(handle)


class _Reflection(reflection.aio.ReflectionServicer):
    def __init__(self, calls: Calls) -> None:
        super().__init__([SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME])
        self._calls = calls

    async def ServerReflectionInfo(self, request_iterator: Any, context: Any) -> Any:
        try:
            self._calls.authorize(lambda: _authorization(context), write=False)
        except AsktError as error:
            await context.abort_with_status(write_error(error))
        responses: Any = super().ServerReflectionInfo(request_iterator, context)
        async for response in responses:
            yield response


def _authorization(context: Any) -> str | None:
    return next((str(value) for key, value in context.invocation_metadata() if key == "authorization"), None)


def _bind(server: grpc.aio.Server, address: Address, tls: Tls | None) -> int:
    try:
        if tls is None:
            return server.add_insecure_port(str(address))
        pair = (tls.key.read_bytes(), tls.cert.read_bytes())
        authority = tls.client_ca.read_bytes() if tls.client_ca else None
        credentials = grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)
        return server.add_secure_port(str(address), credentials)
    except RuntimeError:
        other_cause = ", or is the key of a kind other than RSA or ECDSA" if tls else ""
        raise InvalidArgumentError(f"cannot listen on {address}: is the port taken{other_cause}?") from None
