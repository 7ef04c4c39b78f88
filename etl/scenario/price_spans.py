"""Prices of another plan that hold for a span of days, whatever the night's plan says of those days.

In a night, a store's own row ends the price that was given for all stores. Where each store has a row every week, such
a price would hardly ever hold. So a span is spelled out as the store's own rows: one in each period, and one in place
of each row of the plan. A run that was given those rows would forecast the same.

The frames here are one partition's staged rows: the series' `row`, the `day`, whether it is the store's `own`, and the
`price`. A span also has `stop`, the first day on which it no longer holds.
"""

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.panel.partitions import Partition

STAGED = {"row": pl.UInt32, "day": pl.Int32, "own": pl.Boolean, "price": pl.Float64}


def period_edges(timeline: Timeline) -> np.ndarray:
    """The first day of each period of the horizon and of the one after, as staged rows count days."""
    edges = timeline.edges
    return (edges[timeline.length :] - edges[0]).astype(np.int32)


def outranking_spans(
    new: pl.DataFrame, *, given: pl.DataFrame, planned: pl.DataFrame, product: pl.Series, edges: np.ndarray
) -> pl.DataFrame:
    """The spans of the `new` prices for all stores that meet a store's own row among the `planned`.

    Such a price holds until the next one for all stores, or until a row for that store among those `given`.
    `product` has each series' product. Its stores are treated alike, even if only some have rows of their own.
    """
    spans = new.filter(~pl.col("own"))
    for_all = _next_day(spans, pl.concat([planned, new]).filter(~pl.col("own")), same_day=False)
    for_store = _next_day(spans, given.filter("own"), same_day=True)
    spans = spans.with_columns(
        stop=pl.min_horizontal(for_all, for_store, int(edges[-1])),
        met=_next_day(spans, planned.filter("own"), same_day=True),
        product=product.gather(spans["row"]),
    )
    meets = (pl.col("met") < pl.col("stop")).any().over("product", "day")
    return spans.filter(meets, pl.col("stop") > edges[0]).select(*STAGED, "stop")


def _next_day(rows: pl.DataFrame, among: pl.DataFrame, *, same_day: bool) -> pl.Series:
    """For each of `rows`, the day of its series' next row `among` the others; null if there is none."""
    found = (
        rows.with_row_index("place")
        .sort("day")
        .join_asof(
            among.select("row", next="day").sort("next"),
            left_on="day",
            right_on="next",
            by="row",
            strategy="forward",
            allow_exact_matches=same_day,
            check_sortedness=False,
        )
    )
    return found.sort("place")["next"]


def ending_spans(rows: pl.DataFrame, partition: Partition, timeline: Timeline) -> pl.DataFrame:
    """The spans of prices that were given with an `end`, for those that reach the horizon."""
    first = timeline.periods.start(timeline.length)
    rows = rows.filter(pl.col("date") <= timeline.horizon_end, pl.col("end") >= first, pl.col("price") > 0)
    series = partition.series.select("store", "product").with_row_index("row")
    own = rows.join(series, on=["store", "product"]).with_columns(own=True)
    for_all = rows.filter(pl.col("store").is_null()).join(series.drop("store"), on="product").with_columns(own=False)

    def day(dates: pl.Expr) -> pl.Expr:
        return (dates.clip(first, timeline.horizon_end) - timeline.first_day).dt.total_days().cast(pl.Int32)

    spans = pl.concat([own, for_all], how="diagonal").sort("date", maintain_order=True)
    return spans.select("row", day(pl.col("date")).alias("day"), "own", "price", stop=day(pl.col("end")) + 1)


def spelled_out(
    spans: pl.DataFrame, *, planned: pl.DataFrame, edges: np.ndarray, otherwise: np.ndarray | None = None
) -> pl.DataFrame:
    """The stores' own rows that make the `spans` hold in the horizon, in spite of the `planned` rows.

    Where spans overlap, a store's own wins, and then the later one. `otherwise`, series x horizon, has the prices that
    return after a span.
    """
    days = pl.concat(
        [
            spans.select("row").unique().join(pl.DataFrame({"day": edges}), how="cross"),
            spans.select("row", "day"),
            spans.select("row", day="stop"),
            planned.filter(pl.col("day") >= edges[0]).join(spans, on="row", how="semi").select("row", "day"),
        ],
        how="vertical_relaxed",
    )
    days = days.filter(pl.col("day").is_between(edges[0], edges[-1], closed="left")).unique()
    ranked = spans.sort("own", "day", maintain_order=True).with_row_index("rank").rename({"day": "first"})
    holding = (
        days.join(ranked, on="row")
        .filter(pl.col("day").is_between("first", "stop", closed="left"))
        .group_by("row", "day")
        .agg(pl.col("price").sort_by("rank").last())
    )
    rows = days.join(holding, on=["row", "day"], how="left").sort("row", "day")
    if otherwise is not None:
        period = np.searchsorted(edges, rows["day"].to_numpy(), side="right") - 1
        returning = pl.Series(otherwise[rows["row"].to_numpy(), period], nan_to_null=True).cast(pl.Float64)
        has_begun = pl.col("price").is_not_null().cum_max().over("row")
        rows = rows.with_columns(pl.col("price").fill_null(pl.when(has_begun).then(returning)))
    return rows.drop_nulls("price").with_columns(own=True).select(*STAGED).cast(pl.Schema(STAGED))
