"""A whole case: its files, its commands, trying it, and finding its runs."""

import os
import shutil
import tomllib
from pathlib import Path

import pytest

import askt
from askt.evaluation.program.case import Case
from askt.evaluation.program.process import Ended, Processes
from askt_server.dashboard.app import create_app
from tests.cli.invoking import askt_command
from tests.cli.running import history, run, script
from tests.dashboard.viewing import Page, visitor

STUDY = 'budget = 2\nseed = 1\nalgorithm = "random"\n{}\n[variables]\nwidth = {{ low = 1, high = 3 }}\n[run]\n'
MASS = 'objectives = { mass = "minimize" }'


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case/empty").mkdir(parents=True)
    Path("case/size.par.tpl").write_text("title\nmass = {width}\n")
    Path("case/steel").write_text("sag = 5\n")
    Path("deck").write_text("load = {width:.1f}\n")


def study_file(run_table, settings=MASS):
    Path("beam.toml").write_text(STUDY.format(settings) + run_table)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in Path(folder).rglob("*") if path.is_file()}


def test_case_is_copied_its_templates_filled_and_all_commands_read():
    study_file("""copy = ["case"]
        template = ["case/size.par.tpl", "deck"]
        commands = [["cat", "case/size.par"], "cat case/steel deck", ["cp", "/dev/stdin", "given"]]
        workdir = "runs"
    """)
    assert run("beam.toml --workers 2").code == 0
    told, files = history(), contents("runs/2")
    assert told.values.tolist() == told.x[:, 0].tolist()
    assert (told.outputs["sag"].tolist(), told.outputs["load"].tolist()) == ([5, 5], told.x[:, 0].round(1).tolist())
    assert {name for name in files if "askt" not in name} == {"case/size.par", "case/steel", "deck", "given"}
    assert files["given"] == files["askt-parameters.json"]
    assert Path("runs/2/case/empty").is_dir()


def test_originals_are_not_written_to_by_any_way():
    Path("case/alias").symlink_to(Path("case/steel").absolute())
    Path("stale").write_text("old")
    script('cd "${0%/*}"; for each in case/steel case/alias "$1"; do echo new > $each; done; echo mass = 1')
    Path("runs/1").mkdir(parents=True)
    Path("runs/1/case").symlink_to(Path("case").absolute())  # as an interrupted try may have left it
    Path("runs/1/deck").symlink_to(Path("deck").absolute())
    study_file('copy = "case"\ntemplate = "deck"\ncommand = ["./simulate", "stale"]\nworkdir = "runs"')
    before = contents("case")
    assert run("beam.toml").code == 0
    assert (contents("case"), Path("stale").read_text(), "{width" in Path("deck").read_text()) == (before, "old", True)
    assert Path("runs/1/stale").read_text() == "new\n"


@pytest.mark.system
def test_linked_file_is_shared_by_the_candidates_but_not_with_its_original():
    study_file('copy = "case"\nlink = "case/steel"\ncommand = "echo mass = 1"\nworkdir = "runs"')
    run("beam.toml --budget 1")
    run("beam.toml")
    assert Path("runs/1/case/steel").samefile("runs/2/case/steel")
    assert not Path("runs/1/case/steel").samefile("case/steel")


def test_writing_through_a_link_stops_the_run_and_spoils_nothing():
    study_file('link = "case"\nworkdir = "runs"')
    ended = run("beam.toml -- sh -c 'chmod u+w case/steel; echo sag = 77 > case/steel; echo mass = 1'")
    assert (ended.code, "wrote to case/steel" in ended.err, len(history())) == (1, True, 0)
    run("beam.toml -- sh -c 'cat case/steel; echo mass = 1'")
    assert history().outputs["sag"].tolist() == [5, 5]


@pytest.mark.system
def test_whole_folder_is_copied_without_askts_own_files():
    study_file('copy = "."\ncommand = "echo mass = 1"\nworkdir = "runs"')
    run("beam.toml --budget 1")
    assert "notice" not in run("beam.toml").err
    assert {name for name in contents("runs/2") if "askt-" not in name} == {"case/size.par.tpl", "case/steel", "deck"}


def test_result_from_a_run_by_hand_is_never_read():
    study_file('copy = "case"\nresult = "case/steel"\ncommand = "true"', 'objectives = "sag"')
    assert "cannot read the result file steel" in run("beam.toml --check").err


@pytest.mark.system
def test_program_may_be_made_by_an_earlier_command():
    script("echo mass = 4")
    study_file('commands = ["cp simulate made", "./made", "./missing"]')
    report = run("beam.toml --check --json").json
    assert [each["status"] for each in report["commands"]][:2] == ["ok", "ok"]
    assert report["failure"].startswith("command 3 (missing): there is no ./missing")


def test_failure_names_its_command_and_later_ones_do_not_run():
    study_file('commands = ["true", ["sh", "-c", "echo no mesh >&2; exit 3"], "touch late"]\nworkdir = "runs"')
    run("beam.toml --give-up-after 0")
    assert history().reasons[1] == "command 2 (sh): exited with code 3\nno mesh"
    assert history().outputs["askt_folder"][0] == str(Path("runs/1").absolute())
    assert not Path("runs/1/late").exists()
    page = Page(visitor(create_app("askt.db")).get("/study/result?name=beam&id=1"))
    assert str(Path("runs/1").absolute()) in page.text


def test_commands_share_one_timeout(monkeypatch):
    really_run = Processes.run

    def as_if_slow(self, words, **settings):
        ended = really_run(self, words, **settings)
        return Ended(None, 1800.0) if words[0].endswith("true") else ended

    monkeypatch.setattr(Processes, "run", as_if_slow)
    study_file('commands = ["true", "true", "sleep 600"]\ntimeout = "1h"')
    assert "command 3 (sleep): timed out after 3600 seconds" in run("beam.toml --check").err


@pytest.mark.parametrize("option", ["copy", "link"])
def test_change_to_any_file_gives_the_notice(option):
    study_file(f'{option} = "case"\ncommand = "echo mass = 1"')
    run("beam.toml --budget 1")
    os.utime("case/steel", (0, 0))
    assert "notice" not in run("beam.toml --budget 1").err
    Path("case/steel").write_text("sag = 6\n")
    assert "with another file of the case. New values will mix" in run("beam.toml --budget 1").err


def test_file_that_changes_during_a_run_gets_one_warning(caplog):
    case = Case([Path("case")])
    Path("case/steel").write_text("sag = 66\n")
    for candidate in map(Path, "12"):
        candidate.mkdir()
        case.lay_out(candidate, Path("store"))
    assert caplog.text.count("steel has changed during the run") == 1


def test_case_of_1000_files_is_listed_once_and_each_file_copied_once_a_candidate(monkeypatch, tmp_path):
    for number in range(1000):
        (folder := Path("big", "linked" if number % 2 else "copied", str(number % 20))).mkdir(
            parents=True, exist_ok=True
        )
        (folder / str(number)).write_text("x")
    case, calls = Case([Path("big")], [Path("big/linked")]), []
    for module, name in ((shutil, "copyfile"), (os, "link"), (os, "stat"), (Path, "iterdir")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, real=real, name=name, **k: calls.append(name) or real(*a, **k))
    for candidate in ("1", "2"):
        calls.clear()
        Path(candidate).mkdir()
        case.lay_out(Path(candidate), tmp_path / "store")
        case.check_links()
    assert [calls.count(name) for name in ("copyfile", "iterdir")] == [500, 0]
    assert len(calls) < 6 * 1000
    assert len(contents("2")) == 1000


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('copy = "nothing"', "cannot copy"),
        ('copy = "case"\nworkdir = "case"', "is the workdir"),
        ('template = ["case/size.par.tpl", "case/size.par"]', "would both be case/size.par"),
        ('commands = ["true"]', "either command or commands"),
        ('keep_folders = "best"', "folders of a workdir"),
        ('blocks = [{ file = "../out", columns = ["a"] }]', "own folder"),
        ('blocks = [{ columns = ["width"] }]', "is a variable"),
        ('blocks = [{ colums = ["a"] }]', "block 1: unknown key 'colums'"),
    ],
)
def test_mistake_is_refused_before_a_study_is_made(table, message):
    Path("case/size.par").write_text("{width}")
    study_file(f'command = "true"\n{table}')
    ended = run("beam.toml")
    assert (ended.code, message in ended.err, Path("askt.db").exists()) == (2, True, False)


@pytest.mark.parametrize(("target", "message"), [("..", "a folder that it lies in"), ("gone", "a link to nothing")])
def test_link_that_cannot_be_followed_is_refused(target, message):
    Path("case/empty/loop").symlink_to(target)
    assert message in askt_command("init case").err


def test_check_shows_one_evaluation_and_stores_nothing():
    study_file(
        """template = ["case/size.par.tpl", "deck"]
        commands = [["sh", "-c", "printf 'S\\\\n1 4\\\\n2 9\\\\n' > out"], "cat deck", "cp case/size.par mass"]
        result = "mass"
        blocks = [{ file = "out", after = "S", columns = { s = 2 } }]""",
        f'{MASS}\nderived = {{ peak = "max(s)" }}\nconstraints = ["peak <= 8"]',
    )
    ended = run("beam.toml --check")
    lines = {" ".join(line.split()) for line in ended.out.splitlines()}
    assert lines >= {
        "Parameters, at the middle:",
        "line 2 mass = 2.0",
        "mass 2 mass, line 2, by its name",
        "load 2 the output of command 2 (cat), line 1, by its name",
        "s 2 numbers, 4 to 9 out, column 2 of lines 2 to 3",
        "peak 9 derived as max(s)",
        "peak <= 8 broken by 1",
    }
    assert (ended.code, Path("askt.db").exists(), "title" in ended.out) == (0, False, False)


@pytest.mark.parametrize(
    ("settings", "low", "high"),
    [("guess = { width = 1.25 }", 1.25, 1.25), ('constraints = ["width >= 2.5"]', 2.6, 2.9)],
)
@pytest.mark.system
def test_check_is_at_the_guess_or_inside_the_constraints(settings, low, high):
    study_file('commands = ["false", "true"]\nworkdir = "runs"', settings)
    ended = run("beam.toml --check --json")
    assert low <= ended.json["params"]["width"] <= high
    assert (ended.code, [each["status"] for each in ended.json["commands"]]) == (1, ["exited with code 1", "not run"])
    assert Path(ended.json["folder"]).samefile("runs/check")


def test_noisy_study_keeps_all_folders():
    study_file('command = "true"\nworkdir = "runs"\nkeep_folders = "best"', "noisy = true")
    assert "any result may become the best" in run("beam.toml").err


def kept():
    return sorted(int(path.name) for path in Path("runs").glob("[0-9]*"))


@pytest.mark.system
def test_only_the_folders_of_the_best_and_the_failures_are_kept(server_url):
    script("[ $1 != 3 ] && echo mass = $2")
    study_file(f'command = "./simulate {{id}} {{width}}"\nworkdir = "runs"\nserver = "{server_url}"')
    run("beam.toml --budget 2")
    best = run("beam.toml --budget 8 --workers 3 --keep-folders best --json").json["best"]
    assert kept() == sorted([3, best["id"]])
    folder = str(Path("runs", str(best["id"])).absolute())
    for command in ("best", "export"):
        assert folder in askt_command(f"{command} beam --server {server_url}").out
    exported = askt_command(f"export beam --json --server {server_url}").json
    assert (best["folder"], list(best["outputs"])) == (folder, ["mass"])
    assert [Path(each["folder"]).name for each in exported] == list("12345678")


@pytest.mark.system
def test_folders_of_the_front_are_kept():
    script("echo f = $(($1 % 3)), g = $((9 - $1))")
    study_file('command = "./simulate {id}"\nworkdir = "runs"\nkeep_folders = "best"', 'objectives = ["f", "g"]')
    run("beam.toml --budget 5")
    assert kept() == [3, 4, 5]


@pytest.mark.system
def test_sweep_without_objectives_is_carried_into_a_search():
    study_file('command = "echo mass = {width}"', "")
    assert "the sweep has no objective" in run("beam.toml --name sweep --workdir runs --keep-folders best").out
    assert kept() == [1, 2]
    assert "has no objective" in run("beam.toml --guess-from sweep").err
    assert "Carried over 2 results" in askt_command("create beam.toml --name again --from sweep").err
    study_file('command = "echo mass = {width}"')
    assert "Carried over 2 results" in run("beam.toml --from sweep --algorithm auto --budget 1").err
    with askt.load_study("beam", "askt.db") as study:
        assert study.output_names == ["mass", "askt_folder"]
    study_file('command = "echo {width}"', "")
    assert "2 results without the output value" in run("beam.toml --name v --from sweep --algorithm de").err


def test_init_finds_the_templates_of_a_folder():
    Path("case/mesh.py").write_text('print(f"{cells}")')
    Path("case/mesh.bin").write_bytes(bytes(range(256)) + b"{noise}")
    ended = askt_command("init beam.toml --copy case --template deck -- cat case/size.par")
    written = tomllib.loads(Path("beam.toml").read_text())
    assert (written["run"]["copy"], written["run"]["template"]) == (["case"], ["deck", "case/size.par.tpl"])
    assert (list(written["variables"]), "'case/mesh.py'" in ended.err) == (["width"], True)
    assert run("beam.toml --check --pattern mass").code == 0
    assert askt_command("init case").out.startswith("Wrote case.toml with 1 variable")


@pytest.mark.parametrize("noisy", [False, True])
def test_sweep_without_an_objective_shows_no_best(noisy):
    settings = {"algorithm": "sobol", "budget": 16, "seed": 1, "noisy": noisy, "storage": "askt.db"}
    with askt.create_study([(0, 1)] * 2, name="sweep", **settings) as study:
        study.tell(batch := study.ask(12), {"mass": batch.x @ [1, 3]})
        assert "the sweep has no objective" in str(study)
        assert askt_command("list --json").json[0]["best_value"] is None
        assert askt_command("status sweep --json").json["best"] is None
        assert "has no objective" in askt_command("best sweep").err
        client = visitor(create_app("askt.db"))
        overview = Page(client.get("/study?name=sweep")).text
        assert ("the sweep has no objective" in overview, "Best parameters" in overview) == (True, False)
        assert "mass against each variable" in overview
        assert "The sweep has no objective" in client.get("/study/charts?name=sweep").text
        assert "Which variables matter for mass" in Page(client.get("/study/effects?name=sweep")).text
        study.tell(study.ask(1), {"mass": [1], "value": [2]})
        assert study.summary().best_value is not None


@pytest.mark.system
def test_sweep_whose_best_value_is_zero_has_a_best():
    script("echo mass = 1, value = $(($1 - 1))")
    study_file('command = "./simulate {id}"\nworkdir = "runs"\nkeep_folders = "best"', "")
    run("beam.toml")
    assert kept() == [1]
    assert askt_command("best beam").err == ""
