"""`shelfcast.compare_plan`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.api._warnings import warn_of
from shelfcast.api.what_if import compared


@dataclass(frozen=True, kw_only=True)
class PlanComparison:
    """Of the pairs that the plan is about, and of their rivals: the rest of their groups in the same stores."""

    totals: pl.DataFrame  # units, revenue, margin and tonight's order, under both plans
    details: pl.DataFrame  # by date, store and product
    orders: pl.DataFrame  # by store and product; empty if the run had no stock to order from


def compare_plan(
    directory: str | Path = ".", *, prices: Any = None, promotions: Any = None, events: Any = None, drivers: Any = None
) -> PlanComparison:
    """`what_if` in money: revenue, margin with its 90% interval, and tonight's order, beside the published ones.

    Margin needs a `unit_cost` in the table `supply`, and orders need stock. Nothing is stored.
    """
    found = compared(directory, prices=prices, promotions=promotions, events=events, drivers=drivers)
    warn_of(found.alerts + found.money_alerts)
    return PlanComparison(totals=found.totals, details=found.details, orders=found.orders)
