import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import askt
from askt import limits
from askt.space import Space
from askt.space.constraints import Constraint
from askt.space.expressions import evaluate, parse

seeded = settings(max_examples=150, derandomize=True, database=None, deadline=None)
VALUES = {"a": 1.5, "b2": -0.25, "wall mass": 3.0}
SPACE = Space({"wall": askt.Float(1, 9), "bore": askt.Float(10, 80), "alloy": askt.Choice(["al", "ti"])})
SUM, PRODUCT, SIGNED, POWER, ATOM = range(5)


def value_of(text):
    with np.errstate(all="ignore"):
        return evaluate(parse(f"{text} <= a")[0][0], {name: np.float64(each) for name, each in VALUES.items()})


def bracketed(part, rank):
    """A part is its text, its value and how tightly it binds. It gets only the brackets that it needs."""
    return part[0] if part[2] >= rank else f"({part[0]})"


@np.errstate(all="ignore")
def combined(left, operator, right, space):
    rank, left_rank, right_rank, function = {
        "+": (SUM, SUM, PRODUCT, np.add),
        "-": (SUM, SUM, PRODUCT, np.subtract),
        "*": (PRODUCT, PRODUCT, SIGNED, np.multiply),
        "/": (PRODUCT, PRODUCT, SIGNED, np.divide),
        "^": (POWER, ATOM, SIGNED, np.power),
        "**": (POWER, ATOM, SIGNED, np.power),
    }[operator]
    text = f"{bracketed(left, left_rank)}{space}{operator}{space}{bracketed(right, right_rank)}"
    return text, function(np.float64(left[1]), right[1]), rank


expressions = st.recursive(
    st.sampled_from([("a", 1.5, ATOM), ("b2", -0.25, ATOM), ("`wall mass`", 3.0, ATOM), ("pi", math.pi, ATOM)])
    | st.floats(0, 1e9).map(lambda number: (repr(number), number, ATOM)),
    lambda parts: (
        st.builds(combined, parts, st.sampled_from(["+", "-", "*", "/", "^", "**"]), parts, st.sampled_from(["", " "]))
        | parts.map(lambda part: (f"-{bracketed(part, SIGNED)}", 0.0 - part[1], SIGNED))
        | parts.map(lambda part: (f"abs({part[0]})", abs(part[1]), ATOM))
        | st.builds(lambda one, other: (f"max({one[0]},{other[0]})", np.maximum(one[1], other[1]), ATOM), parts, parts)
    ),
    max_leaves=8,
)


@seeded
@given(expressions)
def test_an_expression_has_the_value_that_it_was_built_to_have(part):
    assert np.array_equal(value_of(part[0]), part[1], equal_nan=True)


@seeded
@given(
    st.text(max_size=30) | st.lists(st.sampled_from([*"()`,.+-*/^ <>=1e", "<=", "wall", "min", "alloy"])).map("".join)
)
@example("__import__('os').system('true') <= 1")
def test_any_text_is_a_constraint_or_is_refused_with_its_place(text):
    try:
        assert Constraint(text, SPACE).comparisons
    except askt.InvalidArgumentError as error:
        assert "at column" in str(error)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("8/4/2", 1), ("1_000.5e-1", 100.05), ("3 \u00d7 (\u22122)", -6)],
)
def test_the_usual_rules_of_arithmetic_hold(text, value):
    assert value_of(text) == value


@pytest.mark.parametrize(
    ("text", "column", "advice"),
    [
        ("stress < 250", 8, "write <="),
        ("stress = 250", 8, "write =="),
        ("stress <= 250 MPa", 15, "no units"),
        ("bore >= 4wall", 10, r"needs \*"),
        ("max stress <= 1", 5, "backticks"),
        ("gap <= 0,5", 9, "decimals with a point"),
        ("a <= 1 and b <= 2", 8, "of its own"),
        ("1 <= a >= 2", 8, "only <= or only >="),
        ("sqr(a) <= 1", 1, "did you mean 'sqrt'"),
        ("mean(a, b) <= 1", 1, "one argument"),
        ("(a + 1 <= 2", 8, r"expected an operator or \)"),
        ("stress", 7, "it ends"),
        ("1 <= 2", 1, "two numbers"),
        ("a <= 1 / 0", 1, "no finite number"),
        ("2 <= alloy", 6, "among texts"),
        ("bore >= 4 * wal", 13, "did you mean 'wall'"),
        ("Bore >= 4", 1, "did you mean 'bore'"),
        ("broe >= 4", 1, "did you mean 'bore'"),
    ],
)
def test_a_fault_is_shown_in_its_place_with_what_to_write(text, column, advice):
    with pytest.raises(askt.InvalidArgumentError, match=f"column {column}: .*{advice}") as refusal:
        askt.create_study(space=SPACE, constraints=[text], budget=5)
    assert str(refusal.value).splitlines()[-2:] == [f"  {text}", f"  {' ' * (column - 1)}^"]


@pytest.mark.parametrize("output", ["`wal`", "wall2", "walls", "core", "wall_stress"])
def test_an_output_may_be_named_much_like_a_variable(output):
    study = askt.create_study(space=SPACE, constraints=[f"{output} <= 1"], budget=5)
    assert study.goal.needed == ("value", output.strip("`"))


@pytest.mark.parametrize(
    "text", ["(" * 1000 + "a" + ")" * 1000, "-" * 1000 + "a", "a^" * 1000 + "a", "a+" * 6000 + "a"]
)
def test_length_and_nesting_are_limited(text):
    with pytest.raises(askt.LimitError, match="limit"):
        parse(f"{text} <= 1")


def test_the_longest_sum_and_the_deepest_nesting_work():
    assert value_of("a+" * (limits.CONSTRAINT_LENGTH // 2 - 5) + "a") == 1.5 * (limits.CONSTRAINT_LENGTH // 2 - 4)
    assert value_of("abs(" * limits.CONSTRAINT_NESTING + "a" + ")" * limits.CONSTRAINT_NESTING) == 1.5
