"""`askt serve`: the service, over gRPC and HTTP."""

import gc
import os
import sys
from contextlib import suppress
from enum import StrEnum
from typing import Annotated

from askt import checks
from askt.cli import serving
from askt.cli.serving import setting
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.settings import ServerSettings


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
    tls_cert: serving.TlsCert = None,
    tls_key: serving.TlsKey = None,
    tls_client_ca: serving.TlsClientCa = None,
    token_file: serving.TokenFile = None,
    read_token_file: serving.ReadTokenFile = None,
    allow_unauthenticated: serving.AllowUnauthenticated = False,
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
    from askt_server.operation import heaps, logs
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
    wait_for_signal = serving.catch_signals()
    server = StudyServer(db, listen, settings)
    _tune_interpreter()
    heaps.keep_small()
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
