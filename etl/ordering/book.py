"""The order book as a night takes it: the ledger's decisions, closed by `receipts` and overruled by `open_orders`."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.receipts import match_receipts
from shelfcast.models.orders.deliveries import fell_short
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.book.lines import LINE, Decisions, settled, with_status
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.ledger.file import Position

STRAY_DAYS = 7  # for which a receipt that matches nothing is told of


@dataclass(frozen=True, kw_only=True)
class NightBook:
    position: Position  # as far as the ledger was read
    recorded: pl.DataFrame  # rows of `order_book`, by the ledger and `receipts` alone
    deliveries: pl.DataFrame  # of both: order, product, date and units
    assumed_until: date | None  # the last due date of the lines that count as received without a record

    def lines(self, last_day: date) -> pl.DataFrame:
        """Rows of `order_book`, when the sales end on `last_day`."""
        if self.assumed_until is None:
            return self.recorded
        rows = self.recorded.join(
            self.deliveries.select(*LINE, has_record=True).unique(), on=LINE, how="left", maintain_order="left"
        )
        is_due = pl.col("arrives") <= min(last_day, self.assumed_until)
        assumed = is_due & (pl.col("to_come") > 0) & pl.col("has_record").is_null()
        rows = rows.with_columns(
            assumed=assumed,
            received=pl.when(assumed).then("to_come").otherwise("received"),
            to_come=pl.when(assumed).then(0.0).otherwise("to_come"),
        )
        return with_status(rows).drop("has_record")

    def order_rows(self, last_day: date) -> pl.DataFrame:
        """What is not in the stock of `last_day`, in the form of `read_order_rows`: the units that are awaited, those
        that the supplier left out, and those that have come since."""
        lines = self.lines(last_day)
        named = *KEY, "order", "supplier"
        awaited = lines.select(*named, "arrives", "to_come", open=True, short=False, untouched=pl.col("received") == 0)
        left_out = lines.filter(fell_short()).select(*named, "arrives", to_come="cancelled", open=False, short=True)
        came_since = self.deliveries.filter(pl.col("date") > last_day).join(lines.select(named), on=LINE)
        came_since = came_since.select(*named, arrives="date", to_come="units", open=True, short=False)
        rows = pl.concat([awaited, left_out, came_since], how="diagonal")
        return rows.filter(pl.col("to_come") > 0).with_columns(in_book=True)


def read_book(database: Database, decisions: Decisions, settings: OrderSettings) -> tuple[NightBook, list[Alert]]:
    assumed_until = settings.assumed_until
    lines = settled(decisions.placed, deliveries=decisions.deliveries, cancellations=decisions.cancellations)
    deliveries = decisions.deliveries
    alerts = []
    if len(receipts := database.query("orders/receipts")):
        cancelled_on = pl.when(pl.col("to_come") == 0).then("cancelled_on")
        assumed_on = pl.when(pl.col("arrives") <= (assumed_until or date.min)).then("arrives")
        open_until = lines.select(open_until=pl.min_horizontal(cancelled_on, assumed_on))
        matched, strays = match_receipts(receipts, decisions.placed.hstack(open_until), recorded=deliveries)
        deliveries = pl.concat([deliveries, matched])
        lines = settled(decisions.placed, deliveries=deliveries, cancellations=decisions.cancellations)
        newest = receipts.select(pl.max("date")).item()
        alerts = _strays(strays.filter(pl.col("date") > newest - timedelta(STRAY_DAYS)))
    book = NightBook(position=decisions.position, recorded=lines, deliveries=deliveries, assumed_until=assumed_until)
    return book, alerts


def as_listed(lines: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """Rows of `order_book`, with those that are `listed` in open_orders as that table gives them."""
    by_line = listed.group_by(pl.col("order").str.to_uppercase(), *KEY).agg(
        listed_to_come=(pl.col("to_come").clip(0) * pl.col("open")).sum(),
        listed_received=pl.when(pl.col("received").count() > 0).then(pl.sum("received")),
        listed_arrives=pl.col("arrives").filter("open", pl.col("to_come") > 0).min(),
    )
    rows = lines.join(by_line, on=["order", *KEY], how="left", maintain_order="left")
    rows = rows.with_columns(
        *(pl.coalesce(f"listed_{name}", name).alias(name) for name in ("to_come", "received", "arrives")),
        assumed=pl.col("assumed") & pl.col("listed_to_come").is_null(),
    )
    return with_status(rows).select(lines.columns)


def _strays(receipts: pl.DataFrame) -> list[Alert]:
    names = [
        f"{row['units']:,g} of {row['product']} in {row['store'] or 'no store'} on {row['date']}"
        + (f" (order {row['order']})" if row["order"] else "")
        for row in receipts.sort(pl.all(), descending=True).iter_rows(named=True)
    ]
    message = (
        f"These receipts close no line of the order book: {name_some(names)}. That is no fault if they were ordered "
        "elsewhere. Otherwise check their ids and dates; if their order numbers are your ERP's own, list that column "
        "in input.receipts.ignore."
    )
    return [Alert("unmatched_receipts", "warning", message)] if names else []
