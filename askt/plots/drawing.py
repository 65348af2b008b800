"""A study's charts on a Matplotlib figure."""

import math
import textwrap
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from askt.plots.chart import BARS, EVALUATIONS, POINTS, Axis, Chart, Series, all_heights, shortened
from askt.plots.curves import Curve, draw_convergence

_COLUMNS = 3
_MUTED = "#5b6675"
_ROW_INCHES = 0.25
_EARLY_TO_LATE = LinearSegmentedColormap.from_list("early to late", ["#a9cdf0", "#123f8c"])
_STYLES: dict[str, dict[str, Any]] = {
    "dots": {"s": 12, "linewidths": 0, "cmap": _EARLY_TO_LATE},
    "beaten": {"s": 8, "linewidths": 0, "color": "#c3c9d2"},
    "infeasible": {"s": 12, "linewidths": 0.7, "facecolors": "none", "edgecolors": "#a3abb7"},
    "best": {"s": 150, "marker": "*", "color": "#f59e0b", "edgecolors": "#7c4a03", "linewidths": 0.6, "zorder": 3},
    "failed": {"s": 40, "marker": "|", "color": "#d92d20", "linewidths": 1},
    "measured": {"s": 10, "color": "#1f2937", "linewidths": 0, "zorder": 3},
    "bars": {"color": "#3b74e8"},
    "pale bars": {"color": "#b9c2cf"},
    "slow bars": {"color": "#f08c1a"},
    "failed bars": {"color": "#d92d20"},
}
_THREADS: dict[object, dict[str, Any]] = {
    "infeasible": {"color": "#c3c9d2", "linewidth": 0.5, "linestyle": ":"},
    "best": {"color": "#f59e0b", "linewidth": 2.5},
}


class Plot(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(title: str, note: str, charts: Sequence[Chart], *, in_pairs: bool = False) -> Figure:
    """`in_pairs` sets two wide charts to a row, and gives a last one that is left over the whole of its own."""
    columns = 2 if len(charts) == 4 or in_pairs else max(1, min(_COLUMNS, len(charts)))
    rows = math.ceil(len(charts) / columns)
    width, height = (8.0, 4.5) if len(charts) <= 1 else (4.0 * columns, 2.8 * rows + 0.7)
    heights = [max(2.8, 1.0 + _ROW_INCHES * chart.rows) for chart in charts[::columns]] or [2.8]
    if in_pairs:
        width, height = 11.0, sum(heights) + 0.9
    if len(charts) == 1 and charts[0].rows:
        height = 2.0 + _ROW_INCHES * charts[0].rows
    if len(charts) == 1 and charts[0].labels:
        width = max(width, 2.5 + 0.8 * len(charts[0].x.ticks or ()))
    figure = Plot(figsize=(width, height))
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    figure.suptitle(shortened(title, 60), fontweight="bold", parse_math=False)
    if note:
        figure.supxlabel(textwrap.fill(note, int(13 * width)), fontsize="small", color=_MUTED, parse_math=False)
    with rc_context({"font.size": 9}):
        grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
        for place, chart in enumerate(charts):
            is_left_over = in_pairs and place == len(charts) - 1 and place % 2 == 0
            axes = figure.add_subplot(grid[-1, :] if is_left_over else grid[place])
            handles = _draw_chart(axes, chart)
            has_key = place == columns - 1 and not in_pairs and any(each.mark in POINTS for each in chart.series)
            if chart.legend or has_key:
                _add_legend(axes, chart, handles, outside=has_key or len(charts) == 1)
    return figure


def _draw_chart(axes: Axes, chart: Chart) -> list[Artist]:
    """Returns what stands for each series in a legend."""
    if chart.x == EVALUATIONS:
        handles = _draw_curves(axes, chart)
    else:
        axes.set_xscale("log" if chart.x.log else "linear")
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        handles = [_draw_series(axes, each) for each in chart.series]
    axes.set_yscale("log" if chart.y.log else "linear")
    for x, y, text in chart.labels:
        backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        axes.text(x, y, text, fontsize="small", ha="center", va="center", bbox=backing, parse_math=False)
    _cover(axes, chart)
    _rule(axes.xaxis, chart.x)
    _rule(axes.yaxis, chart.y)
    axes.set_axisbelow(True)
    axes.set_title(shortened(chart.title, 36), loc="left", fontsize=10, fontweight="bold", pad=8, parse_math=False)
    if chart.note:
        axes.set_ylabel(textwrap.fill(chart.note.removesuffix("."), 36), fontsize="small", color=_MUTED)
    return handles


def _draw_curves(axes: Axes, chart: Chart) -> list[Artist]:
    marks = {each.mark for each in chart.series}
    curves = [Curve(each.label, each.x.astype(np.int64), each.y) for each in chart.series]
    if marks == {"stack"}:
        draw_convergence(axes, [])
        colours = colormaps["tab10"](range(len(curves)))
        return list(axes.stackplot(curves[0].evaluations, *(each.values for each in curves), colors=colours, alpha=0.8))
    draw_convergence(axes, curves, steps=marks == {"steps"})
    for line, curve in zip(axes.get_lines(), curves, strict=True):
        line.set_marker("o" if np.isfinite(curve.values).sum() == 1 else "")
    return list(axes.get_lines())


def _draw_series(axes: Axes, series: Series) -> Artist:
    style = _STYLES.get(series.mark, {})
    if series.mark in BARS:
        starts = np.zeros(len(series.x)) if series.starts is None else series.starts
        bars = axes.barh(series.y, series.x - starts, 0.7, starts, edgecolor="white", linewidth=0.3, **style)
        return bars.patches[0]
    if series.mark == "band":
        return axes.fill(series.x, series.y, color="#3b74e8", alpha=0.15, linewidth=0)[0]
    if series.mark == "threads":
        thread = _THREADS.get(series.shade) or {"color": _EARLY_TO_LATE(float(series.shade)), "linewidth": 0.6}
        return axes.plot(series.x, series.y, **thread)[0]
    if series.mark == "failed":
        top = axes.get_xaxis_transform()
        return axes.scatter(series.x, np.ones(len(series.x)), transform=top, clip_on=False, **style)
    if series.mark == "dots":
        axes.scatter(series.x, series.y, c=series.ids, **style)
        return axes.scatter([], [], s=16, color=_EARLY_TO_LATE(0.6))
    if series.mark in POINTS:
        return axes.scatter(series.x, series.y, **style)
    return axes.plot(series.x, series.y, color="#3b74e8")[0]


def _add_legend(axes: Axes, chart: Chart, handles: list[Artist], outside: bool) -> None:
    labels = [
        "early to late" if (each.label, each.mark) == ("candidate", "dots") else each.label for each in chart.series
    ]
    if outside:
        legend = axes.legend(handles, labels, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    else:
        legend = axes.legend(handles, labels, fontsize="small", framealpha=0.95, ncols=1 + len(labels) // 4)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _cover(axes: Axes, chart: Chart) -> None:
    """Fit the axes to what is drawn and to their spans."""
    for x in chart.x.span or ():
        axes.update_datalim([(x, 1)], updatey=False)
    for y in chart.y.span or ():
        axes.update_datalim([(1, y)], updatex=False)
    axes.autoscale()
    if not len(all_heights(chart.series)):
        axes.set_yticks([])
    if chart.x == EVALUATIONS:
        axes.set_xlim(0, max(axes.get_xlim()[1], 1))
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _rule(ruler: Ruler, axis: Axis) -> None:
    ruler.set_label_text(axis.label, parse_math=False)
    low, high = ruler.get_view_interval()
    if axis.ticks is not None:
        ticks = {place: label for place, label in axis.ticks.items() if low <= place <= high}
        crowded = (
            ruler is ruler.axes.xaxis and not axis.log and len(ticks) * max(map(len, ticks.values()), default=0) > 30
        )
        slant: dict[str, Any] = {"rotation": 35, "horizontalalignment": "right"} if crowded else {}
        ruler.set_ticks(list(ticks), list(ticks.values()), parse_math=False, **slant)
    elif axis.log:
        ruler.set_major_locator(ticker.AutoLocator())
        ruler.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
    ruler.set_minor_locator(ticker.NullLocator())
