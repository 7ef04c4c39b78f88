"""How time and memory grow: with the products, with the history, and with the number of groups."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.cases import M5_TREE, REAL, Case, Change, arguments, config, sales, show
from benchmarks.measure import night

AS_OF = REAL["m5"].as_of
ONE_STORE = sales(lambda rows: rows.filter(store="CA_1"))


def copied(root: Path, times: int = 10) -> None:
    """Simulated: every product ten times over, under new names in the same groups."""
    for name in ("sales.parquet", "prices.parquet", "products.csv"):
        path = root / "data" / name
        rows = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path)
        path.unlink()
        path.with_suffix("").mkdir()
        copies = (rows.lazy().with_columns(pl.col("product") + f"-{copy}") for copy in range(times))
        pl.concat(copies).sink_parquet(path.with_suffix("") / "all.parquet")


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


YEAR = sales(lambda rows: rows.filter(pl.col("date").is_between(AS_OF - timedelta(363), AS_OF)))
CASES: dict[str, tuple[Change, ...]] = {
    "m5": (),
    "ten times the products": (copied,),
    "one store, one year": (ONE_STORE, YEAR),
    "one store, ten years": (ONE_STORE, YEAR, repeated),
    "one huge group": (config("day", 28, "[]", M5_TREE[1]),),
    "10,000 tiny groups": (regrouped(pl.int_range(pl.len()) // 3),),
}


def rows(data: Path, names: list[str]) -> Iterator[list[object]]:
    for name in names:
        with TemporaryDirectory() as scratch:
            root = Case("m5", AS_OF, CASES[name]).write(data, Path(scratch, "project"))
            runs = night(root, AS_OF - timedelta(1)), night(root, AS_OF)
            yield [name, *(f"{run.seconds:.0f} s, {run.gigabytes:.2f} GB" for run in runs)]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=list(CASES), default=list(CASES), metavar="CASE")
    options = parser.parse_args()
    show(["Case", "First run", "Next night"], rows(options.data, options.only))


if __name__ == "__main__":
    main()
