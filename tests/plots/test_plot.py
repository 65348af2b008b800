"""`askt.plot`."""

import subprocess
import sys
from typing import get_args
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.text import Text

import askt
from askt.plots.plot import View
from tests.dashboard.viewing import AWKWARD, run, tradeoff


def test_importing_askt_or_plot_loads_no_plotting_library():
    code = (
        "import askt.cli, sys; askt.plot; assert not {'matplotlib', 'plotly', 'starlette', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_plot_shows_the_curve_and_leaves_the_study_alone(tmp_path):
    study = run()
    (axes,) = askt.plot(study, tmp_path / "curve.PNG").axes
    assert (tmp_path / "curve.PNG").read_bytes().startswith(b"\x89PNG")
    assert axes.get_yscale() == "log"
    assert axes.get_lines()[0].get_xydata()[-1].tolist() == [30, study.best.value]
    assert (study.leases(), study.evaluations) == ([], 30)


def test_names_are_drawn_as_they_are(tmp_path):
    name = r"$\no$ <b>"
    study = run(name=name, space={name: askt.Choice([name, "b"])})
    variables = askt.plot(study, tmp_path / "a.svg", view="variables")
    several = askt.plot([study, run(name=AWKWARD, generations=0)], tmp_path / "b.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert variables.axes[0].get_title("left") == variables.axes[0].get_xticklabels()[0].get_text() == name
    assert several.axes[0].get_legend().get_texts()[0].get_text() == name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("view", ["importance", "slices", "parallel", "front", "hypervolume", "timeline"])
def test_what_was_found_is_drawn_with_names_as_they_are(view):
    name = r"$\no$"
    study = tradeoff(names=(name, name + "2", name + "3"), worker=name)
    figure = askt.plot(study, view=view)
    figure.draw_without_rendering()  # Matplotlib would refuse the name as a formula
    assert any(name in text.get_text() for text in figure.findobj(Text))
    assert figure.axes[0].has_data()


def test_a_large_space_shows_its_first_or_the_chosen_variables():
    study = run(dimension=2000, generations=1)
    assert [each.get_title("left") for each in askt.plot(study, view="variables").axes] == [f"x{n}" for n in range(12)]
    (axes,) = askt.plot(study, view="variables", variables="x1999").axes
    assert axes.collections[0].get_offsets()[:, 0].tolist() == study.history().x[:, -1].tolist()


def test_inner_life_has_a_chart_for_each_reading_and_shows_in_a_notebook():
    study = run(algorithm="mpso1-2")
    figure = askt.plot(study, view="inner-life")
    assert len(figure.axes) == len(study.reports()[-1].inner)
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("view", ["convergence", "variables"])
@pytest.mark.parametrize("values", [[np.nan], [0], [1e308, 1e99, 1e-300, 0], [5, -np.inf], [-1e99, 3]])
def test_extreme_values_are_drawn_within_the_axes(view, values):
    study = run(objective=lambda x: np.resize(values, len(x)), generations=1, dimension=1)
    figure = askt.plot(study, view=view)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    low, high = axes.get_ylim()
    assert -np.inf < low < high < np.inf
    assert all(low <= height <= high for line in axes.get_lines() for height in line.get_ydata())


@pytest.mark.parametrize("view", sorted(set(get_args(View)) - {"front", "hypervolume", "fit"}))
def test_a_study_without_results_says_so(view):
    assert any(word in askt.plot(run(generations=0), view=view).get_supxlabel() for word in ("yet", "once"))


@pytest.mark.parametrize(
    ("copies", "arguments", "message"),
    [
        (0, {}, "needs a study"),
        (11, {}, "from 1 to 10 studies"),
        (2, {"view": "variables"}, "takes one study"),
        (1, {"view": "inner"}, "did you mean 'inner-life'"),
        (1, {"scale": "logs"}, "did you mean 'log'"),
        (1, {"variables": ["x0"]}, "for the view 'variables'"),
        (1, {"output": "value"}, "choose output for the view"),
        (1, {"view": "importance", "output": "valeu"}, "did you mean 'value'"),
        (1, {"view": "slices", "variables": ["y"]}, "unknown variable 'y'"),
        (1, {"view": "front"}, "needs two objectives"),
        (1, {"view": "variables", "variables": ["y"]}, "unknown variable 'y'"),
        (1, {"view": "variables", "variables": []}, "from 1 to 48 variables"),
        (1, {"path": "plot.jpeg"}, "must end in .png or .svg"),
        (1, {"path": "no folder/plot.svg"}, "cannot write no folder"),
    ],
)
def test_bad_arguments_are_refused(copies, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(askt.InvalidArgumentError, match=message):
        askt.plot([run()] * copies, **arguments)
    assert not list(tmp_path.iterdir())


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(askt.MissingDependencyError, match="analysis"):
        askt.plot(run())
