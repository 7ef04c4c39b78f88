"""The moving average, with its window chosen by one-step error."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.history import history_of, stored_forms, too_short
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.numerics.compiled import compiled, inner

SCORED_PERIODS = 365
LONGEST_SHORT_SEASON = 24


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """Every lead gets the mean of the last v observations: (x_T + ... + x_{T-v+1}) / v.

    Source: Kuznetsov and others, "Smoothing algorithms of forecasting". The window v is the longest whose squared
    one-step error is within one standard error of the least, since later leads gain from a steadier level.
    """
    values = history_of(batch)
    failures = too_short(values, 1)
    stored = stored_forms(forms, len(values), "window")
    windows = np.array([form["window"] if form else 0 for form in stored], dtype=np.int64)
    mean = np.full((len(values), batch.horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    _forecast_all(values, candidate_windows(batch.season, batch.year), windows, mean, residuals)
    chosen = [None if failure else {"window": size} for failure, size in zip(failures, windows.tolist(), strict=True)]
    return GroupForecast(mean, chosen, failures, residuals)


def candidate_windows(season: int, year: float) -> np.ndarray:
    """Where the season is shorter than a year, whole seasons only, so that no weekday counts twice."""
    if 1 < season <= LONGEST_SHORT_SEASON and year > 1.5 * season:
        return season * np.array([1, 2, 3, 4, 6, 8, 13], dtype=np.int64)
    return np.array([1, 2, 3, 4, 6, 8, 12, 18, 26, 52], dtype=np.int64)


@inner
def _one_step_errors(sums: np.ndarray, count: int, window: int, errors: np.ndarray) -> None:
    for place in range(1, count):
        size = min(window, place)
        errors[place] = sums[place + 1] - sums[place] - (sums[place] - sums[place - size]) / size


@inner
def _choose_window(sums: np.ndarray, count: int, candidates: np.ndarray) -> int:
    errors = np.zeros((len(candidates), count))
    first = max(1, count - SCORED_PERIODS)
    best, least = 0, np.inf
    for candidate in range(len(candidates)):
        _one_step_errors(sums, count, candidates[candidate], errors[candidate])
        loss = 0.0
        for place in range(first, count):
            loss += errors[candidate, place] ** 2
        if loss < least:
            best, least = candidate, loss
    for candidate in range(len(candidates) - 1, best, -1):
        excess, squares = 0.0, 0.0
        for place in range(first, count):
            difference = errors[candidate, place] ** 2 - errors[best, place] ** 2
            excess += difference
            squares += difference**2
        if candidates[candidate] <= count and excess**2 <= squares - excess**2 / max(count - first, 1):
            return candidates[candidate]
    return candidates[best]


@compiled
def _forecast_all(
    values: np.ndarray, candidates: np.ndarray, windows: np.ndarray, mean: np.ndarray, residuals: np.ndarray
) -> None:
    periods = values.shape[1]
    sums, errors, observed = np.zeros(periods + 1), np.zeros(periods), np.zeros(periods, np.int64)
    for row in range(len(values)):
        count = 0
        for period in range(periods):
            if not np.isnan(values[row, period]):
                observed[count] = period
                # Sums about the first value keep a constant exact.
                sums[count + 1] = sums[count] + (values[row, period] - values[row, observed[0]])
                count += 1
        if count == 0:
            continue
        if windows[row] == 0:
            windows[row] = _choose_window(sums, count, candidates)
        _one_step_errors(sums, count, windows[row], errors)
        for place in range(1, count):
            residuals[row, observed[place]] = errors[place]
        size, last, total = min(windows[row], count), values[row, observed[count - 1]], 0.0
        for place in range(count - size, count):
            total += values[row, observed[place]] - last
        for lead in range(mean.shape[1]):
            mean[row, lead] = last + total / size
