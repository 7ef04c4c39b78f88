"""Ends, launches, successors and new stores."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop


@pytest.fixture(scope="module")
def no_precedent(tmp_path_factory):
    """The range has never changed before."""
    products = {
        "tea": {"old tea": 20, "new tea": 20, "green tea": 10},
        "garden": {"charcoal": 30, "candles": 4},
        "food": {"bread": 50, "rolls": 25, "rice": 5},
    }
    shop = Shop(products=products)
    shop.config += "[orders]\nlead_time = 1\nreview = 7\n"
    shop.multiply(0, product=["new tea", "rolls"], on=LEAD <= 0)
    shop.products["new tea"] |= {"launch": shop.date(1), "replaces": "old tea"}
    shop.products["charcoal"]["end"] = shop.date(2)
    shop.products["rolls"] |= {"launch": shop.date(1), "like": "bread", "size": 0.5}
    for store, old_stock in {"harbour": 400, "market": 100, "park": 0, "station": 0}.items():
        shop.add_row("inventory", store=store, product="old tea", on_hand=old_stock)
        shop.add_row("inventory", store=store, product="new tea", on_hand=0)
    return shop.forecast(tmp_path_factory.mktemp("no_precedent"))


def test_neighbours_hardly_move_where_no_range_has_changed_before(no_precedent):
    assert no_precedent.ratio("green tea") == approx(1, abs=0.06)
    assert no_precedent.ratio("candles", on=LEAD > 2) == approx(1.1, abs=0.12)


def test_a_successor_and_the_old_product_share_one_demand(no_precedent):
    assert no_precedent.ratio(["old tea", "new tea"]) == approx(0.5, abs=0.03)  # the shop lists that demand twice


def test_the_old_stock_counts_against_the_successors_order(no_precedent):
    rows = no_precedent.sql("SELECT store, product, units, demand, on_hand, old_stock, reason FROM orders")
    new = {row["store"]: row for row in rows.filter(product="new tea").to_dicts()}
    assert (new["harbour"]["units"], new["harbour"]["old_stock"]) == (0, 400)
    assert new["market"]["demand"] == approx(1.4 * 20 * 7.8, rel=0.1)
    assert 0 < new["market"]["units"] + 100 - new["market"]["demand"] < 50
    assert rows.filter(product="old tea").select("units", "reason").unique().rows() == [(0, "replaced")]


def test_a_launch_starts_from_the_product_that_it_is_like(no_precedent):
    assert no_precedent.ratio("rolls") == approx(1, abs=0.08)
    assert no_precedent.sql("FROM alerts WHERE kind = 'guessed_level'").is_empty()


@pytest.fixture(scope="module")
def long_lines(tmp_path_factory):
    """Three teas sell side by side, each replacing the one before. The old soup has been gone for ten weeks."""
    products = {
        "tea": {"first": 10, "second": 10, "third": 10},
        "food": {"old soup": 20, "new soup": 20, "rice": 20, "oil": 20},
    }
    shop = Shop(products=products, stores={"north": {"park": 1}})
    shop.config += "[orders]\nlead_time = 0\nreview = 7\n"
    shop.products["second"]["replaces"] = "first"
    shop.products["third"]["replaces"] = "second"
    shop.multiply(0, product="old soup", on=LEAD > -70)
    shop.multiply(0, product=["new soup", "oil"], on=LEAD <= 0)
    shop.products["old soup"]["end"] = shop.date(0)
    shop.products["new soup"] |= {"launch": shop.date(1), "replaces": "old soup"}
    shop.products["rice"]["size"] = 0.5
    shop.products["oil"] |= {"launch": shop.date(1), "like": "rice", "size": 3}
    for product, on_hand in {"first": 100, "second": 30, "third": 0}.items():
        shop.add_row("inventory", store="park", product=product, on_hand=on_hand)
    return shop.forecast(tmp_path_factory.mktemp("long_lines"))


def test_the_last_successor_takes_over_from_all_before_it(long_lines):
    demand, old_stock = long_lines.sql("SELECT demand, old_stock FROM orders WHERE product = 'third'").row(0)
    assert (demand, old_stock) == (approx(7 * 30, rel=0.1), 130)


def test_a_successor_is_expected_though_the_old_product_fell_silent(long_lines):
    assert long_lines.ratio("new soup") == approx(1, abs=0.12)
    assert long_lines.sql("FROM availability WHERE product = 'new soup'").is_empty()


def test_a_pack_size_is_no_multiple_of_sales(long_lines):
    assert long_lines.ratio("oil") == approx(1, abs=0.15)


def test_neighbours_take_over_where_they_have_before(tmp_path):
    """Six flavours have ended so far, and each time the others took all of its sales."""
    flavours = [f"flavour {number}" for number in range(9)]
    shop = Shop(history=500, horizon=14, products={"crisps": dict.fromkeys(flavours, 10)})
    for number, last in enumerate([-420, -350, -280, -200, -130, -60, 7]):
        shop.multiply(0, product=flavours[number], on=last < LEAD)
        shop.multiply((9 - number) / (8 - number), on=last < LEAD)
        shop.products[flavours[number]]["end"] = shop.date(last)
    forecast = shop.forecast(tmp_path)

    assert forecast.ratio(flavours[7:], on=leads(1, 7)) == approx(1, abs=0.06)
    assert forecast.ratio(flavours[7:], on=LEAD > 7) == approx(0.92, abs=0.1)
    named = forecast.sql("SELECT sum(units) FROM forecast_parts WHERE part = 'range change'").item()
    assert named == approx(
        forecast.units(flavours[7:], on=LEAD > 7) - forecast.units(flavours[7:], on=leads(1, 7)), rel=0.2
    )


@pytest.fixture(scope="module")
def openings(tmp_path_factory):
    """Three small stores are about to open, of which one is not described."""
    new = {"kiosk": 0.35, "stall": 0.25, "booth": 0.25}
    shop = Shop(horizon=14, stores={"north": {"harbour": 0.8, "market": 1.4}, "south": {"park": 1.0} | new})
    shop.multiply(0, store=list(new), on=LEAD <= 0)
    for store in new:
        shop.stores[store]["opened"] = shop.date(1)
    shop.stores["kiosk"] |= {"like": "market", "size": 0.25}
    shop.stores["stall"]["size"] = 0.25
    return shop.forecast(tmp_path_factory.mktemp("openings"))


@pytest.mark.parametrize("store", ["kiosk", "stall"])
def test_a_new_store_has_the_size_that_is_stated(openings, store):
    assert openings.ratio(store=store) == approx(1, abs=0.08)


def test_a_guessed_level_is_called_one_and_has_wide_quantiles(openings):
    message = openings.sql("SELECT message FROM alerts WHERE kind = 'guessed_level'").item()
    assert "store booth" in message and "kiosk" not in message and "stall" not in message
    query = "SELECT store, avg(p5 / mean) FROM lead_time_demand WHERE periods = 14 GROUP BY 1"
    lowest = dict(openings.sql(query).rows())
    assert lowest["booth"] < 0.25 < lowest["kiosk"] < lowest["park"]


def test_a_like_or_a_size_that_cannot_be_used_is_told_of(tmp_path):
    shop = Shop(history=30, horizon=7, products={"food": {"bread": 50, "rolls": 0, "buns": 0}})
    shop.products["rolls"] |= {"launch": shop.date(1), "like": "braed"}
    shop.products["buns"] |= {"launch": shop.date(1), "like": "bread", "size": "large"}
    forecast = shop.forecast(tmp_path)
    said = dict(forecast.sql("SELECT kind, message FROM alerts").rows())
    assert "product rolls" in said["unknown_like"]
    assert "product buns" in said["unusable_size"]
    assert np.isclose(forecast.units("buns"), forecast.units("bread"), rtol=0.1)
