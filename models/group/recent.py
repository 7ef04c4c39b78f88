"""One series' recent history, for the group models that work a series at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.history import history_of, recent_span, seasonal_profile, stored_choices, too_short
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters


@dataclass(frozen=True, kw_only=True)
class RecentSettings:
    """Judgements, with no measurement on record."""

    least_season_kept: float = 0.2  # the share of a seasonal profile that must outlast shrinking: an F ratio of 1.25
    seasons_kept: int = 4  # of history, where that is more than a model's own limit
    # The windows of moving averages
    seasonal_windows: tuple[int, ...] = (1, 2, 4, 13)  # seasons, where they are shorter than a year
    weekly_windows: tuple[int, ...] = (2, 4, 8, 26)  # periods
    monthly_windows: tuple[int, ...] = (1, 3, 6, 12)  # periods


SETTINGS = RecentSettings()
GOLDEN_FRACTION = (np.sqrt(5) - 1) / 2  # its multiples, modulo 1, spread evenly between 0 and 1


@dataclass(frozen=True)
class Season:
    indices: np.ndarray  # by phase: ratios if multiplicative, else differences
    multiplicative: bool

    @property
    def present(self) -> bool:
        return len(self.indices) > 1

    def at(self, periods: np.ndarray) -> np.ndarray:
        return self.indices[periods % len(self.indices)]

    def remove(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The seasonally adjusted values, and their weights: none for a gap, and little for a quiet weekday."""
        indices = self.at(np.arange(len(values)))
        observed = ~np.isnan(values)
        if not self.multiplicative:
            return np.where(observed, values - indices, 0.0), observed.astype(np.float64)
        weights = indices * observed
        return np.divide(values, weights, out=np.zeros(len(values)), where=weights > 0), weights

    def restore(self, levels: np.ndarray, periods: np.ndarray) -> np.ndarray:
        return levels * self.at(periods) if self.multiplicative else levels + self.at(periods)


@dataclass(frozen=True, kw_only=True)
class Cases:
    """Forecasts to make: first those to learn from, then one step ahead to each period, and last the horizon."""

    origins: np.ndarray  # for each, the first period not yet seen
    targets: np.ndarray  # and the period to forecast
    actual: np.ndarray  # the values at the targets of those to learn from
    horizon: int

    def split(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From an estimate for each case: the forecast, and the one-step forecasts, of which the first is NaN."""
        first_lead = len(estimates) - self.horizon
        return estimates[first_lead:], np.concatenate([[np.nan], estimates[len(self.actual) : first_lead]])


@dataclass(frozen=True, kw_only=True)
class Recent:
    """Periods count from the first of `values`, which start and end with an observation and have a size near one."""

    batch: GroupBatch
    row: int
    start: int  # where `values` begin in the batch
    values: np.ndarray
    non_negative: bool

    @property
    def future(self) -> np.ndarray:
        """The periods of the horizon."""
        return self.batch.values.shape[1] - self.start + np.arange(self.batch.horizon)

    @property
    def leads(self) -> np.ndarray:
        """How far each forecast period lies past the last observation."""
        return self.future - len(self.values) + 1

    def fit_season(self, wanted: bool | None) -> Season:
        """The seasonal profile if `wanted`, or, given None, if it stands out from the noise."""
        indices, kept = seasonal_profile(self.values, self.batch.season, self.non_negative)
        if not (kept >= SETTINGS.least_season_kept if wanted is None else wanted):
            indices = np.full(1, 1.0 if self.non_negative else 0.0)
        return Season(indices, multiplicative=self.non_negative)

    def average_windows(self) -> Sequence[int]:
        """Four windows for moving averages, in periods, from the shortest."""
        if self.batch.season_is_within_year:
            return [self.batch.season * seasons for seasons in SETTINGS.seasonal_windows]
        return SETTINGS.weekly_windows if self.batch.year > 12 else SETTINGS.monthly_windows

    def cases(self, passes: int) -> Cases:
        """To learn from, each observation is a target `passes` times, at leads spread evenly over the horizon."""
        length = len(self.values)
        horizon = self.batch.horizon
        targets = np.repeat(np.flatnonzero(~np.isnan(self.values)), passes)
        fractions = np.arange(len(targets))[::-1] * GOLDEN_FRACTION % 1
        origins = targets - (fractions * min(horizon, length // 2)).astype(np.int64)
        usable = origins >= max(1, min(self.average_windows()[1], length // 4))
        one_step = np.arange(1, length)
        return Cases(
            origins=np.concatenate([origins[usable], one_step, np.full(horizon, length)]),
            targets=np.concatenate([targets[usable], one_step, self.future]),
            actual=self.values[targets[usable]],
            horizon=horizon,
        )


def trailing_average(values: np.ndarray, weights: np.ndarray, window: int) -> np.ndarray:
    """For each origin from 0 to len(values), the weighted mean of the `window` periods with weight before it."""
    counted = weights > 0
    totals = np.concatenate([[0.0], np.cumsum((values * weights)[counted])])
    sizes = np.concatenate([[0.0], np.cumsum(weights[counted])])
    stop = np.maximum(np.concatenate([[0], np.cumsum(counted)]), 1)
    start = np.maximum(stop - window, 0)
    return (totals[stop] - totals[start]) / (sizes[stop] - sizes[start])


SeriesModel = Callable[[Recent, Hyperparameters | None], tuple[Hyperparameters, np.ndarray, np.ndarray]]
"""Gives the hyperparameters, the forecast over the horizon, and one-step forecasts of the recent values."""


def forecast_each(
    batch: GroupBatch,
    hyperparameters: Sequence[Hyperparameters | None] | None,
    model: SeriesModel,
    *,
    key: str,
    shortest: int,
    longest: int,
) -> GroupForecast:
    """Run `model` on the last `longest` observations of each series that has `shortest` of them.

    `key` is one that all of the model's own hyperparameters have.
    """
    values = history_of(batch)
    failures = too_short(values, shortest)
    chosen: list[Hyperparameters | None] = [None] * len(values)
    mean = np.full((len(values), batch.horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    for row, choice in enumerate(stored_choices(hyperparameters, len(values), key)):
        if failures[row]:
            continue
        start, stop = recent_span(values[row], max(longest, SETTINGS.seasons_kept * batch.season))
        series = values[row, start:stop]
        scale = np.nanmax(np.abs(series)) or 1.0
        non_negative = bool(np.nanmin(series) >= 0)
        recent = Recent(batch=batch, row=row, start=start, values=series / scale, non_negative=non_negative)
        chosen[row], ahead, fitted = model(recent, choice)
        mean[row] = scale * (np.maximum(ahead, 0.0) if non_negative else ahead)
        residuals[row, start:stop] = series - scale * fitted
    return GroupForecast(mean=mean, hyperparameters=chosen, failures=failures, residuals=residuals)
