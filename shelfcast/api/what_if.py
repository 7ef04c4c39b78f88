"""`shelfcast.what_if`."""

import os
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.api._frames import to_polars
from shelfcast.api._warnings import warn_of
from shelfcast.config import load_project
from shelfcast.flows.what_if.compare import Compared, compare
from shelfcast.warehouse.errors import InputError


def what_if(
    directory: str | Path = ".", *, prices: Any = None, promotions: Any = None, events: Any = None, drivers: Any = None
) -> pl.DataFrame:
    """The published forecast as `base`, beside the `mean` that a run would give with these rows added to its plan.

    Each table is the path of a file, or a Polars, pandas or Arrow frame. The result has every date, store and product.
    Nothing is stored. Where the history cannot answer, an AlertWarning says so. For margin and orders, see
    `compare_plan`.
    """
    found = compared(directory, prices=prices, promotions=promotions, events=events, drivers=drivers)
    warn_of(found.alerts)
    return found.forecast


def compared(directory: str | Path, **tables: Any) -> Compared:
    given = {
        name: Path(table).expanduser() if isinstance(table, str | os.PathLike) else to_polars(table, name)
        for name, table in tables.items()
        if table is not None
    }
    if not given:
        raise InputError("There is no plan to try: give prices, promotions, events or drivers.")
    return compare(load_project(directory, check_country=False), given)
