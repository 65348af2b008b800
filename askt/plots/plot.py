"""`askt.plot`: the dashboard's charts as PNG or SVG."""

import os
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from askt.errors import InvalidArgumentError, MissingDependencyError, unknown_name
from askt.findings.excerpts import chosen_output
from askt.findings.tradeoffs import read_tradeoffs
from askt.plots.chart import Chart, Scale
from askt.plots.convergence import check_count, compare, throughput
from askt.plots.effects import fitted, importance, slices
from askt.plots.fit import fit_view
from askt.plots.front import front, hypervolume
from askt.plots.inner_life import inner_life
from askt.plots.parallel import parallel
from askt.plots.timeline import timeline
from askt.plots.variables import VARIABLES_SHOWN, against_variables
from askt.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

View: TypeAlias = Literal[
    "convergence", "variables", "importance", "slices", "parallel", "front", "hypervolume",
    "fit", "timeline", "throughput", "inner-life",
]  # fmt: skip
Names: TypeAlias = str | Iterable[str] | None

_FOR_SEVERAL_STUDIES = ("convergence", "hypervolume")
_VIEWS_THAT_TAKE = {
    "variables": ("variables", "slices", "parallel"),
    "output": ("variables", "importance", "slices", "parallel"),
    "objectives": ("front",),
}


def plot(
    studies: Study | Iterable[Study],
    path: str | os.PathLike[str] | None = None,
    *,
    view: View = "convergence",
    scale: Scale = "log",
    variables: Names = None,
    output: str | None = None,
    objectives: Names = None,
) -> "Figure":
    """Draw a view of a study, or compare the convergence or hypervolume of several. Returns the Matplotlib figure.

    Args:
        path: A `.png` or `.svg` file to write.
        scale: For values. `gap` shows their distance from the best, on a log scale; so does `log` for a convergence
            curve that is negative or rises.
        variables: The names that `variables`, `slices` and `parallel` show. By default, the first twelve.
        output: The output that those views and `importance` show. By default, the first objective.
        objectives: The two that `front` shows, across and up. By default, the first two.
    """
    # Iterating over a study itself would ask it for candidates.
    chosen = [studies] if isinstance(studies, Study) or not isinstance(studies, Iterable) else list(studies)
    if not chosen or not all(isinstance(each, Study) for each in chosen):
        raise InvalidArgumentError(f"plot needs a study or a list of studies, not {studies!r:.80}")
    for what, given, known in (("view", view, get_args(View)), ("scale", scale, get_args(Scale))):
        if given not in known:
            raise InvalidArgumentError(unknown_name(what, given, known))
    if len(chosen) > 1 and view not in _FOR_SEVERAL_STUDIES:
        raise InvalidArgumentError(f"the view {view!r} takes one study; 'convergence' and 'hypervolume' take several")
    for what, names in (("variables", variables), ("output", output), ("objectives", objectives)):
        if names is not None and view not in _VIEWS_THAT_TAKE[what]:
            views = " or ".join(map(repr, _VIEWS_THAT_TAKE[what]))
            raise InvalidArgumentError(f"choose {what} for the view {views}, not for {view!r}")
    if path is not None and not (isinstance(path, str | os.PathLike) and Path(path).suffix.lower() in (".png", ".svg")):
        raise InvalidArgumentError(f"a plot's file must end in .png or .svg, not {str(path)!r:.80}")
    if find_spec("matplotlib") is None:
        raise MissingDependencyError("matplotlib is in the extra 'analysis': pip install '.[analysis]'")
    from askt.plots.drawing import draw

    if view in _VIEWS_THAT_TAKE["output"]:
        charts, note = _of_output(chosen[0], view, scale, _listed(variables), chosen_output(chosen[0], output))
    else:
        charts, note = _of_run(chosen, view, scale, _listed(objectives))
    title = f"{chosen[0].name} ({chosen[0].summary().algorithm})" if len(chosen) == 1 else view.capitalize()
    figure = draw(title, note, charts, in_pairs=view == "fit")
    if path is not None:
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            raise InvalidArgumentError(f"cannot write {path}: {error.strerror}") from None
    return figure


def _of_output(study: Study, view: View, scale: Scale, names: list[str] | None, output: str) -> tuple[list[Chart], str]:
    """The charts, and a note on them all."""
    if view == "importance":
        return _alone(importance(study, fitted(study, output)))
    names = list(study.space.variables)[:VARIABLES_SHOWN] if names is None else names
    if view == "variables":
        charts, note = against_variables(study, names, scale, output)
    elif view == "slices":
        charts, note = slices(study, fitted(study, output), names)
    else:
        charts, note = _alone(parallel(study, names, output))
    if len(names) < study.space.dimension:
        note += f" {len(names):,} of {study.space.dimension:,} variables."
    return charts, note


def _of_run(studies: list[Study], view: View, scale: Scale, objectives: list[str] | None) -> tuple[list[Chart], str]:
    study = studies[0]
    if view == "fit":
        return fit_view(study)
    if view == "inner-life":
        charts = inner_life(study, reports := study.reports())
        return charts, "" if charts else "No reading ever changed." if reports else "No generation is complete yet."
    if view == "hypervolume":
        check_count(len(studies))
        return _alone(hypervolume([read_tradeoffs(each) for each in studies]))
    if view == "front":
        return _alone(front(read_tradeoffs(study), objectives))
    if view == "timeline":
        return _alone(timeline(study))
    return _alone(compare(studies, scale) if view == "convergence" else throughput(study.reports()))


def _alone(chart: Chart) -> tuple[list[Chart], str]:
    return [chart._replace(title="", note="")], chart.note


def _listed(names: Names) -> list[str] | None:
    if names is None:
        return None
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
