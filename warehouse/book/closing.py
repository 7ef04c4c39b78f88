"""How an order ends: its goods are received, or what has not come is cancelled."""

from datetime import date
from pathlib import Path

import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.book.asked import refuse
from shelfcast.warehouse.book.conflicts import Conflict, Seen
from shelfcast.warehouse.book.lines import DECIMALS, LINE, TOLERANCE, without_assumptions
from shelfcast.warehouse.book.live import Book, deciding
from shelfcast.warehouse.book.words import counted
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.file import Ledger

DONE = {"place": "placed", "receive": "received", "cancel": "cancelled", "undo": "took back"}


class UnknownOrder(InputError):
    """The book has no order of that number."""


def order_lines(book: Book, order: str) -> pl.DataFrame:
    """Its rows of `order_book`."""
    lines = book.query("lines", order=str(order).strip().upper(), supplier=None, store=None, is_open=None)
    if lines.is_empty():
        raise UnknownOrder(f'There is no order "{order}". `shelfcast order-book --closed` lists them.')
    return lines


def order_history(ledger: Ledger, order: str) -> list[dict[str, object]]:
    """Each decision since it was placed, with its `lines`, their `units` and `date`, and whether it `is_undone`."""
    return ledger.select(sql.text("book/history"), order)


def receive_order(
    root: Path,
    order: str,
    *,
    lines: pl.DataFrame | None,
    day: date | None,
    today: date,
    close: bool,
    by: str,
    reason: str | None,
    seen: Seen,
) -> pl.DataFrame:
    """All that is still to come, or the `asked_lines`; on the `day`, or else `today`. `close` cancels the rest.

    Gives the order's rows of `order_book`.
    """
    with deciding(root) as book:
        awaited = _awaited(book, order, seen)
        day = _checked_day(day, today, awaited, book)
        came = _chosen(book, awaited, lines)
        book.ledger.decide("receive", by=by, reason=reason, deliveries=came.with_columns(date=day))
        book.refresh()
        rest = without_assumptions(order_lines(book, order)).filter(pl.col("to_come") > 0)
        if close and len(rest):
            cancelled = rest.select(*LINE, units="to_come", date=day, unfilled=True)
            book.ledger.decide("cancel", by=by, reason=reason or "The rest will not come", cancellations=cancelled)
            book.refresh()
        return order_lines(book, order)


def cancel_order(
    root: Path, order: str, *, lines: pl.DataFrame | None, by: str, reason: str | None, seen: Seen
) -> pl.DataFrame:
    """All that is still to come, or of the `asked_lines` their units; null units are all. Gives the order's rows."""
    with deciding(root) as book:
        awaited = _awaited(book, order, seen)
        asked = _chosen(book, awaited, lines)
        day = book.run.ordering_day
        delivered = order_lines(book, order).drop_nulls("first_received")["arrives"]
        # Once its day has passed, or its lorry has come, a line is not withdrawn but given up.
        unfilled = (pl.col("arrives") < day) | pl.col("arrives").is_in(delivered.implode())
        cancelled = asked.join(awaited.drop("units"), on=LINE).select(
            *LINE, units=pl.min_horizontal("units", "to_come"), date=day, unfilled=unfilled
        )
        cancelled = cancelled.filter(pl.col("units") > 0)
        if cancelled.is_empty():
            raise InputError("Every line has 0 units, so there is nothing to cancel. Give the units to take off.")
        book.ledger.decide("cancel", by=by, reason=reason, cancellations=cancelled)
        book.refresh()
        return order_lines(book, order)


def undo_last(root: Path, order: str, *, by: str, reason: str | None, seen: Seen) -> pl.DataFrame:
    """Take back the order's last delivery or cancellation that still counts. Gives its rows of `order_book`."""
    with deciding(root) as book:
        order = order_lines(book, order)["order"][0]
        standing = _standing(book, order, seen)
        if not standing:
            raise Conflict(f"{order} has no recorded delivery or cancellation to take back.")
        undone = pl.DataFrame({"order": [order], "undone": [standing[-1]["decision"]]})
        book.ledger.decide("undo", by=by, reason=reason, undoings=undone)
        book.refresh()
        return order_lines(book, order)


def closing_alerts(lines: pl.DataFrame) -> list[Alert]:
    """What to check in an order's rows of `order_book`, after a delivery or a cancellation."""
    over = lines.filter(pl.col("received") > pl.col("units") * (1 + TOLERANCE))["product"].to_list()
    listed = lines.filter("listed")["product"].to_list()
    messages = {
        "over_delivered": over
        and f"More has come than was ordered of {name_some(over)}. If not, use `shelfcast undo`.",
        "listed": listed
        and f"open_orders lists {name_some(listed)}, and outranks the book. Update it, or remove them.",
    }
    return [Alert(kind, "warning", message) for kind, message in messages.items() if message]


def _standing(book: Book, order: str, seen: Seen) -> list[dict[str, object]]:
    """Its deliveries and cancellations that count, if nothing has happened to it since it was `seen`."""
    history = order_history(book.ledger, order)
    news = [one for one in history if seen.decision is not None and int(str(one["decision"])) > seen.decision]
    if news:
        raise Conflict(f"Since you looked at {order}, {_in_words(news)}. Nothing more was recorded.")
    return [one for one in history if one["action"] != "undo" and not one["is_undone"]]


def _awaited(book: Book, order: str, seen: Seen) -> pl.DataFrame:
    """The order's lines that have units to come."""
    lines = order_lines(book, order)
    order = lines["order"][0]
    history = _standing(book, order, seen)
    awaited = without_assumptions(lines).filter(pl.col("to_come") > 0)
    if awaited.is_empty():
        how = _in_words(history) if history else "the files in data/ have closed it"
        raise Conflict(f"Nothing of {order} is still to come: {how}. Nothing more was recorded.")
    return awaited


def _in_words(history: list[dict[str, object]]) -> str:
    return name_some([f"{one['by']} {DONE[str(one['action'])]} {counted(one['units'], 'unit')}" for one in history])


def _chosen(book: Book, awaited: pl.DataFrame, asked: pl.DataFrame | None) -> pl.DataFrame:
    """Order, product and units; for None, all that is awaited. A product's rows add up, as on a delivery note."""
    if asked is None:
        return awaited.select(*LINE, units="to_come")
    order = awaited["order"][0]
    store = awaited["store"][0]
    if asked.is_empty():
        raise InputError("No line is given. Name at least one product.")
    for line in asked.filter(pl.col("store") != store).iter_rows(named=True):
        refuse(line, f'{order} is for the store "{store}", and not "{line["store"]}". Leave this row out.')
    statuses = dict(order_lines(book, order).select("product", "status").iter_rows())
    for line in asked.join(awaited, on="product", how="anti", maintain_order="left").iter_rows(named=True):
        product = line["product"]
        if product not in statuses:
            refuse(line, f'{order} has no product "{product}". It has {name_some(list(statuses))}.')
        if line["units"] != 0:
            refuse(line, f'Nothing of "{product}" is still to come in {order}: it is {statuses[product]}.', Conflict)
    units = pl.col("units").fill_null(pl.col("to_come")).sum().round(DECIMALS)
    rows = asked.join(awaited.select(*LINE, "to_come"), on="product", maintain_order="left")
    return rows.group_by(LINE, maintain_order=True).agg(units)


def _checked_day(day: date | None, today: date, awaited: pl.DataFrame, book: Book) -> date:
    placed: date = awaited["placed"][0]
    day = day or max(today, placed)
    if day < placed:
        raise InputError(
            f"{awaited['order'][0]} was placed for {placed}, so it cannot have come on {day}. Check the date."
        )
    if day > max(today, book.run.ordering_day, *awaited["arrives"]):
        raise InputError(f"{day} lies in the future. Record a delivery once it has come.")
    return day
