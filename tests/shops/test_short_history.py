"""Shops with only 13 weeks of sales, which end around Christmas."""

import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads, yearly
from tests.shops.shop import Shop

ADVENT = yearly("11-27", "12-24")


@pytest.fixture(scope="module")
def new_year(tmp_path_factory):
    """Drinks rose through Advent to twice as much, and coffee to four times. Rice has doubled, and soup halved."""
    shop = Shop(as_of="2023-12-31", history=91)
    rising = 2 ** ((LEAD + 35) / 28)
    shop.multiply(rising, product="drinks", on=ADVENT)
    shop.multiply(rising, product="coffee", on=ADVENT)
    shop.multiply(2, product="rice", on=LEAD > -28)
    shop.multiply(0.5, product="soup", on=LEAD > -28)
    return shop.forecast(tmp_path_factory.mktemp("new_year"))


def test_a_first_christmas_is_not_taken_for_the_level(new_year):
    assert new_year.ratio(["tea", "juice"]) == approx(1, abs=0.08)
    assert new_year.ratio("coffee") == approx(1, abs=0.08)


def test_a_product_with_no_christmas_keeps_its_level(new_year):
    assert new_year.ratio("bread") == approx(1, abs=0.08)


def test_a_change_that_outlasts_christmas_is_followed(new_year):
    assert new_year.ratio("rice") == approx(1, abs=0.15)
    assert new_year.ratio("soup") == approx(1, abs=0.15)


def test_a_black_friday_that_has_passed_is_not_held_until_christmas(tmp_path):
    shop = Shop(as_of="2023-11-27", history=13, horizon=3, frequency="week")
    shop.multiply(3, on=LEAD == -1)
    assert shop.forecast(tmp_path).ratio() == approx(1, abs=0.1)


def test_a_rise_in_advent_holds_until_christmas_and_no_longer(tmp_path):
    shop = Shop(as_of="2023-12-14", history=91)
    shop.multiply(2, on=ADVENT)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio(on=leads(1, 10)) == approx(1, abs=0.08)
    assert forecast.ratio(on=leads(11, 28)) == approx(1, abs=0.08)


def test_weekly_sales_have_a_first_christmas_too(tmp_path):
    shop = Shop(as_of="2023-12-25", history=13, horizon=8, frequency="week")
    shop.multiply(2.5, on=ADVENT)
    assert shop.forecast(tmp_path).ratio() == approx(1, abs=0.08)


def test_growth_through_the_autumn_is_no_christmas(tmp_path):
    """The shop grew by 5% a week, and then stays where it is."""
    shop = Shop(as_of="2023-12-31", history=91, horizon=14)
    shop.multiply(1.05 ** (LEAD.clip(upper_bound=0) / 7))
    assert shop.forecast(tmp_path).ratio() == approx(1, abs=0.1)


def test_a_listed_sale_in_december_keeps_its_effect(tmp_path):
    shop = Shop(as_of="2023-12-25", history=13, horizon=8, frequency="week")
    sale = yearly("12-04", "12-10") | yearly("01-15", "01-21")
    shop.multiply(3, on=sale)
    shop.add_event("sale", on=sale)
    assert shop.forecast(tmp_path).ratio(on=sale) == approx(1, abs=0.15)


def test_products_that_take_turns_make_no_christmas(tmp_path):
    """From November, tea and rice sell half as much again in alternate weeks, and half as much between."""
    shop = Shop(as_of="2023-12-24", history=91, products={"all": dict.fromkeys(["tea", "rice"], 50)})
    turn = ((LEAD - 1) // 7 % 2 - 0.5) * LEAD.is_between(-41, 0)
    shop.multiply(1 + turn, product="tea")
    shop.multiply(1 - turn, product="rice")
    assert shop.forecast(tmp_path).ratio() == approx(1, abs=0.08)
