"""The gate, in front of a stand-in for the project's own Prefect server."""

import json
import socket
from contextlib import contextmanager

import httpx
import pytest
from websockets.sync.client import connect

from shelfcast.flows.orchestration.gate import Gate
from tests.flows.orchestration.stand_in import stand_in_server


@pytest.fixture(scope="module")
def server():
    with stand_in_server() as server:
        yield server


@contextmanager
def gate_to(api_url, host_names=("127.0.0.1", "planning.example")):
    """Gives the gate's port."""
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        Gate(api_url=api_url, host_names=host_names).open_on(listener),
    ):
        yield listener.getsockname()[1]


def post(port, **options):
    return httpx.post(f"http://127.0.0.1:{port}/api/flows/filter", trust_env=False, verify=False, **options)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "Planning.example:4200", "Origin": "http://Planning.example:4200"}, 200),
        ({"Host": "other.example"}, 400),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_only_scripts_and_the_servers_own_pages_get_through(server, headers, status):
    server.requests.clear()
    with gate_to(server.url) as port:
        assert post(port, headers=headers).status_code == status
    assert len(server.requests) == (status == 200)


def test_with_no_list_of_names_any_host_gets_through(server):
    with gate_to(server.url, host_names=None) as port:
        assert post(port, headers={"Host": "other.example"}).status_code == 200


def test_a_request_reaches_the_servers_own_path_with_its_credentials(server):
    with gate_to(f"{server.url}/hidden") as port:
        post(port, headers={"Authorization": "Basic words"})
    assert server.requests[-1] == ("/hidden/flows/filter", "Basic words")


def test_each_request_of_one_client_is_checked(server):
    with gate_to(server.url) as port, httpx.Client(trust_env=False) as client:
        url = f"http://127.0.0.1:{port}/api/flows/filter"
        assert client.post(url).status_code == 200
        assert client.post(url, headers={"Origin": "null"}).status_code == 403


def test_a_websocket_goes_through(server):
    with (
        gate_to(server.url) as port,
        connect(f"ws://127.0.0.1:{port}/api/events/in", subprotocols=["prefect"], proxy=None) as events,
    ):
        events.send(json.dumps({"type": "auth"}))
        assert json.loads(events.recv(60)) == {"type": "auth_success"}


def test_a_server_that_is_away_does_not_answer_through_the_gate_either(dead_port):
    with gate_to(f"http://127.0.0.1:{dead_port}/api") as port, pytest.raises(httpx.TransportError):
        post(port)
