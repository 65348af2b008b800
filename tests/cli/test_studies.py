import math
import subprocess
import sys
from pathlib import Path

import pytest

import askt
from askt.cli import studies
from askt.cli.options import location
from tests.cli.invoking import STUDY_FILE, askt_command, start_beam


@pytest.fixture
def beam(tmp_path, monkeypatch, database):
    start_beam(tmp_path, monkeypatch, database)
    with askt.load_study("beam", database) as study:
        yield study


def test_a_studys_life(tmp_path, monkeypatch, durable):
    start_beam(tmp_path, monkeypatch, durable)
    assert askt_command("best beam --json")[:2] == (7, "null\n")
    with askt.load_study("beam", durable) as study:
        batch = study.ask()
        study.tell(batch.ids[:2], [3.0, 1 / 3], [[-1], [0]])
        study.fail(batch.ids[2], "mesh broke")
        status = askt_command("status beam").out
    assert all(fact in status for fact in ("3 of 12, 1 failed", "0.3333333333", "mesh broke", "1 candidate"))
    best = {"id": 2, "value": 1 / 3, "params": batch.params[1], "constraints": [0], "feasible": True}
    assert askt_command("best beam --json").json == askt_command("status beam --json").json["best"] == best
    assert repr(batch.params[1]["width"]) in askt_command("best beam").out
    assert askt_command("pause beam").out == "beam is paused, at 3 of 12 evaluations.\n"
    assert askt_command("resume beam --json").json["status"] == "running"
    assert askt_command("extend beam 2000").code == 0
    assert "beam running de 3 2,000 1 0.33333333 " in " ".join(askt_command("list").out.split())
    assert askt_command("delete beam --yes").code == 0
    assert askt_command("list --json").json == []


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("status bean", 3, "did you mean 'beam'"),
        ("delete bean", 3, "did you mean 'beam'"),
        ("create study.toml", 4, "--exist-ok"),
        ("create missing.toml", 2, "cannot read missing.toml"),
        ("delete beam", 2, "pass --yes"),
        ("extend beam 5", 2, "can only grow"),
        ("list --db study.toml", 5, "not an askt database"),
        ("list --db a.db --server localhost:1", 2, "either --db or --server"),
        ("algorithms l-shade", 2, "did you mean 'lshade'"),
        ("export beam --out nowhere/all.csv", 1, "nowhere/all.csv: No such file"),
    ],
)
def test_errors_have_a_cause_and_a_code(beam, line, code, cause):
    ended = askt_command(line)
    assert (ended.code, ended.out) == (code, "")
    assert cause in ended.err
    assert beam.budget == 12


def test_create_accepts_an_existing_study_only_with_its_settings(beam):
    assert askt_command("create study.toml --exist-ok").code == 0
    assert askt_command("create study.toml --name other --json").json["name"] == "other"
    Path("study.toml").write_text(STUDY_FILE.replace("seed = 1", "seed = 2"))
    assert "seed is 1, not 2" in askt_command("create study.toml --exist-ok").err


def test_json_stays_valid_with_infinite_numbers(beam):
    beam.tell(beam.ask(lease=math.inf).ids[:2], [-math.inf, math.nan])
    status = askt_command("status beam --json").json
    assert (status["best_value"], status["leases"][0]["remaining"]) == ("-Infinity", "Infinity")
    assert [row["value"] for row in askt_command("export beam --json").json] == ["-Infinity", None]


def test_users_text_is_neither_markup_nor_an_escape(database):
    name, choice = "[/red] :smile: [bold]", "\x1b[2J\u202e[/]"
    with askt.create_study(space={"[i]": askt.Choice([choice])}, budget=9, name=name, storage=database) as study:
        study.tell(study.ask(1), [1.0])
        study.fail(study.ask(1), "\x1b]0;title\x07\x9b")
    shown = askt_command("list --db", database).out
    shown += "".join(askt_command(each, name, "--db", database).out for each in ("status", "best", "pause"))
    assert shown.count(name) == 3
    assert r"\x1b[2J\u202e[/]" in shown
    assert shown.replace("\n", "").isprintable()


def test_options_override_both_variables(monkeypatch):
    assert location(None, None) == "askt.db"
    monkeypatch.setenv("ASKT_DB", "a.db")
    assert (location(None, None), location(None, "here:1").url) == ("a.db", "grpc://here:1")
    monkeypatch.setenv("ASKT_SERVER", "grpcs://there")
    assert (location(None, None).url, location("b.db", None)) == ("grpcs://there", "b.db")
    monkeypatch.setenv("ASKT_TLS_CA", "ca.pem")
    assert location(None, "here:1").url == "grpcs://here:1"


def test_algorithms_and_their_options(server_url):
    listed = askt_command("algorithms --json --server", server_url.removeprefix("grpc://")).json
    assert [each["name"] for each in listed] == askt.list_algorithms()
    assert "none | linear | exponential" in askt_command("algorithms lshade").out


def test_version():
    assert askt_command("--version")[:2] == (0, f"askt {askt.__version__}\n")


@pytest.mark.parametrize(
    ("error", "code", "message"), [(KeyboardInterrupt, 130, ""), (KeyError(1), 1, "error: unexpected KeyError")]
)
def test_no_traceback_whatever_happens(monkeypatch, error, code, message):
    def fail(storage):
        raise error

    monkeypatch.setattr(studies, "list_studies", fail)
    ended = askt_command("list")
    assert ended.code == code
    assert ended.err.startswith(message)


def test_a_closed_pipe_ends_quietly_and_strands_no_candidate(beam):
    command = [sys.executable, "-m", "askt", "ask", "beam"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
    assert beam.ask().ids.tolist() == [1, 2, 3, 4]


def test_start_up_loads_nothing_heavy():
    heavy = "{'grpc', 'sqlalchemy', 'scipy', 'pandas', 'matplotlib'}"
    code = f"import sys, askt.cli; print(*{heavy} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


@pytest.mark.parametrize("line", ["-h", "ask -h", "correct -h"])
def test_h_is_short_for_help(line):
    assert askt_command(line) == askt_command(line.replace("-h", "--help")) != askt_command(line.replace("-h", "-x"))


def test_algorithms_lead_with_what_to_pick_and_list_each_once():
    names = [line.split()[0] for line in askt_command("algorithms").out.splitlines() if line.startswith("  ")]
    assert names[:5] == ["auto", "sobol", "lhs", "grid", "random"]
    assert sorted(names) == sorted(askt.list_algorithms())
