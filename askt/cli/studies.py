"""The commands that show and control studies."""

import math
import shlex
import sys
from contextlib import closing
from datetime import datetime
from typing import Annotated, Any

import typer

from askt.cli.best import described
from askt.cli.files import opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument, location
from askt.cli.output import counted, print_json, print_table, printable, remark, say
from askt.errors import InvalidArgumentError
from askt.findings.improvement import Improvement, read_improvement
from askt.results.outputs import FOLDER_OUTPUT
from askt.rules.leases import Lease
from askt.rules.operations import GET_STUDY
from askt.rules.queries import AT_A_GLANCE, StudyQuery, StudyState
from askt.rules.settings import Setup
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
    """Show a study's progress, its best result and latest gains, the candidates that are out, and recent failures."""
    with opened(name, db, server) as (study, run):
        state, leases = run.call(GET_STUDY, StudyQuery(omit_setup=True)), study.leases()
        latest = read_improvement(study)
        if as_json:
            print_json(_described(run.setup, state, leases) | {"improvement": latest and latest._asdict()})
            return
        facts = display.facts(run.setup, state.summary, study.best) + _improvement(study, latest)
        print_table([("study", name), *facts, *_activity(run.setup, state, leases)])


def pause(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Stop issuing candidates. Results are still accepted."""
    with opened(name, db, server) as (study, _):
        study.pause()
        _confirm(study.summary(), as_json)


def resume(name: StudyArgument, db: DbOption = None, server: ServerOption = None, as_json: JsonOption = False) -> None:
    """Issue candidates again."""
    with opened(name, db, server) as (study, _):
        study.resume()
        _confirm(study.summary(), as_json)


def extend(
    name: StudyArgument,
    budget: Annotated[int, typer.Argument(help="The new total.", show_default=False)],
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Raise the budget of a running or finished study."""
    with opened(name, db, server) as (study, _):
        study.extend(budget)
        _confirm(study.summary(), as_json)


def workers(
    name: StudyArgument,
    count: Annotated[int | None, typer.Argument(metavar="[N]", help="The new number.", show_default=False)] = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show or change how many evaluations run at once. The algorithm auto keeps that many busy."""
    with opened(name, db, server) as (study, run):
        if count is not None:
            study.set_workers(count)
        state, algorithm = run.call(GET_STUDY, AT_A_GLANCE), run.setup.settings.algorithm
    if as_json:
        print_json({"workers": state.workers, "workers_waiting": state.workers_waiting})
    else:
        say(f"{name} is set for {counted(state.workers, 'worker')}{_waiting(name, state)}.")
    if count is not None and algorithm != "auto":
        remark(f"The algorithm {algorithm} does not go by this number; auto does.")


def _waiting(name: str, state: StudyState) -> str:
    return f"; more are waiting, and `askt workers {shlex.quote(name)} N` serves N at once" * state.workers_waiting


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


def _improvement(study: Study, latest: Improvement | None) -> list[tuple[str, str]]:
    if latest is None:
        return []
    when = f"at evaluation {latest.at:,}, with {latest.since:,} since" if latest.at else "by no evaluation of its own"
    rows, recently = [("last improved", when)], f"in the last {counted(latest.recent, 'evaluation')}"
    if latest.new_on_front is not None:
        gain = f"{counted(latest.new_on_front, 'member')} of the front"
    elif latest.after is None:
        return rows
    elif latest.before is None:
        gain = "the first feasible result"
    elif latest.before == latest.after:
        gain = "none"
    else:
        share = abs(latest.after / latest.before - 1) if latest.before else math.inf
        percent = f" ({100 * share:.3g}%)" * (share < 10)
        gain = f"{abs(latest.after - latest.before):.3g}{percent}, from {latest.before:.6g} to {latest.after:.6g},"
    return [*rows, ("gain", f"{gain} {recently}{', by the values as told' * study.noisy}")] if latest.recent else rows


def _activity(setup: Setup, state: StudyState, leases: list[Lease]) -> list[tuple[str, str]]:
    rows = [("warm start", counted(setup.imported, "result"))] if setup.imported else []
    if state.added:
        rows.append(("added", counted(state.added, "result")))
    if state.workers > 1 or state.workers_waiting:
        rows.append(("workers", f"{state.workers:,}{_waiting(setup.settings.name, state)}"))
    if leases:
        lasting = sum(len(lease.ids) for lease in leases if lease.remaining == math.inf)
        note = f" ({lasting:,} until told or released)" if lasting else ""
        rows.append(("out", counted(sum(len(lease.ids) for lease in leases), "candidate") + note))
    for failure in state.recent_failures[-_FAILURES_SHOWN:]:
        rows.append((f"failure {failure.id}", " ".join(failure.reason.split())[-_REASON_SHOWN:] or "no reason given"))
    return rows


def _described(setup: Setup, state: StudyState, leases: list[Lease]) -> dict[str, Any]:
    return state.summary._asdict() | {
        "seed": setup.seed,
        "options": setup.options,
        "target": setup.settings.target,
        "keep": setup.keep,
        "imported": setup.imported,
        "added": state.added,
        "objectives": setup.settings.goal.objectives,
        "constraints": setup.settings.constraints,
        "derived": setup.settings.derived,
        "fit": list(setup.settings.fit),
        "noisy": setup.settings.noisy,
        "output_names": [name for name in state.output_names if name != FOLDER_OUTPUT],
        "workers": state.workers,
        "workers_waiting": state.workers_waiting,
        "best": None
        if state.best is None or state.summary.best_value is None
        else described(setup.settings.goal, state.best)[0],
        "leases": [lease._asdict() for lease in leases],
        "recent_failures": [{"id": each.id, "reason": each.reason} for each in state.recent_failures],
    }
