"""`shelfcast.cancel`."""

from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.api._book import given_lines, signature
from shelfcast.api._warnings import warn_of
from shelfcast.config.folder import project_root
from shelfcast.etl.ordering.given_lines import CANCELLED
from shelfcast.warehouse.book.closing import cancel_order, closing_alerts
from shelfcast.warehouse.book.conflicts import Seen


def cancel(
    order: str, directory: str | Path = ".", *, lines: Any = None, by: str | None = None, reason: str | None = None
) -> pl.DataFrame:
    """Close what has not come of an order. Gives all its lines.

    `lines` is a file or a frame that names some of its products, and perhaps the units to take off each.
    """
    root = project_root(directory)
    chosen, alerts = given_lines(lines, CANCELLED, order=str(order))
    found = cancel_order(root, order, lines=chosen, by=signature(by), reason=reason, seen=Seen())
    warn_of(alerts + closing_alerts(found))
    return found
