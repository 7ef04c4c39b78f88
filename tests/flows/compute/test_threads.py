"""A container's CPU quota, as files of our own in place of the kernel's, on a host that seems to have 16 cores."""

import builtins
import os
import subprocess
import sys

import duckdb
import pyarrow
import pytest

import shelfcast
from shelfcast.flows.compute.threads import OPENMP_DEFAULT, cores, threads_of_booster, within_cores
from shelfcast.flows.compute.workers import open_workers
from shelfcast.flows.settings import ComputeSettings

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="cgroups and libgomp are Linux's")


@pytest.fixture
def cgroup(tmp_path, monkeypatch):
    """Writes the files of a cgroup, by name."""

    def redirected(function):
        return lambda path, *more, **named: function(
            path.replace("/sys/fs/cgroup", str(tmp_path)) if isinstance(path, str) else path, *more, **named
        )

    def write(files):
        (tmp_path / "cpu").mkdir()
        for name, text in files.items():
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(builtins, "open", redirected(open))
    monkeypatch.setattr(os.path, "exists", redirected(os.path.exists))
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(12)))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    return write


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000"}, 12),
        ({"cpu.max": "1400000 100000"}, 12),
        ({"cpu/cpu.cfs_quota_us": 50000, "cpu/cpu.cfs_period_us": 100000}, 1),
        ({"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 12),
    ],
)
def test_workers_are_as_many_as_the_quota_and_the_affinity_allow(cgroup, files, expected):
    cgroup(files)
    with open_workers(ComputeSettings(), partition_bytes=1) as workers:
        assert workers.threads == expected


def test_the_libraries_follow_the_quota_unless_the_user_has_chosen(cgroup, monkeypatch):
    cgroup({"cpu.max": "400000 100000"})
    before = pyarrow.cpu_count()

    def threads():
        with duckdb.connect(config={"threads": 16}) as connection, within_cores(connection):
            [(of_duckdb,)] = connection.execute("SELECT current_setting('threads')").fetchall()
            return cores(), of_duckdb, pyarrow.cpu_count(), threads_of_booster(side_by_side=2)

    try:
        pyarrow.set_cpu_count(12)
        assert threads() == (4, 4, 4, 2)
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
        assert threads() == (2, 2, 2, 1)
        monkeypatch.setenv("OMP_NUM_THREADS", "12")
        assert threads() == (2, 2, 12, OPENMP_DEFAULT)
    finally:
        pyarrow.set_cpu_count(before)


@pytest.mark.parametrize(("chosen", "spins"), [({}, False), ({"OMP_WAIT_POLICY": "active"}, True)])
def test_openmp_sleeps_while_it_waits_unless_the_user_has_chosen(chosen, spins):
    others = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    program = "from shelfcast.flows.running.openmp import require_openmp; require_openmp()"
    environment = others | chosen | {"OMP_DISPLAY_ENV": "verbose"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True)
    assert ("GOMP_SPINCOUNT = '0'" not in done.stderr) == spins


def test_a_count_of_cores_that_is_no_number_is_named(make_project, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "")
    with pytest.raises(shelfcast.InputError, match="LOKY_MAX_CPU_COUNT"):
        shelfcast.run(make_project(), direct=True)
