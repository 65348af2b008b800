import csv
import io
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import askt
from askt.sheets import writing
from askt.sheets.cells import guarded, unguarded
from askt.sheets.reading import read_evaluated
from askt.sheets.writing import export_csv

AWKWARD = {
    "value": askt.Float(1e-9, 1e9, log=True),
    "param_value": askt.Float(-1, 1),
    "x": askt.Int(-5000, 5000),
    "X": askt.Int(0, 1),
    "=SUM(A1)": askt.Choice(["=1+1", "'=1+1", "@a", "a;-b", 'say "hi",\nthere', "\x1b[0m", "", "# 1", "Total"]),
    "constraint": askt.Choice([1, "1", True, "true", -2.5, 1.234, 1234]),
}
PLAIN = {"width": askt.Float(0.123456, 10), "alloy": askt.Choice(["al", "ti"])}


def saved(folder, text):
    path = folder / "old.csv"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture
def awkward():
    study = askt.create_study(space=AWKWARD, budget=60, seed=1, algorithm="de", options={"population": 60})
    batch = study.ask()
    study.fail(batch.ids[0], "+cmd|' /C calc'!A0\n=2;@3\t-4\x1b[2J")
    values = np.r_[-math.inf, math.inf, batch.x[3:, 1]]
    study.tell(batch.ids[1:], values, batch.x[1:, 1:3])
    return study


@pytest.mark.parametrize("decimal", ".,")
def test_an_export_is_imported_exactly(awkward, tmp_path, decimal):
    x, outputs, constraints = read_evaluated(saved(tmp_path, "".join(export_csv(awkward, decimal))), awkward.goal)
    values = [each["value"] for each in outputs]
    history = awkward.history()
    np.testing.assert_array_equal(x, history.x)
    np.testing.assert_array_equal(values, np.where(history.failed, np.nan, history.values))
    np.testing.assert_array_equal(constraints[~history.failed], history.constraints[~history.failed])


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_under_any_separator(awkward, separator):
    text = "".join(export_csv(awkward))
    cells = [cell.strip() for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert [cell for cell in cells if re.match(r"[=+@]|-(?![\d.e-]+$)", cell)] == []
    assert "\x1b" not in text


@settings(derandomize=True, deadline=None)
@given(st.text("=+-@'\" ,;\t\na", max_size=6))
def test_guarding_text_can_be_undone(text):
    assert unguarded(guarded(text)) == text


def test_pages_pass_over_candidates_that_are_still_out(storage, monkeypatch):
    monkeypatch.setattr(writing, "_CELLS_PER_PAGE", 15)
    with askt.create_study([(0, 1)], budget=10**15, algorithm="async-shade", storage=storage) as study:
        assert list(export_csv(study)) == ["id,x0,value,failed,reason\n"]
        study.ask(20)
        study.fail([1, 2, 3])
        study.tell([4, 19], [1, 2], [0, 1])
        pieces = list(export_csv(study))
    assert len(pieces) == 4
    rows = [(row["id"], row["constraint_1"]) for row in csv.DictReader(io.StringIO("".join(pieces)))]
    assert rows == [("1", ""), ("2", ""), ("3", ""), ("4", "0.0"), ("19", "1.0")]


@pytest.mark.parametrize(
    "write", [lambda study: "".join(export_csv(study)), lambda s: s.history().to_pandas().to_csv()]
)
def test_a_study_starts_from_the_rows_that_have_coordinates(tmp_path, write):
    old = askt.create_study(space=PLAIN, budget=40, seed=1, keep="improvements", reuse=True)
    for batch in old:
        old.tell(batch, batch.x[:, 0])
    path = saved(tmp_path, write(old))
    new = askt.create_study(space=PLAIN, budget=10, evaluated=str(path))
    assert (new.best.params, new.best.value, new.evaluations) == (old.best.params, old.best.value, 0)
    assert len(read_evaluated(path, old.goal)[0]) == len(old.history().kept_ids) < 40


def test_a_bound_that_was_rounded_outwards_is_the_bound(tmp_path):
    study = askt.create_study(space=PLAIN, budget=5, evaluated=saved(tmp_path, "Alloy;Width;Value\nTI;0,12;3\nal;5;\n"))
    assert study.best.params == {"width": 0.123456, "alloy": "ti"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("width,value\n1,2", "row 1: no column is named alloy"),
        ("width,alloy,value\n1,al,2\n11,al,2", "row 3: width is '11', outside its bounds"),
        ("width,alloy,value\n,al,2", "row 2: width is blank, not a number"),
        ("width,alloy,value\n1,tin,2", "row 2: alloy is 'tin', not one of"),
    ],
)
def test_a_fault_in_a_warm_start_is_named_with_its_row(tmp_path, text, cause):
    with pytest.raises(askt.InvalidArgumentError, match=f"old.csv, {cause}"):
        askt.create_study(space=PLAIN, budget=5, evaluated=saved(tmp_path, text))


def test_points_outside_the_space_can_be_left_out_and_are_counted(tmp_path):
    path = saved(tmp_path, "width,alloy,value\n1,al,5\n11,al,2\n1,tin,1\n")
    with pytest.warns(UserWarning, match="left out 2 of 3"):
        study = askt.create_study(space=PLAIN, budget=5, evaluated=path, skip_outside=True)
    assert (study.imported, study.best.value) == (1, 5)


def test_a_warm_start_warns_of_a_decimal_comma(tmp_path):
    with pytest.warns(UserWarning, match="row 2: width is '1' and value is '5'. Is 1,5 one number"):
        askt.create_study(space=PLAIN, budget=5, evaluated=saved(tmp_path, "alloy,width,value,notes\nal,1,5,-2\n"))


@pytest.mark.parametrize("size", [2, 3, 100])
def test_pages_have_each_result_once_by_id_or_by_cursor(storage, monkeypatch, size):
    monkeypatch.setattr(writing, "_CELLS_PER_PAGE", 5 * size)
    warm = ([[0.1], [0.2], [0.3]], [1, 2, 3])
    with askt.create_study([(0, 1)], budget=50, algorithm="async-shade", evaluated=warm, storage=storage) as study:

        def ids(pages):
            return [each for page in pages for each in page.ids.tolist()]

        study.add([[0.4], [0.5], [0.6]], [4, 5, 6])
        study.ask(9)
        study.tell([1, 8, 9], [1, 1, 1])
        assert ids(writing.Pages(study)) == [-6, -5, -4, 1, 8, 9]
        assert ids(writing.Pages(study, imported=True)) == [-6, -5, -4, -3, -2, -1, 1, 8, 9]
        news = writing.Pages(study, since="")
        assert sorted(ids(news)) == [-6, -5, -4, 1, 8, 9]
        study.tell([4], [1])
        study.correct([8], [2])
        assert (sorted(ids(news)), ids(news)) == ([4, 8], [])
