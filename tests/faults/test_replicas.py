"""Servers that share a PostgreSQL database."""

import itertools
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psutil
import psycopg
import pytest
from grpc_health.v1.health_pb2 import HealthCheckResponse

import askt
from askt.rules import step
from askt.storage.sql import SqlStorage
from tests.faults.actors import Actor, Server, acknowledged, assert_nothing_lost, processes, work
from tests.faults.balancer import Balancer
from tests.server.calling import health, serving
from tests.study.making import answer, assert_same_run, finish, make
from tests.waiting import eventually

pytestmark = pytest.mark.system
BUDGET = 300


def run_workers_through(harm, url, tmp_path):
    """Do the harm while four workers are part-way, and check the end."""
    ledger, allowance, study = tmp_path / "ledger", processes.RawValue("q", 200), make(url, budget=BUDGET)
    with ExitStack() as stack:
        workers = [stack.enter_context(Actor(work, url, name, ledger, 0.01, allowance)) for name in "abcd"]
        eventually(lambda: len(acknowledged(ledger)) > 60)
        harm()
        allowance.value = BUDGET
        for worker in workers:
            worker.process.join()
        assert [worker.process.exitcode for worker in workers] == [0] * 4
    assert_nothing_lost(study, acknowledged(ledger))
    assert study.evaluations == BUDGET
    assert_same_run(study, finish(make(budget=BUDGET)))


def test_one_of_two_replicas_is_killed_mid_run(postgres_url, tmp_path):
    with Server(postgres_url) as first, Server(postgres_url) as second, Balancer(first.port, second.port) as balancer:

        def kill_one():
            assert balancer.connections[first.port] and balancer.connections[second.port]
            first.kill()

        run_workers_through(kill_one, balancer.url, tmp_path)


def test_workers_ride_out_a_crash_of_the_database_and_health_tells_of_it(postgres, postgres_url, tmp_path):
    with Server(postgres_url) as server:

        def crash():
            postgres.crash()
            try:
                eventually(lambda: health(server.url) == HealthCheckResponse.NOT_SERVING)
            finally:
                postgres.start()
            eventually(lambda: health(server.url) == HealthCheckResponse.SERVING)

        run_workers_through(crash, server.url, tmp_path)


def test_calls_need_no_sticky_routing(postgres_url):
    with serving(postgres_url) as first, serving(postgres_url) as second:
        views = [make(first.url, budget=60), askt.load_study("study", second.url)]
        assert views[0].ask(2, request_id="r").ids.tolist() == views[1].ask(2, request_id="r").ids.tolist()
        answer(views[1], views[0].ask(2, request_id="r"))
        for asker, teller in itertools.cycle([views, views[::-1]]):
            if not len(answer(teller, asker.ask(7))):
                break
        assert_same_run(views[0], finish(make(budget=60)))
        askt.delete_study("study", second.url)
        make(second.url, budget=70)
        assert askt.load_study("study", first.url).budget == 70
        with pytest.raises(askt.StudyNotFoundError, match="another now has its name"):
            views[0].ask()


def test_replicas_that_start_together_share_one_schema_and_one_study(postgres_url):
    def join(_):
        with make(postgres_url, load_if_exists=True) as study:
            return study.ask(3, lease=float("inf")).ids.tolist()

    with ThreadPoolExecutor(6) as pool:
        assert sorted(itertools.chain(*pool.map(join, range(6)))) == list(range(1, 19))


def freeze_while_telling(url):
    step.after_results = lambda _: signal.raise_signal(signal.SIGSTOP)
    study = askt.load_study("study", url)
    with pytest.raises(askt.StorageError):
        study.tell([1], [123.0])


def test_a_frozen_process_loses_its_lock_and_its_call_changes_nothing(postgres):
    url = postgres.clean_url(idle_in_transaction_session_timeout="1s")
    with make(url) as study:
        study.ask(1)
        with Actor(freeze_while_telling, url) as frozen:
            eventually(lambda: psutil.Process(frozen.process.pid).status() == psutil.STATUS_STOPPED)
            study.tell([1], [5.0])
            frozen.send(signal.SIGCONT)
            frozen.process.join()
            assert frozen.process.exitcode == 0
        assert study.history().values.tolist() == [5.0]


def test_a_process_frozen_within_a_statement_loses_its_lock_too(postgres):
    url = postgres.clean_url(lock_timeout="500ms")
    with serving(url) as server, closing(psycopg.connect(url, application_name="askt")) as frozen:
        study = make(server.url)
        frozen.execute("SELECT * FROM askt_studies FOR UPDATE")
        frozen.pgconn.enter_pipeline_mode()  # as in a write of several rows: the statement goes, and its end never does
        frozen.pgconn.send_query_params(b"SELECT 1", None)
        frozen.pgconn.send_flush_request()
        frozen.pgconn.flush()
        assert len(study.ask(1)) == 1


def test_sessions_have_timeouts_and_sync_even_if_the_database_does_not(postgres):
    storage = SqlStorage(postgres.clean_url(synchronous_commit="off", default_transaction_isolation="serializable"))
    names = ("idle_in_transaction_session_timeout", "lock_timeout", "synchronous_commit", "transaction_isolation")
    with closing(storage), storage.database.transaction(write=True) as connection:
        shown = [connection.exec_driver_sql(f"SHOW {name}").scalar() for name in names]
    assert shown == ["1min", "65s", "on", "read committed"]


def test_callers_of_a_locked_study_leave_connections_for_the_others(postgres_url):
    with serving(postgres_url) as server, ThreadPoolExecutor(25) as pool, psycopg.connect(postgres_url) as holder:
        locked, other = make(server.url), make(server.url, name="other", budget=25)
        ids = locked.ask().ids
        holder.execute("SELECT * FROM askt_studies WHERE name = 'study' FOR UPDATE")
        tells = [pool.submit(locked.tell, [each], [1.0]) for each in ids]
        eventually(lambda: server.studies._places["study"].callers == 25)
        finish(other)
        assert server.metrics.registry.get_sample_value("askt_database_up") == 1
        assert server.studies.backend.storage.database.engine.pool.checkedout() < 5
        holder.rollback()
        assert [tell.result() for tell in tells] == [None] * 25


@pytest.mark.parametrize("skew", [-86_400, 86_400])
def test_leases_and_times_are_by_the_databases_clock(postgres_url, monkeypatch, skew):
    true_time = time.time
    monkeypatch.setattr(time, "time", lambda: true_time() + skew)
    with make(postgres_url, worker="elsewhere") as skewed:
        held = skewed.ask(1, lease=600)
        monkeypatch.undo()
        with askt.load_study("study", postgres_url) as right:
            assert 500 < right.leases()[0].remaining <= 600
            assert held.ids[0] not in right.ask().ids
            assert abs(right.summary().created - time.time()) < 100


def test_a_connection_that_was_closed_during_an_evaluation_is_replaced(postgres, postgres_url):
    with make(postgres_url) as study:
        batch = study.ask()
        postgres.disconnect_all()
        assert len(answer(study, batch)) == study.evaluations


def test_no_message_or_log_has_the_password(postgres, postgres_url, caplog):
    caplog.set_level("DEBUG", "askt.server")
    with serving(postgres_url) as server:
        study = make(server.url)
        with psycopg.connect(postgres_url) as connection:
            connection.execute("DROP TABLE askt_journal")
        with pytest.raises(askt.StorageError, match="askt:\\*\\*\\*@127") as failure:
            study.ask()
    said = [str(failure.value), *(f"{record.getMessage()} {vars(record)}" for record in caplog.records)]
    secret, address = f"x{postgres.password}", f"127.0.0.1:{postgres.port}/postgres"
    for url in (f"askt:{secret}@{address}", f"askt@{address}?password={secret}", f"askt:a@{secret}@{address}"):
        with pytest.raises(askt.AsktError) as failure:
            askt.list_studies(f"postgresql://{url}")
        said.append(str(failure.value))
    assert postgres.password not in "".join(said)
