"""Answers that are lost, and servers that are gone."""

import pytest

import askt
from askt.study import channel
from askt.v1 import service_pb2 as rpc
from askt_server.grpc import server as server_module
from askt_server.service.open_studies import OpenStudies
from tests.faults.balancer import Balancer
from tests.server.calling import serving, stub, waiting
from tests.study.making import answer, make
from tests.waiting import eventually

QUICK_PINGS = {"grpc.keepalive_time_ms": 1000, "grpc.keepalive_timeout_ms": 1000, "grpc.http2.ping_timeout_ms": 1000}


@pytest.mark.parametrize("made_anew", [False, True])
def test_a_delete_whose_answer_is_lost_is_retried_harmlessly(server_url, database, monkeypatch, made_anew):
    make(server_url)
    delete, attempts = OpenStudies.delete, []

    async def lose_the_first_answer(*arguments):
        await delete(*arguments)
        attempts.append(1)
        if len(attempts) == 1:
            if made_anew:
                make(database).close()
            raise askt.UnavailableError("lost")

    monkeypatch.setattr(OpenStudies, "delete", lose_the_first_answer)
    askt.delete_study("study", server_url)
    assert (len(attempts), len(askt.list_studies(server_url))) == (2, int(made_anew))


@pytest.mark.timeout(50)  # less than a client's patience
@pytest.mark.parametrize("frozen", [False, True])
def test_closing_a_study_does_not_wait_for_a_server_that_is_gone(database, monkeypatch, frozen):
    monkeypatch.setattr(channel, "_COURTESY_SECONDS", 0.2)
    with serving(database) as server, Balancer(server.port) as network:
        study = make(network.url)
        study.ask(3)
        network.go_silent() if frozen else server.stop(0)
        study.close()
    assert [lease.ids for lease in askt.load_study("study", database).leases()] == [[1, 2, 3]]


@pytest.mark.system
@pytest.mark.timeout(100)  # less than a call's deadline
def test_a_client_notices_a_half_open_connection_and_makes_another(database, monkeypatch):
    assert QUICK_PINGS.keys() <= dict(channel._OPTIONS).keys()
    monkeypatch.setattr(channel, "_OPTIONS", list((dict(channel._OPTIONS) | QUICK_PINGS).items()))
    with serving(database) as server, Balancer(server.port) as network:
        study = make(network.url)
        batch = study.ask()
        network.go_silent()
        answer(study, batch)
        assert study.evaluations == 25 and network.connections[server.port] > 1


@pytest.mark.system
def test_a_server_notices_a_half_open_connection_and_frees_its_wait(database, monkeypatch):
    assert QUICK_PINGS.keys() <= server_module.OPTIONS.keys()
    monkeypatch.setattr(server_module, "OPTIONS", server_module.OPTIONS | QUICK_PINGS)
    with serving(database) as server, Balancer(server.port) as network:
        make(server.url).pause()
        waiter = stub(network.url).Ask.future(rpc.AskRequest(study="study", wait_seconds=60))
        eventually(lambda: waiting(server))
        network.go_silent()
        eventually(lambda: not waiting(server), seconds=40)
        waiter.cancel()


def test_the_server_allows_pings_as_often_as_clients_send_them():
    allowed = server_module.OPTIONS["grpc.http2.min_ping_interval_without_data_ms"]
    assert 2 * allowed <= dict(channel._OPTIONS)["grpc.keepalive_time_ms"]
