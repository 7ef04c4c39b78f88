"""How often sales fell inside the intervals of totals, by task and origin.

FOLDER holds a project for each, as TASK/ORIGIN, which was run as of that origin and has the later sales in data/.
"""

import sys
import tomllib
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from statistics import fmean

import polars as pl

import shelfcast
from benchmarks.cases import arguments, show

NODE = ["product_level", "product_node", "store_level", "store_node"]


def outer_quantiles(root: Path) -> tuple[str, str, float]:
    """The published columns nearest to `p5` and `p95`, and the share of sales that should lie between them."""
    levels, columns = shelfcast.sql("SELECT quantiles, quantile_columns FROM publication", root).row(0)
    low, high = (min(levels, key=lambda level: abs(level - wanted)) for wanted in (0.05, 0.95))
    return columns[levels.index(low)], columns[levels.index(high)], high - low


def coverage_by_level(root: Path) -> pl.DataFrame:
    """For each level, the share of its cells `held`. A node has no cell in a period when none of its stores traded."""
    low, high, _ = outer_quantiles(root)
    forecast = shelfcast.sql(f"SELECT {', '.join(NODE)}, date, {low} AS low, {high} AS high FROM forecast_levels", root)
    products, stores = (
        shelfcast.sql(f"SELECT {side}, level AS {side}_level, node AS {side}_node FROM {side}_nodes", root)
        for side in ("product", "store")
    )
    periods = forecast.select(pl.col("date").unique().sort())
    end = periods["date"][-1] + (periods["date"][1] - periods["date"][0])
    sales = (
        pl.scan_parquet(root / "data/sales.parquet")
        .filter(pl.col("date").is_between(periods["date"][0], end, closed="left"))
        .select(pl.col("store", "product").cast(pl.String), "units", day="date")
        .sort("day")
        .collect()
        .join_asof(periods, left_on="day", right_on="date")
    )
    trading = sales.select("store", "date").unique().join(stores, on="store")
    by_store = sales.join(products, on="product").group_by(*NODE[:2], "store", "date").agg(pl.sum("units"))
    sold = by_store.join(stores, on="store").group_by(*NODE, "date").agg(pl.sum("units"))
    cells = forecast.join(trading, on=[*NODE[2:], "date"], how="semi").join(sold, on=[*NODE, "date"], how="left")
    held = pl.col("units").fill_null(0).is_between(pl.col("low") - 1e-6, pl.col("high") + 1e-6)
    return cells.group_by("product_level", "store_level").agg(held=held.mean())


def coverage_of_totals(root: Path) -> float:
    """The mean over the levels above the product."""
    return fmean(coverage_by_level(root).filter(pl.col("product_level") != "product")["held"])


def run_task(name: str, data: Path, folder: Path) -> None:
    """At each of the arena's origins, as the arena does, but always with a 90% interval."""
    sys.path.insert(0, str(data.parent))
    task = tomllib.loads((data.parent / "arena.toml").read_text())[name]
    for origin in task["origins"]:
        root = folder / name / str(origin)
        root.mkdir(parents=True)
        import_module("arena").project(task, data / task.get("data", name), root)
        config = root / "shelfcast.toml"
        config.write_text("\n".join(line for line in config.read_text().splitlines() if "quantiles" not in line))
        shelfcast.run(root, as_of=origin, direct=True)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--run", nargs="+", default=[], metavar="TASK", help="first run these tasks of the arena there")
    options = parser.parse_args()
    for name in options.run:
        run_task(name, options.data, options.folder)
    tasks = defaultdict(list)
    for warehouse in sorted(options.folder.glob("*/*/warehouse.duckdb")):
        tasks[warehouse.parent.parent.name].append(warehouse.parent)
    if not tasks:
        parser.error(f"{options.folder} has no TASK/ORIGIN/warehouse.duckdb. Make some with --run TASK.")

    def row(name: str) -> list[object]:
        held = {root.name: coverage_of_totals(root) for root in tasks[name]}
        shares = outer_quantiles(tasks[name][0])[2], fmean(held.values()), min(held.values())
        each = ", ".join(f"{origin} {share:.0%}" for origin, share in held.items())
        return [name, *(f"{share:.0%}" for share in shares), each]

    show(["Task", "Promised", "Held", "The lowest", "By origin"], map(row, tasks))


if __name__ == "__main__":
    main()
