"""Studies in SQLite and behind a server, in wall time, with durability on."""

import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend

import askt
from perf.speed.timing import Comparison, Objective, bounds, cost, drive, in_turns

DIMENSION = 30


def one_at_a_time() -> Iterator[Comparison]:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with storages() as (folder, sqlite, server):
        journal = optuna.storages.JournalStorage(JournalFileBackend(str(folder / "optuna.log")))
        stored, served, combined, optuna_sqlite, optuna_journal = in_turns(
            partial(lshade, sqlite, budget=600, n=1),
            partial(lshade, server, budget=600, n=1),
            partial(tell_and_ask, server, budget=600),
            partial(_optuna, f"sqlite:///{folder}/optuna.db"),
            partial(_optuna, journal),
        )
    yield Comparison("One candidate at a time, SQLite", stored, "Optuna, SQLite", optuna_sqlite, 1 / 100)
    yield Comparison("One candidate at a time, SQLite", stored, "Optuna, journal file", optuna_journal)
    yield Comparison("One candidate at a time, gRPC", served, "Optuna, SQLite", optuna_sqlite, 1 / 50)
    yield Comparison("The same by `tell_and_ask`", combined, "Optuna, SQLite", optuna_sqlite, 1 / 60)


def whole_generations() -> Iterator[Comparison]:
    with storages() as (_, sqlite, server):
        runs = (partial(lshade, storage, budget=10_000 * DIMENSION) for storage in (None, sqlite, server))
        memory, stored, served = in_turns(*runs)
    yield Comparison("Whole generations, SQLite", stored, "in memory", memory, 10)
    yield Comparison("Whole generations, gRPC", served, "in memory", memory)


def serial_minimize() -> Iterator[Comparison]:
    """In processor time, so that the disk's syncs do not hide the difference."""

    def run(algorithm: str, storage: str) -> float:
        def job(objective: Objective) -> None:
            settings: dict[str, Any] = {"algorithm": algorithm, "name": secrets.token_hex(4), "storage": storage}
            askt.minimize(lambda x: objective(x[None]).item(), bounds(10), budget=20_000, seed=1, **settings)

        return cost(job, time.process_time)

    with tempfile.TemporaryDirectory() as folder:
        auto, relay = in_turns(*(partial(run, name, f"{folder}/askt.db") for name in ("auto", "relay")))
    yield Comparison("Serial `minimize`, SQLite, `auto`", auto, "`relay`", relay, 2)


def ten_outputs() -> Iterator[Comparison]:
    with storages() as (folder, sqlite, _):
        for label, budget, n in (("Whole generations", 3_000 * DIMENSION, None), ("One at a time", 600, 1)):
            named, bare = in_turns(*(partial(lshade, sqlite, budget, n, outputs) for outputs in (10, 0)))
            yield Comparison(f"{label}, SQLite, ten outputs", named, "a bare value", bare, 2)
        sizes = []
        for outputs in (10, 0):
            lshade(str(file := folder / f"{outputs}.db"), 1_000 * DIMENSION, None, outputs)
            sizes.append(file.stat().st_size / (1_000 * DIMENSION))
    yield Comparison("Stored size of a result, ten outputs", sizes[0], "a bare value", sizes[1], 2, "B")


@contextmanager
def storages() -> Iterator[tuple[Path, str, str]]:
    """A folder, a SQLite file in it, and the URL of a server that has another."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "askt", "serve", "--db", f"{folder}/served.db", "--listen", "127.0.0.1:0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
            try:
                url = next(iter(server.stdout or ())).split()[-1]
                yield Path(folder), f"{folder}/askt.db", url
            finally:
                server.terminate()


def lshade(storage: str | None, budget: int, n: int | None = None, outputs: int = 0) -> float:
    name, names = secrets.token_hex(4), ["value", *(f"output_{place}" for place in range(1, outputs))]

    def run(objective: Objective) -> None:
        drive(study, (lambda x: dict.fromkeys(names, objective(x))) if outputs else objective, n)

    with askt.create_study(
        bounds(DIMENSION), algorithm="lshade", budget=budget, seed=1, name=name, storage=storage
    ) as study:
        return cost(run, time.perf_counter)


def tell_and_ask(url: str, budget: int) -> float:
    """One round trip a candidate, as `minimize`, `askt run` and the clients in other languages work."""

    def run(objective: Objective) -> None:
        batch = study.ask(1)
        while batch:
            batch = study.tell_and_ask(batch, objective(batch.x), n=1)

    name = secrets.token_hex(4)
    with askt.create_study(
        bounds(DIMENSION), algorithm="lshade", budget=budget, seed=1, name=name, storage=url
    ) as study:
        return cost(run, time.perf_counter)


def _optuna(storage: str | optuna.storages.BaseStorage) -> float:
    """With its cheapest sampler, and a history too short to slow it."""
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=1))
    distributions: dict[str, optuna.distributions.BaseDistribution] = {
        f"x{index}": optuna.distributions.FloatDistribution(*pair) for index, pair in enumerate(bounds(DIMENSION))
    }

    def run(objective: Objective) -> None:
        for _ in range(10):
            trial = study.ask(distributions)
            study.tell(trial, objective([list(trial.params.values())]).item())

    return cost(run, time.perf_counter)
