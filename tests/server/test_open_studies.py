import asyncio
import gc
import threading
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import askt
from askt.rules.controls import Extend
from askt.rules.operations import EXTEND, GET_STUDY
from askt.rules.queries import AT_A_GLANCE
from askt.storage.sql import SqlStorage
from askt.study.local import LocalBackend
from askt.v1 import service_pb2 as rpc
from askt_server import event_loop
from askt_server.operation import memory, upkeep
from askt_server.service.open_studies import OpenStudies
from askt_server.service.traffic import Traffic
from askt_server.threads import Pools
from tests.server.calling import serving, stub, waiting
from tests.study.making import answer, assert_same_run, finish, make
from tests.waiting import eventually


def open_studies(backend, room=10**9):
    return OpenStudies(backend, Pools(), room, Traffic(max_waiting=1, commits_at_once=1))


def summary(run):
    return run.call(GET_STUDY, AT_A_GLANCE).summary


def use(studies, name, uid, call):
    return event_loop.run(studies.use(name, uid, lambda queue: asyncio.to_thread(call, queue.run)))


@pytest.fixture
def backend(database):
    for name in "abc":
        make(database, name=name).close()
    with closing(LocalBackend(SqlStorage(database))) as opened:
        yield opened


def test_a_study_that_is_slow_to_open_is_read_once_and_blocks_no_other(backend, monkeypatch):
    studies, opened, go_on, open_now = open_studies(backend), [], threading.Event(), backend.open

    def open_slowly(name):
        opened.append(name)
        assert name != "a" or go_on.wait(60)
        return open_now(name)

    monkeypatch.setattr(backend, "open", open_slowly)
    with ThreadPoolExecutor(5) as pool:
        calls = [pool.submit(use, studies, "a", "", summary) for _ in range(5)]
        eventually(lambda: opened)
        assert use(studies, "b", "", summary).name == "b"
        go_on.set()
        assert [call.result().name for call in calls] == ["a"] * 5
    assert opened == ["a", "b"]


def test_idle_studies_leave_memory_and_come_back_unchanged(database, monkeypatch):
    monkeypatch.setattr(upkeep, "PROBE_SECONDS", 0.02)
    with serving(database, idle_seconds=0.05) as server:
        study, watched = make(server.url), make(server.url, name="watched")
        watched.pause()
        waiter = stub(server.url).Ask.future(rpc.AskRequest(study="watched", wait_seconds=60))
        eventually(lambda: waiting(server))
        batch, run = study.ask(), use(server.studies, "study", "", weakref.ref)
        eventually(lambda: run() is None)
        assert len(server.studies) == 1  # the one that a call is using
        waiter.cancel()
        eventually(lambda: len(server.studies) == server.studies.reserved() == 0)
        answer(study, batch)
        assert_same_run(finish(study), finish(make()))


def test_joining_an_open_study_does_not_read_it_again_unless_it_was_deleted(database, monkeypatch):
    with serving(database) as server:
        first = make(server.url)
        with monkeypatch.context() as patch:
            patch.setattr(LocalBackend, "open", lambda *_: pytest.fail("it was read again"))
            assert make(server.url, load_if_exists=True)._setup.uid == first._setup.uid
        askt.delete_study("study", database)
        assert make(server.url, budget=70).budget == 70


def test_unknown_names_take_no_memory(backend):
    studies = open_studies(backend)
    with pytest.raises(askt.StudyNotFoundError):
        use(studies, "d", "", summary)
    assert len(studies) == 0


def test_room_is_made_by_closing_the_longest_unused_but_never_one_in_use(backend):
    size = memory.peak(backend.open("a").setup)
    studies = open_studies(backend, room=2 * size)
    runs = {name: use(studies, name, "", weakref.ref) for name in "abac"}
    gc.collect()
    assert [name for name, run in runs.items() if run()] == ["a", "c"]
    with pytest.raises(askt.UnavailableError, match="no memory for the study 'b'"):
        use(studies, "a", "", lambda _: use(studies, "c", "", lambda _: use(studies, "b", "", summary)))
    with pytest.raises(askt.LimitError, match="more memory"):
        use(open_studies(backend, room=size - 1), "a", "", summary)
    assert studies.reserved() == 2 * size


def test_a_study_that_was_deleted_and_restored_is_opened_anew(backend, database, tmp_path):
    studies = open_studies(backend)
    uid = use(studies, "a", "", lambda run: run.setup.uid)
    askt.backup(database, tmp_path / "backup.db")
    use(studies, "a", uid, lambda run: run.call(EXTEND, Extend(999)))
    askt.delete_study("a", database)
    askt.copy_study("a", tmp_path / "backup.db", database)
    assert use(studies, "a", "", summary).budget == 200
    with pytest.raises(askt.StudyNotFoundError):
        use(studies, "a", uid, summary)


@pytest.mark.system
@pytest.mark.parametrize("algorithm", ["auto", "lshade", "async-shade", "cma-es", "gsk", "cc-shade", "pso"])
def test_a_study_stays_within_the_memory_that_it_reserves(database, algorithm):
    settings = {"algorithm": algorithm, "bounds": [(-5, 5)] * 200, "budget": 10**6, "keep": "all"}
    make(database, name="for the imports", **settings).close()
    tracemalloc.start()
    try:
        study = make(database, **settings)
        for _ in range(3):
            answer(study, study.ask())
        used = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert used < memory.peak(study._setup)
