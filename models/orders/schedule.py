"""When an order is placed and can be sold, and when the one after it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shelfcast.models.orders.lines import NEVER, Timing


@dataclass(frozen=True)
class Schedule:
    """Of each line. A set of weekdays is a number with a bit for each, Monday's the lowest; 0 is none given."""

    lead_time: np.ndarray
    review: np.ndarray
    order_days: np.ndarray
    delivery_days: np.ndarray
    shelf_life: np.ndarray  # or NEVER
    store: np.ndarray  # its row of `closed`

    def timing(self, weekday: int, closed: np.ndarray) -> tuple[np.ndarray, Timing]:
        """Whether period 0, which falls on `weekday`, takes an order; and the timing of the first that can be placed.

        `closed` is stores x the periods forecast. Orders that would arrive together count as one delivery.
        """

        def among(days: np.ndarray, periods: np.ndarray) -> np.ndarray:
            return (days == 0) | ((days >> (weekday + periods) % 7) & 1 == 1)

        def takes_order(rows: np.ndarray, periods: np.ndarray) -> np.ndarray:
            return among(self.order_days[rows], periods)

        def takes_delivery(rows: np.ndarray, periods: np.ndarray) -> np.ndarray:
            shut = closed[self.store[rows], np.minimum(periods, closed.shape[1] - 1)] & (periods < closed.shape[1])
            return among(self.delivery_days[rows], periods) & ~shut

        placed = _first_from(np.zeros(len(self.store), np.int64), takes_order)
        arrives = _first_from(placed + self.lead_time, takes_delivery)
        interval = np.where(self.order_days == 0, self.review, 1)
        too_early = np.maximum(arrives - self.lead_time - placed, 0) // interval
        next_order = _first_from(placed + (too_early + 1) * interval, takes_order)
        until = _first_from(next_order + self.lead_time, takes_delivery)
        return placed == 0, Timing(arrives, until, next_order, np.minimum(arrives + self.shelf_life - 1, NEVER))


def _first_from(periods: np.ndarray, will_do: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    periods, rows = periods.astype(np.int64), np.arange(len(periods))
    while len(rows := rows[~will_do(rows, periods[rows])]):
        periods[rows] += 1
    return periods
