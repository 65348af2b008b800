"""Servers and workers as real processes. They are forked from one that has done the imports, so hundreds are cheap."""

import multiprocessing
import os
import resource
import signal
import sys
import time

import askt
from askt.cli.serve import LogLevel, serve

_PRELOADED = [
    "alembic.command",
    "askt.algorithms.differential.shade",
    "askt.cli.serve",
    "askt.study.locations.backend",
    "askt_server.server",
    "numpy.random",
    "psycopg",
    "pytest",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
]
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(_PRELOADED)


class Actor:
    """A process that a test can kill and start again."""

    def __init__(self, target, *arguments):
        self._target, self._arguments = target, arguments
        self.start()

    def start(self):
        self.process = processes.Process(target=self._target, args=self._arguments, daemon=True)
        self.process.start()

    def send(self, number):
        os.kill(self.process.pid, number)

    def kill(self):
        self.process.kill()
        self.process.join()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.kill()


class Server(Actor):
    """`askt serve` on loopback, which keeps its port when started again. `caps` are limits on its resources."""

    def __init__(self, database, caps=None, **options):
        self._database, self._caps, self._options, self.port = database, caps or {}, options, 0
        self.start()

    def start(self):
        announcement, sender = processes.Pipe(duplex=False)
        self._target, self._arguments = _serve, (self._database, self.port, self._caps, self._options, sender)
        super().start()
        sender.close()
        with announcement, open(announcement.fileno(), closefd=False) as output:
            self.url = output.readline().removeprefix("Serving on ").strip()
        assert self.url, "the server did not start"
        self.port = int(self.url.rpartition(":")[2])


def _serve(database, port, caps, options, sender):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    for kind, cap in caps.items():
        resource.setrlimit(kind, (cap, resource.getrlimit(kind)[1]))
    with open(sender.fileno(), "w", closefd=False) as sys.stdout:
        serve(database, f"127.0.0.1:{port}", log_level=LogLevel.WARNING, **options)


def work(url, name, ledger, seconds, allowance):
    """Evaluate the study's candidates, and note each result once it is acknowledged.

    Only ids up to `allowance.value` are told, so that a run cannot end before the test has done its harm.
    """
    study = askt.load_study("study", askt.Server(url, connect_patience=120, patience=120), worker=name)
    with ledger.open("ab", buffering=0) as notes:
        for batch in study.batches(2, lease=10):
            time.sleep(seconds)
            while batch.ids[0] > allowance.value:
                time.sleep(0.01)
            values = (batch.x**2).sum(axis=1)
            study.tell(batch, values)
            for candidate, value in zip(batch.ids, values, strict=True):
                notes.write(f"{candidate} {value.hex()}\n".encode())


def acknowledged(ledger, offset=0):
    lines = ledger.read_text()[offset:].split("\n")[:-1] if ledger.exists() else []
    return [(int(each), float.fromhex(value)) for each, value in map(str.split, lines)]


def assert_nothing_lost(study, notes):
    """The notes were taken before the history is read, so each must be in it, and only once."""
    history = study.history(min(notes)[0], coordinates=False)
    stored = dict(zip(history.ids.tolist(), history.values.tolist(), strict=True))
    assert len(stored) == len(history)
    assert [(each, stored.get(each)) for each, _ in notes] == notes
