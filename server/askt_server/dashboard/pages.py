"""The list of studies, their comparison, and a study's buttons."""

import codecs
import math
import re
from itertools import chain

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from askt.findings.course import read_course
from askt.findings.excerpts import extent
from askt.plots import convergence
from askt.plots.front import hypervolume
from askt.sheets.writing import export_csv
from askt.study.study import Study
from askt_server.dashboard import rendering
from askt_server.dashboard.figures import section
from askt_server.dashboard.rendering import link, render, render_sections, see_other

STUDIES_SHOWN = 50


def studies(request: Request) -> Response:
    every, find = rendering.source(request).summaries()[::-1], request.query_params.get("find", "").strip()
    found = [each for each in every if find.casefold() in each.name.casefold()]
    last_page = max(1, math.ceil(len(found) / STUDIES_SHOWN))
    page = rendering.counted(request, "page", last_page)
    return render(
        request,
        "studies.html",
        every=every,
        shown=found[(page - 1) * STUDIES_SHOWN : page * STUDIES_SHOWN],
        find=find,
        page=page,
        last_page=last_page,
        most_compared=convergence.MOST_STUDIES,
        missing=rendering.source(request).missing(),
    )


def pause(request: Request) -> Response:
    chosen = rendering.study(request)
    chosen.pause()
    return see_other(link("/study", name=chosen.name))


def resume(request: Request) -> Response:
    chosen = rendering.study(request)
    chosen.resume()
    return see_other(link("/study", name=chosen.name))


def download(request: Request) -> Response:
    chosen = rendering.study(request)
    pieces = export_csv(chosen)
    header = next(pieces)  # now, while an error can still be a page
    marked = chain([codecs.BOM_UTF8], map(str.encode, chain([header], pieces)))  # or Excel would assume a code page
    name = re.sub(r"[^A-Za-z0-9.-]+", "_", chosen.name).strip("._") or "study"
    headers = {"Content-Disposition": f"attachment; filename={name}.csv"}
    return StreamingResponse(marked, headers=headers, media_type="text/csv")


def comparison(request: Request) -> Response:
    compared = _compared(request)
    return render(
        request,
        "comparison.html",
        shown=[each.summary() for each in compared],
        changes=sum(reach.from_elsewhere + reach.corrections for reach in map(extent, compared)),
        fronts=_have_like_fronts(compared),
        scale=rendering.scale(request),
    )


def comparison_charts(request: Request) -> Response:
    compared, source = _compared(request), rendering.source(request)
    if _have_like_fronts(compared):
        chart = hypervolume([source.tradeoffs(each) for each in compared])
    else:
        courses = [read_course(each, source.reports(each)) for each in compared]
        chart = convergence.convergence(courses, rendering.scale(request))
    return render_sections({"convergence": section([chart])})


ROUTES = [
    Route("/", studies),
    Route("/study/pause", pause, methods=["POST"]),
    Route("/study/resume", resume, methods=["POST"]),
    Route("/study/history.csv", download),
    Route("/compare", comparison),
    Route("/compare/charts", comparison_charts),
]


def _compared(request: Request) -> list[Study]:
    names = dict.fromkeys(request.query_params.getlist("name"))
    convergence.check_count(len(names))
    return list(map(rendering.source(request).study, names))


def _have_like_fronts(studies: list[Study]) -> bool:
    return len({tuple(each.objectives.items()) for each in studies}) == 1 and len(studies[0].objectives) > 1
