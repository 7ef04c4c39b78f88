"""The forecast's distribution as the order policy takes it. Nothing else about orders knows how a spread is fitted."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from shelfcast.models.combine.spread import PAIR_LEVEL, Spreads, TermWeights
from shelfcast.models.orders.lines import Demand
from shelfcast.models.structure.periods import Frequency

# Past the horizon, demand goes on at the mean of so many last periods. A judgement; on days it is a whole week.
TAIL_PERIODS = {"day": 7, "week": 2, "month": 1}


@dataclass(frozen=True, kw_only=True)
class PairForecast:
    """The forecast of each product in each store, with all that its variance is made of."""

    # A row for each pair: store, product, `noise` (variance over mean), `own` and `guess` (variances of its level, as
    # shares of the level squared), `whole` (whether it sells in whole units), and `end` (periods until its sale ends)
    pairs: pl.DataFrame
    mean: np.ndarray  # pairs x horizon
    deviations: np.ndarray  # 2 x pairs x horizon, in units: from foreseeing a season (`unusual`) and a lift (`lifted`)
    spreads: Spreads
    frequency: Frequency

    def of(self, wanted: pl.DataFrame) -> Self:
        """For these pairs, in their order; one that has no forecast expects nothing."""
        numbered = self.pairs.with_row_index("row")
        pairs = wanted.select("store", "product").join(numbered, ["store", "product"], "left", maintain_order="left")
        rows = pairs["row"].fill_null(0).to_numpy()
        known = pairs["row"].is_not_null().to_numpy()[:, None]
        return replace(
            self,
            pairs=pairs.select(
                "store", "product", pl.col("noise", "own", "guess", "end").fill_null(0), pl.col("whole").fill_null(True)
            ),
            mean=self.mean[rows] * known,
            deviations=self.deviations[:, rows] * known,
        )

    def cut_last_periods(self, stops: np.ndarray) -> None:
        """Scale down, in place, the week or month in which each pair ends, since only the days until then need stock.

        `stops` has the moment of each pair's end, or NaN: 1.5 is the middle of the second period.
        """
        rows = np.flatnonzero((stops > 0) & (stops < self.mean.shape[1]) & (stops % 1 > 0))
        for values in (self.mean, *self.deviations):
            values[rows, stops[rows].astype(np.int64)] *= stops[rows] % 1

    def demand(self, until: np.ndarray, skipped: int = 0) -> Demand:
        """Demand from period `skipped` on, whose total over each pair's `until` periods has the fitted variance.

        With M the mean of that total, U and L the totals of the two deviations, and w the weights that
        models/combine/spread.py has for a lead time of that length:

            variance    = w.noise * noise * M + level_error * M^2
            level_error = w.level + w.own * own + w.unusual * (U / M)^2 + w.lifted * (L / M)^2 + guess
        """
        dispersion = self.pairs["noise"].to_numpy()
        weights = TermWeights(*self.spreads.lead_time_weights(PAIR_LEVEL, np.maximum(until, 1).tolist()))
        demand = Demand(
            mean=np.ascontiguousarray(self.mean[:, skipped:]),
            later=self.mean[:, -TAIL_PERIODS[self.frequency] :].mean(axis=1),
            end=self.pairs["end"].to_numpy() - skipped,
            noise=weights.noise * dispersion,
            level_error=np.zeros(len(until)),
            whole=self.pairs["whole"].to_numpy().copy(),
        )
        totals = np.maximum(demand.before(until), 1e-9)
        covered = np.arange(demand.mean.shape[1]) < until[:, None]
        unusual, lifted = (self.deviations[..., skipped:].sum(axis=2, where=covered) / totals) ** 2
        of_pair = weights.own * self.pairs["own"].to_numpy() + weights.unusual * unusual + weights.lifted * lifted
        of_pair += self.pairs["guess"].to_numpy()
        # The fitted spread is shared by all pairs, and is never quite zero. Sales that never varied have none.
        certain = (dispersion < 1e-6) & self.spreads.fitted
        return demand._replace(level_error=np.where(certain, 0.0, weights.level + of_pair))
