"""Whether a product was there to be sold."""

import polars as pl

from shelfcast.etl.tables.table import Scope, Table, narrowest, spread
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import History


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "stock",
        History("stock", amount="coalesce(availability, on_hand)"),
        required={"date": "date", "product": "text"},
        optional={"store": "text", "availability": "number", "on_hand": "number"},
        scope=Scope(amounts=("on_hand",)),
        one_of=("availability", "on_hand"),
        yes_no=("availability",),
        doubts="loading/doubt_stock",
        checks={"availability is not from 0 to 1": ~pl.col("availability").is_between(0, 1)},
        stored=lambda rows, source: {"stock": narrowest(spread(rows), "date", "store", "product")},
    )
