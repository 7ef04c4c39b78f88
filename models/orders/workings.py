"""Tonight's order for each line as a row, with the sum behind it and what is expected to follow from it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.models.orders.columns import numbers, terms_of, whole_numbers
from shelfcast.models.orders.lines import NEVER, Demand, Lines, Lots, Timing
from shelfcast.models.orders.margin import weigh_safety_stock, with_margin_costs
from shelfcast.models.orders.part_periods import in_whole_periods
from shelfcast.models.orders.policy import propose
from shelfcast.models.orders.projection import Projection, project
from shelfcast.models.structure.periods import Step


class Workings(NamedTuple):
    rows: pl.DataFrame
    projection: Projection
    lines: Lines  # as the policy was handed them


def work_out_orders(
    pairs: pl.DataFrame,
    lots: pl.DataFrame,
    *,
    demand: Demand,
    timing: Timing,
    ordering: np.ndarray,
    late: np.ndarray,
    step: Step,
) -> Workings:
    """Ask the policy, apply the buyer's holds and fixed orders, and project the stock that results.

    `pairs` has a row for each line, with its terms, its `expected` units and its `regular_price`. `ordering` says which
    lines take an order tonight, and `late` is as in `Lines`. `lots` has store, product, units, whether they are
    `on_hand`, and the moments at which their sale can `start` and must `stop`. The rows are `pairs` with the numbers of
    the view `orders`, and all that exceptions need; `next_delivery` is a period. Where the policy needs anything:

        needed = demand + safety_stock + display - on_hand - on_order
                 - lost_before - past_shelf_life + expiring + too_late
    """
    pairs = with_margin_costs(pairs, year=step.year)
    terms = terms_of(pairs)
    lots = (
        pairs.select("store", "product", "shelf_life")
        .with_row_index("line")
        .join(lots, on=["store", "product"], maintain_order="left_right")
        # Stock of unknown age is taken to be fresh.
        .with_columns(stop=pl.coalesce("stop", pl.col("start") + pl.col("shelf_life"), NEVER + 1))
    )
    fresh = pl.col("stop") > 0
    parts = in_whole_periods(lots.filter(fresh), demand, terms.service_level)
    sellable = parts.filter(pl.col("first") <= pl.col("last"))
    unsellable = parts.filter(pl.col("first") > pl.col("last"))
    lines = Lines(
        demand=demand,
        lots=_as_arrays(sellable),
        timing=timing,
        year=round(step.year),
        late=late,
        period_days=float(step.days),
    )

    proposal = propose(lines, terms)
    need = proposal.need
    fixed = numbers(pairs, "fixed")
    held = numbers(pairs, "hold") == 1
    units = np.where(held | ~ordering, 0.0, np.where(np.isnan(fixed), proposal.units, fixed))
    projection = project(lines, units)

    def total(rows: pl.DataFrame) -> np.ndarray:
        return np.bincount(rows["line"].to_numpy(), rows["units"].to_numpy(), len(pairs)).astype(np.float64)

    def of_line(values: np.ndarray) -> pl.Expr:
        return pl.lit(pl.Series(values)).gather(pl.col("line"))

    # A line that takes no order tonight is told of until its next delivery.
    next_delivery = np.where(ordering, timing.until, timing.arrives)
    on_hand = total(lots.filter("on_hand", fresh))
    on_order = total(lots.filter(~pl.col("on_hand"), pl.col("start") < of_line(next_delivery)))
    expiring = need.expiring + total(unsellable.filter(pl.col("last") < of_line(timing.served - 1)))
    # What the policy asks for beyond the plain balance: the open orders that come after the demand they might meet.
    balance = demand.before(timing.served) - need.lost_before - on_hand - on_order + expiring
    too_late = np.clip(need.bare - balance, 0, on_order)
    after_horizon = total(sellable.filter(pl.col("first") >= demand.mean.shape[1]))

    rows = pairs.with_columns(
        next_delivery=next_delivery,
        units=units,
        on_hand=on_hand,
        on_order=on_order,
        demand=demand.before(next_delivery),
        safety_stock=proposal.safety_stock * ordering,
        display=proposal.display,
        lost_before=need.lost_before,
        expiring=expiring * ordering,
        too_late=too_late.round(6) * ordering,
        past_shelf_life=(demand.before(timing.until) - demand.before(timing.served)) * ordering,
        needed=proposal.needed * ordering,
        risk_before=need.risk_before,
        stockout_risk=np.where(ordering, projection.stockout_risk, need.risk_before),
        waste=projection.waste + total(unsellable),
        # The rest are not published.
        expired=total(lots.filter(~fresh)),
        wanted=proposal.wanted,
        raised=proposal.raised,
        stock_before=need.stock_before,
        lost_past_shelf_life=projection.lost_past_shelf_life * ordering,
        cover=timing.until,
        cycle=timing.until - timing.arrives,
        cover_demand=need.demand,
        past_horizon=ordering & (need.demand > demand.mean.sum(axis=1) + 1e-6),
        rate=_selling_rate(demand),
        periods_left=demand.end,
        left_over=_left_over(demand, projection, after_horizon),
        whole=demand.whole,
        ordering=ordering,
    ).with_columns(
        packs=pl.col("units") / pl.coalesce("pack", pl.when("whole").then(1)),
        cost=pl.col("units") * pl.col("unit_cost"),
        reason=_reason(),
    )
    return Workings(rows=weigh_safety_stock(rows, lines, projection), projection=projection, lines=lines)


def _as_arrays(lots: pl.DataFrame) -> Lots:
    return Lots(
        line=whole_numbers(lots, "line"),
        first=whole_numbers(lots, "first"),
        last=whole_numbers(lots, "last"),
        units=numbers(lots, "units"),
    )


def _selling_rate(demand: Demand) -> np.ndarray:
    """The mean demand of a period in which the line is still sold, or that past the horizon if it is higher."""
    horizon = demand.mean.shape[1]
    within_horizon = demand.mean.sum(axis=1) / np.clip(demand.end, 1, horizon)
    return np.maximum(within_horizon, demand.later * (demand.end > horizon))


def _left_over(demand: Demand, projection: Projection, after_horizon: np.ndarray) -> np.ndarray:
    """The expected stock once the line has ended, with tonight's order and the open ones due `after_horizon`."""
    later_demand = demand.before(demand.end) - demand.mean.sum(axis=1)
    return np.maximum(projection.on_hand[:, -1] + after_horizon - later_demand.clip(0), 0)


def _reason() -> pl.Expr:
    """The first of these that holds."""
    conditions = {
        "hold": pl.col("hold") == 1,
        "not an order day": ~pl.col("ordering"),
        "fixed": pl.col("fixed").is_not_null(),
        "no forecast": pl.col("expected").is_null(),
        "capacity": pl.col("units") < pl.col("wanted"),
        "minimum": pl.col("raised"),
    }
    return pl.coalesce(pl.when(condition).then(pl.lit(reason)) for reason, condition in conditions.items())
