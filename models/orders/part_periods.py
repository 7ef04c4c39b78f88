"""Stock that arrives or expires inside a week or a month, in the whole periods that the policy works in.

A lot that is off the shelf for a share s of a period can meet only the demand of the other days. With q(s) the demand
in that share of the period at the line's service level, the lot counts in that period for at most

    q(1) - q(s)

so other stock must still cover the q(s) of the days that it misses. The rest of a delivery counts from the next period,
and the rest of a batch that expires must sell by the end of the period before.
"""

import numpy as np
import polars as pl

from shelfcast.models.numerics.distribution import quantiles
from shelfcast.models.orders.lines import Demand


def in_whole_periods(lots: pl.DataFrame, demand: Demand, service_level: np.ndarray) -> pl.DataFrame:
    """Rows of line, units, and the `first` and `last` period of sale, sorted by line. Where `last` is before `first`,
    the units will expire without a chance to sell.

    `lots` has line, units, and the moments `start` and `stop` between which they can be sold, counted in periods: 1.5
    is the middle of period 1.
    """
    lots = lots.with_columns(
        first=pl.col("start").floor().cast(pl.Int64), last=pl.col("stop").ceil().cast(pl.Int64) - 1
    )
    lots = lots.with_columns(missed=pl.col("start") - pl.col("first"))
    lots = _split(lots, "first", +1, demand, service_level)
    lots = lots.with_columns(missed=pl.col("last") + 1 - pl.col("stop"))
    lots = _split(lots, "last", -1, demand, service_level)
    return lots.select("line", "units", "first", "last").sort("line", maintain_order=True)


def _split(lots: pl.DataFrame, edge: str, move: int, demand: Demand, service_level: np.ndarray) -> pl.DataFrame:
    """Lots miss the share `missed` of the period in their column `edge`. For the units that cannot count in that
    period, the edge moves by `move`."""
    # Of lots that expire together, the newest goes first: an older one has had earlier periods to sell in.
    partial = lots.filter(pl.col("missed") > 0).sort("missed", "first", descending=True, maintain_order=True)
    if partial.is_empty():
        return lots
    line = partial["line"].to_numpy()
    mean = demand.at(line, partial[edge].to_numpy())
    in_period = _at_service_level(mean, line, demand, service_level)
    in_missed_days = _at_service_level(mean * partial["missed"].to_numpy(), line, demand, service_level)
    partial = partial.with_columns(limit=np.maximum(in_period - in_missed_days, 0))

    # Lots of one period compete for its demand: a lot's limit holds for it and all that miss more of the period.
    period = ["line", edge]
    over_limit = (pl.col("units").cum_sum() - pl.col("limit")).clip(0).cum_max()
    partial = partial.with_columns(moved=(over_limit - over_limit.shift(fill_value=0)).over(period))
    staying = partial.with_columns(units=pl.col("units") - pl.col("moved"))
    moving = partial.with_columns(pl.col(edge) + move, units="moved")
    parts = pl.concat([staying, moving]).filter(pl.col("units") > 1e-9).select(lots.columns)
    return pl.concat([lots.filter(pl.col("missed") <= 0), parts])


def _at_service_level(mean: np.ndarray, line: np.ndarray, demand: Demand, service_level: np.ndarray) -> np.ndarray:
    """The quantile of a demand with each `mean`, at the service level of its `line`."""
    variance = demand.noise[line] * mean + demand.level_error[line] * mean**2
    found = np.zeros(len(line))
    for level in np.unique(service_level[line]):
        rows = service_level[line] == level
        [found[rows]] = quantiles(mean[rows], variance[rows], (float(level),), demand.whole[line[rows]])
    return found
