"""Which requests are answered, and with whose token. A signed-in browser's cookie is only a random key to its token."""

import secrets
import threading
from collections.abc import Iterable
from http import HTTPStatus

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from askt import errors
from askt.plots.chart import sentence
from askt_server.access.browsers import Hosts, check_same_origin
from askt_server.access.tokens import Tokens, bearer
from askt_server.dashboard.rendering import render, see_other
from askt_server.dashboard.source import Sources

_MOST_SESSIONS = 1_000


class Sessions:
    def __init__(self) -> None:
        self._tokens: dict[str, str] = {}
        self._lock = threading.Lock()

    def token(self, request: Request) -> str | None:
        return bearer(request.headers.get("authorization")) or self._tokens.get(_key(request))

    def signed_in(self, request: Request) -> bool:
        return _key(request) in self._tokens

    def begin(self, token: str, request: Request, response: Response) -> None:
        key = secrets.token_urlsafe(32)
        with self._lock:
            self._tokens.pop(_key(request), None)
            self._tokens[key] = token
            if len(self._tokens) > _MOST_SESSIONS:
                del self._tokens[next(iter(self._tokens))]
        by_proxy = request.headers.get("origin", "").startswith("https:")  # a proxy may have ended the TLS
        secure = request.url.is_secure or by_proxy
        response.set_cookie(_cookie(request), key, httponly=True, samesite="lax", secure=secure)

    def end(self, request: Request, response: Response) -> None:
        with self._lock:
            self._tokens.pop(_key(request), None)
        response.delete_cookie(_cookie(request))


def _cookie(request: Request) -> str:
    """Browsers share a host's cookies among its ports, so two dashboards need two names."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"askt-{port}" if port.isdecimal() else "askt"


def _key(request: Request) -> str:
    return request.cookies.get(_cookie(request), "")


_HEADERS = {
    # Plotly writes style attributes, so inline styles are allowed; inline scripts are not.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_PAGES = ("/study?", "/study/results?", "/study/result?", "/study/effects?", "/study/workers?", "/compare?")
_STATUSES = {
    errors.InvalidArgumentError: HTTPStatus.BAD_REQUEST,
    errors.PermissionDeniedError: HTTPStatus.FORBIDDEN,
    errors.StudyNotFoundError: HTTPStatus.NOT_FOUND,
    errors.StorageError: HTTPStatus.SERVICE_UNAVAILABLE,
    errors.UnavailableError: HTTPStatus.SERVICE_UNAVAILABLE,
}


class Gate:
    """Every route needs a token, but for the static files and signing in and out."""

    def __init__(self, sources: Sources, tokens: Tokens, hosts: Iterable[str]) -> None:
        self._sources, self._tokens, self._hosts = sources, tokens, Hosts(hosts)
        self._sessions = Sessions()

    def around(self, app: ASGIApp) -> ASGIApp:
        """The middleware. An admitted request has `source`, `signed_in` and `read_only` in its state."""

        async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
            async def send_with_headers(message: Message) -> None:
                if message["type"] == "http.response.start":
                    headers = MutableHeaders(scope=message)
                    headers.update(_HEADERS)
                    headers.setdefault("Cache-Control", "no-cache" if _is_static(scope["path"]) else "no-store")
                await send(message)

            request, answer = Request(scope, receive), app
            try:
                self._admit(request)
            except (HTTPException, errors.AsktError) as error:
                answer = await explain(request, error)
            await answer(scope, receive, send_with_headers)

        return guarded

    async def sign_in(self, request: Request) -> Response:
        token = str((await request.form()).get("token", "")).strip()
        self._tokens.check(token, write=False)
        await run_in_threadpool(self._sources.seen_with(token).summaries)  # a server has the last word on its tokens
        response = see_other(await _page_wanted(request))
        self._sessions.begin(token, request, response)
        return response

    def sign_out(self, request: Request) -> Response:
        response = see_other("/")
        self._sessions.end(request, response)
        return response

    def _admit(self, request: Request) -> None:
        self._hosts.check(request.headers)
        path, posting = request.scope["path"], request.method not in ("GET", "HEAD", "OPTIONS")
        if posting:
            check_same_origin(request.headers)
        if _is_static(path) or path in ("/sign-in", "/sign-out"):
            return
        token, request.state.signed_in = self._sessions.token(request), self._sessions.signed_in(request)
        self._tokens.check(token, write=posting)
        request.state.source, request.state.read_only = self._sources.seen_with(token), self._read_only(token)

    def _read_only(self, token: str | None) -> bool:
        try:
            self._tokens.check(token, write=True)
        except errors.PermissionDeniedError:
            return True
        return False


async def explain(request: Request, error: Exception) -> Response:
    """The page for a refusal: the form for a token, or else what was wrong."""
    if isinstance(error, errors.AuthenticationError):
        wanted, refused = await _page_wanted(request), request.scope["path"] == "/sign-in"
        response = render(request, "sign_in.html", HTTPStatus.UNAUTHORIZED, wanted=wanted, refused=refused)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
    if isinstance(error, HTTPException):
        status, message = HTTPStatus(error.status_code), error.detail
    else:
        known = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
        status, message = next(known, HTTPStatus.INTERNAL_SERVER_ERROR), str(error)
    return render(request, "problem.html", status, title=status.phrase.capitalize(), message=sentence(message))


def _is_static(path: str) -> bool:
    return path == "/plotly.js" or path.startswith("/static/")


async def _page_wanted(request: Request) -> str:
    """Where signing in leads: to the page that was asked for, and never off the dashboard."""
    path = request.scope["path"]
    wanted = str((await request.form()).get("next", "")) if path == "/sign-in" else f"{path}?{request.url.query}"
    return wanted if wanted.startswith(_PAGES) and wanted.isascii() and wanted.isprintable() else "/"
