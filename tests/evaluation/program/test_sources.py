import pytest

from askt.evaluation.program.numbers import UnreadableError
from tests.evaluation.program.outputs import measured, reading


def from_all(*texts, **settings):
    sources = reading(**settings)
    sources.stream.feed(texts[0].encode())
    for number, text in enumerate(texts[1:], start=2):
        sources.add(f"file {number}").feed(text if isinstance(text, bytes) else text.encode())
    return sources.result(), sources


def test_each_output_comes_from_the_last_source_that_has_it():
    texts = ("nodes = 9\nmass = 1\nsag: unknown", "Peak 7\nmass = 2".encode("utf-16"), 'log\n{"sag": 3}', "")
    result, sources = from_all(*texts, objectives=["mass"], limits=["sag <= peak"], patterns={"peak": "Peak"})
    assert result["outputs"] == {"nodes": 9, "mass": 2, "peak": 7, "sag": 3}
    assert {name: sources.where(name) for name in result["outputs"]} == {
        "nodes": "the output, line 1, by its name",
        "mass": "file 2, line 2, by its name",
        "peak": "file 2, line 1, by the pattern 'Peak'",
        "sag": "file 3, line 2, in JSON",
    }


def test_array_is_not_joined_across_sources():
    result, _ = from_all("t gain\n1 5\n2 6\n", "t gain\n1 7\n2 8\n", "4", arrays=["gain"])
    assert (result["outputs"]["gain"].tolist(), result["outputs"]["value"]) == ([7, 8], 4)


def test_bare_number_counts_only_in_the_last_source_and_after_any_name():
    assert from_all("mass = 2", "99", objectives=["mass"])[0]["outputs"] == {"mass": 2}
    with pytest.raises(UnreadableError, match="found no 'value' in the output, file 2"):
        from_all("5", "")


def test_unnamed_constraints_come_from_any_source():
    result, _ = from_all("excess = 3", '{"value": 1, "constraints": [2]}', "done", constraint_patterns=["excess ="])
    assert result["constraints"] == (2, 3)


@pytest.mark.parametrize(
    ("texts", "message"), [(("value = 1", "value = *****"), "file 2: "), (("failed = true", "1"), "reports a failure")]
)
def test_other_source_does_not_cover_for_a_bad_one(texts, message):
    with pytest.raises(UnreadableError, match=message):
        from_all(*texts)


@pytest.mark.parametrize("text", ["mass = 1\nsag = 2", '{"mass": 1, "sag": 2}', "mass sag\n0 0\n1 2"])
def test_sweep_without_objectives_takes_what_is_there(text):
    assert measured(text, sweep=True)["outputs"] == {"mass": 1, "sag": 2}


def test_sweep_still_reads_a_value_and_needs_some_output():
    assert measured("mass = 1\n3", sweep=True)["outputs"] == {"mass": 1, "value": 3}
    with pytest.raises(UnreadableError, match="'done' is not a number"):
        measured("done", sweep=True)


def test_sweep_takes_a_table_that_messages_follow():
    assert measured("mass sag\n0 0\n1 2\n\nJob finished\ndone", sweep=True)["outputs"] == {"mass": 1, "sag": 2}


FORMS = [("cost 3", {"pattern": "cost"}), ("3", {}), ('{"value": 3}', {}), ("step value\n1 3", {})]


@pytest.mark.parametrize(("text", "settings"), FORMS)
@pytest.mark.parametrize("mark", ["failed = true", "FAILED = T", '{"failed": true}'])
def test_mark_of_failure_counts_beside_outputs_in_any_form(mark, text, settings):
    with pytest.raises(UnreadableError, match="reports a failure"):
        measured(f"{mark}\n{text}", **settings)


@pytest.mark.parametrize(("text", "settings"), FORMS)
@pytest.mark.parametrize("log", ["failed = 1", "failed = true\nfailed = false", "first try failed = true"])
def test_other_mention_of_failure_is_no_mark(log, text, settings):
    assert measured(f"{log}\n{text}", **settings)["outputs"]["value"] == 3
