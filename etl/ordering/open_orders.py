"""What is still to come of the orders that have been placed, and all that is doubtful about it."""

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import KEY, about_pairs
from shelfcast.etl.reading.order_statuses import meanings
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database

NO_BOOK_ROWS = pl.DataFrame(schema={"store": str, "product": str, "order": str, "supplier": str, "untouched": bool})


def read_listed_orders(database: Database, settings: OrderSettings) -> pl.DataFrame:
    """The rows of open_orders, with the `meaning` of each status, whether that is `open`, and the units `to_come`."""
    rows = database.connection.sql("FROM open_orders ORDER BY ALL").pl()
    rows = rows.with_columns(
        meaning=meanings(
            rows["status"], open_statuses=settings.open_statuses, closed_statuses=settings.closed_statuses
        ),
        to_come=(pl.col("units") - pl.col("received").fill_null(0)).round(6),
        files=pl.col("delivery").n_unique().over(*KEY, "order"),
    )
    return rows.with_columns(open=pl.col("meaning").ne_missing("closed"))


def with_listed(book_rows: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """All that was ordered and is not in the stock: store, product, order, arrives and `to_come`.

    A row is `open`, or was closed `short`, or neither. One that is not `in_book` has the columns of open_orders too,
    and takes the place of the book's line for the same order and pair.
    """
    listed = listed.with_columns(short=~pl.col("open") & (pl.col("received") > 0), in_book=False)
    overruled = listed.select(pl.col("order").str.to_uppercase(), *KEY)
    own = book_rows.join(overruled, on=["order", *KEY], how="anti", maintain_order="left")
    return pl.concat([listed, own], how="diagonal").filter(pl.col("to_come") > 0, pl.col("arrives").is_not_null())


def read_open_orders(
    database: Database, timeline: Timeline, settings: OrderSettings, book_rows: pl.DataFrame, delays: pl.DataFrame
) -> tuple[pl.DataFrame, list[Alert]]:
    """Rows of store, product, order, the `units` still to come, and when they were `due`.

    An `overdue` row is counted only if its supplier's `delays` say that it will still come. `arrives` is the day from
    which a row counts, or null.
    """
    last_day = timeline.last_period_end
    awaited = with_listed(book_rows, read_listed_orders(database, settings)).filter("open")
    days_missed = (last_day - pl.col("arrives")).dt.total_days()
    waits = delays.select("supplier", "days", "wait", untouched=True)
    rows = awaited.with_columns(days=days_missed).join(
        waits, on=["supplier", "days", "untouched"], how="left", nulls_equal=True, maintain_order="left"
    )
    # open_orders tells of today, when what was due by as_of should have left it. The book tells of the stock's day.
    overdue = pl.col("arrives") <= pl.when("in_book").then(last_day).otherwise(max(last_day, timeline.as_of))
    expected = pl.lit(last_day) + pl.duration(days=pl.col("wait").ceil().cast(pl.Int64) + 1)
    found = rows.select(
        *KEY,
        "order",
        "in_book",
        units="to_come",
        due="arrives",
        overdue=overdue,
        arrives=pl.when(overdue).then(expected).otherwise("arrives"),
    )
    listed = awaited.filter(~pl.col("in_book"))
    return found, _unknown_statuses(listed) + _doubtful_units(database, listed)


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
