"""Turns proposals into numbered orders: one for each supplier and store."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.book.changing import record_changes
from shelfcast.warehouse.book.conflicts import Seen, already_placed, require_no_news, require_same_run
from shelfcast.warehouse.book.live import Book, deciding
from shelfcast.warehouse.book.words import NO_SUPPLIER, amount, pair
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.file import checked_name
from shelfcast.warehouse.ledger.users import HANDS_OFF
from shelfcast.warehouse.results import empty_result

ORDER = ["supplier", "store"]


@dataclass(frozen=True, kw_only=True)
class Placed:
    lines: pl.DataFrame  # rows of `order_book`
    alerts: list[Alert]  # what a supplier may object to


def place_orders(
    root: Path, *, supplier: str | None, store: str | None, changes: pl.DataFrame | None, by: str, seen: Seen
) -> Placed:
    """All that is due from the `supplier` for the `store`. None chooses all, and the supplier "" the lines with none.

    `changes` are `asked_lines`. If all the chosen lines have been placed before, that is a Conflict.
    """
    if checked_name(by).casefold() == HANDS_OFF:
        raise InputError(f'"{HANDS_OFF}" stands for the night itself. Give your own name.')
    supplier = "" if supplier == NO_SUPPLIER else supplier
    with deciding(root) as book:
        chosen = book.query("chosen", supplier=supplier, store=store)
        require_same_run(book, seen, chosen)
        require_no_news(seen, chosen, by=by)
        if chosen.is_empty():
            require_known(book, supplier=supplier or None, store=store)
        if changes is not None:
            record_changes(book, changes, by=by, supplier=supplier, store=store)
            chosen = book.query("chosen", supplier=supplier, store=store)
        due = chosen.filter(pl.col("to_place") > 0)
        if due.is_empty() and chosen["order"].count():
            raise already_placed(chosen.drop_nulls("order"))
        return Placed(lines=record_orders(book, due, by=by), alerts=_part_packs(due) + _under_minimum(due))


def record_orders(book: Book, due: pl.DataFrame, *, by: str, reason: str | None = None) -> pl.DataFrame:
    """`due` are rows of sql/book/chosen.sql. Gives their rows of `order_book`."""
    if due.is_empty():
        return empty_result("order_book")
    run = book.run
    # With the day in it, an earlier day's number is not given out again even if the ledger is lost.
    [earlier] = book.ledger.select("SELECT count(*) AS orders FROM orders WHERE placed = ?", str(run.ordering_day))
    serial = pl.int_range(pl.len()) + earlier["orders"] + 1
    orders = due.unique(ORDER, maintain_order=True).select(
        *ORDER,
        "store_name",
        "address",
        "company",
        order=f"SC-{run.ordering_day:%y%m%d}-" + serial.cast(pl.String).str.zfill(3),
        placed=run.ordering_day,
        as_of=run.as_of,
        run_id=run.run_id,
    )
    numbered = due.drop("order").join(orders.select(*ORDER, "order"), on=ORDER, nulls_equal=True, maintain_order="left")
    lines = numbered.select(
        *("order", "product", "name", "supplier_sku", "arrives", "pack", "unit_cost"),
        proposed="units",
        units="to_place",
        reason="change_reason",
    )
    decision = book.ledger.decide("place", by=by, reason=reason, orders=orders, lines=lines)
    book.refresh()
    query = 'FROM order_book WHERE decision = ? ORDER BY length("order"), "order", product'
    return book.database.connection.sql(query, params=[decision]).pl()


def require_known(book: Book, *, supplier: str | None, store: str | None) -> None:
    for column, value in {"supplier": supplier, "store": store}.items():
        query = f"FROM (SELECT {column} FROM desk UNION ALL SELECT {column} FROM exceptions) WHERE {column} = ? LIMIT 1"
        if value is not None and not book.database.connection.execute(query, [str(value)]).fetchall():
            raise InputError(f'No line of tonight\'s orders has the {column} "{value}". `shelfcast orders` lists them.')


def _part_packs(due: pl.DataFrame) -> list[Alert]:
    packs = pl.col("to_place") / pl.col("pack")
    broken = due.filter(pl.col("changed_units").is_not_null(), (packs - packs.round()).abs() > 1e-6)
    names = [
        f"{amount(line['to_place'])} of {pair(line)}, in packs of {amount(line['pack'])}"
        for line in broken.iter_rows(named=True)
    ]
    return [Alert("part_packs", "warning", f"These are not whole packs: {name_some(names)}.")] if names else []


def _under_minimum(due: pl.DataFrame) -> list[Alert]:
    small = due.filter(is_under_minimum()).unique(ORDER, maintain_order=True)
    names = [f"{supplier or 'no supplier'} for {store}" for supplier, store in small.select(ORDER).iter_rows()]
    message = f"These orders cost less than their supplier's minimum_value: {name_some(names)}."
    return [Alert("under_minimum", "warning", message)] if names else []


def is_under_minimum() -> pl.Expr:
    """For rows of the desk, whether the order that they make costs less than its supplier asks."""
    cost = (pl.col("to_place") * pl.col("unit_cost")).sum().round(6)
    return (cost < pl.col("minimum_value").max()).over(ORDER).fill_null(False)
