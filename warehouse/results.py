"""Writes a run's results, each a folder of Parquet files with the columns that its view declares."""

from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path

import polars as pl

from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.columns import is_quantile
from shelfcast.warehouse.views.sources import Columns, History, RunResult

SCORED_BY_DATE = ("forecast", "aggregates")
FEWEST_ROWS = 2048
TYPES: dict[str, pl.DataType | type[pl.DataType]] = {
    "BIGINT": pl.Int64,
    "BOOLEAN": pl.Boolean,
    "DATE": pl.Date,
    "DOUBLE": pl.Float64,
    "DOUBLE[]": pl.List(pl.Float64),
    "INTEGER": pl.Int32,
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
    write_files(folder, {name: result_file(name, frame)}, part)


def write_files(folder: Path, files: Mapping[str, bytes], part: str) -> None:
    for name, content in files.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / name / f"{part}.parquet").write_bytes(content)


def result_file(name: str, frame: pl.DataFrame) -> bytes:
    """The file's content, which a worker can make. Columns that are not declared are left out."""
    schema = empty_result(name, list(filter(is_quantile, frame.columns))).schema
    rows, file = frame.select(pl.col(column).cast(kind) for column, kind in schema.items()), BytesIO()
    rows.write_parquet(file, compression="lz4", row_group_size=_row_group(name, rows))
    return file.getvalue()


def _row_group(name: str, rows: pl.DataFrame) -> int | None:
    """Whole dates, and few, where scoring reads one date at a time."""
    if name not in SCORED_BY_DATE or rows.is_empty():
        return None
    a_date = len(rows) // rows["date"].n_unique()
    return -(-FEWEST_ROWS // a_date) * a_date
