"""The tests behind the exceptions: which shortages, surpluses and silences are more than chance.

Expressions are over the rows that `work_out_orders` gives. flows/orders/exceptions.py puts the findings into words.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl


@dataclass(frozen=True, kw_only=True)
class ExceptionSettings:
    """All were chosen by judgement, to keep a buyer's list short."""

    likely: float = 0.5  # the chance of running out before the first delivery, from which it is reported
    least_whole_units: float = 0.5  # lost or wasted: what rounds to one unit
    least_share: float = 0.05  # the same for goods sold by weight, of the demand until the next delivery
    least_fraction: float = 0.01  # units, added to that share
    overstock_days: int = 56  # stock is too much if it outlasts both this
    overstock_covers: int = 3  # and so many times the wait for the next delivery
    overstock_deviations: int = 2  # by more than so many standard deviations of Poisson demand
    silence_level: float = 1e-4  # the significance level; small, since every line is tested every night
    shortest_silence: int = 3  # open periods


SETTINGS = ExceptionSettings()


def noticeable(column: str) -> pl.Expr:
    """Whether the units in this column, lost or wasted, are enough to report."""
    by_weight = SETTINGS.least_share * pl.col("cover_demand") + SETTINGS.least_fraction
    return pl.col(column) >= pl.when("whole").then(SETTINGS.least_whole_units).otherwise(by_weight)


def runs_out() -> pl.Expr:
    """Whether the shelf will probably be empty before the first delivery that can come."""
    return (pl.col("risk_before") >= SETTINGS.likely) & noticeable("lost_before")


def overstock(orders: pl.DataFrame, days_in_period: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The lines whose stock will outlast the span judged, and those that end within it and will have stock left.

    With D the demand expected in the span, or before the end, a surplus must exceed 2 sqrt(D) + 1. Both tables gain
    D as `will_sell`. The first also gains the surplus as `excess`, and the span as `days_judged`.
    """
    days_judged = pl.max_horizontal(
        SETTINGS.overstock_days, pl.col("cover") * days_in_period * SETTINGS.overstock_covers
    )
    ends_sooner = pl.col("expected").is_not_null() & (pl.col("periods_left") * days_in_period <= days_judged)
    by_chance = SETTINGS.overstock_deviations * pl.col("will_sell").sqrt() + 1
    in_span = pl.max_horizontal(
        pl.col("rate") * SETTINGS.overstock_days / days_in_period, pl.col("cover_demand") * SETTINGS.overstock_covers
    )
    excess = pl.col("on_hand") + pl.col("on_order") - pl.col("display") - in_span
    lasting = orders.with_columns(will_sell=in_span, excess=excess, days_judged=days_judged)
    ending = orders.with_columns(will_sell=pl.col("rate") * pl.col("periods_left"))
    # Safety stock is ordered in the knowledge that it may be left.
    unintended = pl.col("left_over") - pl.min_horizontal("units", "safety_stock")
    return (
        lasting.filter(~ends_sooner, pl.col("excess") > pl.max_horizontal("pack", "minimum", by_chance)),
        ending.filter(ends_sooner, unintended > by_chance),
    )


def stopped_selling(*, silence: np.ndarray, selling: np.ndarray, span: np.ndarray) -> np.ndarray:
    """For each line, whether its `silence`, the periods with stock since its last sale, is too long for chance.

    The line sold in `selling` of the `span` periods from its first sale to its last; only open periods count. If
    periods sell independently, the silence is geometric:

        P(silence) = (1 - p)^silence,  p = (selling - 1) / (span + 1)

    p is a little under selling / span, since the span begins and ends with a sale by its definition.
    """
    sale_chance = (np.minimum(selling, span) - 1) / (span + 1)
    return (silence >= SETTINGS.shortest_silence) & ((1 - sale_chance) ** silence.clip(0) < SETTINGS.silence_level)
