"""Turns dates, and the pairs' order and delivery days, into the periods that the order policy counts in."""

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.panel.build import Chain
from shelfcast.models.orders.columns import whole_numbers
from shelfcast.models.orders.lines import Timing
from shelfcast.models.orders.schedule import Schedule


def moments(days: pl.Series, timeline: Timeline, days_later: int = 0) -> pl.Series:
    """The morning of each day, in periods from the start of the forecast: 1.5 is the middle of the second."""
    periods = timeline.periods
    dates = days.fill_null(timeline.as_of).to_numpy() + days_later
    period = periods.numbers(dates)
    first_day = periods.starts(period)
    share = (dates - first_day) / (periods.starts(period + 1) - first_day)
    return pl.Series(period - timeline.length + share).set(days.is_null(), None)


def timing_of(pairs: pl.DataFrame, chain: Chain, skipped: int = 0) -> tuple[np.ndarray, Timing]:
    """As `Schedule.timing`, for an order placed `skipped` periods into the horizon."""
    timeline = chain.timeline
    stores = chain.hierarchy.stores.ids
    now = timeline.length + skipped
    # The last row is for stores that have no forecast.
    closed = np.vstack([chain.openness[:, now:] == 0, np.zeros(timeline.horizon - skipped, bool)])
    store = pairs["store"].replace_strict(stores, np.arange(len(stores)), default=len(stores), return_dtype=pl.Int64)
    names = "lead_time", "review", "order_days", "delivery_days", "shelf_life"
    schedule = Schedule(**{name: whole_numbers(pairs, name) for name in names}, store=store.to_numpy())
    return schedule.timing(timeline.periods.start(now).weekday(), closed)
