"""What the order policy is handed: a line for each product in each store. Period 0 is the first that is forecast."""

from typing import NamedTuple

import numpy as np

NEVER = 2**30


class Demand(NamedTuple):
    """Given an unknown level Z, with mean 1, a period's demand has the mean Z x mean and the variance noise x that."""

    mean: np.ndarray  # lines x horizon
    later: np.ndarray  # the mean of each period past the horizon
    end: np.ndarray  # from this period on, nothing sells
    noise: np.ndarray
    level_error: np.ndarray  # the variance of Z, which all periods share
    whole: np.ndarray  # whether it sells in whole units

    def at(self, line: np.ndarray, period: np.ndarray) -> np.ndarray:
        """The expected demand of each `line` in its `period`."""
        horizon = self.mean.shape[1]
        inside = self.mean[line, np.minimum(period, horizon - 1)]
        return np.where(period < horizon, inside, self.later[line] * (period < self.end[line]))

    def before(self, stop: np.ndarray) -> np.ndarray:
        """Each line's expected demand in the periods before its `stop`."""
        horizon = self.mean.shape[1]
        inside = (self.mean * (np.arange(horizon) < stop[:, None])).sum(axis=1)
        return inside + self.later * np.maximum(np.minimum(stop, self.end) - horizon, 0)


class Lots(NamedTuple):
    """Stock on hand and on order, sorted by line."""

    line: np.ndarray
    first: np.ndarray  # the first period of sale
    last: np.ndarray  # the last, or NEVER
    units: np.ndarray


class Timing(NamedTuple):
    arrives: np.ndarray  # the first period in which tonight's order can be sold
    until: np.ndarray  # and the same for the next delivery
    next_order: np.ndarray  # the period in which that one is ordered
    spoils: np.ndarray  # the last period in which tonight's order can be sold, or NEVER

    @property
    def served(self) -> np.ndarray:
        """The first period that tonight's order is not meant for: the next delivery has come, or it has expired."""
        return np.minimum(self.until, self.spoils + 1)


class Terms(NamedTuple):
    """NaN where a term is not given."""

    service_level: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    unit_cost: np.ndarray
    pack: np.ndarray
    minimum: np.ndarray
    display: np.ndarray
    capacity: np.ndarray


class Lines(NamedTuple):
    demand: Demand
    lots: Lots
    timing: Timing
    year: int  # in periods: how far ahead a leftover is followed
    late: np.ndarray = np.zeros((0, 0))  # lines x days: the chance that the next delivery is over 0, 1, ... days late
    period_days: float = 1.0
