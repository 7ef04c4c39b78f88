"""The private working database, state/store.duckdb."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.errors import InputError, ShelfcastError

if TYPE_CHECKING:  # `status` and `sql` would otherwise spend a third of their time importing it
    import polars as pl

# DuckDB would otherwise fetch an extension from the network when a query names one.
OFFLINE: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


@dataclass
class _Lent:
    """Rows that can be taken back. DuckDB holds whatever was registered until the transaction ends."""

    table: Any

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__(requested_schema)


class Database:
    def __init__(self, connection: duckdb.DuckDBPyConnection, memory_bytes: int | None = None) -> None:
        """`memory_bytes` is the limit that the connection was opened with; None for DuckDB's own."""
        self.connection = connection
        # DuckDB reports its limit only as text, rounded down to a tenth of a unit.
        self.memory_bytes = memory_bytes

    def query(self, name: str, /, **parameters: object) -> "pl.DataFrame":
        """The result of sql/`name`.sql, with its $parameters bound."""
        return self.connection.sql(sql.text(name), params=parameters or None).pl()

    def execute(self, name: str, /, **parameters: object) -> None:
        self.connection.execute(sql.text(name), parameters or None)

    def empty_cache(self) -> None:
        """DuckDB keeps the blocks that it has read until its limit makes it drop them."""
        with suppress(duckdb.OutOfMemoryException), self.with_memory(16_000_000):
            pass

    @contextmanager
    def with_memory(self, memory_bytes: int) -> Iterator[None]:
        """Another limit for a while."""
        before = self.memory_bytes
        try:
            self._limit_memory(memory_bytes)
            yield
        finally:
            with suppress(duckdb.Error):  # after a fatal error, which is the one to report
                self._limit_memory(before)

    def _limit_memory(self, memory_bytes: int | None) -> None:
        if memory_bytes:
            self.connection.execute("SET memory_limit = ?", [f"{memory_bytes}B"])
        else:
            self.connection.execute("RESET memory_limit")
        self.memory_bytes = memory_bytes

    @contextmanager
    def frames(self, **frames: "pl.DataFrame") -> Iterator[None]:
        """Let queries read these frames by name."""
        lent = {name: _Lent(frame.to_arrow()) for name, frame in frames.items()}
        for name, rows in lent.items():
            self.connection.register(name, rows)
        try:
            yield
        finally:
            for name, rows in lent.items():
                rows.table = None
                self.connection.unregister(name)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            with suppress(duckdb.Error):  # after a fatal error, which is the one to report
                self.connection.rollback()
            raise
        self.connection.commit()


def records(result: duckdb.DuckDBPyConnection) -> list[dict[str, Any]]:
    """The rows of a small result that has just been executed, as plain values."""
    columns = [column[0] for column in result.description]
    return [dict(zip(columns, row, strict=True)) for row in result.fetchall()]


@contextmanager
def open_database(state: Path, memory_bytes: int | None = None) -> Iterator[Database]:
    """Open the database in `state`, creating or migrating it as needed."""
    if "?" in str(state):  # DuckDB takes it for the start of a URL's query, and misplaces its log
        raise InputError(f'DuckDB cannot write in {state}, since that path has a "?". Rename the folder.')
    state.mkdir(parents=True, exist_ok=True)
    config = dict(OFFLINE)
    if memory_bytes:
        config["memory_limit"] = f"{memory_bytes}B"
    try:
        connection = duckdb.connect(path := state / "store.duckdb", config=config)
    except duckdb.Error as error:
        raise ShelfcastError(
            f"{path} cannot be opened: {str(error).rstrip('.')}. If it is damaged, restore state/ from a backup; or "
            "move the file away, and the next run takes the sales from data/ and from warehouse.duckdb."
        ) from error
    try:
        connection.execute("SET enable_progress_bar = false; SET enable_external_file_cache = false")
        connection.execute("SET allocator_bulk_deallocation_flush_threshold = '64MB'")
        # Trying these two takes a sixth of a publication's time, and saves a twentieth of its size.
        connection.execute("SET disabled_compression_methods = 'alprd,fsst'")
        database = Database(connection, memory_bytes)
        migrate(database, state)
        yield database
    finally:
        connection.close()


def migrate(database: Database, state: Path) -> None:
    """Apply each numbered folder of sql/migrations past the database's format version, whole or not at all."""
    database.connection.execute("CREATE TABLE IF NOT EXISTS format_version (version INTEGER)")
    [(current,)] = database.connection.execute("SELECT coalesce(max(version), 0) FROM format_version").fetchall()
    versions = sorted(folder.name for folder in (sql.FOLDER / "migrations").iterdir() if folder.name.isdigit())
    if current > int(versions[-1]):
        raise InputError(
            f"{state / 'store.duckdb'} has format {current}, but this shelfcast reads up to {int(versions[-1])}. "
            "Upgrade shelfcast."
        )
    for version in versions:
        if int(version) > current:
            with database.transaction():
                for name in sql.names(f"migrations/{version}"):
                    database.execute(name)
                database.connection.execute("INSERT INTO format_version VALUES (?)", [int(version)])
