"""Can today's forecast be trusted? One answer for `shelfcast status` and the monitor."""

from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.alert import Alert, failure_alert
from shelfcast.warehouse.database import Database, records
from shelfcast.warehouse.live import LatestRun, exports_overdue, local_date, read_next_run, read_recent_runs, utc_now
from shelfcast.warehouse.reader import WAREHOUSE, NothingPublished, borrow_warehouse, stamp, unreadable

Verdict = Literal["ok", "warning", "stale", "blocked", "failed", "empty"]

_found_whole: dict[Path, str] = {}  # by project, the stamp of the warehouse that was last read through


@dataclass(frozen=True)
class Status:
    verdict: Verdict
    message: str
    last_run: LatestRun | None = None  # the last that finished
    running: LatestRun | None = None
    run_id: int | None = None  # the run whose forecast is published
    as_of: date | None = None
    published_at: datetime | None = None
    data_age_days: int | None = None
    forecast_age_hours: float | None = None
    stale: bool = False
    next_run: datetime | None = None
    alerts: list[Alert] = field(default_factory=list)  # of the last run and the published one, worst first
    sales_end: date | None = None  # the last day of the last period of sales, from which data_age_days counts

    @property
    def healthy(self) -> bool:
        return self.verdict in ("ok", "warning")

    def as_dict(self) -> dict[str, Any]:
        return {"healthy": self.healthy, **asdict(self)}


def read_status(root: Path, now: datetime | None = None) -> Status:
    """`now` is UTC, with no zone attached. Raises ShelfcastError if the warehouse is damaged."""
    now = now or utc_now()
    state = root / "state"
    # Before the warehouse: a run that publishes in between is then found there, finished.
    recent = read_recent_runs(state)
    status = Status("empty", "No forecast is published yet. Make one with `shelfcast run`.")
    try:
        with borrow_warehouse(root) as warehouse:
            _require_whole(root, warehouse)
            [publication] = records(warehouse.connection.execute("FROM publication"))
            listed = [LatestRun(**row) for row in records(warehouse.connection.execute(sql.text("status/last_run")))]
            status = _with_runs(status, next(iter(listed), None), recent)
            last_run = {"last_run": status.last_run and status.last_run.run_id}
            alerts = records(warehouse.connection.execute(sql.text("status/open_alerts"), last_run))
    except NothingPublished:
        status = _with_runs(status, None, recent)
    except duckdb.Error as error:
        raise unreadable(root / WAREHOUSE, error) from error
    else:
        status = replace(status, alerts=status.alerts + [Alert(**row) for row in alerts])
        if publication["run_id"] is not None:
            status = _with_forecast(status, now, publication)
    next_run = read_next_run(state)
    status = replace(status, next_run=next_run if next_run and next_run > now else None)
    return _with_last_run(_with_exports(status, state))


def _require_whole(root: Path, warehouse: Database) -> None:
    """DuckDB checks a block only when it reads it, so read what stores order from, once a version of the file."""
    version = stamp(root / WAREHOUSE)
    if _found_whole.get(root) != version:
        views = {name for (name,) in warehouse.connection.execute("SHOW TABLES").fetchall()}
        for view in views & {"forecast", "orders"}:
            warehouse.connection.execute(f"SELECT max(hash(COLUMNS(*))) FROM {view}").fetchall()
        _found_whole[root] = version


def _with_runs(status: Status, listed: LatestRun | None, recent: list[LatestRun]) -> Status:
    """`listed` is the last run that the warehouse knows. A later one has no alerts there, so its error becomes one."""
    later = [run for run in recent if listed is None or run.started_at > listed.started_at]
    running = next((run for run in later if run.status == "running"), None)
    finished = next((run for run in later if run.status != "running"), None)
    alerts = [failure_alert(finished.error)] if finished and finished.error else []
    return replace(status, running=running, last_run=finished or listed, alerts=alerts)


def _with_forecast(status: Status, now: datetime, publication: dict[str, Any]) -> Status:
    # A week or month may be dated by its first day, and is no older for that.
    sales_end = publication["first_forecast"] - timedelta(days=1)
    zone = ZoneInfo(publication.get("timezone", "UTC"))  # the releases of formats 1 and 2 published none
    days = max((local_date(now, zone) - sales_end).days, 0)
    hours = (now - publication["published_at"]).total_seconds() / 3600
    warnings = sum(alert.severity != "info" for alert in status.alerts)
    verdict: Verdict
    if hours > publication["stale_after_hours"]:
        verdict, message = "stale", f"The forecast is stale: it was made {hours:,.0f} hours ago."
    elif days > publication["stale_after_days"]:
        verdict, message = "stale", f"The forecast is stale: its sales end on {sales_end}, {days:,} days ago."
    elif warnings:
        verdict, message = "warning", f"The forecast is fresh, with {warnings} alert{'s' * (warnings > 1)} to read."
    else:
        verdict, message = "ok", "The forecast is fresh, and nothing needs attention."
    return replace(
        status,
        verdict=verdict,
        message=message,
        run_id=publication["run_id"],
        as_of=publication["as_of"],
        sales_end=sales_end,
        published_at=publication["published_at"],
        data_age_days=days,
        forecast_age_hours=round(hours, 2),
        stale=verdict == "stale",
    )


def _with_exports(status: Status, state: Path) -> Status:
    if not exports_overdue(state, status.run_id):
        return status
    message = (
        f"Run {status.run_id} is published, but not all of its exports were delivered, so they may hold an older "
        "forecast. `shelfcast run` tries them again."
    )
    return replace(status, verdict="failed", message=message)


def _with_last_run(status: Status) -> Status:
    run = status.last_run
    if run is None or run.status == "published":
        return status
    kept = f"The forecast of run {status.run_id} is still published." if status.run_id else "No forecast is published."
    if run.status == "blocked":
        return replace(status, verdict="blocked", message=f"Run {run.run_id} was blocked. {kept}")
    return replace(status, verdict="failed", message=f"Run {run.run_id} failed. {kept}")
