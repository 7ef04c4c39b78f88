"""Loading M5's sales as one clean CSV file, against DuckDB's own read_csv into a table on disk."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from benchmarks.cases import arguments, show
from shelfcast.etl.loading.load import load_inputs
from shelfcast.etl.settings import InputSettings
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.database import open_database


def main() -> None:
    source, times = arguments(__doc__).parse_args().data / "m5/data/sales.parquet", []
    with TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        data.mkdir()
        pl.read_parquet(source).write_csv(data / "sales.csv")
        for turn in range(3):
            start = time.perf_counter()
            with duckdb.connect(Path(scratch, f"{turn}.duckdb")) as connection:
                connection.execute("CREATE TABLE sales AS FROM read_csv(?)", [str(data / "sales.csv")])
            middle = time.perf_counter()
            with open_database(Path(scratch, f"state{turn}")) as database:
                load_inputs(database, data, InputSettings(), HierarchySettings())
            times.append((middle - start, time.perf_counter() - middle))
    theirs, ours = map(min, zip(*times, strict=True))
    show(["read_csv", "shelfcast", "Ratio"], [[f"{theirs:.2f} s", f"{ours:.2f} s", f"{ours / theirs:.2f}"]])


if __name__ == "__main__":
    main()
