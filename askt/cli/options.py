"""Options that several commands share."""

import os
import re
from collections.abc import Iterable
from typing import Annotated

import typer

from askt.errors import InvalidArgumentError
from askt.study.locations import Location, Server

PASSWORD = re.compile(r"(://[^/@:]*:)[^@]*(?=@)|(password\s*=\s*)(?:'[^']*'|[^\s&]*)")
"""In the address of a database."""

DEFAULT_DB = "askt.db"

# `location` reads the two variables itself, so that either option overrides both of them.
DbOption = Annotated[
    str | None,
    typer.Option("--db", metavar="FILE", help=f"A SQLite file or a PostgreSQL URL. Default: ASKT_DB, or {DEFAULT_DB}."),
]
ServerOption = Annotated[
    str | None,
    typer.Option(
        "--server", metavar="ADDRESS", help="Instead of --db: host:port, or grpcs://host:port. Default: ASKT_SERVER."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.", show_default=False)]


def location(db: str | None, server: str | None) -> Location:
    """The storage that the options name; else `ASKT_SERVER`, `ASKT_DB` or the default file, in that order."""
    if db is not None and server is not None:
        raise InvalidArgumentError("give either --db or --server")
    if db is None and server is None:
        db, server = os.environ.get("ASKT_DB") or DEFAULT_DB, os.environ.get("ASKT_SERVER") or None
    if server is not None:
        return _server(server.strip())
    if not db or not db.strip():
        raise InvalidArgumentError("--db is blank; give a SQLite file or a PostgreSQL URL")
    return db


def _server(address: str) -> Server:
    """A bare host:port uses TLS if a certificate or an authority is set for it."""
    if "://" in address:
        return Server(address)
    plain = Server(f"grpc://{address}")
    return Server(f"grpcs://{address}") if plain.tls_ca or plain.tls_cert else plain


def named_values(words: Iterable[str]) -> dict[str, str]:
    """From words such as `width=2.5`."""
    values: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value) or name.startswith("--"):
            raise InvalidArgumentError(f"expected NAME=VALUE, without spaces around the =, not {word!r:.80}")
        if name in values:
            raise InvalidArgumentError(f"{name} is given twice")
        values[name] = value
    return values
