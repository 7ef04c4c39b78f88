"""Reads warehouse.duckdb without ever standing in a run's way."""

import shutil
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import OFFLINE, Database, records
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.linked import require_linked_files

WAREHOUSE = "warehouse.duckdb"

_copies: dict[Path, tuple[str, TemporaryDirectory[str]]] = {}
_copying = threading.Lock()
_idle: deque[duckdb.DuckDBPyConnection] = deque(maxlen=2)  # with nothing attached


class NothingPublished(InputError):
    """The project has no warehouse yet."""


def unreadable(path: Path, error: Exception) -> ShelfcastError:
    return ShelfcastError(f"{path} cannot be read; `shelfcast run` writes it anew. {error}")


def stamp(path: Path) -> str:
    """Changes whenever the file is replaced or written to; empty if there is none."""
    try:
        facts = path.stat()
    except FileNotFoundError:
        return ""
    return f"{facts.st_ino}:{facts.st_size}:{facts.st_mtime_ns}"


@contextmanager
def open_warehouse(root: Path, memory_bytes: int | None = None) -> Iterator[Database]:
    """The project's published views, read-only, as they are now: a later run does not change what this sees.

    Past `memory_bytes`, a query spills to state/.
    """
    path = _published_file(root)
    # connect(path) would give this process's cached copy of a file that has since been replaced.
    with ExitStack() as stack:
        config = dict(OFFLINE)
        if memory_bytes:
            # Not the system's temporary folder, which may itself be memory.
            (root / "state").mkdir(exist_ok=True)
            spill = stack.enter_context(TemporaryDirectory(prefix="spill-", dir=root / "state"))
            config |= {"memory_limit": f"{memory_bytes}B", "temp_directory": spill}
        connection = stack.enter_context(_connect(config))
        _attach_readable(connection, path)
        connection.execute("USE warehouse")
        yield Database(connection, memory_bytes)


@contextmanager
def borrow_warehouse(root: Path) -> Iterator[Database]:
    """As `open_warehouse`, without starting DuckDB anew. For our own queries, which change nothing in a connection."""
    path = _published_file(root)
    try:
        connection = _idle.pop()
    except IndexError:
        connection = _connect(OFFLINE)
    with ExitStack() as unless_idle:
        unless_idle.enter_context(connection)
        _attach_readable(connection, path)
        connection.execute("USE warehouse")
        require_linked_files(connection)
        yield Database(connection)
        connection.execute("USE memory; DETACH warehouse")
        unless_idle.pop_all()
    _idle.append(connection)


@contextmanager
def attached_warehouse(database: Database, root: Path) -> Iterator[None]:
    """Inside, queries on the working database can read the published views, as `warehouse.main.sales`."""
    _attach_readable(database.connection, _published_file(root))
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # after a fatal error, which is the one to report
            database.connection.execute("DETACH warehouse")


def read_published(root: Path, query: str, /, **parameters: object) -> dict[str, Any]:
    """The first row of a query on the warehouse; nothing if there is no readable one."""
    try:
        with open_warehouse(root) as warehouse:
            return next(iter(records(warehouse.connection.execute(query, parameters or None))), {})
    except (ShelfcastError, duckdb.Error):
        return {}


def last_published_number(root: Path) -> int:
    """Of the newest run that the warehouse lists, whatever its status; 0 if there is none."""
    return int(read_published(root, "SELECT max(run_id) AS last FROM runs").get("last") or 0)


def _published_file(root: Path) -> Path:
    if not (path := root / WAREHOUSE).exists():
        raise NothingPublished(f"{path} does not exist yet. Make it with `shelfcast run`.")
    return path


def _connect(config: dict[str, Any]) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config=config)
    connection.execute("SET enable_progress_bar = false")
    return connection


def _attach_readable(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    try:
        _attach(connection, path)
    except duckdb.Error:
        # A client that opened the file for writing holds its lock, or has left a log beside it.
        try:
            _attach(connection, _private_copy(path))
        except (duckdb.Error, OSError) as error:
            raise unreadable(path, error) from error


def _attach(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    connection.execute(f"ATTACH {sql.literal(path)} AS warehouse (READ_ONLY, TYPE duckdb)")


def _private_copy(path: Path) -> Path:
    """One copy for each version of the file, removed when the next is made or the process ends."""
    with _copying:
        version = stamp(path)
        if path not in _copies or _copies[path][0] != version:
            folder = TemporaryDirectory(prefix="shelfcast-")
            shutil.copyfile(path, Path(folder.name) / WAREHOUSE)
            if path in _copies:
                _copies[path][1].cleanup()
            _copies[path] = version, folder
        return Path(_copies[path][1].name) / WAREHOUSE
