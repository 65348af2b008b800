"""Charts as Plotly figures. The browser adds the colours of its theme."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from askt.plots.chart import BARS, EVALUATIONS, POINTS, Axis, Chart, Series, all_heights

_MARKERS: dict[str, dict[str, Any]] = {
    "dots": {"size": 5},
    "beaten": {"size": 4, "color": "#a3abb7", "opacity": 0.7},
    "infeasible": {"size": 5, "symbol": "circle-open", "color": "#a3abb7"},
    "best": {"size": 14, "symbol": "star", "color": "#f59e0b", "line": {"color": "#7c4a03", "width": 1}},
    "failed": {"size": 7, "symbol": "line-ns-open", "color": "#e5483d", "line": {"width": 1.4}},
    "measured": {"size": 5, "color": "#f08c1a"},
    "bars": {"color": "#3b74e8"},
    "pale bars": {"color": "#a3abb7"},
    "slow bars": {"color": "#f08c1a"},
    "failed bars": {"color": "#e5483d"},
}
_THREADS: dict[object, dict[str, Any]] = {
    "infeasible": {"color": "rgba(163, 171, 183, 0.45)", "width": 0.7},
    "best": {"color": "#f59e0b", "width": 3},
}
_BLUE, _PALE_BLUE = "#3b74e8", "rgba(59, 116, 232, 0.18)"
_TOP_EDGE = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}


def section(charts: Sequence[Chart], note: str | None = None) -> dict[str, Any]:
    return {"charts": list(map(figure, charts)), "note": note}


def figure(chart: Chart) -> dict[str, Any]:
    """The title and note are plain text, for the page to set. Text that Plotly sets is escaped, as it reads markup."""
    layout = {"xaxis": _axis(chart.x), "yaxis": _axis(chart.y), "yaxis2": _TOP_EDGE, "showlegend": chart.legend}
    layout["annotations"] = [{"x": x, "y": y, "text": _text(text), "showarrow": False} for x, y, text in chart.labels]
    if chart.x == EVALUATIONS:
        layout |= {"hovermode": "x unified" if len(chart.series) > 1 else "x", "hoverdistance": -1}
        layout["xaxis"] = _axis(chart.x) | {"rangemode": "tozero", "exponentformat": "SI", "minexponent": 3}
    return {
        "title": chart.title,
        "note": chart.note,
        "rows": chart.rows,
        "empty": not (any(each.mark in POINTS for each in chart.series) or len(all_heights(chart.series))),
        "data": [_trace(each, chart) for each in chart.series],
        "layout": layout | {"barmode": "overlay"},
    }


def _axis(axis: Axis) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "title": {"text": _text(axis.label)},
        "type": "log" if axis.log else "linear",
        "exponentformat": "e",
        "minexponent": 5,
    }
    if axis.ticks is not None:
        settings |= {"tickvals": list(axis.ticks), "ticktext": list(map(_text, axis.ticks.values()))}
    if axis.span is not None and axis.ticks is not None and not axis.log:
        settings["range"] = list(axis.span)
    elif axis.span is not None and axis.log and axis.span[0] < axis.span[1]:
        low, high = np.log10(axis.span).tolist()
        settings["range"] = [low - (high - low) / 20, high + (high - low) / 20]
    elif axis.span is not None:
        settings["autorangeoptions"] = {"include": list(axis.span)}
    return settings


def _trace(series: Series, chart: Chart) -> dict[str, Any]:
    """Its `text` holds the ids of results, to which a click leads."""
    trace: dict[str, Any] = {"name": _text(series.label), "x": series.x.tolist(), "y": series.y.tolist()}
    trace |= {"meta": {"mark": series.mark}, "text": series.ids}
    value = "%{y:.8~g}"
    if series.heights is not None:
        trace["customdata"], value = series.values.tolist(), "%{customdata:.8~g}"
    if series.mark in POINTS:
        return trace | _points(series, value)
    if series.mark in BARS:
        return trace | _bars(series, chart)
    if series.mark == "threads":
        trace |= {"mode": "lines", "line": _THREADS.get(series.shade, {"width": 1.1})}
        trace["meta"]["shade"] = None if isinstance(series.shade, str) else series.shade
        return trace | {"hovertemplate": "result %{text}<extra></extra>"}
    if series.mark == "band":
        return trace | {"mode": "none", "fill": "toself", "fillcolor": _PALE_BLUE, "hoverinfo": "skip"}
    if chart.x != EVALUATIONS:
        return trace | {"mode": "lines", "line": {"color": _BLUE}, "hovertemplate": value + " at %{x}<extra></extra>"}
    return trace | _curve(series, chart, value)


def _points(series: Series, value: str) -> dict[str, Any]:
    trace: dict[str, Any] = {"mode": "markers", "marker": _MARKERS[series.mark]}
    if series.mark == "failed":
        trace |= {"y": [0.99] * len(series.x), "yaxis": "y2", "cliponaxis": False}
        return trace | {"hovertemplate": "failed at %{x}<br>candidate %{text}<extra></extra>"}
    return trace | {
        "hovertemplate": f"{value} at %{{x}}<br>{series.label}{' %{text}' if series.ids else ''}<extra></extra>"
    }


def _bars(series: Series, chart: Chart) -> dict[str, Any]:
    trace: dict[str, Any] = {
        "type": "bar",
        "orientation": "h",
        "width": 0.7,
        "marker": _MARKERS[series.mark],
        "textposition": "none",
    }
    if series.starts is None:
        return trace | {"texttemplate": "%{x:.1f}%", "textposition": "auto", "hoverinfo": "skip"}
    lengths = (series.x - series.starts).tolist()
    which = "candidate %{text}" if series.ids and all(series.ids) else series.label
    trace |= {"x": lengths, "base": series.starts.tolist(), "customdata": lengths}
    return trace | {"hovertemplate": f"{which}: %{{customdata:.3~g}} {chart.x.label}<extra></extra>"}


def _curve(series: Series, chart: Chart, value: str) -> dict[str, Any]:
    alone = np.count_nonzero(~np.isnan(series.y)) == 1
    trace: dict[str, Any] = {
        "mode": "markers" if alone else "lines",
        "line": {"shape": "hv" if series.mark == "steps" else "linear"},
    }
    trace["hovertemplate"] = value if len(chart.series) > 1 else value + " after %{x:,}<extra></extra>"
    if series.mark == "stack":
        trace["stackgroup"] = "parts"
    trace["line"]["width"] = 0.5 if series.mark == "stack" else 1.4 if series.mark == "line" and chart.legend else 2
    return trace


def _text(text: str) -> str:
    return escape(text, quote=False).replace("%", "&#37;")
