"""The commands that show and control studies."""

import math
import shlex
import sys
from contextlib import closing
from datetime import datetime
from typing import Annotated, Any

import typer

from askt.cli.best import described_best
from askt.cli.files import opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument, location
from askt.cli.output import counted, print_json, print_table, printable, remark, say
from askt.errors import InvalidArgumentError
from askt.rules.answers import Overview
from askt.rules.backend import Run
from askt.storage.contract import Summary
from askt.study import display
from askt.study.locations import connect
from askt.study.opening import list_studies
from askt.study.study import Study

_FAILURES_SHOWN = 3
_REASON_SHOWN = 200


def list_all(db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """List the studies, oldest first."""
    summaries = list_studies(location(db, server))
    if as_json:
        print_json([summary._asdict() for summary in summaries])
    elif summaries:
        header = ("Study", "Status", "Algorithm", "Evaluations", "Budget", "Failed", "Best", "Updated")
        print_table([header, *map(_row, summaries)], right=(3, 4, 5, 6))
    else:
        remark("There are no studies yet.")


def status(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Show a study's progress, its best result, the candidates that are out, and recent failures."""
    with opened(name, db, server) as (_, run):
        if as_json:
            print_json(_described(run))
        else:
            print_table([("study", name), *display.facts(run.setup, run.summary(), run.best()), *_activity(run)])


def pause(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Stop issuing candidates. Results are still accepted."""
    with opened(name, db, server) as (_, run):
        run.set_paused(True)
        _confirm(run.summary(), as_json)


def resume(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Issue candidates again."""
    with opened(name, db, server) as (_, run):
        run.set_paused(False)
        _confirm(run.summary(), as_json)


def extend(
    name: StudyArgument,
    budget: Annotated[int, typer.Argument(help="The new total.", show_default=False)],
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Raise the budget of a running or finished study."""
    with opened(name, db, server) as (backend, run):
        Study(backend, run).extend(budget)
        _confirm(run.summary(), as_json)


def workers(
    name: StudyArgument,
    count: Annotated[int | None, typer.Argument(metavar="[N]", help="The new number.", show_default=False)] = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show or change how many evaluations run at once. The algorithm auto keeps that many busy."""
    with opened(name, db, server) as (backend, run):
        if count is not None:
            Study(backend, run).set_workers(count)
        overview, algorithm = run.overview(), run.setup.settings.algorithm
    if as_json:
        print_json({"workers": overview.workers, "workers_waiting": overview.workers_waiting})
    else:
        say(f"{name} is set for {counted(overview.workers, 'worker')}{_waiting(name, overview)}.")
    if count is not None and algorithm != "auto":
        remark(f"The algorithm {algorithm} does not go by this number; auto does.")


def _waiting(name: str, overview: Overview) -> str:
    return f"; more are waiting, and `askt workers {shlex.quote(name)} N` serves N at once" * overview.workers_waiting


def delete(
    name: StudyArgument,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Remove a study and its history, for good."""
    with closing(connect(location(db, server))) as backend:
        # The study is not opened, so that a damaged one can be deleted too.
        for summary in [] if yes else [each for each in backend.summaries() if each.name == name]:
            loss = f"{name!r} and its {counted(summary.evaluations, 'result')}"
            if not sys.stdin.isatty():
                raise InvalidArgumentError(f"to delete {loss}, pass --yes")
            typer.confirm(printable(f"Delete {loss}?"), abort=True, err=True)
        backend.delete(name)
    if as_json:
        print_json({"deleted": name})
    else:
        say(f"Deleted {name}.")


def _confirm(summary: Summary, as_json: bool) -> None:
    if as_json:
        print_json(summary._asdict())
    else:
        say(f"{summary.name} is {summary.status}, at {summary.evaluations:,} of {summary.budget:,} evaluations.")


def _row(summary: Summary) -> list[str]:
    value = "" if summary.best_value is None else f"{summary.best_value:.8g}"
    return [
        summary.name,
        summary.status,
        summary.algorithm,
        *(f"{count:,}" for count in (summary.evaluations, summary.budget, summary.failures)),
        value if summary.feasible or not value else f"{value} (infeasible)",
        datetime.fromtimestamp(summary.updated).strftime("%Y-%m-%d %H:%M"),
    ]


def _activity(run: Run) -> list[tuple[str, str]]:
    rows = [("warm start", counted(run.setup.imported, "result"))] if run.setup.imported else []
    overview = run.overview()
    if overview.added:
        rows.append(("added", counted(overview.added, "result")))
    if overview.workers > 1 or overview.workers_waiting:
        rows.append(("workers", f"{overview.workers:,}{_waiting(run.setup.settings.name, overview)}"))
    if leases := run.leases(""):
        lasting = sum(len(lease.ids) for lease in leases if lease.remaining == math.inf)
        note = f" ({lasting:,} until told or released)" if lasting else ""
        rows.append(("out", counted(sum(len(lease.ids) for lease in leases), "candidate") + note))
    for failure in run.recent_failures()[-_FAILURES_SHOWN:]:
        rows.append((f"failure {failure.id}", " ".join(failure.reason.split())[-_REASON_SHOWN:] or "no reason given"))
    return rows


def _described(run: Run) -> dict[str, Any]:
    setup, overview, best = run.setup, run.overview(), run.best()
    return run.summary()._asdict() | {
        "seed": setup.seed,
        "options": setup.options,
        "target": setup.settings.target,
        "keep": setup.keep,
        "imported": setup.imported,
        "added": overview.added,
        "objectives": setup.settings.goal.objectives,
        "constraints": setup.settings.constraints,
        "noisy": setup.settings.noisy,
        "output_names": overview.output_names,
        "workers": overview.workers,
        "workers_waiting": overview.workers_waiting,
        "best": None if best is None else described_best(best),
        "leases": [lease._asdict() for lease in run.leases("")],
        "recent_failures": [{"id": each.id, "reason": each.reason} for each in run.recent_failures()],
    }
