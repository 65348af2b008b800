"""First points fill the inside of the known constraints."""

import numpy as np
import pytest
from scipy.stats import beta, kstest

import askt
from askt.space import Coding
from askt.space.interior import Interior
from askt.space.known import KnownConstraints

pytestmark = pytest.mark.filterwarnings("error")


def shares(count, **more):
    return {f"x{place}": askt.Float(0, 1, **more) for place in range(count)}


def total(count, term="x{0}"):
    return " + ".join(term.format(place, 3**place) for place in range(count))


def first(space, constraints, count=12, **settings):
    settings = {"budget": 100, "workers": count} | settings
    return askt.create_study(space=space, constraints=constraints, seed=1, **settings).ask(count).x


def sampler(space, constraints):
    study = askt.create_study(space=space, constraints=constraints, budget=9)
    coding = Coding(study.space)
    box = coding.box(None, repair=True)
    return box, Interior(KnownConstraints(study.goal.constraints, coding, repair=True), box)


def drawn(space, constraints, count=200):
    (box, interior), rng = sampler(space, constraints), np.random.default_rng(1)
    return interior.fill(box.sample(count, rng), rng)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"workers": 1},
        {"budget": 50_000},
        {"budget": 50_000, "workers": 1},
        {"noisy": True},
        {"objectives": ["a", "b"]},
        {"objectives": ["a", "b"], "algorithm": "gde3"},
        *({"algorithm": name} for name in ("relay", "cma-es", "lshade", "async-shade", "pso", "gsk")),
    ],
    ids=str,
)
def test_first_candidates_have_some_of_each_share_and_some_remainder(settings):
    x = first(shares(6), [f"{total(6)} <= 1"], **settings)
    assert 1e-6 < x.min() <= x.sum(axis=1).max() < 1 - 1e-6
    assert np.ptp(x, axis=0).min() > 0.1


@pytest.mark.parametrize(("budget", "workers"), [(40, 1), (400, 8), (5000, 1)])
def test_a_simulator_that_fails_on_the_boundary_mostly_works(budget, workers):
    study = askt.create_study(space=shares(8), constraints=[f"{total(8)} <= 1"], budget=budget, workers=workers, seed=1)
    while study.evaluations < 24:
        x = (batch := study.ask(workers)).x
        works = (x.min(axis=1) > 1e-3) & (x.sum(axis=1) < 0.999)
        study.tell(batch, np.where(works, ((x - 0.1) ** 2).sum(axis=1), np.nan))
    assert study.history().failed[:10].mean() < 0.3


@pytest.mark.parametrize(
    ("count", "constraint", "statistic", "law"),
    [
        (8, f"{total(8)} <= 1", lambda x: x[:, 0], beta(1, 8)),
        (8, f"{total(8)} <= 1", lambda x: x.sum(axis=1), beta(8, 1)),
        (5, f"{total(5)} == 1", lambda x: x[:, 0], beta(1, 4)),
        (6, f"{total(6, '{1} * x{0}')} <= 1", lambda x: 3**5 * x[:, 5], beta(1, 6)),
        (4, f"0.9999 <= {total(4)} <= 1", lambda x: 1e4 * (1 - x.sum(axis=1)), beta(1, 1)),
        (7, " <= ".join(shares(7)), lambda x: x[:, 2], beta(3, 5)),
        (6, f"{total(6, '(x{0} - 0.2)^2')} <= 0.01", lambda x: 100 * ((x - 0.2) ** 2).sum(axis=1), beta(3, 1)),
    ],
    ids=["a share", "the remainder", "mixture", "weighted", "thin slab", "order", "small ball"],
)
def test_points_are_about_uniform(count, constraint, statistic, law):
    assert kstest(statistic(drawn(shares(count), [constraint])), law.cdf).statistic < 0.15


@pytest.mark.parametrize("limits", ["{} == 0.16", "0.16 <= {} <= 0.1601"], ids=["circle", "thin ring"])
def test_a_curve_is_covered_all_round(limits):
    x = first(shares(2), [limits.format(total(2, "(x{0} - 0.5)^2"))], 24) - 0.5
    assert np.histogram(np.arctan2(*x.T), 6, (-np.pi, np.pi))[0].min() >= 2


@pytest.mark.parametrize("least", ["0.999999", "0.999999999", "1"])
def test_a_mixture_that_is_written_as_a_narrow_range_is_filled(least):
    x = first(shares(4), [f"{least} <= {total(4)} <= 1"])
    assert x.min() > 1e-3
    assert len(np.unique(x.round(2), axis=0)) == 12


def test_both_parts_of_a_region_get_points():
    assert 4 <= np.count_nonzero(first(shares(3), ["abs(x0 - 0.5) >= 0.499"])[:, 0] > 0.5) <= 8


@pytest.mark.parametrize("kind", [askt.Int(0, 100), askt.Float(0, 100, step=0.5)], ids=["integers", "steps"])
def test_a_discrete_mixture_is_filled(kind):
    x = first(dict.fromkeys(shares(6), kind), [f"{total(6)} == 100"])
    assert (x.sum(axis=1) == 100).all()
    assert (x == 0).mean() < 0.1
    assert x.std(axis=0).min() > 5


def test_floats_stay_inside_when_integers_and_choices_are_rounded():
    space = shares(4) | {"n": askt.Int(0, 10), "size": askt.Choice([1, 2, 8]), "alloy": askt.Choice(["al", "ti"])}
    x = first(space, [f"{total(4)} + n / 10 + size / 10 <= 1"], 24)
    assert x[:, :4].min() > 1e-6
    assert (x[:, :4].sum(axis=1) + x[:, 4] / 10 + np.take([1, 2, 8], x[:, 5].astype(int)) / 10).max() < 1 - 1e-6
    assert all(len(np.unique(column)) > 1 for column in x.T)


def test_many_shares_begin_inside():
    x = first(shares(60), [f"{total(60)} <= 1"], budget=300)
    assert 0 < x.min() <= x.sum(axis=1).max() < 1 - 1e-9


def test_allowed_points_and_unnamed_variables_stay_as_they_are():
    (box, interior), rng = sampler(shares(3), ["x0 + x1 <= 1"]), np.random.default_rng(1)
    points = box.sample(20, rng)
    filled, allowed = interior.fill(points, rng), points[:, :2].sum(axis=1) <= 1
    assert np.array_equal(filled[allowed], points[allowed])
    assert np.array_equal(filled[:, 2], points[:, 2])
    assert filled[:, :2].sum(axis=1).max() < 1


def test_points_that_are_drawn_one_at_a_time_are_spread():
    interior, rng = sampler(shares(2), ["x0 + x1 <= 1"])[1], np.random.default_rng(1)
    assert np.concatenate([interior.fill(np.ones((1, 2)), rng) for _ in range(30)]).std(axis=0).min() > 0.15


def test_first_points_keep_to_the_start_box_where_it_allows_any():
    assert first(shares(3), [f"{total(3)} <= 1"], init_bounds=[(0.3, 1)] * 3).min() > 0.3
    assert first(shares(3), [f"{total(3)} <= 1"], init_bounds=[(0.6, 1)] * 3).sum(axis=1).max() <= 1
