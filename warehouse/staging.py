"""Copies a night's inputs out of the database, as Parquet by partition, so that no worker opens the database."""

import re
from collections.abc import Mapping
from pathlib import Path

import duckdb
import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import OFFLINE, Database

ROWS_HELD_BACK = 2**17


def stage(database: Database, table: str, folder: Path, parameters: Mapping[str, object]) -> None:
    """Write sql/panel/stage_`table` to folder/`table`/part=N/."""
    query, used = sql.text(f"panel/stage_{table}"), _used(table, parameters)
    # With DuckDB's usual four times as many, a million pairs take half as long again.
    database.connection.execute(f"SET partitioned_write_flush_threshold = {ROWS_HELD_BACK}")
    options = "FORMAT parquet, PARTITION_BY part, WRITE_BLOOM_FILTER false, COMPRESSION zstd, COMPRESSION_LEVEL 1"
    database.connection.execute(f"COPY ({query}) TO {sql.literal(folder / table)} ({options})", used)


def staged_rows(table: str, frames: Mapping[str, pl.DataFrame], parameters: Mapping[str, object]) -> pl.DataFrame:
    """The same rows, from frames in place of the database's tables."""
    with duckdb.connect(config=OFFLINE) as connection, (database := Database(connection)).frames(**frames):
        return database.query(f"panel/stage_{table}", **_used(table, parameters))


def _used(table: str, parameters: Mapping[str, object]) -> dict[str, object]:
    return {name: parameters[name] for name in re.findall(r"\$(\w+)", sql.text(f"panel/stage_{table}"))}
