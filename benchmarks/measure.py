"""Times a command in a process of its own."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import shelfcast

SHELFCAST = Path(sys.executable).with_name("shelfcast")


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float  # the most resident memory
    output: str


def measure(*command: object) -> Measured:
    start = time.perf_counter()
    with subprocess.Popen(
        [str(part) for part in command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status and "status" not in command:
        raise SystemExit(f"{command} failed:\n{output}")
    return Measured(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9, output)


def night(root: Path, as_of: object, *more: str) -> Measured:
    return measure(SHELFCAST, "run", "--direct", "-C", root, "--as-of", as_of, *more)


def steps(root: Path) -> str:
    """The seconds of the last run's steps."""
    query = "SELECT step, seconds FROM run_steps WHERE run_id = (SELECT max(run_id) FROM runs) ORDER BY position"
    return ", ".join(f"{step} {seconds:.1f}" for step, seconds in shelfcast.sql(query, root).rows() if seconds >= 0.1)


def stored_gigabytes(root: Path) -> tuple[float, float]:
    """In `state/`, and in the warehouse. A file with several names counts once."""
    files = [path.stat() for path in (root / "state").rglob("*") if path.is_file()]
    in_state = sum({file.st_ino: file.st_size for file in files}.values())
    return in_state / 1e9, (root / "warehouse.duckdb").stat().st_size / 1e9


@contextmanager
def watching_disk(folder: Path) -> Iterator[list[float]]:
    """A list that gains, each second, the GB by which the folder's disk has filled since the start."""
    at_first = shutil.disk_usage(folder).used
    filled = [0.0]
    done = Event()

    def watch() -> None:
        while not done.wait(1):
            filled.append((shutil.disk_usage(folder).used - at_first) / 1e9)

    Thread(target=watch, daemon=True).start()
    try:
        yield filled
    finally:
        done.set()
