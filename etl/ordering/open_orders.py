"""What is still to come of the orders that have been placed, and all that is doubtful about it."""

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import KEY, about_pairs
from shelfcast.etl.reading.order_statuses import meanings
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database


def read_order_rows(database: Database, settings: OrderSettings) -> pl.DataFrame:
    """The table's rows, with the `meaning` of each status and the units that are still `to_come`."""
    rows = database.connection.sql("FROM open_orders ORDER BY ALL").pl()
    return rows.with_columns(
        meaning=meanings(
            rows["status"], open_statuses=settings.open_statuses, closed_statuses=settings.closed_statuses
        ),
        to_come=(pl.col("units") - pl.col("received").fill_null(0)).round(6),
    )


def read_open_orders(
    database: Database, timeline: Timeline, settings: OrderSettings
) -> tuple[pl.DataFrame, list[Alert]]:
    """Rows of store, product, order, arrives, the `units` still to come, and whether they are `overdue`."""
    rows = read_order_rows(database, settings).with_columns(files=pl.col("delivery").n_unique().over(*KEY, "order"))
    awaited = rows.filter(
        pl.col("meaning").ne_missing("closed"), pl.col("to_come") > 0, pl.col("arrives").is_not_null()
    )
    last_day_past = max(timeline.as_of, timeline.periods.last_day(timeline.length - 1))
    found = awaited.select(*KEY, "order", "arrives", units="to_come", overdue=pl.col("arrives") <= last_day_past)
    return found, _unknown_statuses(awaited) + _doubtful_units(database, awaited)


def _unknown_statuses(awaited: pl.DataFrame) -> list[Alert]:
    unknown = awaited.filter(pl.col("meaning").is_null())
    if unknown.is_empty():
        return []
    totals = unknown.group_by("status").agg(pl.sum("to_come")).sort("to_come", "status", descending=[True, False])
    statuses = [f'"{status}" ({round(units, 1):,.10g} units)' for status, units in totals.rows()]
    message = (
        f"open_orders has statuses that are not known: {name_some(statuses)}. Their rows count as open, so if they "
        "will not come, tonight's orders are too small. List each in orders.open_statuses or orders.closed_statuses."
    )
    return [Alert("unknown_order_status", "warning", message)]


def _doubtful_units(database: Database, awaited: pl.DataFrame) -> list[Alert]:
    identical = awaited.drop("delivery").is_duplicated()
    return [
        *about_pairs(
            database,
            awaited.filter(identical),
            "identical_open_orders",
            "open_orders has identical rows, which add up: {}. If an order is listed twice, remove one.",
        ),
        *about_pairs(
            database,
            awaited.filter(~identical, pl.col("order").is_not_null(), pl.col("files") > 1),
            "open_orders_twice",
            "Several open_orders files list the same order for {}, and each open row counts. Remove the older files.",
        ),
        *about_pairs(
            database,
            awaited.filter(pl.col("meaning") == "partly received", pl.col("received").is_null()),
            "partly_received",
            "Orders for {} are partly received, but open_orders does not say how much, so all their units count as "
            "still to come. Fill its column received, with 0 if the units are already what is left.",
        ),
    ]
