import json
import shutil
from pathlib import Path

import pytest

import askt
from askt.cli.progress import describe
from tests.cli.running import STUDY_FILE, history, run, script, values_are_widths


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("beam.toml").write_text(STUDY_FILE)


def test_parameters_arrive_exactly_as_arguments_and_as_json():
    script('cat > "$1.json"; echo "$3" > "$1.txt"; echo working; echo "$2"')
    ended = run("beam.toml --workers 3 --json -- ./simulate {id} {width} {alloy}")
    assert ended.code == 0
    assert values_are_widths()
    assert json.loads(ended.out)["best"]["value"] == history().values.min()
    assert "12/12  best" in ended.err
    for number, params in enumerate(history().params, start=1):
        assert json.loads(Path(f"{number}.json").read_text()) == params
        assert Path(f"{number}.txt").read_text() == params["alloy"] + "\n"
    assert not Path("injected").exists()


def test_served_study_is_joined_by_its_name(server_url):
    askt.create_study(space={"width": askt.Float(1, 2)}, budget=12, name="beam", storage=server_url)
    assert run(f"beam --server {server_url} -- echo {{width}}").code == 0
    assert values_are_widths(server_url)


@pytest.mark.parametrize(
    "line",
    [
        "--template deck.txt --pattern 'w =' -- cat {input}",
        "--template deck.txt --pattern 'w =' -- cat deck.txt",
        "--template deck.txt --pattern 'w =' --result out -- cp {input} {result}",
        "--result out -- sh simulate {width}",
        "--result out -- ./simulate {width}",
    ],
)
def test_decks_and_result_files_leave_nothing_behind(line):
    Path("deck.txt").write_text("w = {width}\nr = {2*w}\n")
    script("echo $1 > out; echo 0")
    assert run(f"beam.toml --workers 3 {line}").code == 0
    assert values_are_widths()
    assert {path.stem for path in Path().iterdir()} == {"askt", "beam", "deck", "simulate"}


def test_workdir_is_kept_and_an_old_result_is_never_read():
    Path("work/3").mkdir(parents=True)
    Path("work/3/out").write_text("0")
    script("[ $1 = 3 ] || echo $2 > out")
    run("beam.toml --workdir work --result out -- ./simulate {id} {width}")
    assert history().reasons == {3: "cannot read the result file out: No such file or directory"}
    assert float(Path("work/12/out").read_text()) == history().values[11]


def test_workdir_keeps_what_each_program_wrote(monkeypatch):
    monkeypatch.setattr("askt.evaluation.program.folders.KEPT_OUTPUT_BYTES", 50)
    script("seq 1000 >&2; echo meshing; echo $1")
    run("beam.toml --budget 1 --workdir work -- ./simulate {width}")
    params = json.loads(Path("work/1/askt-parameters.json").read_text())
    assert params == history().params[0]
    assert Path("work/1/askt-stdout.txt").read_text() == f"meshing\n{params['width']}\n"
    assert Path("work/1/askt-stderr.txt").read_text().endswith("20\n[askt keeps the first 50 bytes]\n")


def kept_outputs():
    return {path.parent.name: path.read_text().strip() for path in Path("work").glob("*/askt-stdout.txt")}


@pytest.mark.parametrize(
    ("other", "prefix"), [("--name 2", "2."), ("--name a/b --from beam", "a_b."), ("--db other.db", "beam.")]
)
def test_studies_that_share_a_workdir_keep_their_own_folders(other, prefix):
    for budget in (1, 2):
        assert "another study's folders" not in run(f"beam.toml --budget {budget} --workdir work -- echo 1").err
        assert f"named {prefix}ID" in run(f"beam.toml --budget {budget} --workdir work {other} -- echo 2").err
    assert kept_outputs() == {"1": "1", "2": "1", f"{prefix}1": "2", f"{prefix}2": "2"}


def test_study_keeps_its_folders_when_it_is_reached_through_a_server(database, server_url):
    for budget, where in enumerate((f"--db {database}", f"--server {server_url}"), start=1):
        run(f"beam.toml --budget {budget} --workdir work {where} -- echo {budget}")
    assert kept_outputs() == {"1": "1", "2": "2"}


def test_study_that_is_made_again_inherits_no_files():
    run("beam.toml --budget 2 --workdir work -- echo 1")
    askt.delete_study("beam", "askt.db")
    run("beam.toml --budget 1 --workdir work -- echo 2")
    assert kept_outputs() == {"1.old1": "1", "2.old1": "1", "1": "2"}


@pytest.mark.parametrize(("options", "new"), [("--budget 2", "2"), ("--budget 1 --name other", "other.1")])
def test_folders_of_an_earlier_release_stay_with_their_study(options, new):
    run("beam.toml --budget 1 --workdir work -- echo 1")
    Path("work/askt-studies.json").unlink()
    run(f"beam.toml {options} --workdir work -- echo 2")
    assert kept_outputs() == {"1": "1", new: "2"}


def test_folder_with_other_parameters_is_moved_aside():
    run("beam.toml --budget 1 --workdir work -- echo 1")
    shutil.copytree("work/1", "work/2")
    run("beam.toml --budget 2 --workdir work -- echo 2")
    assert kept_outputs() == {"1": "1", "2.old1": "1", "2": "2"}


def test_format_that_shifts_the_decks_columns_gets_a_warning():
    Path("deck").write_text("title\nMAT1    {width:4.2f}{ribs:8d}")
    warnings = [
        line for line in run("beam.toml --budget 1 --template deck -- echo 1").err.splitlines() if "warning" in line
    ]
    assert [each.partition(" writes")[0] for each in warnings] == ["warning: deck, line 2: {width:4.2f}"]


def test_named_outputs_decide_the_best_and_are_all_kept():
    Path("beam.toml").write_text(
        f'objectives = {{ mass = "minimize" }}\nconstraints = ["stiffness >= 5"]\n{STUDY_FILE}'
    )
    script('echo "width = $1, mass = $1"; echo "Stiffness of the beam: $2"; echo seconds = 2')
    ended = run("beam.toml --output-pattern 'stiffness=the beam:' --json -- ./simulate {width} {ribs}")
    told = history()
    assert {name: column.tolist() for name, column in told.outputs.items()} == {
        "mass": told.x[:, 0].tolist(),
        "stiffness": told.x[:, 1].tolist(),
        "seconds": [2] * 12,
    }
    assert ended.json["best_value"] == told.values[told.x[:, 1] >= 5].min()


def test_doubt_about_the_output_is_voiced_once():
    ended = run("beam.toml --workers 3 --constraints 1 -- printf 'stress,mass\\n{width},-1'")
    assert ended.err.count("taking the column 'stress'") == 1
    assert values_are_widths()


@pytest.mark.parametrize(
    ("option", "reason"), [("--time-limit 0.3s", "time limit was reached"), ("--patience 3", "no improvement")]
)
def test_run_that_stops_early_stores_what_was_running(option, reason):
    script("echo $1 >> started; sleep 0.1; echo 1")
    Path("started").touch()
    ended = run(f"beam.toml --workers 2 {option} -- ./simulate {{id}}")
    assert reason in ended.err
    assert len(Path("started").read_text().split()) == len(history()) < 12


def test_time_limit_with_nothing_to_do_is_no_failure():
    askt.create_study([(0, 1)], budget=5, name="beam", storage="askt.db").pause()
    assert run("beam --time-limit 50ms -- echo 1").code == 0


def test_constraints_decide_the_best():
    script("echo $1 $((5 - $2))")
    best = json.loads(run("beam.toml --constraints 1 --json -- ./simulate {width} {ribs}").out)["best"]
    told = history()
    assert told.constraints[:, 0].tolist() == (5 - told.x[:, 1]).tolist()
    assert best["value"] == told.values[told.x[:, 1] >= 5].min()


def test_each_kind_of_failure_records_its_cause():
    script(r"""case $1 in
        2) i=0; while [ $i -lt 999 ]; do echo chatter >&2; i=$((i+1)); done; echo mesh broke >&2; echo 1; exit 3;;
        3) kill -KILL $$;;
        4) printf 'bad \377 byte\n';;
        *) echo 1;;
    esac""")
    assert run("beam.toml -- ./simulate {id}").code == 0
    reasons = history().reasons
    assert list(reasons) == [2, 3, 4]
    assert reasons[2].startswith("exited with code 3\n")
    assert reasons[2].endswith("chatter\nmesh broke")
    assert reasons[3].startswith("killed by signal 9")
    assert "is not one number" in reasons[4]


def test_broken_program_stops_the_run_and_spends_nothing():
    script("echo no licence >&2; exit 1")
    ended = run("beam.toml --workers 2 -- ./simulate {width}")
    assert ended.code == 1
    assert "Candidate 1: exited with code 1\nno licence" in ended.err
    assert len(history()) == 0
    script("echo $1")
    assert run("beam.toml -- ./simulate {width}").code == 0
    assert values_are_widths()


def test_run_with_no_success_is_a_failure():
    ended = run("beam.toml --give-up-after 0 -- false")
    assert (ended.code, int(history().failed.sum())) == (1, 12)
    assert "no evaluation succeeded" in ended.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("beam.toml", "give a study and a command"),
        ("missing.toml -- echo 1", "cannot read missing.toml"),
        ("beam.toml -- echo {widht}", "did you mean 'width'"),
        ("beam.toml -- ./missing", "there is no such program"),
        ("beam.toml -- ./beam.toml", "make it executable"),
        ("beam.toml -- 'echo 1'", "do not quote it whole"),
        ("beam.toml -- cat {input}", "there is no --template"),
        ("beam.toml --template missing -- echo", "cannot read the template"),
        ("beam.toml --template beam.toml -- echo", "has no placeholder"),
        ("beam.toml --result ../out -- echo", "own folder"),
        ("beam.toml --pattern ( -- echo", "not a regular expression"),
        ("beam.toml --pattern cost --constraints 1 -- echo", "--constraint-pattern"),
        ("beam.toml --timeout 0 -- echo", "positive number of seconds"),
        ("beam.toml --time-limit 5x -- echo", "--time-limit must be a duration"),
        ("beam.toml --workers 0 -- echo", "--workers must be at least 1"),
        ("beam.toml --output-pattern mass= -- echo", "NAME=PATTERN"),
        ("beam.toml --output-pattern width=w -- echo", "is a variable"),
        ("beam.toml --problem classic:sphere:2", "has 2 variables, but the study has 3"),
        ("--problem classic:sphere:2 --pattern cost", "starts no program"),
        ("--problem classic:spere:2", "did you mean 'sphere'"),
    ],
)
def test_mistake_is_named_before_a_study_is_made(line, message):
    ended = run(line)
    assert ended.code == 2
    assert message in ended.err
    assert not Path("askt.db").exists()


def test_built_in_problem_gives_the_run_of_minimize():
    problem = askt.benchmarks.get("cec2020", 3, dim=10)
    expected = askt.minimize(problem, problem.bounds, budget=500, seed=1, algorithm="lshade", vectorized=True)
    for _ in range(2):
        answer = json.loads(run("--problem cec2020:3:10 --budget 500 --seed 1 --algorithm lshade --json").out)
        assert (answer["name"], answer["evaluations"], answer["best_value"]) == (problem.name, 500, expected.fun)


def test_terminal_gets_a_bar(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    shown = run("beam.toml --name [/beam] -- echo 2.5").err
    assert all(part in shown for part in ("[/beam]", "━", "12/12  best 2.5"))


def test_progress_gives_the_best_value_and_the_time_left():
    study = askt.create_study([(0, 1)], budget=1000, algorithm="de")
    study.tell(study.ask(2), [1.5, float("nan")], [[1], [1]])
    assert describe(study.summary(), rate=0.1) == "2/1,000  1 failed  best 1.5 (infeasible)  2:46:20 left"


def test_unit_that_changes_gets_one_warning_also_in_a_later_run():
    script('[ $1 -le 2 ] && echo "value = 950 ms" || echo "value = 1.2 s"')
    assert "printed in" not in run("beam.toml --budget 2 -- ./simulate {id}").err
    assert run("beam.toml --budget 4 -- ./simulate {id}").err.count("in 's', but before it was in 'ms'") == 1
    assert "candidate 3: value is printed in 's'" in run("beam.toml --name again -- ./simulate {id}").err


def test_objective_that_nothing_can_beat_gets_a_warning():
    assert "value is -inf, which nothing can beat" in run("beam.toml --budget 1 -- echo -inf").err


def test_output_is_no_echo_of_a_variable_whose_one_letter_has_another_case():
    Path("beam.toml").write_text("budget = 1\nvariables.t = { low = 1, high = 2 }")
    run("beam.toml -- echo 't = {t}, T = 300, value = 1'")
    assert history().outputs_at(0) == {"T": 300, "value": 1}
