"""The dashboard as a web application, and on a port."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from askt.errors import AsktError
from askt.study.locations import Location
from askt_server import event_loop
from askt_server.access.address import Address
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.dashboard import pages, result_pages, study_pages
from askt_server.dashboard.gate import Gate, explain
from askt_server.dashboard.source import Sources
from askt_server.http.listener import Listener

_LARGEST_POST = 64_000


def create_app(location: Location, tokens: Tokens | None = None, hosts: Iterable[str] = ()) -> Starlette:
    """The dashboard of a storage. It answers to loopback's names and to `hosts`."""
    gate = Gate(Sources(location), tokens or Tokens(), hosts)
    routes = [
        *pages.ROUTES,
        *study_pages.ROUTES,
        *result_pages.ROUTES,
        Route("/sign-in", gate.sign_in, methods=["POST"]),
        Route("/sign-out", gate.sign_out, methods=["POST"]),
        Route("/plotly.js", _plotly),
        Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
    ]
    return Starlette(
        routes=routes,
        middleware=[Middleware(gate.around)],
        exception_handlers={HTTPException: explain, AsktError: explain},
        max_body_size=_LARGEST_POST,
    )


async def _plotly(request: Request) -> Response:
    """The chart library, from its Python package, which is never imported."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    files = StaticFiles(directory=Path(package.origin).with_name("package_data"))
    return await files.get_response("plotly.min.js", request.scope)


class Dashboard:
    """Serves from the moment it is built until `stop`. It logs no requests."""

    def __init__(
        self,
        location: Location,
        listen: str,
        *,
        tokens: Tokens | None = None,
        tls: Tls | None = None,
        allow_unauthenticated: bool = False,
        hosts: Iterable[str] = (),
    ) -> None:
        address, tokens = Address.parse(listen), tokens or Tokens()
        authenticated = tokens.required or (tls is not None and tls.client_ca is not None)
        address.check_guarded(authenticated=authenticated, allow_unauthenticated=allow_unauthenticated)
        self._listener = Listener(address, tls)
        self.url = self._listener.url
        event_loop.run(self._listener.start(create_app(location, tokens, [self._listener.host, *hosts])))

    def stop(self) -> None:
        event_loop.run(self._listener.stop(grace=1))
