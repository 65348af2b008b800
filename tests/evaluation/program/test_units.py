"""A unit that changes from one result to the next is noticed, in whatever form it is printed."""

import pytest

from askt.evaluation.program.units import UnitChanges
from tests.evaluation.program.outputs import units


def warnings_of(*outputs, note=None, **settings):
    changes = UnitChanges(["time"], lambda _: note)
    found = (units(each, **{"objectives": ["time"]} | settings) for each in outputs)
    return [warning for each in found for _, warning in changes.of(each)]


@pytest.mark.parametrize(
    ("form", "settings"),
    [
        ("time = 9 UNIT", {}),
        ("TIME: 9.0D+00 [UNIT], steps = 4", {}),
        ("time = 9 UNIT mass = 3 kg", {}),
        ("time (UNIT) = 9", {}),
        ("step time(UNIT)\n1 9", {}),
        ("step,time\n-,UNIT\n1,9", {}),
        ('{"time [UNIT]": 9}', {}),
        ('{"time": 9, "unit": "UNIT"}', {}),
        ('{"time": 9, "time_unit": "UNIT"}', {}),
        ("solved in 9 UNIT.", {"patterns": {"time": "solved in"}}),
        ("solved in 9UNIT", {"patterns": {"time": r"solved in ([\d.]+)"}}),
        ("wall (UNIT): 9", {"patterns": {"time": r"wall \(\w+\): (\S+)"}}),
        ("step,time\n-,UNIT\n1,9\n2,8", {"objectives": ["sum"], "derived": {"sum": "sum(time)"}, "arrays": ["time"]}),
    ],
)
def test_unit_that_changes_gets_a_warning_and_one_that_stays_gets_none(form, settings):
    seconds, milliseconds = form.replace("UNIT", "s"), form.replace("UNIT", "ms")
    assert warnings_of(milliseconds, milliseconds, **settings) == []
    (warning,) = warnings_of(milliseconds, seconds, **settings)
    assert warning.startswith("time is printed in 's', but before it was in 'ms'")


@pytest.mark.parametrize(
    "pair",
    [
        "mW|MW",
        "KG|G",
        "|k",
        "%|",
        "°C|K",
        "m/s|km/h",
        "mm²|m²",
        "µs|ns",
        "KiB|MiB",
        "minutes|hours",
    ],
)
def test_units_of_every_sort_are_told_apart(pair):
    assert len(warnings_of(*(f"time = 9 {unit}" for unit in pair.split("|")))) == 1


@pytest.mark.parametrize(
    "pair", ["second|seconds", "OK|FAIL", "(best)|", "s|s.", "m = 3|k = 3", "in 5 steps|", "s|(s)"]
)
def test_other_words_after_a_number_may_change(pair):
    assert warnings_of(*(f"time = 9 {word}" for word in pair.split("|"))) == []


@pytest.mark.parametrize("patterns", [None, {"time": "time ="}])
def test_unit_that_changes_within_an_array_gets_a_warning(patterns):
    settings = {"objectives": ["sum"], "derived": {"sum": "sum(time)"}, "arrays": ["time"], "patterns": patterns}
    assert len(warnings_of("time = 950 ms\ntime = 1.2 s", **settings)) == 1


def test_output_that_nothing_uses_is_watched_too():
    (warning,) = warnings_of("time = 1\nmemory = 900 MB", "time = 1\nmemory = 1.1 GB")
    assert warning.startswith("memory is printed in 'GB'")


@pytest.mark.parametrize("note", ["SI", "[1]"])
def test_users_own_note_on_units_is_no_obstacle(note):
    assert warnings_of("time = 1 s", note=note) == []
