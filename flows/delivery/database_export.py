"""Replaces the rows of a table in any database that SQLAlchemy reaches, in one transaction."""

from math import isfinite
from pathlib import Path
from typing import Any

import duckdb
import sqlalchemy
from sqlalchemy import exc

import shelfcast.sql_files as sql
from shelfcast.etl.reading.connection import engine_for, is_busy, not_connected
from shelfcast.warehouse.errors import InputError, TransientError

BATCH_ROWS = 10_000
URL = "its url"  # in messages, which never show the address itself
# Any type not listed, such as a list, is delivered as text.
COLUMN_TYPES: dict[str, sqlalchemy.types.TypeEngine[Any]] = {
    "boolean": sqlalchemy.Boolean(),
    "date": sqlalchemy.Date(),
    "time": sqlalchemy.Time(),
    "timestamp": sqlalchemy.DateTime(),
    "timestamp with time zone": sqlalchemy.DateTime(),  # in UTC, since few databases keep a zone
    **dict.fromkeys(["float", "double", "decimal"], sqlalchemy.Double()),
    **dict.fromkeys(["tinyint", "smallint", "integer", "utinyint", "usmallint"], sqlalchemy.Integer()),
    **dict.fromkeys(["bigint", "uinteger", "hugeint", "ubigint", "uhugeint"], sqlalchemy.BigInteger()),
}


def sqlite_file(url: str) -> str | None:
    """The file that a SQLite address names; None for any other."""
    if not url.startswith(("sqlite:", "sqlite+")):
        return None
    if file := url.partition(":///")[2].partition("?")[0].removeprefix(":memory:"):
        return file
    raise InputError("its url names no file; write it as sqlite:///exports/orders.sqlite")


def replace_rows(result: duckdb.DuckDBPyRelation, url: str, table: str, *, file: Path | None) -> None:
    """Creates the table if need be. `file` is the whole path of a SQLite database."""
    schema, _, name = table.rpartition(".")
    columns = [
        sqlalchemy.Column(title, COLUMN_TYPES.get(kind.id, sqlalchemy.UnicodeText()), key=f"column_{place}")
        for place, (title, kind) in enumerate(zip(result.columns, result.types, strict=True))
    ]
    unicode: dict[str, Any] = {"mysql_charset": "utf8mb4", "mariadb_charset": "utf8mb4"}
    target = sqlalchemy.Table(name, sqlalchemy.MetaData(), *columns, schema=schema or None, **unicode)
    try:
        connection = engine_for(url, URL, database=str(file) if file else None).connect()
    except exc.DBAPIError as error:
        raise not_connected(str(error.orig), URL) from None
    try:
        with connection:
            # Apart from the rest, since some databases commit with every CREATE.
            with connection.begin():
                target.create(connection, checkfirst=True)
            with connection.begin():
                connection.execute(target.delete())
                for batch in _plain(result).to_arrow_reader(BATCH_ROWS):
                    rows = zip(*(cells.to_pylist() for cells in batch.columns), strict=True)
                    values = [dict(zip(target.columns.keys(), map(_storable, row), strict=True)) for row in rows]
                    connection.execute(target.insert(), values)
    except exc.DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        if error.connection_invalidated or is_busy(error):
            raise TransientError(f"The database did not finish: {cause}.") from None
        cure = " Add the column, or drop the table." if "column" in cause.lower() else ""
        raise InputError(f"The database refused: {cause}.{cure}") from None
    except exc.SQLAlchemyError as error:
        raise InputError(f"The rows cannot be written to that database: {str(error).splitlines()[0]}") from None


def _plain(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """With only the kinds of value that every driver takes."""
    casts = {"timestamp with time zone": " AT TIME ZONE 'UTC'", "decimal": "::DOUBLE"}
    casts |= dict.fromkeys(["hugeint", "uhugeint"], "::BIGINT")  # as sums of whole numbers are
    return result.select(
        ", ".join(
            sql.identifier(name) + casts.get(kind.id, "" if kind.id in COLUMN_TYPES else "::VARCHAR")
            for name, kind in zip(result.columns, result.types, strict=True)
        )
    )


def _storable(value: object) -> object:
    """Most databases have no NaN and no infinity."""
    return None if isinstance(value, float) and not isfinite(value) else value
