"""The same period a year ago, at today's level."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.history import history_of
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast

LEVEL_SHARE_OF_YEAR = 1 / 8
LARGEST_GROWTH = 4.0
NO_YEAR = "too short: needs sales a year before the forecast's origin"


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """x(T + h) = x(T + h - year) x (recent level) / (the level of the same periods a year before).

    `batch.year_ago` aligns weekdays and holidays. A period not observed a year ago gets the recent level.
    """
    values = history_of(batch)
    count, periods = values.shape
    length, year = periods + batch.horizon, max(round(batch.year), 1)
    year_ago = np.arange(length) - year if batch.year_ago is None else batch.year_ago[:length].copy()
    for period in range(periods, length):
        if year_ago[period] >= periods:  # the horizon is longer than a year
            year_ago[period] = year_ago[year_ago[period]]
    earlier = np.hstack([values, np.full((count, 1), np.nan)])[:, np.where(year_ago < 0, periods, year_ago)]

    window = max(round(year * LEVEL_SHARE_OF_YEAR), 3)
    if 1 < batch.season < window:
        window -= window % batch.season
    now, then = values[:, -window:], earlier[:, :periods][:, -window:]
    paired = np.isfinite(now) & np.isfinite(then)
    pairs = paired.sum(axis=1)
    level, level_then = (part.sum(axis=1, where=paired) / np.maximum(pairs, 1) for part in (now, then))
    comparable = (level_then > 0) & (level <= LARGEST_GROWTH * level_then)
    growth = np.divide(level, level_then, out=np.ones(count), where=comparable)
    mean = np.where(np.isnan(earlier[:, periods:]), level[:, None], earlier[:, periods:] * growth[:, None])

    # A product that sells in one season only is at zero both now and then.
    comparable |= (level == 0) & (level_then == 0)
    failures = [
        NO_YEAR if seen < window / 3 else None if alike else "a year ago it sold too little to compare with"
        for seen, alike in zip(pairs.tolist(), comparable.tolist(), strict=True)
    ]
    chosen = [
        None if failure else {"window": window, "growth": round(ratio, 3)}
        for failure, ratio in zip(failures, growth.tolist(), strict=True)
    ]
    return GroupForecast(mean, chosen, failures)
