"""Groups of variables, and quasi-Newton steps within them."""

import numpy as np
import pytest

import askt
from askt.algorithms.auto.schedule import Stage
from askt.algorithms.searches.grouping import ROUNDING, TUNING, Grouping, rounding_of
from askt.algorithms.searches.quasi_newton import is_too_slow
from tests.algorithms.auto.test_async_relay import finish, finish_late
from tests.algorithms.driving import cube, sphere

pytestmark = pytest.mark.filterwarnings("error")

OPTIMUM = np.linspace(-3, 3, 12)


def valley(x):
    return sphere(x.cumsum(axis=1))


def blocks(x):
    """Two groups whose weights differ by six decades, and three variables alone."""
    z = x - OPTIMUM
    return 1e6 * valley(z[:, [0, 3, 6, 9]]) + valley(z[:, [1, 2, 4, 5, 7]]) + (z[:, [8, 10, 11]] ** 2) @ [1, 1e3, 1e-2]


def create(budget=12_000, dimension=12, **settings):
    options = {"quasi_newton": True, "model": False}
    bounds = [(-5, 5)] * dimension
    return askt.create_study(bounds, algorithm="handover", options=options, budget=budget, seed=1, **settings)


def stages(study):
    return list(dict.fromkeys(report.inner["stage"] for report in study.reports()))


def grouped(objective, dimension):
    box, seen = cube(dimension), []
    grouping = Grouping.start(np.full(dimension, 0.5), np.nan, box, np.random.default_rng(0))
    while not grouping.done:
        scores = grouping.blank()
        seen += list(points := grouping.probes(numbers := np.flatnonzero(np.isnan(scores)), box))
        scores[numbers] = objective(points)
        grouping = grouping.advanced(scores)
    return grouping.groups.tolist(), np.array(seen)


@pytest.mark.parametrize(
    ("objective", "groups"),
    [
        (blocks, [0, 1, 1, 0, 1, 1, 0, 1, 8, 0, 10, 11]),
        (sphere, list(range(12))),
        (lambda x: valley(x[:, :7]) + valley(x[:, 6:11]), [0] * 11 + [11]),
    ],
    ids=["blocks", "separable", "overlapping"],
)
def test_the_groups_are_found(objective, groups):
    assert grouped(objective, 12)[0] == groups


def test_no_probe_is_a_repeat():
    seen = grouped(blocks, 12)[1]
    assert len(np.unique(seen, axis=0)) == len(seen)


def test_a_long_chain_costs_no_more_than_the_allowance():
    groups, seen = grouped(lambda x: sphere(np.diff(x)), 200)
    assert set(groups) == {0}
    assert len(seen) <= (TUNING.allowance + 1) * 200


def test_groups_of_very_different_weights_all_converge():
    study = finish(create(target=1e-12), blocks)
    assert (study.finish_reason, stages(study)) == ("target", [Stage.DESCEND])
    assert study.evaluations < 1500
    assert study.reports()[-1].inner["groups"] == 5


def test_an_earlier_result_is_the_start_and_spoils_no_group():
    known = OPTIMUM[None] + 0.5
    study = finish(create(target=1e-12, evaluated=(known, blocks(known))), blocks)
    assert study.reports()[-1].inner["groups"] == 5
    assert np.count_nonzero(study.history().x[0] != known) == 1


def test_groups_that_do_interact_near_the_optimum_are_merged():
    def coupled(x):
        """Around the middle, where the groups are sought, it is separable."""
        return sphere(x - 3) + 100 * np.maximum(x.sum(axis=1) - 24, 0) ** 2

    study = finish(create(), coupled, until=1500)
    assert [report.inner["groups"] for report in study.reports() if "groups" in report.inner][-1] < 12
    assert study.best.value == pytest.approx(12 * 1200 / 1201, rel=1e-6)


def test_a_failure_at_the_first_point_moves_the_start():
    study = finish(create(target=1e-12), lambda x: np.where(x.any(axis=1), blocks(x), np.nan))
    assert (study.finish_reason, stages(study)) == ("target", [Stage.DESCEND])


def seven_digits(values):
    return np.array([float(f"{value:.6e}") for value in values])


def single(values):
    return values.astype(np.float32).astype(float)


@pytest.mark.parametrize(("rounded", "resolution"), [(seven_digits, 5e-7), (single, 2**-23), (np.array, ROUNDING)])
def test_the_resolution_of_scores_is_recognized(rounded, resolution):
    assert rounding_of(rounded(np.append(np.pi ** np.arange(9), np.inf))) == pytest.approx(resolution, abs=0)


@pytest.mark.parametrize("rounded", [seven_digits, single])
def test_rounded_outputs_still_give_slopes(rounded):
    study = finish(create(target=1e-8), lambda x: rounded(valley(x - OPTIMUM)))
    assert (study.finish_reason, stages(study)) == ("target", [Stage.DESCEND])


def test_an_optimum_on_bounds():
    study = finish(create(), lambda x: valley(x[:, :8] - 1) + x[:, 8:].sum(axis=1), until=1000)
    assert study.best.value == pytest.approx(-20, abs=1e-8)


def test_no_worker_waits():
    assert finish_late(create(4000, workers=4), blocks, 4).best.value < 1e-8


def test_a_better_result_from_elsewhere_draws_it():
    def two_valleys(x):
        return np.minimum(1 + valley(x + 2), 100 * valley(x - 4))

    study = finish(create(), two_valleys, until=100)
    study.add([[4.001] * 12], two_valleys(np.full((1, 12), 4.001)))
    assert finish(study, two_valleys, until=700).best.value < 1e-8


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: 100 + (x**2 - 10 * np.cos(6 * x + 1)).sum(axis=1),
        lambda x: np.zeros(len(x)),
        lambda x: np.full(len(x), np.nan),
        lambda x: np.where(x[:, 0] > 0.3, np.nan, sphere(x - 1)),
        lambda x: x[:, 0] * 3e307,
        lambda x: sphere(x - 1) * 1e-320,
        lambda x: np.floor(sphere(x - 1)),
    ],
    ids=["local minimum", "constant", "failing", "cliff", "huge", "subnormal", "steps"],
)
def test_it_gives_way_to_a_scout_when_it_gains_no_more(objective):
    assert Stage.SCOUT in stages(finish(create(dimension=4), objective, until=900))


@pytest.mark.parametrize("settings", [{"noisy": True}, {"constraints": ["x0 + x1 <= 1"]}, {"workers": 5}])
def test_it_is_left_out_where_differences_would_mislead_or_leave_workers_idle(settings):
    assert Stage.DESCEND not in stages(finish(create(**settings), sphere, until=50))


def test_its_pace_is_judged_by_what_all_of_its_allowance_would_gain():
    assert not is_too_slow(gain=1, evaluations=100, score=100, allowance=10_000)
    assert is_too_slow(gain=1, evaluations=100, score=100, allowance=1000)


def test_a_generation_does_not_grow_with_the_square_of_the_dimension():
    assert askt.create_study([(-5, 5)] * 5000, budget=10**7).ask().x.size <= 2**17


def test_a_stored_run_goes_on_as_if_it_had_never_stopped(database):
    create(storage=database, name="run").close()
    for until in range(20, 400, 20):
        with askt.load_study("run", database) as study:
            x = finish(study, blocks, until=until).history().x
    assert np.array_equal(x, finish(create(), blocks, until=len(x)).history().x)
