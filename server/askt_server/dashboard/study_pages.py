"""A study's pages of charts: its overview, its fit, the effects of its variables, and its workers."""

import time
from itertools import islice
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from askt.findings import excerpts, limits
from askt.findings.course import read_course
from askt.findings.fit import fitted_curves
from askt.plots import effects, fit
from askt.plots.chart import Chart
from askt.plots.convergence import convergence, throughput
from askt.plots.front import chosen_pair, front, hypervolume
from askt.plots.inner_life import inner_life
from askt.plots.parallel import parallel
from askt.plots.timeline import timeline
from askt.plots.variables import VARIABLES_SHOWN, against_variables
from askt.study.study import Study
from askt_server.dashboard import panels, rendering
from askt_server.dashboard.figures import section
from askt_server.dashboard.rendering import render, render_sections


def render_study(request: Request, template: str, study: Study, status: int = 200, **values: Any) -> Response:
    """A page under the study's heading. Its charts are drawn again whenever its `version` changes."""
    summary, reach = study.summary(), excerpts.extent(study)
    version = f"{summary.evaluations} {summary.created} {reach.from_elsewhere} {reach.corrections} {study.done}"
    return render(
        request,
        template,
        status,
        study=study,
        summary=summary,
        version=version,
        added=reach.from_elsewhere - study.imported,
        first=_first(request, study),
        variables_shown=VARIABLES_SHOWN,
        **values,
    )


def overview(request: Request) -> Response:
    study = rendering.study(request)
    best, several = excerpts.ranked_best(study), len(study.objectives) > 1
    return render_study(
        request,
        "study.html",
        study,
        best=best,
        no_objective=excerpts.has_no_objective(study),
        plotted=excerpts.chosen_output(study, None),
        parameters=[] if best is None else panels.parameters(study.space, best.x, _first(request, study)),
        on_bounds=[] if best is None else panels.on_bounds(study.space, best.x),
        margins=[] if best is None else limits.margins(study, best),
        tradeoffs=rendering.source(request).tradeoffs(study) if several else None,
        pair=_pair(request, study) if several else None,
        held=panels.held(study.leases()),
        failures=study.recent_failures()[::-1],
        corrections=panels.corrections(study),
        pace=panels.pace(study.summary(), time.time()),
        scale=rendering.scale(request),
    )


def overview_charts(request: Request) -> Response:
    """A finished study's flat charts are left out, and with them any section that would be empty."""
    study, source, scale = rendering.study(request), rendering.source(request), rendering.scale(request)
    reports, done = source.reports(study), study.done
    variables, coverage = against_variables(study, _names(request, study), scale)
    variables = [each for each in variables if each.series and not (done and _is_fixed(study, each.title))]
    pace, inner = throughput(reports), inner_life(study, reports)
    sections = {
        "throughput": section([] if done and pace.flat else [pace]),
        "variables": section(variables, coverage),
        "inner-life": section(inner, "" if inner else "No generation is complete yet."),
    }
    if len(study.objectives) > 1:
        progress = source.kept(study, "hypervolume", lambda: hypervolume([source.tradeoffs(study)]))
        sections["front"] = section([front(source.tradeoffs(study), _pair(request, study))])
    else:
        progress = convergence([read_course(study, reports)], scale)
    sections["convergence"] = section([_in_words(progress) if done and progress.flat else progress])
    return render_sections({name: each for name, each in sections.items() if each["charts"] or not done})


def calibration(request: Request) -> Response:
    study = rendering.study(request)
    report = rendering.source(request).kept(study, "fit", study.fit_report, growth=0)
    estimates, shown = panels.estimates(study.best, report), list(study.fit)[: fit.CURVES_SHOWN]
    return render_study(request, "fit.html", study, report=report, estimates=estimates, shown=shown)


def calibration_charts(request: Request) -> Response:
    sections = {}
    for number, curve in enumerate(fitted_curves(rendering.study(request))[: fit.CURVES_SHOWN], start=1):
        sections[f"curve-{number}"] = section([fit.over_data(curve)])
        sections[f"residuals-{number}"] = section([fit.residuals(curve)])
    return render_sections(sections)


def variable_effects(request: Request) -> Response:
    study = rendering.study(request)
    output, best = _output(request, study), study.best
    texts = {name for name, value in (best.brief_outputs if best else {}).items() if isinstance(value, str)}
    outputs = [name for name in study.output_names if name not in texts or name == output]
    return render_study(request, "effects.html", study, output=output, outputs=outputs)


def effects_charts(request: Request) -> Response:
    study = rendering.study(request)
    output, names = _output(request, study), _names(request, study)
    model = rendering.source(request).model(study, output)
    doubtful = not isinstance(model, str) and bool(model.doubt)
    sections = {
        "importance": section([effects.importance(study, model)]) | {"doubtful": doubtful},
        "parallel": section([parallel(study, names, output)]),
    }
    charts, note = effects.slices(study, model, names)
    return render_sections(sections | ({"slices": section(charts, note) | {"doubtful": doubtful}} if charts else {}))


def workers(request: Request) -> Response:
    study = rendering.study(request)
    return render_study(request, "workers.html", study, held=panels.held(study.leases()))


def workers_charts(request: Request) -> Response:
    return render_sections({"timeline": section([timeline(rendering.study(request))])})


ROUTES = [
    Route("/study", overview),
    Route("/study/charts", overview_charts),
    Route("/study/fit", calibration),
    Route("/study/fit/charts", calibration_charts),
    Route("/study/effects", variable_effects),
    Route("/study/effects/charts", effects_charts),
    Route("/study/workers", workers),
    Route("/study/workers/charts", workers_charts),
]


def _in_words(flat: Chart) -> Chart:
    if not any(len(each.x) for each in flat.series):
        return flat
    return flat._replace(
        series=[], note=f"It stayed at {flat.series[0].values[-1]:.7g} throughout. {flat.note}".strip()
    )


def _is_fixed(study: Study, name: str) -> bool:
    return study.space.variables[name].low == study.space.variables[name].high


def _first(request: Request, study: Study) -> int:
    return rendering.counted(request, "first", study.space.dimension)


def _names(request: Request, study: Study) -> list[str]:
    skipped = _first(request, study) - 1
    return list(islice(study.space.variables, skipped, skipped + VARIABLES_SHOWN))


def _output(request: Request, study: Study) -> str:
    return excerpts.chosen_output(study, request.query_params.get("output"))


def _pair(request: Request, study: Study) -> list[str]:
    return chosen_pair(list(study.objectives), request.query_params.getlist("objective") or None)
