"""Bad requests, limits, tokens, TLS, and other sites."""

import ssl

import pytest

import askt
from askt.rules.driver import Driver
from askt.study.status_codes import CODES
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.http import app
from askt_server.http.openapi import ROUTES, STATUSES
from askt_server.service import calls
from tests.clients.certificates import Identity
from tests.server.calling import serving
from tests.server.http.calling import BEAM, Client, serving_http

BAD = [
    ("ask", {"cuont": 1}, 400, "unknown field 'cuont'; did you mean 'count'?"),
    ("tell", {"results": {"id": 2, "vlaue": 1}}, 400, "results[0]: unknown field 'vlaue'; did you mean 'value'?"),
    ("tell", {"id": 2, "value": 1}, 400, "unknown field 'id'"),
    ("tell", {}, 400, "results is missing"),
    ("tell", {"results": {"id": 2}}, 400, "candidate 2"),
    ("tell", {"results": {"id": 2.5, "value": 1}}, 400, "results[0].id should be a valid integer, not 2.5"),
    ("tell", {"results": {"id": 2, "value": "1,5"}}, 400, 'value should be a valid number, not "1,5"'),
    ("tell", {"results": {"id": 2, "value": True}}, 400, "not true"),
    ("tell", {"results": {"id": [2], "value": [1]}}, 400, "auto_unbox"),
    ("tell", {"results": {"id": 2, "value": 1, "failure": "x"}}, 400, "give one"),
    ("tell", {"results": {"id": 2, "value": 1, "outputs": {"a": {"b": 1}}}}, 400, "outputs.a: it must be a number"),
    ("tell", {"results": {"id": 2**70, "value": 1}}, 400, "should be less than"),
    ("tell", {"results": [{"id": 2, "value": 1}, {"id": 9, "value": 1}]}, 404, "no candidate 9"),
    ("tell", {"results": {"id": 1, "value": 2}}, 409, "already has"),
    ("tell", '{"results": {"id": 2, "value": 1, "value": 2}}', 400, "'value' is given twice"),
    ("tell", '{"results": {"id": 2, "value": .5}}', 400, "not JSON: Expecting value: line 1 column 32"),
    ("tell", "[" * 100_000, 400, "nested too deeply"),
    ("tell", b'{"worker": "\xe9"}', 400, "UTF-8"),
    ("ask", '{"worker": "\\ud800"}', 400, "UTF-8"),
    ("ask", "7", 400, "must be a JSON object"),
    ("ask", {"count": 2_000_000}, 400, "1,000,000"),
    ("ask", {"wait_seconds": "NaN"}, 400, "wait_seconds"),
    ("ask?count=2", None, 400, "in the body"),
    ("asks", None, 404, "did you mean '/v1/studies/beam/ask'?"),
    ("history", None, 405, "use GET"),
    ("/v1/studies/bean/ask", None, 404, "did you mean 'beam'?"),
    ("/v1/studies", BEAM | {"budjet": 5}, 400, "did you mean 'budget'?"),
    ("/v1/studies", BEAM | {"load_if_exist": True}, 400, "did you mean 'load_if_exists'?"),
    ("/v1/studies", BEAM | {"variables": [{"name": "wall"}]}, 400, "give the variables by name"),
    ("/v1/studies", BEAM | {"evaluated": "old.csv"}, 400, "a server does not read"),
]


def test_a_bad_request_is_told_why_and_changes_nothing(client):
    client.post("ask", {"count": 2})
    client.post("tell", {"results": {"id": 1, "value": 1}})
    for path, body, status, message in BAD:
        answer = client.send("POST", path, body)
        assert (answer.status, message in answer.body["error"]) == (status, True), answer.body
    assert "did you mean 'page_size'?" in client.send("GET", "history?pagesize=1").body["error"]
    assert client.get()["evaluations"] == 1 and [each["ids"] for each in client.get("leases")["leases"]] == [[2]]


def test_each_error_has_a_status_and_only_those_worth_a_retry_have_503(client, monkeypatch):
    for kind, (code, reason) in CODES.items():

        def fail(*_, kind=kind, **__):
            raise kind("é" * 10_000)

        monkeypatch.setattr(Driver, "call", fail)
        status, body, headers = client.send("GET", "")
        assert (status, body["reason"]) == (STATUSES[reason], reason) and len(body["error"]) < 1000
        assert (status == 503) == (code.name == "UNAVAILABLE") == ("Retry-After" in headers)


def test_size_and_fields_are_limited(client, monkeypatch):
    monkeypatch.setattr(app, "MESSAGE_BYTES", 10_000)
    monkeypatch.setattr(calls, "MESSAGE_FIELDS", 1000)
    for body in (b" " * 10_001, iter([b" " * 6000] * 2)):
        assert client.send("POST", "ask", body).status == 413
    assert client.send("POST", "renew", {"ids": [1] * 1001}).body["reason"] == "LIMIT"


def test_every_route_needs_a_token_and_a_read_only_one_only_looks(database):
    with serving_http(database, tokens=Tokens(["full"], ["read"])) as client:
        for route in ROUTES:
            nobody, wrong, reader, owner = (
                client.send(route.verb, route.path.format(name="none"), Authorization=f"Bearer {token}").status
                for token in ("", "wrong", "read", "full")
            )
            assert (nobody, wrong, reader) == (401, 401, owner if route.verb == "GET" else 403)
            assert owner not in (401, 403)
        assert client.get("/health") and client.get("/openapi.json")


def test_other_sites_and_other_host_names_are_refused(database):
    with serving_http(database, allowed_hosts=["Lab.example"]) as client:
        client.post("/v1/studies", BEAM)
        for headers in ({"Origin": "http://other.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
            assert [client.send(*call, **headers).status for call in (("POST", "pause"), ("DELETE", ""))] == [403] * 2
        for host in ("other.example", "localhost.other.example", "192.0.2.1"):
            assert client.send("GET", "", Host=host).status == 421
        for host in ("localhost:1", "lab.example"):
            assert client.send("GET", "", Host=host).body["status"] == "running"


def test_it_is_under_the_servers_tls(database, tmp_path):
    authority = Identity(tmp_path, "authority")
    ours, theirs = (Identity(tmp_path, name, authority) for name in ("server", "client"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(authority.cert)
    with serving_http(database, context, tls=Tls(ours.cert, ours.key, authority.cert)) as client:
        for refused in (client, Client(client.server)):
            with pytest.raises(OSError):
                refused.get("/v1/studies")
        context.load_cert_chain(theirs.cert, theirs.key)
        assert client.get("/v1/studies")["studies"] == []


def test_a_taken_port_is_named(client, tmp_path):
    with pytest.raises(askt.InvalidArgumentError, match=r"cannot serve HTTP: .* the port is taken"):
        serving(str(tmp_path / "other.db"), http_listen=client.server.http_url.removeprefix("http://")).__enter__()
