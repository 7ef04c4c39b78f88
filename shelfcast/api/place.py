"""`shelfcast.place`."""

from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.api._book import document_path, given_lines, signature, write_documents
from shelfcast.api._warnings import warn_of
from shelfcast.config.folder import project_root
from shelfcast.etl.ordering.given_lines import CHANGES
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.book.conflicts import Seen
from shelfcast.warehouse.book.placing import Placed, place_orders
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.status import read_status


def place(
    directory: str | Path = ".",
    *,
    supplier: str | None = None,
    store: str | None = None,
    changes: Any = None,
    by: str | None = None,
    output: str | Path | None = None,
) -> pl.DataFrame:
    """Turn the published proposals into numbered orders, one for each supplier and store. Gives their lines.

    `changes` is a file or a frame of store, product, units and reason. A proposal can be placed only once: if all the
    chosen ones have been, that is an InputError. `output` is the suppliers' document, as .html, .csv or .xlsx; with
    {order} in its name, a file for each order.
    """
    placed, _ = place_and_write(directory, supplier=supplier, store=store, changes=changes, by=by, output=output)
    warn_of(placed.alerts)
    return placed.lines


def place_and_write(
    directory: str | Path,
    *,
    supplier: str | None,
    store: str | None,
    changes: Any,
    by: str | None,
    output: str | Path | None,
) -> tuple[Placed, list[Path]]:
    root = project_root(directory)
    path = document_path(output)
    lines, alerts = given_lines(changes, CHANGES)
    status = read_status(root)
    chosen = {"supplier": supplier and str(supplier), "store": None if store is None else str(store)}
    placed = place_orders(root, **chosen, changes=lines, by=signature(by), seen=Seen())
    if not status.healthy and len(placed.lines):
        alerts.append(Alert("unhealthy", "warning", f"These orders may be out of date. {status.message}"))
    try:
        files = write_documents(placed.lines, path) if path and len(placed.lines) else []
    except (ShelfcastError, OSError) as error:
        orders = name_some(placed.lines["order"].unique(maintain_order=True).to_list())
        raise ShelfcastError(
            f"The orders are placed, as {orders}, but their document was not written: {error}. "
            "`shelfcast order-book ORDER --output FILE` writes it."
        ) from error
    return Placed(lines=placed.lines, alerts=alerts + placed.alerts), files
