"""`shelfcast.receive`."""

import datetime
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.api._book import given_lines, signature
from shelfcast.api._flags import day_of
from shelfcast.api._warnings import warn_of
from shelfcast.config import load_project
from shelfcast.etl.ordering.given_lines import RECEIVED
from shelfcast.warehouse.book.closing import closing_alerts, receive_order
from shelfcast.warehouse.book.conflicts import Seen
from shelfcast.warehouse.live import local_date, utc_now


def receive(
    order: str,
    directory: str | Path = ".",
    *,
    lines: Any = None,
    date: datetime.date | str | None = None,
    by: str | None = None,
    close: bool = False,
    reason: str | None = None,
) -> pl.DataFrame:
    """Record a delivery: all that is awaited, or the product and units of `lines`, a file or a frame.

    It came on `date`, by default today. With `close`, the rest will not come. Gives all the order's lines.
    """
    project = load_project(directory, check_country=False)
    came, alerts = given_lines(lines, RECEIVED, order=str(order))
    found = receive_order(
        project.root,
        order,
        lines=came,
        day=day_of(date, "--date"),
        today=local_date(utc_now(), project.settings.schedule.zone),
        close=close,
        by=signature(by),
        reason=reason,
        seen=Seen(),
    )
    warn_of(alerts + closing_alerts(found))
    return found
