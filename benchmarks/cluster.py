"""M5 on two Dask workers in processes of their own: how much of a night stays on the coordinator."""

import resource
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from distributed import Client, LocalCluster, get_task_stream

from benchmarks.cases import REAL, arguments, show
from benchmarks.measure import night, steps, stored_gigabytes, watching_disk
from benchmarks.scaling import LAST_DAY, write_apart

M5 = REAL["m5"]


def busy_seconds(tasks: list[dict[str, Any]]) -> float:
    """In which any worker computed."""
    spans = [span for task in tasks for span in task["startstops"] if span["action"] == "compute"]
    total = until = 0.0
    for span in sorted(spans, key=lambda span: span["start"]):
        total += max(span["stop"] - max(span["start"], until), 0)
        until = max(until, span["stop"])
    return total


def peak_gigabytes() -> float:
    """Of the process that calls it."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def nights(root: Path, as_of: date, more_settings: str) -> Iterator[list[object]]:
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        watching_disk(root) as filled,
    ):
        with (root / "shelfcast.toml").open("a") as settings:
            settings.write(f'\n[compute]\ndask = "{cluster.scheduler_address}"\n{more_settings}\n')
        for name, back in {"First run": 1, "Next night": 0}.items():
            with get_task_stream(client) as stream:
                run = night(root, as_of - timedelta(back))
            share = 1 - busy_seconds(stream.data) / run.seconds
            memory = f"{run.gigabytes:.2f}; {max(client.run(peak_gigabytes).values()):.2f}"
            stored = "{:.2f} + {:.2f}".format(*stored_gigabytes(root))
            yield [name, f"{run.seconds:.1f}", f"{share:.0%}", memory, f"{stored}; {max(filled):.2f}", steps(root)]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--millions", type=int, help="in place of M5, so many million simulated pairs")
    parser.add_argument("--settings", default="", metavar="TOML", help="to add under [compute], or after it")
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        root = write_apart(options.millions or "m5", options.data, options.keep or Path(scratch, "chain"))
        sizes = ["Peak GB: coordinator; worker", "GB on disk: state/ + the warehouse; the peak"]
        header = ["Night", "Seconds", "With no worker busy", *sizes, "By step"]
        show(header, nights(root, LAST_DAY if options.millions else M5.as_of, options.settings))


if __name__ == "__main__":
    main()
