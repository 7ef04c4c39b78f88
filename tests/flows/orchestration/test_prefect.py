"""The night under a real Prefect server."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from operator import itemgetter
from urllib.parse import urljoin

import httpx
import psutil
import pytest

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.orchestration.server import hold
from shelfcast.warehouse.errors import InputError, RunBlocked, ShelfcastError
from tests.conftest import REPOSITORY
from tests.flows.orchestration.database import recorded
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

    def post(self, path, **body):
        return self.client.post(urljoin(self.addresses[1], f"/api/{path}"), json=body).raise_for_status()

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


def with_new_sales(released, webhook, config=QUICK):
    (released / "shelfcast.toml").write_text(config + EVERY_MINUTE + f'[notify]\nurls = ["{webhook.url}"]\n')
    simulated_sales().filter(date=day(-1)).write_csv(released / "data" / "sales" / "next.csv")
    return released


def servers_of(root):
    home = str((root / "state" / "prefect").resolve())
    return [process for process in psutil.process_iter(["cwd"]) if process.info["cwd"] == home]


def test_prefect_hears_of_a_failure_and_a_crash_and_a_run_outlives_its_server(released, cli, fault, webhook):
    root = with_new_sales(released, webhook, config=QUICK + "[warehouse]\nprefect_runs = 1\n")
    states = "SELECT state_type FROM flow_run UNION ALL SELECT state_type FROM task_run"
    logs_and_artifacts = "SELECT flow_run_id FROM log UNION ALL SELECT flow_run_id FROM artifact"
    unusable = root / "data" / "sales" / "unusable.csv"
    unusable.write_text("no,such,columns\n1,2,3\n")
    with pytest.raises(InputError):
        shelfcast.run(root)
    assert recorded(root, states) == [("FAILED",), ("FAILED",)]
    assert len(recorded(root, logs_and_artifacts)) == 3 and not servers_of(root)

    unusable.rename(root / "unusable.csv")
    simulated_sales().filter(date=day(0)).write_csv(root / "data" / "sales" / "last.csv")
    fault("segfault", "last.csv")
    assert cli("run", "-C", root).returncode == 1
    deadline = time.monotonic() + 300
    while servers_of(root):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    # Only one run is kept, so the failed one has gone, with all that belongs to it.
    assert recorded(root, states) == [("CRASHED",), ("CRASHED",)]
    assert recorded(root, "SELECT count(DISTINCT task_run_id) FROM task_run_state") == [(1,)]
    assert recorded(root, logs_and_artifacts) == []

    order = fault("kill-server", "last.csv")
    done = cli("run", "-C", root)
    assert done.returncode == 0 and "Traceback" not in done.stderr and not order.exists(), done.stderr
    assert "Run 7 published" in done.stdout and "prefect_lost" in shelfcast.sql("FROM alerts", root)["kind"]


@pytest.mark.parametrize("released", ["da208c2"], indirect=True)
def test_serve_takes_over_the_releases_deployment_reports_a_crash_and_then_publishes(
    released, make_project, cli, fault, webhook, monkeypatch, known_forecast
):
    """One server for all of this, since it takes long to start."""
    root = with_new_sales(released, webhook)
    [(registered, entrypoint)] = recorded(root, "SELECT id, entrypoint FROM deployment")
    assert entrypoint.startswith("flows.")  # a module that this release does not have
    fault("segfault", "next.csv")
    with serving(root) as server:
        monitor, prefect = server.addresses
        assert [(found["id"], found["paused"]) for found in server.ask("deployments")] == [(registered, False)]
        assert "died at the step load" in server.wait_for(lambda: webhook.messages)[0]["message"]

        server.wait_for(lambda: server.scheduled_states() & {"RUNNING", "COMPLETED"})
        server.post(f"deployments/{registered}/pause_deployment")  # or a slow machine would run a night each minute

        monkeypatch.setenv("PREFECT_API_URL", urljoin(prefect, "/api"))
        check_runs_on_a_users_own_server(server, make_project, cli, fault, webhook)
        check_the_night_as_a_subflow(server, make_project)
        check_the_night_on_a_work_pool(server, make_project)

        server.wait_for(lambda: "COMPLETED" in server.scheduled_states())
        server.wait_for(lambda: {"load", "forecast", "publish"} <= {task["name"] for task in server.ask("task_runs")})
        assert any("Run 6 published" in artifact["data"] for artifact in server.ask("artifacts"))
        assert httpx.get(f"{monitor.rstrip('/')}/api/v1/status", trust_env=False).json()["next_run"]
        check_who_can_reach(server)
        check_the_pages_find_the_api(server)
        children = psutil.Process(server.process.pid).children(recursive=True)
    assert server.process.returncode == 0
    assert [child for child in psutil.wait_procs(children, 120)[1] if child.status() != psutil.STATUS_ZOMBIE] == []
    runs = shelfcast.sql("FROM runs WHERE run_id IN (5, 6)", root)
    assert runs["status"].to_list() == ["failed", "published"] and runs["prefect_url"][1].startswith(prefect)


def check_who_can_reach(server):
    url = urljoin(server.addresses[1], "/api/flow_runs/filter")
    assert server.client.post(url, headers={"Origin": "null"}).status_code == 403
    assert server.client.post(url, headers={"Host": "other.example"}).status_code == 400
    children = psutil.Process(server.process.pid).children()
    [process] = [child for child in children if "shelfcast.flows.orchestration.server_process" in child.cmdline()]
    [(host, port)] = [found.laddr for found in process.net_connections() if found.status == psutil.CONN_LISTEN]
    assert host == "127.0.0.1"
    assert server.client.post(f"http://{host}:{port}/api/flow_runs/filter").status_code in (404, 405)


def check_the_pages_find_the_api(server):
    assert "<html" in server.client.get(server.addresses[1], follow_redirects=True).text
    assert server.client.get(urljoin(server.addresses[1], "/ui-settings")).json()["api_url"] == "/api"


def check_the_night_as_a_subflow(server, make_project):
    from shelfcast.prefect_flow import night

    # isort: split
    from prefect import flow
    from prefect.settings import PREFECT_API_URL, temporary_settings

    root = make_project("called", config=QUICK)

    @flow
    def teams_own():
        summary = night(root, as_of="2024-06-29")
        (root / "audits").mkdir()
        (root / "audits" / "never.sql").write_text("SELECT 1")
        (root / "shelfcast.toml").write_text(QUICK + '[audits]\nblock = ["never"]\n')
        with pytest.raises(RunBlocked):
            night(root)
        return summary

    with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}):
        summary = teams_own()

    assert (summary.status, summary.as_of) == ("published", day(-1))
    subflows = sorted((run for run in server.ask("flow_runs") if run["parent_task_run_id"]), key=itemgetter("created"))
    assert [run["state_type"] for run in subflows] == ["COMPLETED", "FAILED"]
    assert summary.prefect_url.endswith(subflows[0]["id"]) and "was blocked" in subflows[1]["state"]["message"]


def check_the_night_on_a_work_pool(server, make_project):
    """By the prefect.yaml of the manual."""
    root = make_project("deployed", config=QUICK)
    [deployments] = re.findall(r"```yaml\n(.*?)```", (REPOSITORY / "docs" / "prefect.md").read_text("utf-8"), re.DOTALL)
    (root / "prefect.yaml").write_text(deployments.replace("/srv/my-chain", str(root)))
    server.post("work_pools/", name="forecasts", type="process")

    def prefect(*arguments):
        environment = os.environ | {"PREFECT_HOME": str(root / "home"), "PREFECT_CLI_PROMPT": "false"}
        command = [sys.executable, "-m", "prefect", *arguments]
        done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr

    prefect("deploy", "--all")
    [deployment] = [found for found in server.ask("deployments") if found["work_pool_name"]]
    run_id = server.post(f"deployments/{deployment['id']}/create_flow_run").json()["id"]
    prefect("worker", "start", "--pool", "forecasts", "--run-once")

    assert [run["state_type"] for run in server.ask("flow_runs") if run["id"] == run_id] == ["COMPLETED"]
    assert shelfcast.sql("FROM runs WHERE status = 'published'", root)["prefect_url"][0].endswith(run_id)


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
        assert server.process.wait(600) == 1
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


def test_serve_refuses_another_address_without_a_password(make_project, cli, monkeypatch):
    monkeypatch.delenv("SHELFCAST_PASSWORD", raising=False)
    done = cli("serve", "--host", "0.0.0.0", "-C", make_project())
    assert done.returncode == 2 and "SHELFCAST_PASSWORD" in done.stderr
