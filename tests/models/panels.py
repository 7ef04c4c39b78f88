"""Partitions made from arrays, for tests of the mathematics alone."""

import numpy as np
import polars as pl

from shelfcast.models.routes.model import DemandModel
from shelfcast.models.settings import ModelSettings
from shelfcast.models.structure.calendar import build_calendar
from shelfcast.models.structure.hierarchy import Hierarchy, Tree
from shelfcast.models.structure.panel import Likeness, Panel

FIRST_DAY = np.datetime64("2021-01-04")
DAYS_IN = {"day": 1, "week": 7}
NEVER = 2**30


def make_panel(units, horizon=7, drivers=None, events=None, *, frequency="day", groups=None, availability=None):
    """From units as products x stores x periods, of a "day" or a "week" each, from Monday FIRST_DAY on.

    `groups` numbers each product's group from 0; without it, all are of one. `availability`, in the shape of `units`,
    is the share of each period with stock on the shelf; without it, the shelves were always full.
    """
    products, stores, periods = units.shape
    count = products * stores
    length = periods + horizon
    product, store = np.divmod(np.arange(count), stores)
    nothing = np.zeros(count, np.int64)
    group = nothing if groups is None else np.array(groups, np.int64)[product]
    if availability is not None:
        availability = availability.reshape(count, periods).astype(np.float32)
    return Panel(
        calendar=build_calendar(
            frequency,
            starts=FIRST_DAY + DAYS_IN[frequency] * np.arange(length),
            history=periods,
            events={name: falls[None] for name, falls in (events or {}).items()},
            variant=np.zeros(stores, np.int64),
            yearly=periods * DAYS_IN[frequency] < 364,
        ),
        horizon=horizon,
        units=units.reshape(count, periods).astype(np.float32),
        exposure=np.ones((count, periods), np.float32) if availability is None else availability.copy(),
        sold_out=None,
        availability=availability,
        drivers={name: values.reshape(count, length).astype(np.float32) for name, values in (drivers or {}).items()},
        openness=np.ones((stores, length), np.float32),
        product=product,
        store=store,
        group=group,
        lowest_group=group,
        region=nothing,
        labels=np.column_stack([group, nothing]),
        start=nothing,
        end=nothing + NEVER,
        pause=np.full((count, 2), NEVER),
        prices=None,
        shelf=None,
        forecasts_demand=True,
        awaited=np.zeros(count, bool),
        family=np.arange(count),
        likeness=Likeness(product=product, store=store, size=np.full(count, np.nan)),
    )


def demand_of(panel, *models):
    method = ModelSettings(use=models or ("moving_average",), routes=("store_group",)).method_for(["all", "product"])
    return DemandModel.fit(panel, method, hyperparameters={}).estimate(panel)


def flat_hierarchy(products, stores):
    def tree(name, count):
        ids = pl.Series([f"{number:04}" for number in range(count)])
        return Tree.of(["all", name], [ids], ids)

    return Hierarchy(tree("product", products), tree("store", stores))


def patchy_availability(random, shape):
    """Full shelves in most periods, half full in some, and empty in some."""
    return random.choice([1.0, 0.5, 0.0], size=shape, p=[0.7, 0.15, 0.15])
