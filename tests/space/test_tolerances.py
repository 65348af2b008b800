"""How nearly a constraint must hold: to the rounding of floats, to the digits written down, and in any units."""

import pytest

import askt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHARES = {name: askt.Float(0, 100) for name in "abc"}


def feasible(constraint, outputs, space=None):
    study = askt.create_study(space=space or {"w": askt.Float(1, 9)}, constraints=[constraint], budget=9)
    study.tell(study.ask(1), [{"value": 1} | outputs])
    assert study.best.feasible == study.history().feasible[0] == bool(study.front())
    return study.best.feasible


@pytest.mark.parametrize("algorithm", ["auto", "de"])
@pytest.mark.parametrize("constraint", ["a + b <= 0.3", "0.3 - a >= b", "(a + b)^2 <= 0.09"])
def test_a_step_that_lies_on_a_limit_is_proposed(algorithm, constraint):
    space = {name: askt.Float(0, 1, step=0.1) for name in "ab"}
    settings = {"space": space, "constraints": [constraint], "budget": 25 if algorithm == "auto" else 100, "seed": 1}
    result = askt.minimize(lambda a, b: -a * b, algorithm=algorithm, **settings)
    assert (sorted(result.x), result.feasible) == ([0.1, 0.2], True)
    assert askt.create_study(guess={"a": 0.1, "b": 0.2}, **settings).ask(1).x.tolist() == [[0.1, 0.2]]


@pytest.mark.parametrize(
    ("constraint", "outputs", "met"),
    [
        ("m <= 0.3", {"m": 0.1 + 0.2}, True),
        ("p + q <= 0.3", {"p": 0.1, "q": 0.2}, True),
        ("m <= 0.3", {"m": [0.1, 0.1 + 0.2]}, True),
        ("m <= 0.3", {"m": 0.3 + 1e-14}, False),
        ("m <= 0", {"m": 1e-18}, False),
        ("cap == 2e-12", {"cap": 9e-12}, False),
        ("cap == 2e-12", {"cap": 2.0001e-12}, True),
        ("2e-12 == cap", {"cap": 2.003e-12}, False),
        ("cap - 2e-12 == 0", {"cap": 9e-12}, False),
        ("cap == other", {"cap": 9e-12, "other": 2e-12}, False),
        ("cap == other", {"cap": 0, "other": 0}, True),
        ("cap == 1e-12 * w", {"cap": 9e-11}, False),
        ("leak == 0", {"leak": 3e-5}, True),
        ("force == 2e6", {"force": 2.0001e6}, True),
    ],
)
def test_a_constraint_on_outputs_holds_to_a_share_of_its_size(constraint, outputs, met):
    assert feasible(constraint, outputs) is met


def test_an_equality_with_a_variable_can_be_met_where_that_is_zero():
    assert feasible("y == x", {"y": 3e-5}, {"x": askt.Float(-5, 5)})


@pytest.mark.parametrize(("gain", "load"), [(1e-14, 0.3), (1e-6, 0.1 + 0.2)])
def test_meeting_a_limit_only_to_rounding_must_gain_more_than_rounding(gain, load):
    study = askt.create_study([(0, 1)], constraints=["load <= 0.3"], budget=9)
    study.add([[0.1], [0.2]], {"value": [-1 - gain, -1], "load": [0.1 + 0.2, 0.3]})
    assert (study.best.outputs["load"], study.history().feasible.all()) == (load, True)


@pytest.mark.parametrize("point", [[33.3, 33.3, 33.3], [33, 33, 33], [12.35, 40.2, 47.5], [66.67, 33.34, 0]])
def test_settings_that_were_written_down_rounded_meet_an_equality(storage, point):
    settings = {"space": SHARES, "constraints": ["a + b + c == 100"], "budget": 9}
    study = askt.create_study(evaluated=([point, [50, 50, 0]], [1, 9]), storage=storage, **settings)
    assert (study.best.value, study.best.feasible) == (1, True)
    with pytest.raises(askt.InvalidArgumentError, match="breaks the constraint"):
        study.enqueue(point)


def test_a_near_miss_that_the_digits_do_not_explain_is_counted_in_a_warning():
    study = askt.create_study(space=SHARES, constraints=["a + b + c == 100"], budget=9)
    with pytest.warns(UserWarning, match=r"2 of 4 results count as infeasible.*by up to 0.9.*widen"):
        study.add([[33.31, 33.29, 33.29], [50, 50, 0.9], [40, 40, 40], [50, 50, 0]], [1, 2, 3, 9])
    assert study.best.value == 9


def test_a_rounded_point_past_an_inequality_stays_infeasible_with_a_warning():
    study = askt.create_study(space=SHARES, constraints=["a + b + c <= 100"], budget=9)
    with pytest.warns(UserWarning, match="1 of 2 results count as infeasible"):
        study.add([[33.4, 33.3, 33.4], [60, 60, 0]], [1, 2])
    assert not study.best.feasible
