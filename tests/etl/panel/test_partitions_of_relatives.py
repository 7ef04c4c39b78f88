"""A product is forecast in the same partition as the one that it replaces or is like."""

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.etl.panel.partitions import make_partitions
from shelfcast.etl.panel.relatives import joined_codes

PRODUCTS = 12
CODES = np.arange(PRODUCTS)


def for_each_product(values):
    return st.lists(values, min_size=PRODUCTS, max_size=PRODUCTS).map(np.array)


RELATIVES = for_each_product(st.integers(-3 * PRODUCTS, PRODUCTS - 1)).map(
    lambda named: np.where(named < 0, CODES, named)
)


@given(for_each_product(st.integers(0, 4)), RELATIVES, RELATIVES, st.integers(10, 150))
def test_relatives_stay_together_however_small_the_partitions(groups, replaces, like, most_cells):
    family = joined_codes(PRODUCTS, CODES, replaces)
    series = pl.DataFrame({"product_code": CODES, "family": family, "like_product": like})
    partitions = make_partitions(series, groups, cells=10 * np.bincount(series["product_code"]), most_cells=most_cells)

    part = pl.concat(partition.series for partition in partitions).sort("product_code")["part"].to_numpy()
    assert len(part) == PRODUCTS
    assert (part[replaces] == part).all() and (part[like] == part).all()
