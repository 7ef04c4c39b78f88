"""Opens the ledger, and reads and adds its rows.

It is one file with SQLite's rollback journal, so it can be copied, and read by someone who may not write. There a
reader keeps a writer from committing. But no row ever changes, so a long read is made of short ones.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.errors import InputError, ShelfcastError, TransientError
from shelfcast.warehouse.ledger.migrations import migrate
from shelfcast.warehouse.live import utc_now

LEDGER = "ledger.sqlite"
WAIT_SECONDS = 60  # for another writer
ROWS_A_READ = 20_000
VALUES_A_READ = 100
LONGEST_NAME = 100
LONGEST_REASON = 1000
STORED_AS = {"INTEGER": pl.Int64, "REAL": pl.Float64, "TEXT": pl.String, "DATE": pl.String, "TIMESTAMP": pl.String}


@dataclass(frozen=True, kw_only=True)
class Position:
    """How far a ledger reaches: its last decision. The time tells it from another ledger's of the same number."""

    decision: int = 0
    at: str | None = None


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection

    def position(self) -> Position:
        last = self.select("SELECT decision, at FROM decisions ORDER BY decision DESC LIMIT 1")
        return Position(**last[0]) if last else Position()

    def holds(self, position: Position) -> bool:
        """False if this ledger is new, or an older backup of the one that reached `position`."""
        query = "SELECT 1 FROM decisions WHERE decision = ? AND at = ?"
        return not position.decision or bool(self.select(query, position.decision, position.at))

    def select(self, query: str, *parameters: object) -> list[dict[str, Any]]:
        """A small result. Dates and times are ISO text."""
        cursor = self.connection.execute(query, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def rows(self, table: str, *, after: int, until: int) -> pl.DataFrame:
        """Those of the decisions `after` one `until` another, in the order in which they were added."""
        stop = self._row_after(table, until)
        firsts = range(self._row_after(table, after), stop, ROWS_A_READ)
        reads = ((first, min(first + ROWS_A_READ, stop), until) for first in firsts)
        return self._read(table, "rowid >= ? AND rowid < ? AND decision <= ?", reads)

    def rows_with(self, table: str, column: str, values: pl.Series, *, until: int) -> pl.DataFrame:
        """Those, `until` a decision, that have one of the `values` in a column with an index."""
        firsts = range(0, len(values), VALUES_A_READ)
        reads = ((json.dumps(values.slice(first, VALUES_A_READ).to_list()), until) for first in firsts)
        # The + keeps SQLite from preferring the index on decision.
        return self._read(
            table, f"{sql.identifier(column)} IN (SELECT value FROM json_each(?)) AND +decision <= ?", reads
        )

    def decide(self, action: str, *, by: str, reason: str | None = None, **tables: pl.DataFrame) -> int:
        """Add a decision, with its rows in each of the `tables`, and give its number."""
        now = utc_now().isoformat(sep=" ", timespec="microseconds")
        query = 'INSERT INTO decisions (at, "by", action, reason) VALUES (?, ?, ?, ?) RETURNING decision'
        [added] = self.select(query, now, checked_name(by), action, checked_reason(reason))
        for table, rows in tables.items():
            rows = rows.with_columns(pl.col(pl.Date).cast(pl.String), decision=added["decision"])
            names = ", ".join(map(sql.identifier, rows.columns))
            marks = ", ".join("?" * rows.width)
            self.connection.executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", rows.iter_rows())
        return int(added["decision"])

    def _read(self, table: str, condition: str, reads: Iterable[tuple[object, ...]]) -> pl.DataFrame:
        """The rows that meet the `condition` with each of those parameters."""
        columns = self.select("SELECT name, type FROM pragma_table_info(?)", table)
        schema = {column["name"]: STORED_AS[column["type"]] for column in columns}
        query = f"SELECT * FROM {sql.identifier(table)} WHERE {condition}"
        pieces = [pl.DataFrame(self.connection.execute(query, read).fetchall(), schema, orient="row") for read in reads]
        return pl.concat([pl.DataFrame(schema=schema), *pieces], rechunk=True).with_columns(
            *(pl.col(one["name"]).str.to_date("%F") for one in columns if one["type"] == "DATE"),
            *(pl.col(one["name"]).str.to_datetime("%F %T%.6f") for one in columns if one["type"] == "TIMESTAMP"),
        )

    def _row_after(self, table: str, decision: int) -> int:
        """The number of the table's first row of a later decision, or else of the row that will be added next."""
        name = sql.identifier(table)
        later = f"SELECT rowid FROM {name} WHERE decision > ? ORDER BY decision, rowid LIMIT 1"
        [found] = self.select(f"SELECT coalesce(({later}), (SELECT max(rowid) + 1 FROM {name}), 1) AS row", decision)
        return int(found["row"])


@contextmanager
def reading(root: Path) -> Iterator[Ledger]:
    """The project's ledger; an empty one if nothing has been decided yet."""
    path = root / LEDGER
    with _connected(path, exists=path.exists()) as connection:
        yield Ledger(connection)


@contextmanager
def writing(root: Path) -> Iterator[Ledger]:
    """The ledger, for one writer at a time. Once the block has ended, all its decisions are on the disk; or none is."""
    with _connected(root / LEDGER, exists=True) as connection:
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("BEGIN IMMEDIATE")
        yield Ledger(connection)
        connection.execute("COMMIT")


def checked_name(name: str) -> str:
    """A person's, without stray spaces."""
    name = " ".join(str(name).split())
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise InputError(f"A name must have from 1 to {LONGEST_NAME} characters that can be printed. Give another.")
    return name


def checked_reason(reason: str | None) -> str | None:
    reason = (reason or "").strip()
    if len(reason) > LONGEST_REASON:
        raise InputError(f"A reason may have {LONGEST_REASON:,} characters, and this has {len(reason):,}. Shorten it.")
    return reason or None


@contextmanager
def _connected(path: Path, *, exists: bool) -> Iterator[sqlite3.Connection]:
    """Closing takes back what was not committed."""
    try:
        # The monitor opens it on one thread, and uses it on another.
        connection = sqlite3.connect(
            path if exists else ":memory:", timeout=WAIT_SECONDS, isolation_level=None, check_same_thread=False
        )
        with closing(connection):
            migrate(connection, path)
            yield connection
    except sqlite3.DatabaseError as error:
        raise _explained(error, path) from error


def _explained(error: sqlite3.DatabaseError, path: Path) -> ShelfcastError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith("SQLITE_BUSY"):
        return TransientError(f"{path} is locked by another program. Close that, and try again.")
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return ShelfcastError(f"{path} is damaged: {error}. Restore it from the newest backup.")
    return ShelfcastError(
        f"{path} cannot be used: {error}. Check that you may write there, and that the disk has room."
    )
