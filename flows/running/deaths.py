"""Runs that cannot report their own end: they crash in native code, are killed, or hang."""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import duckdb

from shelfcast.flows.delivery.notify import notify
from shelfcast.flows.delivery.publish import exclusive_database, publish_records
from shelfcast.flows.project import Project
from shelfcast.flows.running.time_limit import TimeLimit
from shelfcast.warehouse import runs
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import RunInProgress, ShelfcastError
from shelfcast.warehouse.live import KILLED, locked_since, note_failure, read_latest_run, utc_now, write_latest_run

CRASH_LOG = "last_crash.txt"


@contextmanager
def own_process(project: Project) -> Iterator[None]:
    """For a process that is there for one night: it says where it crashed, and may end itself when it hangs."""
    try:
        project.state.mkdir(parents=True, exist_ok=True)
        log = (project.state / CRASH_LOG).open("a", encoding="utf-8")
    except OSError:  # the run meets this too, and explains it
        yield
        return
    with log:
        faulthandler.enable(log)
        TimeLimit.hang_log = log
        try:
            yield
        finally:
            TimeLimit.hang_log = None
            faulthandler.disable()


def report_death(project: Project, since: datetime, cause: str) -> ShelfcastError | None:
    """Record and tell that the process started at `since` died. Gives the failure; None if its night was published."""
    latest = read_latest_run(project.state)
    if latest is None or latest.error != KILLED:
        another = latest is not None and latest.status == "running"
        if latest and not another and latest.started_at >= since:  # it had already told how the night ended
            return None if latest.status == "published" else ShelfcastError(latest.error)
        error = f"The run's process died before its first step. {cause}"
        if not another:
            note_failure(project.state, error)
        return _told(project, error)

    limit = TimeLimit(project.settings.run.time_limit_minutes)
    if utc_now() - latest.started_at > timedelta(minutes=limit.minutes):
        error = f"The step {latest.step} hung. {limit.message}"
    else:
        error = f"The run's process died at the step {latest.step}. {cause}"
    with suppress(OSError):
        log = (project.state / CRASH_LOG).stat()
        if log.st_size and log.st_mtime >= since.replace(tzinfo=UTC).timestamp():
            error += f" The end of {project.state / CRASH_LOG} says where."
    ended = replace(latest, error=error, step=None, finished_at=utc_now())
    with suppress(OSError, ShelfcastError):
        write_latest_run(project.state, ended)
        with exclusive_database(project) as database:
            run = runs.read_run(database, latest.run_id)
            if published := run["status"] == "published":
                runs.add_alerts(database, latest.run_id, [after_publishing(error)])
                write_latest_run(project.state, replace(ended, status="published", error=None))
            alerts = runs.read_alerts(database, latest.run_id)
            unsent = notify(project, run["status"], run["as_of"], alerts, run["error"])
            with suppress(OSError, ShelfcastError, duckdb.Error):
                runs.add_alerts(database, latest.run_id, unsent)
                publish_records(database, project)
            return None if published else _failure(error, unsent)
    return _told(project, error)


def after_publishing(error: str) -> Alert:
    return Alert("after_publishing", "error", f"The forecast is published, but: {error}")


def report_stuck_run(project: Project, refusal: RunInProgress) -> RunInProgress:
    """A run in the way is no news, unless it is past its time limit: then every later night would be lost too."""
    since, minutes = locked_since(project.state), project.settings.run.time_limit_minutes
    if since is None or utc_now() - since <= timedelta(minutes=minutes):
        return refusal
    error = (
        f"This night did not run: another run is already in progress in {project.root}, since {since:%Y-%m-%d %H:%M} "
        f"UTC, and is past its time limit of {minutes:g} minutes. End its process, and run again."
    )
    return RunInProgress(str(_told(project, error)))


def _told(project: Project, error: str) -> ShelfcastError:
    return _failure(error, notify(project, "failed", None, [], error))


def _failure(error: str, unsent: list[Alert]) -> ShelfcastError:
    return ShelfcastError(" ".join([error, *(alert.message for alert in unsent)]))
