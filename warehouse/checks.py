"""What the audits need to know of a file of results. Whoever makes the file works it out, from the very same rows.

So the workers audit their own partitions, and the coordinator reads only these summaries. They are kept in the run's
folder until it is published.
"""

from itertools import pairwise

import polars as pl

from shelfcast.warehouse.views.columns import is_quantile

FAULTS = "faults_of_"  # and the name of a result
PAIR_WEEKS = "pair_weeks"
# By result, the columns that name a row: its product or group, its store or group, and its date or lead time
PLACES = {
    "forecast": ("product", "store", "date"),
    "aggregates": ("product_node", "store_node", "date"),
    "lead_time_demand": ("product", "store", "periods"),
    "lead_time_aggregates": ("product", "store_node", "periods"),
}
CHECKS = (PAIR_WEEKS, *(FAULTS + name for name in PLACES))


def checks_of(name: str, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """By the folder that each is written to."""
    checks = {}
    if name in PLACES:
        checks[FAULTS + name] = _faults(rows, *PLACES[name])
    if name == "forecast":
        checks[PAIR_WEEKS] = _pair_weeks(rows)
    return checks


def _faults(rows: pl.DataFrame, product: str, store: str, time: str) -> pl.DataFrame:
    """The rows with a number that is `invalid`, or with quantiles that are `crossed`."""
    quantiles = list(filter(is_quantile, rows.columns))
    valid = pl.col("mean", *quantiles).is_between(0, float("inf"), closed="left").fill_null(False)
    crossings = [pl.col(low) > pl.col(high) for low, high in pairwise(quantiles)]
    judged = rows.select(
        product_node=product,
        store_node=store,
        time=time,
        invalid=~pl.all_horizontal(valid),
        crossed=pl.any_horizontal(False, *crossings),
    )
    words = pl.col("time").cast(pl.String) if time == "date" else pl.format("over {} periods", "time")
    return judged.filter(pl.col("invalid") | pl.col("crossed")).with_columns(time=words)


def _pair_weeks(forecast: pl.DataFrame) -> pl.DataFrame:
    """Each pair's sums over each seven days. `squares`, of the dates' numbers, tell a repeated date from a full set."""
    day = pl.col("date").cast(pl.Int64)
    numbered = forecast.with_columns(week=(day - day.min()) // 7, squares=day * day)
    return numbered.group_by("store", "product", "week").agg(pl.sum("mean", "model_mean", "squares"), rows=pl.len())
