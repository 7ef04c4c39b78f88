"""Dated prices, each of which holds until the next; and what promotions say of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.numerics.spans import means_over_periods

NEVER = 2**30  # a day after all others


@dataclass(frozen=True, kw_only=True)
class ReturnSettings:
    """Judgements."""

    prompt_days: int = 7  # a row within so many days of a promotion's end is the listed return of its price
    awaited_days: int = 14  # for so long after that end, such a row may yet come, as with a slow seller's next sale


SETTINGS = ReturnSettings()


@dataclass(frozen=True, kw_only=True)
class PriceRows:
    """A value for each row. They are sorted by series and day, and no two share both."""

    series: np.ndarray
    day: np.ndarray  # counted from the history's first
    price: np.ndarray

    @classmethod
    def in_order(cls, *, series: np.ndarray, day: np.ndarray, price: np.ndarray) -> Self:
        """Of two rows for one series and day, the later one is kept."""
        keys = _keys(series, day)
        order = np.argsort(keys, kind="stable")
        order = order[np.diff(keys[order], append=-1) != 0]
        return cls(series=series[order].astype(np.int64), day=day[order].astype(np.int64), price=price[order])

    @cached_property
    def stop(self) -> np.ndarray:
        """The day of the series' next row."""
        return np.where(np.diff(self.series, append=-1) == 0, np.roll(self.day, -1), NEVER)

    def with_rows(self, *, series: np.ndarray, day: np.ndarray, price: np.ndarray) -> Self:
        return self.in_order(
            series=np.append(self.series, series), day=np.append(self.day, day), price=np.append(self.price, price)
        )

    def at(self, series: np.ndarray, day: np.ndarray) -> np.ndarray:
        """The price of each of these series on its day, or 0."""
        row = np.searchsorted(_keys(self.series, self.day), _keys(series, day), side="right") - 1
        known = row >= 0
        prices = np.zeros(len(series))
        prices[known] = self.price[row[known]] * (self.series[row[known]] == series[known])
        return prices

    def on(self, day: int, count: int) -> np.ndarray:
        """The price of each of `count` series on that day, or 0."""
        return self.at(np.arange(count), np.full(count, day))

    def by_period(self, count: int, edges: np.ndarray) -> np.ndarray:
        """Series x periods, as float32: the last price that is dated in each, or 0. Earlier rows count in the first."""
        within = self.day < edges[-1]
        period = np.maximum(np.searchsorted(edges, self.day[within], side="right") - 1, 0)
        prices = np.zeros((count, len(edges) - 1), np.float32)
        prices[self.series[within], period] = self.price[within]
        return prices

    def means(self, count: int, edges: np.ndarray) -> np.ndarray:
        """Series x periods, as float32: the mean over each period's days that have a price; NaN if none has."""
        known, total = (
            means_over_periods(values, row=self.series, first=self.day, stop=self.stop, rows=count, edges=edges)
            for values in (np.ones(len(self.price)), self.price)
        )
        return np.divide(total, known, out=np.full(total.shape, np.nan), where=known > 1e-6).astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class Promotions:
    """A value for each listed promotion of a series, in any order. They may overlap."""

    series: np.ndarray
    kind: np.ndarray  # a code
    first: np.ndarray  # days, as in `PriceRows`
    stop: np.ndarray  # the day after the last

    def stop_of(self, rows: PriceRows) -> np.ndarray:
        """For each row, the first day from its own on which its series has no promotion."""
        first = _keys(self.series, self.first)
        order = np.argsort(first)
        first = first[order]
        stop = np.maximum.accumulate(_keys(self.series, self.stop)[order])
        # Promotions that overlap or touch are one run.
        opens = np.append(True, first[1:] > stop[:-1])
        run_stops = stop[np.roll(opens, -1)]

        own = _keys(rows.series, rows.day)
        run = np.searchsorted(first[opens], own, side="right") - 1
        return rows.day + np.maximum(run_stops[run] - own, 0) * (run >= 0)


def ended_with_promotions(rows: PriceRows, promotions: Promotions, *, now: int) -> tuple[PriceRows, PriceRows]:
    """The rows with each promotion's cut undone at its end; and with it undone throughout.

    `now` is the day after the history. Where most of a series' promotions have their return listed, a past cut
    without one has stayed: that is a new low price, which a promotion announced.
    """
    if not len(promotions.series) or not len(rows.series):
        return rows, rows
    ends = promotions.stop_of(rows)
    promoted = ends > rows.day
    outlasts = promoted & (rows.stop > ends)

    long_over = promoted & (rows.stop >= ends) & (ends + SETTINGS.awaited_days <= now)
    returned = long_over & (rows.stop <= ends + SETTINGS.prompt_days)
    returns_listed = 2 * np.bincount(rows.series, returned) > np.bincount(rows.series, long_over)
    stays = long_over & returns_listed[rows.series]
    undone = _without_cuts(rows.series, rows.price, promoted, outlasts, stays, rows.day < now)

    after = {
        "series": rows.series[outlasts],
        "day": ends[outlasts],
        "price": np.where(stays, rows.price, undone)[outlasts],
    }
    return rows.with_rows(**after), replace(rows, price=undone).with_rows(**after)


def with_usual_cuts(rows: PriceRows, promotions: Promotions, *, product: np.ndarray, now: int, since: int) -> PriceRows:
    """Give each promotion that starts on or after the day `since`, with no price of its own, its kind's usual cut.

    That is the median of the product's past promotions of that kind, or else of all products'. A shop often plans its
    leaflets long before their prices, and a leaflet at the regular price would sell far less.
    """
    unpriced = (promotions.first >= since) & ~np.isin(
        _keys(promotions.series, promotions.first), _keys(rows.series, rows.day)
    )
    if not unpriced.any():
        return rows
    assumed, unpromoted = ended_with_promotions(rows, promotions, now=now)
    # A past one is judged at its middle, since a price that comes from sales may be late.
    day = np.where(unpriced, promotions.first, (promotions.first + np.minimum(promotions.stop, now) - 1) // 2)
    spans = pl.DataFrame(
        {
            "series": promotions.series,
            "product": product[promotions.series],
            "kind": promotions.kind,
            "day": day,
            "is_past": promotions.first < now,
            "unpriced": unpriced,
            "price": assumed.at(promotions.series, day),
            "regular": unpromoted.at(promotions.series, day),
        }
    ).filter(pl.col("regular") > 0)
    past_share = (pl.col("price") / pl.col("regular")).filter("is_past").median()
    usual_share = pl.coalesce(past_share.over("product", "kind"), past_share.over("kind"))
    cuts = (
        spans.with_columns(cut_price=usual_share * pl.col("regular"))
        .filter("unpriced", pl.col("price") == pl.col("regular"), pl.col("cut_price") < pl.col("regular"))
        .sort("cut_price", descending=True)  # of two that start together, the deeper is kept
    )
    series, day, price = (cuts[name].to_numpy() for name in ("series", "day", "cut_price"))
    return rows.with_rows(series=series, day=day, price=price)


def _keys(series: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Numbers that sort by series, and then by day. None is negative."""
    return series.astype(np.int64) * (2 * NEVER) + NEVER + day


@compiled
def _without_cuts(
    series: np.ndarray,
    price: np.ndarray,
    promoted: np.ndarray,
    outlasts: np.ndarray,
    stays: np.ndarray,
    is_past: np.ndarray,
) -> np.ndarray:
    """Each row's price, or for one in a promotion the price before that, if it was higher.

    A product that was launched in a promotion has no price before, so the first one after stands in. A past row takes
    that only from the past.
    """
    undone = price.copy()
    before = 0.0
    for row in range(len(price)):
        if row == 0 or series[row] != series[row - 1]:
            plain = row
            while plain + 1 < len(price) and promoted[plain] and series[plain + 1] == series[row]:
                plain += 1
            before = price[plain] if not promoted[plain] and is_past[plain] == is_past[row] else 0.0
        if promoted[row]:
            undone[row] = max(price[row], before)
        if not promoted[row] or outlasts[row]:
            before = price[row] if stays[row] else undone[row]
    return undone
