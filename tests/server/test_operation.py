"""Health, reflection, errors, shutdown, logs, metrics and the settings of `askt serve`."""

import http.client
import json
import logging
import os
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import grpc
import pytest
import typer.main
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_health.v1 import health_pb2_grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from prometheus_client.parser import text_string_to_metric_families

import askt
from askt.cli.app import app
from askt.rules import results
from askt.rules.driver import Driver
from askt.study.status_codes import CODES
from askt.study.wire import SERVICE
from askt.v1 import service_pb2 as rpc
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.operation import logs, upkeep
from tests.clients.certificates import Identity
from tests.faults.damage import execute
from tests.server.calling import channel, health, outcome, reflected, serving, stub, waiting
from tests.study.making import answer, finish, make
from tests.waiting import eventually

SERVING, NOT_SERVING = HealthCheckResponse.SERVING, HealthCheckResponse.NOT_SERVING


def test_health_follows_a_database_that_fails_or_hangs(database, monkeypatch):
    monkeypatch.setattr(upkeep, "PROBE_SECONDS", 0.02)
    with serving(database) as server, channel(server.url) as opened:
        changes = health_pb2_grpc.HealthStub(opened).Watch(HealthCheckRequest(service=SERVICE.full_name), 60)
        assert next(changes).status == SERVING
        execute(database, "ALTER TABLE askt_studies RENAME TO elsewhere")
        assert next(changes).status == NOT_SERVING
        assert health(server.url) == NOT_SERVING
        execute(database, "ALTER TABLE elsewhere RENAME TO askt_studies")
        assert next(changes).status == SERVING
        go_on = threading.Event()
        monkeypatch.setattr(server.studies.backend.storage.database, "begin", lambda *_, **__: go_on.wait(60))
        monkeypatch.setattr(upkeep, "SILENCE_SECONDS", 0.1)
        assert next(changes).status == NOT_SERVING
        go_on.set()


def test_reflection_describes_the_service(server_url):
    listed = reflected(server_url, list_services="").list_services_response.service
    assert {SERVICE.full_name, "grpc.health.v1.Health"} < {each.name for each in listed}
    files = reflected(server_url, file_containing_symbol=SERVICE.full_name).file_descriptor_response
    methods = FileDescriptorProto.FromString(files.file_descriptor_proto[0]).service[0].method
    assert [each.name for each in methods] == list(SERVICE.methods_by_name)


def test_each_error_has_its_code_and_reason_and_arrives_as_its_class(server_url, monkeypatch):
    study, service = make(askt.Server(server_url, patience=0)), stub(server_url)
    for kind, (code, reason) in CODES.items():

        def fail(*_, kind=kind, **__):
            raise kind("é" * 10_000)

        monkeypatch.setattr(Driver, "call", fail)
        assert service.GetStudy.future(rpc.GetStudyRequest(study="study")).code() is code
        assert outcome(service.GetStudy, rpc.GetStudyRequest(study="study")) == reason
        with pytest.raises(askt.AsktError, match="ééé") as failure:
            study.summary()
        assert type(failure.value) is kind


def test_a_bug_is_logged_and_its_text_is_not_sent(server_url, monkeypatch, caplog):
    study = make(server_url)
    monkeypatch.setattr(Driver, "call", lambda *_, **__: {}["private"])
    with pytest.raises(askt.AsktError, match=r"^the server failed unexpectedly; its log has the cause$"):
        study.summary()
    line = json.loads(logs.Formatter(as_json=True).format(caplog.records[-1]))
    assert (line["method"], line["study"]) == ("GetStudy", "study") and "KeyError: 'private'" in line["traceback"]


def test_shutdown_answers_waiting_asks_and_finishes_calls_under_way(database, monkeypatch):
    inside, go_on, tell = threading.Event(), threading.Event(), results._record_new
    monkeypatch.setattr(results, "_record_new", lambda *given: inside.set() or (go_on.wait(60) and tell(*given)))
    with serving(database) as server, ThreadPoolExecutor(2) as pool, channel(server.url) as opened:
        study = make(askt.Server(server.url, patience=0))
        batch = study.ask()
        waiter = stub(server.url).Ask.future(rpc.AskRequest(study="study", wait_seconds=60))
        changes = health_pb2_grpc.HealthStub(opened).Watch(HealthCheckRequest(), 60)
        assert next(changes).status == SERVING
        eventually(lambda: waiting(server))
        told = pool.submit(answer, study, batch)
        assert inside.wait(60)
        stopped = pool.submit(server.stop, 60)
        assert next(changes).status == NOT_SERVING
        changes.cancel()
        assert not waiter.result(30).candidates and not stopped.done()
        go_on.set()
        assert len(told.result()) == 25 and stopped.result()
    assert askt.load_study("study", database).evaluations == 25


def test_shutdown_ends_even_if_a_call_is_stuck(database, monkeypatch):
    inside, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr("askt_server.server._LAST_SECONDS", 0.1)
    monkeypatch.setattr("askt.study.local.describe_algorithms", lambda: inside.set() or (go_on.wait(60) and []))
    with serving(database) as server:
        call = stub(server.url).ListAlgorithms.future(rpc.ListAlgorithmsRequest())
        assert inside.wait(60) and not server.stop(0.1)
        assert call.code() is not grpc.StatusCode.OK
        go_on.set()


def scrape(url, token=None, context=None):
    address = urlsplit(url)
    kind, more = (http.client.HTTPSConnection, {"context": context}) if context else (http.client.HTTPConnection, {})
    with closing(kind(address.netloc, timeout=60, **more)) as connection:
        connection.request("GET", address.path, headers={"Authorization": f"Bearer {token}"} if token else {})
        response = connection.getresponse()
        families = text_string_to_metric_families(response.read().decode() if response.status == 200 else "")
    return response.status, {(each.name, *each.labels.values()): each.value for it in families for each in it.samples}


def test_metrics_count_calls_and_show_each_studys_progress(database):
    with serving(database, metrics_listen="127.0.0.1:0") as server:
        name = 'a "quoted" \\ name'
        study = finish(make(server.url, name=name, budget=50))
        with pytest.raises(askt.ConflictError):
            study.tell([1], [-1.0])
        _, samples = scrape(server.metrics_url)
        assert samples["askt_call_seconds_count", "OK", "Tell"] == 2
        assert samples["askt_call_seconds_count", "ALREADY_EXISTS", "Tell"] == 1
        assert samples["askt_study_evaluations_total", name] == 50
        assert samples["askt_study_best_value", name] == study.best.value
        assert [samples[f"askt_{each}",] for each in ("open_studies", "database_up", "waiting_calls")] == [1, 1, 0]
        assert scrape(server.metrics_url + "/other") == (404, {})
        with pytest.raises(askt.InvalidArgumentError, match="cannot serve metrics"):
            serving(database, metrics_listen=urlsplit(server.metrics_url).netloc).__enter__()


def test_metrics_are_under_the_servers_tls_and_tokens(database, tmp_path):
    authority = Identity(tmp_path, "authority")
    ours, client = (Identity(tmp_path, name, authority) for name in ("server", "client"))
    settings = {"tls": Tls(ours.cert, ours.key, authority.cert), "tokens": Tokens(["full"], ["read"])}
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(authority.cert)
    with serving(database, metrics_listen="127.0.0.1:0", **settings) as server:
        with pytest.raises(OSError):
            scrape(server.metrics_url, "read", context)
        context.load_cert_chain(client.cert, client.key)
        assert [scrape(server.metrics_url, token, context)[0] for token in (None, "wrong", "read")] == [401, 401, 200]


def test_a_users_text_cannot_pass_for_a_line_of_the_log(caplog):
    logs.log(logging.ERROR, "call refused", study="a\n2026 info stopped\x1b[0m")
    for as_json in (True, False):
        assert logs.Formatter(as_json=as_json).format(caplog.records[-1]).isprintable()


def test_every_flag_is_also_a_variable():
    for option in typer.main.get_command(app).commands["serve"].params:
        assert option.envvar == "ASKT_" + option.opts[0].removeprefix("--").replace("-", "_").upper()


def test_the_command_runs_on_variables_logs_json_without_tokens_and_ends_on_sigterm(database, tmp_path):
    authority = Identity(tmp_path, "authority")
    ours, client = (Identity(tmp_path, name, authority) for name in ("server", "client"))
    (tmp_path / "readers").write_text("read-secret\n")
    variables = {
        "ASKT_DB": database,
        "ASKT_LISTEN": "127.0.0.1:0",
        "ASKT_METRICS_LISTEN": "127.0.0.1:0",
        "ASKT_TOKEN": "full-secret",
        "ASKT_READ_TOKEN_FILE": str(tmp_path / "readers"),
        "ASKT_TLS_CERT": str(ours.cert),
        "ASKT_TLS_KEY": str(ours.key),
        "ASKT_TLS_CLIENT_CA": str(authority.cert),
        "ASKT_LOG_LEVEL": "debug",
    }
    command, pipes = [sys.executable, "-m", "askt", "serve"], dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | variables, text=True, **pipes) as process:
        try:
            url = process.stdout.readline().removeprefix("Serving on ").strip()
            assert process.stdout.readline().startswith("Metrics on https://127.0.0.1:")
            full, read, wrong = (
                askt.Server(url, f"{kind}-secret", authority.cert, client.cert, client.key)
                for kind in ("full", "read", "wrong")
            )
            with pytest.raises(askt.UnavailableError):  # a failed handshake must not break the log's format
                askt.list_studies(askt.Server(url, tls_ca=authority.cert, connect_patience=0))
            make(full).pause()
            with pytest.raises(askt.PermissionDeniedError):
                askt.delete_study("study", read)
            with pytest.raises(askt.AuthenticationError):
                askt.list_studies(wrong)
        finally:
            process.terminate()
        log = process.communicate()[1]
    events = [json.loads(line)["event"] for line in log.splitlines()]
    assert process.returncode == 0 and "call" in events and "secret" not in log
    expected = ["serving", "study created", "study paused", "call refused", "call refused", "stopping", "stopped"]
    assert [event for event in events if event != "call"] == expected
