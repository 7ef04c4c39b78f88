"""What really sold, and where that says nothing of a forecast. Live scores and backtests both count by this."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date

import duckdb
import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import Database


@dataclass(frozen=True)
class Hindsight:
    """What the latest night knows."""

    frequency: str
    first_forecast: date
    store_periods: pl.DataFrame
    untracked: float  # stock that is nil in more than this share of the periods with a sale is ignored


@contextmanager
def outcomes(database: Database, known: Hindsight, since: date, until: date) -> Iterator[None]:
    """Inside, queries can read the periods from `since` to before `until` in `sold`, `unseen` and `trading`."""
    window = {"frequency": known.frequency, "tonight": known.first_forecast, "since": since, "until": until}
    database.execute("scoring/sold", **window)
    database.execute("scoring/unseen", **window, untracked=known.untracked)
    with database.frames(open_stores=known.store_periods.filter(status="open").select("date", "store")):
        database.connection.execute(
            "CREATE OR REPLACE TEMP TABLE trading AS SELECT date, store::VARCHAR AS store FROM open_stores"
        )
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # after a fatal error, which is the one to report
            database.connection.execute("DROP TABLE temp.sold; DROP TABLE temp.unseen; DROP TABLE temp.trading")


def left_out(database: Database, pairs: str, frequency: str, spans: pl.DataFrame) -> pl.DataFrame:
    """How much of each forecast is not scored, by reason. `pairs` is a query for run_id, store, product and scale."""
    with database.frames(spans=spans):
        return database.connection.sql(
            sql.filled("scoring/left_out", pairs=pairs), params={"frequency": frequency}
        ).pl()


def store_left_out(database: Database, counts: pl.DataFrame, source: str) -> None:
    """In place of those of the last backtest, or of the same live runs."""
    execute = database.connection.execute
    with database.frames(counts=counts):
        execute(
            "DELETE FROM left_out WHERE source = $1 AND ($1 = 'backtest' OR run_id IN (SELECT run_id FROM counts))",
            [source],
        )
        execute("INSERT INTO left_out BY NAME SELECT *, ? AS source FROM counts", [source])
