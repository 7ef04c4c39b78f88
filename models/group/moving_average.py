"""The moving average, with its window chosen by one-step error."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shelfcast.models.group.history import history_of, stored_choices, too_short
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.numerics.compiled import compiled, inner

UNCHOSEN = 0  # in place of a window


class MovingAverageSettings(NamedTuple):
    """Judgements, with no measurement on record. A NamedTuple, since compiled code cannot read a dataclass."""

    windows: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 12, 18, 26, 52)  # the candidates, in observations
    # The candidates where the season is short, in whole seasons, so that no weekday counts more than another
    seasonal_windows: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 13)
    longest_short_season: int = 24  # periods: the hours of a day
    scored_observations: int = 365  # the latest, on which the candidates are compared


SETTINGS = MovingAverageSettings()


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """Every lead gets the mean of the last v observations, with gaps skipped:

        forecast = (x[T] + ... + x[T - v + 1]) / v

    The window v is the longest whose squared one-step error is within one standard error of the least, since later
    leads gain from a steadier level. Hyperparameters: {"window": v}. GroupBatch and GroupForecast give the arrays'
    shapes.

    Source: Kuznetsov and others, "Smoothing algorithms of forecasting".
    """
    values = history_of(batch)
    failures = too_short(values, needed=1)
    stored = stored_choices(hyperparameters, len(values), key="window")
    windows = np.array([choice["window"] if choice else UNCHOSEN for choice in stored], dtype=np.int64)
    mean, residuals = _forecast_all(values, batch.horizon, _candidate_windows(batch), windows)
    chosen = [None if failure else {"window": size} for failure, size in zip(failures, windows.tolist(), strict=True)]
    return GroupForecast(mean=mean, hyperparameters=chosen, failures=failures, residuals=residuals)


def _candidate_windows(batch: GroupBatch) -> np.ndarray:
    if batch.season_is_within_year and batch.season <= SETTINGS.longest_short_season:
        return batch.season * np.array(SETTINGS.seasonal_windows, dtype=np.int64)
    return np.array(SETTINGS.windows, dtype=np.int64)


@inner
def _one_step_errors(sums: np.ndarray, window: int, errors: np.ndarray) -> None:
    """Fill `errors` with each observation less the mean of the window before it. `sums[n]` adds up the first n."""
    for place in range(1, len(sums) - 1):
        size = min(window, place)
        errors[place] = sums[place + 1] - sums[place] - (sums[place] - sums[place - size]) / size


@inner
def _choose_window(sums: np.ndarray, candidates: np.ndarray) -> int:
    """The one-standard-error rule, on the paired differences between two windows' squared errors."""
    count = len(sums) - 1
    errors = np.zeros((len(candidates), count))
    first = max(1, count - SETTINGS.scored_observations)
    best = 0
    least_loss = np.inf
    for candidate in range(len(candidates)):
        _one_step_errors(sums, candidates[candidate], errors[candidate])
        loss = 0.0
        for place in range(first, count):
            loss += errors[candidate, place] ** 2
        if loss < least_loss:
            best = candidate
            least_loss = loss
    for candidate in range(len(candidates) - 1, best, -1):
        excess = squares = 0.0
        for place in range(first, count):
            difference = errors[candidate, place] ** 2 - errors[best, place] ** 2
            excess += difference
            squares += difference**2
        variance_of_excess = squares - excess**2 / max(count - first, 1)
        if candidates[candidate] <= count and excess**2 <= variance_of_excess:
            return candidates[candidate]
    return candidates[best]


@compiled
def _forecast_all(
    values: np.ndarray, horizon: int, candidates: np.ndarray, windows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts and the residuals. Each UNCHOSEN entry of `windows` is replaced by the choice."""
    periods = values.shape[1]
    mean = np.full((len(values), horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    sums = np.zeros(periods + 1)
    errors = np.zeros(periods)
    period_of = np.zeros(periods, np.int64)  # each observation
    for row in range(len(values)):
        count = 0
        for period in range(periods):
            if not np.isnan(values[row, period]):
                period_of[count] = period
                # Sums about the first value keep a constant exact.
                sums[count + 1] = sums[count] + (values[row, period] - values[row, period_of[0]])
                count += 1
        if count == 0:
            continue
        if windows[row] == UNCHOSEN:
            windows[row] = _choose_window(sums[: count + 1], candidates)
        _one_step_errors(sums[: count + 1], windows[row], errors)
        for place in range(1, count):
            residuals[row, period_of[place]] = errors[place]
        size = min(windows[row], count)
        last = values[row, period_of[count - 1]]
        total = 0.0
        for place in range(count - size, count):
            total += values[row, period_of[place]] - last
        mean[row] = last + total / size
    return mean, residuals
