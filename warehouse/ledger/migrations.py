"""Brings a ledger to the present format. Format N is what the first N files of sql/ledger/ make."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path

import shelfcast.sql_files as sql
from shelfcast.warehouse.errors import InputError

APPLICATION_ID = int.from_bytes(b"shlf")  # in the file's header, where SQLite lets a program mark its own


def migrate(connection: sqlite3.Connection, path: Path) -> None:
    """Whole or not at all."""
    migrations = sql.names("ledger")
    if _format(connection, path, newest=len(migrations)) == len(migrations):
        return
    connection.execute("BEGIN IMMEDIATE")
    # Asked again, since another process may have migrated it meanwhile.
    for migration in migrations[_format(connection, path, newest=len(migrations)) :]:
        for statement in _statements(sql.text(migration)):
            connection.execute(statement)
    _forbid_changes(connection)
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {len(migrations)}")
    connection.execute("COMMIT")


def _format(connection: sqlite3.Connection, path: Path, *, newest: int) -> int:
    query = "SELECT *, EXISTS (SELECT 1 FROM sqlite_schema) FROM pragma_application_id, pragma_user_version"
    [(application, found, has_tables)] = connection.execute(query).fetchall()
    if has_tables and application != APPLICATION_ID:
        raise InputError(f"{path} is another program's database. Move it away: shelfcast needs that name.")
    if found > newest:
        raise InputError(f"{path} has format {found}, but this shelfcast reads up to {newest}. Upgrade shelfcast.")
    return int(found)


def _statements(script: str) -> Iterator[str]:
    """`executescript` would commit before it starts."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""


def _forbid_changes(connection: sqlite3.Connection) -> None:
    query = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    for (table,) in connection.execute(query).fetchall():
        for change in ("update", "delete"):
            connection.execute(
                f"CREATE TRIGGER IF NOT EXISTS {table}_no_{change} BEFORE {change} ON {table} "
                "BEGIN SELECT RAISE(ABORT, 'rows of the ledger are only ever added'); END"
            )
