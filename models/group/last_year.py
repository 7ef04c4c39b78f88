"""The same period a year ago, at today's level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.history import history_of
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters

NO_YEAR = "too short: needs sales a year before the forecast's origin"
NO_SALES = "a year ago it sold too little to compare with"


@dataclass(frozen=True, kw_only=True)
class LastYearSettings:
    """Judgements, with no measurement on record."""

    window_years: float = 1 / 8  # the latest stretch, over which the two levels are compared
    shortest_window: int = 3  # periods
    least_paired: float = 1 / 3  # the share of the window that must be observed in both years
    largest_growth: float = 4.0  # the ratio of the levels, beyond which last year is no guide


SETTINGS = LastYearSettings()


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """The seasonal naive forecast, times the growth since last year:

        forecast[T + h] = x[T + h - year] * (recent level) / (the level of the same periods a year before)

    `batch.year_ago` aligns weekdays and holidays. A period not observed a year ago gets the recent level. There is
    nothing to choose, so `hyperparameters` is not read. GroupBatch and GroupForecast give the arrays' shapes.
    """
    values = history_of(batch)
    count, periods = values.shape
    length = periods + batch.horizon
    year = max(round(batch.year), 1)
    year_ago = np.arange(length) - year if batch.year_ago is None else batch.year_ago[:length].copy()
    for period in range(periods, length):
        if year_ago[period] >= periods:  # the horizon is longer than a year
            year_ago[period] = year_ago[year_ago[period]]
    earlier = np.hstack([values, np.full((count, 1), np.nan)])[:, np.where(year_ago < 0, periods, year_ago)]

    window = max(round(year * SETTINGS.window_years), SETTINGS.shortest_window)
    if 1 < batch.season < window:
        window -= window % batch.season
    now = values[:, -window:]
    then = earlier[:, :periods][:, -window:]
    paired = np.isfinite(now) & np.isfinite(then)
    pairs = paired.sum(axis=1)
    level, level_then = (part.sum(axis=1, where=paired) / np.maximum(pairs, 1) for part in (now, then))
    comparable = (level_then > 0) & (level <= SETTINGS.largest_growth * level_then)
    growth = np.divide(level, level_then, out=np.ones(count), where=comparable)
    mean = np.where(np.isnan(earlier[:, periods:]), level[:, None], earlier[:, periods:] * growth[:, None])

    # A product that sells in one season only is at zero both now and then.
    comparable |= (level == 0) & (level_then == 0)
    failures = [
        NO_YEAR if seen < window * SETTINGS.least_paired else None if alike else NO_SALES
        for seen, alike in zip(pairs.tolist(), comparable.tolist(), strict=True)
    ]
    chosen = [
        None if failure else {"window": window, "growth": round(ratio, 3)}
        for failure, ratio in zip(failures, growth.tolist(), strict=True)
    ]
    return GroupForecast(mean=mean, hyperparameters=chosen, failures=failures)
