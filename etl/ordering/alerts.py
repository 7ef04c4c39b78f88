"""Alerts about what orders are worked out from."""

import polars as pl

from shelfcast.models.structure.periods import Frequency
from shelfcast.warehouse.alert import Alert, Severity, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.naming import name_and_id

KEY = ["store", "product"]


def about_pairs(
    database: Database, rows: pl.DataFrame, kind: str, message: str, severity: Severity = "warning"
) -> list[Alert]:
    """An alert that names some of the pairs among `rows` in place of the {} in `message`; none if there are no rows."""
    if rows.is_empty():
        return []
    with database.frames(pairs=rows.select(KEY).unique()):
        named = database.query("orders/pair_names")
    labels = [
        f"{name_and_id(product_name, product)} in {name_and_id(store_name, store)}"
        for product, product_name, store, store_name in named.iter_rows()
    ]
    return [Alert(kind, severity, message.format(name_some(labels)))]


def changed_frequency(database: Database, frequency: Frequency) -> list[Alert]:
    """Terms are counted in periods, so a new frequency changes them all. Said until a run with it is published."""
    earlier = database.query("orders/last_frequency")
    if earlier.is_empty() or earlier.item() == frequency:
        return []
    before = earlier.item()
    message = (
        f'forecast.frequency has changed from "{before}" to "{frequency}", and the terms of ordering are counted in '
        f"periods. A lead_time, review or shelf_life of 2 meant 2 {before}s, and from tonight means 2 {frequency}s; "
        f"holding_cost is for a {frequency}. Check them in supply and under [orders] before you order."
    )
    return [Alert("changed_frequency", "warning", message)]
