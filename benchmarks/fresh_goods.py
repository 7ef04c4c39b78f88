"""A simulated bakery, ordered by service level and by margin: what it wastes, loses and earns in 8 weeks."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shelfcast
from benchmarks.cases import show
from benchmarks.service import FIRST_DAY, simulate_demand

DAYS = 280
DAILY_RATES = np.tile([2.0, 6.0, 20.0], 4)
PRICE = 1.0
UNIT_COST = 0.6
SHELF_LIVES = (1, 2, 4)
WAYS = {"95% service": "", "By margin": "by_margin = true"}


def rows() -> Iterator[list[object]]:
    demand = simulate_demand(DAILY_RATES, DAYS, np.random.default_rng(0))
    products = pl.DataFrame({"product": range(len(DAILY_RATES))})
    sales = pl.concat(products.with_columns(date=FIRST_DAY + timedelta(day), units=demand[day]) for day in range(DAYS))
    for shelf_life in SHELF_LIVES:
        for way, key in WAYS.items():
            with TemporaryDirectory() as scratch:
                (data := Path(scratch, "data")).mkdir()
                Path(scratch, "shelfcast.toml").write_text(f"[orders]\nlead_time = 1\n{key}\n")
                sales.write_csv(data / "sales.csv")
                products.with_columns(date=FIRST_DAY, price=PRICE).write_csv(data / "prices.csv")
                products.with_columns(unit_cost=UNIT_COST, shelf_life=shelf_life).write_csv(data / "supply.csv")
                ours = shelfcast.backtest(scratch, origins=2, orders=True).row(0, named=True)
            earned = (ours["demand"] - ours["lost"]) * (PRICE - UNIT_COST) - ours["waste"] * UNIT_COST
            yield [
                shelf_life,
                way,
                *(f"{number:,.0f}" for number in (ours["demand"], ours["lost"], ours["waste"], earned)),
            ]


if __name__ == "__main__":
    show(["Days of life", "Ordered by", "Demand", "Lost", "Wasted", "Earned"], rows())
