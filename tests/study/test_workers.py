"""Who holds a candidate, who is credited with its result, and reading only what is new."""

import math
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import askt
from askt.rules import workers
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from tests.server.calling import stub
from tests.study.making import answer, make


def test_the_history_has_each_results_worker_and_times(durable):
    make(durable)
    first, second = (askt.load_study("study", durable, worker=name) for name in ("first", "second"))
    began = time.time()
    late = first.ask(1, lease=0.001)
    time.sleep(0.01)
    taken_over = second.ask(3)
    answer(first, late)
    second.tell(taken_over.ids[1:], [1.0, 2.0])
    for _ in ("in an open generation", "in a closed one"):
        history = first.history(limit=3)
        assert history.workers == ["first", "second", "second"]
        assert began < history.issued[1] <= history.arrived[0] < history.arrived[1] < time.time()
        answer(first, first.ask())


def test_a_cursor_gives_each_new_or_corrected_result_once(storage):
    study = make(storage, evaluated=([[1, 1, 1]], [3.0]))
    cursor = study.history().cursor

    def news(limit=None):
        nonlocal cursor
        history = study.history(since=cursor, limit=limit)
        cursor = history.cursor
        return history.ids.tolist()

    study.ask(6)
    study.tell([2, 5], [9.0, 9.0])
    assert (news(), news()) == ([2, 5], [])
    study.tell([6, 1], [9.0, 9.0])
    study.add([0, 0, 0], 7.0)
    study.correct(5, 8.0)
    assert (news(2), news(), news()) == ([-2, 1], [5, 6], [])
    answer(study, study.ask())
    study.tell([3, 4], [9.0, 9.0])
    assert news() == [3, 4, *range(7, study.evaluations + 1)]
    assert study.history(since="").ids.tolist() == study.history().ids.tolist()
    for wrong, cause in [("soon", "cursor of an earlier history"), (make().history().cursor, "another study")]:
        with pytest.raises(askt.InvalidArgumentError, match=cause):
            study.history(since=wrong)


def test_a_history_in_pages_has_the_cursor_of_the_whole(server_url, monkeypatch):
    monkeypatch.setattr("askt.rules.queries._LONGEST_PAGE", 2)
    study = make(server_url, evaluated=([[1, 1, 1]], [3.0]))
    study.add(np.eye(3), [5.0, 6.0, 7.0])
    study.ask(7)
    study.tell([1, 3, 4, 7], [9.0] * 4)
    history = study.history()
    assert history.ids.tolist() == study.history(since="").ids.tolist() == [-4, -3, -2, 1, 3, 4, 7]
    assert study.history(limit=6).ids.tolist() == [-4, -3, -2, 1, 3]
    study.tell([2, 5, 6], [9.0] * 3)
    assert study.history(since=history.cursor).ids.tolist() == [2, 5, 6]


def test_a_request_id_belongs_to_its_worker(durable):
    make(durable)
    workers = [askt.load_study("study", durable, worker=name) for name in "abc"]
    for _ in range(2):
        assert [each.ask(1, request_id="1").ids.tolist() for each in workers] == [[1], [2], [3]]


@pytest.mark.parametrize("names", [("a", "b"), (None, None)])
def test_a_worker_cannot_touch_a_candidate_that_another_has_taken_over(durable, names):
    make(durable)
    first, second = (askt.load_study("study", durable, worker=name) for name in names)
    batch = first.ask(1, lease=0.001)
    time.sleep(0.01)
    assert second.ask(1, lease=100).ids.tolist() == [1]
    assert first.renew(batch, math.inf) == []
    first.release(batch)
    (lease,) = first.leases()
    assert lease.remaining <= 100
    assert second.renew(batch) == [1]
    askt.load_study("study", durable).release(batch)
    assert first.leases() == []


def test_no_field_of_a_request_is_ignored(server_url):
    study, calls = make(server_url, max_tries=1), stub(server_url)
    study.ask(2)
    assert calls.Release(rpc.ReleaseRequest(study="study", ids=[1], lost=True)).count == 1
    assert "given up" in study.history().reasons[1]
    params = {name: pb.Parameter(real=1) for name in ("x0", "x1", "x2")}
    with pytest.raises(Exception, match="lost needs"):
        calls.Release(rpc.ReleaseRequest(study="study", lost=True))
    with pytest.raises(Exception, match="both x and params, and they differ"):
        calls.Enqueue(rpc.EnqueueRequest(study="study", points=[pb.Start(x=[0, 0, 0], params=params)]))
    with pytest.raises(Exception, match="to store a result, add it"):
        calls.Enqueue(rpc.EnqueueRequest(study="study", points=[pb.Start(params=params, value=1)]))


def test_adding_and_enqueueing_are_harmless_to_repeat(server_url):
    study, calls = make(server_url), stub(server_url)
    add = rpc.AddRequest(study="study", points=[pb.Start(x=[1, 1, 1], value=3)], request_id="1")
    enqueue = rpc.EnqueueRequest(study="study", points=[pb.Start(x=[2, 2, 2])], request_id="1")
    for _ in range(2):
        assert (calls.Add(add).ids, calls.Enqueue(enqueue).ids) == ([-1], [1])
    assert (len(study.history()), (study.ask().x == 2).all(axis=1).sum()) == (1, 1)


HOLD = (
    "import askt, sys; study = askt.load_study('study', sys.argv[1]); study.ask(lease=30); print(flush=True); input()"
)


def test_setting_the_clock_neither_kills_a_worker_nor_ends_its_lease(database, monkeypatch):
    study = make(database)
    with subprocess.Popen(
        [sys.executable, "-c", HOLD, database], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        create_time = psutil.Process.create_time
        monkeypatch.setattr(psutil.Process, "create_time", lambda process: create_time(process) + 60)
        assert not study.ask()
        other.kill()
    assert len(study.ask()) == 25

    in_memory, now = make(), time.time
    in_memory.ask(lease=30)
    monkeypatch.setattr(time, "time", lambda: now() + 60)
    assert not in_memory.ask()
    assert 25 < in_memory.leases()[0].remaining <= 30.1


def test_two_machines_of_one_name_are_told_apart(monkeypatch):
    gone = f"{workers.machine()}{2**22 + 1}"
    host, boot, _ = workers.Worker().name.rpartition(":")[2].split(".")
    assert gone.startswith(socket.gethostname())
    assert workers.has_died(f"{gone}:{host}.{boot}.5-1", lease_age=1)
    assert workers.has_died(f"{gone}:1700000000-1", lease_age=1)
    assert not workers.has_died(f"{gone}:twin.{boot}.5-1", lease_age=math.inf)
    assert not workers.has_died(f"{gone}:{host}.clone.5-1", lease_age=1)
    assert workers.has_died(f"{gone}:{host}.earlier.5-1", lease_age=workers.uptime() + 60)


def test_a_note_is_kept_with_the_study(durable):
    assert make(durable).note("program", "./old") is None
    assert askt.load_study("study", durable).note("program", "./new") == "./old"
    assert askt.load_study("study", durable).notes == {"program": "./new"}


def test_telling_and_asking_at_once_is_the_same_as_in_turn(storage):
    study = make(storage, budget=30)
    batch = study.ask(4)
    while batch:
        batch = study.tell_and_ask(batch, batch.x[:, 0], n=4)
    assert np.array_equal(study.history().values, study.history().x[:, 0])
    assert study.done
