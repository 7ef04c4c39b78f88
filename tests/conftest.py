"""Fixtures for every folder of tests."""

import os
import shutil
import socket
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.projects import day, write_project
from tests.webhook import webhook_server

REPOSITORY = Path(__file__).parent.parent

pytest_plugins = ["tests.mariadb", "tests.postgres"]

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and papers beside the repository."""
    folder = REPOSITORY.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs real data in ../shared/data, which is not part of the repository")
    return folder


@pytest.fixture
def make_project(tmp_path):
    """Writes a small project and returns its folder; takes the arguments of `write_project`."""
    return lambda name="project", **arguments: write_project(tmp_path / name, **arguments)


@pytest.fixture(scope="session")
def cli():
    """Runs the real command in a process of its own: cli("run", "--direct", "-C", folder)."""

    def call(*arguments, **options):
        command = [sys.executable, "-P", "-m", "shelfcast", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)

    return call


@pytest.fixture
def known_forecast(monkeypatch):
    """Runs in this process forecast by plain arithmetic; see tests/known_forecast.py."""
    from tests.known_forecast import KnownForecast

    return KnownForecast(monkeypatch.setattr)


@pytest.fixture(scope="session")
def one_known_night(tmp_path_factory):
    from tests.known_forecast import run_known_night

    return run_known_night(write_project(tmp_path_factory.mktemp("one_night")), as_of=day(-1))


@pytest.fixture
def published_project(one_known_night, known_forecast, tmp_path):
    """The default project, in which a known forecast is published as of the day before its sales end."""
    return shutil.copytree(one_known_night, tmp_path / "project")


@pytest.fixture
def dead_port():
    """A loopback port that this test holds, and on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.fixture
def webhook():
    with webhook_server() as server:
        yield server


@pytest.fixture
def fault(tmp_path, monkeypatch):
    """fault("segfault", "sales.csv"): once, the first subprocess that touches that file meets that fault."""
    order = tmp_path / "fault"
    monkeypatch.setenv("SHELFCAST_TEST_FAULT", str(order))
    monkeypatch.setenv("PYTHONPATH", str(REPOSITORY / "tests" / "faults"), prepend=os.pathsep)

    def plan(*words):
        order.write_text(" ".join(map(str, words)))
        return order

    return plan


@pytest.fixture
def released(tmp_path, request):
    """A project as a release left it: 8e22eee, unless an indirect parameter names another. See tests/released."""
    release = getattr(request, "param", "8e22eee")
    with tarfile.open(REPOSITORY / "tests" / "released" / f"{release}.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    return tmp_path / "project"


@pytest.fixture(scope="session")
def proposals_published(tmp_path_factory):
    from tests.buying import night

    night(root := tmp_path_factory.mktemp("buying"))
    return root


@pytest.fixture
def buying(proposals_published, tmp_path):
    """The shop of tests/buying.py after its first night, with nothing placed."""
    return shutil.copytree(proposals_published, tmp_path / "shop")
