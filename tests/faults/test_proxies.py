"""What stands between a client and its server."""

import socket
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import askt
from askt.study import channel
from askt.study.status_codes import write_error


@pytest.fixture
def refusing_once():
    """A server whose first answer is a given refusal, and whose later ones are empty messages."""
    calls, refusals = [], []

    def answer(request, context):
        calls.append(request)
        if len(calls) == 1:
            refusals[0](context)
        return b""

    server = grpc.server(ThreadPoolExecutor(1))
    methods = {"ListStudies": grpc.unary_unary_rpc_method_handler(answer)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("askt.v1.StudyService", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    yield lambda refuse: refusals.append(refuse) or (f"grpc://127.0.0.1:{port}", calls)
    server.stop(0)


@pytest.mark.parametrize("code", ["INTERNAL", "UNKNOWN", "UNAVAILABLE", "CANCELLED", "RESOURCE_EXHAUSTED"])
def test_an_error_that_is_not_askts_own_is_retried(refusing_once, code):
    url, calls = refusing_once(lambda context: context.abort(grpc.StatusCode[code], "upstream reset"))
    assert (askt.list_studies(url), len(calls)) == ([], 2)


def test_a_bug_that_the_server_reports_is_not(refusing_once):
    url, calls = refusing_once(lambda context: context.abort_with_status(write_error(askt.AsktError("a bug"))))
    with pytest.raises(askt.AsktError, match="a bug"):
        askt.list_studies(url)
    assert len(calls) == 1


@pytest.mark.parametrize("variable", ["http_proxy", "https_proxy", "grpc_proxy"])
def test_a_server_on_this_machine_is_reached_without_the_proxy(server_url, monkeypatch, variable):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        for name in ("no_proxy", "no_grpc_proxy", "https_proxy", "grpc_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv(variable, f"http://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setattr(channel, "CALL_SECONDS", 10)
        for url in (server_url, server_url.replace("127.0.0.1", "localhost")):
            assert askt.list_studies(url) == []


def test_only_this_machines_names_skip_the_proxy():
    own = ["localhost", "localhost.", "askt.localhost", "127.8.0.1", "::1", "::ffff:127.0.0.1", "0.0.0.0"]
    others = ["localhost.example.org", "127.0.0.1.example.org", "notlocalhost", "192.0.2.1", "2001:db8::1"]
    assert [host for host in own + others if channel._is_this_machine(host)] == own
