"""What the charts of a study hold."""

import time

import numpy as np
import pytest

import askt
from askt.algorithms.auto.schedule import Stage
from askt.plots.chart import Series, all_heights, on_log_scale
from askt.plots.convergence import compare, throughput
from askt.plots.inner_life import inner_life
from askt.plots.variables import SAMPLE, against_variables
from askt.rules.step import GenerationReport
from tests.dashboard.viewing import run, sphere


def told(values, constraints=None, **settings):
    """A study whose first results are these."""
    study = run(generations=0, **settings)
    study.tell(study.ask(len(values)), values, constraints)
    return study


def curve(study, scale="log"):
    chart = compare([study], scale)
    return chart, list(zip(chart.series[0].x.tolist(), chart.series[0].values.tolist(), strict=True))


def test_a_small_study_shows_each_improvement_at_its_evaluation():
    chart, points = curve(told([np.nan, 8, 9, 2, 2, 0.5, 7]))
    assert points == [(2, 8), (4, 2), (6, 0.5), (7, 0.5)]
    assert chart.y.log
    assert chart.series[0].y.tolist() == [8, 2, 0.5, 0.5]


def test_a_curve_starts_at_the_best_that_was_evaluated_before():
    study = run(evaluated=([[0, 0]], [1e-9]))
    assert curve(study)[1] == [(0, 1e-9), (study.evaluations, 1e-9)]


def test_a_correction_rewrites_the_curve():
    study = told([9, 0.1, 8, 7, 6, 5, 4, 3, 2, 1])
    study.correct([2, 4], [np.nan, 2.5])
    assert curve(study)[1] == [(1, 9), (3, 8), (4, 2.5), (9, 2), (10, 1)]


def test_a_struck_out_best_leaves_a_long_curve_though_it_was_beaten_since():
    study = run(budget=6000, generations=30, options={"population": 50})
    batch, typo = study.ask(), study.best.value / 1000
    study.tell(batch, np.append(typo, sphere(batch.x)[1:]))
    for _, later in zip(range(40), study, strict=False):
        study.tell(later, sphere(later.x))
    assert study.best.value < typo in dict(curve(study)[1]).values()
    study.correct(batch.ids[0], np.nan)
    so_far = np.fmin.accumulate(study.history().values)
    assert all(value >= so_far[int(evaluations) - 1] for evaluations, value in curve(study)[1])


def test_an_added_result_counts_from_when_it_came():
    study = told([9, 8], evaluated=([[1, 1]], [20.0]))
    time.sleep(0.003)  # the clock must tell the three apart
    study.add([0, 0], 1.0)
    time.sleep(0.003)
    study.tell(study.ask(3), [7, 6, 5])
    assert curve(study)[1] == [(0, 20), (1, 9), (2, 1), (5, 1)]
    assert against_variables(study, ["x0"], "log")[0][0].series[0].ids == [-2, -1, 1, 2, 3, 4, 5]


def test_a_noisy_curve_has_the_estimate_beside_the_luckiest_result():
    rng = np.random.default_rng(0)
    study = run(noisy=True, generations=6, objective=lambda x: 50 + sphere(x) + 5 * rng.normal(size=len(x)))
    chart, points = curve(study)
    assert points[-1] == (60, study.history().values.min())
    assert points[-1][1] < study.best.value == chart.series[1].values[-1]
    assert f"± {study.best.uncertainty:.2g}" in chart.note


def test_a_long_curve_is_short_and_true_to_the_history():
    study = run(budget=6000, generations=600, dimension=30)
    so_far = np.minimum.accumulate(study.history().values)
    _, points = curve(study)
    assert len(points) < 300
    assert points[-1] == (6000, study.best.value)
    assert all(so_far[int(evaluations) - 1] == value for evaluations, value in points)


@pytest.mark.parametrize(("values", "direction"), [([-1, -90, -100], "minimize"), ([1, 90, 100], "maximize")])
def test_values_that_do_not_fall_towards_zero_show_their_gap(values, direction):
    study = told(values, direction=direction)
    chart, points = curve(study)
    first, second, last = chart.series[0].y
    assert (first, second, chart.y.ticks[last]) == (99, 10, "0")
    assert (chart.y.log, chart.y.label) == (True, f"gap to the best ({values[-1]})")
    assert [value for _, value in points] == values
    assert curve(study, "linear")[0].series[0].y.tolist() == values


def test_compared_studies_share_one_best():
    chart = compare([told([-1, -7], name="a"), told([-2, -9], name="b"), run(name="c", generations=0)], "log")
    assert [each.y[:1].tolist() for each in chart.series] == [[8], [7], []]
    assert chart.note == "c: no results yet."


def test_an_infeasible_value_is_not_drawn_beside_feasible_ones():
    chart, points = curve(told([1, 50, 2, 20], [1, -1, 3, 0]))
    assert points == [(2, 50), (4, 20)]
    assert "feasible" in chart.note
    both = compare([told([1, 2], [2, 1], name="a"), told([5], name="b")], "log")
    assert (all_heights(both.series).tolist(), both.note) == ([5], "a: no feasible result yet.")


@pytest.mark.parametrize(
    ("values", "constraints", "points", "note"),
    [
        ([1, 2], [2, 1], [(2, 2)], "No feasible result yet."),
        ([np.nan, np.inf], None, [], "Every evaluation has failed."),
        ([3, -np.inf], None, [(1, 3)], "The best value, -inf, is off the chart."),
        ([1e308, 1e200], None, [], "The best value, 1e+200, is off the chart."),
    ],
)
def test_a_best_that_cannot_be_drawn_is_explained(values, constraints, points, note):
    chart, drawn = curve(told(values, constraints))
    assert (drawn, chart.note) == (points, note)


@pytest.mark.parametrize("values", [[1, 0], [1e100, 1e-200, 5e-324, 0], [3, 2e-3], [40, 3], [1e9, 1e-9]])
def test_a_log_axis_has_a_place_for_every_value_and_a_few_ticks(values):
    (series,), axis = on_log_scale([Series("", "line", np.arange(len(values)), np.array(values, dtype=float))])
    assert (series.y > 0).all()
    assert (np.diff(series.y) <= 0).all()
    assert 2 <= sum(series.y.min() <= place <= series.y.max() for place in axis.ticks) <= 8
    assert all(float(label) in (0, pytest.approx(place, rel=1e-9, abs=0)) for place, label in axis.ticks.items())


def test_variables_tell_feasible_infeasible_failed_and_best_apart():
    space = {"size": askt.Float(1, 1e4, log=True), "alloy": askt.Choice(["al", "ti"])}
    study = told([1, 5, np.nan, 3], [1, 0, 0, 0], space=space)
    (alloy, size), note = against_variables(study, ["alloy", "size"], "log")
    assert {each.mark: each.ids for each in size.series} == {
        "infeasible": [1],
        "dots": [2, 4],
        "failed": [3],
        "best": [4],
    }
    assert size.series[1].x.tolist() == study.history().x[[1, 3], 0].tolist()
    assert (size.x.log, alloy.x.ticks, note) == (True, {0: "al", 1: "ti"}, "All 4 candidates.")


@pytest.mark.parametrize("keep", ["all", "improvements"])
def test_a_sample_spans_the_run_and_pairs_points_with_their_values(keep):
    study = run(budget=4000, generations=80, keep=keep, options={"population": 50})
    (first, second), _ = against_variables(study, ["x0", "x1"], "linear")
    dots = first.series[0]
    assert len(set(dots.ids)) == len(dots.ids) <= SAMPLE
    assert (dots.ids[0], dots.ids[-1]) == (1, 4000 if keep == "all" else study.best.id)
    assert dots.values.tolist() == sphere(np.column_stack((dots.x, second.series[0].x))).tolist()


def test_leaders_are_shown_as_values_and_only_while_feasible():
    feasible = iter([False, True, True])
    study = run(
        algorithm="dlo",
        direction="maximize",
        budget=5000,
        objective=lambda x: (100 + sphere(x), np.full(len(x), -1 if next(feasible) else 1)),
    )
    leaders = next(each for each in inner_life(study, study.reports()) if each.title == "Local leaders")
    assert np.isnan([each.values[0] for each in leaders.series]).all()
    assert 100 < all_heights(leaders.series).min() <= all_heights(leaders.series).max() <= study.best.value


@pytest.mark.parametrize(
    ("algorithm", "title", "option"),
    [("mpso1-2", "Subswarm sizes", "subswarms"), ("cc-shade-ml", "Chance of each group count", "group_counts")],
)
def test_the_parts_of_a_list_are_named_by_the_options(algorithm, title, option):
    study = run(algorithm=algorithm, dimension=60, budget=50_000)
    chart = next(each for each in inner_life(study, study.reports()) if each.title == title)
    assert [each.label for each in chart.series] == list(map(str, study.options[option]))


def test_the_relays_stages_go_by_their_names():
    study = run(algorithm="relay")
    chart = next(each for each in inner_life(study, study.reports()) if each.title == "Stage")
    assert chart.y.ticks == {stage.value: stage.name.lower() for stage in Stage}


def test_another_packages_reports_get_bounded_charts():
    reports = [GenerationReport(at, at, 0, 1, True, {"odd_list": list(range(at % 3 * 50 + 1))}) for at in range(1000)]
    (chart,) = inner_life(run(), reports)
    assert chart.title == "Odd list"
    assert {each.label: each.values.max() for each in chart.series} == {"lowest": 0, "median": 50, "highest": 100}
    assert len(chart.series[0].x) <= 120


def test_slow_throughput_is_given_in_a_longer_unit():
    chart = throughput(
        [GenerationReport(1, count, time, 1, True, {}) for count, time in [(5, 0), (9, 1200), (19, 3000)]]
    )
    assert (chart.note, chart.series[0].values.round().tolist()) == ("Evaluations per hour.", [12, 20, 20])
