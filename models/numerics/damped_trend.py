"""Gardner and McKenzie's damped trend, for a few smooth series: the mean of many settings, weighed by their errors."""

import numpy as np

from shelfcast.models.numerics.compiled import vectorised

# Half-lives in days: of the level, of the slope's memory, and of its damping ahead
LEVELS, SLOPES, DAMPINGS = (3.0, 7.0, 18.0, 45.0), (45.0, 240.0), (14.0, 180.0)
SHARPNESS = 4.0


def damped_trend(values: np.ndarray, horizon: int, days: float) -> np.ndarray:
    """Series x horizon, from series x periods of so many `days`, with NaN for gaps. NaN for a series with none.

    With e = x - (l + phi b):    l <- l + phi b + alpha e,    b <- phi b + alpha beta e
    """
    slower = np.sqrt(days)  # a sum over more days is steadier, and so takes fewer periods
    settings = np.array(
        [(level * slower, slope, damping) for level in LEVELS for slope in SLOPES for damping in DAMPINGS]
    )
    kept = 0.5 ** (days / settings)
    losses, ahead = np.zeros((len(values), len(kept))), np.zeros((len(values), len(kept), horizon))
    _smooth_all(
        np.ascontiguousarray(values, np.float64), 1 - kept[:, 0], 1 - kept[:, 1], kept[:, 2].copy(), losses, ahead
    )
    weights = ((losses.min(axis=1, keepdims=True) + 1e-12) / (losses + 1e-12)) ** SHARPNESS
    return np.maximum(np.einsum("sk,skh->sh", weights / weights.sum(axis=1, keepdims=True), ahead), 0)


@vectorised
def _smooth_all(
    values: np.ndarray, alphas: np.ndarray, betas: np.ndarray, phis: np.ndarray, losses: np.ndarray, ahead: np.ndarray
) -> None:
    """`losses` gets each setting's absolute error at half the horizon."""
    periods, horizon = values.shape[1], ahead.shape[2]
    lead = (horizon + 1) // 2
    for row in range(len(values)):
        for setting in range(len(alphas)):
            phi, level, slope, seen = phis[setting], np.nan, 0.0, 0
            reach = phi * (1 - phi**lead) / (1 - phi)
            for period in range(periods):
                value = values[row, period]
                slope *= phi
                level += slope
                if not np.isnan(value):
                    seen += 1
                    # The first periods are averaged, so that the very first leaves no mark on the slope.
                    gain, error = max(alphas[setting], 1 / seen), value - level if seen > 1 else 0.0
                    level = level + gain * error if seen > 1 else value
                    slope += alphas[setting] * betas[setting] * error * (gain == alphas[setting])
                if seen and period + lead < periods and not np.isnan(values[row, period + lead]):
                    losses[row, setting] += abs(values[row, period + lead] - level - reach * slope)
            for step in range(horizon):
                slope *= phi
                level += slope
                ahead[row, setting, step] = level
