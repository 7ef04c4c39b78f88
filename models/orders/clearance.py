"""The highest price at which a stock is expected to sell out before its product ends."""

from collections.abc import Callable

import numpy as np

from shelfcast.models.numerics import TINY

INTERPOLATED_ROUNDS = 5  # then the search halves its interval, which is slower but sure to end


def price_step(price: float) -> float:
    """Prices are given to three digits, and no finer than a hundredth: 0.45, 2.49, 24.9, 2490."""
    return max(10.0 ** (np.floor(np.log10(price)) - 2), 0.01)


def cover(demand: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """For each line, how many times over its demand takes its stock. Both are lines x periods, up to its end.

        cover = the least, over periods t, of (demand from t on) / (arrivals from t on)

    Stock on hand arrives in the first period. Demand that comes before a delivery cannot clear it.
    """
    later_demand = demand[:, ::-1].cumsum(axis=1)
    later_arrivals = arrivals[:, ::-1].cumsum(axis=1)
    shares = np.divide(later_demand, later_arrivals, out=np.full(demand.shape, np.inf), where=later_arrivals > 0)
    return np.asarray(shares.min(axis=1))


def left_over(demand: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """For each line, the units that are left at its end if just that demand comes."""
    return np.asarray((arrivals - demand)[:, ::-1].cumsum(axis=1).max(axis=1).clip(0))


def clearing_prices(
    cover_at: Callable[[np.ndarray], np.ndarray],
    *,
    lowest: np.ndarray,
    planned: np.ndarray,
    planned_cover: np.ndarray,
    step: float,
) -> np.ndarray:
    """For each line, the highest multiple of `step`, from `lowest` up, whose cover is at least 1; NaN if there is none.

    `cover_at` takes a price for each line. It is slow, so all lines are searched at once, by false position on log
    cover against log price, which is nearly a straight line. The `planned` price is known not to clear. A price is
    given only after it was tried and cleared.
    """
    low = np.ceil(lowest / step - 1e-6)
    high = np.ceil(planned / step - 1e-6)
    low_cover = cover_at(low * step)
    high_cover = np.maximum(planned_cover, TINY)
    found = (low_cover >= 1) & (low < high)
    rounds = 0
    while len(lines := np.flatnonzero(found & (high - low > 1))):
        share: np.ndarray | float = 0.5
        if rounds < INTERPOLATED_ROUNDS:
            share = np.log(low_cover[lines]) / np.log(low_cover[lines] / high_cover[lines])
        guess = np.floor(low[lines] * (high[lines] / low[lines]) ** share)
        tried = low.copy()
        tried[lines] = np.clip(guess, low[lines] + 1, high[lines] - 1)
        covers = cover_at(tried * step)

        clearing = lines[covers[lines] >= 1]
        low[clearing] = tried[clearing]
        low_cover[clearing] = covers[clearing]
        failing = lines[covers[lines] < 1]
        high[failing] = tried[failing]
        high_cover[failing] = np.maximum(covers[failing], TINY)
        rounds += 1
    return np.where(found, (low * step).round(2), np.nan)
