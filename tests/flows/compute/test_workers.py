"""A real scheduler and two real workers, on loopback."""

import json
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from shelfcast.flows.compute import workers
from shelfcast.flows.running.retries import with_retries
from shelfcast.flows.settings import ComputeSettings
from shelfcast.flows.settings.service import RetrySettings
from shelfcast.warehouse.errors import TransientError
from tests.projects import CONFIG, forecast_tables, simulated_sales

DASK = Path(sys.executable).with_name("dask")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start_cluster(tmp_path):
    """Gives the scheduler's address, and the processes with the scheduler last."""
    started = []

    def start(count, port=0):
        file = tmp_path / f"scheduler-{len(started)}.json"
        command = [DASK, "scheduler", "--port", str(port), "--scheduler-file", file, *LOOPBACK]
        started.append(scheduler := subprocess.Popen(command, cwd=tmp_path))
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        command = [DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
        started.extend(subprocess.Popen(command, cwd=tmp_path) for _ in range(count))
        return address, [*started[-count:], scheduler]

    yield start
    stop(started)


def stop(processes):
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.parametrize("moment", ["between steps", "during a step"])
def test_a_retry_connects_anew_to_a_scheduler_that_came_back(start_cluster, monkeypatch, moment):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    address, processes = start_cluster(1)
    attempts = []

    def step():
        attempts.append(moment)
        if len(attempts) == 2:
            start_cluster(1, urlsplit(address).port)
        return list(pool.map(pow, jobs()))

    def jobs():
        yield 2, 3
        stop(processes)
        yield 3, 2

    with workers.open_workers(ComputeSettings(dask=address), 1) as pool:
        if moment == "between steps":
            stop(processes)
        assert with_retries(RetrySettings(attempts=2, delay_seconds=0), "tune", step) == [8, 9]
    assert len(attempts) == 2


def test_what_is_shared_reaches_a_worker_once(start_cluster):
    address, _ = start_cluster(1)
    seen = []

    def visit(job):
        job["seen"].append(job["number"])
        return list(job["seen"])

    with workers.open_workers(ComputeSettings(dask=address), 1) as pool:
        pool.share(seen)
        visits = [next(pool.map(visit, [({"number": number, "seen": seen},)])) for number in (1, 2)]
    assert visits == [[1], [1, 2]]


def test_the_forecast_is_the_same_on_dask_even_if_a_worker_is_killed(
    make_project, start_cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr("shelfcast.etl.panel.partitions.USUAL_CELLS", 1)
    address, processes = start_cluster(2)
    sales, wait = simulated_sales(stores=4, products=8), workers._wait
    alone = forecast_tables(make_project("alone", sales=sales))

    def kill_one(client, future):
        if processes[0].poll() is None:
            client.wait_for_workers(2)
            processes[0].kill()
            processes[0].wait()
        return wait(client, future)

    monkeypatch.setattr(workers, "_wait", kill_one)
    config = CONFIG + f'[compute]\ndask = "{address}"\nscratch = "file://{tmp_path}/shared"\n'
    on_dask = forecast_tables(make_project("spread", sales=sales, config=config))
    assert processes[0].poll() is not None
    assert on_dask.forecast.equals(alone.forecast)
    assert list((tmp_path / "shared").iterdir()) == []


def test_an_unreachable_scheduler_is_a_clear_error(make_project, dead_port, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with pytest.raises(TransientError, match=rf"127.0.0.1:{dead_port} does not answer.*compute.dask"):
        forecast_tables(make_project(config=CONFIG + f'[compute]\ndask = "tcp://127.0.0.1:{dead_port}"\n'))
