"""What every group model takes and gives: many series in, a forecast or a reason for failure out, for each.

A group model forecasts totals, such as a product group's sales in one store. It is a module with one function,

    forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None) -> GroupForecast

A series is fitted with the hyperparameters that it is given. For one with None, the model chooses them, more slowly.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from shelfcast.models.structure.design import Design

Hyperparameters = dict[str, Any]
"""A model's hyperparameters for one series (window, orders, kernel), as the plain JSON values that are stored."""


@dataclass(frozen=True)
class GroupBatch:
    """Series on one time axis. It holds only past sales, so a model cannot peek."""

    values: np.ndarray  # series x periods, float64; NaN where nothing was observed, at either end too
    horizon: int  # the number of periods to forecast
    season: int = 1  # the shortest cycle, in periods: 7 on days, 52 on weeks, 12 on months, 24 on hours; 1 for none
    year: float = 1.0  # periods in a year
    design: Design | None = None  # the calendar's regressors, which many series share
    drivers: np.ndarray | None = None  # series x (periods + horizon) x drivers: each series' own price and promotions
    driver_names: list[str] = field(default_factory=list)
    pool: np.ndarray | None = None  # series with the same number are alike: one product group in many stores
    year_ago: np.ndarray | None = None  # for each period and lead, the matching period a year before, or -1
    yearly: np.ndarray | None = None  # series x (periods + horizon): the season that was taken out of the values
    net_of_calendar: bool = False  # whether the calendar's effects, as learnt from other totals, were taken out too
    selector: str = "orthogonal_forward"  # how `regression` picks its features

    @property
    def season_is_within_year(self) -> bool:
        """Whether the season is a cycle shorter than the year, such as the week of daily sales."""
        return self.season > 1 and self.year > 1.5 * self.season

    def take(self, rows: np.ndarray) -> Self:
        """The batch of these series alone."""
        return replace(
            self,
            values=self.values[rows],
            design=self.design and replace(self.design, variant=self.design.variant[rows]),
            drivers=None if self.drivers is None else self.drivers[rows],
            yearly=None if self.yearly is None else self.yearly[rows],
            pool=None if self.pool is None else self.pool[rows],
        )


@dataclass(frozen=True)
class GroupForecast:
    """One model's answer for a batch, in the order of its series."""

    mean: np.ndarray  # series x horizon; ignored where the series has a failure
    hyperparameters: list[Hyperparameters | None]  # of each series; None where it has a failure
    failures: list[str | None]  # in plain words, why a series has no forecast
    residuals: np.ndarray | None = None  # series x periods, one-step errors; NaN where there is none
    arma_terms: np.ndarray | None = None  # for each series, the degrees of freedom that Ljung-Box loses
    effects: np.ndarray | None = None  # series x the design's regressors and then the drivers, in log units
