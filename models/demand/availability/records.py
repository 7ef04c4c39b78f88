"""What a shop's own stock counts and late deliveries say about its shelves, also on the days between two counts."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.structure.periods import Step
from shelfcast.models.structure.shelf import EMPTY, REFILLED, SHORT, SOLD_OUT, STOCKED, UNKNOWN

# Stock is not being kept track of if it is nil in more than this share of the periods with a sale. Scoring agrees.
UNTRACKED_SHARE = 0.9


@dataclass(frozen=True, kw_only=True)
class RecordSettings:
    """Judgements, with no measurement on record."""

    fewest_counts: int = 8  # of the inventory, with no delivery late, for its stock to be judged untracked
    short_days: int = 28  # for which a shelf that is found empty may already have run short, and may stay empty


SETTINGS = RecordSettings()


def shelf_from_table(
    units: np.ndarray, *, availability: np.ndarray, stated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the table `stock`: the state of each shelf, and the share of each period that it was stocked.

    All arrays are series x periods. `stated` is true where the table has a row, and `availability` is zero where that
    has no stock on hand. The table may list only stock-outs, so its rows say nothing of the periods between them.
    """
    nil = availability == 0
    sales = units > 0
    tracked = (nil & sales).sum(axis=1, keepdims=True) <= UNTRACKED_SHARE * sales.sum(axis=1, keepdims=True)
    shelf = np.select([nil & sales, nil, stated], [SOLD_OUT, EMPTY, STOCKED], UNKNOWN)
    return np.where(tracked, shelf, UNKNOWN).astype(np.int8), np.where(tracked, availability, np.float32(1))


def shelf_from_counts(units: np.ndarray, *, counts: np.ndarray, late: np.ndarray, step: Step) -> np.ndarray:
    """The state of each shelf, as the codes of `structure/shelf.py`. All arrays are series x periods.

    `counts` has the stock at a period's end, or NaN. `late` is true where a delivery was overdue or had come short.
    Deliveries are not known, so a count is carried only as far as none could have changed its meaning:

    - Forward, the shelf is stocked until the count has been sold. If sales stop just then, it has sold out.
    - Forward, an empty shelf stays empty until the next sale or count.
    - Backward, an empty shelf has been empty since the last sale, which sold it out.
    - Stock that lies unsold tonight has lain there since the last sale, unless an earlier count found none.
    """
    selling = np.isfinite(counts) & (units > 0)
    nil_share = (selling & (counts <= 0)).sum(axis=1) / np.maximum(selling.sum(axis=1), 1)
    untracked = (nil_share > UNTRACKED_SHARE) & (selling.sum(axis=1) >= SETTINGS.fewest_counts)
    untracked &= ~late.any(axis=1)

    # While a delivery is late, less than a day's sales is as good as nothing.
    a_days_sales = units.mean(axis=1, keepdims=True) / step.days
    counts = np.where(late & (counts < a_days_sales), np.float32(0), counts)
    shelf = _carried_forward(units, counts, step.span(SETTINGS.short_days))
    _carry_backward(shelf, units, counts, late, step.span(SETTINGS.short_days))
    shelf[untracked] = UNKNOWN
    return shelf


@compiled
def _carried_forward(units: np.ndarray, counts: np.ndarray, reach: int) -> np.ndarray:
    shelf = np.full(units.shape, UNKNOWN, np.int8)
    for row in range(len(units)):
        left = last_count = np.nan  # `left` is what must still be there; with deliveries there may be more
        just_used_up = False
        empty_until = -1
        for period in range(units.shape[1]):
            sold = units[row, period]
            count = counts[row, period]
            opened_with_stock = left > 0
            left -= sold
            if count <= 0:
                shelf[row, period] = SOLD_OUT if sold > 0 else EMPTY
            elif count > 0:
                shelf[row, period] = REFILLED if last_count <= 0 else STOCKED
            elif left > 0:
                shelf[row, period] = STOCKED
            elif just_used_up and sold == 0:
                shelf[row, period - 1] = SOLD_OUT
                shelf[row, period] = EMPTY
            elif period <= empty_until and sold == 0:
                shelf[row, period] = EMPTY
            else:
                empty_until = -1
            just_used_up = opened_with_stock and left == 0 and np.isnan(count)
            if not np.isnan(count):
                left = last_count = count
                empty_until = period + reach if count <= 0 else -1
    return shelf


@compiled
def _carry_backward(shelf: np.ndarray, units: np.ndarray, counts: np.ndarray, late: np.ndarray, reach: int) -> None:
    """Fills in the periods of `shelf` that are still UNKNOWN."""
    for row in range(len(units)):
        carried = UNKNOWN  # the state of the next count, as long as nothing has sold in between
        next_count = np.nan
        counted_in = 0
        has_sold_since = False
        for period in range(units.shape[1] - 1, -1, -1):
            sold = units[row, period] > 0
            has_sold_since |= sold
            state = shelf[row, period]
            if not np.isnan(counts[row, period]):
                next_count = counts[row, period]
                counted_in = period
                carried = state if state == EMPTY or (state == STOCKED and not has_sold_since) else UNKNOWN
            elif state != UNKNOWN:
                carried = UNKNOWN
            elif carried == EMPTY and sold:
                shelf[row, period] = SOLD_OUT
            elif carried != UNKNOWN and not sold:
                shelf[row, period] = carried
            elif (next_count <= 0 and counted_in - period < reach) or (late[row, period] and not next_count > 0):
                shelf[row, period] = SHORT
            if sold:
                carried = UNKNOWN
