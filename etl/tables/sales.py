"""What was sold. Its file may also give prices, and the groups of products and stores."""

import polars as pl

from shelfcast.etl.reading.names import till_in
from shelfcast.etl.tables.table import Source, Table, levels
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import History


def table(hierarchy: HierarchySettings) -> Table:
    products, stores = levels(hierarchy.product), levels(hierarchy.store)
    return Table(
        "sales",
        History("sales", ("prices", "facts"), "loading/take_over_prices", amount="units", till="till"),
        required={"date": "date", "product": "text", "units": "number"},
        optional={"store": "text", "price": "number", "till": "text", **products, **stores},
        absent_store="one store",
        may_be_empty=("units",),
        value="units",
        facts={"product": tuple(products), "store": tuple(stores)},
        doubts="loading/doubt_sales",
        stored=_stored,
    )


def _stored(rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
    stored = {"sales": rows.with_columns(pl.col("till").fill_null(pl.lit(till_in(source.name), pl.String)))}
    if "price" in source.columns:
        stored["prices"] = rows.filter(pl.col("price") > 0).group_by("date", "store", "product").agg(pl.median("price"))
    return stored
