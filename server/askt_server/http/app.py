"""The web application: who may call, and how a request becomes a call of the service."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

from pydantic_core import to_json
from starlette import routing
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from askt.errors import AsktError, InvalidArgumentError, LimitError, unknown_name
from askt.results.goal import Goal
from askt.rules.operations import CREATE_STUDY
from askt.study.status_codes import code_and_reason
from askt_server.access.address import Address
from askt_server.access.browsers import Hosts, check_same_origin
from askt_server.http import answers, fields, requests
from askt_server.http.openapi import ROUTES, STATUSES, Route, description
from askt_server.operation.logs import log
from askt_server.service.calls import MESSAGE_BYTES, Caller, Calls
from askt_server.service.dispatch import Dispatcher, Exchange

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_LONGEST_MESSAGE = 1_500
_HEALTH = "/health"

Endpoint = Callable[[Request], Awaitable[Response]]


class _TooLargeError(LimitError):
    """HTTP has a status for this limit."""


def create_app(dispatcher: Dispatcher, calls: Calls, hosts: Hosts, is_healthy: Callable[[], bool]) -> ASGIApp:
    async def health(request: Request) -> Response:
        if is_healthy():
            return _json({"status": "serving"})
        return _json({"status": "not serving"}, HTTPStatus.SERVICE_UNAVAILABLE)

    async def openapi(request: Request) -> Response:
        return _json(await asyncio.to_thread(description))

    paths: dict[str, dict[str, Endpoint]] = {
        _HEALTH: {"GET": health, "OPTIONS": health},  # HAProxy checks with OPTIONS unless it is told otherwise
        "/openapi.json": {"GET": openapi},
    }
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.verb] = _endpoint(route, dispatcher, calls)
    routes = [routing.Route(path, _by_verb(verbs), methods=list(verbs)) for path, verbs in paths.items()]
    router = routing.Router(routes, redirect_slashes=False, default=_unknown_path(list(paths)))

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        scope["app"] = app  # with this, the router raises its refusals rather than answer them in plain text
        scope["path"] = scope["raw_path"].decode("latin-1")  # still encoded, since a study's name may have a slash
        try:
            if scope["path"] != _HEALTH:  # a load balancer's check sends no name, or one of its own
                hosts.check(request.headers, arrived_at=scope["server"][0])
            if request.method not in ("GET", "HEAD"):
                check_same_origin(request.headers)
            await router(scope, receive, send)
        except HTTPException as error:
            await _refused_by_http(error, request)(scope, receive, send)

    return app


def _by_verb(verbs: dict[str, Endpoint]) -> Endpoint:
    async def endpoint(request: Request) -> Response:
        return await verbs["GET" if request.method == "HEAD" else request.method](request)

    return endpoint


def _unknown_path(known: list[str]) -> ASGIApp:
    async def refuse(scope: Scope, receive: Receive, send: Send) -> None:
        parts = scope["path"][:1000].split("/")
        name = parts[3] if parts[1:3] == ["v1", "studies"] and len(parts) > 3 else "NAME"
        hint = unknown_name("path", "/".join(parts), [each.format(name=name) for each in known])
        raise HTTPException(HTTPStatus.NOT_FOUND, hint)

    return refuse


def _endpoint(route: Route, dispatcher: Dispatcher, calls: Calls) -> Endpoint:
    operation = route.operation

    def exchange_of(request: Request, data: bytes) -> tuple[Exchange, bool]:
        """Also whether the call may wait."""
        if route.verb == "POST" and request.scope["query_string"]:
            raise InvalidArgumentError("a POST takes no query; give its fields in the body, as JSON")
        if operation is CREATE_STUDY:
            creation = requests.read_creation(fields.parse(data))
            status = HTTPStatus.OK if creation.load_if_exists else HTTPStatus.CREATED
            return Exchange("", "", lambda _: creation, partial(write, status=status)), False
        from_text, model = route.verb != "POST", requests.model_of(operation)
        given = model.read(dict(request.query_params) if from_text else fields.parse(data), from_text=from_text)
        name, read = (
            unquote(request.path_params.get("name", "")),
            partial(requests.request_of, operation.request, given),
        )
        return Exchange(name, given.get("uid", ""), read, write), bool(given.get("wait_seconds"))

    def write(answer: object, goal: Goal | None, status: HTTPStatus = HTTPStatus.OK) -> Response:
        return _json(answers.answer_form(operation).write(answer, goal), status)

    async def endpoint(request: Request) -> Response:
        async def answer(data: bytes, caller: Caller) -> Response:
            exchange, waits = await caller.compute(exchange_of, request, data, long=operation is CREATE_STUDY)
            answering = dispatcher.call(operation, exchange, caller)
            response: Response = await (_while_connected(request, answering) if waits else answering)
            return response

        try:
            return await calls.serve(
                operation,
                peer=lambda: _peer(request),
                authorization=lambda: request.headers.get("authorization"),
                receive=lambda: _receive(request),
                answer=answer,
            )
        except AsktError as error:
            return _refused(error)
        except ConnectionAbortedError:
            return Response(status_code=HTTPStatus.BAD_REQUEST)  # no one is there to read it

    return endpoint


def _peer(request: Request) -> str:
    return str(Address(*request.client)) if request.client else ""


async def _receive(request: Request) -> bytes:
    too_large = _TooLargeError(f"the request is past the limit of {MESSAGE_BYTES:,} bytes; send it in parts")
    if int(request.headers.get("content-length", 0)) > MESSAGE_BYTES:
        raise too_large
    data = bytearray()
    try:
        async for piece in request.stream():
            data += piece
            if len(data) > MESSAGE_BYTES:
                raise too_large
    except ClientDisconnect:
        raise ConnectionAbortedError from None
    return bytes(data)


async def _while_connected(request: Request, answering: Awaitable[Any]) -> Any:
    """Cancel an ask whose caller has left, or it would take a candidate that no one evaluates."""
    answer, gone = asyncio.ensure_future(answering), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([answer, gone], return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise ConnectionAbortedError
        return answer.result()
    finally:
        answer.cancel()
        gone.cancel()


def _refused(error: AsktError) -> Response:
    reason = code_and_reason(error)[1]
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE if isinstance(error, _TooLargeError) else STATUSES[reason]
    message = str(error).encode(errors="replace")[:_LONGEST_MESSAGE].decode(errors="ignore")
    response = _json({"error": message, "reason": reason}, status)
    if status is HTTPStatus.UNAUTHORIZED:
        response.headers["WWW-Authenticate"] = "Bearer"
    elif status is HTTPStatus.SERVICE_UNAVAILABLE:
        response.headers["Retry-After"] = "1"
    return response


def _refused_by_http(error: HTTPException, request: Request) -> Response:
    """A request that reached no route."""
    status, message, headers = HTTPStatus(error.status_code), error.detail, error.headers or {}
    if status is HTTPStatus.METHOD_NOT_ALLOWED:
        message = f"this path does not take {request.method:.20}; use {headers['Allow']}"
    log(logging.INFO, "call refused", peer=_peer(request), code=status.name, error=message[:_LONGEST_MESSAGE])
    response = _json({"error": message[:_LONGEST_MESSAGE], "reason": status.name}, status)
    response.headers.update(headers)
    return response


def _json(content: object, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return Response(to_json(content, inf_nan_mode="strings") + b"\n", status, _HEADERS, "application/json")
