"""A damped trend for a few smooth series: the average over a grid of parameters, each weighed by its past errors."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from shelfcast.models.numerics.compiled import vectorised


@dataclass(frozen=True, kw_only=True)
class DampedTrendSettings:
    """Judgements, with no measurement on record. The grid has every combination of the three half-lives, in days."""

    level_half_lives: tuple[float, ...] = (3.0, 7.0, 18.0, 45.0)  # these give alpha
    trend_half_lives: tuple[float, ...] = (45.0, 240.0)  # beta
    damping_half_lives: tuple[float, ...] = (14.0, 180.0)  # phi
    sharpness: float = 4.0  # the power of the error in a weight


SETTINGS = DampedTrendSettings()


def damped_trend(values: np.ndarray, horizon: int, days: float, settings: DampedTrendSettings = SETTINGS) -> np.ndarray:
    """Forecasts, series x horizon, from `values`, series x periods of so many `days`, with NaN for gaps.

    A level l and a trend b are smoothed by the one-step error e = x - (l + phi b):

        l <- l + phi b + alpha e
        b <- phi b + alpha beta e

    Each point of the grid has the weight (least error / its error) ^ sharpness, by its absolute error at half the
    horizon. A forecast is never negative, and is NaN for a series with no observation.

    Source: Gardner and McKenzie, "Forecasting trends in time series" (1985).
    """
    # A sum over more days is steadier, so its level's half-life grows only as the root of the period's length.
    level_half_lives = np.array(settings.level_half_lives) * np.sqrt(days)
    grid = np.array([*product(level_half_lives, settings.trend_half_lives, settings.damping_half_lives)])
    discounts = 0.5 ** (days / grid)
    losses, forecasts = _smooth_all(
        np.ascontiguousarray(values, np.float64),
        horizon=horizon,
        alphas=1 - discounts[:, 0],
        betas=1 - discounts[:, 1],
        phis=discounts[:, 2].copy(),
    )
    weights = ((losses.min(axis=1, keepdims=True) + 1e-12) / (losses + 1e-12)) ** settings.sharpness
    weights /= weights.sum(axis=1, keepdims=True)
    return np.maximum(np.einsum("sk,skh->sh", weights, forecasts), 0)


@vectorised
def _smooth_all(
    values: np.ndarray, horizon: int, alphas: np.ndarray, betas: np.ndarray, phis: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The absolute errors at half the horizon, series x grid; and the forecasts, series x grid x horizon."""
    count, periods = values.shape
    losses = np.zeros((count, len(alphas)))
    forecasts = np.zeros((count, len(alphas), horizon))
    lead = (horizon + 1) // 2
    for row in range(count):
        for point in range(len(alphas)):
            alpha = alphas[point]
            phi = phis[point]
            damped_lead = phi * (1 - phi**lead) / (1 - phi)  # phi + ... + phi^lead
            level = np.nan
            trend = 0.0
            seen = 0
            for period in range(periods):
                value = values[row, period]
                trend *= phi
                level += trend
                if not np.isnan(value):
                    seen += 1
                    # The first periods are averaged, so that the very first leaves no mark on the trend.
                    gain = max(alpha, 1 / seen)
                    error = value - level if seen > 1 else 0.0
                    level = level + gain * error if seen > 1 else value
                    trend += alpha * betas[point] * error * (gain == alpha)
                if seen and period + lead < periods and not np.isnan(values[row, period + lead]):
                    losses[row, point] += abs(values[row, period + lead] - level - damped_lead * trend)
            for step in range(horizon):
                trend *= phi
                level += trend
                forecasts[row, point, step] = level
    return losses, forecasts
