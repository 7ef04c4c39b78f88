"""A moving feast in monthly sales. Its trade falls in one month this year, and partly in the next the year after."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from shelfcast.models.demand.tiers import at_own_rates, dispersions, log_ratio, tiers_of
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class FeastMonthSettings:
    """Chosen on simulated shops."""

    run_ups: tuple[int, ...] = (0, 7, 14, 21, 28)  # days before a feast over which its trade may be spread
    threshold: float = 3.0  # standard errors; high, since the best of several run-ups is taken
    largest_log: float = 2.0  # of b; a feast that hardly moves between months could else explain anything
    trend_months: int = 13  # the window of the trend
    fewest_months: int = 18  # in which a node was on sale


SETTINGS = FeastMonthSettings()


def fit_feast_months(panel: Panel, weight: np.ndarray) -> np.ndarray | None:
    """Log factors as series x (periods + horizon), for how each feast departs from its usual place among the months.

        log(sold[t] / expected[t]) = trend[t] + mean of the calendar month + b * x[t] + error

    x is the share of the feast's days, with a run-up, that fall in month t. This is the Easter regressor of X-12-ARIMA
    (Findley and others, 1998). x is centred by calendar month, so the season keeps the feast's average. Tier by tier,
    each node takes the run-up that fits it best, and keeps b * (1 - (threshold / z)^2) if b is z standard errors.
    """
    if panel.calendar.frequency != "month" or panel.periods < SETTINGS.fewest_months:
        return None
    units = np.where(weight > 0, panel.units, np.float32(0))
    series_expected = at_own_rates(units, weight)
    logs = np.zeros((len(units), panel.periods + panel.horizon), np.float32)
    for tier in tiers_of(panel):
        sold = tier.nodes.add(units)
        for spans in reversed(panel.calendar.feasts.moving):  # the listed ones first
            effects = _best_effects(sold, tier.nodes.add(series_expected), _shares_by_month(panel, spans))
            logs += effects[tier.nodes.of]
            series_expected *= np.exp(effects[tier.nodes.of, : panel.periods])
    return logs


def _shares_by_month(panel: Panel, spans: np.ndarray) -> np.ndarray:
    """Run-ups x (periods + horizon): x of the equation. `spans` has each occurrence's first and last day."""
    months = panel.calendar.starts[: panel.periods + panel.horizon].astype("datetime64[M]")
    shares = np.zeros((len(SETTINGS.run_ups), len(months)))
    for place, run_up in enumerate(SETTINGS.run_ups):
        for first, last in spans:
            days = np.arange(first - run_up, last + 1).astype("datetime64[M]")
            shares[place] += (days[:, None] == months).mean(axis=0)
    return shares


def _best_effects(sold: np.ndarray, expected: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Nodes x (periods + horizon): b * x. `sold` and `expected` are nodes x periods."""
    periods = sold.shape[1]
    observed = expected > 0
    month = np.arange(shares.shape[1]) % 12
    is_month = month[:periods, None] == np.arange(12)

    def month_means(values: np.ndarray) -> np.ndarray:
        return ratio((values * observed) @ is_month, observed.astype(float) @ is_month)[:, month]

    def centred_by_month(values: np.ndarray) -> np.ndarray:
        return (values - month_means(values)[:, :periods]) * observed

    def around(values: np.ndarray) -> np.ndarray:
        return uniform_filter1d(values.astype(float), SETTINGS.trend_months, axis=1, mode="constant")

    logs = centred_by_month(log_ratio(sold, expected, dispersions(sold, expected)[:, None]))
    logs = centred_by_month(logs - ratio(around(logs), around(observed).round(6)))
    freedom = np.maximum(observed.sum(axis=1) - 14, 1)  # less the twelve means, the trend and b

    best = np.zeros((len(sold), len(month)))
    best_square = np.where(observed.sum(axis=1) >= SETTINGS.fewest_months, SETTINGS.threshold**2, np.inf)
    for share in shares:
        centred = share - month_means(share[:periods])
        x = centred[:, :periods] * observed
        spread = np.vecdot(x, x).round(6)
        slope = ratio(np.vecdot(x, logs), spread)
        variance = np.maximum(np.vecdot(logs, logs) - slope**2 * spread, 1e-9) / freedom
        square = slope**2 * spread / variance
        better = (square > best_square) & (np.abs(slope) <= SETTINGS.largest_log)
        kept = slope[better] * (1 - SETTINGS.threshold**2 / square[better])
        best[better] = kept[:, None] * centred[better]
        best_square[better] = square[better]
    return best.astype(np.float32)
