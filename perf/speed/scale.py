"""How costs grow with the history and the dimension, and what starting costs."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

import askt
from perf.speed.timing import Comparison, Objective, bounds, in_turns

_COEVOLUTION = """
import sys, time, askt
from perf.speed.timing import bounds, cost, drive
study = askt.create_study(bounds(int(sys.argv[1])), algorithm="cc-shade-ml", budget=int(sys.argv[2]), seed=1)
print(cost(lambda objective: drive(study, objective), time.process_time))
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""
_FIRST_STUDY = "import askt; study = askt.create_study([(0, 1)] * 2, budget=9); study.tell(study.ask(1), [0.0])"


def open_ask_tell(database: str) -> float:
    """In milliseconds."""
    began = time.perf_counter()
    with askt.load_study("study", database) as study:
        batch = study.ask()
        study.tell(batch, Objective(time.perf_counter)(batch.x))
        return (time.perf_counter() - began) * 1e3


def long_history() -> Iterator[Comparison]:
    """`shade` keeps its population, so that only the history differs."""
    objective = Objective(time.perf_counter)
    with tempfile.TemporaryDirectory() as folder:
        for size in (10_000, 1_000_000):
            with askt.create_study(
                bounds(30), algorithm="shade", budget=10**7, keep="all", storage=f"{folder}/{size}"
            ) as study:
                for _ in range(size // 100):
                    batch = study.ask()
                    study.tell(batch, objective(batch.x))
        long, short = in_turns(*(partial(open_ask_tell, f"{folder}/{size}") for size in (1_000_000, 10_000)), rounds=31)
    yield Comparison("Open, ask and tell after 1,000,000 evaluations", long, "after 10,000", short, 1.2, "ms")


def long_history_of_arrays() -> Iterator[Comparison]:
    """Each result has 1,000 numbers, all of which a constraint compares. A round is one generation, told one by one."""
    objective, curve = Objective(time.perf_counter), np.linspace(0, 1, 1000)

    def step(study: askt.Study, count: int | None) -> None:
        batch = study.ask(count)
        study.tell(batch, {"stress": objective(batch.x)[:, None] * curve})

    def one_by_one(study: askt.Study) -> float:
        began = time.perf_counter()
        for _ in range(100):
            step(study, 1)
        return (time.perf_counter() - began) / 100 * 1e6

    with tempfile.TemporaryDirectory() as folder, ExitStack() as opened:
        studies = []
        for size in (10_000, 1_000):
            aims: dict[str, Any] = {"derived": {"value": "mean(stress)"}, "constraints": ["stress <= 500"]}
            study = askt.create_study(bounds(30), algorithm="shade", budget=10**5, storage=f"{folder}/{size}", **aims)
            studies.append(opened.enter_context(study))
            for _ in range(size // 100):
                step(study, None)
        long, short = in_turns(*(partial(one_by_one, study) for study in studies), rounds=7)
    yield Comparison("Ask and tell after 10,000 results with arrays", long, "after 1,000", short, 1.1)


def many_variables() -> Iterator[Comparison]:
    """Memory is the peak of a process that runs a whole study, history included. (`ru_maxrss` is inherited.)"""

    def run(dimension: int, budget: int) -> list[float]:
        command = [sys.executable, "-c", _COEVOLUTION, str(dimension), str(budget)]
        return [float(line) for line in subprocess.check_output(command).split()]

    (wide_time, wide_memory), (narrow_time, narrow_memory) = run(10_000, 200_000), run(1_000, 200_000)
    yield Comparison("`cc-shade-ml`, D=10,000, time", wide_time, "D=1,000", narrow_time, 12)
    yield Comparison("`cc-shade-ml`, D=10,000, memory", wide_memory, "D=1,000", narrow_memory, 12, "MB")
    yield Comparison(
        "`cc-shade-ml`, D=1,000, 3,000,000 evaluations", run(1_000, 3_000_000)[1], "the limit", 300, 1, "MB"
    )


def first_study() -> Iterator[Comparison]:
    def milliseconds(script: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", script], check=True)
        return (time.perf_counter() - began) * 1e3

    ours, theirs = in_turns(partial(milliseconds, _FIRST_STUDY), partial(milliseconds, "import optuna"), rounds=11)
    yield Comparison("`import askt` and a first study", ours, "`import optuna`", theirs, 1, "ms")
