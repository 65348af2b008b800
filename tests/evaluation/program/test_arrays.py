import json
import math
import tracemalloc

import numpy as np
import pytest

from askt import limits
from askt.errors import InvalidArgumentError
from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.stream import KEPT_BYTES, Stream
from tests.evaluation.program.outputs import measured, reading

PEAK = {"objectives": ["peak"], "derived": {"peak": "max(gain)"}, "arrays": ["gain"]}
RULE = "-" * 60


def outputs(output, **settings):
    found = measured(output, **PEAK | settings)["outputs"]
    return {name: each.tolist() if isinstance(each, np.ndarray) else each for name, each in found.items()}


def spice_table(names, rows, page=2):
    """As ngspice's `print` writes it."""
    header = f"Index   {''.join(f'{name:16}' for name in names)}\n{RULE}\n"
    lines = ["".join(f"{cell}\t" for cell in (at, *row)) + "\n" for at, row in enumerate(rows)]
    pages = (header + "".join(lines[at : at + page]) for at in range(0, len(lines), page))
    return f"      the gain of a filter\n      AC Analysis  Thu Dec 24 21:56:16  2026\n{RULE}\n" + "\f\n".join(pages)


@pytest.mark.parametrize(
    "output",
    [
        '{"gain": [1, -2.5, 3]}',
        'gain = 9\n{\n "outputs": {\n  "gain": [\n   1,\n   "-2.5",\n   3\n  ]\n }\n}\ndone',
        "freq,gain\n10,1\n20,-2.5\n30,3",
        '"freq";"GAIN (dB)"\r\nHz;dB\r\n10;1\r\n20;-2.5\r\n30;3\r\n;\r\n',
        ",gain\n0,1\n1,-2.5\n2,3\n",
        "gain\n1\n-2.5\n3\ndone",
        "node x gain\nleft 0 1\nmiddle 0 -2.5\nright 0 3\n",
        "Computing gain\n# freq (Hz)  gain (dB)\n10 1\n\n20 -0.25D+01\nwarning: step 5 is small\n30 3\nall done",
        "freq phase gain\nnote: the mesh is coarse\n10 0 1\ngain converged\n20 0 -2.5\n30 0 3\n",
        "| freq | gain |\n|---|---|\n| 10 | 1 |\n| 20 | -2.5 |\n| 30 | 3 |",
        "freq,gain\n10,1\nfreq,gain\n20,-2.5\n30,3\n",
        "x y z\n7 7 7\nfreq gain\n10 1\n20 -2.5\n30 3\nx y z\n7 7 7\n7 7 7\n",
        " freq  gain  freq  phase \n 10 1 10 0 \n 20 -2.5 20 0 \n 30 3 30 0 \n",
        spice_table(["v(a,b)", "gain"], [(10, 1), (20, -2.5), (30, 3)]) + "\nTotal time (seconds) = 0\n",
        spice_table(["freq", "gain"], [(10, 1), (20, -2.5)]) + spice_table(["freq", "gain"], [(30, 3)]),
        spice_table(["freq", "gain"], [(10, 1), (20, -2.5), (30, 3)]) + spice_table(["freq", "phase"], [(10, 7)] * 3),
        "gain = 1\nmax gain = 9\nfreq=20, gain=-2.5\nval_gain: 9\ngain: 3 dB",
    ],
)
def test_array_is_every_value(output):
    assert outputs(output)["gain"] == [1, -2.5, 3]


@pytest.mark.parametrize(
    ("pattern", "line"),
    [
        ("got", "got {}\nforgot 9\nnext \n"),
        (r"at (\S+) dB", "at {} dB, "),
        ("G (dB) =", "G (dB) = {}\n"),
        (r"G\n(\S+)", "G\n{}\n"),
    ],
)
def test_array_is_every_match_of_its_pattern(pattern, line):
    assert outputs("".join(map(line.format, (1, -2.5, 3))), patterns={"gain": pattern}) == {"gain": [1, -2.5, 3]}


def test_columns_are_read_from_several_tables_beside_single_numbers():
    output = spice_table(["freq", "gain"], [(10, 1), (20, 2)]) + spice_table(["freq", "phase"], [(10, 7), (20, 8)])
    found = outputs(f"mass = 4\n{output}", arrays=["gain", "freq", "phase"], limits=["mass <= 5"])
    assert found == {"gain": [1, 2], "freq": [10, 20], "phase": [7, 8], "mass": 4, "Index": 1}


def test_without_the_setting_the_last_row_counts():
    assert outputs("mass gain\n1 2\n3 4", objectives=["mass"], limits=["gain <= 5"], derived={}, arrays=[]) == {
        "mass": 3,
        "gain": 4,
    }


def test_lists_in_json_need_no_setting_and_null_keeps_its_place():
    found = outputs('{"gain": [1, 2], "mesh": {"sizes": [3, null, 4]}, "width": [5]}', arrays=[])
    assert found == {"gain": [1, 2], "mesh.sizes": pytest.approx([3, math.nan, 4], nan_ok=True)}


@pytest.mark.parametrize("unused", [[[1, 2], [3, 4]], ["a"], [{"x": 1}], [True], [0] * limits.ARRAY_NUMBERS], ids=len)
def test_unusable_list_that_nothing_needs_is_left_out_with_a_warning(unused):
    warnings = []
    assert outputs(json.dumps({"other": unused, "gain": [1, 2]}), warnings=warnings) == {"gain": [1, 2]}
    assert [each.startswith("a result is stored without other: ") for each in warnings] == [True]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ('{"gain": [[1, 2], [3, 4]]}', "flat list of numbers, but its item 0"),
        ('{"gain": [1, 2', "cut short"),
        ('{"gain": 1}\n{"gain": 2}', "in several JSON objects"),
        ("freq gain\n10 1\n20\n30 3", "'20' does not fit the header"),
        ("freq gain\n10 1\n20 2\n30", "'30' does not fit the header"),
        ("freq gain\n10\n20 2\n30 3", "'10' does not fit the header"),
        ("freq gain\n10 1\n20 2 2\n30 3", "does not fit the header"),
        ("freq gain\n10 1\n20 no solution found\n30 3", "does not fit the header"),
        ("freq gain\n10 1\nwarning: small step 20 2\n30 3", "does not fit the header"),
        ("freq gain\n10 1\n\n20\n30 3", "does not fit the header"),
        ("freq gain\n10 1\n20 ****\n30 3", "at number 2, .* Fortran prints stars"),
        ("freq gain\n10 1\nno solution\n30 3", "cannot tell whether 'no solution'"),
        ("freq gain\n10 1\ngain diverged\n30 3", "cannot tell whether 'gain diverged'"),
        ("freq,gain\n10,1\n20,\n30,3", "'' is not a number"),
        ("freq,gain\n10,1\n,\n30,3", "does not fit the header"),
        ("freq,gain\n10,1\nN/A,N/A\n30,3", "cannot tell whether"),
        ("freq;gain\n10;1,5\n20;2,5", "write a decimal point"),
        ("freq gain\n" + "1 1.500e-03\n" * 4 + "1 1.50", "is cut short"),
        ("freq gain gain\n10 1 2\n20 3 4", "two different columns have this name"),
        (spice_table(["freq", "gain"], [(10, "1,", 2)]), "does not fit the header"),
        ("freq gain failed\n10 1 0\n20 2 1", "reports a failure"),
        ("gain = 1\ngain = ****\ngain = 3", "at number 2"),
        ("gain = 1 2 3", "a line has several numbers"),
        ("gain = [1, 2, 3]", "a line has several numbers"),
        ("gain(1) = 1\ngain(2) = 2", "could be"),
        ("freq gian\n10 1", r"no 'gain' \(it has 'gian'\); an array is"),
    ],
)
def test_damaged_array_fails_the_candidate(output, message):
    with pytest.raises(UnreadableError, match=message):
        outputs(output)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("g = 1\ng = ****\ng = 3", r"'g = \*\*\*\*' has no number"),
        ("g = -1\ng = 2\ng = 3", "'g = -1' has no number"),
        ("g = 1\ng = 2e-3\ng = 3", "at number 2, .* takes only '2'"),
        ("done", "nothing in the output matches"),
    ],
)
def test_report_that_a_pattern_misses_fails_the_candidate(output, message):
    with pytest.raises(UnreadableError, match=message):
        outputs(output, patterns={"gain": r"g = ([\d.]+)"})


@pytest.mark.parametrize(
    ("output", "warning"),
    [
        ("freq gain\n10 1\n20 2\n30 no solution found", "'30 no solution found' does not fit the header"),
        ("freq,gain\n10,1\n20,2\nN/A,N/A", "'N/A,N/A' does not fit the header"),
        ("freq gain\n10 1\n20 2\n\nx y\n7 7", "the table ends at 'x y'"),
        ("time x gain\n0 0 9\n\nfreq gain\n10 1\n20 2", "the last counts"),
        ("freq gain\n10 1\n20 2\ngain = 2", "the table counts"),
    ],
)
def test_array_that_may_be_incomplete_comes_with_a_warning(output, warning):
    warnings = []
    assert outputs(output, warnings=warnings)["gain"] == [1, 2]
    assert [warning in each for each in warnings] == [True]


@pytest.mark.parametrize(
    ("output", "settings"),
    [
        ("freq gain\n10 1\n20 2", {}),
        ("gain = 1\ngain = 2", {"derived": {"db": "20 * log10(gain)", "peak": "db[-1]"}}),
        ("got 1\ngot 2", {"patterns": {"gain": "got"}}),
        ('{"gain": 1}\n{"gain": 2}', {}),
        ("peak gain\n10 1\n20 2", {"derived": {}, "limits": ["mean(gain) <= 3"]}),
    ],
)
def test_reducing_only_the_last_of_several_values_fails_with_the_remedy(output, settings):
    with pytest.raises(UnreadableError, match=r'arrays = \["gain"\] under \[run\], or give --array gain'):
        outputs(output, arrays=[], **settings)


def test_last_value_may_stand_beside_an_array_or_in_a_comparison_of_two():
    warnings, table = [], "freq gain\n10 1\n20 2"
    assert outputs(table, derived={"peak": "max(gain / freq)"}, warnings=warnings) == {"gain": [1, 2], "freq": 20}
    assert ["--array freq" in each for each in warnings] == [True]
    assert outputs(table, derived={"peak": "max(gain, freq)"}, arrays=[]) == {"gain": 2, "freq": 20}
    assert outputs("gain = 2", arrays=[]) == {"gain": 2}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arrays": ["gain", "gain"]}, "named twice"),
        ({"arrays": ["peak"]}, "'peak' is derived from gain"),
        ({"patterns": {"peak": "Peak"}}, "'peak' is derived from gain"),
        ({"pattern": "Peak"}, "--pattern is for the objective, but 'peak' is derived"),
        ({"objectives": ["gain"]}, "must be one number"),
    ],
)
def test_setting_that_cannot_work_is_refused(settings, message):
    with pytest.raises(InvalidArgumentError, match=message):
        reading(**PEAK | settings)


def test_bare_number_is_the_value_that_an_objective_is_derived_from():
    assert outputs("3", derived={"peak": "2 * value"}, arrays=[]) == {"value": 3}
    with pytest.raises(UnreadableError, match="a bare number stands for an objective, but 'peak' is derived"):
        outputs("3", arrays=[])


def test_unnamed_constraints_are_read_beside_a_derived_objective():
    found = measured("-1 2", constraints=2, objectives=["peak"], derived={"peak": "2 * width"})
    assert found == {"outputs": {}, "constraints": (-1, 2)}


def test_derived_output_that_the_program_prints_too_is_left_out_with_a_warning():
    warnings = []
    assert outputs('{"gain": [1, 2], "peak": 1.9}', warnings=warnings) == {"gain": [1, 2]}
    assert warnings == ["the program's peak is left out, since the study derives its own"]


FORMS = {
    "json": (lambda numbers: json.dumps({"gain": numbers}), None),
    "indented json": (lambda numbers: json.dumps({"outputs": {"gain": numbers}}, indent=2) + "\ndone", None),
    "csv": (lambda numbers: "at,gain\n" + "".join(f"{at},{each}\n" for at, each in enumerate(numbers)), None),
    "ngspice": (lambda numbers: spice_table(["gain"], [(each,) for each in numbers], page=55), None),
    "lines": (lambda numbers: "".join(f"gain = {each}\n" for each in numbers), None),
    "matches on two lines": (lambda numbers: "".join(f"G\n{each}\n" for each in numbers), {"gain": r"G\n(\S+)"}),
    "matches on one line": (lambda numbers: "".join(f"got {each} " for each in numbers), {"gain": "got"}),
}


def fed(text, **settings):
    reader, data = reading(**PEAK | settings), text.encode()
    for at in range(0, len(data), 65_537):
        reader.stream.feed(data[at : at + 65_537])
    return reader


@pytest.mark.system
@pytest.mark.parametrize("form", FORMS)
def test_array_may_be_longer_than_what_the_stream_keeps(form):
    written, patterns = FORMS[form]
    numbers = (np.random.default_rng(1).normal(size=120_000) * 1e-5).tolist()
    reader = fed("meshing {\n" * 50_000 + written(numbers), patterns=patterns)
    assert reader.stream.shortened
    assert reader.result()["outputs"]["gain"].tolist() == numbers


@pytest.mark.parametrize("form", FORMS)
def test_array_past_the_limit_fails_the_candidate(form, monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_NUMBERS", 10)
    written, patterns = FORMS[form]
    assert len(outputs(written([1.5] * 10), patterns=patterns)["gain"]) == 10
    with pytest.raises(UnreadableError, match="the limit of 10"):
        outputs(written([1.5] * 11), patterns=patterns)


@pytest.mark.system
def test_endless_table_takes_bounded_memory(monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_NUMBERS", 1000)
    reader, rows = fed("at gain\n"), b"1%1000d\n" % 2 * 60
    tracemalloc.start()
    try:
        for _ in range(400):
            reader.stream.feed(rows)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 16 * KEPT_BYTES
    with pytest.raises(UnreadableError, match="more than the limit of 1,000 numbers"):
        reader.result()


@pytest.mark.parametrize("seed", range(5))
def test_stream_hands_on_all_its_text_exactly_once(seed):
    rng, pieces = np.random.default_rng(seed), []
    text = "".join(rng.choice(["a", "b", " ", "\n"], 20_000, p=[0.5, 0.49, 0.005, 0.005]))
    stream = Stream(100, once=pieces.append)
    for piece in np.array_split(list(text), rng.integers(20, 2000)):
        stream.feed("".join(piece).encode())
    assert "".join(pieces) + stream.rest() == text
