"""The caller's Polars, pandas and Arrow frames, in and out."""

import sys
from typing import Any

import polars as pl
import pyarrow

from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.reading.sheet import Batch, Sheet, numbered
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables import input_tables
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.errors import InputError

STATSFORECAST = {"unique_id": "product", "ds": "date", "y": "units"}


def to_polars(frame: object, name: str) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if _is_pandas(frame):
        return _from_pandas(frame, name)
    if hasattr(frame, "__arrow_c_stream__"):
        return pl.DataFrame(frame)
    raise InputError(f"{name} must be a Polars, pandas or Arrow frame, and is of type {type(frame).__name__}.")


def with_our_names(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """In place of statsforecast's."""
    renames = {theirs: ours for theirs, ours in STATSFORECAST.items() if theirs in rows and ours not in rows}
    if "ds" in renames and rows["ds"].dtype.is_numeric():
        raise InputError(f"{name} has numbers in ds. Give dates: weekdays, seasons and holidays come from them.")
    if "unique_id" in rows and "unique_id" not in renames and "store" not in rows and "ds" in renames:
        raise InputError(f"{name} has both unique_id and product. Drop one, or name the other part of the id store.")
    return rows.rename(renames)


def like(given: object, rows: pl.DataFrame) -> Any:
    """`rows` as the kind of frame that `given` is."""
    if _is_pandas(given):
        return rows.to_pandas()
    if isinstance(given, pyarrow.Table | pyarrow.RecordBatch | pyarrow.RecordBatchReader):
        return rows.to_arrow(compat_level=pl.CompatLevel.oldest())
    return rows


def read_sales(sales: pl.DataFrame, settings: TableSettings) -> pl.DataFrame:
    """Date, store, product and units, as a night would read them."""
    sales = with_our_names(sales, "sales")
    sheet = Sheet("sales", sales.columns, lambda: iter([Batch(numbered(sales.clone(), 1))]))
    reader = TableReader(sheet, input_tables(HierarchySettings())["sales"], settings)
    return pl.concat(rows.good.select("date", "store", "product", "units") for rows in reader)


def _is_pandas(frame: object) -> bool:
    return "pandas" in sys.modules and isinstance(frame, sys.modules["pandas"].DataFrame)


def _from_pandas(frame: Any, name: str) -> pl.DataFrame:
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    columns: list[pl.Series] = []
    for title, values in (frame.reset_index(levels) if levels else frame).items():
        if str(title) in (column.name for column in columns):
            raise InputError(f'{name} has two columns named "{title}". Rename or remove one.')
        if isinstance(values.dtype, sys.modules["pandas"].PeriodDtype):
            values = values.dt.start_time
        try:
            cells = pyarrow.array(values, from_pandas=True)
        except pyarrow.ArrowException:  # cells of several types
            cells = pyarrow.array(values.astype("string"), from_pandas=True)
        columns.append(pl.Series(str(title), cells))
    return pl.DataFrame(columns)
