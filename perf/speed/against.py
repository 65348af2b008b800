"""Time this checkout beside another, such as the last release, in turns. Exits with 1 if this one is 10% slower."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path

import askt
from perf.speed import scale, stored
from perf.speed.timing import Comparison, bounds, cost, drive, in_turns

HERE = Path(__file__).parents[2]
AT_MOST = 1.1

_until_exit = ExitStack()


def in_memory(algorithm: str, dimension: int, per_variable: int = 10_000) -> float:
    study = askt.create_study(bounds(dimension), algorithm=algorithm, budget=per_variable * dimension, seed=1)
    return cost(lambda objective: drive(study, objective), time.process_time)


def kept(served: bool, budget: int, n: int | None) -> float:
    _, sqlite, server = storages()
    return stored.lshade(server if served else sqlite, budget, n)


@cache
def storages() -> tuple[Path, str, str]:
    return _until_exit.enter_context(stored.storages())


def reopened() -> float:
    database = f"{storages()[0]}/reopened.db"
    askt.create_study(bounds(30), algorithm="shade", budget=10**7, storage=database, load_if_exists=True).close()
    return 1e3 * statistics.median(scale.open_ask_tell(database) for _ in range(20))


def first_study() -> float:
    began = time.perf_counter()
    script = "import askt; askt.create_study([(0, 1)], budget=9, algorithm='lshade').ask()"
    subprocess.run([sys.executable, "-c", script], check=True)
    return (time.perf_counter() - began) * 1e6


MEASURES: dict[str, Callable[[], float]] = {
    "`lshade` in memory, D=10": partial(in_memory, "lshade", 10),
    "`lshade` in memory, D=30": partial(in_memory, "lshade", 30),
    "`cma-es` in memory, D=10": partial(in_memory, "cma-es", 10),
    "`lshade` in memory, D=100": partial(in_memory, "lshade", 100, 2_000),
    "`auto` in memory, D=10": partial(in_memory, "auto", 10),
    "Whole generations, SQLite": partial(kept, False, 90_000, None),
    "Whole generations, gRPC": partial(kept, True, 30_000, None),
    "One at a time, SQLite": partial(kept, False, 600, 1),
    "One at a time, gRPC": partial(kept, True, 300, 1),
    "By `tell_and_ask`, gRPC": lambda: stored.tell_and_ask(storages()[2], 300),
    "Ten outputs, whole generations, SQLite": lambda: stored.lshade(storages()[1], 90_000, None, 10),
    "Ten outputs, one at a time, SQLite": lambda: stored.lshade(storages()[1], 600, 1, 10),
    "Open, ask and tell, SQLite": reopened,
    "`cc-shade-ml` in memory, D=1,000": partial(in_memory, "cc-shade-ml", 1000, 30),
    "Import and a first ask": first_study,
}


def serve() -> None:
    """Take each measure that is named on standard input, with whichever askt this process has imported."""
    with _until_exit:
        for line in sys.stdin:
            print(MEASURES[line.strip()](), flush=True)


def started(checkout: Path) -> "subprocess.Popen[str]":
    script = f"import askt, sys; sys.path.insert(0, {str(HERE)!r}); from perf.speed import against; against.serve()"
    paths = {"PYTHONPATH": os.pathsep.join((str(checkout), str(checkout / "server")))}
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", script], cwd=checkout, env=os.environ | paths, stdin=pipe, stdout=pipe, text=True
    )


def taken(process: "subprocess.Popen[str]", measure: str) -> float:
    assert process.stdin is not None
    assert process.stdout is not None
    print(measure, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m perf.speed.against", description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--only", default="", help="the measures whose names have this in them")
    parser.add_argument("--rounds", type=int, default=7)
    arguments, missed = parser.parse_args(), False
    print("| Measure | askt | Against | Ratio | Target |\n|---|---|---|---|---|")
    with started(HERE) as ours, started(arguments.checkout.resolve()) as theirs:
        for measure in (each for each in MEASURES if arguments.only in each):
            new, old = in_turns(*(partial(taken, each, measure) for each in (ours, theirs)), rounds=arguments.rounds)
            print(comparison := Comparison(measure, new, "the other", old, AT_MOST), flush=True)
            missed |= comparison.missed
    sys.exit(missed)


if __name__ == "__main__":
    main()
