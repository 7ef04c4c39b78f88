"""The orders as a supplier gets them on paper: one self-contained page of HTML."""

import polars as pl

from shelfcast.monitor.rendering import page_environment
from shelfcast.warehouse.book.documents import document_lines


def order_document(lines: pl.DataFrame) -> str:
    """From rows of `order_book`. Each order starts a new sheet."""
    orders = [own.to_dicts() for own in document_lines(lines).partition_by("order", maintain_order=True)]
    numbers = lines["order"].unique(maintain_order=True).to_list()
    return page_environment().get_template("order_document.html").render(orders=orders, numbers=numbers)
