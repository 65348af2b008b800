"""The commands on a study with named outputs: correcting, adding, and showing results."""

import csv
import io
import re
from pathlib import Path

import openpyxl
import pytest

import askt
from tests.cli.invoking import askt_command

STUDY_FILE = """\
budget = 40
seed = 1
objectives = { mass = "min" }
constraints = ["stress <= 250"]
[variables]
width = { low = 1, high = 10, step = 0.05 }
alloy = { values = ["al", "ti"], ordered = true }
"""
TOLD = "id,mass,stress,mesh\n1,3.25,200,=coarse\n2,2.5,300,fine\n"


def start(folder, monkeypatch, storage, study_file=STUDY_FILE):
    monkeypatch.chdir(folder)
    monkeypatch.setenv("ASKT_SERVER" if storage.startswith("grpc") else "ASKT_DB", storage)
    Path("beam.toml").write_text(study_file)
    assert askt_command("create beam.toml").code == 0
    return askt.load_study("beam", storage)


@pytest.fixture
def beam(tmp_path, monkeypatch, database):
    with start(tmp_path, monkeypatch, database) as study:
        askt_command("ask beam -n 2")
        assert askt_command("tell beam -", stdin=TOLD).code == 0
        yield study


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_outputs_and_margins_are_shown_under_their_names(beam):
    best = askt_command("best beam --json").json
    assert best["outputs"] == {"mass": 3.25, "stress": 200, "mesh": "=coarse"}
    assert (best["margins"], best["uncertainty"]) == ({"stress <= 250": 50}, None)
    assert ["stress", "<=", "250", "50.0"] in [line.split() for line in askt_command("best beam").out.splitlines()]
    assert askt_command("status beam --json").json["objectives"] == {"mass": "minimize"}
    assert askt_command("ask beam").out.startswith("id,width,alloy,mass,stress,study,mesh\n")
    exported = askt_command("export beam").out
    assert exported.startswith("id,width,alloy,mass,stress,feasible,failed,reason,mesh\n")
    assert [(row["feasible"], row["mesh"]) for row in rows(exported)] == [("true", "'=coarse"), ("false", "fine")]


def test_corrections_keep_the_rest_of_a_result_and_what_they_replace(tmp_path, monkeypatch, durable):
    with start(tmp_path, monkeypatch, durable) as beam:
        askt_command("ask beam -n 2")
        askt_command("tell beam -", stdin=TOLD)
        cursor = askt_command("export beam --since start --json").json["cursor"]
        assert askt_command("correct beam 2 stress=240 width=1.25").code == 0
        assert (beam.best.outputs, beam.best.params["width"]) == ({"mass": 2.5, "stress": 240, "mesh": "fine"}, 1.25)
        (news,) = askt_command("export beam --json --details --since", cursor).json["results"]
        assert (news["id"], news["replaced"][0]["outputs"]["stress"]) == (2, 300)
        assert news["worker"].startswith("askt ask") and news["issued"] <= news["arrived"]
        askt_command("correct beam 2 failed --reason 'the gauge slipped'")
        askt_command("correct beam 1 3.3")
        assert (beam.best.value, beam.history().reasons) == (3.3, {2: "the gauge slipped"})
        assert "mass=3.25 stress=200.0" in rows(askt_command("export beam --details").out)[0]["replaced"]


def test_a_sheet_corrects_too(beam):
    assert askt_command("correct beam -", stdin=TOLD.replace("300", "30")).out.startswith("Corrected 1 result")
    assert beam.best.id == 2


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("correct beam 9 1", 3, "no result with the id 9"),
        ("correct beam 1", 2, "give an id and its result"),
        ("correct beam 1 heavy", 2, "mass is 'heavy', not a number"),
        ("correct beam 1 5 --reason typo", 2, "goes with the value `failed`"),
        ("correct beam 1 5 --resaon typo", 2, "not '--resaon'"),
        ("add beam width=2 alloy=al mass=1", 2, "stress is missing"),
        ("add beam width=20 alloy=al mass=1 stress=1", 2, "outside its bounds.*--skip-outside"),
        ("enqueue beam widht=2 alloy=al", 2, "did you mean 'width'"),
        ("enqueue beam width=2", 2, "alloy is missing"),
        ("export beam --since yesterday", 2, "cursor"),
        ("export beam --json -o all.xlsx", 2, "leave out --json"),
    ],
)
def test_a_wrong_command_changes_nothing(beam, line, code, cause):
    ended = askt_command(line)
    assert (ended.code, ended.out, bool(re.search(cause, ended.err))) == (code, "", True), ended.err
    assert beam.history().values.tolist() == [3.25, 2.5]


def test_results_are_added_once_however_often_the_file_is(beam):
    old = "width,alloy,mass,stress\n2,al,1.5,100\n20,al,1,100\n3,ti,failed,\n"
    assert askt_command("add beam - --skip-outside", stdin=old).out == "Added 2 results (-1, -2), 1 outside.\n"
    askt_command("correct beam -1 -1.5")
    again = askt_command("add beam - --skip-outside --json", stdin=f"{old}4,ti,2,100\n").json
    assert again == {"ids": [-3], "already_added": 2, "outside": 1, "blank": 0}
    assert (beam.best.id, beam.best.value, beam.evaluations) == (-1, -1.5, 2)


def test_enqueued_points_are_asked_next(beam):
    askt_command("enqueue beam width=2.5 alloy=ti")
    assert askt_command("enqueue beam - --json", stdin="Alloy;Width\nal;1,5\n").json == {"ids": [4]}
    assert beam.ask(2).params == [{"width": 2.5, "alloy": "ti"}, {"width": 1.5, "alloy": "al"}]


def test_a_workbook_goes_out_comes_back_and_starts_a_study(beam):
    askt_command("ask beam -n 1 -o runs.xlsx")
    book = openpyxl.load_workbook("runs.xlsx")
    book.active["D2"], book.active["E2"] = 1.234, 100
    book.save("runs.xlsx")
    assert askt_command("tell beam runs.xlsx").out.startswith("Told 1 new result.")
    askt_command("export beam -o all.XLSX")
    Path("next.toml").write_text(f'evaluated = "all.XLSX"\n{STUDY_FILE}')
    assert askt_command("create next.toml --json").json["best"]["params"] == beam.best.params
    without = askt_command("export next")
    assert (rows(without.out), "3 results; --imported includes them" in without.err) == ([], True)
    assert [row["mass"] for row in rows(askt_command("export next --imported").out)] == ["1.234", "2.5", "3.25"]


def test_a_workbook_that_excel_could_not_open_is_not_written(beam, monkeypatch):
    monkeypatch.setattr(askt.limits, "WORKBOOK_ROWS", 2)
    assert "write CSV" in askt_command("export beam -o all.xlsx").err
    assert "write CSV" in askt_command("ask beam -o runs.xlsx").err
    assert (list(Path().glob("*.xlsx")), beam.leases()) == ([], [])


def test_ask_says_why_it_gives_fewer_and_status_that_workers_wait(beam):
    assert "`askt workers beam 30` lets" in askt_command("ask beam -n 30").err
    assert askt_command("ask beam").code == 7
    assert "more are waiting" in askt_command("status beam").out
    assert askt_command("workers beam 30 --json").json["workers"] == beam.workers == 30
    askt_command("ask beam -n 30")
    assert len(rows(askt_command("ask beam --again").out)) >= 30


def test_ask_says_when_the_budget_is_why(tmp_path, monkeypatch, database):
    start(tmp_path, monkeypatch, database, STUDY_FILE.replace("40", "1")).close()
    assert "Only 1 of the 3 could be given: the rest of the budget" in askt_command("ask beam -n 3").err


def test_under_noise_the_best_has_its_uncertainty(tmp_path, monkeypatch, database):
    with start(tmp_path, monkeypatch, database, f"noisy = true\n{STUDY_FILE}") as beam:
        beam.add([[2, 0]] * 4, {"mass": [1, 2, 3, 2], "stress": [1] * 4})
        assert askt_command("best beam --json").json["uncertainty"] == beam.best.uncertainty > 0
        assert f"uncertainty {beam.best.uncertainty:.3g}" in " ".join(askt_command("best beam").out.split())


def test_the_front_and_before_it_the_nearest_misses(tmp_path, monkeypatch, database):
    with start(tmp_path, monkeypatch, database, STUDY_FILE.replace('"min"', '"min", stiffness = "max"')) as beam:
        assert askt_command("front beam").code == 7
        beam.add([[2, 0]], [{"mass": 1, "stiffness": 9, "stress": 260}])
        misses = askt_command("front beam")
        assert (misses.code, misses.out.splitlines()[-1].split()) == (7, ["-1", "1", "9", "260", "2", "al", "-10"])
        assert askt_command("front beam --json").json["nearest_misses"][0]["id"] == -1
        assert rows(askt_command("front beam --csv").out) == []
        beam.add([[3, 0], [4, 1], [5, 1]], {"mass": [2, 4, 5], "stiffness": [1, 3, 2], "stress": [1, 1, 1]})
        table = askt_command("front beam").out.splitlines()
        assert [line.split()[0] for line in table[:-1]] == ["id", "-2", "-3"]
        assert table[-1] == "2 results, with a hypervolume of 0.84 up to mass = 4.2, stiffness = 0.8."
        assert [row["alloy"] for row in rows(askt_command("front beam --csv").out)] == ["al", "ti"]
        assert askt_command("front beam --json").json["reference"] == beam.front().reference
        for words in (
            "--reference stiffness=0,mass=10",
            "--reference mass=10 --reference stiffness=0",
            "--reference 10,0",
        ):
            assert "a hypervolume of 20 up to mass = 10, stiffness = 0." in askt_command(f"front beam {words}").out
        assert (
            beam.front({"stiffness": 0, "mass": 10}).hypervolume == beam.front([10, 0]).hypervolume == pytest.approx(20)
        )
        for words, cause in {
            "mass=1": "for each of mass, stiffness",
            "mas=1,stiffness=1": "'mass'?",
            "a": "a number",
        }.items():
            assert cause in askt_command(f"front beam --reference {words}").err
