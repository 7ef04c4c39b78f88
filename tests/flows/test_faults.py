"""Real processes that are killed, run out of disk, or meet one another."""

import subprocess
import sys

import duckdb
import pytest

import shelfcast
from tests.conftest import REPOSITORY
from tests.projects import day

NIGHT = """
import os, resource, signal, sys
from pathlib import Path
from shelfcast.flows.night import run_night
from shelfcast.config import load_project
from tests.known_forecast import KnownForecast

KnownForecast(setattr)
folder, step, fault = sys.argv[1:]

def strike():
    if fault == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "full":
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    if fault == "wait":
        print("waiting", flush=True)
        input()

def around(name, work):
    if name == "publish" and step == "rename":
        Path.replace = lambda *_: strike()
    if name == step and fault != "kill":
        strike()
    result = work()
    if name == step and fault == "kill":
        strike()
    return result

run_night(load_project(folder), around=around)
"""


def night(root, step, fault):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", NIGHT, root, step, fault], cwd=REPOSITORY, **pipes)


def shown(root):
    return shelfcast.sql("SELECT min(date), count(*) FROM forecast", root).row(0)


@pytest.fixture
def root(make_project, known_forecast):
    folder = make_project()
    shelfcast.run(folder, direct=True, as_of=day(-1))
    return folder


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        *((step, "kill") for step in ("load", "forecast", "score", "write", "rename", "publish")),
        ("forecast", "full"),
        ("write", "full"),
    ],
)
def test_the_warehouse_stays_one_whole_run_and_the_next_needs_no_clean_up(root, step, fault):
    process = night(root, step, fault)
    process.communicate()
    assert process.returncode != 0
    published = step == "publish"
    assert shown(root) == (day(published), 126)
    shelfcast.run(root, direct=True)
    statuses = shelfcast.sql("SELECT status FROM runs ORDER BY run_id", root)["status"].to_list()
    assert statuses == ["published", "published" if published else "failed", "published"]
    assert sorted(path.name for path in root.iterdir()) == ["data", "shelfcast.toml", "state", "warehouse.duckdb"]


def test_a_second_run_exits_saying_so(root, cli):
    first = night(root, "forecast", "wait")
    assert first.stdout.readline() == "waiting\n"
    second, running = cli("run", "-C", root), shelfcast.status(root).running
    first.communicate("\n")
    assert second.returncode == 1 and "already in progress" in second.stderr
    assert (running.step, first.returncode) == ("forecast", 0)


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analysts_connection_neither_blocks_a_run_nor_breaks(root, read_only):
    with duckdb.connect(root / "warehouse.duckdb", read_only=read_only) as analyst:
        process = night(root, "none", "none")
        process.communicate()
        assert process.returncode == 0
        assert analyst.sql("SELECT min(date) FROM forecast").fetchall() == [(day(0),)]
    assert shown(root) == (day(1), 126)
