"""What a night publishes of the order book, and what it learns from it."""

from dataclasses import asdict
from pathlib import Path

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.book import NightBook, as_listed
from shelfcast.etl.ordering.open_orders import last_day_past, read_listed_orders
from shelfcast.models.orders.deliveries import DELAYS, fit_delays, supplier_performance
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.warehouse.book.lines import LINE
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.results import write_result

NO_DELAYS = pl.DataFrame(schema=DELAYS)


def write_book(
    database: Database, settings: OrderSettings, book: NightBook, timeline: Timeline, folder: Path
) -> pl.DataFrame:
    """Write `order_book` and `supplier_performance`. Gives the delays that tonight's orders are to allow for."""
    last_day = last_day_past(timeline)
    lines = book.lines(last_day)
    listed = read_listed_orders(database, settings)
    write_result(folder, "order_book", as_listed(lines, listed))
    if book.position.decision:
        write_result(folder, "ledger_position", pl.DataFrame([asdict(book.position)]))

    # open_orders has no dates of delivery, so a line that it alone follows says nothing of its supplier.
    unrecorded = lines.filter(pl.col("first_received").is_null()).select(LINE)
    followed_elsewhere = unrecorded.join(listed.select(pl.col("order").str.to_uppercase(), "product"), on=LINE)
    judged = lines.join(followed_elsewhere, on=LINE, how="anti")
    delays = fit_delays(judged, last_day) if settings.learn_delays else NO_DELAYS
    allowed_for = pl.col("supplier").is_in(delays["supplier"].implode(), nulls_equal=True)
    performance = supplier_performance(judged, last_day).with_columns(in_safety_stock=allowed_for)
    write_result(folder, "supplier_performance", performance)
    return delays
