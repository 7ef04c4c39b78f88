"""When each store traded and when it will, by period: for the forecast, and as the rows of `store_periods`."""

from calendar import day_name
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from shelfcast.etl.calendar.events import Events
from shelfcast.etl.calendar.periods import Periods
from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.models.structure.closing_habits import EventDays
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.models.structure.open_days import (
    LATE,
    NO_REASON,
    NOT_RECEIVED,
    OPEN,
    SETTINGS,
    OpenDays,
    StoreSales,
    find_open_days,
    open_share_of_periods,
)
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.naming import name_and_id

# The words for the statuses and reasons of open_days.py, in the order of their numbers
STATUSES = pl.Series(["open", "closed", "late", "absent"])
REASONS = pl.Series([None, "habit", "listed", "no sales received"], dtype=pl.String)


@dataclass(frozen=True)
class Trading:
    openness: np.ndarray  # stores x (periods + horizon), from 0 to 1
    store_periods: pl.DataFrame
    with_rows: np.ndarray  # for each period of the history, whether any store has a row
    alerts: list[Alert]


def find_trading(
    timeline: Timeline,
    stores: Tree,
    dates: pl.DataFrame,
    sold: pl.DataFrame,
    closures: pl.DataFrame,
    events: Events,
) -> Trading:
    """`dates` has each store's `opened` and `closed`; `sold` is the query panel/store_days."""
    steps = Periods(timeline.grain, timeline.first_day)
    starts = steps.starts(np.arange(steps.number(timeline.horizon_end) + 1))
    past_steps = steps.number(timeline.last_period_end) + 1
    cells = stores.ids.search_sorted(sold["store"]).to_numpy(), steps.numbers(sold["date"].to_numpy())

    def by_step(column: str) -> np.ndarray:
        sums = np.zeros((len(stores.ids), past_steps))
        np.add.at(sums, cells, sold[column].to_numpy())
        return sums

    sales = StoreSales(units=by_step("units"), products=by_step("products"), rows=by_step("rows"))
    opening = dates["opened"] >= timeline.last_day - timedelta(SETTINGS.late_days)
    found = find_open_days(
        sales,
        _planned_openness(steps, len(starts), stores, dates, closures),
        starts=starts,
        step_days=STEPS[timeline.grain].days,
        opening=opening.fill_null(False).to_numpy(),
        events=(
            EventDays(days=days, falls=falls, public=name in events.public)
            for name, days, falls in events.by_name(stores)
        ),
    )

    firsts = np.searchsorted(starts, timeline.edges[:-1])  # each period's first step
    openness = found.open_share
    if len(starts) > len(firsts):
        openness = open_share_of_periods(found, sales.units, days=starts, firsts=firsts)
    past_firsts = firsts[: timeline.length]
    return Trading(
        openness=openness.astype(np.float32),
        store_periods=_store_periods(found, sales, stores, dates=timeline.edges[: timeline.length], firsts=past_firsts),
        with_rows=np.add.reduceat(sales.rows.sum(axis=0), past_firsts) > 0,
        alerts=_alerts(found, stores, starts),
    )


def _store_periods(
    found: OpenDays, sales: StoreSales, stores: Tree, *, dates: np.ndarray, firsts: np.ndarray
) -> pl.DataFrame:
    """A period is late if any of its steps is, and otherwise open if any is. Of their reasons, the gravest stands."""
    status = np.minimum.reduceat(found.status, firsts, axis=1)
    status[np.logical_or.reduceat(found.status == LATE, firsts, axis=1)] = LATE
    reason = np.maximum.reduceat(found.reason, firsts, axis=1)
    reason[(status == OPEN) & (reason != NOT_RECEIVED)] = NO_REASON
    return pl.DataFrame(
        {
            "store": stores.ids.gather(np.repeat(np.arange(len(status)), len(dates))),
            "date": np.tile(dates, len(status)),
            "status": STATUSES.gather(status.ravel()),
            "units": np.add.reduceat(sales.units, firsts, axis=1).ravel(),
            "products": np.maximum.reduceat(sales.products, firsts, axis=1).ravel().astype(np.int32),
            "reason": REASONS.gather(reason.ravel()),
        }
    )


def _planned_openness(
    steps: Periods, length: int, stores: Tree, dates: pl.DataFrame, closures: pl.DataFrame
) -> np.ndarray:
    """The share of each step's days that the stores and closures tables leave open."""
    edges = steps.starts(np.arange(length + 1))
    days = np.arange(edges[0], edges[-1])
    shut = (days < dates["opened"].to_numpy()[:, None]) | (days > dates["closed"].to_numpy()[:, None])
    for (level, node), rows in closures.group_by("store_level", "store_node"):
        shut[np.ix_(stores.under(str(level), str(node)), (rows["date"].to_numpy() - days[0]).astype(np.int64))] = True
    offsets = (edges - days[0]).astype(np.int64)
    return 1 - np.add.reduceat(shut.astype(np.float64), offsets[:-1], axis=1) / np.diff(offsets)


def _alerts(found: OpenDays, stores: Tree, days: np.ndarray) -> list[Alert]:
    alerts = []
    if found.fell_silent:
        silent = [name_and_id(stores.names[store], stores.ids[store]) for store in found.fell_silent]
        message = (
            f"Stores with no sales for over {SETTINGS.late_days} days are forecast as zero: "
            f"{name_some(silent)}. Send their sales, or give their `closed` dates."
        )
        alerts.append(Alert("silent_stores", "info", message))
    if found.newly_shut.any():
        names = [
            f"{name_and_id(stores.names[store], stores.ids[store])} on {day_name[weekday]}s"
            for store, weekday in np.argwhere(found.newly_shut).tolist()
        ]
        message = (
            f"Stores that have lately sold nothing on a weekday are forecast as shut then: {name_some(names)}. "
            "If they were open, send those days' sales."
        )
        alerts.append(Alert("shut_weekdays", "warning", message))
    closed = found.foreseen_closures.sum(axis=0)
    if closed.any():
        names = [f"{days[day]} ({closed[day]:,} of {len(stores.ids):,})" for day in np.flatnonzero(closed)]
        message = f"Stores that were closed on the same occasions before are forecast as closed on {name_some(names)}."
        alerts.append(Alert("closed_days", "info", message))
    return alerts
