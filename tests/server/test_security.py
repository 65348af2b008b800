"""Tokens, TLS and the rule on addresses. Nothing here listens beyond loopback."""

import hmac
import socket

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckResponse

import askt
from askt.study.wire import SERVICE
from askt.v1 import service_pb2 as rpc
from askt_server import server as server_module
from askt_server.access.address import Address
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.server import StudyServer
from askt_server.settings import ServerSettings
from tests.clients.certificates import Identity
from tests.server.calling import channel, health, outcome, reflected, serving, stub
from tests.study.making import finish, make

TOKENS = Tokens(["full-secret", "next-secret"], ["read-secret"])


def bearing(token):
    return {"metadata": [("authorization", token)] if token else []}


def test_every_method_needs_a_token_and_a_read_only_one_only_looks(database):
    with serving(database, tokens=TOKENS) as server, channel(server.url) as opened:

        def refused(reason, token):
            calls = {name: opened.unary_unary(f"/{SERVICE.full_name}/{name}") for name in SERVICE.methods_by_name}
            return {name for name, call in calls.items() if outcome(call, b"", **bearing(token)) == reason}

        everything = set(SERVICE.methods_by_name)
        for wrong in (None, "Bearer", "Bearer full-secre", "Bearer full-secrets", "full-secret", "Basic full-secret"):
            assert refused("AUTHENTICATION", wrong) == everything
        assert refused("READ_ONLY", "Bearer read-secret") == {
            name for name in everything if not name.startswith(("Get", "List"))
        }
        for right in ("Bearer full-secret", "bearer next-secret"):
            assert refused("AUTHENTICATION", right) | refused("READ_ONLY", right) == set()


def test_a_python_client_gets_the_errors_as_classes(database, monkeypatch):
    with serving(database, tokens=TOKENS) as server:
        with pytest.raises(askt.AuthenticationError, match="set ASKT_TOKEN"):
            make(server.url)
        monkeypatch.setenv("ASKT_TOKEN", "full-secret")
        finish(make(server.url, budget=25))
        with askt.load_study("study", askt.Server(server.url, token="read-secret")) as view:
            assert (view.done, len(view.history()), view.leases()) == (True, 25, [])
            with pytest.raises(askt.PermissionDeniedError):
                view.pause()


def test_health_needs_no_token_but_reflection_does(database):
    with serving(database, tokens=TOKENS) as server:
        assert health(server.url) == HealthCheckResponse.SERVING
        assert reflected(server.url, **bearing("Bearer read-secret"), list_services="").list_services_response.service
        with pytest.raises(grpc.RpcError) as failure:
            reflected(server.url, list_services="")
        assert failure.value.code() is grpc.StatusCode.UNAUTHENTICATED


def test_a_call_without_a_token_is_refused_before_its_request_is_read(database, monkeypatch):
    monkeypatch.setattr("askt_server.service.calls.Intake.serve", lambda *_: pytest.fail("it was read"))
    with serving(database, tokens=TOKENS) as server:
        assert outcome(stub(server.url).Tell, rpc.TellRequest(study="x" * 10**6)) == "AUTHENTICATION"


def test_a_token_is_compared_with_every_known_one_in_constant_time(monkeypatch):
    lengths, compare = [], hmac.compare_digest
    monkeypatch.setattr(hmac, "compare_digest", lambda *pair: lengths.extend(map(len, pair)) or compare(*pair))
    TOKENS.check("full-secret", write=True)
    with pytest.raises(askt.AuthenticationError):
        TOKENS.check("é", write=False)
    assert lengths == [32] * 12


def test_tokens_come_from_a_file_or_else_the_environment(tmp_path, monkeypatch):
    assert not Tokens.load().required
    monkeypatch.setenv("ASKT_TOKEN", "from-environment\n")
    monkeypatch.setenv("ASKT_READ_TOKEN", "reader")
    Tokens.load().check("from-environment", write=True)
    (file := tmp_path / "tokens").write_bytes(b"\xef\xbb\xbfold\r\n# a remark\r\n\r\n new \r\n")
    tokens = Tokens.load(file)
    for token, write in [("old", True), ("new", True), ("reader", False)]:
        tokens.check(token, write=write)
    for token in ("from-environment", "# a remark", ""):
        with pytest.raises(askt.AuthenticationError):
            tokens.check(token, write=False)


@pytest.mark.parametrize(
    ("content", "message"), [(None, "cannot read"), ("\n", "has no token"), ("sécret", "ASCII"), ("secret", "the same")]
)
def test_unusable_tokens_are_refused_and_not_shown(tmp_path, monkeypatch, content, message):
    monkeypatch.setenv("ASKT_READ_TOKEN", "secret")
    file = tmp_path / ("secret" if content is None else "tokens")
    if content is not None:
        file.write_text(content)
    with pytest.raises(askt.InvalidArgumentError, match=message) as failure:
        Tokens.load(file)
    assert "cret" not in str(failure.value).replace(str(tmp_path), "")


@pytest.fixture
def authority(tmp_path):
    return Identity(tmp_path, "authority")


def test_tls_serves_only_clients_that_trust_it(database, tmp_path, authority):
    ours = Identity(tmp_path, "server", authority)
    with serving(database, tls=Tls(ours.cert, ours.key), tokens=TOKENS) as server:
        assert server.url.startswith("grpcs://127.0.0.1:")
        assert finish(make(askt.Server(server.url, "full-secret", authority.cert), budget=25)).done
        other = Identity(tmp_path, "other")
        for url, trusted in [(server.url, other.cert), (server.url, None), (server.url.replace("grpcs", "grpc"), None)]:
            with pytest.raises(askt.UnavailableError):
                askt.list_studies(askt.Server(url, "full-secret", trusted, connect_patience=0))


def test_mutual_tls_serves_only_clients_that_the_authority_signed(database, tmp_path, authority, monkeypatch):
    ours, client = (Identity(tmp_path, name, authority) for name in ("server", "client"))
    stranger = Identity(tmp_path, "stranger", Identity(tmp_path, "other"))
    monkeypatch.setenv("ASKT_TLS_CA", str(authority.cert))
    with serving(database, tls=Tls(ours.cert, ours.key, authority.cert)) as server:
        for cert, key in [(None, None), (stranger.cert, stranger.key)]:
            with pytest.raises(askt.UnavailableError, match="client certificate"):
                askt.list_studies(askt.Server(server.url, tls_cert=cert, tls_key=key, connect_patience=0))
        monkeypatch.setenv("ASKT_TLS_CLIENT_CERT", str(client.cert))
        monkeypatch.setenv("ASKT_TLS_CLIENT_KEY", str(client.key))
        assert finish(make(server.url, budget=25)).done


def test_unusable_tls_files_are_named_on_both_sides(server_url, tmp_path, authority):
    ours, missing = Identity(tmp_path, "server", authority), tmp_path / "missing.pem"
    for files, message in [
        ((ours.cert, None, None), "needs both"),
        ((None, None, authority.cert), "needs both"),
        ((ours.cert, authority.key, None), "not a PEM certificate and its key"),
        ((missing, ours.key, None), "missing.pem"),
        ((ours.cert, ours.key, ours.key), "server.key is not a PEM certificate"),
    ]:
        with pytest.raises(askt.InvalidArgumentError, match=message):
            Tls.load(*files)
    for files, message in [
        ((missing, None, None), "missing.pem"),
        ((ours.key, None, None), "server.key is not a PEM certificate"),
        ((None, ours.cert, None), "needs both"),
        ((None, ours.cert, authority.key), "not a PEM certificate and its key"),
    ]:
        with pytest.raises(askt.InvalidArgumentError, match=message):
            askt.list_studies(askt.Server(server_url.replace("grpc", "grpcs"), None, *files))


BEYOND_LOOPBACK = ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "node7:1", "127.0.0.1.example:1", "localhost.example:1"]


@pytest.mark.parametrize("listen", BEYOND_LOOPBACK)
def test_beyond_loopback_needs_authentication_or_the_flag(listen, tmp_path):
    cert, key = tmp_path / "cert", tmp_path / "key"
    for unguarded in (ServerSettings(), ServerSettings(tls=Tls(cert, key))):
        with pytest.raises(askt.InvalidArgumentError, match="--allow-unauthenticated"):
            unguarded.address(listen)
    for guarded in ({"tokens": TOKENS}, {"tls": Tls(cert, key, cert)}, {"allow_unauthenticated": True}):
        assert str(ServerSettings(**guarded).address(listen)) == listen


def test_the_server_applies_that_rule_before_it_makes_a_socket_or_a_file(database, tmp_path, monkeypatch):
    for owner, name in [(socket, "socket"), (grpc.aio, "server"), (server_module, "Listener")]:
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("it went on to listen"))
    for listen, more in [
        ("0.0.0.0:0", {}),
        *(("127.0.0.1:0", {f"{port}_listen": "0.0.0.0:0"}) for port in ("metrics", "http")),
    ]:
        with pytest.raises(askt.InvalidArgumentError, match="other machines"):
            StudyServer(database, listen, ServerSettings(**more))
    assert list(tmp_path.iterdir()) == []


def test_addresses_are_host_and_port():
    assert all(Address.parse(each).is_loopback for each in ("127.0.0.1:0", "127.8.0.1:9", "[::1]:9", "LocalHost:9"))
    for text in ("", "50051", ":50051", "127.0.0.1", "127.0.0.1:65536", "::1:9", "unix:/tmp/a", "grpc://a:1", "a:-1"):
        with pytest.raises(askt.InvalidArgumentError, match="host:port"):
            Address.parse(text)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_second_server_on_a_taken_port_fails(database, tmp_path, monkeypatch, host):
    with serving(database) as first:
        with pytest.raises(askt.InvalidArgumentError, match="the port is taken"):
            StudyServer(str(tmp_path / "second.db"), f"{host}:{first.port}")
        assert not (tmp_path / "second.db").exists()
        monkeypatch.setattr(Address, "check_free", lambda _: None)  # as when two servers start at one moment
        with pytest.raises(askt.InvalidArgumentError, match="is the port taken"):
            StudyServer(database, f"{host}:{first.port}")
        assert askt.list_studies(first.url) == []
