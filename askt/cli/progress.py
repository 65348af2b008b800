"""A study's progress on the error output: a bar on a terminal, and a line now and then in a log."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from askt.cli.output import printable, remark
from askt.evaluation.background import log, repeating
from askt.storage.contract import Status, Summary
from askt.study.study import Study

_BAR_SECONDS, _LINE_SECONDS = 0.25, 30.0
_LONGEST_ESTIMATE = 1e9


@contextmanager
def showing_progress(study: Study, deadline: float = math.inf) -> Iterator[None]:
    """It follows the study, so the work of other workers counts too. No work starts after the `deadline`."""
    console = Console(stderr=True)
    first, started = study.summary(), time.monotonic()
    name, words = (TextColumn(f"{{task.{field}}}", markup=False) for field in ("description", "fields[words]"))
    bar = Progress(name, BarColumn(24), words, console=console, auto_refresh=False, redirect_stdout=False)
    task = bar.add_task(printable(first.name), words="")

    def show(summary: Summary) -> None:
        now = time.monotonic()
        words = describe(summary, (summary.evaluations - first.evaluations) / max(now - started, 1e-9), deadline - now)
        if console.is_terminal:
            bar.update(task, completed=summary.evaluations, total=summary.budget, words=words, refresh=True)
        else:
            remark(f"{summary.name}: {words}")

    notices = _Notices()
    log.addHandler(notices)
    if console.is_terminal:
        bar.start()
    try:
        show(first)
        with repeating(lambda: show(study.summary()), _BAR_SECONDS if console.is_terminal else _LINE_SECONDS):
            yield
        if first.status is not Status.FINISHED:
            show(study.summary())
    finally:
        log.removeHandler(notices)
        if console.is_terminal:
            bar.stop()


def describe(summary: Summary, rate: float, time_left: float = math.inf) -> str:
    """`rate` is in evaluations per second."""
    parts = [f"{summary.evaluations:,}/{summary.budget:,}"]
    if summary.failures:
        parts.append(f"{summary.failures:,} failed")
    if summary.best_value is not None:
        parts.append(f"best {summary.best_value:.8g}" + ("" if summary.feasible else " (infeasible)"))
    if summary.status is not Status.RUNNING:
        parts.append(summary.status)
    elif rate > 0:
        left = min((summary.budget - summary.evaluations) / rate, max(time_left, 0), _LONGEST_ESTIMATE)
        parts.append(f"{timedelta(seconds=round(left))} left")
    return "  ".join(parts)


class _Notices(logging.Handler):
    """Prints the runner's warnings above the bar."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            remark(f"warning: {record.getMessage()}")
