"""No simulator outlives its evaluation or `askt run`, and none shares a folder."""

import fcntl
import os
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import psutil
import pytest

import askt
from askt.evaluation.program.process import _Stopwatch
from tests.cli.running import STUDY_FILE, history, run, script, values_are_widths
from tests.waiting import eventually

SOLVER = "sh -c 'echo $$ >> $PIDS; exec sleep 60'"
COUNT_LIVING = "for pid in $(cat pids); do grep -s '^State:.[^Z]' /proc/$pid/status; done | wc -l"
HIDING = f"""\
timeout 60 {SOLVER} &
(setsid {SOLVER} &)
env -i PIDS=$PIDS setsid {SOLVER} &
(env -i PIDS=$PIDS timeout 60 {SOLVER} &)
"""
"""Solvers in a group of their own, in another session with no parent, with no environment, and with neither."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIDS", str(tmp_path / "pids"))
    monkeypatch.setattr("askt.evaluation.program.process._GRACE_SECONDS", 0.1)
    Path("beam.toml").write_text(STUDY_FILE)
    Path("pids").touch()


def pids():
    return list(map(int, Path("pids").read_text().split()))


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_timeout_ends_the_whole_tree_before_the_next_candidate(monkeypatch):
    monkeypatch.setattr("askt.evaluation.program.family.GRACE_SECONDS", 0.3)
    script(f"[ $1 = 2 ] && {{ {COUNT_LIVING}; exit; }}; trap '' TERM; echo stuck >&2; {HIDING} wait")
    run("beam.toml --budget 2 --timeout 2s -- ./simulate {id}")
    assert history().reasons == {1: "timed out after 2 seconds\nstuck"}
    assert (len(pids()), history().values[1]) == (4, 0)


def test_child_that_keeps_the_output_open_does_not_hold_up_the_run():
    script("timeout 600 sleep 600 & echo $! >> pids; echo $1")
    run("beam.toml --workers 6 -- ./simulate {width}")
    assert values_are_widths()
    assert all(map(has_ended, pids()))


def test_service_that_a_program_sets_apart_lasts_as_long_as_the_run():
    script(f"""[ $1 = 1 ] && setsid {SOLVER} >/dev/null 2>&1 &
        until [ -s pids ]; do sleep 0.01; done; {COUNT_LIVING}""")
    run("beam.toml --budget 2 -- ./simulate {id}")
    assert history().values.tolist() == [1, 1]
    assert has_ended(*pids())


def test_killed_run_leaves_no_process_and_no_temporary_file(start_askt, monkeypatch):
    Path("temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(Path("temporary").absolute()))
    script(f"{HIDING} wait")
    process = start_askt("run", "beam.toml", "--", "./simulate")
    eventually(lambda: len(pids()) == 4)
    os.killpg(process.pid, signal.SIGKILL)
    eventually(lambda: all(map(has_ended, pids())) and not list(Path("temporary").iterdir()))


def test_folder_that_a_program_still_holds_is_not_shared(monkeypatch):
    monkeypatch.setattr("askt.evaluation.program.folders._WAIT_SECONDS", 0)
    Path("work/1").mkdir(parents=True)
    with Path("work/1/askt-parameters.json").open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        ended = run("beam.toml --budget 1 --workdir work -- sh -c 'touch mine; echo 1'")
    assert "another program is running in" in ended.err
    assert list(Path("work").glob("*/mine")) == [Path("work/1-2/mine")]


@pytest.mark.system
def test_program_holds_its_folder_even_if_askt_and_its_guard_are_killed(start_askt, monkeypatch):
    script(f"exec {SOLVER} </dev/null")
    monkeypatch.setenv("TMPDIR", str(Path.cwd()))
    process = start_askt("run", "beam.toml", "--workdir", "work", "--", "./simulate")
    (solver,) = eventually(pids)
    for each in (*psutil.Process(process.pid).children(), process):
        if each.pid != solver:
            each.kill()
    process.wait()
    try:
        with Path("work/1/askt-parameters.json").open() as file, pytest.raises(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    finally:
        os.kill(solver, signal.SIGKILL)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.system
def test_signal_releases_the_candidates_and_the_same_command_resumes(start_askt, number):
    script("if [ $1 -gt 3 ] && [ ! -e go ]; then echo $$ >> pids; exec sleep 60; fi; echo $2")
    line = "beam.toml --workers 2 -- ./simulate {id} {width}"
    process = start_askt("run", *line.split())
    eventually(lambda: len(pids()) == 2)
    os.killpg(process.pid, number)
    assert process.wait(30) == 128 + number
    assert all(map(has_ended, pids()))
    with askt.load_study("beam", "askt.db") as study:
        assert (study.evaluations, study.leases()) == (3, [])
    Path("go").touch()
    assert run(line).code == 0
    assert values_are_widths()


def test_time_that_the_whole_job_is_suspended_does_not_count(monkeypatch):
    """The clock jumps by an hour while the program runs, and the program ends only after askt has seen that."""
    readings_since_the_jump = []

    def monotonic():
        if pids():
            readings_since_the_jump.append(time.monotonic())
        if len(readings_since_the_jump) == 12:
            Path("resumed").touch()
        return time.monotonic() + 3600 * bool(readings_since_the_jump)

    clock = SimpleNamespace(monotonic=monotonic, process_time=time.process_time, sleep=time.sleep)
    monkeypatch.setattr("askt.evaluation.program.process.time", clock)
    script("sleep 0.2; echo $$ > pids; until [ -e resumed ]; do sleep 0.01; done; echo 7")
    run("beam.toml --budget 1 --timeout 10m --give-up-after 0 -- ./simulate")
    assert history().values.tolist() == [7]


def test_program_that_is_stopped_is_waited_for_but_not_for_ever(monkeypatch):
    now = [0.0]
    clock = SimpleNamespace(monotonic=lambda: now[0], process_time=lambda: 0.0)
    monkeypatch.setattr("askt.evaluation.program.process.time", clock)
    with subprocess.Popen(["sh", "-c", "kill -STOP $$"]) as program:
        try:
            eventually(lambda: psutil.Process(program.pid).status() == psutil.STATUS_STOPPED)
            stopwatch, readings = _Stopwatch(program.pid, longest_pause=0.5), []
            for _ in range(4):
                now[0] += 0.25
                readings.append(stopwatch.seconds())
        finally:
            program.kill()
    assert readings == [0, 0, 0.25, 0.5]


@pytest.mark.parametrize("environment", [Mock(side_effect=SystemError), Mock(return_value={})], ids=["error", "empty"])
def test_program_is_ended_where_the_system_hides_environments(environment, monkeypatch):
    monkeypatch.setattr(psutil.Process, "environ", environment)
    script(f"{SOLVER} & until [ -s pids ]; do sleep 0.01; done; exit 3")
    run("beam.toml --budget 1 --give-up-after 0 -- ./simulate")
    assert history().reasons == {1: "exited with code 3"}
    assert environment.called
    assert has_ended(*pids())
