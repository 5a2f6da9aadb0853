"""Who may reach the page's server."""

import socket
from contextlib import closing
from http.client import HTTPConnection

import pytest
import viser

from mwnppac_ros.viewing.live.server import PrivateServer

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "A" * 22 + "==",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Protocol": f"viser-v{viser.__version__}",
}


@pytest.fixture(scope="module")
def server():
    server = PrivateServer(0, "test")
    yield server
    server.stop()


def get(server, path="/", **headers):
    with closing(HTTPConnection("127.0.0.1", server.get_port(), timeout=30)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse()


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("127.0.0.1:8080", "http://127.0.0.1:8080", 101),
        ("localhost:9000", "http://localhost:9000", 101),  # Forwarded by ssh.
        ("127.0.0.1:8080", "http://127.0.0.1:8081", 403),
        ("127.0.0.1:8080", "https://example.org", 403),
        ("127.0.0.1:8080", "null", 403),
        ("127.0.0.1:8080", None, 403),
        ("example.org:8080", "http://example.org:8080", 403),  # A name that was pointed here.
        ("localhost.example.org", "http://localhost.example.org", 403),
    ],
)
def test_only_its_own_page_opens_the_websocket(server, host, origin, status):
    headers = UPGRADE | {"Host": host} | ({"Origin": origin} if origin else {})
    assert get(server, **headers).status == status


def test_the_page_cannot_be_framed_or_pointed_at_another_scene(server):
    page = get(server)
    assert page.status == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert get(server, Host="example.org").status == 403
    link = get(server, "/?playbackPath=data:,scene")
    assert (link.status, link.headers["Location"]) == (303, "/")


def test_a_taken_port_is_left_alone_and_nothing_is_printed_or_shared(capsys, monkeypatch):
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *_: pytest.fail("a tunnel"))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        server = PrivateServer(taken.getsockname()[1], "test")
        try:
            assert server.url == f"http://127.0.0.1:{server.get_port()}"
            assert server.get_port() != taken.getsockname()[1]
            assert get(server).status == 200
            assert server.request_share_url() is None
        finally:
            server.stop()
    assert capsys.readouterr().out == ""
