"""`shelfcast.undo`."""

from pathlib import Path

import polars as pl

from shelfcast.api._book import signature
from shelfcast.config.folder import project_root
from shelfcast.warehouse.book.closing import undo_last
from shelfcast.warehouse.book.conflicts import Seen


def undo(order: str, directory: str | Path = ".", *, by: str | None = None, reason: str | None = None) -> pl.DataFrame:
    """Take back the last delivery or cancellation that was recorded for an order. Gives all its lines."""
    return undo_last(project_root(directory), order, by=signature(by), reason=reason, seen=Seen())
