"""Keeps the sales that only warehouse.duckdb still holds, after state/ was lost or put back from an older backup."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse import deliveries
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.keeping import Keeping
from shelfcast.warehouse.reader import WAREHOUSE, attached_warehouse, read_published
from shelfcast.warehouse.runs import rows

NEWEST_RUN = "SELECT run_id, started_at FROM runs ORDER BY run_id DESC LIMIT 1"
# The input tables that the warehouse shows, each with its column of dates.
RESTORED_TABLES = {"sales": "date", "stock": "date", "prices": "date", "promotions": "start", "receipts": "date"}
CURES = (
    "The warehouse is left as it is. Restore state/ from the newest backup, or put the archived sales files back in "
    "data/. If the files are right, `shelfcast run --force` takes their units and restores the days that they lack, "
    "and `shelfcast rebuild --drop-history` keeps only what they hold."
)


@dataclass(frozen=True, kw_only=True)
class Restored:
    table: str
    rows: int
    first: date
    last: date

    def __str__(self) -> str:
        return f"{self.rows:,} row{'s' * (self.rows > 1)} of {self.table}, {self.first} to {self.last}"


def knows_warehouse(database: Database, root: Path) -> bool:
    """Whether the warehouse was published from this database, or its sales have been accounted for since."""
    newest = read_published(root, NEWEST_RUN)
    return not newest or bool(rows(database, "restoring/knows_run", **newest))


def is_unreadable_and_unknown(database: Database, root: Path) -> bool:
    """Whether a warehouse is there that cannot be read, and this database has published no sales that it could hold."""
    has_published = database.connection.execute("FROM runs WHERE status = 'published' LIMIT 1").fetchall()
    if has_published or not (root / WAREHOUSE).exists():
        return False
    # One row even if it lists no run, as after a backtest before the first night.
    return not read_published(root, "SELECT max(run_id), max(started_at) FROM runs")


def settle_warehouse(database: Database, root: Path) -> None:
    """From here on, the database's sales may replace the warehouse's."""
    if newest := read_published(root, NEWEST_RUN):
        database.connection.execute("INSERT INTO settled_warehouses VALUES ($run_id, $started_at)", newest)


def restore_lost_inputs(database: Database, root: Path, *, force: bool) -> list[Alert]:
    """Call once the files are loaded. Takes from the warehouse the history that they did not bring back.

    Refuses where the two disagree about a day that both hold; with `force`, the files are taken to be right.
    """
    if is_unreadable_and_unknown(database, root):
        return [_set_aside(root / WAREHOUSE)]
    if knows_warehouse(database, root):
        return []
    try:
        with attached_warehouse(database, root), database.transaction():
            conflict = _conflict(database)
            if conflict and not force:
                raise InputError(f"{_loss(root)} {conflict} {CURES}")
            restored = [found for table in RESTORED_TABLES if (found := _restore(database, table))]
            settle_warehouse(database, root)
    except duckdb.IOException as error:
        raise InputError(
            f"{_loss(root)} The warehouse's sales cannot be read either: {error}. Restore the project from a backup, "
            "or move the warehouse away to go on with the files alone."
        ) from error
    message = f"{_loss(root)} The record of the runs that it lacks, and their scores, are lost."
    if restored:
        message += (
            f" Restored from the warehouse: {'; '.join(map(str, restored))}. "
            "To keep only what the files hold: `shelfcast rebuild --drop-history`."
        )
    if conflict:
        message += f" {conflict} The loaded units were taken, by force."
    return [Alert("state_lost", "warning", message)]


def _set_aside(path: Path) -> Alert:
    """Nothing says what an unreadable warehouse holds, and a later DuckDB or a repair may yet read it."""
    kept = path.rename(path.with_name(f"warehouse-unreadable-{path.stat().st_mtime_ns}.duckdb"))
    message = f"{path.name} cannot be read, and state/ has no record of it. It may hold sales, so it is kept as {kept}."
    return Alert("state_lost", "warning", message)


def _conflict(database: Database) -> str | None:
    for first in rows(database, "restoring/conflicts"):
        return (
            f"The warehouse has other sales than were loaded, on {first['store_days']:,} of the stores' days. "
            f"The first is {first['store']} on {first['date']}, with {first['published_units']:,.2f} units there "
            f"and {first['loaded_units']:,.2f} loaded."
        )
    return None


def _restore(database: Database, table: str) -> Restored | None:
    """As a delivery of its own, so that later files can correct it like any other."""
    run = database.connection.execute
    if table == "receipts" and not run("FROM (SHOW TABLES FROM warehouse.main) WHERE name = 'receipts'").fetchall():
        return None  # an earlier release published none
    number = deliveries.next_number(database)
    [(count,)] = run(sql.text(f"restoring/{table}"), {"delivery": number}).fetchall()
    if not count:
        return None
    dates = RESTORED_TABLES[table]
    [(first, last)] = run(f"SELECT min({dates}), max({dates}) FROM {table} WHERE delivery = ?", [number]).fetchall()
    name = f"{table} restored from {WAREHOUSE}"
    deliveries.begin(database, number, table, file=name, name=name, lot=number, turn=number)
    deliveries.finish(database, Keeping(table), number, loaded=count, rejected=0, dates=[first, last], accepted=True)
    return Restored(table=table, rows=count, first=first, last=last)


def _loss(root: Path) -> str:
    return f"{root / 'state' / 'store.duckdb'} was lost, or is older than {WAREHOUSE}."
