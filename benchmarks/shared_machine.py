"""A first run and an ordinary night on M5, alone and beside one process that keeps a core busy."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.cases import REAL, arguments, show
from benchmarks.measure import night

M5 = REAL["m5"]


@contextmanager
def busy_process() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def two_nights(data: Path) -> tuple[float, float]:
    """The seconds of a first run, and of the next night, which gets one new day as a file of its own."""
    with TemporaryDirectory() as scratch:
        root = M5.write(data, Path(scratch, "m5"))
        day_before = M5.as_of - timedelta(1)
        sales = pl.read_parquet(root / "data/sales.parquet")
        sales.filter(pl.col("date") <= day_before).write_parquet(root / "data/sales.parquet")
        first = night(root, day_before)
        (root / "data/sales").mkdir()
        sales.filter(date=M5.as_of).write_csv(root / f"data/sales/{M5.as_of}.csv")
        return first.seconds, night(root, M5.as_of).seconds


def main() -> None:
    data = arguments(__doc__).parse_args().data
    alone = two_nights(data)
    with busy_process():
        beside = two_nights(data)
    rows = [
        [name, f"{own:.1f}", f"{shared:.1f}", f"{shared / own:.2f}"]
        for name, own, shared in zip(["A first run", "An ordinary night"], alone, beside, strict=True)
    ]
    show(["What", "Seconds alone", "Beside a busy process", "Ratio"], rows)


if __name__ == "__main__":
    main()
