"""Where studies are kept: from a `storage` argument to its backend. gRPC and SQLAlchemy are imported only when used."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from askt.errors import InvalidArgumentError
from askt.rules.operations import Backend
from askt.storage.memory import MemoryStorage
from askt.study.local import LocalBackend


def _path_from(variable: str) -> Path | None:
    return Path(os.environ[variable]) if os.environ.get(variable) else None


@dataclass(frozen=True)
class Server:
    """How to reach an `askt serve`. A plain `grpc://` or `grpcs://` URL as `storage` means these defaults.

    Attributes:
        url: `grpc://host:port`, or `grpcs://host:port` for TLS.
        token: A bearer token. By default `ASKT_TOKEN`.
        tls_ca: The authority that signed the server's certificate. By default `ASKT_TLS_CA`, or else the system's.
        tls_cert: With `tls_key`, this client's certificate for mutual TLS. By default `ASKT_TLS_CLIENT_CERT`.
        tls_key: By default `ASKT_TLS_CLIENT_KEY`.
        patience: Seconds to keep retrying a call once the server has been reached and has gone away.
        connect_patience: Seconds to keep trying to reach it for the first time.
    """

    url: str
    token: str | None = field(default_factory=lambda: os.environ.get("ASKT_TOKEN") or None, repr=False)
    tls_ca: Path | str | None = field(default_factory=lambda: _path_from("ASKT_TLS_CA"))
    tls_cert: Path | str | None = field(default_factory=lambda: _path_from("ASKT_TLS_CLIENT_CERT"))
    tls_key: Path | str | None = field(default_factory=lambda: _path_from("ASKT_TLS_CLIENT_KEY"))
    patience: float = 60.0
    connect_patience: float = 10.0


Location: TypeAlias = str | os.PathLike[str] | Server


def connect(storage: Location | None, *, create: bool = False) -> Backend:
    """Only with `create` is a missing SQLite file made."""
    if storage is None:
        return LocalBackend(MemoryStorage())
    if isinstance(storage, str) and storage.startswith(("grpc://", "grpcs://")):
        storage = Server(storage)
    if isinstance(storage, Server):
        from askt.study.remote import RemoteBackend

        return RemoteBackend(storage)
    if not isinstance(storage, str | os.PathLike):
        raise InvalidArgumentError(f"storage must be a path, a URL or an askt.Server, not {type(storage).__name__}")
    from askt.storage.sql import SqlStorage

    return LocalBackend(SqlStorage(os.fspath(storage), create=create))
