"""A connection to a server, with retries that ride out its restart."""

import ipaddress
import random
import ssl
import time
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

import grpc

from askt.errors import AsktError, InvalidArgumentError, StorageError, UnavailableError
from askt.study.locations import Server
from askt.study.status_codes import read_error
from askt.v1.service_pb2_grpc import StudyServiceStub

Request = TypeVar("Request")
Response = TypeVar("Response")

DEFAULT_PORT = 50051
CALL_SECONDS = 120.0
"""The deadline of one attempt, on top of any wait that it asks for."""
_COURTESY_SECONDS = 3.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0
_STORAGE_ATTEMPTS = 3  # a full disk is for the caller to hear of; a database that is away is `UnavailableError`
_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),  # or a new channel would inherit an older one's back-off
    ("grpc.keepalive_time_ms", 20_000),  # during a call, so that a server that vanished without a word is noticed
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
]


class Channel:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._metadata = (("authorization", f"Bearer {_checked_token(server.token)}"),) if server.token else ()
        self._reached = False
        self._channel: grpc.Channel | None = None
        self._stub: StudyServiceStub | None = None

    @property
    def stub(self) -> StudyServiceStub:
        """Connects when first used, and again after `close`."""
        if self._stub is None:
            self._channel = _open(self._server)
            self._stub = StudyServiceStub(self._channel)
        return self._stub

    def call(
        self, method: "grpc.UnaryUnaryMultiCallable[Request, Response]", request: Request, wait: float = 0
    ) -> Response:
        """Make a call, which must be harmless to repeat."""
        pause, attempts, give_up = _FIRST_PAUSE, 0, None
        while True:
            try:
                response = method(request, timeout=wait + CALL_SECONDS, metadata=self._metadata)
            except ValueError as closed:  # what gRPC raises once another thread has closed the channel
                raise AsktError(f"the connection to {self._server.url} was closed during the call") from closed
            except grpc.RpcError as failure:
                error = read_error(failure, self._server.url)
                self._reached |= bool(failure.trailing_metadata())  # a refusal is an answer too
            else:
                self._reached = True
                return response
            attempts += 1
            patience = self._server.patience if self._reached else self._server.connect_patience
            give_up = give_up or time.monotonic() + patience
            passing = type(error) is UnavailableError or (type(error) is StorageError and attempts < _STORAGE_ATTEMPTS)
            if not passing or time.monotonic() + pause > give_up:
                raise self._with_advice(error)
            time.sleep(pause * random.SystemRandom().uniform(0.5, 1.0))  # so that workers do not return all at once
            pause = min(2 * pause, _LONGEST_PAUSE)

    def call_once(self, method: "grpc.UnaryUnaryMultiCallable[Request, Response]", request: Request) -> None:
        """Make a call that is not worth a wait: if the server does not answer soon, go on without it."""
        try:
            method(request, timeout=_COURTESY_SECONDS, metadata=self._metadata)
        except grpc.RpcError as failure:
            if not isinstance(error := read_error(failure, self._server.url), UnavailableError):
                raise error from None
        except ValueError:
            pass  # another thread has just closed the channel

    def close(self) -> None:
        channel, self._channel, self._stub = self._channel, None, None
        if channel is not None:
            channel.close()

    def _with_advice(self, error: AsktError) -> AsktError:
        """A server that turns a client away during the TLS handshake only closes the connection."""
        if self._reached or type(error) is not UnavailableError:
            return error
        if self._server.url.startswith("grpcs:"):
            return UnavailableError(f"{error}. If it is, check ASKT_TLS_CA, and whether it wants a client certificate")
        return UnavailableError(f"{error}. If it is and it uses TLS, write grpcs://")


def _open(server: Server) -> grpc.Channel:
    try:
        url = urlsplit(server.url)
        target = url.netloc if url.port else f"{url.netloc}:{DEFAULT_PORT}"
    except ValueError:
        url = urlsplit("")
    if url.scheme not in ("grpc", "grpcs") or not url.hostname or url.path.strip("/") or "@" in url.netloc:
        raise InvalidArgumentError("a server's URL is grpc://host:port, or grpcs://host:port for TLS")
    options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not _is_this_machine(url.hostname)))]
    if url.scheme == "grpc":
        return grpc.insecure_channel(target, options)
    if (server.tls_cert is None) != (server.tls_key is None):
        raise InvalidArgumentError("mutual TLS needs both a client certificate and its key")
    credentials = grpc.ssl_channel_credentials(*map(_pem, (server.tls_ca, server.tls_key, server.tls_cert)))
    _try_files(server)
    return grpc.secure_channel(target, credentials, options)


def _is_this_machine(host: str) -> bool:
    """A proxy would take such a name for its own."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.removesuffix(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _pem(path: Path | str | None) -> bytes | None:
    try:
        return None if path is None else Path(path).read_bytes()
    except OSError as error:
        raise InvalidArgumentError(f"cannot read the TLS file {path}: {error.strerror}") from None


def _try_files(server: Server) -> None:
    """gRPC would report a bad file as a server that does not answer."""
    context, problem = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), f"{server.tls_ca} is not a PEM certificate"
    try:
        if server.tls_ca is not None:
            context.load_verify_locations(server.tls_ca)
        problem = f"{server.tls_cert} and {server.tls_key} are not a PEM certificate and its key, with no passphrase"
        if server.tls_cert is not None:
            context.load_cert_chain(server.tls_cert, server.tls_key, password="")
    except OSError:
        raise InvalidArgumentError(problem) from None


def _checked_token(token: str) -> str:
    if not (token.strip().isascii() and token.strip().isprintable()):
        raise InvalidArgumentError("a token is one line of ASCII characters")
    return token.strip()
