"""What every writer of the warehouse shares: the lock and the database, and what follows a publication."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import duckdb

from shelfcast.flows.compute.threads import within_cores
from shelfcast.flows.project import Project
from shelfcast.warehouse.damage import set_damaged_runs_aside
from shelfcast.warehouse.database import Database, open_database
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.live import KILLED, read_latest_run, read_recent_runs, run_lock, write_latest_run
from shelfcast.warehouse.publish import holds_published_run, republish
from shelfcast.warehouse.runs import settle_runs
from shelfcast.warehouse.views.sources import Contents


@contextmanager
def exclusive_database(project: Project) -> Iterator[Database]:
    """The database, under the run lock, with whatever an earlier process left unfinished put right."""
    with run_lock(project.state):
        try:
            with open_database(project.state, project.duckdb_memory) as database, within_cores(database.connection):
                # A run that could not write to the database may still have left its error here.
                errors = {run.run_id: run.error for run in read_recent_runs(project.state) if run.error}
                settle_runs(database, project.root, errors)
                latest = read_latest_run(project.state)
                if latest and latest.status == "running":  # it only seems so, since this process holds the lock
                    with suppress(OSError):
                        write_latest_run(project.state, replace(latest, status="failed", error=KILLED))
                yield database
        except (duckdb.OperationalError, duckdb.FatalException, OSError) as error:
            raise ShelfcastError(f"The work in {project.state} stopped: {error}") from error


def contents(project: Project) -> Contents:
    settings = project.settings
    return Contents(
        history_runs=settings.warehouse.history_runs,
        sales_years=settings.warehouse.sales_years,
        stale_after_hours=settings.status.hours(settings.forecast.frequency),
        stale_after_days=settings.status.days(settings.forecast.frequency),
        timezone=settings.schedule.zone.key,
        quantile_columns=settings.forecast.quantile_columns,
        stand_alone=settings.warehouse.stand_alone,
    )


def require_published_run(database: Database, project: Project) -> None:
    if not _can_republish(database, project):
        raise published_run_missing(project)


def published_run_missing(project: Project) -> ShelfcastError:
    return ShelfcastError(
        f"{project.state} does not hold the run that {project.warehouse.name} shows, or that run's files are damaged. "
        "Restore it from the same backup, or publish anew with `shelfcast run`."
    )


def publish_records(database: Database, project: Project) -> None:
    """Show new rows of runs and alerts, unless that would cost the forecast now published."""
    if _can_republish(database, project):
        republish(database, project.root, contents(project))


def _can_republish(database: Database, project: Project) -> bool:
    set_damaged_runs_aside(database, project.state)  # the next night tells of them
    return holds_published_run(database, project.root)
