"""Nadaraya-Watson smoothing over time, after Kuznetsov and others, "Smoothing algorithms of forecasting"."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.group.recent import Recent, forecast_each

KERNELS = {
    "quartic": lambda u: 15 / 16 * (1 - u**2) ** 2 * (u <= 1),
    "epanechnikov": lambda u: 0.75 * (1 - u**2) * (u <= 1),
    "gaussian": lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi),
    "triangular": lambda u: (1 - u) * (u <= 1),
    "rectangular": lambda u: 0.5 * (u <= 1),
}
BANDWIDTHS = (1.5, 2.5, 4.0, 6.0, 9.0, 14.0, 21.0, 32.0, 48.0, 72.0)
SHORTEST_HISTORY = 4
LONGEST_HISTORY = 420
SCORED_PERIODS = 200


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """The level at t is sum(x_i K(|t - i| / h)) / sum(K(|t - i| / h)), over the series with its season taken out.

    Kernel K and bandwidth h have the least leave-one-out error. Beyond the last observation there is nothing to
    average, so lead k takes the level at that observation with a bandwidth of h + k, and the season is put back.
    """
    return forecast_each(batch, forms, _forecast_one, "kernel", SHORTEST_HISTORY, LONGEST_HISTORY)


def nadaraya_watson(values: np.ndarray, weights: np.ndarray, by_distance: np.ndarray, past: bool = False) -> np.ndarray:
    """At each period, the weighted mean of `values`; NaN where none is in reach.

    A value counts for its weight times `by_distance` at its distance. With `past`, later values do not count.
    """
    window = by_distance if past else np.concatenate([by_distance[:0:-1], by_distance])
    middle = slice(len(window) - len(by_distance), len(window) - len(by_distance) + len(values))
    total, reach = np.convolve(values * weights, window)[middle], np.convolve(weights, window)[middle]
    return np.divide(total, reach, out=np.full(len(values), np.nan), where=reach > 0)


def kernel_weights(kernel: str, bandwidth: float) -> np.ndarray:
    """The kernel at distances of 0, 1, 2, ... periods, as far as it matters."""
    reach = bandwidth * (6 if kernel == "gaussian" else 1)
    return KERNELS[kernel](np.arange(int(reach) + 1) / bandwidth)


def _without_own(kernel: str, bandwidth: float) -> np.ndarray:
    return np.concatenate([[0.0], kernel_weights(kernel, bandwidth)[1:]])


_CANDIDATES = [(kernel, bandwidth) for bandwidth in reversed(BANDWIDTHS) for kernel in KERNELS]
_LEAVE_ONE_OUT = np.array([np.pad(_without_own(*pair), (0, SCORED_PERIODS))[:SCORED_PERIODS] for pair in _CANDIDATES])


def choose_kernel(values: np.ndarray, weights: np.ndarray) -> tuple[str, float]:
    """The kernel and bandwidth with the least sum of (weight x leave-one-out error) squared; of equals, the widest."""
    values, weights = values[-SCORED_PERIODS:], weights[-SCORED_PERIODS:]
    size = len(values)

    def by_kernel(series: np.ndarray) -> np.ndarray:
        # Row d of `shifted` holds what lies d periods before and after, so that one product serves all candidates.
        shifted = np.lib.stride_tricks.sliding_window_view(np.pad(series, size - 1), size)
        return _LEAVE_ONE_OUT[:, :size] @ (shifted[size - 1 :] + shifted[size - 1 :: -1])

    total, reach = by_kernel(values * weights), by_kernel(weights)
    # A period with no neighbour in reach is estimated by the mean of all the others.
    others = ((values * weights).sum() - values * weights) / np.maximum(weights.sum() - weights, 1e-12)
    estimates = np.divide(total, reach, out=np.tile(others, (len(total), 1)), where=reach > 0)
    return _CANDIDATES[int(np.argmin((((estimates - values) * weights) ** 2).sum(axis=1).round(10)))]


def _forecast_one(recent: Recent, form: Form | None) -> tuple[Form, np.ndarray, np.ndarray]:
    season = recent.fit_season(form["seasonal"] if form else None)
    values, weights = season.remove(recent.values)
    kernel, bandwidth = (form["kernel"], form["bandwidth"]) if form else choose_kernel(values, weights)

    counted = np.flatnonzero(weights)
    reach = KERNELS[kernel]((counted[-1] - counted) / (bandwidth + recent.leads[:, None])) * weights[counted]
    ahead = season.restore(reach @ values[counted] / reach.sum(axis=1), recent.future)
    before = nadaraya_watson(values, weights, kernel_weights(kernel, bandwidth + 1), past=True)
    fitted = season.restore(np.concatenate([[np.nan], before[:-1]]), np.arange(len(values)))
    return {"kernel": kernel, "bandwidth": bandwidth, "seasonal": season.present}, ahead, fitted
