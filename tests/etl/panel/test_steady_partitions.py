"""Within a week, products stay in their partitions, so that the partitions' fits can be kept."""

from datetime import date

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.etl.calendar.periods import Periods
from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.panel.partitions import steady_partitions

MOST_CELLS = 4000
GROUPS = np.arange(40) // 4


def cut(stores, *, days, earlier=None):
    """Each product's partition, and the sizes. `stores` has the number that sell each product."""
    codes = np.repeat(np.arange(len(stores)), stores)
    series = pl.DataFrame({"product": codes.astype(str), "product_code": codes, "family": codes, "like_product": codes})
    today = date(2024, 6, 30)
    timeline = Timeline(Periods("day", date(2024, 1, 1)), days, 7, "day", today, today)
    partitions, sizes = steady_partitions(series, GROUPS, timeline, MOST_CELLS, earlier)
    return pl.concat(partition.series for partition in partitions), sizes


def parts(series):
    return dict(series.select("product", "part").rows())


@given(st.lists(st.integers(1, 9), min_size=40, max_size=40), st.integers(0, 39), st.integers(1, 6))
def test_a_few_more_days_and_a_new_pair_move_no_product(stores, product, days):
    before, sizes = cut(stores, days=100)
    stores[product] += 1
    after, _ = cut(stores, days=100 + days, earlier=sizes)
    assert parts(after) == parts(before)
    assert len(after) == len(before) + 1


def test_partitions_that_outgrow_the_memory_are_cut_anew():
    _, sizes = cut([2] * 40, days=100)
    doubled, _ = cut([4] * 40, days=100, earlier=sizes)
    assert doubled["part"].value_counts()["count"].max() * 107 <= MOST_CELLS
