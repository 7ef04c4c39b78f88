"""`shelfcast.order_book`."""

from pathlib import Path

import polars as pl

from shelfcast.api._book import document_path, write_documents
from shelfcast.config.folder import project_root
from shelfcast.warehouse.book.closing import order_lines
from shelfcast.warehouse.book.live import open_book
from shelfcast.warehouse.book.placing import require_known
from shelfcast.warehouse.book.positions import lost_ledger
from shelfcast.warehouse.errors import InputError, ShelfcastError


def order_book(
    directory: str | Path = ".",
    *,
    order: str | None = None,
    supplier: str | None = None,
    store: str | None = None,
    closed: bool = False,
    output: str | Path | None = None,
) -> pl.DataFrame:
    """The lines of the open orders as they are now, the newest first; with `closed`, of all; or those of one `order`.

    `output` is also written, as the suppliers' document of those orders; see `place`.
    """
    root = project_root(directory)
    path = document_path(output)
    with open_book(root) as book:
        if not book.knows_ledger:
            raise ShelfcastError(lost_ledger(root))
        if order is None:
            lines = book.query("lines", order=None, supplier=supplier, store=store, is_open=None)
            if lines.is_empty():
                require_known(book, supplier=supplier, store=store)
            lines = lines if closed else lines.filter((pl.col("to_come") > 0).any().over("order"))
        elif supplier is None and store is None:
            lines = order_lines(book, order)
        else:
            raise InputError("An order has one supplier and one store. Give either its number, or those.")
    if path and len(lines):
        write_documents(lines, path)
    return lines
