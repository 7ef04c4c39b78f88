"""One series' recent history, for the group models that work a series at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.history import history_of, recent_span, seasonal_profile, stored_forms, too_short
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast

# The share of a seasonal profile that must outlast shrinking: its F ratio is then at least 1.25.
EARNED_SEASON = 0.2


@dataclass(frozen=True)
class Season:
    effects: np.ndarray  # by phase: ratios if multiplicative, else differences
    multiplicative: bool

    @property
    def present(self) -> bool:
        return len(self.effects) > 1

    def at(self, periods: np.ndarray) -> np.ndarray:
        return self.effects[periods % len(self.effects)]

    def remove(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values without the season, and how much each says of the level: a gap nothing, and a quiet weekday little."""
        effects, observed = self.at(np.arange(len(values))), ~np.isnan(values)
        if not self.multiplicative:
            return np.where(observed, values - effects, 0.0), observed.astype(np.float64)
        weights = effects * observed
        return np.divide(values, weights, out=np.zeros(len(values)), where=weights > 0), weights

    def restore(self, levels: np.ndarray, periods: np.ndarray) -> np.ndarray:
        return levels * self.at(periods) if self.multiplicative else levels + self.at(periods)


@dataclass(frozen=True)
class Recent:
    """Periods count from the first of `values`, which start and end with an observation and have a size near one."""

    batch: GroupBatch
    row: int
    start: int  # where `values` begin in the batch
    values: np.ndarray
    non_negative: bool

    @property
    def future(self) -> np.ndarray:
        return self.batch.values.shape[1] - self.start + np.arange(self.batch.horizon)

    @property
    def leads(self) -> np.ndarray:
        """How far each forecast period lies past the last observation."""
        return self.future - len(self.values) + 1

    def fit_season(self, wanted: bool | None) -> Season:
        """The seasonal profile if `wanted`, or, given None, if it stands out from the noise."""
        effects, kept = seasonal_profile(self.values, self.batch.season, self.non_negative)
        if not (kept >= EARNED_SEASON if wanted is None else wanted):
            effects = np.full(1, float(self.non_negative))
        return Season(effects, self.non_negative)

    def average_windows(self) -> list[int]:
        """Scales for moving averages: a week to a quarter on days, and two to 26 periods on weeks and months."""
        season = self.batch.season
        if season > 1 and self.batch.year > 1.5 * season:
            return [season * cycles for cycles in (1, 2, 4, 13)]
        return [2, 4, 8, 26] if self.batch.year > 12 else [1, 3, 6, 12]

    def past_forecasts(self, passes: int) -> tuple[np.ndarray, np.ndarray]:
        """Origins (the first period not yet seen) and targets to learn from, in order of target.

        Each observation is a target `passes` times, at leads spread evenly over the horizon.
        """
        targets = np.repeat(np.flatnonzero(~np.isnan(self.values)), passes)
        fractions = np.arange(len(targets))[::-1] * (np.sqrt(5) - 1) / 2 % 1
        origins = targets - (fractions * min(self.batch.horizon, len(self.values) // 2)).astype(np.int64)
        usable = origins >= max(1, min(self.average_windows()[1], len(self.values) // 4))
        return origins[usable], targets[usable]


def trailing_average(values: np.ndarray, weights: np.ndarray, window: int) -> np.ndarray:
    """For each origin from 0 to len(values), the weighted mean of the `window` periods with weight before it."""
    counted = weights > 0
    totals = np.concatenate([[0.0], np.cumsum((values * weights)[counted])])
    sizes = np.concatenate([[0.0], np.cumsum(weights[counted])])
    stop = np.maximum(np.concatenate([[0], np.cumsum(counted)]), 1)
    start = np.maximum(stop - window, 0)
    return (totals[stop] - totals[start]) / (sizes[stop] - sizes[start])


SeriesModel = Callable[[Recent, Form | None], tuple[Form, np.ndarray, np.ndarray]]
"""Gives the form, the forecast over the horizon, and one-step forecasts of the recent values."""


def forecast_each(
    batch: GroupBatch, forms: Sequence[Form | None] | None, model: SeriesModel, key: str, shortest: int, longest: int
) -> GroupForecast:
    """Run `model` on the last `longest` observations, or four seasons, of each series that has `shortest` of them."""
    values = history_of(batch)
    failures = too_short(values, shortest)
    chosen: list[Form | None] = [None] * len(values)
    mean, residuals = np.full((len(values), batch.horizon), np.nan), np.full(values.shape, np.nan)
    for row, form in enumerate(stored_forms(forms, len(values), key)):
        if failures[row]:
            continue
        start, stop = recent_span(values[row], max(longest, 4 * batch.season))
        series = values[row, start:stop]
        size, non_negative = np.nanmax(np.abs(series)) or 1.0, bool(np.nanmin(series) >= 0)
        chosen[row], ahead, fitted = model(Recent(batch, row, start, series / size, non_negative), form)
        mean[row] = size * (np.maximum(ahead, 0.0) if non_negative else ahead)
        residuals[row, start:stop] = series - size * fitted
    return GroupForecast(mean, chosen, failures, residuals)
