"""`what-if` for one product's price on M5: its time, and its distance from a run on the same plan.

Also the time of `price-curve` for that product.
"""

import shutil
import statistics
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import shelfcast
from benchmarks.cases import REAL, arguments, show
from benchmarks.measure import SHELFCAST, measure, night

M5 = REAL["m5"]
# The best seller of the largest group, whose cut moves all its rivals; and an ordinary product
PRODUCTS = ("FOODS_3_090", "FOODS_3_200")
CUT = 0.8


def trials(root: Path, scratch: Path) -> Iterator[list[object]]:
    prices = pl.read_parquet(root / "data/prices.parquet")
    for product in PRODUCTS:
        held = prices.filter(pl.col("date") <= M5.as_of, product=product).sort("date").unique("store", keep="last")
        plan = held.with_columns(date=M5.as_of + timedelta(3), price=(pl.col("price") * CUT).round(2))
        plan.write_parquet(path := scratch / "plan.parquet")
        runs = [measure(SHELFCAST, "what-if", "-C", root, "--prices", path) for _ in range(3)]
        measure(SHELFCAST, "what-if", "-C", root, "--prices", path, "--output", scratch / "both.parquet")
        week = ("--end", str(M5.as_of + timedelta(7)))
        curves = [measure(SHELFCAST, "price-curve", "-C", root, "--product", product, *week) for _ in range(3)]

        real = shutil.copytree(root, scratch / product)
        pl.concat([prices, plan]).write_parquet(real / "data/prices.parquet")
        night(real, M5.as_of)
        rows = pl.read_parquet(scratch / "both.parquet").join(
            shelfcast.sql("SELECT date, store, product, mean AS run FROM forecast", real), ["date", "store", "product"]
        )
        shutil.rmtree(real)
        gap, own = (pl.col("mean") / pl.col("run") - 1).abs().fill_nan(0), rows.filter(product=product)
        yield [
            product,
            f"{statistics.median(run.seconds for run in runs):.1f}",
            f"{statistics.median(run.seconds for run in curves):.1f}",
            f"{own['mean'].sum() / own['base'].sum() - 1:+.1%}",
            f"{own.select(gap.max()).item():.3%}",
            f"{rows.select(gap.max()).item():.3%}",
        ]


def show_trials(root: Path, scratch: Path) -> None:
    show(
        ["Product", "Seconds", "For a curve", "Its change", "Largest gap in its rows", "In any row"],
        trials(root, scratch),
    )


def main() -> None:
    options = arguments(__doc__).parse_args()
    with TemporaryDirectory() as scratch:
        night(root := M5.write(options.data, Path(scratch, "m5")), M5.as_of)
        show_trials(root, Path(scratch))


if __name__ == "__main__":
    main()
