"""`askt serve` and `askt dashboard`: the commands that listen on a port until a signal ends them."""

import gc
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from askt import checks
from askt.cli.options import DbOption, ServerOption, location
from askt.cli.output import remark
from askt.errors import AuthenticationError, UnavailableError
from askt_server.access.address import Address
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.settings import ServerSettings


def setting(name: str, explanation: str, **more: Any) -> Any:
    """A flag that is also a variable: `--tls-cert` is `ASKT_TLS_CERT`."""
    return typer.Option(f"--{name}", envvar=f"ASKT_{name.upper().replace('-', '_')}", help=explanation, **more)


TlsCert = Annotated[Path | None, setting("tls-cert", "Serve TLS with this PEM certificate chain.")]
TlsKey = Annotated[Path | None, setting("tls-key", "The certificate's private key.")]
TlsClientCa = Annotated[
    Path | None, setting("tls-client-ca", "Admit only clients whose certificate this authority signed.")
]
TokenFile = Annotated[Path | None, setting("token-file", "Tokens that may do anything, one a line. Or set ASKT_TOKEN.")]
ReadTokenFile = Annotated[
    Path | None, setting("read-token-file", "Tokens that may only look, one a line. Or set ASKT_READ_TOKEN.")
]
AllowUnauthenticated = Annotated[
    bool, setting("allow-unauthenticated", "Listen beyond loopback with neither tokens nor client certificates.")
]


def catch_signals() -> Callable[[], None]:
    """Take note of Ctrl-C and SIGTERM from now on. Returns a function that waits for either."""
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda each, _: received.append(each))

    def wait() -> None:
        while not received:
            time.sleep(0.1)  # a signal that lands on one of gRPC's threads would not end a longer wait
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C ends the process at once, which loses nothing

    return wait


class LogFormat(StrEnum):
    AUTO = "auto"
    JSON = "json"
    TEXT = "text"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def serve(
    db: Annotated[str, setting("db", "A SQLite file or a PostgreSQL URL.")] = "askt.db",
    listen: Annotated[str, setting("listen", "host:port; port 0 takes a free one.")] = "127.0.0.1:50051",
    http_listen: Annotated[
        str | None, setting("http-listen", "host:port for HTTP and JSON, under the same TLS and tokens.")
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        setting("allow-host", "Another name that HTTP clients reach it by; repeat it.", metavar="NAME"),
    ] = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_client_ca: TlsClientCa = None,
    token_file: TokenFile = None,
    read_token_file: ReadTokenFile = None,
    allow_unauthenticated: AllowUnauthenticated = False,
    metrics_listen: Annotated[
        str | None, setting("metrics-listen", "host:port for Prometheus metrics, under the same TLS and tokens.")
    ] = None,
    max_waiting: Annotated[
        int, setting("max-waiting", "How many asks may wait for candidates at once.", min=1)
    ] = ServerSettings.max_waiting,
    idle_seconds: Annotated[
        float, setting("idle-seconds", "A study leaves memory after this long without a call.")
    ] = ServerSettings.idle_seconds,
    memory_mb: Annotated[
        int | None,
        setting("memory-mb", "Memory to plan for. Default: the machine's, or the container's or job's.", min=1),
    ] = None,
    grace_seconds: Annotated[
        float, setting("grace-seconds", "How long calls under way may take to finish at shutdown.")
    ] = 10.0,
    log_format: Annotated[LogFormat, setting("log-format", "auto is text on a terminal, else JSON.")] = LogFormat.AUTO,
    log_level: Annotated[
        LogLevel, setting("log-level", "debug adds a line for every call.", case_sensitive=False)
    ] = LogLevel.INFO,
) -> None:
    """Serve studies over gRPC, and HTTP if asked, until interrupted."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC's own lines are not in the log's format
    from askt_server.operation import logs, memory
    from askt_server.server import StudyServer

    settings = ServerSettings(
        tls=Tls.load(tls_cert, tls_key, tls_client_ca),
        tokens=Tokens.load(token_file, read_token_file),
        allow_unauthenticated=allow_unauthenticated,
        http_listen=http_listen,
        allowed_hosts=allow_host or (),
        metrics_listen=metrics_listen,
        max_waiting=max_waiting,
        idle_seconds=checks.seconds("--idle-seconds", idle_seconds),
        memory=memory_mb and memory_mb * 10**6,
    )
    grace = grace_seconds and checks.seconds("--grace-seconds", checks.finite("--grace-seconds", grace_seconds))
    as_json = log_format is LogFormat.JSON or (log_format is LogFormat.AUTO and not sys.stderr.isatty())
    logs.to_stderr(log_level, as_json=as_json)

    _allow_many_connections()
    wait_for_signal = catch_signals()
    server = StudyServer(db, listen, settings)
    _tune_interpreter()
    memory.keep_small()
    print(f"Serving on {server.url}", flush=True)
    if server.metrics_url:
        print(f"Metrics on {server.metrics_url}", flush=True)
    if server.http_url:
        print(f"HTTP on {server.http_url}", flush=True)
    wait_for_signal()
    if not server.stop(grace):
        os._exit(0)  # Python would wait for the threads of calls that are stuck in the database


def _tune_interpreter() -> None:
    """For thousands of calls at once, beside steps that may run for seconds."""
    gc.freeze()
    gc.set_threshold(50_000)  # or a fifth of the time would go to looking through the calls for garbage
    sys.setswitchinterval(0.0005)  # a call needs the interpreter dozens of times, and each could wait 5 ms for a step


def _allow_many_connections() -> None:
    """Each worker's connection is an open file, and a shell commonly allows only 1,024 unless a program asks."""
    if sys.platform != "win32":
        import resource

        now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):  # macOS refuses a number that it calls allowed
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(now, 2**16 if most < 0 else most), most))


def dashboard(
    db: DbOption = None,
    server: ServerOption = None,
    listen: Annotated[
        str, typer.Option(envvar="ASKT_DASHBOARD_LISTEN", help="host:port; port 0 takes a free one.")
    ] = "127.0.0.1:8080",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name that browsers reach it by; repeat it.")
    ] = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_client_ca: TlsClientCa = None,
    token_file: TokenFile = None,
    read_token_file: ReadTokenFile = None,
    allow_unauthenticated: AllowUnauthenticated = False,
) -> None:
    """Show studies, live, in a browser."""
    from askt_server.dashboard.app import Dashboard
    from askt_server.dashboard.source import Sources

    storage = location(db, server)
    try:  # a wrong file or URL is refused now; what may yet appear is only mentioned
        source = Sources(storage).seen_with(None)
        source.summaries()
        if missing := source.missing():
            remark(f"Note: {missing} yet.")
    except UnavailableError as error:
        remark(f"Note: {error}")
    except AuthenticationError:
        pass

    running = Dashboard(
        storage,
        listen,
        tokens=Tokens.load(token_file, read_token_file),
        tls=Tls.load(tls_cert, tls_key, tls_client_ca),
        allow_unauthenticated=allow_unauthenticated,
        hosts=allow_host or (),
    )
    wait_for_signal = catch_signals()
    if tls_cert is None and not Address.parse(listen).is_loopback:
        remark("Note: without --tls-cert, tokens and results cross the network in the clear.")
    print(f"Dashboard on {running.url}", flush=True)
    wait_for_signal()
    running.stop()
