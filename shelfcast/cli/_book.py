"""How the commands of the order book show orders."""

import polars as pl

from shelfcast.cli._display import number_text, show_table
from shelfcast.warehouse.book.words import NO_SUPPLIER, amount
from shelfcast.warehouse.naming import name_and_id

MOST_ROWS = 50


def show_orders(title: str, lines: pl.DataFrame) -> None:
    """A row for each order among these rows of `order_book`."""
    orders = lines.group_by("order", maintain_order=True).agg(
        pl.first("supplier", "store", "store_name"),
        pl.min("arrives"),
        pl.sum("units", "received", "cancelled", "to_come"),
        cost=pl.when(pl.col("cost").count() > 0).then(pl.sum("cost")),
        lines=pl.len(),
    )
    rows = [
        [
            order["order"],
            order["supplier"] or NO_SUPPLIER,
            name_and_id(order["store_name"], order["store"]),
            str(order["arrives"]),
            *(amount(order[name]) for name in ("lines", "units", "received", "cancelled", "to_come")),
            number_text(order["cost"], 2),
        ]
        for order in orders.head(MOST_ROWS).iter_rows(named=True)
    ]
    show_table(
        title,
        ["order", "supplier", "store", "due", "lines", "units", "received", "cancelled", "to come", "cost"],
        rows,
        4,
    )
    if len(orders) > MOST_ROWS:
        print(f"  and {len(orders) - MOST_ROWS:,} more")


def show_order(lines: pl.DataFrame) -> None:
    """One order's rows of `order_book`."""
    first = lines.row(0, named=True)
    numbers = ["units", "received", "cancelled", "to_come"]
    rows = [
        [
            name_and_id(line["name"], line["product"]),
            str(line["arrives"]),
            line["status"],
            line["reason"] or "",
            *(amount(line[name]) for name in numbers),
        ]
        for line in lines.iter_rows(named=True)
    ]
    store = name_and_id(first["store_name"], first["store"])
    title = f"{first['order']}: {first['supplier'] or NO_SUPPLIER}, for {store}; placed by {first['placed_by']}"
    show_table(title, ["product", "due", "status", "reason", *(name.replace("_", " ") for name in numbers)], rows, 4)
