"""`shelfcast.price_curve`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.api._asked import as_day, as_ids
from shelfcast.api._warnings import warn_of
from shelfcast.config import load_project
from shelfcast.flows.what_if.curve import POINTS, Curve, draw_curve
from shelfcast.warehouse.output import check_place


def price_curve(
    directory: str | Path = ".",
    *,
    product: str,
    store: str | Sequence[str] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    promotion: str | None = None,
    points: int = POINTS,
    html: str | Path | None = None,
) -> pl.DataFrame:
    """One product's units, revenue and margin at each of so many prices, across the range that its history covers.

    The price holds from `start` to `end`, by default from now on, with a `promotion` if its kind is named.
    `store` is an id, a group or a list of them; by default, all. Each row has the totals that `compare_plan` gives for
    that price. If the history covers no range there are no rows, and an AlertWarning says why. `html` also writes the
    curve as one file with charts.
    """
    found = curve_of(
        directory, product=product, store=store, start=start, end=end, promotion=promotion, points=points, html=html
    )
    warn_of(found.alerts)
    return found.rows


def curve_of(
    directory: str | Path,
    *,
    product: str,
    store: str | Sequence[str] | None,
    start: date | str | None,
    end: date | str | None,
    promotion: str | None,
    points: int,
    html: str | Path | None,
) -> Curve:
    if html:
        check_place(Path(html).expanduser())
    curve = draw_curve(
        load_project(directory, check_country=False),
        product=str(product),
        stores=as_ids(store),
        start=as_day(start, "start"),
        end=as_day(end, "end"),
        promotion=promotion,
        points=points,
    )
    if html:
        from shelfcast.monitor.curve_report import curve_file  # the web framework is slow to import

        Path(html).expanduser().write_text(curve_file(f"Product {product}", curve), encoding="utf-8")
    return curve
