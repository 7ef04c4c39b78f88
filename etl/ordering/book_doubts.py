"""Alerts where the order book and the files may tell of the same goods twice, or of the wrong ones."""

from dataclasses import dataclass, fields
from datetime import date, timedelta

import polars as pl

from shelfcast.etl.ordering.alerts import KEY, about_pairs
from shelfcast.etl.ordering.book import BookPart
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database

RECENT_DAYS = 7  # for which a doubtful receipt is told of


@dataclass(frozen=True, kw_only=True)
class Doubts:
    """Those of one part of the book."""

    strays: pl.DataFrame  # receipts, as in `Matched`
    early: pl.DataFrame
    twice: pl.DataFrame  # pairs
    outdated: pl.DataFrame


def find_doubts(part: BookPart, listed: pl.DataFrame, stock_day: date) -> Doubts:
    """`listed` are the rows of open_orders."""
    is_recent = pl.col("date") > stock_day - timedelta(RECENT_DAYS)
    awaited = listed.filter("open", pl.col("to_come") > 0).with_columns(pl.col("order").str.to_uppercase())
    own = awaited.group_by("order", *KEY).agg(listed_to_come=pl.sum("to_come"))
    in_both = part.recorded.join(own, on=["order", *KEY])
    others = awaited.join(part.recorded, on=["order", *KEY], how="anti")
    open_lines = part.lines(stock_day).filter(pl.col("to_come") > 0).join(own, on=["order", *KEY], how="anti")
    is_closing = pl.col("received") + pl.col("cancelled") > 0
    return Doubts(
        strays=part.matched.strays.filter(is_recent),
        early=part.matched.early.filter(is_recent),
        twice=open_lines.join(others, on=[*KEY, "arrives"]).select(KEY),
        outdated=in_both.filter(is_closing, pl.col("listed_to_come") > pl.col("to_come")).select(KEY),
    )


def doubt_alerts(database: Database, parts: list[Doubts]) -> list[Alert]:
    found = Doubts(**{one.name: pl.concat(getattr(part, one.name) for part in parts) for one in fields(Doubts)})
    return [
        *_of_receipts(
            found.strays,
            "unmatched_receipts",
            "These receipts close no line of the order book: {}. That is no fault if they were ordered elsewhere. "
            "Otherwise check their ids and dates; if their order numbers are your ERP's own, list that column in "
            "input.receipts.ignore.",
        ),
        *_of_receipts(
            found.early,
            "early_receipts",
            "These receipts name no order, and have closed a line before it was due: {}. If they are of another "
            "delivery, that line is still coming, and tonight's order is too large. Give each receipt its order.",
        ),
        *about_pairs(
            database,
            found.twice,
            "ordered_twice",
            "The order book and open_orders both have an order due on the same day for {}, and both count. If they are "
            "one order, give the row in open_orders the book's order number, or leave it out.",
        ),
        *about_pairs(
            database,
            found.outdated,
            "outdated_open_orders",
            "open_orders still awaits units that the order book has as received or cancelled, for {}. They count as "
            "on order, so tonight's orders may be too small. Update those rows, or remove them.",
        ),
    ]


def _of_receipts(receipts: pl.DataFrame, kind: str, message: str) -> list[Alert]:
    names = [
        f"{row['units']:,g} of {row['product']} in {row['store'] or 'no store'} on {row['date']}"
        + (f" (order {row['order']})" if row["order"] else "")
        for row in receipts.sort(pl.all(), descending=True).iter_rows(named=True)
    ]
    return [Alert(kind, "warning", message.format(name_some(names)))] if names else []
