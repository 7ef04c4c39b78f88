"""A simulated shop that sells a certain 10 a day of everything, for tests of the order book. Day 0 is its last."""

import polars as pl

import shelfcast
from tests.projects import day, series, write_project

CONFIG = '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n[orders]\nlead_time = 2\nreview = 7\n'
CONFIG += 'company = "Corner Shops"\n'
HILL, LEAF = "Hill\nDairy", "Leaf & Co"
SUPPLY = pl.DataFrame(
    [
        {"product": "milk", "supplier": HILL, "unit_cost": 0.5, "pack": 12, "supplier_sku": "H-001"},
        {"product": "=1+1", "supplier": HILL, "unit_cost": 2.0},
        {"product": "tea", "supplier": LEAF, "unit_cost": 3.0},
        {"product": "full", "supplier": LEAF, "unit_cost": 1.0},
        {"product": "uncounted", "supplier": LEAF, "unit_cost": 1.0, "pack": 5},
    ]
)
STORES = 'store,name,address\nS1,High Street,"1 High Street\nLeeds"\nS2,Harbour,<b>Pier 2</b>\n'
# With 30 on hand, a line proposes 60. The =1+1 of S2 will run out, and so needs a look.
ON_HAND = {
    ("S1", "milk"): 30,
    ("S1", "=1+1"): 30,
    ("S1", "tea"): 30,
    ("S1", "full"): 200,
    ("S2", "milk"): 30,
    ("S2", "=1+1"): 0,
}
OF_HILL, OF_HILL_IN_S2, OF_LEAF = "SC-240701-001", "SC-240701-002", "SC-240701-003"  # if all are placed at once


def night(root, last=0, *, config=CONFIG, on_hand=ON_HAND, force=False, as_of=None, **tables):
    """Write the files as they stand after day `last`, and run."""
    pairs = [*ON_HAND, ("S1", "uncounted")]
    sales = pl.concat(series(product, [10] * (60 + last), store, day(last)) for store, product in pairs)
    inventory = pl.DataFrame(
        [(*pair, units, day(last)) for pair, units in on_hand.items()],
        ["store", "product", "on_hand", "date"],
        orient="row",
    )
    products = SUPPLY.select("product", name=pl.col("product").str.to_uppercase())
    tables = {"sales": sales, "inventory": inventory, "supply": SUPPLY, "products": products, "stores": STORES} | tables
    return shelfcast.run(write_project(root, config, **tables), direct=True, force=force, as_of=as_of)


def proposal(root, product, store="S1"):
    return shelfcast.sql("FROM orders", root).filter(store=store, product=product).row(0, named=True)


def book(root, *columns, **where):
    """As it is now."""
    lines = shelfcast.order_book(root, closed=True).sort("order", "product")
    return (lines.filter(**where) if where else lines).select(columns).rows()


def lines(**units):
    return pl.DataFrame({"product": list(units), "units": list(units.values())})
