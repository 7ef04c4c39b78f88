import socket

import httpx
import pytest
from starlette.responses import PlainTextResponse

import shelfcast
from shelfcast.monitor.server import address, listen, serving
from shelfcast.warehouse.errors import InputError


async def hello(scope, receive, send):
    if scope["type"] == "http":
        await PlainTextResponse("hello")(scope, receive, send)


def test_answers_until_the_block_ends_and_frees_its_port():
    listener = listen("127.0.0.1", 0)
    port = listener.getsockname()[1]
    with serving(hello, listener) as thread:
        assert httpx.get(address(listener), trust_env=False).text == "hello"
    assert not thread.is_alive()
    listen("127.0.0.1", port).close()


def test_a_taken_port_is_named_with_the_cure():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"Port {port} .* is taken.*--port"):
            listen("127.0.0.1", port)


def test_a_number_too_large_is_not_a_port():
    with pytest.raises(InputError, match="70000 is not a port"):
        listen("127.0.0.1", 70000)


def test_nothing_is_bound_beyond_loopback_without_a_password(make_project, monkeypatch):
    monkeypatch.delenv("SHELFCAST_PASSWORD", raising=False)
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("the socket was bound"))
    with pytest.raises(InputError, match="SHELFCAST_PASSWORD"):
        shelfcast.ui(make_project(), host="0.0.0.0", port=0)
