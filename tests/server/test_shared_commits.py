"""Calls that arrive together share a step and a commit, and a slow study holds up no other."""

import dataclasses
import threading
from contextlib import contextmanager

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckResponse

import askt
from askt.algorithms import registry
from askt.rules.driver import Driver
from askt.rules.standings import Standings
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from tests.server.calling import callers, health, serving, stub, waiting
from tests.study.making import answer, assert_same_run, finish, make
from tests.waiting import eventually


class Gate:
    """Stops whoever calls it, while it is closed."""

    def __init__(self):
        self.reached, self._open = threading.Event(), threading.Event()
        self._open.set()

    def __call__(self):
        if not self._open.is_set():
            self.reached.set()
            assert self._open.wait(60)

    @contextmanager
    def closed(self):
        self._open.clear()
        try:
            yield
        finally:
            self._open.set()


@pytest.fixture
def server(sql):
    with serving(sql) as running:
        yield running


@pytest.fixture
def at_once(server, monkeypatch):
    """Make calls arrive while an earlier commit is under way."""
    gate, together, service = Gate(), Driver.together, stub(server.url)
    monkeypatch.setattr(Driver, "together", lambda *given: gate() or together(*given))

    def send(*requests, meanwhile=lambda calls: None):
        calls, before = [], callers(server)
        with gate.closed():
            first = service.Tell.future(rpc.TellRequest(study="study"))
            assert gate.reached.wait(60)
            for request in requests:
                calls.append(getattr(service, type(request).__name__.removesuffix("Request")).future(request, 60))
                eventually(lambda: callers(server) == before + 1 + len(calls))
            meanwhile(calls)
        first.result()
        return calls

    return send


def changed(monkeypatch, name, **parts):
    """Give an algorithm other parts, for this test."""
    find, other = registry.find, dataclasses.replace(registry.find(name), **parts)
    monkeypatch.setattr(registry, "find", lambda wanted: other if wanted == name else find(wanted))


def exchange(*results, **ask):
    tell = rpc.TellRequest(results=[pb.Result(id=each, value=value) for each, value in results])
    return rpc.TellAndAskRequest(tell=tell, ask=rpc.AskRequest(study="study", count=1, **ask))


def revision(server):
    with server.studies.backend.storage.database.transaction(write=False) as connection:
        return connection.exec_driver_sql("SELECT revision FROM askt_studies").scalar()


def test_calls_share_one_commit_and_one_step(server, at_once, monkeypatch):
    proposed, propose = [], registry.find("async-shade").propose
    changed(monkeypatch, "async-shade", propose=lambda *given: proposed.append(given[1]) or propose(*given))
    study = make(server.url, algorithm="async-shade")
    ids, before = study.ask(20).ids.tolist(), revision(server)
    calls = at_once(*(exchange((each, each)) for each in ids))
    assert [call.result().ask.candidates[0].id for call in calls] == list(range(21, 41))
    assert (revision(server) - before, proposed, study.summary().generations) == (1, [20, 20], 1)
    assert study.history().values.tolist() == ids


def test_a_refused_call_leaves_no_trace_and_affects_no_other(server, at_once):
    study = make(server.url)
    study.ask(5)
    calls = at_once(
        exchange((1, 1.0)),
        exchange((2, 2.0), (1, 9.0)),
        exchange((3, 3.0), (99, 0.0)),
        exchange((1, 1.0)),
        exchange((4, 4.0)),
    )
    codes = [call.code().name for call in calls]
    assert codes == ["OK", "ALREADY_EXISTS", "NOT_FOUND", "OK", "OK"]
    assert study.history().ids.tolist() == [1, 4]
    assert sorted(each for lease in study.leases() for each in lease.ids) == [2, 3, 5, 6, 7, 8]


def test_a_generation_that_ends_within_a_shared_commit_leaves_the_run_unchanged(server, at_once):
    study = make(server.url)
    batch = study.ask()
    results = list(zip(batch.ids.tolist(), (batch.x**2).sum(axis=1).tolist(), strict=True))
    calls = at_once(*map(exchange, [*results[::-1], results[0]]))
    assert [len(call.result().ask.candidates) for call in calls] == [1] * 25 + [0]
    study.release(range(26, 51))
    assert_same_run(finish(study), finish(make()))


def test_a_step_that_raises_fails_only_the_call_that_needs_it(server, at_once, monkeypatch):
    changed(monkeypatch, "shade", absorb=lambda *_: 1 / 0)
    study = make(server.url)
    answer(study, study.ask(23))
    study.ask()
    calls = at_once(exchange((24, 1.0)), exchange((25, 1.0)), rpc.RenewRequest(study="study", ids=[25]))
    assert [call.code().name for call in calls] == ["OK", "INTERNAL", "OK"]
    assert study.evaluations == 24


def test_a_caller_that_left_gets_no_lease_but_its_result_is_stored(server, at_once):
    study = make(server.url)
    study.ask(1)

    def leave(calls):
        calls[0].cancel()
        eventually(lambda: server.studies._places["study"].queue._arrived[0].has_left)

    at_once(exchange((1, 1.0)), meanwhile=leave)
    eventually(lambda: study.evaluations == 1)
    assert study.leases() == []


def test_waiting_asks_are_served_in_turn_before_a_newcomer_and_cost_no_thread(server):
    study, service, asks = make(server.url), stub(server.url), []
    batch, threads = study.ask(), threading.active_count()
    for place in range(40):
        asks.append(service.Ask.future(rpc.AskRequest(study="study", count=1, wait_seconds=60)))
        eventually(lambda place=place: waiting(server) > place)
    assert threading.active_count() < threads + 10
    assert not service.TellAndAsk(exchange(*((each, 0.0) for each in batch.ids.tolist()))).ask.candidates
    assert [each.result().candidates[0].id for each in asks[:25]] == list(range(26, 51))
    assert waiting(server) == 15


def test_a_long_step_holds_up_neither_another_study_nor_the_health_check(server, monkeypatch):
    gate, absorb = Gate(), registry.find("de").absorb
    changed(monkeypatch, "de", absorb=lambda *given: gate() or absorb(*given))
    slow = make(server.url, algorithm="de")
    results = [(each, 0.0) for each in slow.ask().ids.tolist()]
    with gate.closed():
        call = stub(server.url).TellAndAsk.future(exchange(*results))
        assert gate.reached.wait(60)
        assert finish(make(server.url, name="other", budget=50)).evaluations == 50
        assert (health(server.url), slow.evaluations, call.done()) == (HealthCheckResponse.SERVING, 0, False)
    assert call.result().ask.candidates and slow.evaluations == len(results)


def test_readers_of_a_study_whose_best_is_slow_hold_up_no_other_study(server, monkeypatch):
    gate, best, service = Gate(), Standings.best, stub(server.url)
    make(server.url), make(server.url, name="other")
    monkeypatch.setattr(
        Standings, "best", lambda own, totals: (own.definition.settings.name == "study" and gate()) or best(own, totals)
    )
    with gate.closed():
        calls = [service.GetStudy.future(rpc.GetStudyRequest(study="study")) for _ in range(20)]
        eventually(lambda: callers(server) == 20)
        assert service.GetStudy(rpc.GetStudyRequest(study="other"), 30).study.summary.name == "other"
    assert {call.code().name for call in calls} == {"OK"}


def test_a_step_that_another_process_overtook_is_taken_again(database, monkeypatch):
    gate, absorb = Gate(), registry.find("shade").absorb
    changed(monkeypatch, "shade", absorb=lambda *given: gate() or absorb(*given))
    with serving(database) as server:
        study = make(server.url)
        results = [(each, 0.0) for each in study.ask().ids.tolist()]
        with gate.closed():
            call = stub(server.url).TellAndAsk.future(exchange(*results))
            assert gate.reached.wait(60)
            askt.load_study("study", database).pause()
        assert (call.result().ask.status, study.evaluations, study.status) == (pb.STATUS_PAUSED, 25, "paused")


def test_a_refusal_that_another_process_has_outdated_is_not_sent(database):
    with serving(database) as server:
        served, direct = make(server.url), askt.load_study("study", database)
        batch = direct.ask(1)
        served.tell(batch, [1.0])  # the state that the server last saw has issued no candidate
        direct.extend(direct.budget + 1)
        with pytest.raises(askt.InvalidArgumentError, match="can only grow"):
            served.extend(direct.budget - 1)
        served.correct(direct.add([batch.x[0] / 2], [3.0]), [2.0])
        assert direct.history().values.tolist() == [2.0, 1.0]


def test_results_are_stored_while_a_model_is_fitted_and_asks_share_the_fit(server, monkeypatch):
    gate, proposed, propose = Gate(), [], registry.find("async-shade").propose
    fit = lambda *given: proposed.append(given[1]) or gate() or propose(*given)  # noqa: E731
    changed(monkeypatch, "async-shade", slow=lambda state: True, propose=fit)
    study, service = make(server.url, algorithm="async-shade"), stub(server.url)
    batch = study.ask(3)
    with gate.closed():
        asks = [service.Ask.future(rpc.AskRequest(study="study", count=1))]
        assert gate.reached.wait(60)
        asks += [service.Ask.future(rpc.AskRequest(study="study", count=1)) for _ in range(5)]
        answer(study, batch)
        eventually(lambda: waiting(server) == 6)
        assert study.evaluations == 3
    assert sorted(each.result().candidates[0].id for each in asks) == list(range(4, 10))
    assert proposed == [3, 1, 5]


def test_a_fit_that_raises_is_the_error_of_the_asks_but_not_of_a_stored_result(server, monkeypatch):
    broken, propose = [], registry.find("async-shade").propose
    changed(
        monkeypatch, "async-shade", slow=lambda _: True, propose=lambda *given: 1 / 0 if broken else propose(*given)
    )
    study, service = make(server.url, algorithm="async-shade"), stub(server.url)
    study.ask(1)
    broken.append(True)
    assert not service.TellAndAsk(exchange((1, 1.0))).ask.candidates
    assert service.Ask.future(rpc.AskRequest(study="study")).code() is grpc.StatusCode.INTERNAL
    broken.clear()
    assert (study.evaluations, len(study.ask(1))) == (1, 1)
