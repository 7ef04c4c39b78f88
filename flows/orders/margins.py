"""The prices that ordering by margin rests on, and the alerts about goods that expire."""

from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.etl.ordering.alerts import KEY, about_pairs
from shelfcast.models.orders.exceptions import noticeable
from shelfcast.models.orders.margin import EXPIRES, HAS_BOTH_COSTS, MARGIN
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database


def with_regular_prices(pairs: pl.DataFrame, folder: Path, first_day: date) -> pl.DataFrame:
    """From the results in a run's folder: each pair's `regular_price` in the period that starts on `first_day`.

    A deal's price would not do: what is ordered tonight may sell after it.
    """
    prices = pl.scan_parquet(sorted((folder / "price_spans").iterdir()), glob=False).filter(start=first_day)
    return pairs.join(prices.select(*KEY, "regular_price").collect(), on=KEY, how="left", maintain_order="left")


def margin_alerts(database: Database, orders: pl.DataFrame) -> list[Alert]:
    """`orders` are rows of `work_out_orders`."""
    waste_cost = pl.col("added_waste") * pl.col("unit_cost")
    saved_margin = pl.col("saved_sales") * MARGIN
    costly = orders.filter(noticeable("added_waste"), waste_cost > saved_margin)
    wasted, saved = costly.select(wasted=waste_cost.sum(), saved=saved_margin.sum()).row(0)
    return [
        *about_pairs(
            database,
            costly,
            "costly_waste",
            f"Tonight's safety stock is expected to waste goods that cost {wasted:,.2f}, to save sales that earn "
            f"{saved:,.2f}, for {{}}. Set orders.by_margin = true, or give these a lower service_level.",
        ),
        *about_pairs(
            database,
            orders.filter(pl.col("by_margin") == 1, EXPIRES, ~HAS_BOTH_COSTS, pl.col("expected") > 0),
            "no_margin",
            "Ordering by margin needs a unit_cost, and a price above it. So service_level decides for {}.",
        ),
    ]
