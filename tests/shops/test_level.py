"""The level of sales: steady, drifting, or shifted for good."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop


@pytest.fixture(scope="module")
def shifted(tmp_path_factory):
    """Lately a store lost half its customers, tea rose and bread fell everywhere, and rice tripled in one store."""
    shop = Shop(horizon=14)
    shop.multiply(0.5, store="park", on=LEAD > -16)
    shop.multiply(2, product="tea", on=LEAD > -10)
    shop.multiply(0.4, product="bread", on=LEAD > -10)
    shop.multiply(3, product="rice", store="market", on=LEAD > -10)
    return shop.forecast(tmp_path_factory.mktemp("shifted"))


def test_a_stores_shift_is_followed(shifted):
    assert shifted.ratio(store="park") == approx(1, abs=0.08)


def test_a_products_shift_is_followed(shifted):
    assert shifted.ratio("tea") == approx(1, abs=0.08)
    assert shifted.ratio("bread") == approx(1, abs=0.1)


def test_a_shift_of_one_product_in_one_store_is_followed(shifted):
    assert shifted.ratio("rice", "market") == approx(1, abs=0.15)


def test_a_shift_leaves_its_neighbours_alone(shifted):
    assert shifted.ratio(["coffee", "juice"], "north") == approx(1, abs=0.06)
    assert shifted.ratio("rice", ["harbour", "station"]) == approx(1, abs=0.08)


def test_each_shift_is_listed_where_it_happened(shifted):
    listed = shifted.sql("SELECT store, product FROM level_shifts").rows()
    assert set(listed) == {("park", None), (None, "tea"), (None, "bread"), ("market", "rice")}


def test_a_burst_and_a_gap_that_are_over_are_no_shifts(tmp_path):
    shop = Shop(horizon=14)
    shop.multiply(3, product="tea", on=leads(-30, -16))
    shop.multiply(0, product="bread", on=leads(-30, -16))
    forecast = shop.forecast(tmp_path)
    assert forecast.sql("FROM level_shifts").is_empty()
    # The baseline is a weighted mean of the past, so it keeps a trace of each.
    assert forecast.ratio("tea") == approx(1, abs=0.25)
    assert forecast.ratio("bread") == approx(1, abs=0.25)


def test_a_level_that_wanders_is_taken_from_the_last_days(tmp_path):
    """Each series takes a random step of 5% a day, and sells so much that one day shows its level."""
    shop = Shop(horizon=3)
    steps = shop.random.normal(0, 0.05, shop.demand.shape) * (shop.lead <= 0)
    shop.demand *= 30 * np.exp(steps.cumsum(axis=2))
    assert shop.forecast(tmp_path).pair_error() == approx(0, abs=0.05)


def test_slow_sellers_are_taken_from_a_long_history(tmp_path):
    """Each product sells once in three to ten days, so its last two weeks say little."""
    spares = {f"part {number}": rate for number, rate in enumerate(np.linspace(0.1, 0.3, 12))}
    forecast = Shop(history=280, horizon=14, products={"spares": spares}).forecast(tmp_path)
    assert forecast.ratio() == approx(1, abs=0.12)
    assert forecast.pair_error() == approx(0, abs=0.25)
