"""Pages from templates: what a request asks for, the links between pages, and numbers as people read them."""

import math
import shlex
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any, cast, get_args
from urllib.parse import urlencode

import jinja2
from pydantic_core import to_json
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from askt.errors import InvalidArgumentError, unknown_name
from askt.plots.chart import Scale, sentence, shortened
from askt.plots.convergence import rate_unit
from askt.space import Parameter
from askt.study.study import Study
from askt_server.dashboard.source import Source

_UNITS = (("d", 86_400), ("h", 3_600), ("min", 60), ("s", 1))
_YEAR = 365 * 86_400
_IDS_SHOWN = 3


def count(amount: int, noun: str = "") -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}" if noun else f"{amount:,}"


def number(value: Parameter | None, digits: int = 6) -> str:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "—" if value is None else str(value)


def duration(seconds: float) -> str:
    """In its two largest units."""
    if seconds >= _YEAR:
        return "over a year"
    left, parts = max(0, round(seconds)), list[str]()
    for unit, length in _UNITS:
        amount, left = divmod(left, length)
        if amount or parts:
            parts.append(f"{amount} {unit}" if amount else "")
    return " ".join(parts[:2]).strip() or "0 s"


def ago(seconds: float) -> str:
    return "just now" if seconds < 3 else f"{' '.join(duration(seconds).split()[: 3 if seconds >= _YEAR else 2])} ago"


def rate(per_second: float) -> str:
    unit, length = rate_unit(per_second)
    amount = per_second * length
    return f"{amount:,.0f} / {unit}" if amount >= 100 else f"{amount:.3g} / {unit}"


def percent(part: int, whole: int) -> str:
    """Rounded down, so that 100% means all."""
    return "<1%" if 0 < 100 * part < whole else f"{100 * part // whole}%"


def ids(listed: Sequence[int]) -> str:
    if len(listed) > 2 and listed[-1] - listed[0] == len(listed) - 1:
        return f"{listed[0]} to {listed[-1]}"
    more = len(listed) - _IDS_SHOWN
    return ", ".join(map(str, listed[:_IDS_SHOWN])) + (f" and {more:,} more" if more > 0 else "")


def lease_end(remaining: float) -> str:
    if remaining < 0:
        return "overdue"
    return "never" if remaining == math.inf else f"in {duration(remaining)}"


def moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each
    for each in (count, number, duration, ago, rate, percent, ids, lease_end, moment, sentence, shortened)
}


def link(path: str, **query: object) -> str:
    """A list repeats its parameter, and None leaves it out."""
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("askt_server.dashboard"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_templates.filters.update(FILTERS, for_shell=shlex.quote)
_templates.globals.update(link=link)


def render(request: Request, template: str, status: int = HTTPStatus.OK, /, **values: Any) -> HTMLResponse:
    """Every template also gets `viewer`, which the gate filled in, and the time as `now`."""
    page = _templates.get_template(template).render(viewer=request.state, now=time.time(), **values)
    return HTMLResponse(page, status)


def render_sections(sections: dict[str, Any]) -> Response:
    """The charts of a page, by the id of their section. Plotly leaves a gap at a null."""
    return Response(to_json(sections, inf_nan_mode="null"), media_type="application/json")


def see_other(url: str) -> Response:
    return Response(status_code=HTTPStatus.SEE_OTHER, headers={"Location": url})


def source(request: Request) -> Source:
    return cast(Source, request.state.source)


def study(request: Request) -> Study:
    """Names are in the query, since a path cannot hold one like `..`."""
    return source(request).study(request.query_params.get("name", ""))


def scale(request: Request) -> Scale:
    given = request.query_params.get("scale", "log")
    if given not in get_args(Scale):
        raise InvalidArgumentError(unknown_name("scale", given, get_args(Scale)))
    return cast(Scale, given)


def counted(request: Request, parameter: str, last: int) -> int:
    """The nearest number from 1 to `last`."""
    try:
        return max(1, min(int(request.query_params.get(parameter, 1)), last))
    except ValueError:
        return 1
