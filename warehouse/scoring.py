"""Scores earlier forecasts against the sales that have arrived since."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.interval_misses import DrawDemand
from shelfcast.warehouse.outcomes import Hindsight, left_out, outcomes, store_left_out
from shelfcast.warehouse.run_scores import Facts, RunScores, is_last_word
from shelfcast.warehouse.runs import Run, current_run_id, result_files, rows, run_folder
from shelfcast.warehouse.stored_forecast import StoredForecast

PAIRS_AT_ONCE = 2_500_000  # over all the runs in hand

Progress = Callable[[int, int], None]


def score_earlier_runs(
    database: Database,
    state: Path,
    known: Hindsight,
    tonight: Run,
    *,
    season: int,
    draw_demand: DrawDemand,
    progress: Progress,
) -> None:
    """`season` is how many periods seasonal naive looks back."""
    frequency, first_forecast = known.frequency, known.first_forecast
    earlier = {
        run["run_id"]: run for run in rows(database, "scoring/runs", frequency=frequency, first_forecast=first_forecast)
    }
    if not earlier:
        return
    first = min(run["first_forecast"] for run in earlier.values())
    [(since,)] = database.connection.execute("SELECT add_periods(?, ?, ?)", [first, frequency, -season]).fetchall()
    with outcomes(database, known, since, first_forecast), database.transaction():
        database.execute("scoring/due", run_ids=list(earlier), season=season, first_forecast=first_forecast)
        database.execute("scoring/mark_due")
        due = database.connection.sql("FROM due ORDER BY run_id, date").pl()
        scored = [earlier[run_id] for run_id in due["run_id"].unique(maintain_order=True)]
        step = max(PAIRS_AT_ONCE // max((run["series"] for run in scored), default=1), 1)
        _score(database, state, scored, due, draw_demand, min(pl.thread_pool_size(), step), progress)
        for start in range(0, len(scored), step):
            _count_left_out(database, state, scored[start : start + step], tonight["last_period"])
        database.execute("scoring/clean_up")


def interval_misses(database: Database, tonight: Run) -> pl.DataFrame:
    """By level and period, how the intervals that were published before `tonight` held."""
    known = {name: tonight[name] for name in ("frequency", "target", "first_forecast")}
    return database.connection.sql(sql.text("scoring/interval_misses"), params=known).pl()


def store_backtest(database: Database, scores: pl.DataFrame, unscored: pl.DataFrame) -> None:
    with database.frames(backtest=scores), database.transaction():
        database.connection.execute("DELETE FROM backtest_accuracy")
        database.execute("runs/store_backtest")
        store_left_out(database, unscored.with_columns(run_id=pl.lit(current_run_id(database), pl.Int32)), "backtest")


def _score(
    database: Database,
    state: Path,
    runs: list[Run],
    due: pl.DataFrame,
    draw_demand: DrawDemand,
    threads: int,
    progress: Progress,
) -> None:
    facts, found = Facts(database), defaultdict[str, list[pl.DataFrame]](list)
    last_layout = None

    def score(run: Run) -> list[tuple[str, pl.DataFrame]]:
        nonlocal last_layout
        stored = StoredForecast(run_folder(state, run["run_id"]), last_layout)
        last_layout = stored.layout
        scores = RunScores(run, stored, facts, draw_demand)
        own = due.filter(run_id=run["run_id"])
        whole = [("horizon_scores", scores.horizon(own))] if own["whole"].all() else []
        return [*scores.periods(own.filter("changed")), *whole]

    pool = ThreadPoolExecutor(threads)
    try:
        for done, tables in enumerate(pool.map(score, runs), 1):
            for table, frame in tables:
                found[table].append(frame)
            progress(done, len(runs))
    finally:
        pool.shutdown(cancel_futures=True)
    # Of runs whose dates overlap, the last is the last word.
    last_words = {frame["date"][0]: frame for frame in found["group_scores"] if len(frame)}
    spoken = [
        day for run in runs for day in due.filter("changed", run_id=run["run_id"])["date"] if is_last_word(run, day)
    ]
    database.connection.execute("DELETE FROM group_scores WHERE list_contains(?::DATE[], date)", [spoken])
    for table, frames in (found | {"group_scores": [*last_words.values()]}).items():
        if frames:
            with database.frames(new_scores=pl.concat(frames)):
                database.connection.execute(f"INSERT INTO {table} BY NAME FROM new_scores")


def _count_left_out(database: Database, state: Path, runs: list[Run], last_period: date) -> None:
    def series_of(run_id: int) -> str:
        files = sql.literal(result_files(state, run_id, "series"))
        return f"SELECT {run_id} AS run_id, store, product, scale FROM read_parquet({files}, hive_partitioning = false)"

    spans = pl.DataFrame(
        {
            "run_id": run["run_id"],
            "origin": run["as_of"],
            "first": run["first_forecast"],
            "last": min(run["last_forecast"], last_period),
            "demand": run["target"] == "demand",
        }
        for run in runs
    )
    counts = left_out(database, " UNION ALL ".join(map(series_of, spans["run_id"])), runs[0]["frequency"], spans)
    store_left_out(database, counts.join(spans.select("run_id", "origin"), "run_id"), "live")
