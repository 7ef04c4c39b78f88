"""Partitions made from arrays, for tests of the mathematics alone."""

import numpy as np
import polars as pl

from shelfcast.models.demand.estimate import estimate_demand, lay_groundwork
from shelfcast.models.settings import ModelSettings
from shelfcast.models.structure.calendar import build_calendar
from shelfcast.models.structure.hierarchy import Hierarchy, Tree
from shelfcast.models.structure.panel import Panel

FIRST_DAY = np.datetime64("2021-01-04")
NEVER = 2**30


def make_panel(units, horizon=7, drivers=None, events=None):
    """From daily units as products x stores x periods. All products are of one group."""
    products, stores, periods = units.shape
    count, length = products * stores, periods + horizon
    product, store = np.divmod(np.arange(count), stores)
    nothing, flags = np.zeros(count, np.int64), {name: days[None] for name, days in (events or {}).items()}
    return Panel(
        calendar=build_calendar(
            "day", FIRST_DAY + np.arange(length), periods, flags, np.zeros(stores, np.int64), yearly=periods < 364
        ),
        horizon=horizon,
        units=units.reshape(count, periods).astype(np.float32),
        exposure=np.ones((count, periods), np.float32),
        sold_out=None,
        availability=None,
        drivers={name: values.reshape(count, length).astype(np.float32) for name, values in (drivers or {}).items()},
        openness=np.ones((stores, length), np.float32),
        product=product,
        store=store,
        group=nothing,
        lowest_group=nothing,
        region=nothing,
        labels=np.zeros((count, 2), np.int64),
        start=nothing,
        end=nothing + NEVER,
        pause=np.full((count, 2), NEVER),
        prices=None,
        inherited=np.full(count, np.nan),
    )


def demand_of(panel, *models):
    method = ModelSettings(use=models or ("moving_average",)).method_for(["all", "product"])
    return estimate_demand(lay_groundwork(panel), method, lambda route, nodes: {})


def flat_hierarchy(products, stores):
    def tree(name, count):
        ids = pl.Series([f"{number:04}" for number in range(count)])
        return Tree.of(["all", name], [ids], ids)

    return Hierarchy(tree("product", products), tree("store", stores))
