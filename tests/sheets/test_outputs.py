import math

import pytest

import askt
from askt.sheets.cells import csv_lines
from askt.sheets.reading import read_evaluated
from askt.sheets.workbook import workbook_bytes
from askt.sheets.writing import Pages, export_rows
from tests.sheets.lab import Sheet


@pytest.fixture
def sheet():
    return Sheet(objectives={"mass": "minimize"}, constraints=["stress <= 250"])


def test_the_needed_outputs_are_asked_for_and_all_are_stored(sheet):
    assert sheet.rows[0] == ["id", "width", "ribs", "alloy", "mass", "stress", "study"]
    receipt = sheet.tell(
        "id;Stress [MPa];Mass (kg);mesh;run time;converged;job\n"
        "1;300;1,5;coarse;12,5;WAHR;007\n2;200;2,5;'12;;false;\n3;;failed: no mesh;;0,5;;\n4;100;;;;;\n"
    )
    assert (receipt.told, receipt.blank, receipt.new_outputs) == (3, 1, ["mesh", "run time", "converged", "job"])
    history = sheet.study.history()
    first = {"mass": 1.5, "stress": 300, "mesh": "coarse", "run time": 12.5, "converged": True, "job": "007"}
    assert history.outputs_at(0) == first
    assert sheet.study.best.outputs == {"mass": 2.5, "stress": 200, "mesh": "12", "converged": False}
    assert (history.reasons, history.outputs["run time"][2]) == ({3: "no mesh"}, 0.5)


def test_an_output_keeps_its_first_spelling_and_value_stands_in_for_the_objective(sheet):
    sheet.tell("id,mass,stress,run time\n1,1.5,1,2\n")
    assert sheet.tell("id,value,stress,Run_Time\n2,1.5,1,3\n").new_outputs == []
    assert sheet.study.history().outputs["run time"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,mass,strss\n1,1,2\n", "row 1: no column is named stress"),
        ("id,weight,stress\n1,1,2\n", "row 1: no column is named mass"),
        ("id,mass,stress\n1,1,\n", "row 2: stress is blank, not a number; leave the mass blank"),
        ("id,mass,stress\n1,1,high\n", "row 2: stress is 'high', not a number"),
    ],
)
def test_a_needed_output_must_be_a_number(sheet, content, cause):
    with pytest.raises(askt.InvalidArgumentError, match=cause):
        sheet.tell(content)


def test_a_column_that_cannot_be_an_output_stops_nothing(sheet):
    receipt = sheet.tell(f"id,mass,stress,log,{'n' * 300},log\n1,1.5,2,{'x' * 5000},a,b\n")
    assert (receipt.ignored_columns, sheet.study.best.outputs["log"]) == (["n" * 300, "log"], "x" * 1000)


AWKWARD = {
    "id": "007",
    "value": "1e5",
    "Width": "true",
    "failed": "no",
    "worker": "'quoted",
    "output_id": -math.inf,
    "constraint_1": True,
    "Mass": 0.1 + 0.2,
    "=A1": "a;-b\n_x0041_",
    "output_power": "-5",
}


@pytest.mark.parametrize("form", [".", ",", "xlsx"])
def test_any_output_comes_back_from_an_export_as_it_was(tmp_path, form):
    study = askt.create_study(
        space={"width": askt.Float(0, 1), "issued": askt.Int(0, 9)},
        budget=5,
        objectives={"mass": "minimize"},
        constraints=["feasible >= 1", "reason <= 5"],
    )
    outputs = {"mass": 1 / 3, "feasible": True, "reason": 2.0} | AWKWARD
    study.tell(study.ask(1), [outputs])
    rows = [row for piece in export_rows(study, Pages(study), details=True) for row in piece]
    (tmp_path / "all").write_bytes(workbook_bytes(rows, "all") if form == "xlsx" else csv_lines(rows, form).encode())
    (read,) = read_evaluated(tmp_path / "all", study.goal)[1]
    assert {name: repr(each) for name, each in read.items()} == {name: repr(each) for name, each in outputs.items()}
