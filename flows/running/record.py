"""One run's bookkeeping: its steps and their times, its time limit, and how it ended."""

import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, TypeVar

import duckdb

import shelfcast.sql_files as sql
from shelfcast.flows.project import Project
from shelfcast.flows.running.retries import with_retries
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.flows.running.time_limit import OutOfTime, TimeLimit
from shelfcast.warehouse import runs
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.live import LatestRun, utc_now, write_latest_run

Result = TypeVar("Result")
StepHook = Callable[[str, Callable[[], Any]], Any]
"""Is given a step's name and its work; calls the work on the same thread, and gives its result."""

STORAGE_FAULTS = (duckdb.Error, OSError)


class RunRecord:
    def __init__(
        self, database: Database, project: Project, around: StepHook, watcher: Watcher, prefect_url: str | None
    ) -> None:
        self.database, self.project, self.around, self.watcher = database, project, around, watcher
        self.limit = TimeLimit(project.settings.run.time_limit_minutes)
        started_at = utc_now()
        self.run_id = runs.start_run(database, project.root, started_at, prefect_url)
        self.latest = LatestRun(self.run_id, "running", started_at, prefect_url=prefect_url)
        write_latest_run(project.state, self.latest)

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        self.latest = replace(self.latest, step=name)
        write_latest_run(self.project.state, self.latest)
        self.watcher.step(name)
        started_at, clock, status = utc_now(), time.perf_counter(), "failed"
        try:
            result: Result = self.around(name, lambda: self._attempt(name, work))
            status = "done"
            return result
        finally:
            seconds = time.perf_counter() - clock
            with suppress(duckdb.Error):  # would hide the step's own error; the next write meets it again
                runs.add_step(self.database, self.run_id, name, started_at, seconds, status)

    def _attempt(self, name: str, work: Callable[[], Result]) -> Result:
        try:
            with self.limit.enforced():
                return with_retries(self.project.settings.retries, name, work)
        # DuckDB turns an exception raised during a query into one of its own.
        except (OutOfTime, Exception):
            if self.limit.passed:
                raise ShelfcastError(self.limit.message) from None
            raise

    def progress(self, done: int, total: int) -> None:
        self.limit.check()
        self.watcher.advance(done, total)

    def update(self, **columns: object) -> None:
        runs.update_run(self.database, self.run_id, **columns)

    def alert(self, alerts: Iterable[Alert]) -> None:
        runs.add_alerts(self.database, self.run_id, alerts)

    @property
    def row(self) -> runs.Run:
        return runs.read_run(self.database, self.run_id)

    def explain(self, error: BaseException) -> str:
        """Why the run stopped, in words for `runs.error`."""
        step = self.latest.step
        if isinstance(error, ShelfcastError):
            return str(error)
        if not isinstance(error, Exception) or isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            return f"The run was interrupted at the step {step}."
        if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
            return f"The step {step} ran out of memory; see memory_limit under [compute]. {error}"
        message = f"The step {step} failed: {type(error).__name__}: {str(error).strip().rstrip('.')}."
        log = self.project.state / "last_error.txt"
        with suppress(OSError):
            log.write_text("".join(traceback.format_exception(error)), encoding="utf-8")
            message += f" Details are in {log}."
        return message

    def finish(self, summary: RunSummary) -> None:
        ended = replace(self.latest, status=summary.status, error=summary.error, step=None, finished_at=utc_now())
        with suppress(OSError):  # readers then find a run that holds no lock, and take it as failed
            write_latest_run(self.project.state, ended)

    def summary(self) -> RunSummary:
        run, query = self.row, self.database.connection.execute
        calendar = {name: run[name] for name in ("last_period", "frequency")}
        return RunSummary(
            **{field.name: run[field.name] for field in fields(RunSummary) if field.name in run},
            first_date=run["first_forecast"],
            last_date=run["last_forecast"],
            live_wape=dict(query(sql.text("runs/live_wape"), calendar).fetchall()) if run["as_of"] else {},
            left_out=runs.last_left_out(self.database),
            seconds=(utc_now() - run["started_at"]).total_seconds(),
            steps=runs.step_seconds(self.database, self.run_id),
            alerts=runs.read_alerts(self.database, self.run_id),
        )
