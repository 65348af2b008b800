"""Past a limit a call is refused before it costs much. Below it, it works."""

import resource
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from grpc_health.v1.health_pb2 import HealthCheckResponse

import askt
from askt import limits
from askt.study.wire import SERVICE
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from askt_server.service import calls as intake
from tests.faults.actors import Server
from tests.server.calling import channel, creation, health, outcome, serving, stub, waiting
from tests.study.making import answer, finish, make
from tests.waiting import eventually

MEGABYTE = 10**6


def field(number, content):
    """The bytes of a length-delimited field, to build requests that would be costly as objects."""
    return bytes([number << 3 | 2]) + rpc.ListStudiesRequest(page_size=len(content)).SerializeToString()[1:] + content


def raw(opened, method):
    return opened.unary_unary(f"/{SERVICE.full_name}/{method}")


def peak_bytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def test_small_requests_for_huge_things_are_refused(server_url):
    service, many = stub(server_url), range(1, 10_001)
    service.CreateStudy(creation())
    wide = [
        pb.Result(id=1, value=0, constraints=[0] * 10_000),
        *(pb.Result(id=each, failure="") for each in many[:999]),
    ]
    for call, request in [
        (service.CreateStudy, creation("a", dimension=1000, population=10**6)),
        (service.CreateStudy, creation("a" * (limits.NAME_LENGTH + 1))),
        (service.GetStudy, rpc.GetStudyRequest(study="a" * 100_000)),
        (service.Ask, rpc.AskRequest(study="study", count=limits.CANDIDATES_PER_CALL + 1)),
        (service.Ask, rpc.AskRequest(study="study", worker="a" * (limits.NAME_LENGTH + 1))),
        (service.Fail, rpc.FailRequest(study="study", ids=[1], reason="a" * (limits.REASON_LENGTH + 1))),
        (service.Fail, rpc.FailRequest(study="study", ids=many, reason="a" * limits.REASON_LENGTH)),
        (service.Tell, rpc.TellRequest(study="study", results=wide)),
    ]:
        assert outcome(call, request) == "LIMIT"
    assert [(each.name, each.evaluations) for each in askt.list_studies(server_url)] == [("study", 0)]


def test_the_fields_of_a_large_request_are_counted_at_every_depth(server_url, monkeypatch):
    monkeypatch.setattr(intake, "LARGE_BYTES", 100)
    monkeypatch.setattr(intake, "MESSAGE_FIELDS", 1000)
    with channel(server_url) as opened:
        for method, build in [
            ("Tell", lambda count: field(3, b"\x08\x01") * count),
            ("TellAndAsk", lambda count: field(1, field(3, b"\x08\x01") * count)),
            ("Renew", lambda count: field(3, b"\x81\x01" * count)),
            ("Renew", lambda count: b"\x18\x01" * count),
            ("CreateStudy", lambda count: field(1, field(2, field(4, field(1, b"\x10\x01") * count)))),
        ]:
            assert outcome(raw(opened, method), build(990)) == "INVALID_ARGUMENT"
            assert outcome(raw(opened, method), build(1001)) == "LIMIT"


@pytest.mark.parametrize("padding", [b"", field(1, b"a" * intake.LARGE_BYTES)], ids=["small", "large"])
def test_malformed_requests_are_refused(server_url, padding):
    with channel(server_url) as opened:
        for garbage in (b"\xff" * 20, b"\x1a\x05a", b"\x1a", b"\x0f", field(2, b"\xff"), b"\x19abc"):
            assert outcome(raw(opened, "Tell"), padding + garbage) == "INVALID_ARGUMENT"


def test_calls_that_never_send_their_request_shut_out_no_other(database, monkeypatch):
    monkeypatch.setattr(intake, "_STALLED_SECONDS", 0.1)
    give_up = threading.Event()

    def silence():
        give_up.wait(60)
        yield from ()

    with serving(database) as server, channel(server.url) as opened:
        calls = [opened.stream_unary(f"/{SERVICE.full_name}/ListStudies").future(silence()) for _ in range(20)]
        assert outcome(raw(opened, "ListStudies"), b"") == "OK"
        assert not any(call.done() for call in calls)
        give_up.set()
        assert {call.details() for call in calls} == {"the call has no request"}


def test_a_generation_larger_than_a_message_reaches_a_default_client_in_pieces(server_url):
    service, ids = stub(server_url), []
    service.CreateStudy(creation(dimension=2000, population=300))
    while candidates := service.Ask(rpc.AskRequest(study="study", omit_params=True)).candidates:
        ids.append([candidate.id for candidate in candidates])
    assert len(ids) > 1 and np.concatenate(ids).tolist() == list(range(1, 301))
    service.Release(rpc.ReleaseRequest(study="study", ids=range(1, 101)))
    named = service.Ask(rpc.AskRequest(study="study")).candidates
    assert 0 < len(named) < 100 and len(named[-1].params) == 2000
    results = [pb.Result(id=each, value=-each) for each in range(1, 301)]
    service.Tell(rpc.TellRequest(study="study", results=results))
    request, pages = rpc.ListHistoryRequest(study="study", start_id=1, omit_params=True), []
    while request.start_id:
        pages.append(service.ListHistory(request))
        request.start_id = pages[-1].next_start_id
    assert len(pages) > 1 and [len(each.candidate.x) for page in pages for each in page.evaluations] == [2000] * 300


def test_waiting_asks_are_limited_and_starve_neither_tells_nor_health_checks(database, monkeypatch):
    monkeypatch.setattr(intake, "WORKING_CALLS", 2)
    with serving(database, max_waiting=50) as server:
        study, service = make(server.url, algorithm="shade", options={"population": 50}), stub(server.url)
        batch, ask = study.ask(), rpc.AskRequest(study="study", count=1, wait_seconds=60)
        asks = [service.Ask.future(ask) for _ in range(50)]
        eventually(lambda: waiting(server) == 50)
        assert outcome(service.Ask, ask) == "BUSY"
        tell = rpc.TellRequest(results=[pb.Result(id=1, value=(batch.x[0] ** 2).sum())])
        assert not service.TellAndAsk(rpc.TellAndAskRequest(tell=tell, ask=ask)).ask.candidates
        assert (study.evaluations, health(server.url), waiting(server)) == (1, HealthCheckResponse.SERVING, 50)
        study.tell(batch, (batch.x**2).sum(axis=1), skip_conflicts=True)
        assert sorted(each.result().candidates[0].id for each in asks) == list(range(51, 101))
        assert waiting(server) == 0


def test_health_and_workers_are_answered_while_every_reader_is_stuck(database, monkeypatch):
    stuck, go_on = threading.Semaphore(0), threading.Event()
    monkeypatch.setattr("askt.study.local.describe_algorithms", lambda: stuck.release() or (go_on.wait(60) and []))
    with serving(database) as server:
        make(server.url)
        calls = [stub(server.url).ListAlgorithms.future(rpc.ListAlgorithmsRequest()) for _ in range(17)]
        assert all(stuck.acquire(timeout=60) for _ in range(16))
        assert health(server.url) == HealthCheckResponse.SERVING
        assert stub(server.url).Ask(rpc.AskRequest(study="study")).candidates
        assert not any(call.done() for call in calls)
        go_on.set()


def test_a_server_that_can_start_no_more_threads_goes_on_with_those_it_has(database, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    with serving(database) as server:
        study, service = make(server.url), stub(server.url)
        service.GetStudy.future(rpc.GetStudyRequest(study="study")).result()
        with monkeypatch.context() as patch:
            start = threading.Thread.start
            patch.setattr(threading.Thread, "start", lambda t: refuse(t) if t.name.startswith("askt") else start(t))
            calls = [service.GetStudy.future(rpc.GetStudyRequest(study="study"), 60) for _ in range(30)]
            assert {call.result().study.summary.name for call in calls} == {"study"}
        assert finish(study).done


@pytest.mark.system
def test_bad_and_big_requests_leave_a_server_with_little_memory_working(database):
    cap, most = 2000 * MEGABYTE, intake.MESSAGE_BYTES - 100
    with Server(database, {resource.RLIMIT_DATA: cap}) as server, channel(server.url) as opened:
        study, service, at_rest = make(server.url), stub(server.url), peak_bytes(server)
        assert outcome(raw(opened, "Tell"), b"\0" * (2 * most)) == "RESOURCE_EXHAUSTED"
        assert outcome(raw(opened, "Tell"), b"\x1a\0" * (most // 2)) == "LIMIT"  # a gigabyte, if it were parsed
        assert outcome(raw(opened, "Renew"), field(3, b"\1" * most)) == "LIMIT"
        assert outcome(service.CreateStudy, creation("a", limits.DIMENSION + 1)) == "LIMIT"
        assert outcome(service.CreateStudy, creation("a", 1000, 10**6)) == "LIMIT"
        assert outcome(service.CreateStudy, creation("a", 1000, 20_000)) == "LIMIT"  # allowed, but not in this memory
        assert peak_bytes(server) - at_rest < 200 * MEGABYTE

        def on_its_own_connection(method, request):
            with channel(server.url) as own:
                return outcome(raw(own, method), request)

        largest = field(1, b"study") + field(15, b"\0" * most)
        studies = [creation(f"big {each}", 1000, 2500).SerializeToString() for each in range(5)]
        with ThreadPoolExecutor(40) as pool:
            creations = pool.map(on_its_own_connection, ["CreateStudy"] * 5, studies)
            tells = pool.map(on_its_own_connection, ["Tell"] * 30, [largest] * 30)
            assert {"OK"} <= set(creations) <= {"OK", "BUSY"} and {"OK"} <= set(tells) <= {"OK", "BUSY"}
        assert peak_bytes(server) < cap * 3 / 4
        assert health(server.url) == HealthCheckResponse.SERVING
        assert finish(study).evaluations == 200


@pytest.mark.system
def test_a_thousand_workers_can_wait_at_once(database):
    with serving(database) as server:
        study, service = (
            make(server.url, algorithm="shade", options={"population": 1000}, budget=2000),
            stub(server.url),
        )
        batch = study.ask()
        asks = [service.Ask.future(rpc.AskRequest(study="study", count=1, wait_seconds=60)) for _ in range(1000)]
        eventually(lambda: waiting(server) == 1000)
        answer(study, batch)
        assert sorted(each.result().candidates[0].id for each in asks) == list(range(1001, 2001))
