"""Replaces the rows of a PostgreSQL table in one transaction."""

from io import BytesIO

import duckdb
import psycopg
import pyarrow.csv
from psycopg.conninfo import conninfo_to_dict
from psycopg.sql import SQL, Identifier

import shelfcast.sql_files as sql
from shelfcast.warehouse.errors import InputError, TransientError
from shelfcast.warehouse.refusals import ENCRYPTION, refusal

BATCH_ROWS = 100_000
CONNECT_SECONDS = 10
# Any type not listed, such as a list, is delivered as text.
COLUMN_TYPES = {
    "boolean": "boolean",
    "date": "date",
    "time": "time",
    "timestamp": "timestamp",
    "timestamp with time zone": "timestamptz",
    "float": "real",
    "double": "double precision",
    **dict.fromkeys(["tinyint", "smallint", "integer", "utinyint", "usmallint"], "integer"),
    **dict.fromkeys(["bigint", "uinteger"], "bigint"),
    **dict.fromkeys(["decimal", "hugeint", "ubigint", "uhugeint"], "numeric"),
}
AS_TEXT = {"hugeint", "uhugeint", "timestamp with time zone"}


def replace_rows(result: duckdb.DuckDBPyRelation, url: str, table: str) -> None:
    """Creates the table if need be. It keeps its grants, indexes and views, and readers see old rows or new."""
    columns = [Identifier(name) for name in result.columns]
    types = [SQL(COLUMN_TYPES.get(kind.id, "text")) for kind in result.types]
    names = {
        "table": Identifier(*table.split(".")),
        "columns": SQL(", ").join(columns),
        "definitions": SQL(", ").join(SQL(" ").join(pair) for pair in zip(columns, types, strict=True)),
    }

    def statement(text: str) -> psycopg.sql.Composed:
        return SQL(text).format(**names)

    try:
        with _connect(url) as connection, connection.cursor() as cursor:
            # CREATE TABLE IF NOT EXISTS would need the right to create, even where the table exists.
            cursor.execute("SELECT to_regclass(%s) IS NULL", [names["table"].as_string(connection)])
            if cursor.fetchone() == (True,):
                cursor.execute(statement("CREATE TABLE {table} ({definitions})"))
            cursor.execute(statement(sql.text("export/empty")))
            with cursor.copy(statement("COPY {table} ({columns}) FROM STDIN (FORMAT csv)")) as copy:
                for batch in _writable(result).to_arrow_reader(BATCH_ROWS):
                    text = BytesIO()
                    pyarrow.csv.write_csv(batch, text, pyarrow.csv.WriteOptions(include_header=False))
                    copy.write(text.getbuffer())
    except psycopg.OperationalError as error:
        raise TransientError(f"PostgreSQL did not finish: {error.diag.message_primary or error}.") from None
    except psycopg.Error as error:
        cure = " Add the column, or drop the table." if isinstance(error, psycopg.errors.UndefinedColumn) else ""
        raise InputError(f"PostgreSQL refused: {error.diag.message_primary or error}.{cure}") from None


def _writable(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """The result with only such types as Arrow can write to CSV without loss."""
    return result.select(
        ", ".join(
            sql.identifier(name) + ("" if kind.id in COLUMN_TYPES and kind.id not in AS_TEXT else "::VARCHAR")
            for name, kind in zip(result.columns, result.types, strict=True)
        )
    )


def _connect(url: str) -> psycopg.Connection:
    """The driver's messages quote parts of a malformed address, which may be parts of its password."""
    malformed = InputError("its url is no PostgreSQL address; in a password, write @ as %40, / as %2F and % as %25")
    url = url.replace("postgresql+psycopg://", "postgresql://", 1)
    try:
        given = conninfo_to_dict(url)
    except psycopg.Error:
        raise malformed from None
    if any("@" in str(given.get(part, "")) for part in ("host", "port", "dbname")):
        raise malformed
    try:
        return psycopg.connect(
            url, connect_timeout=given.get("connect_timeout", CONNECT_SECONDS), client_encoding="utf8"
        )
    except psycopg.OperationalError as error:
        reason = str(error).splitlines()[0]
        if refusal(str(error)) == "encryption":
            raise InputError(f"PostgreSQL and the export's URL {ENCRYPTION}") from None
        if refusal(str(error)) == "login":
            raise InputError(f"PostgreSQL refused: {reason}") from None
        raise TransientError(f"PostgreSQL is away: {reason}.") from None
