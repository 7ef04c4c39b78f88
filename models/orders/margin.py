"""Goods that expire: their costs from their margin, and whether their safety stock pays.

A unit that is short loses its margin, and one that is wasted loses its cost. These are the newsvendor's two costs
(Arrow, Harris and Marschak, 1951). Rows have a line's terms and its `regular_price`.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.models.orders.columns import numbers
from shelfcast.models.orders.lines import Lines
from shelfcast.models.orders.projection import Projection, project


@dataclass(frozen=True, kw_only=True)
class MarginSettings:
    # Of a unit's cost: a rule of thumb. Beside waste it hardly counts, but it keeps a long life's stock low.
    yearly_holding: float = 0.25


SETTINGS = MarginSettings()
MARGIN = pl.col("regular_price") - pl.col("unit_cost")
EXPIRES = pl.col("shelf_life").is_not_null()
HAS_MARGIN = (MARGIN > 0).fill_null(False)
HAS_BOTH_COSTS = pl.col("holding_cost").is_not_null() & pl.col("shortage_cost").is_not_null()


def with_margin_costs(rows: pl.DataFrame, *, year: float) -> pl.DataFrame:
    """Fill in the costs that no term gives, for the lines that are ordered `by_margin`. `year` is in periods."""
    by_margin = (pl.col("by_margin") == 1) & EXPIRES & HAS_MARGIN
    holding = pl.col("unit_cost") * SETTINGS.yearly_holding / year
    return rows.with_columns(
        pl.col("shortage_cost").fill_null(pl.when(by_margin).then(MARGIN)),
        pl.col("holding_cost").fill_null(pl.when(by_margin).then(holding)),
    )


def weigh_safety_stock(rows: pl.DataFrame, lines: Lines, projection: Projection) -> pl.DataFrame:
    """What tonight's safety stock does, against the same order without it: the units of `added_waste` and of
    `saved_sales`. Both are 0 but for lines that expire, have a margin, and are ordered by service level.

    `rows` have the order's `units` and `safety_stock`, and `projection` is that of those units.
    """
    weighed = rows.select(EXPIRES & HAS_MARGIN & ~HAS_BOTH_COSTS).to_series().to_numpy()
    if not weighed.any():
        return rows.with_columns(added_waste=0.0, saved_sales=0.0)
    without = project(lines, np.maximum(numbers(rows, "units") - numbers(rows, "safety_stock"), 0))
    return rows.with_columns(
        added_waste=(projection.waste - without.waste) * weighed,
        saved_sales=(without.lost_in_shelf_life - projection.lost_in_shelf_life) * weighed,
    )
