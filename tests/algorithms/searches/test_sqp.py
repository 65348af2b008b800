"""Constraints guide by their values. perf/constrained.py runs all of these problems."""

import numpy as np
import pytest

import askt
from askt.algorithms.searches import sqp
from perf.constrained_problems import FORMS, evaluations_to_solve, generated, printed
from perf.many_variables import sizing
from tests.algorithms.driving import sphere

pytestmark = pytest.mark.filterwarnings("error")


def finish(study, objective):
    for batch in study:
        study.tell(batch, *objective(batch.x))
    return study


@pytest.mark.parametrize("form", FORMS)
def test_curved_equalities_in_every_form_take_a_few_dozen_steps(form):
    assert evaluations_to_solve(generated("curved", 10, 3, 5), form, budget=1200, seed=1)


def test_many_workers_share_the_steps_with_the_relay():
    assert evaluations_to_solve(generated("curved", 4, 0, 2), "==", budget=1500, seed=1, workers=16)


def test_outputs_with_few_digits_get_wider_differences():
    assert evaluations_to_solve(printed(generated("curved", 4, 0, 2), digits=6), "==", budget=600, seed=1)


def test_the_lagrangian_alone_leads_along_an_equality(monkeypatch):
    monkeypatch.setattr(sqp, "TUNING", sqp.TUNING._replace(largest_dimension=0))
    assert evaluations_to_solve(generated("kinked", 6, 1, 2), "==", budget=3000, seed=1)


@pytest.mark.parametrize(("length", "ratio", "radius"), [(1, 0.9, 2), (0.2, 0.9, 1), (1, 0.3, 1), (0.5, 0.05, 0.25)])
def test_the_radius_follows_how_much_of_its_promise_a_step_kept(length, ratio, radius):
    assert sqp.radius_after(1, length, ratio) == radius


def test_the_hessian_stays_positive_definite_where_the_curvature_is_negative():
    move = np.array([1.0, 0.0])
    assert sqp.damped_bfgs(np.eye(2), move, 3 * move) == pytest.approx(np.diag([3, 1]))
    assert sqp.damped_bfgs(np.eye(2), move, -move) == pytest.approx(np.diag([0.2, 1]))


def test_known_constraints_are_followed_to_many_digits():
    constraints = ["x0**2 + x1**2 + x2**2 <= 1", "x0 == 2 * x1"]
    study = askt.create_study([(-2, 2)] * 3, algorithm="async-relay", constraints=constraints, budget=100, seed=1)
    assert finish(study, lambda x: [x.sum(axis=1)]).best.value == pytest.approx(-np.sqrt(2.8), abs=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: np.ones(len(x)),
        lambda x: 1.0 * (x[:, 0] < 1),
        lambda x: np.maximum(1 - x[:, 0], 0),
        lambda x: (1 - x[:, 0]) * 1e300,
        lambda x: (1 - x[:, 0]) * 1e-300,
        lambda x: np.where(x[:, 0] < 1, np.inf, -1.0),
        lambda x: np.where(x[:, 0] < 0.999, np.nan, 1 - x[:, 0]),
    ],
    ids=["never met", "flag", "clipped", "huge", "tiny", "infinite", "failing"],
)
def test_awkward_constraints(constraint):
    study = askt.create_study([(-5, 5)] * 2, algorithm="async-relay", budget=500, seed=1)
    best = finish(study, lambda x: (sphere(x), constraint(x))).best
    assert study.evaluations == 500
    assert best.value < 1.05 if (constraint(np.full((1, 2), 2.0)) <= 0).all() else not best.feasible


def test_refinements_keep_to_their_share_of_the_budget():
    """Ripples make the slopes useless, so a refinement would go on measuring them."""
    instance = sizing(5, 60, seed=1)
    study = askt.create_study([(0.1, 1)] * 60, algorithm="async-relay", budget=1000, seed=1)
    differences = 0
    for batch in study:
        differences += len(batch) * (len(batch) > 1 and np.ptp(batch.x, axis=0).max() < 0.01)
        values, constraints = zip(*map(instance.evaluate, batch.x), strict=True)
        study.tell(batch, values, constraints=np.array(constraints))
    assert 300 < differences <= 600
