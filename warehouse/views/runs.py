"""Runs, and what they found."""

import shelfcast.sql_files as sql
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.sources import LinkedRun, Record
from shelfcast.warehouse.views.view import View

VIEWS = [
    View(
        "linked_run",
        "The folder of the current run, if the views read their rows from there",
        [Column("folder", "VARCHAR", "Its path"), Column("identity", "VARCHAR", "A hash of its manifest")],
        LinkedRun(),
        hidden=True,
    ),
    View(
        "publication",
        "One row: the run that the other views show",
        [
            "run_id",
            "as_of",
            Column("published_at", "TIMESTAMP", "When the run finished, in UTC"),
            "frequency",
            "horizon",
            Column("target", "VARCHAR", "demand (what would sell if in stock) or sales"),
            Column("country", "VARCHAR", "The country of the public holidays"),
            Column("last_period", "DATE", "The first day of the last period of history"),
            Column("first_forecast", "DATE", "The first day of the first period forecast"),
            Column("quantiles", "DOUBLE[]", "The quantiles' levels"),
            Column("quantile_columns", "VARCHAR[]", "The quantiles' column names"),
            Column("product_levels", "VARCHAR[]", "The product levels, widest first"),
            Column("store_levels", "VARCHAR[]", "The store levels, widest first"),
            Column("stale_after_hours", "DOUBLE", "The forecast is stale this long after published_at"),
            Column("stale_after_days", "INTEGER", "It is stale this long after its last period of sales ended"),
            Column("timezone", "VARCHAR", "The schedule's time zone, in which those days are counted"),
        ],
        Record(sql.text("publish/publication")),
    ),
    View(
        "runs",
        "Every run",
        [
            "run_id",
            "as_of",
            Column("status", "VARCHAR", "running, published, blocked or failed"),
            "started_at",
            Column("finished_at", "TIMESTAMP", "When it finished, in UTC"),
            Column("error", "VARCHAR", "Why it was blocked or failed"),
            Column("is_current", "BOOLEAN", "Whether its forecast is the one published now"),
            Column("rolled_back_at", "TIMESTAMP", "When its forecast was withdrawn, in UTC"),
            Column("forced", "BOOLEAN", "Whether it was published in spite of a block"),
            "rows_read",
            "rows_loaded",
            "rows_rejected",
            Column("series", "BIGINT", "Pairs of a store and a product forecast"),
            Column("forecast_units", "DOUBLE", "Expected units over the horizon, in all"),
            Column("fits", "BIGINT", "Rows of model_fits"),
            Column("fallbacks", "BIGINT", "Fits that used another model than the one requested"),
            Column("tuned_as_of", "DATE", "The as_of of the tuning it used"),
            Column("retuned", "BOOLEAN", "Whether it made that tuning itself"),
            Column("prefect_url", "VARCHAR", "The run's page in Prefect"),
            "frequency",
            "horizon",
        ],
        Record("SELECT *, run_id IS NOT DISTINCT FROM $run_id AS is_current FROM runs ORDER BY run_id"),
    ),
    View(
        "run_steps",
        "How long each step of each run took",
        [
            "run_id",
            Column("position", "INTEGER", "The step's place in the run, from 1"),
            Column("step", "VARCHAR", "The step's name"),
            "started_at",
            Column("seconds", "DOUBLE", "How long it took"),
            Column("status", "VARCHAR", "done or failed"),
        ],
        Record("FROM run_steps ORDER BY run_id, position"),
    ),
    View(
        "audits",
        "What each audit found in each run",
        [
            "run_id",
            Column("audit", "VARCHAR", "The audit's name"),
            Column("stage", "VARCHAR", "input or output"),
            Column("action", "VARCHAR", "What it does on finding bad rows: warn or block"),
            Column(
                "outcome", "VARCHAR", "passed, warned, blocked, overruled (by --force) or broken (its query failed)"
            ),
            Column("bad_rows", "BIGINT", "How many rows it returned"),
            Column("description", "VARCHAR", "What it looks for"),
            Column("message", "VARCHAR", "What it found"),
        ],
        Record("FROM audits ORDER BY run_id, rowid"),
    ),
    View(
        "alerts",
        "What a person should know about each run",
        [
            "run_id",
            Column("kind", "VARCHAR", "What raised it; for an audit, the audit's name"),
            Column("severity", "VARCHAR", "info, warning or error"),
            Column("message", "VARCHAR", "What happened"),
        ],
        Record("FROM alerts WHERE run_id IN (SELECT run_id FROM runs) ORDER BY run_id, rowid"),
    ),
]
