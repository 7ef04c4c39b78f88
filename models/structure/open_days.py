"""Works out from a store's sales when it was open, and when it will be.

Few retailers list their closures, and a day without sales may be a closed door, a lost file or a quiet day in a tiny
shop. Only the last says anything about demand. The work is done in steps of the sales' own grain, which may be days in
a weekly project.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from shelfcast.models.structure.calendar import weekdays
from shelfcast.models.structure.closing_habits import EventDays, shut_weekdays, shut_yearly

# A step's status. A late one has no rows yet; an absent one lies before the store's first sale or after its end.
OPEN, CLOSED, LATE, ABSENT = range(4)
# Why a step has no sales
NO_REASON, HABIT, LISTED, NOT_RECEIVED = range(4)


@dataclass(frozen=True, kw_only=True)
class OpenDaySettings:
    """Rules of thumb. "Usual" is the median over the steps with a sale."""

    late_days: int = 56  # a store that is silent for longer has ended
    # A store is busy, so that an empty step is no chance, if it usually sells this many products,
    busy_products: int = 7  # for which chance leaves one step in a thousand empty;
    # or if it usually sells this many units, steadily.
    busy_units: float = 10
    steady_lower_decile: float = 0.3  # of the usual units
    steady_share_of_steps: float = 0.6  # with a sale, between its first and its last
    steady_steps: int = 5
    # With under these shares of its usual units and products, a busy store was closed but for a stray sale.
    stray_units: float = 0.02
    stray_products: float = 0.1
    stray_units_if_listed: float = 0.2  # the same on a day that is listed as closed
    regular_share: float = 0.8  # of a regular trader's sales, those that another follows a step or a week later
    nearby_sales: int = 9  # over which that is also judged locally


SETTINGS = OpenDaySettings()


@dataclass(frozen=True, kw_only=True)
class StoreSales:
    """Stores x past steps."""

    units: np.ndarray
    products: np.ndarray  # how many sold
    rows: np.ndarray  # in the files, those of no units included


@dataclass(frozen=True, kw_only=True)
class OpenDays:
    status: np.ndarray  # stores x past steps
    reason: np.ndarray  # the same shape
    open_share: np.ndarray  # stores x all steps, from 0 to 1
    foreseen_closures: np.ndarray  # the same shape: the coming days that are taken as closed by a yearly habit
    newly_shut: np.ndarray  # stores x 7, from Monday: the weekdays that are taken as shut, though lately they were not
    fell_silent: list[int]  # the stores that are taken to have ended, though nothing says so


def find_open_days(
    sales: StoreSales,
    planned: np.ndarray,
    *,
    starts: np.ndarray,
    step_days: float,
    opening: np.ndarray,
    events: Iterable[EventDays],
) -> OpenDays:
    """`planned` is stores x all steps: the share that the user's tables leave open. `starts` has each step's first day.

    `opening` says which stores are listed as having opened lately, or as yet to open.
    """
    past = sales.units.shape[1]
    daily = step_days == 1
    late_steps = max(round(SETTINGS.late_days / step_days), 1)
    status = np.zeros(sales.units.shape, np.int64)
    open_share = planned.copy()
    weekly = np.zeros(planned.shape, bool)
    newly_shut = np.zeros((len(status), 7), bool)
    fell_silent = []
    for store, history in enumerate(status):
        history[:] = _statuses(sales, store, planned[store, :past], daily=daily)
        if daily:
            shut = shut_weekdays(history == OPEN, starts[:past])
            weekly[store] = shut[weekdays(starts)]
            lately_open = weekdays(starts[:past][history == OPEN][-SETTINGS.late_days :])
            newly_shut[store] = shut & (np.bincount(lately_open, minlength=7) > 1)
        history[(history == LATE) & weekly[store, :past]] = CLOSED

        silence = past - 1 - np.flatnonzero(history == OPEN).max(initial=-1)
        ever_open = silence < past
        meant_to_trade = planned[store, past:].any()
        unlisted_silence = np.count_nonzero(planned[store, past - silence : past])
        reopening = ever_open and meant_to_trade and unlisted_silence <= late_steps
        awaited = reopening or (opening[store] and not ever_open)
        if silence > late_steps and not awaited:
            history[past - silence :] = ABSENT
            open_share[store, past:] = 0
            if ever_open and meant_to_trade:
                fell_silent.append(store)
        elif not ever_open and not awaited:
            open_share[store, past:] = 0
        # Sales outrank a listing: a store that traded on a day listed as closed was open all day.
        open_share[store, :past] = np.where(planned[store, :past] > 0, planned[store, :past], 1) * (history == OPEN)
    open_share[:, past:] *= ~weekly[:, past:]

    yearly = np.zeros(planned.shape, bool)
    if daily:
        usual_weekday = ~weekly[:, :past]
        yearly = shut_yearly((status == OPEN) & usual_weekday, (status == CLOSED) & usual_weekday, starts, events)
    foreseen = yearly & (open_share > 0)
    open_share[foreseen] = 0
    return OpenDays(
        status=status,
        reason=_reasons(status, planned[:, :past], habitual=(weekly | yearly)[:, :past]),
        open_share=open_share,
        foreseen_closures=foreseen,
        newly_shut=newly_shut,
        fell_silent=fell_silent,
    )


def open_share_of_periods(found: OpenDays, units: np.ndarray, *, days: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Days into the weeks or months that start at the places `firsts`. A weekday counts by what it usually sells."""
    traded = found.status == OPEN
    is_weekday = weekdays(days)[:, None] == np.arange(7)
    was_weekday = is_weekday[: units.shape[1]]
    weeks_traded = (traded.astype(np.float64) @ was_weekday).max(axis=1, keepdims=True)
    usual = np.maximum(units * traded, 0) @ was_weekday / np.maximum(weeks_traded, 1)
    weights = np.where(usual.sum(axis=1, keepdims=True) > 0, usual, 1) @ is_weekday.T + 1e-9
    share = np.add.reduceat(found.open_share * weights, firsts, axis=1) / np.add.reduceat(weights, firsts, axis=1)
    return share.round(4)


def _statuses(sales: StoreSales, store: int, planned: np.ndarray, *, daily: bool) -> np.ndarray:
    """An empty step is an ordinary zero unless the store plainly would have sold something."""
    units = sales.units[store]
    products = sales.products[store]
    selling = np.flatnonzero(products)
    if not len(selling):
        return np.full(len(units), ABSENT)
    usual_units = np.median(units[selling])
    usual_products = np.median(products[selling])

    status = np.full(len(units), OPEN)
    if usual_products >= SETTINGS.busy_products or _sells_steadily(units, selling):
        stray = (units < SETTINGS.stray_units * usual_units) & (products < SETTINGS.stray_products * usual_products)
        status[(products == 0) | stray] = CLOSED
        status[np.flatnonzero(sales.rows[store]).max() + 1 :] = LATE
        status[~_trades_regularly(selling, planned, daily=daily)] = OPEN
    status[(planned == 0) & ((products == 0) | (units < SETTINGS.stray_units_if_listed * usual_units))] = CLOSED
    before_first_sale = status[: selling[0]]
    before_first_sale[before_first_sale != OPEN] = ABSENT
    return status


def _sells_steadily(units: np.ndarray, selling: np.ndarray) -> bool:
    """`selling` lists the steps with a sale."""
    usual = np.median(units[selling])
    return bool(
        usual >= SETTINGS.busy_units
        and np.quantile(units[selling], 0.1) >= SETTINGS.steady_lower_decile * usual
        and len(selling) >= max(SETTINGS.steady_share_of_steps * (selling[-1] - selling[0]), SETTINGS.steady_steps)
    )


def _trades_regularly(selling: np.ndarray, planned: np.ndarray, *, daily: bool) -> np.ndarray:
    """For each step, whether a sale about then is nearly always followed by another, a step or a week on.

    That holds for a shop, a Saturday stall and a summer kiosk, and not for a customer who orders now and then.
    """
    steps = np.arange(len(planned))
    sold = np.isin(steps, selling)
    regular = False
    followed = np.zeros(len(selling), bool)
    for lag in (1, 7) if daily else (1,):
        later = np.minimum(selling + lag, selling[-1])
        judged = (selling + lag <= selling[-1]) & (planned[later] > 0)
        if judged.any() and sold[later[judged]].mean() >= SETTINGS.regular_share:
            regular = True
        followed |= sold[later]
    # A shop may turn into such a customer, or the other way round.
    mostly_followed = uniform_filter1d(followed.astype(float), SETTINGS.nearby_sales, mode="mirror") > 0.5
    latest_sale = np.maximum(np.searchsorted(selling, steps, side="right") - 1, 0)
    return regular & mostly_followed[latest_sale]


def _reasons(status: np.ndarray, planned: np.ndarray, *, habitual: np.ndarray) -> np.ndarray:
    """Without a listing or a habit to explain a closure, a file may have been lost."""
    closed = status == CLOSED
    return np.select(
        [closed & (planned == 0), closed & habitual, closed | (status == LATE)],
        [LISTED, HABIT, NOT_RECEIVED],
        NO_REASON,
    )
