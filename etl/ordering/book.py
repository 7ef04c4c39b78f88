"""The order book as a night takes it: the ledger's decisions, closed by `receipts` and overruled by `open_orders`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.receipts import Matched, match_receipts
from shelfcast.models.orders.deliveries import SETTINGS as DELIVERY_SETTINGS
from shelfcast.warehouse.book.lines import LINE, Decisions, read_orders, settled, with_status
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.ledger.file import Ledger, Position

LINES_A_PART = 200_000  # about 150 MB while they are worked on


@dataclass(frozen=True, kw_only=True)
class BookPart:
    """All the orders of some stores."""

    recorded: pl.DataFrame  # rows of `order_book`, by the ledger and `receipts` alone
    deliveries: pl.DataFrame  # of both: order, product, date and units
    matched: Matched
    assumed_until: date | None  # the last due date of the lines that count as received without a record

    def lines(self, stock_day: date) -> pl.DataFrame:
        """Rows of `order_book`, when the stock is that of the end of `stock_day`."""
        if self.assumed_until is None:
            return self.recorded
        rows = self.recorded.join(
            self.deliveries.select(*LINE, has_record=True).unique(), on=LINE, how="left", maintain_order="left"
        )
        is_due = pl.col("arrives") <= min(stock_day, self.assumed_until)
        assumed = is_due & (pl.col("to_come") > 0) & pl.col("has_record").is_null()
        rows = rows.with_columns(
            assumed=assumed,
            received=pl.when(assumed).then("to_come").otherwise("received"),
            to_come=pl.when(assumed).then(0.0).otherwise("to_come"),
        )
        return with_status(rows).drop("has_record")

    def order_rows(self, stock_day: date) -> pl.DataFrame:
        """What is not in the stock of that day, in the form of `with_listed`: the units that are awaited, those that
        the supplier has lately left out, and those that have come since. A line is `untouched` until some come."""
        lines = self.lines(stock_day)
        named = *KEY, "order", "supplier"
        longest = timedelta(DELIVERY_SETTINGS.longest_delay)
        awaited = lines.select(*named, "arrives", "to_come", open=True, short=False, untouched=pl.col("received") == 0)
        left_out = lines.filter(pl.col("arrives") >= stock_day - longest).select(
            *named, "arrives", to_come="unfilled", open=False, short=True
        )
        # A date far past both the stock and the due date is a slip, or today's in a project of old sales.
        is_far = pl.col("date") > pl.max_horizontal("arrives", stock_day) + longest
        came_on = pl.when(is_far).then("arrives").otherwise("date")
        came = self.deliveries.filter(pl.col("date") > stock_day).join(lines.select(*named, "arrives"), on=LINE)
        came_since = came.filter(came_on > stock_day).select(
            *named, arrives=came_on, to_come="units", open=True, short=False
        )
        rows = pl.concat([awaited, left_out, came_since], how="diagonal")
        return rows.filter(pl.col("to_come") > 0).with_columns(in_book=True)


def read_book(
    database: Database, ledger: Ledger, position: Position, *, listed: pl.DataFrame, assumed_until: date | None
) -> Iterator[BookPart]:
    """As it stood at `position`, a part at a time, since years of orders outgrow memory. There is at least one.

    `listed` are the rows of open_orders.
    """
    [size] = ledger.select("SELECT coalesce(max(rowid), 0) AS lines FROM lines")
    parts = size["lines"] // LINES_A_PART + 1
    orders = ledger.rows("orders", after=0, until=position.decision)
    orders = orders.with_columns(part=(pl.col("store").rank("dense") % parts).cast(pl.Int64))
    outside = _ordered_outside(
        database, listed.filter(~pl.col("order").str.to_uppercase().is_in(orders["order"].implode()).fill_null(False))
    )
    for part in range(parts):
        with database.frames(book_orders=orders.select("order", "store", "part")):
            receipts = database.query("orders/receipts", part=part)
        decisions = read_orders(ledger, orders.filter(part=part).drop("part"), until=position.decision)
        yield _with_receipts(decisions, receipts, outside=outside, assumed_until=assumed_until)


def _ordered_outside(database: Database, listed: pl.DataFrame) -> pl.DataFrame:
    """Store, product, arrives and units of all that open_orders has ever listed beside the book."""
    with database.frames(listed=listed.select(*KEY, "arrives", "units")):
        return database.query("orders/ordered_outside")


def _with_receipts(
    decisions: Decisions, receipts: pl.DataFrame, *, outside: pl.DataFrame, assumed_until: date | None
) -> BookPart:
    def lines_after(deliveries: pl.DataFrame) -> pl.DataFrame:
        return settled(decisions.placed, deliveries=deliveries, cancellations=decisions.cancellations)

    deliveries = decisions.deliveries
    lines = lines_after(deliveries)
    matched = Matched()
    if len(receipts):
        cancelled_on = pl.when(pl.col("to_come") == 0).then("cancelled_on")
        assumed_on = pl.when(pl.col("arrives") <= (assumed_until or date.min)).then("arrives")
        placed = decisions.placed.hstack(lines.select(open_until=pl.min_horizontal(cancelled_on, assumed_on)))
        matched = match_receipts(receipts, placed, recorded=deliveries, outside=outside)
        deliveries = pl.concat([deliveries, matched.deliveries])
        lines = lines_after(deliveries)
    return BookPart(recorded=lines, deliveries=deliveries, matched=matched, assumed_until=assumed_until)


def as_listed(lines: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """Rows of `order_book`, with those that are `listed` in open_orders as that table gives them."""
    by_line = listed.group_by(pl.col("order").str.to_uppercase(), *KEY).agg(
        listed_to_come=(pl.col("to_come").clip(0) * pl.col("open")).sum(),
        listed_received=pl.when(pl.col("received").count() > 0).then(pl.sum("received")),
        listed_arrives=pl.col("arrives").filter("open", pl.col("to_come") > 0).min(),
    )
    rows = lines.join(by_line, on=["order", *KEY], how="left", maintain_order="left")
    is_listed = pl.col("listed_to_come").is_not_null()
    rows = rows.with_columns(
        *(pl.coalesce(f"listed_{name}", name).alias(name) for name in ("to_come", "received", "arrives")),
        assumed=pl.col("assumed") & ~is_listed,
        listed=is_listed,
    )
    return with_status(rows).select(lines.columns)
