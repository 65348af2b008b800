import math
import os
import tracemalloc

import pytest

from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.stream import KEPT_BYTES
from tests.evaluation.program.outputs import measured, read, reading


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("step 1\n7\n 1.5D+02 \r\n\n  \n", 150),
        ("-.5e-1", -0.05),
        ("0.15+103", 1.5e102),
        ("2.", 2),
        ("0.30000000000000004", 0.1 + 0.2),
        ("50%\r100%\r\x1b[32m4\x1b[0m", 4),
        ("\ufeff\N{MINUS SIGN}4", -4),
        ("4\x1b(B\x1b[m\x1b[?25h\n\x1b]0;title\x07\x0f", 4),
        ("50%\b\b\b4", 4),
        ("\0" * 40 + " done\n4\0\0\0", 4),
        ("Infinity", math.inf),
        ("value = 9\n4", 4),
        ("value = 4\ndone", 4),
        ("mass,value\n9,4", 4),
        ('{"value": 4, "failed": false, "error": null}', 4),
        ('log\n{"value": 3, "mesh": 100}', 3),
        ('log\n{\n "Value": 3,\n "constraints": [-1, 2]\n}\n', (3, (-1, 2))),
    ],
)
def test_value_is_the_last_line(output, value):
    assert read(output) == value


@pytest.mark.parametrize("line", ["3 -1 2", "3,-1,2", "3; -1; 2;", "[3, -1, 2]", "3\t-1d0\t2", "g1,Value,g2\n-1,3,2"])
def test_constraints_follow_the_value(line):
    assert read(line, constraints=2) == (3, (-1, 2))


@pytest.mark.parametrize("pattern", [r"cost = ([^\s,]+)", "cost", "cost =", r"(cost) = (?P<value>[^,]+)"])
def test_last_match_of_a_pattern_counts(pattern):
    assert read("cost = 9, go on\ncost = -1.5D+02, stress: 4\ndone", pattern, ["stress"]) == (-150, (4,))


@pytest.mark.parametrize(
    ("output", "settings", "message"),
    [
        ("\n \n", {}, "the output is empty"),
        ("3\nall done", {}, "'all done', is not one number; try --pattern"),
        ("1,5", {}, "write a decimal point"),
        ("3 -1", {}, "--constraints"),
        ("3 -1", {"constraints": 2}, "not the value and 2 constraints"),
        ("1_000", {}, "not a number"),
        ("1.5k", {}, "not a number"),
        ("********", {}, "not a number"),
        ("-nan", {}, "the value is NaN"),
        ('{"value": null}', {}, "not a number"),
        ('{"value": true}', {}, "not a number"),
        ('{"cost": 1}', {}, 'JSON with a "value"'),
        ('{"value": 1}\ndiverged', {}, "not a number"),
        ('{"value": 1}\n{"value": 2, "mes', {}, "cut short"),
        ("value = 1\n********", {}, "does not fit its format"),
        ('{"value": 1, "failed": true}', {}, "reports a failure"),
        ('{"value": 1, "Failed": "yes", "reason": "no mesh"}', {}, "reports a failure: no mesh"),
        ('{"value": 1, "failure": "no mesh"}', {}, "reports a failure: no mesh"),
        ("value,failed\n1,1", {}, "reports a failure"),
        ("value = 1\nfailed = T", {}, "reports a failure"),
        ('{"value": 1, "a": ' + "[" * 100_000 + "]" * 100_000 + "}", {}, "limit of 100 levels"),
        ('{"value": 1, "a": [' + "0," * 6_500_000 + "0]}", {}, "JSON is read up to the limit"),
        ("mass = 3", {"pattern": "cost"}, "nothing in the output matches 'cost'"),
        ("cost = 1,5", {"pattern": "cost"}, "write a decimal point"),
        ("cost = 1.5e-3", {"pattern": r"cost = ([\d.]+)"}, "takes only '1.5'"),
        ("cost = 1,5", {"pattern": r"cost = ([\d.]+)"}, "takes only '1'"),
        ("cost = -1.5", {"pattern": r"([\d.]+)"}, "takes only '1.5'"),
    ],
    ids=lambda each: repr(each)[:40],
)
def test_doubtful_output_is_never_guessed_at(output, settings, message):
    with pytest.raises(UnreadableError, match=message):
        read(output, **settings)


@pytest.mark.parametrize(
    ("output", "constraints", "warning"),
    [
        ('{"value": 1, "constraint": [2]}', 0, 'did you mean "constraints"'),
        ('{"value": 1, "contraints": [2]}', 0, 'did you mean "constraints"'),
        ('{"value": 1, "constraint_1": 2}', 0, 'did you mean "constraints"'),
        ('{"value": 1, "converged": false}', 0, "converged = False counts as a success"),
        ('{"value": 1, "status": "ERROR"}', 0, "counts as a success"),
        ("stress,mass,deflection\n1,3,1", 2, "the column 'stress' for value"),
        ("starting\nstress mass deflection\n5 5 5\n1 3 1", 2, "the column 'stress' for value"),
    ],
)
def test_reading_that_may_be_meant_stands_with_a_warning(output, constraints, warning):
    warnings = []
    assert measured(output, constraints=constraints, warnings=warnings)["outputs"]["value"] == 1
    assert [warning in each for each in warnings] == [True]


@pytest.mark.parametrize("filler", [b"iterating\n", b"." * 10])
def test_huge_output_is_searched_but_not_kept(filler):
    reader = reading(None, ["stress ="], objectives=["mass"])
    tracemalloc.start()
    try:
        for chunk in [b"stress = 4\nmass = 3\nmax mass = 9\n", *[filler * 6000] * 270]:
            reader.stream.feed(chunk)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert reader.result() == {"outputs": {"mass": 3}, "constraints": (4,)}
    assert peak < 12 * KEPT_BYTES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("lines", [0, 100])
def test_output_may_have_any_encoding_and_arrive_in_any_pieces(encoding, lines):
    reader = reading("Fläche =")
    for byte in ("working\r\n" * lines + "Fläche = 1.5\r\n").encode(encoding):
        reader.stream.feed(bytes([byte]))
    assert reader.result()["outputs"] == {"value": 1.5}


def test_result_file_that_might_never_end_is_refused(tmp_path):
    os.mkfifo(tmp_path / "out")
    with pytest.raises(UnreadableError, match="not an ordinary file"):
        reading().stream.feed_file(tmp_path / "out")
