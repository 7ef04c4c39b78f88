"""The record of runs in the database, and each run's folder of results."""

import glob
import shutil
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import shelfcast.sql_files as sql
from shelfcast.warehouse.alert import SEVERITIES, Alert, failure_alert, name_some
from shelfcast.warehouse.database import Database, records
from shelfcast.warehouse.live import KILLED, forget_earlier_runs, read_recent_runs, utc_now
from shelfcast.warehouse.manifest import BASIS
from shelfcast.warehouse.reader import last_published_number, read_published

Run = dict[str, Any]
"""A row of the database's `runs`."""

NEXT_RUN = 0
# The results that scoring and the views of history read
LASTING = {
    "forecast",
    "aggregates",
    "series",
    "aggregate_series",
    "product_nodes",
    "store_nodes",
    "interval_corrections",
    "model_fits",
}


def rows(database: Database, name: str, /, **parameters: object) -> list[dict[str, Any]]:
    """A small result of sql/`name`.sql, as plain values."""
    return _rows(database, sql.text(name), **parameters)


def _rows(database: Database, query: str, /, **parameters: object) -> list[dict[str, Any]]:
    return records(database.connection.execute(query, parameters or None))


def run_folder(state: Path, run_id: int) -> Path:
    return state / "runs" / str(run_id)


def result_files(state: Path, run_id: int, result: str) -> str:
    """The pattern of one result's Parquet files. `result` may itself be a pattern."""
    return str(Path(glob.escape(str(run_folder(state, run_id)))) / result / "*.parquet")


def start_run(database: Database, root: Path, now: datetime, prefect_url: str | None) -> int:
    # Numbers go on from the warehouse's, should state/ have been lost or restored.
    after = last_published_number(root)
    forget_earlier_runs(root / "state", up_to=after)
    with database.transaction():
        _record_noted_failures(database, root / "state", after)
        run_id = int(rows(database, "runs/start", after=after, now=now, prefect_url=prefect_url)[0]["run_id"])
        database.connection.execute("UPDATE alerts SET run_id = ? WHERE run_id = ?", [run_id, NEXT_RUN])
    return run_id


def _record_noted_failures(database: Database, state: Path, after: int) -> None:
    """Those of nights that never reached the database, as when the config had a typo."""
    [(last,)] = database.connection.execute("SELECT greatest(max(run_id), ?) FROM runs", [after]).fetchall()
    for run in read_recent_runs(state):
        if run.run_id > last and run.status == "failed":
            error = run.error or KILLED
            times = {"started_at": run.started_at, "finished_at": run.finished_at}
            database.execute("runs/noted_failure", run_id=run.run_id, error=error, **times)
            add_alerts(database, run.run_id, [failure_alert(error)])


def read_run(database: Database, run_id: int) -> Run:
    return _rows(database, "FROM runs WHERE run_id = $run_id", run_id=run_id)[0]


def standing_runs(database: Database) -> list[Run]:
    """Published runs that were not rolled back and still have their folder, the current one first."""
    return _rows(database, "FROM standing_runs WHERE NOT pruned ORDER BY run_id DESC")


def whole_runs(database: Database) -> list[Run]:
    """The standing runs whose results may be read; see warehouse.damage."""
    damaged = damaged_run_ids(database)
    return [run for run in standing_runs(database) if run["run_id"] not in damaged]


def damaged_run_ids(database: Database) -> set[int]:
    return {run_id for (run_id,) in database.connection.execute("FROM damaged_runs").fetchall()}


def current_run_id(database: Database) -> int | None:
    """The run whose forecast is published, even if its folder is lost."""
    [(run_id,)] = database.connection.execute("SELECT max(run_id) FROM standing_runs").fetchall()
    return run_id and int(run_id)


def update_run(database: Database, run_id: int, **columns: object) -> None:
    assignments = ", ".join(f"{sql.identifier(name)} = ${name}" for name in columns)
    database.connection.execute(f"UPDATE runs SET {assignments} WHERE run_id = $run_id", {"run_id": run_id, **columns})


def add_alerts(database: Database, run_id: int, alerts: Iterable[Alert]) -> None:
    """An alert that the run has already is not added again, as when a step is retried."""
    for alert in alerts:
        database.connection.execute(
            "INSERT INTO alerts SELECT ?, ?, ?, ? EXCEPT FROM alerts",
            [run_id, alert.kind, alert.severity, alert.message],
        )


def add_step(database: Database, run_id: int, step: str, started_at: datetime, seconds: float, status: str) -> None:
    database.connection.execute(
        "INSERT INTO run_steps SELECT $1, count(*) + 1, $2, $3, $4, $5 FROM run_steps WHERE run_id = $1",
        [run_id, step, started_at, seconds, status],
    )


def step_seconds(database: Database, run_id: int) -> dict[str, float]:
    query = "SELECT step, sum(seconds) FROM run_steps WHERE run_id = ? GROUP BY step ORDER BY min(position)"
    return dict(database.connection.execute(query, [run_id]).fetchall())


def defer_alerts(database: Database, alerts: Iterable[Alert]) -> None:
    """Keep alerts raised outside a run for the next one, which will find those files already loaded."""
    add_alerts(database, NEXT_RUN, alerts)


def last_left_out(database: Database) -> tuple[int, int]:
    """The series, and periods of series, that the scores of the last forecast scored leave out."""
    query = "SELECT series_left_out, periods_left_out FROM left_out WHERE source = 'live' AND reason = 'any'"
    found = database.connection.execute(f"{query} ORDER BY run_id DESC LIMIT 1").fetchall()
    return (found[0][0], found[0][1]) if found else (0, 0)


def read_alerts(database: Database, run_id: int) -> list[Alert]:
    """The gravest first."""
    query = "SELECT kind, severity, message FROM alerts WHERE run_id = $run_id ORDER BY rowid"
    alerts = [Alert(**row) for row in _rows(database, query, run_id=run_id)]
    return sorted(alerts, key=lambda alert: -SEVERITIES.index(alert.severity))


def measure_run(database: Database, state: Path, run_id: int) -> None:
    """Record the size of a run's results."""
    forecast, series, fits = (result_files(state, run_id, name) for name in ("forecast", "series", "model_fits"))
    database.connection.execute("DELETE FROM run_totals WHERE run_id = ?", [run_id])
    database.connection.execute(
        "INSERT INTO run_totals SELECT ?, date, sum(mean) FROM read_parquet(?, hive_partitioning = false) GROUP BY 2",
        [run_id, forecast],
    )
    database.execute("runs/measure", run_id=run_id, series=series, model_fits=fits)


def fail_run(database: Database, run_id: int, error: str) -> None:
    with database.transaction():
        update_run(database, run_id, status="failed", error=error, finished_at=utc_now(), pending=None)
        add_alerts(database, run_id, [failure_alert(error)])


def settle_runs(database: Database, root: Path, errors: Mapping[int, str]) -> None:
    """Bring the database in line with the warehouse after a run or rollback was cut short. Call under the run lock.

    A change is first recorded as pending, then published, then confirmed; so it happened if the warehouse shows it.
    `errors` says why runs stopped, by their number; any other was killed.
    """
    for run in _rows(database, "FROM runs WHERE status = 'running' OR pending IS NOT NULL ORDER BY run_id"):
        run_id = run["run_id"]
        shown = as_published(root, run_id) if run["pending"] else {}
        if run["pending"] == "rollback":
            update_run(database, run_id, rolled_back_at=shown.get("rolled_back_at"), pending=None)
        elif shown.get("status") == "published":
            update_run(database, run_id, pending=None)
        else:
            error = errors.get(run_id, KILLED)
            fail_run(database, run_id, error)
            if error == KILLED:
                defer_alerts(database, [Alert("earlier_run_died", "warning", f"Run {run_id} failed. {KILLED}")])


def as_published(root: Path, run_id: int) -> Run:
    """What the warehouse says of a run, with the number of its alerts."""
    query = "SELECT *, (SELECT count(*) FROM alerts WHERE run_id = $run_id) AS alerts FROM runs WHERE run_id = $run_id"
    return read_published(root, query, run_id=run_id)


def forget_lost_runs(database: Database, state: Path) -> list[Alert]:
    """Carry on without the runs whose folders someone removed."""
    lost = [run["run_id"] for run in standing_runs(database) if not run_folder(state, run["run_id"]).is_dir()]
    for run_id in lost:
        update_run(database, run_id, pruned=True)
    message = (
        f"The results of run {name_some([str(run_id) for run_id in lost])} are gone from {state / 'runs'}: "
        "they leave the history and are scored no further."
    )
    return [Alert("lost_runs", "warning", message)] if lost else []


def prune_runs(database: Database, state: Path, history_runs: int, rescore_days: int) -> None:
    """Remove the results that neither history, rollback nor scoring needs, and those never published."""
    with database.transaction():
        for run in rows(database, "runs/prunable", kept_runs=max(history_runs, 2), rescore_days=rescore_days):
            update_run(database, run["run_id"], pruned=True)
        database.execute("runs/forget_pruned")
    # The run before keeps its basis, for a rollback and for a what-if that is still reading it.
    for run in standing_runs(database)[2:]:
        shutil.rmtree(run_folder(state, run["run_id"]) / BASIS, ignore_errors=True)
    _remove_folders_but(state, [run["run_id"] for run in standing_runs(database)])


def thin_runs(database: Database, state: Path, whole_runs: int) -> None:
    """Of all but the last so many runs, keep only the LASTING results."""
    for run in standing_runs(database)[whole_runs:]:
        if not run["thinned"]:
            update_run(database, run["run_id"], thinned=True)
        for folder in run_folder(state, run["run_id"]).glob("*/"):
            if folder.name not in LASTING:
                shutil.rmtree(folder, ignore_errors=True)


def fold_scores(database: Database, kept_periods: int) -> None:
    """Keep scores by lead only for the last periods. Older ones stay as sums for each run and for each date."""
    with database.transaction():
        database.execute("runs/fold_scores", **rows(database, "runs/fold_before", periods=kept_periods)[0])
        database.execute("runs/store_folded")


def remove_unused_folders(database: Database, state: Path) -> None:
    """Those of runs that the database does not know stay until the next publication: it may be an older backup."""
    kept = {run["run_id"] for run in standing_runs(database)}
    known = {run_id for (run_id,) in database.connection.execute("SELECT run_id FROM runs").fetchall()}
    for run_id in known - kept:
        shutil.rmtree(run_folder(state, run_id), ignore_errors=True)


def _remove_folders_but(state: Path, kept: list[int]) -> None:
    for folder in {*(state / "runs").glob("[0-9]*")} - {run_folder(state, run_id) for run_id in kept}:
        shutil.rmtree(folder, ignore_errors=True)
