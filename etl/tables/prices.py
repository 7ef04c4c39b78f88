"""Prices, past and planned. Each holds until the next row."""

import polars as pl

from shelfcast.etl.tables.table import Scope, Source, Table, narrowest, spread
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import DatedPlan


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "prices",
        DatedPlan("prices", settle="loading/take_over_prices"),
        required={"date": "date", "product": "text", "price": "number"},
        optional={"store": "text"},
        scope=Scope(),
        may_be_empty=("price",),
        checks={"the price is negative": pl.col("price") < 0},
        value="price",
        stored=_stored,
    )


def _stored(rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
    key = ["date", "store", "product"]
    prices = narrowest(spread(rows.drop_nulls("price")), *key)
    return {"prices": prices.unique(key, keep="last", maintain_order=True)}
