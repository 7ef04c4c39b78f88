"""Writes the retailer's rows. Each row carries the number of the delivery, one sheet, that brought it."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import Database, records
from shelfcast.warehouse.keeping import DatedPlan, History, Keeping

AFTER_ALL = 2**31 - 1  # the number of a delivery that never comes


def known_files(database: Database, table: str) -> dict[str, Any]:
    found = records(database.connection.execute('FROM source_files WHERE "table" = ? ORDER BY file', [table]))
    return {row["file"]: row for row in found}


def note_file(database: Database, table: str, file: str, stamp: str, digest: str, reading: str) -> dict[str, Any]:
    database.connection.execute("DELETE FROM source_files WHERE file = ?", [file])
    database.connection.execute(
        "INSERT INTO source_files VALUES (?, ?, ?, ?, ?, true)", [file, table, stamp, digest, reading]
    )
    return {"stamp": stamp, "digest": digest, "reading": reading, "present": True}


def next_number(database: Database) -> int:
    return int(database.connection.execute("SELECT coalesce(max(delivery), 0) + 1 FROM deliveries").fetchall()[0][0])


def begin(database: Database, delivery: int, table: str, file: str, name: str, lot: int, turn: int) -> None:
    database.connection.execute(
        'INSERT INTO deliveries (delivery, file, name, "table", lot, turn, loaded_at) '
        "VALUES (?, ?, ?, ?, ?, ?, make_timestamp(epoch_us(now())))",
        [delivery, file, name, table, lot, turn],
    )


def turn_of(database: Database, file: str, latest: bool) -> int | None:
    """That of its latest version, or else of its first."""
    query = "SELECT min(turn) FROM deliveries WHERE file = ? AND (latest OR NOT ?)"
    return database.connection.execute(query, [file, latest]).fetchall()[0][0]


def holder_among(database: Database, files: list[str]) -> str | None:
    """Of files with the same content, the one from which it was loaded last."""
    query = "SELECT arg_max(file, delivery) FROM deliveries WHERE latest AND accepted AND list_contains(?, file)"
    return database.connection.execute(query, [files]).fetchall()[0][0]


def rename(database: Database, file: str, name: str) -> None:
    database.connection.execute("UPDATE deliveries SET file = ? WHERE file = ? AND latest", [name, file])


def append(database: Database, table: str, frame: pl.DataFrame, delivery: int) -> None:
    """Columns that the table lacks are left aside."""
    columns = [
        row[0] for row in database.connection.execute(f"FROM {table} LIMIT 0").description if row[0] in frame.columns
    ]
    with database.frames(arriving=frame.select(columns)):
        database.connection.execute(f"INSERT INTO {table} BY NAME SELECT *, {delivery} AS delivery FROM arriving")


def finish(
    database: Database, keeping: Keeping, delivery: int, loaded: int, rejected: int, dates: list[date], accepted: bool
) -> None:
    """A delivery that is not accepted leaves only its rejected rows, to be looked at."""
    database.connection.execute(
        "UPDATE deliveries SET rows_loaded = ?, rows_rejected = ?, first_date = ?, last_date = ?, accepted = ? "
        "WHERE delivery = ?",
        [loaded, rejected, min(dates, default=None), max(dates, default=None), accepted, delivery],
    )
    for table in () if accepted else keeping.tables:
        database.connection.execute(f"DELETE FROM {table} WHERE delivery = ?", [delivery])


def note_scopes(
    database: Database,
    delivery: int,
    read_against: list[str],
    scoped_by: list[str],
    unread: list[str],
    unmatched: list[tuple[str, str, str]],
) -> None:
    """See sql/migrations/003/inputs.sql."""
    names = pl.DataFrame(unmatched, schema=dict.fromkeys(["side", "level", "node"], pl.String), orient="row")
    with database.frames(names=names):
        database.connection.execute(
            "UPDATE deliveries SET read_against = ?, scoped_by = ?, unread = ?, "
            "unmatched = (SELECT list(names ORDER BY names) FROM names) WHERE delivery = ?",
            [read_against, scoped_by, unread, delivery],
        )


def former_scopes(database: Database, table: str) -> set[str]:
    """The columns that have scoped rows of the table's files, as they were last read."""
    query = 'SELECT DISTINCT unnest(scoped_by) FROM deliveries WHERE "table" = ? AND latest'
    return {name for (name,) in database.connection.execute(query, [table]).fetchall()}


def mark_rescoped(database: Database, digests: list[str]) -> None:
    """Files that were read against other products or stores than those with these digests will be read again."""
    database.connection.execute(
        "UPDATE source_files SET reading = '' "
        "WHERE file IN (SELECT file FROM deliveries WHERE latest AND NOT list_has_all(?, read_against))",
        [digests],
    )


def forget_blocked(database: Database) -> bool:
    """Their files are read again, if they are still there."""
    database.connection.execute(
        "DELETE FROM rejected_rows WHERE delivery IN (SELECT delivery FROM deliveries WHERE NOT accepted)"
    )
    return database.connection.execute("DELETE FROM deliveries WHERE NOT accepted").fetchall() != [(0,)]


def supersede(database: Database, keeping: Keeping, file: str, delivery: int, first: date | None, wholly: bool) -> int:
    """Deal with the file's earlier versions, now that `delivery`, which begins on `first`, has come.

    Returns how many of their rows left.
    """
    earlier, dropped = {"file": file, "delivery": delivery}, 0

    def drop(query: str, table: str, last_day: str = "", **more: object) -> int:
        return int(run_query(database, query, earlier | more, table=table, last_day=last_day).fetchall()[0][0])

    if not database.connection.execute(
        "SELECT 1 FROM deliveries WHERE file = $file AND delivery < $delivery", earlier
    ).fetchall():
        return 0
    drop("drop_versions", "rejected_rows", only_latest=False)
    if isinstance(keeping, History):
        dropped = drop("drop_future_rows", keeping.table)
    elif isinstance(keeping, DatedPlan) and not wholly:
        dropped = drop("drop_old_plan", keeping.table, keeping.last_day, first=first)
    outlives = isinstance(keeping, History | DatedPlan)
    for table in keeping.tables if wholly or not outlives else ():
        dropped += drop("drop_versions", table, only_latest=outlives)
    database.connection.execute(
        "UPDATE deliveries SET latest = false WHERE file = $file AND delivery < $delivery", earlier
    )
    return dropped


def drop_old_reading(database: Database, keeping: Keeping, file: str, delivery: int) -> None:
    """Of a query's history, which has been read whole again as `delivery`."""
    run_query(database, "drop_old_reading", {"file": file, "delivery": delivery}, table=keeping.table)


def retire(database: Database, keeping: Keeping, file: str) -> int:
    """The file has left data/. Returns how many rows left with it."""
    database.connection.execute("UPDATE source_files SET present = false WHERE file = ?", [file])
    return 0 if isinstance(keeping, History) else supersede(database, keeping, file, AFTER_ALL, None, False)


def newest_date(database: Database, keeping: History, file: str, today: date) -> date | None:
    query = f"SELECT max(date) FROM {keeping.table} JOIN deliveries USING (delivery) WHERE date <= ? AND file = ?"
    return database.connection.execute(query, [today, file]).fetchall()[0][0]


def store_lookup(database: Database, name: str, cells: pl.DataFrame) -> tuple[int, int]:
    """How many of the cells, each a key, title and value, are new, and how many changed."""
    size = "SELECT count(*) FROM looked_up"
    [(before,)] = database.connection.execute(size).fetchall()
    with database.frames(arriving=cells):
        [(touched,)] = run_query(database, "store_lookup", {"lookup": name}).fetchall()
    [(after,)] = database.connection.execute(size).fetchall()
    return after - before, touched - (after - before)


def looked_up(database: Database, name: str) -> pl.DataFrame:
    return database.connection.sql("SELECT key, title, value FROM looked_up WHERE lookup = ?", params=[name]).pl()


def has_rejected(database: Database, table: str) -> bool:
    query = 'SELECT 1 FROM deliveries WHERE "table" = ? AND latest AND rows_rejected > 0 LIMIT 1'
    return bool(database.connection.execute(query, [table]).fetchall())


def mark_unread(database: Database, table: str) -> None:
    """Its files will be read again, as after a change of the config."""
    database.connection.execute("UPDATE source_files SET reading = '' WHERE \"table\" = ?", [table])


def has_sales(database: Database) -> bool:
    return bool(database.connection.execute("SELECT 1 FROM sales LIMIT 1").fetchall())


def store_days(database: Database, table: str) -> pl.DataFrame:
    return database.connection.sql(f"SELECT DISTINCT store, date FROM {table}").pl()


def known_fields(database: Database) -> set[tuple[str, str]]:
    return set(database.connection.execute("SELECT DISTINCT side, field FROM facts").fetchall())


def settle_items(database: Database) -> None:
    database.execute("loading/settle_items")


def clear(database: Database, keepings: Iterable[Keeping]) -> None:
    tables = {table for keeping in keepings for table in keeping.tables}
    for table in (*sorted(tables), "rejected_rows", "deliveries", "source_files", "looked_up"):
        database.connection.execute(f"DELETE FROM {table}")


def run_query(database: Database, query: str, parameters: dict[str, Any], **names: str) -> Any:
    """`names` fill the query's braces. They come from a table's declaration, never from a user."""
    return database.connection.execute(sql.text(f"loading/{query}").format(**names), parameters)
