"""Which constraints bind, and which bounds are reached."""

import pytest

import askt
from askt.findings.limits import bound_reached, margins
from tests.dashboard.viewing import run


@pytest.mark.parametrize(
    ("constraint", "others", "at_best", "room", "binds"),
    [
        ("y <= 250e6", [1e8, 4e8, 9e8], 249e6, 1e6, True),
        ("y <= 250e6", [1e8, 4e8, 9e12], 240e6, 1e7, False),
        ("y <= 300", [296, 299, 304], 298, 2, False),
        ("y <= 0", [-1e-6, 1e-6, 2e-6], -5e-7, 5e-7, False),
        ("y <= 0", [-1e6, 1e6, 2e6], -50, 50, True),
        ("1 <= y <= 2", [0, 1.5, 3], 1.001, 0.001, True),
        ("y == 5", [1, 2, 9], 5, 5e-4, True),
        ("y <= 1", [7, 8, 9], 1.0001, -0.0001, False),
    ],
)
def test_a_constraint_binds_if_little_of_its_scale_is_left(constraint, others, at_best, room, binds):
    study = run(generations=0, constraints=[constraint])
    study.tell(study.ask(4), {"value": [0, 1, 2, 3], "y": [at_best, *others]})
    assert margins(study, study.best) == [(constraint, pytest.approx(room), binds, None)]


def test_unnamed_constraints_follow_the_written_ones():
    study = run(generations=0, constraints=["x0 <= 100"])
    study.tell(study.ask(3), [0, 1, 2], [[-0.001, -3], [1, -1], [-2, 2]])
    assert margins(study, study.best)[1:] == [("constraint 1", 0.001, True, None), ("constraint 2", 3, False, None)]


@pytest.mark.parametrize(
    ("variable", "coordinate", "bound"),
    [
        (askt.Float(0, 10), 9.999, "upper"),
        (askt.Float(0, 10), 0.1, None),
        (askt.Float(0, 10), -3, None),
        (askt.Float(1e-9, 1, log=True), 1e-6, None),
        (askt.Float(1e-9, 1, log=True), 1e-9, "lower"),
        (askt.Float(0, 1, step=0.3), 0.9, "upper"),
        (askt.Float(0, 0.3, step=0.1), 0.2, None),
        (askt.Int(0, 10**6), 1, None),
        (askt.Int(4, 64, step=4), 4, "lower"),
        (askt.Int(0, 1), 1, None),
        (askt.Float(2, 2), 2, None),
        (askt.Choice([1, 2, 3]), 0, None),
    ],
)
def test_a_bound_is_reached_on_the_variables_own_scale(variable, coordinate, bound):
    assert bound_reached(variable, coordinate) == bound
