"""The forecast's distribution as the order policy takes it. Nothing else about orders knows how a spread is fitted."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.flows.forecast.plan import Plan
from shelfcast.flows.orders.lines import moments
from shelfcast.models.combine.spread import PAIR_LEVEL, Spreads
from shelfcast.models.orders.lines import NEVER, Demand

# Past the horizon, demand goes on at the mean of so many last periods.
LAST_PERIODS = {"day": 7, "week": 2, "month": 1}
STEADY = 1e-6


@dataclass(frozen=True)
class Forecasted:
    """A row for each pair."""

    pairs: pl.DataFrame  # store, product, noise, own, whole, and `end` in periods from the first forecast
    mean: np.ndarray
    doubts: np.ndarray  # 2 x pairs x periods: `unusual` and `lifted` of the spread
    spreads: Spreads
    last_periods: int

    def of(self, wanted: pl.DataFrame) -> "Forecasted":
        """For these pairs, in their order; one that has no forecast expects nothing."""
        pairs = wanted.select(KEY).join(self.pairs.with_row_index("row"), on=KEY, how="left", maintain_order="left")
        rows, known = pairs["row"].fill_null(0).to_numpy(), pairs["row"].is_not_null().to_numpy()[:, None]
        pairs = pairs.select(*KEY, pl.col("noise", "own", "end").fill_null(0), pl.col("whole").fill_null(True))
        return Forecasted(pairs, self.mean[rows] * known, self.doubts[:, rows] * known, self.spreads, self.last_periods)

    def demand(self, until: np.ndarray, skipped: int = 0) -> Demand:
        """From period `skipped` on, with the spread of each pair's total over `until` periods."""
        ratio, end, whole = (self.pairs[name].to_numpy().copy() for name in ("noise", "end", "whole"))
        later, none = self.mean[:, -self.last_periods :].mean(axis=1), np.zeros(len(until))
        demand = Demand(np.ascontiguousarray(self.mean[:, skipped:]), later, end - skipped, none, none.copy(), whole)
        totals = np.maximum(demand.before(until), 1e-9)
        covered = np.arange(self.mean.shape[1] - skipped) < until[:, None]
        unusual, lifted = (self.doubts[..., skipped:].sum(axis=2, where=covered) / totals) ** 2
        noise, level, _, *weights = self.spreads.lead_time_weights(PAIR_LEVEL, np.maximum(until, 1).tolist())
        demand.noise[:] = noise * ratio
        demand.level_error[:] = level + np.multiply(weights, [self.pairs["own"].to_numpy(), unusual, lifted]).sum(0)
        # The fitted spread is shared by all pairs, and is never quite zero. Sales that never varied have none.
        demand.level_error[(ratio < STEADY) & self.spreads.fitted] = 0
        return demand


def read_forecast(folder: Path, plan: Plan, spreads: Spreads) -> Forecasted:
    """From the results in a run's folder."""
    timeline = plan.chain.timeline
    lives = pl.concat(partition.series.select(*KEY, "end", "last_day") for partition in plan.partitions)
    lives = lives.with_columns(end=(pl.col("end").cast(pl.Int64) - timeline.length).clip(0, NEVER))
    pairs = pl.read_parquet(folder / "series_noise", glob=False).join(lives, on=KEY).sort(KEY)
    numbered = pairs.select(KEY).with_row_index("row")

    def by_period(result: str, *columns: str) -> np.ndarray:
        values = np.zeros((len(columns), len(pairs), timeline.horizon))
        for path in (folder / result).iterdir():
            rows = pl.read_parquet(path, columns=["date", *KEY, *columns], glob=False).join(numbered, on=KEY)
            periods = timeline.periods.numbers(rows["date"].to_numpy()) - timeline.length
            values[:, rows["row"].to_numpy(), periods] = rows.select(columns).to_numpy().T
        return values

    [mean], doubts = by_period("forecast", "mean"), by_period("doubts", "unusual", "lifted")
    # The forecast is for the whole of the week or month in which a pair ends, but only the days until then need stock.
    stops = moments(pairs["last_day"], timeline, days_later=1).to_numpy()
    rows = np.flatnonzero((stops > 0) & (stops < timeline.horizon) & (stops % 1 > 0))
    last_period = stops[rows].astype(np.int64)
    share_listed = stops[rows] % 1
    mean[rows, last_period] *= share_listed
    doubts[:, rows, last_period] *= share_listed
    return Forecasted(pairs, mean, doubts, spreads, LAST_PERIODS[timeline.periods.frequency])
