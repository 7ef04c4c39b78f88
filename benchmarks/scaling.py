"""How time and memory grow: with the products, the history, the groups and the stores."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.cases import M5_TREE, REAL, Case, Change, arguments, config, sales, show, without
from benchmarks.measure import night, steps, stored_gigabytes

AS_OF, LAST_DAY = REAL["m5"].as_of, date(2016, 5, 22)
ONE_STORE = sales(lambda rows: rows.filter(store="CA_1"))


def copied(root: Path, times: int) -> None:
    """Simulated: every product so many times over, under new names in the same groups."""
    for name in ("sales.parquet", "prices.parquet", "products.csv"):
        path = root / "data" / name
        rows = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path)
        path.unlink()
        path.with_suffix("").mkdir()
        copies = (rows.lazy().with_columns(pl.col("product") + f"-{copy}") for copy in range(times))
        pl.concat(copies).sink_parquet(path.with_suffix("") / "all.parquet")


def to_450_days(rows: pl.DataFrame) -> pl.DataFrame:
    """Simulated: the few days that M5 lacks are those of a year later."""
    earlier = rows.with_columns(pl.col("date") - timedelta(364))
    lacking = pl.col("date").is_between(LAST_DAY - timedelta(449), rows.select(pl.min("date")).item(), "left")
    return pl.concat([earlier.filter(lacking), rows])


def repeated(root: Path) -> None:
    """Simulated: the last year ten times over, and all of it used."""
    path = root / "data/sales.parquet"
    year = pl.read_parquet(path)
    pl.concat(year.with_columns(pl.col("date") - timedelta(364 * back)) for back in range(10)).write_parquet(path)
    settings = root / "shelfcast.toml"
    settings.write_text(settings.read_text().replace("[forecast]", "[forecast]\nhistory_years = 10"))


def regrouped(group: pl.Expr) -> Change:
    def change(root: Path) -> None:
        config("day", 28, '["department"]', M5_TREE[1])(root)
        for name in ("sales", "prices"):
            rows = pl.read_parquet(root / f"data/{name}.parquet")
            # Each store's products become products of their own, to have enough for 10,000 groups.
            rows = rows.with_columns(product=pl.col("product") + pl.col("store"), store=pl.lit("CA_1"))
            rows.write_parquet(root / f"data/{name}.parquet")
        rows.select(pl.col("product").unique().sort()).with_columns(department=group).write_csv(
            root / "data/products.csv"
        )

    return change


def scattered(root: Path) -> None:
    """Simulated: every three products of a store become a store of their own."""
    config("day", 28)(root)
    without("products", "stores")(root)
    events = pl.read_csv(root / "data/events.csv")
    events.select("date", "event").unique().write_csv(root / "data/events.csv")
    products = pl.read_parquet(root / "data/sales.parquet").select(pl.col("product").unique().sort()).with_row_index()
    names = {
        "store": pl.format("{}-{}", "store", pl.col("index") // 3),
        "product": pl.format("P{}", pl.col("index") % 3),
    }
    for name in ("sales", "prices"):
        path = root / f"data/{name}.parquet"
        pl.read_parquet(path).join(products, "product").with_columns(**names).drop("index").write_parquet(path)


def millions(count: int) -> Case:
    """Simulated: so many million pairs, with 450 days."""
    return Case("m5", LAST_DAY, (sales(to_450_days), partial(copied, times=33 * count)))


YEAR = sales(lambda rows: rows.filter(pl.col("date").is_between(AS_OF - timedelta(363), AS_OF)))
CASES = {
    "m5": Case("m5", LAST_DAY),
    "a million pairs": millions(1),
    "one store, one year": Case("m5", AS_OF, (ONE_STORE, YEAR)),
    "one store, ten years": Case("m5", AS_OF, (ONE_STORE, YEAR, repeated)),
    "one huge group": Case("m5", LAST_DAY, (config("day", 28, "[]", M5_TREE[1]),)),
    "1,000 tiny groups": Case("m5", LAST_DAY, (ONE_STORE, regrouped(pl.int_range(pl.len()) // 3))),
    "10,000 tiny groups": Case("m5", LAST_DAY, (regrouped(pl.int_range(pl.len()) // 3),)),
    "1,000 stores": Case("m5", LAST_DAY, (ONE_STORE, scattered)),
    "10,000 stores": Case("m5", LAST_DAY, (scattered,)),
}


def write_apart(case: str | int, data: Path, root: Path) -> Path:
    """The project of one of CASES, or of so many `millions`.

    Another process writes it, since a child starts at its parent's peak of memory.
    """
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_write, case, data, root).result()


def _write(case: str | int, data: Path, root: Path) -> Path:
    return (CASES[case] if isinstance(case, str) else millions(case)).write(data, root)


def rows(data: Path, names: list[str], keep: Path | None) -> Iterator[list[object]]:
    for name in names:
        with TemporaryDirectory() as scratch:
            root = write_apart(name, data, (keep or Path(scratch)) / name)
            runs = [night(root, CASES[name].as_of - timedelta(back)) for back in (1, 0)]
            stored = "{:.2f} + {:.2f}".format(*stored_gigabytes(root))
            yield [name, *(f"{run.seconds:.0f} s, {run.gigabytes:.2f} GB" for run in runs), stored, steps(root)]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES), metavar="CASE")
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    options = parser.parse_args()
    header = ["Case", "First run", "Next night", "GB in state/ + the warehouse", "The night's steps"]
    show(header, rows(options.data, options.only, options.keep))


if __name__ == "__main__":
    main()
