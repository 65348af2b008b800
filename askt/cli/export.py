"""`askt export`: a study's results as CSV, a workbook or JSON."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from askt import limits
from askt.cli.best import taken_folder
from askt.cli.files import Decimal, DecimalOption, OutOption, destination, opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument
from askt.cli.output import as_strict_json, counted, remark
from askt.results.documents import documents, json_of
from askt.results.goal import DEFAULT_OBJECTIVE
from askt.results.history import History
from askt.results.outputs import FOLDER_OUTPUT
from askt.results.table import Record
from askt.sheets.columns import DETAILS
from askt.sheets.writing import Pages, export_rows


def export(
    name: StudyArgument,
    out: OutOption = None,
    imported: Annotated[
        bool, typer.Option("--imported", help="Include the results of the warm start, under negative ids.")
    ] = False,
    details: Annotated[
        bool, typer.Option("--details", help="Add each result's worker, its times, and what it replaced.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option(metavar="CURSOR", help="Only what is new or corrected since that export. At first, give `start`."),
    ] = None,
    arrays: Annotated[
        bool, typer.Option("--arrays/--no-arrays", help="Write the numbers of large arrays, or only their lengths.")
    ] = True,
    decimal: DecimalOption = Decimal.POINT,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write every result as CSV or a workbook, which another study can start from."""
    with opened(name, db, server) as (study, _), destination(study, out, decimal, as_json) as file:
        if file.is_workbook and since is None:  # now, and not after minutes of writing
            limits.check("the number of rows of a workbook", study.evaluations + 1, limits.WORKBOOK_ROWS, "write CSV")
        if since is not None:
            since = "" if since == "start" else since
            study.history(limit=1, since=since)  # a wrong cursor is refused before anything is written
        pages = Pages(study, imported=imported, since=since, arrays=arrays)
        if as_json:
            for piece in _json(pages, details):
                file.write(piece)
        else:
            file.write_rows(export_rows(study, pages, file.decimal, details), "results")
    if study.imported and not imported and not since:
        remark(f"Left out the warm start's {counted(study.imported, 'result')}; --imported includes them.")
    if since is not None and not as_json:
        remark(f"To go on from here: --since {pages.cursor}")


def _json(pages: Pages, details: bool) -> Iterator[str]:
    """A list of results; or with a cursor, an object that has both."""
    yield "[" if pages.cursor is None else '{"results": ['
    separator = ""
    for page in pages:
        yield separator + ",\n".join(map(as_strict_json, _results(page, details)))
        separator = ",\n"
    yield "]\n" if pages.cursor is None else f'], "cursor": {as_strict_json(pages.cursor)}}}\n'


def _results(page: History, details: bool) -> Iterator[Record]:
    """A study of bare values has no `outputs` or `margins`, to which they would add nothing."""
    goal, results = page.details.goal, page.results()
    keys = ["id", "params", "value", "constraints", "feasible", "failed", "reason"]
    if goal.in_order({*page.details.output_names} - {FOLDER_OUTPUT}) != [DEFAULT_OBJECTIVE] or goal.constraints:
        keys += ["outputs", "omitted_arrays", "margins"]
    for document in documents(goal, results._replace(margins=goal.margins(results) if goal.constraints else None)):
        folder = taken_folder(document)
        result = _without_nan(json_of(goal, document))
        result["constraints"] = [] if result["failed"] else result["constraints"]
        result["replaced"] = [
            _without_nan(old) | {"failed": old["value"] is not None and math.isnan(old["value"])}
            for old in result["replaced"]
        ]
        yield {key: result[key] for key in (*keys, *(DETAILS if details else ())) if key in result} | folder


def _without_nan(result: Record) -> Record:
    """An export has null for a NaN value, leaves out NaN outputs and margins, and calls a failure's text `reason`."""
    present = {key: _present(result[key]) for key in result.keys() & {"outputs", "margins"}}
    value = None if result["value"] != result["value"] else result["value"]
    rest = {key: each for key, each in result.items() if key != "failure"}
    return rest | present | {"value": value, "reason": result["failure"] or ""}


def _present(values: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in values.items() if not (isinstance(each, float) and math.isnan(each))}
