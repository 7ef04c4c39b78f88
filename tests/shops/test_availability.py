"""Sales are not demand: shortages, silences and closed seasons."""

import numpy as np
import pytest
from fastapi.testclient import TestClient
from pytest import approx

from shelfcast.monitor.app import create_app
from tests.shops.periods import LEAD, MONTH, leads, yearly
from tests.shops.shop import Shop

RANGE = {
    "drinks": {"tea": 30, "coffee": 40, "juice": 20, "cocoa": 20, "cola": 30},
    "food": {"bread": 50, "rice": 20, "soup": 30, "oats": 20},
}


def count_stock(shop, product, on_hand):
    for store in shop.stores:
        shop.add_row("inventory", store=store, product=product, on_hand=on_hand)


def order(shop, product, *, arrives):
    for store in shop.stores:
        shop.add_row("open_orders", store=store, product=product, arrives=shop.date(arrives), units=100)


@pytest.fixture(scope="module")
def gaps(tmp_path_factory):
    """Demand never changed. Five products have not been on the shelf all the time."""
    shop = Shop(history=450, products=RANGE)
    sales = shop.draw_sales()
    short = shop.cells("soup", on=leads(-360, -333))
    sales[short] = shop.random.binomial(sales[short].astype(int), 1 / 6)
    sales[shop.cells("rice", on=leads(-140, -21))] = 0
    sales[shop.cells(["tea", "juice", "cocoa", "cola"], on=LEAD > -77)] = 0
    sales[shop.cells("oats", "park", on=LEAD > -20)] = 0
    shop.add_row("assortment", product="tea", start=shop.date(3))
    order(shop, "juice", arrives=4)
    shop.products["cola"]["launch"] = shop.date(1)
    for product in shop.products:
        count_stock(shop, product, 0 if product in ("tea", "juice", "cocoa", "cola", "oats") else 500)
    return shop.forecast(tmp_path_factory.mktemp("gaps"), sales)


def test_a_dip_that_all_stores_saw_once_is_a_shortage(gaps):
    assert gaps.ratio("soup") == approx(1, abs=0.06)


def test_a_product_that_is_back_after_months_has_its_earlier_rate(gaps):
    assert gaps.ratio("rice") == approx(1, abs=0.06)


@pytest.mark.parametrize("product", ["tea", "juice", "cola"], ids=["ranged", "on order", "launched again"])
def test_what_the_shop_states_keeps_a_silent_product_alive(gaps, product):
    assert gaps.ratio(product, on=LEAD >= 3) == approx(1, abs=0.06)
    assert gaps.sql(f"SELECT min(units) FROM orders WHERE product = '{product}' AND on_order = 0").item() != 0


def test_a_silent_product_is_not_dropped_without_a_word(gaps):
    assert gaps.units("cocoa") == 0
    assert gaps.ratio("oats", "park") == approx(1, abs=0.1)
    asked = gaps.sql("SELECT product, count(*) FROM exceptions WHERE kind = 'ended_or_out_of_supply' GROUP BY 1")
    assert dict(asked.rows()) == {"cocoa": 4, "oats": 1}
    assert "product cocoa in 4 stores" in gaps.sql("SELECT message FROM alerts WHERE kind = 'silent_products'").item()


def test_gaps_move_neither_their_neighbours_nor_any_level(gaps):
    assert gaps.ratio(["coffee", "bread"]) == approx(1, abs=0.06)
    assert gaps.sql("FROM level_shifts").is_empty()


def test_the_view_has_the_periods_off_the_shelf(gaps):
    query = "SELECT product, min(date), max(date), count(*), bool_or(recorded) FROM availability GROUP BY 1"
    found = {product: rest for product, *rest in gaps.sql(query).rows()}
    assert found["rice"] == [gaps.shop.date(-140), gaps.shop.date(-21), 4 * 120, False]
    assert found["cocoa"] == [gaps.shop.date(-76), gaps.shop.date(0), 4 * 77, True]
    assert not {"bread", "coffee"} & found.keys()


@pytest.fixture(scope="module")
def falls(tmp_path_factory):
    """Three products have sold a quarter for three weeks. Only for soup is that the supplier's doing."""
    shop = Shop(frequency="week", history=80, horizon=8, as_of="2024-06-24")
    shop.multiply(1 / 4, product=["tea", "coffee"], on=LEAD > -3)
    sales = shop.draw_sales()
    sales[shop.cells("soup", on=LEAD > -3)] //= 4
    for product, on_hand in {"soup": 0, "tea": 200}.items():
        count_stock(shop, product, on_hand)
        order(shop, product, arrives=-2)
    return shop.forecast(tmp_path_factory.mktemp("falls"), sales)


def test_short_deliveries_are_no_fall_in_demand(falls):
    assert falls.ratio("soup") == approx(1, abs=0.08)


@pytest.mark.parametrize("product", ["tea", "coffee"], ids=["with full shelves", "with no word of stock"])
def test_a_real_fall_is_followed(falls, product):
    assert falls.ratio(product) == approx(1, abs=0.25)


@pytest.mark.parametrize("with_stock", [False, True], ids=["sales alone", "and an empty shelf"])
def test_a_gap_that_comes_back_each_year_is_a_closed_season(tmp_path, with_stock):
    shop = Shop(as_of="2024-09-16", history=3 * 365)
    closed = ~MONTH.is_between(4, 9)
    shop.multiply(0, product="juice", on=closed)
    if with_stock:
        shop.add_cells("stock", shop.cells("juice", on=closed & (LEAD <= 0)), on_hand=0)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("juice", on=yearly("09-17", "09-27")) == approx(1, abs=0.2)
    assert forecast.units("juice", on=yearly("10-04", "10-14")) < 0.1 * forecast.units("juice", on=leads(1, 11))


def test_one_store_does_not_make_a_season_of_a_shortage_that_all_had(tmp_path):
    """Its gap began early, on the dates of a silence that it happens to have now."""
    shop = Shop(history=450)
    sales = shop.draw_sales()
    sales[shop.cells("juice", on=leads(-360, -250))] = 0
    sales[shop.cells("juice", "park", on=leads(-375, -250) | (LEAD > -10))] = 0
    forecast = shop.forecast(tmp_path, sales)
    others = [store for store in shop.stores if store != "park"]
    assert forecast.ratio("juice", others) == approx(1, abs=0.08)


def test_a_product_that_came_back_much_stronger_has_no_closed_season(tmp_path):
    """It sells now on dates of last year's gap, though less than its growth since then would make of its level."""
    shop = Shop(history=450)
    shop.multiply(0.25, product="juice", on=LEAD < -420)
    shop.multiply(0, product="juice", on=leads(-420, -120))
    assert shop.forecast(tmp_path).ratio("juice") == approx(1, abs=0.15)


def test_no_part_of_a_long_low_season_is_taken_for_a_shortage(tmp_path):
    shop = Shop(as_of="2025-04-20", history=3 * 365, products={"drinks": {"juice": 8, "tea": 12, "coffee": 6}})
    shop.multiply(0.1, product="juice", on=~MONTH.is_between(5, 8))
    forecast = shop.forecast(tmp_path)
    assert len(forecast.sql("FROM availability WHERE product = 'juice'")) < 30
    assert forecast.ratio("juice", on=LEAD > 17) == approx(1, abs=0.15)


def test_a_shortage_is_found_in_a_low_season_too(tmp_path):
    shop = Shop(as_of="2024-11-10", history=3 * 365, products={"drinks": {"juice": 40, "tea": 12, "coffee": 6}})
    shop.multiply(0.15, product="juice", on=~MONTH.is_between(5, 8))
    shop.multiply(0, product="juice", on=LEAD.is_between(-50, -5))
    forecast = shop.forecast(tmp_path)
    assert len(forecast.sql("FROM availability WHERE product = 'juice'")) == approx(46 * len(shop.stores), rel=0.15)
    assert forecast.ratio("juice") == approx(1, abs=0.15)


@pytest.mark.parametrize("history", [600, 1065], ids=["in its second season", "in its third"])
def test_the_time_before_a_first_sale_does_not_speak_against_a_closed_season(tmp_path, history):
    shop = Shop(as_of="2024-06-20", history=history)
    shop.multiply(0, product="juice", on=~MONTH.is_between(2, 6))
    forecast = shop.forecast(tmp_path)
    assert forecast.units("juice", on=leads(15, 24)) < 0.2 * forecast.units("juice", on=leads(1, 10))
    assert forecast.ratio(["tea", "coffee"]) == approx(1, abs=0.1)


def test_a_steady_product_does_not_follow_neighbours_that_are_out_of_season(tmp_path):
    products = {"garden": {"seeds": 20, "bulbs": 20, "logs": 20, "salt": 20, "string": 20, "gloves": 10}}
    shop = Shop(as_of="2024-06-20", history=1400, products=products, stores={"north": {"park": 1}})
    shop.multiply(0, product=["seeds", "bulbs"], on=~MONTH.is_between(2, 6))
    shop.multiply(0, product=["logs", "salt"], on=MONTH.is_between(4, 9))
    assert shop.forecast(tmp_path).ratio(["string", "gloves"], on=LEAD > 10) == approx(1, abs=0.1)


def test_sales_are_forecast_by_the_chance_of_a_return(tmp_path):
    """Every gap of this chain has lasted 30 days, and tonight's are 20 days old."""
    shop = Shop(
        history=730, products={"food": {f"line {number}": 10 for number in range(40)}}, stores={"north": {"park": 1}}
    )
    shop.config = shop.config.replace("[forecast]", '[forecast]\ntarget = "sales"')
    for number, product in enumerate(shop.products):
        first = -19 if number < 4 else -int(shop.random.integers(70, 160))
        shop.multiply(0, product=product, on=((LEAD - first) % 150 < 30) & (first + 30 > LEAD))
    forecast = shop.forecast(tmp_path)
    silent = [f"line {number}" for number in range(4)]
    assert forecast.units(silent, on=leads(1, 2)) < 0.3 * np.sum(shop.demand[shop.cells(silent, on=leads(15, 16))])
    assert forecast.ratio(silent, on=LEAD > 18) == approx(1, abs=0.2)


def test_explore_shades_a_series_time_off_the_shelf(gaps):
    with TestClient(create_app(gaps.folder), "http://127.0.0.1") as client:

        def page(product):
            node = {"product_level": "product", "product_node": product, "store_level": "store", "store_node": "park"}
            return client.get("/explore", params=node | {"history": "year"}).text

        assert "Off the shelf" in page("rice") and "y domain" in page("rice") and "inferred from sales" in page("rice")
        assert "Off the shelf" not in page("bread")
