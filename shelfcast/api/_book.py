"""What the functions of the order book share."""

import getpass
import os
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.api._frames import to_polars
from shelfcast.etl.ordering.given_lines import read_given_lines
from shelfcast.etl.tables.table import Table
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.book.asked import asked_lines
from shelfcast.warehouse.book.documents import write_table
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.output import WRITERS, check_place

EACH_ORDER = "{order}"  # in a file's name
PAGE = ".html"


def signature(by: str | None) -> str:
    """By default, the name under which this process is logged in."""
    try:
        return getpass.getuser() if by is None else by
    except (KeyError, OSError):
        raise InputError("This system does not say who you are. Give your name with --by.") from None


def given_lines(given: Any, table: Table, *, order: str | None = None) -> tuple[pl.DataFrame | None, list[Alert]]:
    """From the path of a file, or a frame. Where rows name an order, it must be this `order`."""
    if given is None:
        return None, []
    source = Path(given).expanduser() if isinstance(given, str | os.PathLike) else to_polars(given, table.name)
    rows, alerts = read_given_lines(source, table)
    if order and "order" in rows:
        for row in rows.filter(pl.col("order").str.to_uppercase() != order.strip().upper()).iter_rows(named=True):
            raise InputError(f"{row['source']}: this row is of the order {row['order']}, not {order}. Leave it out.")
    return asked_lines(rows), alerts


def document_path(output: str | Path | None) -> Path | None:
    if output is None:
        return None
    path = Path(output).expanduser()
    if path.suffix.lower() not in (PAGE, *WRITERS):
        raise InputError(f"{path}: the name must end in {', '.join((PAGE, *WRITERS))}, which says how to write it.")
    check_place(path)
    return path


def write_documents(lines: pl.DataFrame, path: Path) -> list[Path]:
    """Of these rows of `order_book`: one file, or one for each order if the name has EACH_ORDER in it."""
    files = {path: lines}
    if EACH_ORDER in path.name:
        orders = lines.partition_by("order", maintain_order=True)
        files = {path.with_name(path.name.replace(EACH_ORDER, own["order"][0])): own for own in orders}
    for file, own in files.items():
        if file.suffix.lower() == PAGE:
            from shelfcast.monitor.order_document import order_document

            file.write_text(order_document(own), encoding="utf-8")
        else:
            write_table(own, file)
    return list(files)
