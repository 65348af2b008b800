"""A placeholder that cannot carry its variable is found before the first run."""

import pytest

import askt
from askt import Choice, Float, Int
from askt.evaluation.program.command import Commands
from askt.space import Space


def doubts(word, variable):
    return Commands([["echo", word]], Space({"v": variable})).doubts


@pytest.mark.parametrize(
    ("word", "variable", "doubt"),
    [
        ("{v:8.1f}", Float(1e10, 3e11), "has 14 characters and shifts"),
        ("{v:5.3f}", Float(-1, 1), "'-1.000'"),
        ("{v:<8.3e}", Float(1, 2), "has 9 characters"),
        ("{v:8g}", Float(0, 1), "has 11 characters"),
        ("{v:02d}", Int(1, 100), "writes 100"),
        ("{v:4s}", Choice(["al", "steel"]), "writes 'steel'"),
        ("{v:.2f}", Float(1e-4, 1e-3), "writes 0.0001 as 0.00"),
        ("{v:.2f}", Float(0.001, 10), "writes 0.001 as 0.00"),
        ("{v:.3f}", Float(1e-6, 1, log=True), "as 0.000"),
        ("{v:.0f}", Float(0, 1), "more digits"),
        ("{v:.3g}", Float(1000, 1001), "as 1e+03"),
        ("{v:.1f}", Float(0, 100, step=0.25), "writes 0.25 as 0.2"),
        ("{v:.2e}", Int(1, 100_000), "more digits"),
        ("{v:.2f}", Choice([0.125, 5]), "writes 0.125 as 0.12"),
        ("{v:.5s}", Choice(["steel-a", "al", "steel-b"]), "both 'steel-a' and 'steel-b'"),
        ("x {v:8} {v}", Float(0, 1), "{v:8} is not filled in"),
        ("x {v:F8.3}", Float(0, 1), "{v:F8.3} is not filled in"),
        ("x ${v}", Float(0, 1), "leave out the $"),
    ],
)
def test_placeholder_that_cannot_carry_its_variable_gets_a_warning(word, variable, doubt):
    (found,) = doubts(word, variable)
    assert doubt in found


@pytest.mark.parametrize(
    ("word", "variable"),
    [
        ("{v} ${v} {{v:8}} {v: 1} ${v:-1} {other:8}", Float(1e-9, 3e11)),
        ("{v:8.3f}", Float(0.2, 0.4)),
        ("{v:1.3f}", Float(-1, 1)),
        ("{v:8.2E}", Float(1e10, 3e11)),
        ("{v:>10.3e}", Float(1e-9, 1e9, log=True)),
        ("{v:.2f}", Float(0.1, 10, log=True)),
        ("{v:.12g}", Float(-1e99, 1e99)),
        ("{v:3.1f}", Float(0, 1, step=0.1)),
        ("{v:.0f}", Float(0, 10, step=3)),
        ("{v:.1f}", Float(2.5, 2.5)),
        ("{v:03d}", Int(1, 999, log=True)),
        ("{v:.3f}", Choice([0, 1 / 3, 2])),
        ("{v:d}", Choice([True, False])),
        ("{v:.1s}", Choice(["yes", "no"])),
    ],
)
def test_placeholder_that_carries_its_variable_gets_none(word, variable):
    assert doubts(word, variable) == []


@pytest.mark.parametrize(("word", "values"), [("{v:d}", [1, 2.5]), ("{v:.1f}", [1, "auto"]), ("{v:s}", ["auto", 1])])
def test_format_that_cannot_write_a_later_choice_is_refused(word, values):
    with pytest.raises(askt.InvalidArgumentError, match=f"cannot format {values[1]!r}"):
        doubts(word, Choice(values))
