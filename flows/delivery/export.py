"""Delivers the result of each [[export]] query to a file or a PostgreSQL table, whole or not at all."""

from functools import partial
from pathlib import Path

import duckdb

from shelfcast.flows.delivery.secrets import reveal
from shelfcast.flows.project import Project
from shelfcast.flows.running.retries import with_retries
from shelfcast.flows.settings.service import ExportSettings
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.live import note_exports_done, note_exports_due, note_exports_failed
from shelfcast.warehouse.output import write_query
from shelfcast.warehouse.reader import open_warehouse

EXPORT_FAILED = "export_failed"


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
    with open_warehouse(project.root, project.duckdb_memory) as warehouse:
        connection = warehouse.connection
        statements = connection.extract_statements(export.query)
        if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
            raise InputError("its query must be one SELECT statement")
        if export.file:
            write_query(connection, export.query, _place(project, export.file))
        elif export.url and export.table:
            from shelfcast.warehouse.postgres_export import replace_rows

            replace_rows(connection.sql(export.query), reveal(export.url), export.table)


def _place(project: Project, file: str) -> Path:
    path = project.root / Path(file).expanduser()
    for folder in (project.data, project.state):
        if path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"exports may not go into {folder.name}/; choose a folder such as exports/")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
