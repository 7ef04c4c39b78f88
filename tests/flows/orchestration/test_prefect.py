"""The night under a real Prefect server."""

import re
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import urljoin

import httpx
import psutil
import pytest

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.orchestration.environment import own_environment
from shelfcast.flows.orchestration.server import hold, own_server
from shelfcast.warehouse.errors import InputError, ShelfcastError
from tests.projects import CONFIG, day, simulated_sales

QUICK = CONFIG + '[models]\nuse = ["moving_average"]\n'
EVERY_MINUTE = '[schedule]\nname = "nightly"\ncron = "* * * * *"\ntimezone = "Europe/Berlin"\n'


class Serving:
    def __init__(self, process, log, client):
        self.process, self.log, self.client = process, log, client

    def wait_for(self, found):
        deadline = time.monotonic() + 300
        while not (result := found()):
            assert self.process.poll() is None and time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.5)
        return result

    @property
    def addresses(self):
        return self.wait_for(lambda: re.findall(r"Monitor +(\S+)\nPrefect +(\S+)", self.log.read_text()))[0]

    def post(self, path):
        return self.client.post(urljoin(self.addresses[1], f"/api/{path}"), json={}).raise_for_status()

    def ask(self, kind):
        return self.post(f"{kind}/filter").json()

    def scheduled_states(self):
        return {run["state_type"] for run in self.ask("flow_runs") if run["auto_scheduled"]}


@contextmanager
def serving(root):
    command = [sys.executable, "-P", "-m", "shelfcast", "serve", "-C", root, "--port", "0", "--prefect-port", "0"]
    log = root.parent / "serve.log"
    with (
        httpx.Client(timeout=60, trust_env=False) as client,
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output) as process,
    ):
        try:
            yield Serving(process, log, client)
        finally:
            process.send_signal(signal.SIGTERM)


def with_new_sales(released, webhook):
    (released / "shelfcast.toml").write_text(QUICK + EVERY_MINUTE + f'[notify]\nurls = ["{webhook.url}"]\n')
    simulated_sales().filter(date=day(-1)).write_csv(released / "data" / "sales" / "next.csv")
    return released


def recorded(root, query):
    with closing(sqlite3.connect(root / "state" / "prefect" / "prefect.db")) as database:
        return database.execute(query).fetchall()


def test_run_is_recorded_in_prefect_with_no_set_up_and_old_runs_are_forgotten(make_project, known_forecast):
    root = make_project(config=QUICK + "[warehouse]\nprefect_runs = 1\n")
    summary = shelfcast.run(root)
    [(state, started)] = recorded(root, "SELECT state_type, start_time FROM flow_run")
    # The time is the night's own, from before Prefect's database was there.
    assert state == "COMPLETED" and started < str(shelfcast.sql("FROM runs", root)["started_at"][0])
    tasks = recorded(root, "SELECT name, state_type FROM task_run ORDER BY start_time")
    assert tasks == [(step, "COMPLETED") for step in summary.steps]
    assert "Run 1 published" in recorded(root, "SELECT data FROM artifact")[0][0]

    (root / "data" / "prices.csv").write_text("no,such,columns\n1,2,3\n")
    with pytest.raises(InputError):
        shelfcast.run(root)
    assert recorded(root, "SELECT state_type FROM flow_run") == [("FAILED",)]
    assert recorded(root, "SELECT state_type FROM task_run") == [("FAILED",)]
    assert recorded(root, "SELECT count(DISTINCT task_run_id) FROM task_run_state") == [(1,)]
    assert len(recorded(root, "SELECT flow_run_id FROM log UNION SELECT flow_run_id FROM artifact")) == 1


def test_prefect_hears_of_a_crash_and_a_run_outlives_its_recorder(released, cli, fault, webhook):
    root = with_new_sales(released, webhook)
    fault("segfault", "next.csv")
    assert cli("run", "-C", root).returncode == 1
    states, deadline = "SELECT state_type FROM flow_run UNION ALL SELECT state_type FROM task_run", time.time() + 120
    while recorded(root, states) != [("CRASHED",), ("CRASHED",)]:
        assert time.time() < deadline
        time.sleep(0.1)

    order = fault("kill-server", "next.csv")
    done = cli("run", "-C", root)
    assert done.returncode == 0 and "Traceback" not in done.stderr and not order.exists(), done.stderr
    assert "Run 6 published" in done.stdout and "prefect_lost" in shelfcast.sql("FROM alerts", root)["kind"]


def test_serve_takes_over_the_releases_deployment_reports_a_crash_and_then_publishes(
    released, make_project, cli, fault, webhook, monkeypatch
):
    """One server for all of this, since it takes long to start."""
    root = with_new_sales(released, webhook)
    [(registered,)] = recorded(root, "SELECT id FROM deployment")
    fault("segfault", "next.csv")
    with serving(root) as server:
        monitor, prefect = server.addresses
        assert [(found["id"], found["paused"]) for found in server.ask("deployments")] == [(registered, False)]
        assert "died at the step load" in server.wait_for(lambda: webhook.messages)[0]["message"]

        server.wait_for(lambda: server.scheduled_states() & {"RUNNING", "COMPLETED"})
        server.post(f"deployments/{registered}/pause_deployment")  # or a slow machine would run a night each minute

        monkeypatch.setenv("PREFECT_API_URL", urljoin(prefect, "/api"))
        check_runs_on_a_users_own_server(server, make_project, cli, fault, webhook)

        server.wait_for(lambda: "COMPLETED" in server.scheduled_states())
        tasks = server.wait_for(lambda: server.ask("task_runs"))
        assert {"load", "forecast", "publish"} <= {task["name"] for task in tasks}
        assert any("Run 6 published" in artifact["data"] for artifact in server.ask("artifacts"))
        assert httpx.get(f"{monitor.rstrip('/')}/api/v1/status", trust_env=False).json()["next_run"]
        foreign = httpx.post(urljoin(prefect, "/api/flow_runs/filter"), headers={"Origin": "null"}, trust_env=False)
        assert foreign.status_code == 403
        children = psutil.Process(server.process.pid).children(recursive=True)
    assert server.process.returncode == 0
    assert [child for child in psutil.wait_procs(children, 10)[1] if child.status() != psutil.STATUS_ZOMBIE] == []
    runs = shelfcast.sql("FROM runs WHERE run_id IN (5, 6)", root)
    assert runs["status"].to_list() == ["failed", "published"] and runs["prefect_url"][1].startswith(prefect)
    check_events_leave_with_their_run(root)


def check_events_leave_with_their_run(root):
    about = "SELECT DISTINCT substr(resource_id, 18) FROM event_resources WHERE resource_id LIKE 'prefect.flow-run.%'"
    ended = "SELECT id FROM flow_run WHERE state_type IN ('COMPLETED', 'CRASHED')"
    old = set(recorded(root, about)) & set(recorded(root, ended))
    forget = "from shelfcast.flows.orchestration.retention import *; import asyncio; asyncio.run(forget_old_runs(0))"
    subprocess.run([sys.executable, "-c", forget], env=own_environment(root / "state/prefect"), check=True, timeout=120)
    assert len(old) >= 3 and not old & set(recorded(root, about)) and not recorded(root, ended)
    assert not recorded(root, "SELECT id FROM events WHERE id NOT IN (SELECT event_id FROM event_resources)")


def check_runs_on_a_users_own_server(server, make_project, cli, fault, webhook):
    root = make_project("other", config=QUICK + f'[notify]\nurls = ["{webhook.url}/other"]\n')
    fault("segfault", "other/data/sales.csv")
    done = cli("run", "-C", root)
    assert done.returncode == 1 and "signal 11" in done.stderr
    assert "signal 11" in webhook.messages[webhook.paths.index("/hook/other")]["message"]

    done = cli("run", "-C", root)
    assert done.returncode == 0 and "prefect_lost" not in done.stdout, done.stderr
    [url] = shelfcast.sql("FROM runs WHERE status = 'published'", root)["prefect_url"]
    assert [run["state_type"] for run in server.ask("flow_runs") if url.endswith(run["id"])] == ["COMPLETED"]
    assert not (root / "state" / "prefect").exists()


def test_serve_lets_the_night_publish_when_its_server_dies(released, fault, webhook):
    root = with_new_sales(released, webhook)
    with serving(root) as server:
        fault("kill-server", "next.csv", server.process.pid)
        assert server.process.wait(300) == 1
    assert "Prefect's server stopped" in server.log.read_text()
    assert shelfcast.status(root).run_id == 5
    assert "prefect lost" in webhook.messages[0]["message"]


def test_serve_tells_when_its_own_server_cannot_start(make_project, webhook):
    root = make_project(config=QUICK + f'[notify]\nurls = ["{webhook.url}"]\n')

    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError):
        shelfcast.serve(root, port=0, prefect_port=taken.getsockname()[1])

    [message] = webhook.messages
    assert "Prefect's server" in message["message"] and "--prefect-port" in message["message"]
    assert shelfcast.status(root).verdict == "failed"


def test_a_second_serve_is_no_failure_of_the_project(make_project, webhook):
    root = make_project(config=QUICK + f'[notify]\nurls = ["{webhook.url}"]\n')
    with hold(load_project(root), "serve"), pytest.raises(ShelfcastError, match="already running"):
        shelfcast.serve(root, port=0, prefect_port=0)
    assert webhook.messages == [] and shelfcast.status(root).verdict == "empty"


def test_a_users_server_that_is_away_is_a_clear_error(make_project, cli, dead_port, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{dead_port}/api")
    done = cli("run", "-C", make_project(config=QUICK + "[retries]\nattempts = 1"))
    assert done.returncode == 1 and f"{dead_port}/api does not answer" in done.stderr and "Traceback" not in done.stderr


def test_the_server_starts_where_no_socket_can_be_handed_down(released, monkeypatch):
    monkeypatch.setattr("shelfcast.flows.orchestration.server.INHERITS_SOCKETS", False)
    with own_server(load_project(released), socket.create_server(("127.0.0.1", 0)), None) as server:
        server.wait_until_ready()
        assert not any("--descriptor" in word for word in server.process.args)
        assert httpx.get(f"{server.api_url}/health", trust_env=False).json() is True


def test_serve_refuses_another_address_without_a_password(make_project, cli, monkeypatch):
    monkeypatch.delenv("SHELFCAST_PASSWORD", raising=False)
    done = cli("serve", "--host", "0.0.0.0", "-C", make_project())
    assert done.returncode == 2 and "SHELFCAST_PASSWORD" in done.stderr
