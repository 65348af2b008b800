"""`askt dashboard` on a port."""

import signal
import ssl
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

import pytest

import askt
from askt_server.access.address import Address
from askt_server.access.tls import Tls
from askt_server.access.tokens import Tokens
from askt_server.dashboard import app
from tests.cli.invoking import askt_command
from tests.clients.certificates import Identity
from tests.dashboard.viewing import run


def fetch(request, context=None):
    with build_opener(ProxyHandler({}), HTTPSHandler(context=context)).open(request, timeout=60) as response:
        return response.read().decode()


@pytest.fixture
def no_sockets(monkeypatch):
    """Nothing can listen, even if the rule under test is broken."""
    monkeypatch.setattr(Address, "listen", listener := Mock(side_effect=askt.AsktError("would have listened")))
    return listener


@pytest.mark.parametrize("listen", ["0.0.0.0:8080", "[::]:8080", "lab.example:8080"])
def test_beyond_loopback_needs_a_token_or_a_flag(database, no_sockets, monkeypatch, listen):
    refused = askt_command("dashboard --listen", listen, "--db", database)
    assert (refused.code, "--allow-unauthenticated" in refused.err, no_sockets.called) == (2, True, False)
    assert "would have" in askt_command("dashboard --allow-unauthenticated --listen", listen, "--db", database).err
    monkeypatch.setenv("ASKT_READ_TOKEN", "secret")
    assert "would have" in askt_command("dashboard --listen", listen, "--db", database).err


def test_a_file_that_is_no_database_is_refused_at_the_start(database, no_sockets):
    Path(database).write_text("notes")
    assert "not an askt database" in askt_command("dashboard --db", database).err


def test_it_serves_tls_and_refuses_a_taken_port(database, tmp_path):
    authority = Identity(tmp_path, "authority")
    own = Identity(tmp_path, "dashboard", authority)
    tls = Tls(own.cert, own.key)
    dashboard = app.Dashboard(database, "127.0.0.1:0", tls=tls, tokens=Tokens(["secret"]))
    try:
        request = Request(dashboard.url, headers={"Authorization": "Bearer secret"})
        assert "No studies yet" in fetch(request, ssl.create_default_context(cafile=authority.cert))
        with pytest.raises(askt.InvalidArgumentError, match="the port is taken"):
            app.Dashboard(database, dashboard.url.removeprefix("https://"))
    finally:
        dashboard.stop()


@pytest.mark.system
def test_the_command_serves_pages_and_the_chart_library_until_stopped(database):
    run(database, "wing")
    command = [sys.executable, "-m", "askt", "dashboard", "--db", database, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[-1]
            assert "wing" in fetch(url)
            assert "plotly.js v" in fetch(f"{url}/plotly.js")[:100]
        finally:
            process.send_signal(signal.SIGTERM)
        assert (process.communicate(timeout=60), process.returncode) == (("", ""), 0)


def test_without_plotly_the_extra_is_named(database, no_sockets, monkeypatch):
    for module in [name for name in sys.modules if name.startswith("askt_server.dashboard")]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert "pip install '.[dashboard]'" in askt_command("dashboard --db", database).err
