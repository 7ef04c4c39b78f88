"""A simulated buyer, who leaves the demo an open order and a partly received one."""

from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.warehouse.book.asked import asked_lines
from shelfcast.warehouse.book.closing import receive_order
from shelfcast.warehouse.book.conflicts import Seen
from shelfcast.warehouse.book.live import open_book
from shelfcast.warehouse.book.placing import place_orders

NAME = "simulated buyer"


def place_two_orders(root: Path, today: date) -> None:
    """Of the published proposals: the order that is due last, and one that is due before it, of which half has come."""
    with open_book(root) as book:
        due = book.query("chosen", supplier=None, store=None)
    orders = due.group_by("supplier", "store").agg(pl.max("arrives"), lines=pl.len()).sort("arrives", "lines", "store")
    earlier = orders.filter(pl.col("arrives") < pl.max("arrives"))

    def place(order: pl.DataFrame) -> pl.DataFrame:
        supplier, store = order.select("supplier", "store").row(-1)
        return place_orders(root, supplier=supplier, store=store, changes=None, by=NAME, seen=Seen()).lines

    if len(earlier):
        lines = place(earlier)
        came = asked_lines(lines.select("product", units=(pl.col("units") / 2).ceil()))
        day = min(lines["arrives"][0], today)
        reason = "The rest is to follow"
        receive_order(
            root, lines["order"][0], lines=came, day=day, today=today, close=False, by=NAME, reason=reason, seen=Seen()
        )
    if len(orders):
        place(orders)
