"""A shop that trades on shelfcast's own orders. What it can sell depends on them, and demand is never seen whole."""

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.shops.periods import LEAD
from tests.shops.shop import Shop

WEEKS = 14
PRODUCTS = {"food": {"steady": 60, "unsupplied": 60, "short": 60, "triples": 60, "falls": 60}}
STORES = {"north": {"harbour": 0.8, "market": 1.2}}


@pytest.fixture(scope="module")
def traded(tmp_path_factory):
    """By product and week: the demand, the units sold and the closing stock. An order is on the shelf the next day."""
    folder = tmp_path_factory.mktemp("trading")
    shop = Shop(frequency="week", as_of="2024-06-24", history=40, horizon=WEEKS, products=PRODUCTS, stores=STORES)
    shop.config = shop.config.replace(f"horizon = {WEEKS}", "horizon = 3") + "[orders]\nlead_time = 0\nreview = 1\n"
    shop.multiply(3, product="triples", on=LEAD > 2)
    shop.multiply(1 / 3, product="falls", on=LEAD > 2)
    filled = np.ones(shop.demand.shape)
    filled[shop.cells("unsupplied", on=LEAD.is_between(2, 11))] = 0
    filled[shop.cells("short", on=LEAD.is_between(3, 6))] = 1 / 4
    demand = shop.draw_sales()
    sold = demand.copy()
    stock = np.full(demand.shape, 20.0)
    undelivered = np.zeros(demand.shape)
    shop.write(folder, sold)

    for lead in range(WEEKS):
        tonight = shop.cells(on=lead == LEAD)
        next_week = shop.cells(on=lead + 1 == LEAD)
        shop.table(shop.cells(on=lead >= LEAD), units=sold).write_csv(folder / "data/sales.csv")
        shop.table(tonight, on_hand=stock).with_columns(pl.col("date").dt.offset_by("6d")).write_csv(
            folder / "data/inventory.csv"
        )
        overdue = shop.table(tonight & (undelivered > 0), units=undelivered).rename({"date": "arrives"})
        overdue.write_csv(folder / "data/open_orders.csv")
        shelfcast.run(folder, direct=True)

        orders = shop.table(tonight).join(
            shelfcast.sql("FROM orders", folder), ["store", "product"], maintain_order="left"
        )
        ordered = orders["units"].to_numpy()
        delivered = np.floor(ordered * filled[next_week])
        undelivered[next_week] = ordered - delivered
        sold[next_week] = np.minimum(demand[next_week], stock[tonight] + delivered)
        stock[next_week] = stock[tonight] + delivered - sold[next_week]

    def totals(product, first_week):
        cells = shop.cells(product, on=first_week <= LEAD)
        return demand[cells].sum(), sold[cells].sum(), stock[cells].sum()

    return totals


@pytest.mark.parametrize(
    ("product", "first_week"), [("steady", 1), ("unsupplied", 12), ("short", 7), ("triples", 8), ("falls", 8)]
)
def test_demand_is_met_with_little_stock_once_it_can_be(traded, product, first_week):
    demand, sold, stock = traded(product, first_week)
    assert sold > 0.96 * demand
    assert stock < 0.9 * demand
