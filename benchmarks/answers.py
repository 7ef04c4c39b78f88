"""How soon the commands and the pages answer, on a project of M5 that has been run."""

import argparse
import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from benchmarks.cases import show
from benchmarks.measure import SHELFCAST, measure
from shelfcast.monitor.app import create_app
from shelfcast.monitor.node import Node
from shelfcast.monitor.server import address, listen, serving
from shelfcast.warehouse.reader import WAREHOUSE

REPEATS = 5
CHAIN, GROUP, SERIES = Node(), Node("category", "FOODS"), Node("product", "FOODS_3_090", "store", "CA_1")
PATHS = [
    "/",
    "/orders",
    "/runs",
    "/accuracy",
    *(node.url(page) for page in ("/explore", "/why", "/what-if") for node in (CHAIN, GROUP, SERIES)),
    GROUP.url("/explore", history="all"),
    "/search?q=foods_3",
    "/data",
    "/profiles",
]


def answers(root: Path) -> Iterator[list[object]]:
    query = "FROM forecast WHERE product = 'FOODS_3_090'"
    for command in (["--help"], ["status", "-C", root], ["sql", query, "-C", root]):
        yield row(f"shelfcast {command[0]}", [measure(SHELFCAST, *command).seconds for _ in range(REPEATS)])
    with TemporaryDirectory() as scratch:
        shutil.copyfile(root / WAREHOUSE, Path(scratch, WAREHOUSE))
        yield from pages(Path(scratch))


def pages(root: Path) -> Iterator[list[object]]:
    """The file is marked as changed before each request, so each is the first view after a publication."""
    listener = listen("127.0.0.1", 0)
    with serving(create_app(root), listener), httpx.Client(base_url=address(listener), trust_env=False) as client:
        for path in PATHS:
            times = []
            for _ in range(REPEATS):
                (root / WAREHOUSE).touch()
                start = time.perf_counter()
                client.get(path).raise_for_status()
                times.append(time.perf_counter() - start)
            yield row(path, times)


def row(name: str, seconds: list[float]) -> list[object]:
    return [f"`{name}`", f"{1000 * statistics.median(seconds):.0f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path, help="as `python -m benchmarks.speed --keep` leaves it")
    show(["Answer", "Milliseconds"], answers(parser.parse_args().project))
