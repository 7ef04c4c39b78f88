"""Keeps each night's stock and open orders, which their files forget. They show what was on the shelf."""

from datetime import date, timedelta

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.open_orders import read_listed_orders, with_listed
from shelfcast.etl.ordering.positions import inventory_is_unchanged
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.warehouse.database import Database

SHORT_DAYS = 14  # for which an order that was closed short may have left the shelf short


def keep_stock_history(
    database: Database, timeline: Timeline, settings: OrderSettings, *, last_day: date, book_rows: pl.DataFrame
) -> None:
    """`timeline` is that of all the sales, whatever the run's `as_of`: the files tell of today, and not of then.

    `last_day` is its `last_day_sold`, and `book_rows` are the order book's for that day.
    """
    came_short = pl.col("short") & pl.col("arrives").is_between(last_day - timedelta(SHORT_DAYS), last_day)
    orders = with_listed(book_rows, read_listed_orders(database, settings)).filter(pl.col("open") | came_short)

    run = database.connection.execute
    with database.transaction(), database.frames(orders=orders.select(*KEY, "arrives", "to_come", "open", "in_book")):
        database.execute("orders/keep_inventory", last_day=last_day, stale=inventory_is_unchanged(database, timeline))
        run("DELETE FROM inventory_history WHERE date IN (SELECT date FROM counts)")
        run("INSERT INTO inventory_history FROM counts; DROP TABLE counts")
        run("DELETE FROM order_history WHERE date = ?", [last_day])
        run("INSERT INTO order_history SELECT ?, * FROM orders", [last_day])


def forget_stock_history(database: Database) -> None:
    database.connection.execute("DELETE FROM inventory_history; DELETE FROM order_history")


def last_day_sold(database: Database, timeline: Timeline) -> date:
    """Daily rows may run on into a week or a month that is not yet whole."""
    if timeline.grain == timeline.periods.frequency:
        return timeline.last_day
    query = "SELECT max(date) FROM sales WHERE date <= ?"
    [(newest,)] = database.connection.execute(query, [timeline.periods.last_day(timeline.length)]).fetchall()
    return max(newest, timeline.last_day)
