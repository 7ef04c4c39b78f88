"""`shelfcast.markdown`."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from shelfcast.api._asked import as_ids
from shelfcast.api._warnings import warn_of
from shelfcast.config import load_project
from shelfcast.flows.what_if.markdown import Markdowns, find_markdowns


def markdown(
    directory: str | Path = ".", *, product: str | None = None, store: str | Sequence[str] | None = None
) -> pl.DataFrame:
    """For each pair with stock and an `end` to come, the highest price at which that stock is expected to sell out.

    Only prices that the product's history covers are tried, and the column `verdict` says if none of them clears it.
    `store` is an id, a group or a list of them. Nothing is stored.
    """
    found = markdowns_of(directory, product=product, store=store)
    warn_of(found.alerts)
    return found.rows


def markdowns_of(directory: str | Path, *, product: str | None, store: str | Sequence[str] | None) -> Markdowns:
    project = load_project(directory, check_country=False)
    return find_markdowns(project, product=None if product is None else str(product), stores=as_ids(store))
