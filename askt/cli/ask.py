"""`askt ask` and `askt release`: hand candidates out on a sheet, and take them back."""

import shlex
from contextlib import nullcontext
from typing import Annotated

import typer

from askt import limits
from askt.cli.files import Decimal, DecimalOption, OutOption, destination, opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument
from askt.cli.output import Exit, as_strict_json, counted, print_json, remark, say
from askt.errors import InvalidArgumentError
from askt.rules.operations import GET_STUDY, Run
from askt.rules.queries import AT_A_GLANCE
from askt.sheets.writing import candidate_rows, lending, outstanding, outstanding_ids
from askt.storage.contract import Status
from askt.study.study import Study


def ask(
    name: StudyArgument,
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, help="At most this many. Default: all that are free.")
    ] = None,
    out: OutOption = None,
    again: Annotated[
        bool, typer.Option("--again", help="Take nothing new; write those of earlier asks that have no result yet.")
    ] = False,
    wait: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for a free candidate.")] = 0,
    constraints: Annotated[
        int | None,
        typer.Option(min=0, max=limits.CONSTRAINTS, help="Columns for unnamed constraints. Default: as so far."),
    ] = None,
    decimal: DecimalOption = Decimal.POINT,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write candidates as CSV or a workbook, to be evaluated elsewhere. Their leases never lapse."""
    if again and count is not None:
        raise InvalidArgumentError("--again writes all the candidates that are out, and takes no --count")
    with opened(name, db, server) as (study, run):
        if constraints is None:
            constraints = 0 if (best := study.best) is None else len(best.constraints)
        with (
            destination(study, out, decimal, as_json) as file,
            nullcontext(outstanding(run)) if again else lending(run, count, wait) as batch,
        ):
            if not batch:
                raise _nothing_to_ask(study, run, again, count, as_json and out is None)
            shortfall = (
                _why_no_more(study, run, count, len(batch)) if count is not None and len(batch) < count else None
            )
            if as_json:
                file.write(as_strict_json([{"id": each.id, "params": each.params} for each in batch]) + "\n")
            else:
                file.write_rows([candidate_rows(run, batch, constraints, file.decimal)], "candidates")
    if out is not None:
        remark(f"Wrote {counted(len(batch), 'candidate')} to {out}.")
    if shortfall:
        remark(f"Only {len(batch):,} of the {count:,} could be given: {shortfall}")


def release(
    name: StudyArgument,
    ids: Annotated[list[int] | None, typer.Argument(help="Default: all that `askt ask` gave out.")] = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Hand candidates back unevaluated, so that any worker can have them."""
    with opened(name, db, server) as (study, run):
        held = {each for lease in study.leases() for each in lease.ids}
        wanted = ids or outstanding_ids(run)
        study.release(wanted)
    released = sorted(held.intersection(wanted))
    if as_json:
        print_json({"released": released})
    else:
        say(f"Released {counted(len(released), 'candidate')}.")


def _nothing_to_ask(study: Study, run: Run, again: bool, count: int | None, as_json: bool) -> typer.Exit:
    status = study.status
    if as_json:
        print_json([])
    if status is Status.FINISHED:
        remark("The study is finished; `askt extend` raises its budget.")
        return typer.Exit(Exit.FINISHED)
    if again:
        remark("No candidate of an earlier `askt ask` is waiting for its result.")
    elif status is Status.PAUSED:
        remark("The study is paused; `askt resume` lets it go on.")
    else:
        remark(f"No candidate is free: {_why_no_more(study, run, count or 1, 0)}")
        if on_sheets := len(outstanding_ids(run)):
            remark(f"--again writes those that are out on sheets ({on_sheets:,}) once more.")
        else:
            remark("--wait waits until other workers tell their results.")
    return typer.Exit(Exit.NOTHING_YET)


def _why_no_more(study: Study, run: Run, wanted: int, given: int) -> str:
    setup, summary = run.setup, run.call(GET_STUDY, AT_A_GLANCE).summary
    out = sum(len(lease.ids) for lease in study.leases())
    if summary.evaluations + out >= summary.budget:
        return f"the rest of the budget of {summary.budget:,} is told or out. `askt extend` raises it."
    cause = f"the search needs results of those that are out ({out:,}) before it proposes more."
    if setup.settings.algorithm != "auto":
        return f"{cause} With the algorithm auto, the setting workers decides how many can be out at once."
    workers = out - given + wanted
    if workers <= study.workers:
        return cause
    return f"{cause} `askt workers {shlex.quote(summary.name)} {workers}` lets that many be out at once."
