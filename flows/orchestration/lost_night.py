"""Nights that never began, and so cannot report by themselves. Importing this does not import Prefect."""

from datetime import UTC, date, datetime
from pathlib import Path

from shelfcast.flows.delivery.notify import notify
from shelfcast.flows.project import Project
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.live import note_failure, read_latest_run


def report_lost_night(project: Project, error: str, as_of: date | None = None) -> list[Alert]:
    """Make `status` and the monitor show the failure, and notify. Gives an alert for each address not reached."""
    note_failure(project.state, error)
    return notify(project, "failed", as_of, [], error)


def report_no_schedule(project: Project, error: str) -> None:
    """The same for a `serve` that fails. A service manager starts it again and again, and one message is enough."""
    latest = read_latest_run(project.state)
    if latest is None or latest.error != error:
        report_lost_night(project, error)


def ran_since(state: Path, due: datetime) -> bool:
    """Whether any night, good or bad, was under way at `due` or later."""
    latest = read_latest_run(state)
    if latest is None:
        return False
    last_active = (latest.finished_at or latest.started_at).replace(tzinfo=UTC)
    return latest.status == "running" or last_active >= due
