"""`shelfcast.backtest`."""

from contextlib import nullcontext
from pathlib import Path

import polars as pl

from shelfcast.cli._display import step_bars
from shelfcast.config import load_project
from shelfcast.flows.backtest.stored import backtest_and_publish, backtest_orders
from shelfcast.flows.running.summary import Watcher
from shelfcast.warehouse.errors import InputError


def backtest(
    directory: str | Path = ".", *, origins: int | None = None, orders: bool = False, progress: bool = False
) -> pl.DataFrame:
    """Replay past nights, a horizon apart: `origins` of them, or by default four if the history holds as many.

    Returns the rows that the `accuracy` view now shows for the backtest. The published forecast stays as it is.
    With `orders`, replays the order policy over the same periods instead, and returns a row for it and each plain rule.
    """
    if origins is not None and origins < 1:
        raise InputError(f"--origins is {origins}, but must be 1 or more.")
    project = load_project(directory)
    with step_bars() if progress else nullcontext(Watcher()) as watcher:
        watcher.step("backtest")
        return (backtest_orders if orders else backtest_and_publish)(project, origins, watcher.advance)
