"""Arrays in cells, through the commands."""

import csv
import io

import numpy as np
import pytest

import askt
from askt.sheets.cells import array_in
from tests.cli.invoking import askt_command

STUDY_FILE = """\
name = "beam"
budget = 12
seed = 1
algorithm = "de"
objectives = {price = "minimize"}
constraints = ["stress <= 250"]
[derived]
price = "4.2 * mass"
peak = "max(stress)"
[variables]
width = {low = 1, high = 9}
"""


@pytest.fixture(params=["database", "server_url"])
def study(request, tmp_path, monkeypatch):
    storage = request.getfixturevalue(request.param)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASKT_SERVER" if storage.startswith("grpc") else "ASKT_DB", storage)
    (tmp_path / "beam.toml").write_text(STUDY_FILE)
    assert askt_command("create beam.toml").code == 0
    with askt.load_study("beam", storage) as opened:
        yield opened


@pytest.mark.parametrize(
    ("cell", "numbers"),
    [
        *((cell, [1.5, -2, 300]) for cell in ("[1.5 -2 3e2]", "[1.5, -2, 300]", "[1,5 -2 300]", "[ 1,5; -2; 300 ]")),
        ("[1,5,300]", [1, 5, 300]),
        ("[1, 5]", [1, 5]),
        ("[]", []),
        *((cell, None) for cell in ("[mm]", "[1,000 numbers]", "1 2", "[1,,2]", "[[1 2]]")),
    ],
)
def test_a_cell_in_brackets_is_an_array(cell, numbers):
    found = array_in(cell)
    assert (None if found is None else found.tolist()) == numbers


def test_a_sheet_asks_for_what_is_not_derived_and_is_told_once(study):
    assert askt_command("ask beam -n 3").out.splitlines()[0] == "id,width,stress,mass,study"
    sheet = 'id,stress,mass,note\n1,[200 251 3],1,[ok]\n2,"[1.5, 2, 3]",2,[7 8]\n3,failed,,\n'
    assert askt_command("tell beam - --json", stdin=sheet).json["failed"] == 1
    assert askt_command("tell beam - --json", stdin=sheet).json["already_told"] == 3
    best = askt_command("best beam --json").json
    assert best["outputs"] == {"price": 8.4, "stress": [1.5, 2, 3], "mass": 2, "note": [7, 8], "peak": 3}
    refused = askt_command("tell beam -", stdin=sheet.replace("251", "250"))
    assert "candidate 1 already has another result ([200, 251, 3], 1.0)" in refused.err
    assert askt_command("correct beam 1", "stress=[200 250 3]").code == 0
    assert (study.best.id, study.best.outputs["note"]) == (1, "[ok]")
    assert "price is derived" in askt_command("correct beam 1 5").err
    assert askt_command("correct beam 1 failed").code == 0
    assert study.history().status.tolist() == ["failed", "ok", "failed"]


def test_a_correction_keeps_the_large_arrays_that_it_does_not_give(study):
    study.tell(study.ask(1), {"mass": 3, "stress": np.arange(100.0), "time": np.ones(50)})
    assert askt_command("correct beam 1 mass=2").code == 0
    outputs = study.best.outputs
    assert (outputs["price"], outputs["stress"].tolist(), outputs["time"].sum()) == (8.4, list(range(100)), 50)


@pytest.mark.parametrize(
    ("file", "flags", "length"), [("a.csv", "", 100_000), ("a.csv", "--decimal comma", 3), ("a.xlsx", "", 1000)]
)
def test_an_export_starts_another_study_with_every_digit(study, file, flags, length):
    curves = np.random.default_rng(0).normal(size=(2, length))
    study.tell(study.ask(2), {"mass": [1, 2], "stress": curves, "one": [[0.5], [np.nan, np.inf]]})
    study.fail(study.ask(1), "mesh broke")
    assert askt_command(f"export beam -o {file} {flags}").code == 0
    settings = {"derived": study.derived, "objectives": study.objectives, "constraints": study.constraints}
    history = askt.create_study(space=study.space, budget=9, evaluated=file, **settings).history(imported=True)
    assert np.array_equal(history.outputs["stress"][:0:-1], curves)
    assert repr(history.outputs["one"].tolist()) == "[None, [nan, inf], [0.5]]"
    assert (history.failed.tolist(), history.values[1:].tolist()) == ([True, False, False], [8.4, 4.2])
    assert askt_command(f"tell beam {file} --json").json["already_told"] == 3


def test_large_arrays_are_left_out_where_they_are_not_asked_for(study):
    study.tell(study.ask(1), {"mass": 3, "stress": np.full(5000, 1 / 3)})
    assert "write CSV, or leave large arrays out with --no-arrays" in askt_command("export beam -o a.xlsx").err
    (row,) = csv.DictReader(io.StringIO(askt_command("export beam --no-arrays").out))
    assert (row["stress"], row["price"]) == ("[5,000 numbers]", repr(4.2 * 3))
    for result in (
        askt_command("export beam --json --no-arrays").json[0],
        askt_command("status beam --json").json["best"],
    ):
        assert ("stress" in result["outputs"], result["omitted_arrays"]) == (False, {"stress": 5000})
    for result in (askt_command("export beam --json").json[0], askt_command("front beam --json").json["front"][0]):
        assert result["outputs"]["stress"] == [1 / 3] * 5000
    assert all("[5,000 numbers]" in askt_command(f"{command} beam").out for command in ("best", "status", "front"))


def test_a_new_study_takes_over_arrays_and_adding_a_file_twice_adds_it_once(study, tmp_path):
    (tmp_path / "lab.csv").write_text(f"width,mass,stress\n2,5,[{' 7' * 40}]\n3,failed,failed\n")
    assert [askt_command("add beam lab.csv --json").json["ids"] for _ in range(2)] == [[-1, -2], []]
    (tmp_path / "beam.toml").write_text(STUDY_FILE.replace("4.2 * mass", "sum(stress) + width"))
    assert "Carried over 2 results" in askt_command("create beam.toml --name next --from beam").err
    assert askt_command("best next --json").json["value"] == 282


@pytest.mark.parametrize("cell", ["[1,200 1,500]", "[1,5, 2,5]", "[1,200.5 3]"])
def test_commas_that_can_be_read_in_two_ways_are_refused(study, cell):
    askt_command("ask beam -n 1")
    assert "read in two ways" in askt_command("tell beam -", stdin=f'id,stress,mass\n1,"{cell}",1.5\n').err
    assert study.evaluations == 0


def test_a_correction_from_an_export_without_arrays_keeps_them(study):
    study.tell(study.ask(1), [{"stress": [1, 2], "mass": 1.5, "trace": list(range(40))}])
    sheet = askt_command("export beam --no-arrays").out.replace(",1.5,", ",2.5,")
    assert "only the lengths of the arrays 'trace'" in askt_command("tell beam - --correct", stdin=sheet).err
    assert (study.best.outputs["mass"], study.best.outputs["trace"].tolist()) == (2.5, list(range(40)))
    study.tell(study.ask(1), [{"stress": [1, 2], "mass": 3}])
    needed = askt_command("tell beam - --correct", stdin="id,stress,mass\n2,[40 numbers],3\n")
    assert "export again without --no-arrays" in needed.err
