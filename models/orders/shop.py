"""A simulated shop, in which a policy can be tried: unmet demand is lost, and the oldest sells first."""

import numpy as np

from shelfcast.models.orders.lines import NEVER, Lots, Terms, Timing
from shelfcast.models.orders.policy import in_packs, rounded_up, within


class Shop:
    """Of each line's deliveries, taken in order, the first `gone` units have been sold or have expired."""

    def __init__(self, opening: np.ndarray, shelf_life: np.ndarray, periods: int) -> None:
        self.now, self.shelf_life, self.rows = 0, shelf_life, np.arange(len(opening))
        self.deliveries = np.zeros((len(opening), periods + 1))
        self.deliveries[:, 0] = opening
        self.arrived = np.zeros((len(opening), periods + 1))  # before each period
        self.gone, self.ordered = np.zeros(len(opening)), opening.astype(np.float64)

    def order(self, units: np.ndarray, arrives: np.ndarray) -> None:
        if (width := self.now + int(arrives.max(initial=0)) + 1) > self.deliveries.shape[1]:
            self.deliveries = np.pad(self.deliveries, ((0, 0), (0, width - self.deliveries.shape[1])))
        self.deliveries[self.rows, self.now + arrives] += units
        self.ordered += units

    def lots(self) -> Lots:
        """What is on hand and on order, with periods counted from now."""
        left = np.clip(self.deliveries.cumsum(axis=1) - self.gone[:, None], 0, self.deliveries)
        line, period = np.nonzero(left > 1e-9)
        last = np.minimum(period - self.now + self.shelf_life[line] - 1, NEVER)
        return Lots(line.copy(), np.maximum(period - self.now, 0), last, left[line, period])

    def trade(self, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One period. Gives the units lost, left and wasted."""
        arrived = self.arrived[:, self.now + 1] = self.arrived[:, self.now] + self.deliveries[:, self.now]
        sold = np.minimum(demand, arrived - self.gone)
        self.now += 1
        expired = self.arrived[self.rows, np.maximum(self.now + 1 - self.shelf_life, 0)]
        wasted = np.maximum(expired - self.gone - sold, 0)
        self.gone += sold + wasted
        return demand - sold, arrived - self.gone, wasted


def order_by_cover(
    shop: Shop, rate: np.ndarray, factor: float, timing: Timing, terms: Terms, grain: np.ndarray
) -> np.ndarray:
    """The plain rule: top up to `factor` times what the recent rate would sell until the next delivery."""
    position, pack = shop.ordered - shop.gone, np.where(np.isnan(terms.pack), grain, terms.pack)
    least = np.maximum(in_packs(np.nan_to_num(terms.minimum), pack), pack)
    # To the nearest unit: rounding up would keep a unit of all that has ever sold.
    need = np.rint((factor * rate * timing.until + np.nan_to_num(terms.display) - position) / grain) * grain
    room = terms.capacity - np.maximum(position - rate * timing.arrives, 0)
    return within(rounded_up(need, pack, least), room, pack, least)
