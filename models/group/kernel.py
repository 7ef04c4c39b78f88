"""Nadaraya-Watson smoothing over time, after Kuznetsov and others, "Smoothing algorithms of forecasting"."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.group.recent import Recent, forecast_each
from shelfcast.models.numerics.windows import ratio

KERNELS = {
    "quartic": lambda u: 15 / 16 * (1 - u**2) ** 2 * (u <= 1),
    "epanechnikov": lambda u: 0.75 * (1 - u**2) * (u <= 1),
    "gaussian": lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi),
    "triangular": lambda u: (1 - u) * (u <= 1),
    "rectangular": lambda u: 0.5 * (u <= 1),
}


@dataclass(frozen=True, kw_only=True)
class KernelSettings:
    """Judgements, with no measurement on record."""

    bandwidths: tuple[float, ...] = (
        1.5,
        2.5,
        4.0,
        6.0,
        9.0,
        14.0,
        21.0,
        32.0,
        48.0,
        72.0,
    )  # the candidates, in periods
    scored_periods: int = 200  # the latest, on which the candidates are compared
    shortest_history: int = 4  # observations
    longest_history: int = 420  # observations: 60 weeks of days


SETTINGS = KernelSettings()


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """The level is a weighted mean of the seasonally adjusted series x:

        level[t] = sum over i of x[i] K(|t - i| / h) / sum over i of K(|t - i| / h)

    Kernel K and bandwidth h have the least leave-one-out error. Beyond the last observation there is nothing to
    average, so lead k takes the level at that observation with a bandwidth of h + k, and the season is put back.
    Hyperparameters: "kernel", "bandwidth" and "seasonal". GroupBatch and GroupForecast give the arrays' shapes.
    """
    return forecast_each(
        batch,
        hyperparameters,
        _forecast_one,
        key="kernel",
        shortest=SETTINGS.shortest_history,
        longest=SETTINGS.longest_history,
    )


def nadaraya_watson(values: np.ndarray, weights: np.ndarray, by_distance: np.ndarray, past: bool = False) -> np.ndarray:
    """At each period, the weighted mean of `values`; NaN where none is in reach.

    A value counts for its weight times `by_distance` at its distance. With `past`, later values do not count.
    """
    window = by_distance if past else np.concatenate([by_distance[:0:-1], by_distance])
    middle = slice(len(window) - len(by_distance), len(window) - len(by_distance) + len(values))
    total = np.convolve(values * weights, window)[middle]
    total_weight = np.convolve(weights, window)[middle]
    return ratio(total, total_weight, otherwise=np.nan)


def kernel_weights(kernel: str, bandwidth: float) -> np.ndarray:
    """The kernel at distances of 0, 1, 2, ... periods, as far as it matters."""
    reach = bandwidth * (6 if kernel == "gaussian" else 1)
    return KERNELS[kernel](np.arange(int(reach) + 1) / bandwidth)


def _without_own(kernel: str, bandwidth: float) -> np.ndarray:
    """The kernel at each distance within the scored periods, with no weight on the period itself."""
    weights = np.pad(kernel_weights(kernel, bandwidth)[1:], (1, SETTINGS.scored_periods))
    return weights[: SETTINGS.scored_periods]


_CANDIDATES = [(kernel, bandwidth) for bandwidth in reversed(SETTINGS.bandwidths) for kernel in KERNELS]
_LEAVE_ONE_OUT = np.array([_without_own(kernel, bandwidth) for kernel, bandwidth in _CANDIDATES])


def choose_kernel(values: np.ndarray, weights: np.ndarray) -> tuple[str, float]:
    """The kernel and bandwidth with the least sum of (weight x leave-one-out error) squared; of equals, the widest."""
    values = values[-SETTINGS.scored_periods :]
    weights = weights[-SETTINGS.scored_periods :]
    size = len(values)

    def by_kernel(series: np.ndarray) -> np.ndarray:
        # Row d of `shifted` holds what lies d periods before and after, so that one product serves all candidates.
        shifted = np.lib.stride_tricks.sliding_window_view(np.pad(series, size - 1), size)
        return _LEAVE_ONE_OUT[:, :size] @ (shifted[size - 1 :] + shifted[size - 1 :: -1])

    total = by_kernel(values * weights)
    total_weight = by_kernel(weights)
    # A period with no neighbour in reach is estimated by the mean of all the others.
    others = ((values * weights).sum() - values * weights) / np.maximum(weights.sum() - weights, 1e-12)
    estimates = np.divide(total, total_weight, out=np.tile(others, (len(total), 1)), where=total_weight > 0)
    losses = (((estimates - values) * weights) ** 2).sum(axis=1)
    return _CANDIDATES[int(np.argmin(losses.round(10)))]


def _forecast_one(recent: Recent, choice: Hyperparameters | None) -> tuple[Hyperparameters, np.ndarray, np.ndarray]:
    season = recent.fit_season(choice["seasonal"] if choice else None)
    values, weights = season.remove(recent.values)
    kernel, bandwidth = (choice["kernel"], choice["bandwidth"]) if choice else choose_kernel(values, weights)

    counted = np.flatnonzero(weights)
    by_lead = KERNELS[kernel]((counted[-1] - counted) / (bandwidth + recent.leads[:, None])) * weights[counted]
    ahead = season.restore(by_lead @ values[counted] / by_lead.sum(axis=1), recent.future)
    before = nadaraya_watson(values, weights, kernel_weights(kernel, bandwidth + 1), past=True)
    fitted = season.restore(np.concatenate([[np.nan], before[:-1]]), np.arange(len(values)))
    return {"kernel": kernel, "bandwidth": bandwidth, "seasonal": season.present}, ahead, fitted
