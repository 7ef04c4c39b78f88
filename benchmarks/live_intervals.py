"""Weekly runs on the real bakery, whose sales are made more erratic from one day on: do the intervals hold again?

From then on, simulated noise multiplies each day's sales in each store. Beside each run stands one with the same
tuning and no live scores, and so no correction.
"""

import shutil
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shelfcast
from benchmarks.cases import Case, arguments, sales, show
from benchmarks.intervals import coverage_by_level

UPSET = date(2018, 6, 3)  # the last day before the noise
WEEKS = range(-2, 12)
NOISE = 0.2  # in log units: half of its variance is the chain's, and half each store's own


def with_noise(rows: pl.DataFrame) -> pl.DataFrame:
    random = np.random.default_rng(0)
    logs = np.zeros(len(rows))
    for key in (pl.col("date"), pl.struct("date", "store")):
        codes = rows.select(key.rank("dense")).to_series().to_numpy()
        logs += random.normal(-(NOISE**2) / 4, NOISE / np.sqrt(2), codes.max() + 1)[codes]
    noisy = (pl.col("units") * pl.Series(np.exp(logs))).round()
    return rows.with_columns(units=pl.when(pl.col("date") > UPSET).then(noisy).otherwise("units"))


def held(root: Path) -> list[str]:
    """Of the totals, and of the pairs."""
    levels = coverage_by_level(root)
    totals = levels.filter(pl.col("product_level") != "product")["held"]
    pairs = levels.filter(product_level="product", store_level="store")["held"]
    return [f"{fmean(shares):.0%}" for shares in (totals, pairs)]


def week(number: int, root: Path, uncorrected: Path) -> list[object]:
    as_of = UPSET + timedelta(weeks=number)
    shelfcast.run(root, as_of=as_of, direct=True, force=True)
    shutil.rmtree(uncorrected, ignore_errors=True)
    shutil.copytree(root, uncorrected, ignore=shutil.ignore_patterns("runs", "*.duckdb"))
    shelfcast.run(uncorrected, as_of=as_of, direct=True, force=True)
    query = f"SELECT coalesce(avg(factor), 1) FROM interval_corrections WHERE as_of = '{as_of}'"
    return [number, shelfcast.sql(query, root).item(), *held(root), *held(uncorrected)]


def main() -> None:
    data = arguments(__doc__).parse_args().data
    with TemporaryDirectory() as scratch:
        root = Case("bakery", UPSET, (sales(with_noise),)).write(data, Path(scratch, "bakery"))
        header = ["Week", "Mean factor", "Totals", "Pairs", "Totals, uncorrected", "Pairs, uncorrected"]
        show(header, (week(number, root, Path(scratch, "uncorrected")) for number in WEEKS))


if __name__ == "__main__":
    main()
