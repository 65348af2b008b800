"""`askt export`: a study's results as CSV, a workbook or JSON."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from askt import limits
from askt.cli.files import Decimal, DecimalOption, OutOption, destination, opened
from askt.cli.options import DbOption, JsonOption, ServerOption, StudyArgument
from askt.cli.output import as_strict_json, counted, remark
from askt.results.goal import DEFAULT_OBJECTIVE
from askt.results.history import History
from askt.results.table import Replaced
from askt.sheets.writing import Pages, export_rows
from askt.space import Space
from askt.study.study import Study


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
    decimal: DecimalOption = Decimal.POINT,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write every result as CSV or a workbook, which another study can start from."""
    with opened(name, db, server) as (backend, run), destination(run, out, decimal, as_json) as file:
        study = Study(backend, run)
        if file.is_workbook and since is None:  # now, and not after minutes of writing
            limits.check("the number of rows of a workbook", study.evaluations + 1, limits.WORKBOOK_ROWS, "write CSV")
        if since is not None:
            since = "" if since == "start" else since
            study.history(limit=1, since=since)  # a wrong cursor is refused before anything is written
        pages = Pages(study, imported=imported, since=since)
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
        results = (_result(page, place, feasible, details) for place, feasible in enumerate(page.feasible.tolist()))
        yield separator + ",\n".join(map(as_strict_json, results))
        separator = ",\n"
    yield "]\n" if pages.cursor is None else f'], "cursor": {as_strict_json(pages.cursor)}}}\n'


def _result(page: History, place: int, feasible: bool, details: bool) -> dict[str, Any]:
    candidate, failed = page.ids.item(place), page.failed.item(place)
    result = {
        "id": candidate,
        "params": page.params[place],
        "value": _number(page.values.item(place)),
        "constraints": [] if failed else page.constraints[place].tolist(),
        "feasible": feasible,
        "failed": failed,
        "reason": page.reasons.get(candidate, ""),
    }
    if list(page.outputs) != [DEFAULT_OBJECTIVE] or page.margins:
        result["outputs"] = _present(page.outputs_at(place))
        result["margins"] = _present({text: column.item(place) for text, column in page.margins.items()})
    if details:
        result |= {
            "worker": page.workers[place] or None,
            "issued": _number(page.issued.item(place)),
            "arrived": _number(page.arrived.item(place)),
            "replaced": [_replaced(page.space, each) for each in page.replaced.get(candidate, ())],
        }
    return result


def _replaced(space: Space, earlier: Replaced) -> dict[str, Any]:
    return {
        "time": earlier.time,
        "params": None if earlier.x is None else space.params(earlier.x),
        "value": None if earlier.value is None else _number(earlier.value),
        "constraints": [] if earlier.constraints is None else earlier.constraints.tolist(),
        "failed": earlier.value is not None and math.isnan(earlier.value),
        "reason": earlier.reason,
        "outputs": _present(earlier.outputs or {}),
    }


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value


def _present(values: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in values.items() if not (isinstance(each, float) and math.isnan(each))}
