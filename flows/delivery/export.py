"""Delivers the result of each [[export]] query to a file or a database table, whole or not at all."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import duckdb

from shelfcast.flows.delivery.secrets import reveal
from shelfcast.flows.project import Project
from shelfcast.flows.running.retries import with_retries
from shelfcast.flows.settings.service import POSTGRES_SCHEMES, ExportSettings
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.book.live import open_book
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.ledger.file import LEDGER
from shelfcast.warehouse.live import note_exports_done, note_exports_due, note_exports_failed
from shelfcast.warehouse.output import write_query
from shelfcast.warehouse.reader import open_warehouse

EXPORT_FAILED = "export_failed"
AS_OF = "{as_of}"


def deliver_exports(project: Project) -> list[Alert]:
    """Gives an alert for each export that failed, which leaves the project unhealthy. The others are delivered."""
    alerts = []
    for number, export in enumerate(project.settings.export, 1):
        name = f"Export {number}, to {export.destination}"
        try:
            with_retries(project.settings.retries, name, partial(_deliver, project, export))
        except (ShelfcastError, duckdb.Error, OSError) as error:
            reason = " ".join(str(error).partition("\n\nLINE")[0].split()).rstrip(".")
            message = f"{name}, failed: {reason}. What was delivered before is unchanged."
            alerts.append(Alert(EXPORT_FAILED, "error", message))
    if alerts:
        note_exports_failed(project.state)
    else:
        note_exports_done(project.state)
    return alerts


def expect_exports(project: Project, run_id: int, *, replacing: int | None) -> None:
    """Call before publishing that run. Unless `deliver_exports` follows and succeeds, the project is unhealthy."""
    if project.settings.export:
        note_exports_due(project.state, run_id, replacing=replacing)


def _deliver(project: Project, export: ExportSettings) -> None:
    with _source(project, export.query) as connection:
        statements = connection.extract_statements(export.query)
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise InputError("its query must be one SELECT statement")
        if export.file:
            write_query(connection, export.query, _place(project, _dated(export.file, connection)))
        elif export.url and export.table:
            _replace_rows(project, connection.sql(export.query), reveal(export.url), export.table)


@contextmanager
def _source(project: Project, query: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """The warehouse, but with the order book as it is now: the night itself may just have placed orders."""
    if "order_book" in query.lower():
        with open_book(project.root, memory_bytes=project.duckdb_memory) as book:
            yield book.database.connection
    else:
        with open_warehouse(project.root, project.duckdb_memory) as warehouse:
            yield warehouse.connection


def _dated(file: str, connection: duckdb.DuckDBPyConnection) -> str:
    if AS_OF not in file:
        return file
    [(as_of,)] = connection.execute("SELECT as_of FROM publication").fetchall()
    return file.replace(AS_OF, str(as_of))


def _replace_rows(project: Project, result: duckdb.DuckDBPyRelation, url: str, table: str) -> None:
    """Both modules are slow to import. PostgreSQL's own way of loading is many times quicker than INSERT."""
    if len({name.lower() for name in result.columns}) < len(result.columns):
        raise InputError("two columns of its query have one name; rename one with AS")
    is_for_libpq = re.match(r"\s*\w+\s*=", url)  # such as "host=db user=me"
    if is_for_libpq or url.startswith(POSTGRES_SCHEMES):
        from shelfcast.warehouse import postgres_export

        postgres_export.replace_rows(result, url, table)
    else:
        from shelfcast.flows.delivery import database_export

        file = database_export.sqlite_file(url)
        database_export.replace_rows(result, url, table, file=_place(project, file) if file else None)


def _place(project: Project, file: str) -> Path:
    path = project.root / Path(file).expanduser()
    for folder in (project.data, project.state):
        if path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"exports may not go into {folder.name}/; choose a folder such as exports/")
    if path.resolve() in ((project.root / LEDGER).resolve(), project.warehouse.resolve()):
        raise InputError(f"{path.name} is shelfcast's own; choose another name")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
