"""How soon the buyer's desk answers, on M5 with a simulated stock that makes nearly every pair order."""

import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import polars as pl

from benchmarks.cases import REAL, arguments, show
from benchmarks.measure import night, steps
from shelfcast.monitor.app import create_app
from shelfcast.monitor.server import address, listen, serving

M5 = REAL["m5"]
REPEATS = 5


def write_project(data: Path, root: Path) -> Path:
    M5.write(data, root)
    pairs = pl.read_parquet(root / "data/sales.parquet").select("store", "product").unique()
    pairs.with_columns(on_hand=0).write_csv(root / "data/inventory.csv")
    products = pairs.select(pl.col("product").unique().sort())
    terms = {"supplier": pl.format("Supplier {}", pl.int_range(pl.len()) % 40), "unit_cost": 2, "pack": 6, "review": 7}
    products.with_columns(**terms).write_csv(root / "data/supply.csv")
    return root


def rows(root: Path) -> Iterator[list[object]]:
    def timed(name: str, request: Callable[[], httpx.Response], repeats: int = REPEATS) -> list[object]:
        seconds = []
        for _ in range(repeats):
            start = time.perf_counter()
            request().raise_for_status()
            seconds.append(time.perf_counter() - start)
        return [name, f"{1000 * statistics.median(seconds):.0f}"]

    night(root, M5.as_of)
    listener = listen("127.0.0.1", 0)
    with (
        serving(create_app(root), listener),
        httpx.Client(base_url=address(listener), trust_env=False, timeout=600) as client,
    ):
        client.post("/sign-in", data={"name": "a buyer"})
        count = client.get("/api/v1/orders").json()["total"]
        line = {"store": "CA_1", "product": "FOODS_3_090", "units": 60}
        yield timed(f"The desk, with {count:,} lines", lambda: client.get("/orders"))
        yield timed("A search", lambda: client.get("/orders?q=foods_3_09"))
        yield timed("The risk of another quantity", lambda: client.get("/api/v1/order_risk", params=line))
        change = {"changes": [line | {"reason": "a trial"}]}
        yield timed("Saving a change", lambda: client.post("/api/v1/changes", json=change))
        yield timed("Placing them all", lambda: client.post("/api/v1/place", json={}), repeats=1)
        yield timed("The desk after that", lambda: client.get("/orders"))
        yield timed("The open orders", lambda: client.get("/orders/open"))
    night(root, M5.as_of)
    yield ["The next night, in seconds", steps(root)]


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        show(["Answer", "Milliseconds"], rows(write_project(options.data, options.keep or Path(scratch, "m5"))))
