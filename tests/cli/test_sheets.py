import csv
import io
from pathlib import Path

import pytest

import askt
from askt.cli import files
from askt.cli.study_file import read_study_file
from tests.cli.invoking import STUDY_FILE, askt_command, start_beam


@pytest.fixture
def beam(tmp_path, monkeypatch, database):
    start_beam(tmp_path, monkeypatch, database)
    with askt.load_study("beam", database) as study:
        yield study


def filled(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return text.splitlines()[0] + "".join(f"\n{','.join((row | {'value': row['width']}).values())}" for row in rows)


def test_a_whole_study_by_files_is_the_run_in_memory(tmp_path, monkeypatch, durable):
    start_beam(tmp_path, monkeypatch, durable)
    while (asked := askt_command("ask beam -n 3")).code == 0:
        assert askt_command("tell beam -", stdin=filled(asked.out)).code == 0
    assert asked.code == 8
    expected = askt.create_study(**read_study_file("study.toml"))
    for batch in expected:
        expected.tell(batch, batch.x[:, 0])
    assert [row["params"] for row in askt_command("export beam --json").json] == expected.history().params


def test_a_file_may_be_told_as_it_fills(beam):
    askt_command("ask beam -o runs.csv --constraints 1 --decimal comma")
    runs = Path("runs.csv")
    runs.write_text(runs.read_text().replace(";;;", ";1,5;-1;", 1).replace(";;;", ";failed: no licence;;", 1))
    assert askt_command("tell beam runs.csv").out.startswith("Told 2 new results (1 failed, 2 still blank).")
    runs.write_text(runs.read_text().replace(";;;", ";0,25;0,5;"))
    receipt = askt_command("tell beam runs.csv --json").json
    assert (receipt["told"], receipt["already_told"], receipt["study"]["best_value"]) == (2, 2, 1.5)
    assert beam.history().reasons == {2: "no licence"}
    assert askt_command("ask beam").out.startswith("id,width,ribs,value,constraint_1,study\n")


def test_a_lost_file_can_be_written_again_or_released(tmp_path, monkeypatch, durable):
    start_beam(tmp_path, monkeypatch, durable)
    first, second = askt_command("ask beam -n 1 --json").json, askt_command("ask beam --json").json
    stuck = askt_command("ask beam -o more.csv")
    assert (stuck.code, "--again" in stuck.err, Path("more.csv").exists()) == (7, True, False)
    askt_command("tell beam -", stdin="id,value\n3,1\n")
    askt_command("pause beam")
    assert askt_command("ask beam --again --json").json == [*first, second[0], second[2]]
    assert askt_command("release beam 2 3 --json").json == {"released": [2]}
    assert askt_command("release beam --json").json == {"released": [1, 4]}
    assert askt_command("ask beam --again").code == 7


@pytest.mark.parametrize("command", ["ask", "export"])
def test_no_file_is_overwritten(beam, command):
    Path("runs.csv").write_text("a week of results")
    assert askt_command(command, "beam", "-o", "runs.csv").code == 2
    assert (Path("runs.csv").read_text(), beam.leases()) == ("a week of results", [])


def test_a_file_that_cannot_be_written_strands_nothing(beam, monkeypatch):
    def fill_the_disk(file, text):
        file.write(text[:20])
        raise OSError(28, "No space left on device")

    assert askt_command("ask beam -o nowhere/runs.csv").code == 1
    monkeypatch.setattr(files, "_write_through", fill_the_disk)
    assert askt_command("ask beam -o runs.csv").err == "error: runs.csv: No space left on device\n"
    assert (Path("runs.csv").exists(), beam.leases()) == (False, [])


def test_a_conflict_stops_the_file_unless_it_is_skipped(beam):
    askt_command("ask beam")
    askt_command("tell beam -", stdin="id,value\n1,5\n")
    changed = "id,value,notes\n2,1\n1,6\n"
    refused = askt_command("tell beam -", stdin=changed)
    assert (refused.code, "row 3: candidate 1" in refused.err, beam.evaluations) == (4, True, 1)
    remarks = askt_command("tell beam - --skip-conflicts", stdin=changed).err
    assert ("ids: 1." in remarks, "columns: 'notes'" in remarks) == (True, True)
    assert beam.history().values.tolist() == [5, 1]


def test_an_export_starts_another_study(beam):
    beam.tell(beam.ask(), [4, 3, 2, 1])
    Path("next").mkdir()
    askt_command("export beam -o next/old.csv")
    Path("next/study.toml").write_text('evaluated = "old.csv"\n' + STUDY_FILE.replace("beam", "next"))
    status = askt_command("create next/study.toml --json").json
    assert (status["imported"], status["evaluations"], status["best"]["params"]) == (4, 0, beam.best.params)


def test_only_files_with_other_letters_get_a_byte_order_mark(beam):
    askt_command("create study.toml --name Träger")
    askt_command("ask beam -o plain.csv")
    askt_command("ask Träger -o marked.csv")
    assert (Path("plain.csv").read_bytes()[:3], Path("marked.csv").read_bytes()[:3]) == (b"id,", b"\xef\xbb\xbf")


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sweep.toml").write_text('budget = 6\nseed = 1\nalgorithm = "lhs"\n[variables]\nw = { low = 0, high = 1 }')
    askt_command("create sweep.toml")
    askt_command("ask sweep -n 3")


@pytest.mark.parametrize(
    "sheet", ["id,value,mass,note\n1,,5,\n2,,,soon\n3,,7,\n", "id,mass,note\n1,5,\n2,,soon\n3,7,\n"]
)
def test_sweep_without_an_objective_takes_rows_without_a_value(sweep, sheet):
    ended = askt_command("tell sweep -", stdin=sheet)
    assert ("Told 2 new results (1 still blank)" in ended.out, "best" in ended.out) == (True, False)
    assert "2 told before" in askt_command("tell sweep -", stdin=sheet).out
    assert askt_command("add sweep w=0.5 mass=9").code == askt_command("correct sweep 1 mass=6").code == 0
    assert [each["outputs"]["mass"] for each in askt_command("export sweep --json").json] == [9, 6, 7]
    assert "mass" in askt_command("ask sweep -n 1").out


def test_blank_value_among_a_sweeps_values_is_left_for_later(sweep):
    ended = askt_command("tell sweep -", stdin="id,value,mass\n1,4,5\n2,,6\n")
    assert ("Told 1 new result (1 still blank)" in ended.out, "since value is blank" in ended.err) == (True, True)
