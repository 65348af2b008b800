"""What keeps a page on another site from using a visitor's browser against an askt port."""

import re
from collections.abc import Iterable
from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


class Hosts:
    """A server's own names. A page elsewhere can point its own name at this address, but must then send that name."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {*_LOOPBACK_NAMES, *map(_bare, names)}

    def check(self, headers: Headers, arrived_at: str | None = None) -> None:
        """The numeric address that a request arrived at counts as a name too. An IPv6 port sees IPv4 as ::ffff:..."""
        name = _bare(headers.get("host", ""))
        if name not in self._names and arrived_at not in (name, f"::ffff:{name}"):
            raise HTTPException(
                HTTPStatus.MISDIRECTED_REQUEST,
                "this server does not go by that host name; its option --allow-host adds one",
            )


def check_same_origin(headers: Headers) -> None:
    """Browsers say where a post comes from. A request that does not say is not a browser's, and no site forged it."""
    if site := headers.get("sec-fetch-site"):
        own = site in ("same-origin", "none")
    else:
        host = headers.get("host")
        own = headers.get("origin") in (None, f"http://{host}", f"https://{host}")
    if not own:
        raise HTTPException(HTTPStatus.FORBIDDEN, "a page of another site may not post to this server")


def _bare(host: str) -> str:
    """Without port or brackets."""
    found = re.fullmatch(r"\[(.+)\](?::\d+)?|([^:]+)(?::\d+)?", host)
    return (found[1] or found[2] if found else host).lower()
