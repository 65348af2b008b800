"""The table of a study's results, and the page of each."""

import math
from http import HTTPStatus

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from askt import limits
from askt.errors import InvalidArgumentError, LimitError
from askt.findings.excerpts import extent
from askt.findings.limits import Margin
from askt.results.history import History
from askt.results.outputs import in_brief
from askt.study.study import Study
from askt_server.dashboard import panels, rendering, table
from askt_server.dashboard.study_pages import render_study

ROWS_SHOWN = 50
RESULTS_AT_ONCE = 10_000
"""So many are sorted and filtered together; fewer if they would have more numbers than this:"""
_NUMBERS_AT_ONCE = 1_000_000


def results(request: Request) -> Response:
    study, given = rendering.study(request), request.query_params
    reach, width = extent(study), study.space.dimension + len(study.output_names)
    size = max(1, min(RESULTS_AT_ONCE, _NUMBERS_AT_ONCE // width))
    parts = max(1, math.ceil((reach.from_elsewhere + reach.last_id) / size))
    part = rendering.counted(request, "part", parts)
    history = _part(study, reach.last_id - (part - 1) * size, size, reach.from_elsewhere)
    wish = table.Wish(
        given.get("sort", "id"),
        given.get("order", "up" if "sort" in given else "down") == "down",
        given.get("only", "all"),
        [text for text in given.getlist("where") if text.strip()],
        given.get("find", "").strip(),
    )
    sheet, mistake = table.Table(study, history), ""
    try:
        rows = sheet.rows(wish)
    except (InvalidArgumentError, LimitError) as error:  # shown beside the form, so that it can be put right
        rows, mistake = history.ids[:0], str(error)
    last_page = max(1, math.ceil(len(rows) / ROWS_SHOWN))
    page = rendering.counted(request, "page", last_page)
    return render_study(
        request,
        "results.html",
        study,
        HTTPStatus.BAD_REQUEST if mistake else HTTPStatus.OK,
        table=sheet,
        wish=wish,
        mistake=mistake,
        found=len(rows),
        rows=[sheet.row(place) for place in rows[(page - 1) * ROWS_SHOWN : page * ROWS_SHOWN].tolist()],
        page=page,
        last_page=last_page,
        part=part,
        parts_of_history=parts,
    )


def _part(study: Study, end: int, size: int, from_elsewhere: int) -> History:
    """The results at `size` places up to `end`. An id above 0 is its own place, and one below has the next."""
    start = max(end - size + 1, 1 - from_elsewhere)
    return study.history(start if start > 0 else start - 1, max(1, end - start + 1), imported=True)


def result(request: Request) -> Response:
    study, given = rendering.study(request), request.query_params.get("id", "")
    if not (given.removeprefix("-").isdecimal() and len(given) < 20 and 0 < abs(int(given)) <= limits.BUDGET):
        raise InvalidArgumentError(f"a result's id is a whole number other than 0, not {given!r:.40}")
    history = study.history(wanted := int(given), 1, imported=True)
    if history.ids.tolist() != [wanted]:
        raise HTTPException(HTTPStatus.NOT_FOUND, f"there is no result with the id {wanted} yet")
    written = {text: column.item(0) for text, column in history.margins.items()}
    unnamed = {f"constraint {place}": 0.0 - each for place, each in enumerate(history.constraints[0].tolist(), start=1)}
    first = rendering.counted(request, "first", study.space.dimension)
    return render_study(
        request,
        "result.html",
        study,
        row=table.Table(study, history).row(0),
        history=history,
        parameters_shown=panels.PARAMETERS_SHOWN,
        parameters=panels.parameters(study.space, history.x[0], first) if len(history.kept_ids) else [],
        outputs={
            name: value
            for name, value in history.brief_outputs_at(0).items()
            if value == value or not history.failed[0]
        },
        margins=[
            Margin(text, room, False) for text, room in (*written.items(), *unnamed.items()) if not math.isnan(room)
        ],
        replaced=[
            (old, in_brief(study.goal.named(old.value, old.outputs)), panels.moves(study.space, old.x, history.x[0]))
            for old in history.results().column("replaced").get(0, ())
        ],
    )


ROUTES = [Route("/study/results", results), Route("/study/result", result)]
