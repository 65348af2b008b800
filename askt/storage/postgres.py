"""PostgreSQL through psycopg 3. Writers lock one study's row, so several servers can share a database."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import parse_qsl

import sqlalchemy as sa

from askt.errors import AsktError, InvalidArgumentError, MissingDependencyError, StorageError, UnavailableError
from askt.storage.database import Database

_SCHEME = re.compile(r"\s*postgres(ql)?(\+\w+)?:", re.IGNORECASE)
_KEYWORD = re.compile(r"(?:^|\s)(host|hostaddr|port|dbname|user|password|passfile|service|sslmode)\s*=")
_FILE = re.compile(r"(?!host=|password=)\S*\.(db|sqlite3?)")  # such as user=ann/runs.db
_FORMS = "write it as postgresql://user@host/db or as \"host=... dbname=... password='...'\""


def names_postgres(location: str) -> bool:
    pairs = re.match(r"\s*\w+\s*=", location) and _KEYWORD.search(location) and not _FILE.fullmatch(location)
    return bool(pairs or _SCHEME.match(location))


def connection_settings(location: str) -> dict[str, str]:
    """By libpq's keywords."""
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    scheme = _SCHEME.match(location)
    text = f"postgresql:{location[scheme.end() :]}" if scheme else location
    try:
        settings, fault = {key: str(value) for key, value in conninfo_to_dict(text).items()}, ""
    except (ProgrammingError, UnicodeError) as error:
        settings, fault = {}, str(error).partition('"')[0].strip(" :\n")
    if scheme and (fault or _is_misread(settings) or [key for key, _ in _query(text)].count("host") > 1):
        settings = _as_sqlalchemy_reads(text, fault or "its host or port")
    elif fault:
        raise InvalidArgumentError(f"the PostgreSQL location is malformed ({fault}); {_FORMS}")
    return settings


def label(settings: dict[str, str]) -> str:
    """A URL for messages, made only of parts that are no secret."""
    hosts = (settings.get("host") or settings.get("hostaddr", "")).replace("/", "%2F").split(",")
    ports = settings.get("port", "").split(",")
    places = [
        (f"[{host}]" if ":" in host else host) + (f":{port}" if port else "")
        for host, port in zip(hosts, ports if len(ports) == len(hosts) else ports[:1] * len(hosts), strict=True)
    ]
    user = f"{settings['user']}{':***' if 'password' in settings else ''}@" if "user" in settings else ""
    service = f"?service={settings['service']}" if "service" in settings else ""
    return f"postgresql://{user}{','.join(places)}/{settings.get('dbname', '')}{service}"


def _query(url: str) -> list[tuple[str, str]]:
    return parse_qsl(url.partition("?")[2])


def _is_misread(settings: dict[str, str]) -> bool:
    """Whether part of a password may have been taken for the place, which messages show."""
    hosts = settings.get("host", "").split(",")
    return (
        not re.fullmatch(r"[\d,]*", settings.get("port", ""))
        or any("@" in host[1:] or host.count(":") == 1 for host in hosts)
        or "@" in settings.get("dbname", "")
    )


def _as_sqlalchemy_reads(url: str, fault: str) -> dict[str, str]:
    """It allows / and % in a password, @ in a user's name, and `?host=a:5432&host=b:5432`."""
    from psycopg import pq

    try:
        parsed = sa.make_url(url).set(drivername="postgresql+psycopg")
        settings = parsed.get_dialect()().create_connect_args(parsed)[1]
    except (sa.exc.ArgumentError, ValueError):
        raise InvalidArgumentError(f"the PostgreSQL URL is malformed ({fault}); {_FORMS}") from None
    if "@" in f"{parsed.host}{parsed.database}{''.join(parsed.query)}":
        raise InvalidArgumentError("in a PostgreSQL URL, write an @ of the password as %40")
    if settings.keys() - {each.keyword.decode() for each in pq.Conninfo.get_defaults()}:
        raise InvalidArgumentError(f"the PostgreSQL URL is malformed ({fault}); {_FORMS}")
    return {key: str(value) for key, value in settings.items()}


_SCHEMA_LOCK = int.from_bytes(b"askt")

_CONNECTION_DEFAULTS = {
    "application_name": "askt",
    "connect_timeout": "10",
    "keepalives_idle": "20",  # with the next three, a database that has vanished is noticed within a minute
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "50000",
}

# A frozen process must not keep a study's row. Where the database or the URL sets these times, those stand.
# Every commit is synced, even an ask's: replicas cache the state by revision, so no revision may ever be taken back.
_SESSION = """
    SELECT set_config(name, wanted, false)
    FROM (VALUES
        ('idle_in_transaction_session_timeout', '0', '60s'),
        ('lock_timeout', '0', '65s'),
        ('synchronous_commit', 'off', 'on')
    ) AS defaults (name, unset, wanted)
    WHERE current_setting(name) = unset
"""

# The idle timeout does not cover a client that froze part-way through sending a statement.
_END_FROZEN_WRITERS = """
    SELECT pg_terminate_backend(pid)
    FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
        AND application_name = current_setting('application_name')
        AND backend_xid IS NOT NULL AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - current_setting('lock_timeout')::interval
"""

_ENDED_WAITS = ("55P03", "57014", "25P04")
"""SQLSTATEs of `lock_timeout`, `statement_timeout` and `transaction_timeout`. The shortest ends a wait for a lock."""
_PASSING_STATES = ("08", "40", "57P", "25P03", "53300", *_ENDED_WAITS)
"""Also those of a lost connection, a deadlock, a shutdown, an idle timeout and too many connections."""


class DatabaseAwayError(UnavailableError, StorageError):
    """A failure that time cures. A server's clients ride it out, as they do a restart of the server itself."""


class Postgres(Database):
    clock = sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)
    exclusive = False

    def __init__(self, location: str) -> None:
        try:
            settings = connection_settings(location)
            engine = sa.create_engine(
                "postgresql+psycopg://",
                connect_args=_CONNECTION_DEFAULTS | settings | {"client_encoding": "utf8"},  # the server converts
                isolation_level="READ COMMITTED",  # a writer that has waited for the row must see what came before it
                pool_size=10,
                max_overflow=10,
                pool_use_lifo=True,
                pool_pre_ping=True,  # a connection may not have outlived an evaluation of hours
                hide_parameters=True,
            )
        except ImportError as error:
            raise MissingDependencyError("PostgreSQL needs the extra 'postgres': pip install '.[postgres]'") from error
        sa.event.listen(engine, "connect", _configure_session)
        super().__init__(engine, label(settings))

    def begin(self, connection: sa.Connection, *, write: bool, sync: bool) -> None:
        if not write:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def adopt(self) -> None:
        """The server's own settings stand."""

    @contextmanager
    def upgrading(self) -> Iterator[sa.Connection]:
        with self.transaction(write=True) as connection:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SCHEMA_LOCK)))
            yield connection

    def explain(self, cause: BaseException, *, write: bool) -> AsktError:
        state = getattr(cause, "sqlstate", None)
        if state in _ENDED_WAITS:
            with suppress(sa.exc.SQLAlchemyError), self.engine.connect() as connection:
                connection.exec_driver_sql(_END_FROZEN_WRITERS)
        unreachable = isinstance(cause, self.engine.dialect.loaded_dbapi.OperationalError | sa.exc.TimeoutError)
        error = super().explain(cause, write=write)
        passing = state.startswith(_PASSING_STATES) if state else unreachable
        return DatabaseAwayError(str(error)) if passing else error


def _configure_session(connection: Any, record: object) -> None:
    connection.execute(_SESSION)
    connection.commit()
