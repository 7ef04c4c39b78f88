"""Writes a run's results, each a folder of Parquet files with the columns that its view declares."""

import shutil
from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.warehouse.checks import CHECKS, checks_of
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.columns import is_quantile
from shelfcast.warehouse.views.sources import Columns, History, RunResult

SCORED_BY_DATE = ("forecast", "aggregates")
FOR_ORDERS_ONLY = ("series_noise", "doubts", "silences")
POLICY_INPUTS = "policy_inputs"  # the folder of what models/orders/stored_lines.py makes, with store and product
FEWEST_ROWS = 2048
TYPES: dict[str, pl.DataType | type[pl.DataType]] = {
    "BIGINT": pl.Int64,
    "BOOLEAN": pl.Boolean,
    "DATE": pl.Date,
    "DOUBLE": pl.Float64,
    "DOUBLE[]": pl.List(pl.Float64),
    "INTEGER": pl.Int32,
    "TIMESTAMP": pl.Datetime("us"),
    "VARCHAR": pl.String,
    "VARCHAR[]": pl.List(pl.String),
}


def _results() -> dict[str, Columns]:
    results: dict[str, Columns] = {}
    for view in VIEWS.values():
        if isinstance(view.source, RunResult):
            results[view.name] = view.columns
        elif isinstance(view.source, History):
            results[view.source.folder] = view.source.folder_columns(view.columns)
    return results


RESULTS = _results()


def empty_result(name: str, quantile_columns: Sequence[str] = ()) -> pl.DataFrame:
    return pl.DataFrame(schema={column.name: TYPES[column.type] for column in RESULTS[name](quantile_columns)})


def write_result(folder: Path, name: str, frame: pl.DataFrame, part: str = "all") -> None:
    """Write one file of the result `name` into a run's folder."""
    write_files(folder, encode_results({name: frame}), part)


def write_files(folder: Path, files: Mapping[str, bytes], part: str) -> None:
    for name, content in files.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / name / f"{part}.parquet").write_bytes(content)


def encode_results(tables: Mapping[str, pl.DataFrame]) -> dict[str, bytes]:
    """By folder, the content of each result's file and of its checks. Columns that are not declared are left out."""
    files: dict[str, bytes] = {}
    for name, frame in tables.items():
        schema = empty_result(name, list(filter(is_quantile, frame.columns))).schema
        rows = frame.select(pl.col(column).cast(kind) for column, kind in schema.items())
        for folder, check in checks_of(name, rows).items():
            files[folder] = _parquet(check, compression="lz4")
        if name == "forecast":  # see views.packing
            rows = rows.with_columns(pl.when(pl.col("model_mean") != pl.col("mean")).then("model_mean"))
        files[name] = _parquet(rows, compression="zstd", compression_level=1, row_group_size=_row_group(name, rows))
    return files


def discard_spent_results(folder: Path) -> None:
    """Remove what only the night's own orders and audits read."""
    for name in (*CHECKS, *FOR_ORDERS_ONLY):
        shutil.rmtree(folder / name, ignore_errors=True)


def _parquet(rows: pl.DataFrame, **options: Any) -> bytes:
    rows.write_parquet(file := BytesIO(), **options)
    return file.getvalue()


def _row_group(name: str, rows: pl.DataFrame) -> int | None:
    """Whole dates, and few, where scoring reads one date at a time."""
    if name not in SCORED_BY_DATE or rows.is_empty():
        return None
    a_date = len(rows) // rows["date"].n_unique()
    return -(-FEWEST_ROWS // a_date) * a_date
