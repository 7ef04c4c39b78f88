"""Deliveries, as an ERP lists them. They close lines of the order book."""

import polars as pl

from shelfcast.etl.tables.open_orders import OTHER_TITLES
from shelfcast.etl.tables.table import Scope, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import History


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "receipts",
        History("receipts", amount="units"),
        required={"date": "date", "product": "text", "units": "number"},
        optional={"store": "text", "order": "text"},
        scope=Scope(amounts=("units",), adds_up=True),
        other_titles={"order": OTHER_TITLES["order"]},
        blank_files=True,
        checks={"units is negative: leave a return to the supplier out": pl.col("units") < 0},
    )
