"""What a series' own history bears out, and the plain forecast that takes the place of one far from it.

This is the test of the audits of sense, made on every series before totals, quantiles and orders are. It trusts nothing
that was fitted but the lift, which is bounded, so it holds whatever goes wrong in a pattern or a model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.numerics.windows import last_flagged, ratio, running_totals
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SenseSettings:
    """The audits of sense judge alike, but in SQL and on what was written: see sql/audits/output/implausible.sql."""

    young_room: float = 3.0  # a series under a year old may borrow a season, and be so many times further off
    spare_units: float = 2.0  # so that very slow sellers are left alone
    latest_periods: int = 3  # a turn this young may be followed
    recent_days: int = 56
    new_days: int = 28  # a series younger than this may sell as much as any other
    slack_days: int = 35  # between like dates of two years, since Easter moves so far
    years: int = 3
    largest_growth: float = 10.0  # from one year to the next


SETTINGS = SenseSettings()


@dataclass(frozen=True, kw_only=True)
class Sense:
    """The first four are each series' rates: units in a full period with no lift."""

    plain: np.ndarray  # the mean of its recent periods
    most: np.ndarray  # the highest over a horizon that its history bears out
    most_in_a_week: np.ndarray
    least: np.ndarray
    factor: np.ndarray  # how far outside those its forecast may lie
    week: int  # in periods
    lift: np.ndarray  # series x horizon; with what the range and the shelf make of its demand

    def plain_forecast(self, trading: np.ndarray) -> np.ndarray:
        """Series x horizon. `trading` is the share of each period that a series is on sale."""
        return self.plain[:, None] * self.lift * trading

    def senseless(self, mean: np.ndarray, trading: np.ndarray) -> np.ndarray:
        """For each series, whether its forecast is grossly off, or no number. The lift may explain a rise or a fall."""
        periods = trading.sum(axis=1)
        unlifted = mean / np.maximum(self.lift, 1)
        undamped = mean / np.minimum(self.lift, 1)
        weeks = np.add.reduceat(unlifted, np.arange(0, mean.shape[1], self.week), axis=1)

        sensible = weeks.sum(axis=1) <= self.factor * (self.most * periods + SETTINGS.spare_units)
        sensible &= weeks.max(axis=1) <= self.factor * (self.most_in_a_week * self.week + SETTINGS.spare_units)
        sensible &= self.least * periods <= self.factor * (undamped.sum(axis=1) + SETTINGS.spare_units)
        return ~sensible


class _History:
    """Rates of sale, net of lift, over any stretch of the periods that were on show."""

    def __init__(self, panel: Panel, lift: np.ndarray) -> None:
        weight = panel.exposure * lift[:, : panel.periods]
        self.sold = running_totals(panel.units * (weight > 0))
        self.shown = running_totals(weight)

    def rates(self, stops: np.ndarray, length: int) -> np.ndarray:
        """Over `length` periods up to each stop, given as series x stops or 1 x stops. NaN where none was on show."""
        return _rates(self.sold, self.shown, stops, length)


def sense_of(panel: Panel, lift: np.ndarray, gross_factor: float) -> Sense:
    """`panel` is cleaned of spikes, and `lift` is series x (periods + horizon).

    A series' history bears out its rates in the recent weeks; in those up to its last sale, since a silence may be a
    shortage; and, at this year's growth, in the like weeks of earlier years and around earlier times of a coming event.
    """
    history = _History(panel, lift)
    year = round(panel.year)
    recent = panel.span(SETTINGS.recent_days)
    week = min(panel.span(7), panel.horizon)
    now = np.array([[panel.periods]])
    lately = now - np.arange(recent)
    until_last_sale = last_flagged(panel.units > 0)[:, None] + 1 - np.arange(recent)
    alike = _like_periods(panel)[None] + 1

    growth = ratio(history.rates(now, recent), history.rates(now - year, recent), 1)
    growth = np.nan_to_num(growth, nan=1)

    def most_over(length: int) -> np.ndarray:
        rates = [
            history.rates(now, SETTINGS.latest_periods),
            history.rates(now, year),
            history.rates(until_last_sale, length),
            history.rates(alike, length) * np.clip(growth, 1, SETTINGS.largest_growth),
        ]
        return np.max([np.fmax.reduce(some, axis=1, initial=0) for some in rates], axis=0)

    lowest = [
        history.rates(now, SETTINGS.latest_periods),
        history.rates(lately, week),
        history.rates(alike, panel.horizon) * np.minimum(growth, 1),
    ]
    least = np.nan_to_num(np.fmin.reduce(np.hstack(lowest), axis=1))
    most = most_over(panel.horizon)
    most_in_a_week = np.maximum(most_over(week), most)

    age = np.where(panel.exposure.any(axis=1), panel.periods - panel.start, 0)
    new = (age <= panel.span(SETTINGS.new_days)) & (panel.start > 0) | (age == 0)
    for bound in (most, most_in_a_week):
        bound[new] = bound.max() * np.fmax(panel.likeness.size[new], 1)
    young = (age < year) & (panel.periods >= year)

    plain = history.rates(last_flagged(panel.exposure > 0)[:, None] + 1, recent)[:, 0]
    return Sense(
        plain=_or_that_of_peers(plain, panel.lowest_group),
        most=most,
        most_in_a_week=most_in_a_week,
        least=least,
        factor=gross_factor * np.where(young, SETTINGS.young_room, 1),
        week=week,
        lift=lift[:, panel.periods :].copy(),
    )


def _like_periods(panel: Panel) -> np.ndarray:
    """The periods of the history that are like some of the horizon: by the time of year, or by an event."""
    now, length = panel.periods, panel.periods + panel.horizon
    slack = panel.span(SETTINGS.slack_days)
    alike = np.zeros(now, bool)
    for years in range(1, SETTINGS.years + 1):
        then = now - round(years * panel.year)
        alike[max(then - slack, 0) : max(then + panel.horizon + slack, 0)] = True
    for flags in panel.calendar.events.values():
        falls = flags[:, :length].max(axis=0)
        if falls[now:].any():
            alike |= maximum_filter1d(falls[:now], 2 * panel.span(7) + 1)
    return np.flatnonzero(alike)


def _or_that_of_peers(rates: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Where a rate is NaN, the mean of those in its group."""
    known = ~np.isnan(rates)
    means = ratio(np.bincount(group, np.where(known, rates, 0)), np.bincount(group, known))
    return np.where(known, rates, means[group])


@compiled
def _rates(sold: np.ndarray, shown: np.ndarray, stops: np.ndarray, length: int) -> np.ndarray:
    """From running totals."""
    periods = sold.shape[1] - 1
    rates = np.empty((len(sold), stops.shape[1]), np.float32)
    for row in range(len(sold)):
        for place, end in enumerate(stops[row % len(stops)]):
            first = min(max(end - length, 0), periods)
            stop = min(max(end, 0), periods)
            on_show = shown[row, stop] - shown[row, first]
            rates[row, place] = (sold[row, stop] - sold[row, first]) / on_show if on_show > 0 else np.nan
    return rates
