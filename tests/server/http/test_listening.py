"""Who can reach a port: both kinds of IP address, and a load balancer's check."""

import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from askt_server.access.address import Address
from tests.server.calling import serving

needs_ipv6 = pytest.mark.skipif(not socket.has_dualstack_ipv6(), reason="this machine has no IPv6")


@needs_ipv6
def test_every_ipv6_address_means_every_ipv4_address_too(monkeypatch):
    for step in ("bind", "listen"):  # the port is never opened
        monkeypatch.setattr(socket.socket, step, lambda *_: None)
    with Address.parse("[::]:0").listen() as unopened:
        assert unopened.getsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY) == 0


@needs_ipv6
def test_ipv4_callers_of_an_ipv6_port_may_name_it_by_their_own_form_of_its_address(database):
    mapped_loopback = "[::ffff:127.0.0.2]:0"
    with serving(
        database, http_listen=mapped_loopback, metrics_listen=mapped_loopback, allow_unauthenticated=True
    ) as server:
        for url in (f"{server.http_url}/v1/studies", server.metrics_url):
            with closing(HTTPConnection("127.0.0.2", urlsplit(url).port, timeout=60)) as connection:
                connection.request("GET", urlsplit(url).path)
                assert connection.getresponse().status == 200


@pytest.mark.parametrize(
    ("head", "status"),
    [
        ("GET /health HTTP/1.0", 200),
        ("OPTIONS /health HTTP/1.0", 200),
        ("HEAD /health HTTP/1.1\r\nHost: balancer.example", 200),
        ("GET /v1/studies HTTP/1.0", 421),
    ],
)
def test_only_the_health_check_needs_no_known_host(client, head, status):
    with socket.create_connection(("127.0.0.1", urlsplit(client.server.http_url).port), timeout=60) as connection:
        connection.sendall(f"{head}\r\n\r\n".encode())
        with connection.makefile("rb") as answer:
            assert int(answer.readline().split()[1]) == status
