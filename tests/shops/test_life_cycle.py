"""Products and stores that begin and end."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import LEAD
from tests.shops.shop import Shop


@pytest.fixture(scope="module")
def newcomers(tmp_path_factory):
    """Each group has a product with little or no history, and a store is about to open."""
    products = {
        "drinks": {"tea": 30, "coffee": 40, "cocoa": 20},
        "food": {"bread": 30, "soup": 60, "new soup": 60},
        "home": {"soap": 40, "candles": 20, "matches": 6},
    }
    stores = {"north": {"harbour": 0.6, "market": 0.8}, "south": {"park": 1.5, "station": 1.5, "airport": 1.5}}
    shop = Shop(horizon=14, products=products, stores=stores)

    shop.multiply(0, product="cocoa", on=LEAD <= -20)

    shop.multiply(0, product="soup", on=LEAD > 0)
    shop.multiply(0, product="new soup", on=LEAD <= 0)
    shop.products["soup"]["end"] = shop.date(0)
    shop.products["new soup"] |= {"launch": shop.date(1), "replaces": "soup"}

    shop.multiply(0, product="matches", store="station", on=LEAD <= 0)
    shop.add_row("assortment", product="matches", store="station", start=shop.date(1))

    shop.multiply(0, store="airport", on=LEAD < 4)
    shop.stores["airport"]["opened"] = shop.date(4)
    return shop.forecast(tmp_path_factory.mktemp("newcomers"))


def test_the_days_before_a_first_sale_are_no_zeros(newcomers):
    assert newcomers.ratio("cocoa", "north") == approx(1, abs=0.15)


def test_a_successor_starts_from_the_product_that_it_replaces(newcomers):
    assert newcomers.units("soup") == 0
    assert newcomers.ratio("new soup", "north") == approx(1, abs=0.08)


def test_a_product_new_to_a_store_starts_from_its_sales_elsewhere(newcomers):
    assert newcomers.ratio("matches", "station") == approx(1, abs=0.15)


def test_a_new_store_takes_the_range_and_size_of_its_region(newcomers):
    assert newcomers.units(store="airport", on=LEAD < 4) == 0
    assert newcomers.ratio(["tea", "bread"], "airport") == approx(1, abs=0.2)


@pytest.fixture(scope="module")
def changing_range(tmp_path_factory):
    """One launch is coming, and another has just taken most of a neighbour's sales."""
    products = {
        "sweets": {"mints": 80, "toffee": 10, "fudge": 10},
        "snacks": {"crisps": 240, "nuts": 40, "new crisps": 180},
    }
    shop = Shop(horizon=14, products=products)

    shop.multiply(0, product="toffee", on=LEAD <= -80)
    shop.multiply(0, product="fudge", on=LEAD <= 0)
    shop.products["fudge"]["launch"] = shop.date(1)

    shop.multiply(0, product="new crisps", on=LEAD <= -8)
    shop.multiply(0.25, product="crisps", on=LEAD > -8)
    return shop.forecast(tmp_path_factory.mktemp("changing_range"))


def test_a_launch_starts_like_its_groups_earlier_launches(changing_range):
    assert changing_range.ratio("fudge") == approx(1, abs=0.25)


def test_a_product_that_lost_sales_to_a_launch_is_forecast_at_its_new_level(changing_range):
    assert changing_range.ratio("snacks") == approx(1, abs=0.05)
    assert changing_range.ratio("crisps") == approx(1, abs=0.08)


@pytest.fixture(scope="module")
def silences(tmp_path_factory):
    """Nobody has listed these ends. One customer also has a standing order, of 12 loaves a day."""
    products = {
        "drinks": {"tea": 30, "coffee": 40, "juice": 20},
        "food": {"rice": 20, "soup": 30},
        "orders": {"loaves": 1},
    }
    shop = Shop(history=280, horizon=14, products=products)
    shop.multiply(0, product="juice", on=LEAD > -60)
    shop.multiply(0, product="rice", store="park", on=LEAD > -190)
    sales = shop.draw_sales()
    sales[shop.cells("loaves")] = 0
    sales[shop.cells("loaves", "market")] = 12
    return shop.forecast(tmp_path_factory.mktemp("silences"), sales)


def test_a_product_silent_everywhere_for_eight_weeks_has_ended(silences):
    assert silences.units("juice") == 0
    assert silences.ratio(["tea", "coffee"]) == approx(1, abs=0.06)


def test_a_product_silent_in_one_store_for_half_a_year_has_ended_there(silences):
    assert silences.units("rice", "park") == 0
    assert silences.ratio("rice", "north") == approx(1, abs=0.08)


def test_a_standing_order_is_forecast_exactly(silences):
    ahead = silences.shop.cells("loaves", "market", on=LEAD > 0)
    for column in ("p5", "mean", "p95"):
        assert np.all(silences.column(column)[ahead] == 12)
