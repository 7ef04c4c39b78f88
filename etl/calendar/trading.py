"""When each store traded, and when it will."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.ndimage import uniform_filter1d

from shelfcast.etl.calendar.closing_habits import shut_weekdays, shut_yearly
from shelfcast.etl.calendar.events import Events
from shelfcast.etl.calendar.periods import Periods
from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.models.structure.calendar import weekdays
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.naming import name_and_id

LATE_DAYS = 56
# With this many products selling in a usual period, chance leaves one period in a thousand empty.
BUSY_PRODUCTS, BUSY_UNITS, TRICKLE = 7, 10, 0.02
REGULAR, NEARBY_SALES = 0.8, 9
STATUSES = pl.Series(["open", "closed", "late", "absent"])
OPEN, CLOSED, LATE, ABSENT = range(4)
# Why a store has no sales. Where a period's days differ, the last of these stands for it.
REASONS = pl.Series([None, "habit", "listed", "no sales received"], dtype=pl.String)
NO_REASON, HABIT, LISTED, NOT_RECEIVED = range(4)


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
    """`dates` has each store's `opened` and `closed`; `sold` is panel/store_days. Works in steps of the rows' grain."""
    steps, edges = Periods(timeline.grain, timeline.first_day), timeline.edges
    starts = steps.starts(np.arange(steps.number(timeline.horizon_end) + 1))
    past = steps.number(timeline.periods.last_day(timeline.length - 1)) + 1
    units, products, rows = np.zeros((3, len(stores.ids), past))
    cells = stores.ids.search_sorted(sold["store"]).to_numpy(), steps.numbers(sold["date"].to_numpy())
    for table, name in ((units, "units"), (products, "products"), (rows, "rows")):
        np.add.at(table, cells, sold[name].to_numpy())

    planned = _planned_openness(steps, len(starts), stores, dates, closures)
    late_steps = max(round(LATE_DAYS / STEPS[timeline.grain].days), 1)
    status, open_share = np.zeros(units.shape, np.int64), planned.copy()
    daily, weekly, dropped = timeline.grain == "day", np.zeros(planned.shape, bool), []
    for store in range(len(stores.ids)):
        history = status[store]
        history[:] = _statuses(units[store], products[store], rows[store], planned[store, :past], daily)
        if daily:
            weekly[store] = shut_weekdays(history == OPEN, starts[:past])[weekdays(starts)]
        history[(history == LATE) & weekly[store, :past]] = CLOSED
        silence = past - 1 - np.flatnonzero(history == OPEN).max(initial=-1)
        opening = dates["opened"][store] is not None and (timeline.last_day - dates["opened"][store]).days <= LATE_DAYS
        unexplained = np.count_nonzero(planned[store, past - silence : past])
        reopening = silence < past and unexplained <= late_steps and planned[store, past:].any()
        if silence > late_steps and not reopening and not (opening and silence == past):
            history[past - silence :], open_share[store, past:] = ABSENT, 0
            dropped += [store] if silence < past and planned[store, past:].any() else []
        elif silence == past and not opening:
            open_share[store, past:] = 0
        traded = np.where(planned[store, :past] > 0, planned[store, :past], 1)
        open_share[store, :past] = traded * (history == OPEN)
    open_share[:, past:] *= ~weekly[:, past:]
    yearly = np.zeros(planned.shape, bool)
    if daily:
        opened, closed = ((status == kind) & ~weekly[:, :past] for kind in (OPEN, CLOSED))
        yearly = shut_yearly(opened, closed, starts, events, stores)
    reasons = _reasons(status, planned[:, :past], (weekly | yearly)[:, :past])
    yearly &= open_share > 0
    open_share[yearly] = 0

    firsts = np.searchsorted(starts, edges[:-1])
    openness = (
        _by_period(open_share, firsts, starts, units, status == OPEN) if len(starts) > len(firsts) else open_share
    )
    history_firsts = firsts[: timeline.length]
    by_period = np.minimum.reduceat(status, history_firsts, axis=1)
    by_period[np.logical_or.reduceat(status == LATE, history_firsts, axis=1)] = LATE
    reason = np.maximum.reduceat(reasons, history_firsts, axis=1)
    reason[(by_period == OPEN) & (reason != NOT_RECEIVED)] = NO_REASON
    frame = pl.DataFrame(
        {
            "store": stores.ids.gather(np.repeat(np.arange(len(units)), timeline.length)),
            "date": np.tile(edges[: timeline.length], len(units)),
            "status": STATUSES.gather(by_period.ravel()),
            "units": np.add.reduceat(units, history_firsts, axis=1).ravel(),
            "products": np.maximum.reduceat(products, history_firsts, axis=1).ravel().astype(np.int32),
            "reason": REASONS.gather(reason.ravel()),
        }
    )
    with_rows = np.add.reduceat(rows.sum(axis=0), history_firsts) > 0
    return Trading(openness.astype(np.float32), frame, with_rows, _alerts(stores, dropped, yearly, starts))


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


def _statuses(
    units: np.ndarray, products: np.ndarray, rows: np.ndarray, planned: np.ndarray, daily: bool
) -> np.ndarray:
    """An empty step is an ordinary zero unless the store plainly would have sold something."""
    status, selling = np.full(len(units), OPEN), np.flatnonzero(products)
    if not len(selling):
        return np.full(len(units), ABSENT)
    usual = np.median(units[selling])
    steady = usual >= BUSY_UNITS and np.quantile(units[selling], 0.1) >= 0.3 * usual
    steady &= len(selling) >= max(0.6 * (selling[-1] - selling[0]), 5)
    if steady or np.median(products[selling]) >= BUSY_PRODUCTS:
        status[(products == 0) | ((units < TRICKLE * usual) & (products < 0.1 * np.median(products[selling])))] = CLOSED
        status[np.flatnonzero(rows).max() + 1 :] = LATE
        status[~_trades_regularly(selling, planned, daily)] = OPEN
    status[(planned == 0) & ((products == 0) | (units < 0.2 * usual))] = CLOSED
    status[: selling[0]] = np.where(status[: selling[0]] == OPEN, OPEN, ABSENT)
    return status


def _reasons(status: np.ndarray, planned: np.ndarray, habitual: np.ndarray) -> np.ndarray:
    """For each store and past step, why it has no sales. Without a listing or a habit, a file may have been lost."""
    closed = status == CLOSED
    return np.select(
        [closed & (planned == 0), closed & habitual, closed | (status == LATE)],
        [LISTED, HABIT, NOT_RECEIVED],
        NO_REASON,
    )


def _trades_regularly(selling: np.ndarray, planned: np.ndarray, daily: bool) -> np.ndarray:
    """For each step, whether a sale about then is nearly always followed by another, a step or a week on.

    That holds for a shop, a Saturday stall and a summer kiosk, and not for a customer who orders now and then.
    """
    sold = np.isin(np.arange(len(planned)), selling)
    shares, followed = [0.0], np.zeros(len(selling), bool)
    for lag in (1, 7) if daily else (1,):
        later = np.minimum(selling + lag, selling[-1])
        judged = (selling + lag <= selling[-1]) & (planned[later] > 0)
        shares += [float(sold[later[judged]].mean())] if judged.any() else []
        followed |= sold[later]
    # A shop may turn into such a customer, or the other way round.
    nearby = uniform_filter1d(followed.astype(float), NEARBY_SALES, mode="mirror")
    before = np.maximum(np.searchsorted(selling, np.arange(len(planned)), side="right") - 1, 0)
    return (max(shares) >= REGULAR) & (nearby[before] > 0.5)


def _alerts(stores: Tree, dropped: list[int], yearly: np.ndarray, days: np.ndarray) -> list[Alert]:
    alerts = []
    if dropped:
        silent = [name_and_id(stores.names[store], stores.ids[store]) for store in dropped]
        message = (
            f"Stores with no sales for over {LATE_DAYS} days are forecast as zero: "
            f"{name_some(silent)}. Send their sales, or give their `closed` dates."
        )
        alerts.append(Alert("silent_stores", "info", message))
    if yearly.any():
        names = [f"{days[day]} ({yearly[:, day].sum():,} of {len(yearly):,})" for day in np.flatnonzero(yearly.any(0))]
        message = f"Stores that were closed on the same occasions before are forecast as closed on {name_some(names)}."
        alerts.append(Alert("closed_days", "info", message))
    return alerts


def _by_period(
    open_share: np.ndarray, firsts: np.ndarray, days: np.ndarray, units: np.ndarray, traded: np.ndarray
) -> np.ndarray:
    """Days into weeks or months, each weekday counted by what it usually sells."""
    by_weekday = weekdays(days)[:, None] == np.arange(7)
    past = by_weekday[: units.shape[1]]
    seen = traded.astype(np.float64) @ past
    profile = np.maximum(units * traded, 0) @ past / np.maximum(seen.max(axis=1, keepdims=True), 1)
    weights = np.where(profile.sum(axis=1, keepdims=True) > 0, profile, 1) @ by_weekday.T + 1e-9
    share = np.add.reduceat(open_share * weights, firsts, axis=1) / np.add.reduceat(weights, firsts, axis=1)
    return share.round(4)
