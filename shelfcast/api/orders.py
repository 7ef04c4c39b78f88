"""`shelfcast.orders`."""

from dataclasses import dataclass
from pathlib import Path
from typing import overload

import polars as pl

import shelfcast.sql_files as sql
from shelfcast.config.folder import project_root
from shelfcast.warehouse.book.live import Book, open_book
from shelfcast.warehouse.book.placing import require_known
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.output import MONEY_DECIMALS, UNIT_DECIMALS, check_output, write_query

Chosen = str | None
DECIMALS = {
    "cost": MONEY_DECIMALS,
    **dict.fromkeys(("units", "packs", "on_hand", "on_order", "to_place"), UNIT_DECIMALS),
    **dict.fromkeys(("demand", "safety_stock", "waste"), 2),  # estimates
    **dict.fromkeys(("stockout_risk", "risk_before"), 3),
}


@overload
def orders(
    directory: str | Path = ".", *, supplier: Chosen = None, store: Chosen = None, zeros: bool = False
) -> pl.DataFrame: ...
@overload
def orders(
    directory: str | Path = ".",
    *,
    supplier: Chosen = None,
    store: Chosen = None,
    zeros: bool = False,
    output: str | Path,
) -> int: ...
def orders(
    directory: str | Path = ".",
    *,
    supplier: Chosen = None,
    store: Chosen = None,
    zeros: bool = False,
    output: str | Path | None = None,
) -> pl.DataFrame | int:
    """Tonight's order proposals, by supplier; with `zeros`, also the lines that order nothing.

    `units` is the proposal, and `to_place` what `place` would order now: a buyer's change, or 0 once the line is in an
    `order`. With `output`, write the lines to that .csv, .parquet or .xlsx file instead, and give their number. A
    workbook has a sheet for each supplier, and it and a CSV file have rounded numbers.
    """
    path = None if output is None else Path(output).expanduser()
    if path:
        check_output(path)
    parameters = {"supplier": supplier, "store": store, "zeros": zeros}
    with open_book(project_root(directory)) as book:
        _check(book, supplier, store)
        if path is None:
            return book.database.query("orders/proposals", **parameters)
        return write_query(
            book.database.connection,
            sql.text("orders/proposals"),
            path,
            escape_formulas=True,
            sheet_by="supplier",
            parameters=parameters,
            decimals=DECIMALS,
        )


@dataclass(frozen=True, kw_only=True)
class Review:
    """What `shelfcast orders` shows, all of one run."""

    suppliers: pl.DataFrame  # as sql/book/by_supplier.sql
    exceptions: pl.DataFrame  # those with the most at stake, as the monitor lists them; each has their `total` number
    lines: pl.DataFrame
    has_stock: bool


def review(directory: str | Path, *, supplier: Chosen, store: Chosen, zeros: bool, most_exceptions: int) -> Review:
    chosen = {"supplier": supplier, "store": store}
    with open_book(project_root(directory)) as book:
        _check(book, supplier, store)
        return Review(
            suppliers=book.query("by_supplier", **chosen),
            exceptions=book.database.query(
                "monitor/exceptions", **chosen, product=None, limit=most_exceptions, offset=0
            ),
            lines=book.database.query("orders/proposals", **chosen, zeros=zeros),
            has_stock=bool(book.database.connection.execute("FROM orders LIMIT 1").fetchall()),
        )


def _check(book: Book, supplier: Chosen, store: Chosen) -> None:
    if not book.is_published("orders"):
        raise InputError("The warehouse was published by a release that had no orders. Run `shelfcast run`.")
    require_known(book, supplier=supplier, store=store)
