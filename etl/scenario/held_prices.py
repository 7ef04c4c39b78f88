"""Prices of another plan that hold for a span of days, whatever the night's plan says of those days.

In a night, a store's own row ends the price that was given for all stores. Where each store has a row every week, such
a price would hardly ever hold. So a span is spelled out as the store's own rows: one in each period, and one in place
of each row of the plan or end of a promotion. A run that was given those rows
would forecast the same.

The frames here are one partition's staged rows: the series' `row`, the `day`, whether it is the store's `own`, and the
`price`. A span also has `stop`, the first day on which it no longer holds.
"""

from datetime import timedelta

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import LOOK_AHEAD_DAYS, Timeline
from shelfcast.etl.panel.partitions import Partition
from shelfcast.models.demand.price_path import SETTINGS
from shelfcast.models.structure.panel import PricePath

STAGED = {"row": pl.UInt32, "day": pl.Int32, "own": pl.Boolean, "price": pl.Float64}
ROUNDING = 0.005  # half a cent: a mean price may come back rounded, but a cent more is another price


def period_edges(timeline: Timeline) -> np.ndarray:
    """The first day of each period of the horizon and of the one after, as staged rows count days."""
    edges = timeline.edges
    return (edges[timeline.length :] - edges[0]).astype(np.int32)


def _last_day_read(edges: np.ndarray) -> int:
    """Rows just after the horizon tell whether a cut at its end comes back."""
    return int(edges[-1]) - 1 + LOOK_AHEAD_DAYS


def changes_and_returns(
    new: pl.DataFrame, *, assumed: np.ndarray, product: pl.Series, edges: np.ndarray
) -> pl.DataFrame:
    """The `new` rows, without those that only restate the plan. `assumed` is series x horizon.

    A row restates the plan if it gives a period's assumed price on that period's first day; a row for all stores must
    do so in each. It is kept only if it follows a change in its series, and is then marked as one that `returns`.
    """
    rows = new.sort("row", "day", "own")
    day = rows["day"].to_numpy()
    period = np.searchsorted(edges[:-1], day).clip(max=len(edges) - 2)
    price = assumed[rows["row"].to_numpy(), period]
    rounding = np.clip(ROUNDING, np.spacing(price), SETTINGS.same_price * price)
    same = (day == edges[period]) & (np.abs(rows["price"].to_numpy() - price) <= rounding)
    rows = rows.with_columns(same=same, product=product.gather(rows["row"]))
    in_all_stores = pl.col("same").all().over("product", "day", "own")
    rows = rows.with_columns(returns=pl.when("own").then("same").otherwise(in_all_stores))
    return rows.filter((~pl.col("returns")).cum_max().over("row")).select(*STAGED, "returns")


def returned_to_plan(
    new: pl.DataFrame, *, planned: pl.DataFrame, lapses: pl.DataFrame, edges: np.ndarray, plan: PricePath
) -> pl.DataFrame:
    """The stores' own rows that make the `plan` hold from each `new` row that `returns`, until the next change."""
    days = _turning_days(new.filter("returns"), planned=planned, lapses=lapses, edges=edges).sort("day")
    latest = days.join_asof(new.sort("day", "own"), on="day", by="row", check_sortedness=False)
    rows = latest.filter("returns").select("row", "day")
    return _as_own(rows.with_columns(price=_plans_prices(rows, plan, planned=planned, edges=edges)))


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
        stop=pl.min_horizontal(for_all, for_store, _last_day_read(edges) + 1),
        met=_next_day(spans, planned.filter("own"), same_day=True),
        product=product.gather(spans["row"]),
    )
    meets = (pl.col("met") < pl.min_horizontal("stop", int(edges[-1]))).any().over("product", "day")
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
    rows = rows.filter(pl.col("date") <= timeline.horizon_end, pl.col("end") >= first)
    last = timeline.horizon_end + timedelta(LOOK_AHEAD_DAYS)
    series = partition.series.select("store", "product").with_row_index("row")
    own = rows.join(series, on=["store", "product"]).with_columns(own=True)
    for_all = rows.filter(pl.col("store").is_null()).join(series.drop("store"), on="product").with_columns(own=False)

    def day(dates: pl.Expr) -> pl.Expr:
        return (dates.clip(first, last) - timeline.first_day).dt.total_days().cast(pl.Int32)

    spans = pl.concat([own, for_all], how="diagonal").sort("date", maintain_order=True)
    return spans.select("row", day(pl.col("date")).alias("day"), "own", "price", stop=day(pl.col("end")) + 1)


def spelled_out(
    spans: pl.DataFrame,
    *,
    planned: pl.DataFrame,
    lapses: pl.DataFrame,
    edges: np.ndarray,
    otherwise: PricePath | None = None,
) -> pl.DataFrame:
    """The stores' own rows that make the `spans` hold, in spite of the `planned` rows.

    `lapses` has the `row` and the `day` after each promotion. Where spans overlap, a store's own wins, and then the
    later one. `otherwise`, series x horizon, has the prices that return after a span.
    """
    limits = pl.concat([spans.select("row", "day"), spans.select("row", day="stop")], how="vertical_relaxed")
    days = _turning_days(limits, planned=planned, lapses=lapses, edges=edges)
    ranked = spans.sort("own", "day", maintain_order=True).with_row_index("rank").rename({"day": "first"})
    holding = (
        days.join(ranked, on="row")
        .filter(pl.col("day").is_between("first", "stop", closed="left"))
        .group_by("row", "day")
        .agg(pl.col("price").sort_by("rank").last())
    )
    rows = days.join(holding, on=["row", "day"], how="left").sort("row", "day")
    if otherwise is not None:
        returning = _plans_prices(rows, otherwise, planned=planned, edges=edges)
        has_begun = pl.col("price").is_not_null().cum_max().over("row")
        rows = rows.with_columns(pl.col("price").fill_null(pl.when(has_begun).then(returning)))
    return _as_own(rows)


def _turning_days(
    rows: pl.DataFrame, *, planned: pl.DataFrame, lapses: pl.DataFrame, edges: np.ndarray
) -> pl.DataFrame:
    """The `row` and `day` of these `rows`, and of each coming day on which their series' price could move."""
    series = rows.select("row").unique()
    days = [series.join(pl.DataFrame({"day": edges}), how="cross")]
    days += [frame.join(series, on="row", how="semi").select("row", "day") for frame in (rows, planned, lapses)]
    coming = pl.col("day").is_between(int(edges[0]), _last_day_read(edges))
    return pl.concat(days, how="vertical_relaxed").filter(coming).unique().cast({"row": pl.UInt32, "day": pl.Int32})


def _plans_prices(days: pl.DataFrame, plan: PricePath, *, planned: pl.DataFrame, edges: np.ndarray) -> pl.Series:
    """The `plan`'s price on each of the `days`. After the horizon it is the last regular one, until a `planned` row."""
    prices = np.hstack([plan.assumed, plan.regular[:, -1:]])
    period = np.searchsorted(edges, days["day"].to_numpy(), side="right") - 1
    assumed = pl.Series(prices[days["row"].to_numpy(), period], nan_to_null=True).cast(pl.Float64)
    after = planned.filter(pl.col("day") >= edges[-1]).sort("day", "own").select("row", "day", "price")
    numbered = days.select("row", "day").with_row_index("place").sort("day")
    listed = numbered.join_asof(after, on="day", by="row", check_sortedness=False).sort("place")["price"]
    return listed.fill_null(assumed)


def _as_own(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop_nulls("price").with_columns(own=True).select(*STAGED).cast(pl.Schema(STAGED))
