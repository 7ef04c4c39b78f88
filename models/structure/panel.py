"""One partition as dense arrays, a row for each product in each store."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from shelfcast.models.structure.calendar import Calendar
from shelfcast.models.structure.periods import STEPS, Step


def listed_in(periods: np.ndarray, start: np.ndarray, end: np.ndarray, pause: np.ndarray) -> np.ndarray:
    """Series x `periods`: whether the series is in the store's range. The other arguments are as in `Panel`."""
    periods = periods.astype(np.int32)  # half the work of the usual width
    listed = (periods >= start.astype(np.int32)[:, None]) & (periods < end.astype(np.int32)[:, None])
    paused = np.flatnonzero(pause[:, 0] < pause[:, 1])
    listed[paused] &= (periods < pause[paused, :1]) | (periods >= pause[paused, 1:])
    return np.asarray(listed)


@dataclass(frozen=True, kw_only=True)
class Likeness:
    """What the user says that each series will sell like, for as long as it has no sales of its own."""

    product: np.ndarray  # the code of the product that it is like; its own if none is named
    store: np.ndarray  # the same for the store
    size: np.ndarray  # how many times as much as that it sells; NaN if no size is given


@dataclass(frozen=True, kw_only=True)
class PricePath:
    """Both are float32, series x (periods + horizon), and NaN before a series' first price."""

    assumed: np.ndarray
    regular: np.ndarray  # never below `assumed`

    def until(self, stop: int) -> "PricePath":
        return PricePath(assumed=self.assumed[:, :stop], regular=self.regular[:, :stop])


@dataclass(frozen=True, kw_only=True)
class Panel:
    """Rows are sorted by product, then store. Sales end at the origin; plans run on through the horizon."""

    calendar: Calendar
    horizon: int
    units: np.ndarray  # series x periods, float32, never negative
    exposure: np.ndarray  # the share of each period that shows demand: 0 if unlisted, closed or out of stock
    sold_out: np.ndarray | None  # where units are only a lower bound
    availability: np.ndarray | None  # as in the stock table, whatever the target
    shelf: np.ndarray | None  # what all the shop's records say, as the codes of shelf.py
    on_shelf: np.ndarray | None = None  # once gaps have been found: whether it was listed, and in none
    out_of_season: np.ndarray | None = None  # and whether it was in one that comes back every year
    forecasts_demand: bool  # or else sales, which an empty shelf cuts short
    drivers: dict[str, np.ndarray]  # each series x (periods + horizon), zero when nothing is going on
    openness: np.ndarray  # stores x (periods + horizon): the share of each period that a store trades
    product: np.ndarray  # the codes of each series
    store: np.ndarray
    group: np.ndarray  # at the modelled level
    lowest_group: np.ndarray  # at the lowest level
    region: np.ndarray
    labels: np.ndarray  # series x 2: numbers for its group and region that stay the same from night to night
    start: np.ndarray  # listed from this period
    end: np.ndarray  # and until before this one
    pause: np.ndarray  # series x 2: but not from the one period until before the other
    prices: PricePath | None
    awaited: np.ndarray  # whether a stated range, a launch or an open order says that it will be on sale
    family: np.ndarray  # a code that it shares with the series that it replaces, and with those that replace it
    likeness: Likeness

    @property
    def periods(self) -> int:
        return self.units.shape[1]

    @property
    def step(self) -> Step:
        return STEPS[self.calendar.frequency]

    @property
    def year(self) -> float:
        return self.step.year

    @property
    def season(self) -> int:
        return self.step.season

    @property
    def price(self) -> np.ndarray:
        """Each series' last price, or a typical one: what its units count for beside those of others."""
        rows = np.arange(len(self.units))
        last = self.price_before(rows, np.full(len(rows), self.periods))
        known = last > 0
        return np.where(known, last, np.median(last[known]) if known.any() else 1)

    @property
    def in_range(self) -> np.ndarray:
        """Series x periods: whether it was there to be bought, as far as is known, had its store been open."""
        return self.listed(0, self.periods) if self.on_shelf is None else self.on_shelf

    @property
    def current(self) -> np.ndarray:
        """Whether each series has a history, and was there to be bought in the last period."""
        return self.in_range[:, -1] & self.exposure.any(axis=1)

    def price_before(self, rows: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """The price of each of these series in the last period before its origin; NaN where none was known."""
        if self.prices is None:
            return np.full(len(rows), np.nan)
        return self.prices.assumed[rows, origins - 1].astype(np.float64)

    def span(self, days: float) -> int:
        return self.step.span(days)

    def listed(self, first: int, stop: int) -> np.ndarray:
        """Series x periods, from `first` until before `stop`: whether the series is in the store's range."""
        return listed_in(np.arange(first, stop), self.start, self.end, self.pause)

    def with_spare_periods(self) -> Self:
        """With the horizon of the last night before the next tuning, as far as the calendar goes.

        This is for estimating the calendar's effects, so plans do not go on. Stores open as they did a cycle before.
        """
        length = self.periods + self.horizon
        spare = min(self.step.spare, len(self.calendar.starts) - length)
        cycle_before = np.maximum(length + np.arange(spare) - self.season, 0)
        openness = np.hstack([self.openness, self.openness[:, cycle_before]])
        return replace(self, horizon=self.horizon + spare, openness=openness, drivers={}, prices=None)

    def take(self, rows: np.ndarray) -> Self:
        """The panel of these series alone. `rows` must rise."""
        if len(rows) == len(self.units):
            return self

        def taken(holder: object) -> dict[str, Any]:
            """Its arrays that have a row for each series."""
            fields = (field for field in vars(holder).items() if field[0] != "openness")
            return {name: values[rows] for name, values in fields if isinstance(values, np.ndarray)}

        return replace(
            self,
            **taken(self),
            drivers={name: values[rows] for name, values in self.drivers.items()},
            prices=None if self.prices is None else PricePath(**taken(self.prices)),
            likeness=Likeness(**taken(self.likeness)),
        )

    def until(self, origin: int) -> Self:
        """What was known on an earlier night, with `origin` periods of history. Later launches are never listed.

        This is for a panel as it was read, since gaps are found with hindsight.
        """
        if origin == self.periods:
            return self

        def cut(values: np.ndarray, stop: int = origin) -> np.ndarray:
            return np.ascontiguousarray(values[:, :stop])

        return replace(
            self,
            units=cut(self.units),
            exposure=cut(self.exposure),
            sold_out=None if self.sold_out is None else cut(self.sold_out),
            availability=None if self.availability is None else cut(self.availability),
            shelf=None if self.shelf is None else cut(self.shelf),
            drivers={name: cut(values, origin + self.horizon) for name, values in self.drivers.items()},
            prices=None if self.prices is None else self.prices.until(origin + self.horizon),
            openness=cut(self.openness, origin + self.horizon),
            start=np.where(self.start < origin, self.start, np.iinfo(np.int32).max),
        )


@dataclass(frozen=True)
class Recorded:
    """A partition's sales as in the files, for scales and weights."""

    units: np.ndarray  # series x periods, with returns taken off
    price: np.ndarray  # the last known; 0 if there is none, but 1 if no product has one
    with_rows: np.ndarray  # for each period, whether any store has a row
    # By name, as series x periods: what the other tables say, before anything is inferred
    inputs: dict[str, np.ndarray]

    @property
    def whole(self) -> bool:
        """Whether nearly all units are whole numbers."""
        return bool((self.units % 1 == 0).mean() > 0.99)
