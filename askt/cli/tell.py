"""`askt tell` and `askt correct`: store results from a sheet or the command line."""

import dataclasses
import re
from pathlib import Path
from typing import Annotated

import typer

from askt.cli.files import ReadDecimalOption, SheetOption, opened, sheet_file
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument, named_values
from askt.cli.output import counted, print_json, remark, remark_on, say
from askt.errors import InvalidArgumentError, UnknownCandidateError
from askt.results.outputs import Array
from askt.results.table import constraint_headings
from askt.rules.operations import Run
from askt.sheets.cells import DecimalMark, NumberCell, readings, spelled
from askt.sheets.columns import folded
from askt.sheets.reading import read_outcome
from askt.sheets.table import Table
from askt.sheets.telling import Intent, Receipt, stored_results, study_headings, study_table, tell_table
from askt.study.study import Study

AsRunOption = Annotated[
    bool, typer.Option("--as-run", help="Where a row's parameters are not the proposed ones, they were really run so.")
]


def tell(
    name: StudyArgument,
    file: Annotated[Path, typer.Argument(help="A filled-in CSV file or workbook, or - for standard input.")],
    skip_conflicts: Annotated[
        bool, typer.Option("--skip-conflicts", help="Where a candidate has another result, keep that and go on.")
    ] = False,
    correct: Annotated[
        bool, typer.Option("--correct", help="Where a candidate has another result, replace that.")
    ] = False,
    as_run: AsRunOption = False,
    sheet: SheetOption = None,
    decimal: ReadDecimalOption = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Store the results on a sheet: all of them, or none if a row is wrong. Blank values are left for later."""
    if correct and skip_conflicts:
        raise InvalidArgumentError("give either --correct or --skip-conflicts")
    content = sheet_file(file, decimal, sheet)
    with opened(name, db, server) as (study, run):
        _report(study, tell_table(run, study_table(run, content), Intent(skip_conflicts, correct, as_run)), as_json)


def correct(
    name: StudyArgument,
    words: Annotated[
        list[str],
        typer.Argument(metavar="ID VALUE...", help="An id, then a number, `failed` or NAME=VALUE pairs. Or a sheet."),
    ],
    reason: Annotated[str | None, typer.Option(help="Why a result is struck out as failed.")] = None,
    as_run: AsRunOption = False,
    sheet: SheetOption = None,
    decimal: ReadDecimalOption = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Replace a result. What is not given stays as it was, and the history keeps what is replaced.

    askt correct beam 7 17.25

    askt correct beam 7 stress=212 width=2.5

    askt correct beam 7 failed --reason "the gauge slipped"
    """
    first, *values = words
    if not re.fullmatch(r"-?\d{1,16}", first) and not values and reason is None:
        tell(name, Path(first), False, True, as_run, sheet, decimal, db, server, as_json)
        return
    if not re.fullmatch(r"-?\d{1,16}", first) or not values:
        raise InvalidArgumentError("give an id and its result, as in `askt correct beam 7 17.25`, or only a file")
    with opened(name, db, server) as (study, run):
        table = _correction(run, int(first), values, reason, None if decimal is None else decimal.mark)
        _report(study, tell_table(run, table, Intent(correct=True, as_run=True, exact=True)), as_json)


def _correction(run: Run, candidate: int, words: list[str], reason: str | None, decimal: DecimalMark | None) -> Table:
    """The words as a row of a sheet, filled up with the numbers that stand."""
    headings, stored = study_headings(run), stored_results(run, [candidate], arrays=True)
    goal = headings.goal
    if not len(stored.ids):
        raise UnknownCandidateError(f"{run.setup.settings.name!r} has no result with the id {candidate} to correct")
    if "=" not in words[0] and not words[0].startswith("--"):
        if goal.objective in goal.derived and readings(words[0]):
            raise InvalidArgumentError(f"{goal.objective} is derived; correct what it comes from, as NAME=VALUE")
        words = [f"{headings.needed[goal.needed[0]]}={words[0]}", *words[1:]]
    cells = named_values([f"id={candidate}", *words, *([f"reason={reason}"] if reason else [])])
    given = headings.read(list(cells))
    outputs, succeeded = goal.named(stored.values.item(), stored.outputs_at(0)), not stored.failed.item()
    for name in (name for name in headings.needed if succeeded and name not in given.needed):
        output = outputs[name]
        cell = spelled(output.numbers if isinstance(output, Array) else output)
        cells[headings.needed[name]] = NumberCell(repr(output)) if isinstance(output, float) else cell
    unnamed = stored.column("constraints")[0].tolist() if succeeded else []
    written = set(map(folded, cells))
    for heading, number in zip(constraint_headings(len(unnamed)), unnamed, strict=True):
        if folded(heading) not in written:
            cells[heading] = NumberCell(repr(number))
    table = Table.of_one_row(headings, cells, decimal)
    if reason and (outcome := read_outcome(table, table.rows[0])) and outcome.failure is None:
        raise InvalidArgumentError("--reason says why a result is struck out, so it goes with the value `failed`")
    return table


def _report(study: Study, receipt: Receipt, as_json: bool) -> None:
    summary = study.summary()
    for warning in receipt.warnings:
        remark(f"warning: {warning}.")
    if as_json:
        print_json(dataclasses.asdict(receipt) | {"study": summary._asdict()})
        return
    _print_receipt(receipt)
    best = "" if summary.best_value is None else f"; the best {study.goal.objective} is {summary.best_value:.10g}"
    best += " (infeasible)" if best and not summary.feasible else ""
    say(f"{summary.name} is {summary.status}, at {summary.evaluations:,} of {summary.budget:,} evaluations{best}.")


def _print_receipt(receipt: Receipt) -> None:
    counts = {"failed": receipt.failed, "told before": receipt.already_told, "still blank": receipt.blank}
    details = ", ".join(f"{count:,} {label}" for label, count in counts.items() if count)
    told, corrected = counted(receipt.told, "new result"), counted(len(receipt.corrected), "result")
    if not receipt.corrected:
        done = f"Told {told}"
    else:
        done = f"Corrected {corrected} and told {told}" if receipt.told else f"Corrected {corrected}"
    say(f"{done} ({details})." if details else f"{done}.")
    remark_on("Corrected the ids", receipt.corrected)
    remark_on("Stored under the settings that were really run the ids", receipt.as_run)
    remark_on("Kept the earlier, different results of the ids", receipt.conflicts)
    remark_on("Took for roundings, which only `askt correct STUDY ID VALUE` replaces, the ids", receipt.rounded)
    remark_on("Kept the earlier notes and other outputs, which --correct replaces, of the ids", receipt.edited)
    remark_on("Could not check the parameters of the ids that no `askt ask` holds", receipt.unchecked)
    remark_on("Took for new outputs the columns", receipt.new_outputs)
    remark_on("Ignored the columns", receipt.ignored_columns)
    remark_on("Skipped as comments, units or totals the rows", receipt.skipped_rows)
