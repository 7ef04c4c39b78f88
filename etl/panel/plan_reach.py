"""The date to which the plan of prices and promotions is complete.

A plan does not say where it ends: a week with no promotion may be a quiet week, or one that nobody has planned yet.
Unless the user states the date, the plan counts as complete for as long as deals go on starting at their usual pace.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.models.demand.price_path import SETTINGS as PATH_SETTINGS
from shelfcast.warehouse.database import Database


@dataclass(frozen=True, kw_only=True)
class ReachSettings:
    """Judgements."""

    promotion_days: int = 730  # of the past, which show the usual pace
    cut_days: int = 91  # fewer for prices, whose table is far larger
    # A round of deals starts on a day with this share of the usual round's pairs. So one early row is not a plan.
    least_round: float = 0.25
    far_pause: float = 3.0  # times the ninth decile of the past pauses between rounds


SETTINGS = ReachSettings()


@dataclass(frozen=True, kw_only=True)
class PlanReach:
    """For how many periods of the horizon the plan is complete."""

    deals: int
    prices: int  # by the rows of prices alone, since a shop may plan its promotions and not their prices


def find_plan_reach(database: Database, timeline: Timeline, *, stores: int, stated: date | int | None) -> PlanReach:
    """`stated` is the user's date, or a number of days after the history."""
    today = timeline.last_period_end

    def periods_until(last: date) -> int:
        return int(np.searchsorted(timeline.edges[timeline.length : -1], np.datetime64(last), side="right"))

    starts = database.query(
        "panel/deal_starts",
        promotions_since=today - timedelta(SETTINGS.promotion_days),
        cuts_since=today - timedelta(SETTINGS.cut_days),
        cut_to=float(PATH_SETTINGS.deal_share),
        stores=stores,
    )
    promotions = starts.filter("listed")
    cuts = starts.filter(~pl.col("listed"))
    prices_are_planned = (cuts["day"] > today).any()
    if stated is None:
        stated = complete_until(promotions if len(promotions) else cuts, today)
    return PlanReach(
        deals=periods_until(stated if isinstance(stated, date) else today + timedelta(stated)),
        prices=periods_until(complete_until(cuts, today)) if prices_are_planned else 0,
    )


def complete_until(starts: pl.DataFrame, today: date) -> date:
    """The day before the first round of deals that is due and not in the plan. `starts` has pairs by day, in order.

    A round that is planned after a far longer pause than usual, such as next Christmas's, stands alone.
    """
    if starts.is_empty():
        return today
    day = (starts["day"].to_numpy() - np.datetime64(today)).astype(np.int64)
    pairs = starts["pairs"].to_numpy()
    is_past = day <= 0
    rounds = day[pairs >= SETTINGS.least_round * np.median(pairs[is_past] if is_past.any() else pairs)]

    pauses = np.diff(rounds)
    past_pauses = pauses[rounds[1:] <= 0]
    if not len(past_pauses):
        return today + timedelta(int(rounds[-1]))
    too_long = (rounds[1:] > 0) & (pauses > SETTINGS.far_pause * np.quantile(past_pauses, 0.9))
    last = rounds[too_long.argmax() if too_long.any() else -1]
    return today + timedelta(int(last + np.median(past_pauses)) - 1)
