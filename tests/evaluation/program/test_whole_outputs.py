"""No output, and no part of one, is dropped without a word."""

import pytest

from askt.evaluation.program.numbers import UnreadableError
from tests.evaluation.program.outputs import measured, read

APART = ["1.000 e 6", "1.000 E6", "1 e 6", "1.000  e  -6", "1.0 E - 06", "1.0 D+06", "1.0\te\t6", "1.0e 6", "2.5*^8"]
TIMES = ["2.5 x 10 ^ 8", "2.5 X 10-3", "2.5 * 10 ** 8", r"2.5 \times 10^{8}", "2.5 ⋅ 10⁸", "2.5 x 1e6", "2.5 10^8"]


@pytest.mark.parametrize("patterns", [None, {"Re": "Re ="}, {"Re": r"Re = +([\d.]+)"}])
@pytest.mark.parametrize("number", APART + TIMES)
def test_exponent_that_stands_apart_is_never_lost(number, patterns):
    with pytest.raises(UnreadableError):
        measured(f"Mach =   0.000     Re =     {number}     Ncrit = 9", objectives=["Re"], patterns=patterns)


@pytest.mark.parametrize("output", ["Re = 1.000 e 6", "Re = 2.5 x 10 ^ 6"])
def test_exponent_is_not_taken_for_the_number(output):
    with pytest.raises(UnreadableError, match="takes only '6'"):
        read(output, r"(\d+)$")


@pytest.mark.parametrize("rest", ["e = 6", "E1 = 6", "d2: 6", "eV", "elements 6", "x 10 cells", "d"])
def test_what_only_resembles_an_exponent_is_none(rest):
    assert read(f"value = 1.5 {rest}") == 1.5


def test_pattern_may_spell_out_the_exponent_that_it_leaves():
    warnings = []
    assert read("Re = 1.500 e 6", r"Re = ([\d.]+) e 6", warnings=warnings) == 1.5
    assert "may not be all of it" in warnings[0]


@pytest.mark.parametrize(
    ("output", "patterns"),
    [
        ('{"value": JOB, "job": JOB}', None),
        ("value = JOB\njob = JOB", None),
        ("job,value,steps\nJOB,JOB,3", None),
        ("Submitted JOB\nJOB", {"job": "Submitted"}),
    ],
)
@pytest.mark.parametrize("job", [2**53 + 1, -(2**64) - 1])
def test_long_integer_keeps_its_digits_unless_the_search_needs_a_float(output, patterns, job):
    outputs = measured(output.replace("JOB", str(job)), patterns=patterns)["outputs"]
    assert (outputs["job"], outputs["value"]) == (job, float(job))


@pytest.mark.parametrize(
    ("output", "warning"),
    [
        ('{"err": 0.5, "curve": [[1], [2]]}', "stored without curve"),
        ('{"err": 0.5, "jobs": [9007199254740993]}', "jobs has integers that an array, being of floats, rounds"),
        ('{"err": 0.5, "log": "' + "x" * 1001 + '"}', "log is cut to its first 1,000 characters"),
        ('{"err": 0.5, "a\\nb": 1}', r"stored without 'a\nb'"),
        ('{"err": 0.5, "solver_statistics": {"constraints": {"a": 1}}}', "without solver_statistics.constraints"),
        ("err = 0.5 0.7", "err has several numbers on its line"),
        ("err = 0.5\ncurve = 1.5, 2, 3", "curve has several numbers on its line"),
        ("step,err,err\n1,0.7,0.5", "err heads several columns that differ"),
    ],
)
def test_output_that_is_not_stored_whole_gets_a_warning(output, warning):
    warnings = []
    assert measured(output, objectives=["err"], warnings=warnings)["outputs"]["err"] == 0.5
    assert [warning in each for each in warnings] == [True]


@pytest.mark.parametrize("pattern", [None, "value ="])
@pytest.mark.parametrize("rest", ["+ 4i", "-4.5e-3j", "/ 8", "1/2", "^ 10", "min 30 s", "hours, 5 minutes"])
def test_first_part_of_a_longer_value_gets_a_warning(rest, pattern):
    warnings = []
    assert read(f"value = 3 {rest}", pattern, warnings=warnings) == 3
    assert ["may not be all of it" in each for each in warnings] == [True]


@pytest.mark.parametrize(
    "output", ["value = 3 +/- 0.2", "value = 3 m/s", "step = 5 / 8, value = 3", "value,value\n3,3"]
)
def test_whole_value_beside_other_numbers_gets_none(output):
    assert read(output) == 3


def test_list_that_nothing_uses_is_kept():
    assert measured('{"err": 0.5, "curve": [1, 2]}', objectives=["err"])["outputs"]["curve"].tolist() == [1, 2]
    assert measured("{'err': 0.5, 'curve': [1, 2]}", objectives=["err"])["outputs"]["curve"] == "[1, 2]"
