"""One study file: `askt init` writes it, `[run]` has the command, and editing it does what is meant."""

import hashlib
import shlex
import tomllib
from pathlib import Path

import pytest

import askt
from tests.cli.invoking import askt_command
from tests.cli.running import STUDY_FILE, history, run, script, values_are_widths

ECHO = '[run]\ncommand = ["echo", "{width}"]\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("beam.toml").write_text(STUDY_FILE + ECHO)


def edit(old, new, file="beam.toml"):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def test_init_takes_the_variables_from_the_template_and_its_file_runs():
    Path("beam.inp").write_text(".param load = 5\nmass = {width:8.3f}\nn={ribs:d} {load} {id} {alloy:s} {Fläche}\n")
    assert askt_command("init new.toml --template beam.inp").code == 0
    assert tomllib.loads(Path("new.toml").read_text())["variables"] == {
        "width": {"low": 0, "high": 1},
        "ribs": {"type": "int", "low": 1, "high": 10},
        "alloy": {"values": ["this", "that"]},
        "Fläche": {"low": 0, "high": 1},
    }
    edit("./simulate", "cat", "new.toml")
    edit("# objectives", "objectives", "new.toml")
    best = run("new.toml --budget 3 --algorithm de --json").json["best"]
    assert best["value"] == round(best["params"]["width"], 3)


def test_every_commented_setting_of_a_new_file_is_valid():
    askt_command("init -- sh -c 'printf \"Total mass: {w}\\nstress = 1\\nsag = 3\\nsag = 2\" > out.txt'")
    Path("deck.inp").write_text("{w}")
    lines = Path("study.toml").read_text().splitlines()
    settings = [line[2:] if line[2:].partition(" ")[2].startswith("= ") or "[run." in line else line for line in lines]
    Path("study.toml").write_text(
        "\n".join(new if old[:2] == "# " else old for old, new in zip(lines, settings, strict=True))
    )
    assert run("study.toml --budget 2 --algorithm de --name beam").code == 0
    assert history().outputs["stress"].tolist() == [1, 1]
    assert history().outputs["peak"].tolist() == [3, 3]
    assert Path("runs/2/deck.inp").exists()


@pytest.mark.parametrize(
    ("line", "message"), [("init beam.toml", "exists"), ("init --template /dev/null", "has no placeholder")]
)
def test_init_overwrites_nothing_and_names_a_mistake(line, message):
    ended = askt_command(line)
    assert (ended.code, message in ended.err) == (2, True)
    assert Path("beam.toml").read_text() == STUDY_FILE + ECHO


@pytest.mark.parametrize("more", ["", "workdir = 'runs'"])
def test_paths_are_relative_to_the_study_file(more, monkeypatch, tmp_path):
    script('cat "$1" "$2"')
    Path("deck").write_text("w: {width}\n")
    Path("tail").write_text("done\n")
    table = f"[run]\ncommand = './simulate {{input}} tail'\ntemplate = 'deck'\npattern = 'w:'\nWorkers = 2\n{more}"
    Path("beam.toml").write_text(STUDY_FILE + table)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert run("../beam.toml").code == 0
    assert values_are_widths()
    assert (tmp_path / "runs").exists() == bool(more)


def test_command_line_wins_over_the_file():
    Path("beam.toml").write_text(f"{STUDY_FILE}{ECHO}workers = 2\ndb = 'other.db'")
    run("beam.toml --workers 3 --budget 1 -- echo 7")
    with askt.load_study("beam", "other.db") as study:
        assert (study.workers, study.best.value) == (3, 7)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("time_out = 5", "beam.toml: [run]: unknown option 'time_out'; did you mean 'timeout'"),
        ("timeout = 'long'", "timeout must be a duration"),
        ("budget = 5", "budget must stand above the first [table]"),
        ("constraints = ['mass <= 3']", "must stand above the first [table]"),
        ("template = 5", "template must be text"),
        ("patterns = { mass = 5 }", "the pattern of 'mass' must be text"),
        ("command = 'echo 1 | cat'", "no shell runs the command"),
        ("command = [['echo']]", "each word of command must be text"),
    ],
)
def test_mistake_in_the_table_is_named(line, message):
    Path("beam.toml").write_text(f"{STUDY_FILE}[run]\n{line}")
    ended = run("beam.toml")
    assert (ended.code, message in ended.err) == (2, True), ended.err
    assert not Path("askt.db").exists()


def test_higher_budget_extends_the_study_and_more_workers_are_taken_on():
    run("beam.toml --budget 2")
    assert "rises from 2 to 4" in run("beam.toml --budget 4").err
    assert "rises from 4 to 6" in run("beam --budget 6 -- echo {width}").err
    assert "rises from 6 to 12" in run("beam.toml --workers 3").err
    assert values_are_widths()
    with askt.load_study("beam", "askt.db") as study:
        assert study.workers == 3


@pytest.mark.parametrize(("before", "after", "expected"), [(1, 1, 1), (2, 2, 3), (2, 8, 8)])
def test_workers_of_the_study_follow_the_file(before, after, expected):
    for workers, budget in ((before, 1), (after, 2)):
        Path("beam.toml").write_text(f"workers = {workers}\n{STUDY_FILE}{ECHO}")
        run(f"beam.toml --workers 3 --budget {budget}")
    with askt.load_study("beam", "askt.db") as study:
        assert study.workers == expected


def test_study_that_never_got_a_result_starts_anew_after_an_edit():
    assert run("beam.toml --give-up-after 1 -- false").code == 1
    edit("high = 10", "high = 20")
    assert "no results, so it starts anew" in run("beam.toml").err
    assert values_are_widths()


def test_study_that_was_made_elsewhere_is_never_replaced():
    askt_command("create beam.toml")
    edit("high = 10", "high = 20")
    assert [run("beam.toml").code for _ in range(2)] == [4, 4]


def test_other_bounds_get_the_command_that_starts_from_the_results():
    def suggested():
        ended = run("beam.toml --budget 6")
        assert ended.code == 4
        return shlex.split(ended.err.splitlines()[-1])

    run("beam.toml --budget 6")
    edit("high = 10", "high = 20")
    edit("budget = 12", "budget = 50")
    command = suggested()
    assert command[-4:] == ["--name", "beam-2", "--from", "beam"]
    for _ in range(2):
        answer = askt_command("", *command[1:], "--json").json
        assert (answer["name"], answer["imported"], answer["evaluations"]) == ("beam-2", 6, 6)
    assert suggested()[-3:] == ["6", "--name", "beam-2"]
    edit("high = 20", "high = 30")
    assert suggested()[-4:] == ["--name", "beam-3", "--from", "beam-2"]
    assert len(history()) == 6


@pytest.mark.parametrize(
    ("file", "part"), [("deck", "template"), ("simulate", "program"), ("beam.toml", "command"), ("unrelated", None)]
)
def test_resuming_with_another_program_gets_a_notice(file, part):
    script("cat $1 # old")
    Path("deck").write_text("old\n{width}")
    Path("unrelated").write_text("old")
    Path("beam.toml").write_text(f"{STUDY_FILE}[run]\ncommand = 'sh simulate {{input}} old'\ntemplate = 'deck'")
    assert "notice" not in run("beam.toml --budget 1").err
    edit("old", "new", file)
    notices = [line for line in run("beam.toml --budget 2").err.splitlines() if "notice" in line]
    assert [f"with another {part}. New values will mix with its 1 result" in each for each in notices] == [True] * bool(
        part
    )


@pytest.mark.parametrize("created_first", [False, True])
def test_new_study_from_the_results_of_another_program_gets_the_notice(created_first):
    run("beam.toml --budget 2")
    assert "notice" not in run("beam.toml --budget 1 --name same --from beam").err
    if created_first:
        askt_command("create beam.toml --name other --from beam")
    ended = run(f"beam.toml --name other {'' if created_first else '--from beam'} -- echo 9")
    assert "with another command. New values will mix with its 2 results" in ended.err
    assert "--guess-from" in ended.err
    assert "notice" in run("beam.toml --budget 3 -- echo 9").err


@pytest.mark.parametrize("created_first", [False, True])
def test_old_best_can_be_taken_as_a_guess_only(created_first):
    best = run("beam.toml --json").json["best"]["params"]
    if created_first:
        askt_command("create beam.toml --name fine --guess-from beam")
    for _ in range(2):
        ended = run("beam.toml --name fine --guess-from beam --json -- echo 99")
        assert "notice" not in ended.err
        assert (ended.json["imported"], ended.json["best_value"]) == (0, 99)
    with askt.load_study("fine", "askt.db") as study:
        assert study.history().params[0] == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"), [("--guess-from beam", "no successful result"), ("--guess-from beam --from beam", "either")]
)
def test_guess_that_cannot_be_taken_is_refused(options, message):
    askt_command("create beam.toml")
    ended = run(f"beam.toml --name fine {options}")
    assert (ended.code, message in ended.err) == (2, True)
    assert len(askt.list_studies("askt.db")) == 1


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("run beam.toml --budget 5 --budget 1", "--budget is given more than once"),
        ("create beam.toml --name a --name b", "--name is given more than once"),
        ("run beam.toml --budget 1 --output-pattern value=a --output-pattern value=b -- echo b 1", "only its last"),
        ("run beam.toml --budget 1 --pattern a --output-pattern value=b -- echo b 1", "pattern is not used"),
        ("run beam.toml --budget 1 --budget 1 --json --json -- sh -c 'echo 1' --seed 1 --seed 2", None),
    ],
)
def test_option_that_another_overrides_gets_a_warning(line, warning):
    ended = askt_command(line)
    assert ended.code == 0
    assert [warning in each for each in ended.err.splitlines() if "warning" in each] == [True] * bool(warning)


@pytest.mark.parametrize(
    "lines",
    ["array = 'a'\narrays = ['b']", "pattern = { a = 'a' }\npatterns = { b = 'b' }", "time-limit = 1\ntime_limit = 2"],
)
def test_option_under_two_spellings_is_refused(lines):
    Path("beam.toml").write_text(STUDY_FILE + ECHO + lines)
    ended = run("beam.toml")
    assert (ended.code, "same option" in ended.err or "twice" in ended.err) == (2, True), ended.err


@pytest.mark.parametrize("command", ["run beam.toml --algorithm", "algorithms"])
def test_unknown_algorithm_gets_the_nearest_few(command):
    error = askt_command(f"{command} differential-evolution").err
    assert (error.count(","), "`askt algorithms` describes all" in error) == (3, True), error


CURVE = 'objectives = { peak = "minimize" }\nderived = { peak = "max(sag)" }\n' + STUDY_FILE
TABLE = '[run]\ncommand = ["printf", "at,sag\\n1,{width}\\n2,0\\n"]\n'


def test_arrays_of_the_file_and_of_the_command_line_are_both_read():
    Path("beam.toml").write_text(f'{CURVE}{TABLE}arrays = ["sag"]')
    assert run("beam.toml --array at --array sag").code == 0
    told = history()
    assert values_are_widths()
    assert (told.outputs["at"][0].tolist(), told.outputs["sag"][0].tolist()) == ([1, 2], [told.x[0, 0], 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "or give --array sag"),
        ("--array sag --array att", "has no 'att' (it has 'at')"),
        ("--array sag --array sag", "'sag' is named twice"),
        ("--array width", "'width' is a variable"),
        ("--array peak", "'peak' is derived from sag"),
        ("--pattern sag", "'peak' is derived"),
    ],
)
def test_mistake_about_arrays_spends_no_budget(options, message):
    Path("beam.toml").write_text(CURVE + TABLE)
    ended = run(f"beam.toml {options}")
    assert ended.code != 0
    assert message in ended.err
    assert run("beam.toml --array sag --json").json["failures"] == 0


def test_arrays_are_part_of_the_way_of_reading_only_if_there_are_some():
    Path("beam.toml").write_text('objectives = { sag = "minimize" }\n' + STUDY_FILE + TABLE)
    run("beam.toml --budget 1")
    assert "another way of reading its output" in run("beam.toml --budget 2 --array at").err
    run("beam.toml --budget 3")
    released = hashlib.sha256(b"(None, None, [], 0, [])").hexdigest()[:16]
    with askt.load_study("beam", "askt.db") as study:
        assert released in study.note("program", "")
