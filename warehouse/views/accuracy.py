"""How good the forecasts proved."""

import shelfcast.sql_files as sql
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.sources import Copied, Derived, Scores
from shelfcast.warehouse.views.view import View

MEASURES = sql.text("views/measures")

VIEWS = [
    View(
        "backtest_accuracy",
        "Errors of the latest backtest",
        [
            Column(
                "run_id",
                "INTEGER",
                "The run that made the forecast; in pooled and backtest rows, the one published then",
            ),
            "origin",
            "level",
            "model",
            "lead",
            "wrmsse",
            "wape",
            "bias",
            "spl",
            "coverage",
            "interval",
            "actual",
        ],
        Copied("FROM backtest_accuracy"),
        hidden=True,
    ),
    View(
        "live_scores",
        "Sums of live errors, so that any set of rows can be pooled",
        [
            "run_id",
            "date",
            "lead",
            "level",
            "model",
            "actual",
            Column("forecast", "DOUBLE", "Units forecast"),
            Column("absolute_error", "DOUBLE", "Sum of absolute errors"),
            Column("weight", "DOUBLE", "The revenue behind the scaled sums"),
            Column("scaled_error", "DOUBLE", "Sum of scaled errors, each times its revenue"),
            Column("scaled_pinball", "DOUBLE", "The same for pinball loss"),
            Column("cells", "BIGINT", "How many nodes were scored"),
            Column("covered", "BIGINT", "How many of them fell inside the quantiles"),
            "interval",
            Column("overridden", "BOOLEAN", "Whether an override changed the period"),
            "origin",
        ],
        Scores("SELECT live_scores.*, as_of AS origin FROM live_scores LEFT JOIN runs USING (run_id) ORDER BY date"),
        hidden=True,
    ),
    View(
        "horizon_scores",
        "Live WRMSSE over whole horizons",
        ["run_id", "level", "model", "wrmsse"],
        Scores("FROM horizon_scores"),
        hidden=True,
    ),
    View(
        "accuracy",
        "Errors of the latest backtest, and of published forecasts against later sales",
        [
            Column(
                "run_id",
                "INTEGER",
                "The run that made the forecast; in pooled and backtest rows, the one published then",
            ),
            Column("source", "VARCHAR", "backtest or live"),
            "origin",
            "level",
            "model",
            "lead",
            "wrmsse",
            "wape",
            "bias",
            "spl",
            "coverage",
            "interval",
            "actual",
            Column("series_left_out", "BIGINT", "Pairs with no period scored, at any lead; summed over pooled origins"),
            Column("periods_left_out", "BIGINT", "Periods of pairs not scored, at any lead; summed alike"),
        ],
        Derived(sql.filled("views/accuracy", measures=MEASURES)),
    ),
    View(
        "accuracy_left_out",
        "What the scores of each live or replayed forecast leave out, and why",
        [
            Column("run_id", "INTEGER", "The run that made the forecast; for a backtest, the one published then"),
            Column("source", "VARCHAR", "backtest or live"),
            Column("origin", "DATE", "The as_of of the forecast"),
            Column(
                "reason",
                "VARCHAR",
                "store not open, out of stock, empty units, not forecast, any (of those), or no scale",
            ),
            Column("series_left_out", "BIGINT", "Pairs that lost every period for this reason"),
            Column("series_in_part", "BIGINT", "Pairs that lost some"),
            Column("periods_left_out", "BIGINT", "The periods that they lost, in all"),
        ],
        Copied("FROM left_out ORDER BY source, run_id, origin, reason"),
    ),
    View(
        "accuracy_by_date",
        "Live errors for each period sold, over all the forecasts made of it",
        ["date", "level", "model", "wape", "bias", "spl", "coverage", "interval", "actual"],
        Derived(sql.filled("views/accuracy_by_date", measures=MEASURES)),
    ),
    View(
        "group_accuracy",
        "Live errors of each product group in each store, over the last horizon of periods",
        [
            "product_level",
            "product_node",
            "store",
            "revenue",
            "actual",
            Column("forecast", "DOUBLE", "Units forecast for them, each period by the last run before it"),
            Column("wape", "DOUBLE", "Sum of its products' absolute errors over sum of actual units"),
            Column("naive_wape", "DOUBLE", "The same for seasonal naive"),
            "bias",
            Column("periods", "BIGINT", "How many periods were scored"),
        ],
        Scores(sql.text("publish/group_accuracy")),
    ),
]
