"""Patterns that come round every week or every month."""

import pytest
from pytest import approx

from tests.shops.periods import DATE, DAY_OF_MONTH, LEAD, MONDAY, SATURDAY, SUNDAY, TUESDAY, WEDNESDAY, dates
from tests.shops.shop import Shop


@pytest.fixture(scope="module")
def rhythms(tmp_path_factory):
    """In eight weeks, a product, a store and one product in one store have each shown a day of their own."""
    shop = Shop(history=56, horizon=14)
    shop.multiply(3)
    shop.multiply(2.5, product="tea", on=MONDAY)
    shop.multiply(0.4, store="station", on=SATURDAY)
    shop.multiply(3, product="bread", store="harbour", on=SUNDAY)
    return shop.forecast(tmp_path_factory.mktemp("rhythms"))


def test_the_chain_has_a_week(rhythms):
    assert rhythms.ratios() == approx(1, abs=0.06)


def test_a_product_has_a_weekday_of_its_own(rhythms):
    assert rhythms.ratio("tea", on=MONDAY) == approx(1, abs=0.08)
    assert rhythms.ratio("coffee", on=MONDAY) == approx(1, abs=0.08)


def test_a_store_has_a_weekday_of_its_own(rhythms):
    assert rhythms.ratio(store="station", on=SATURDAY) == approx(1, abs=0.08)
    assert rhythms.ratio(store="park", on=SATURDAY) == approx(1, abs=0.08)


def test_one_product_in_one_store_has_a_weekday_of_its_own(rhythms):
    assert rhythms.ratio("bread", "harbour", on=SUNDAY) == approx(1, abs=0.12)
    assert rhythms.ratio("bread", "market", on=SUNDAY) == approx(1, abs=0.12)


def test_a_product_has_a_day_of_the_month_of_its_own(tmp_path):
    pension_day = DAY_OF_MONTH == 3
    shop = Shop(history=280, horizon=7)
    shop.multiply(3, product="rice", on=pension_day)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("rice", on=pension_day) == approx(1, abs=0.15)
    assert forecast.ratio("soup", on=pension_day) == approx(1, abs=0.15)


def test_a_listed_payday_and_the_day_after_it_are_learnt_from_four_months(tmp_path):
    shop = Shop(history=125, horizon=14)
    shop.config += "[calendar]\npaydays = [10]\n"
    shop.multiply(1.4, on=DAY_OF_MONTH == 10)
    shop.multiply(1.2, on=DAY_OF_MONTH == 11)
    assert shop.forecast(tmp_path).ratios() == approx(1, abs=0.08)


@pytest.fixture(scope="module")
def changed_week(tmp_path_factory):
    """Six weeks ago a street market began to double one store's Tuesdays, and soup lost its Wednesday customers."""
    shop = Shop(history=280, horizon=14)
    shop.multiply(2, store="park", on=TUESDAY & (LEAD > -42))
    shop.multiply(0.4, product="soup", on=WEDNESDAY & (LEAD > -42))
    return shop.forecast(tmp_path_factory.mktemp("changed_week"))


def test_a_stores_changed_weekday_is_followed(changed_week):
    assert changed_week.ratio(store="park", on=TUESDAY) == approx(1, abs=0.12)
    assert changed_week.ratio(store="park", on=~TUESDAY) == approx(1, abs=0.05)


def test_a_products_changed_weekday_is_followed(changed_week):
    assert changed_week.ratio("soup", on=WEDNESDAY) == approx(1, abs=0.15)
    assert changed_week.ratio("soup", on=~WEDNESDAY) == approx(1, abs=0.06)


def test_a_peak_on_the_last_working_day_moves_off_the_weekend(tmp_path):
    """August 2024 ends on a Saturday."""
    shop = Shop(as_of="2024-08-15", history=800)
    last_working_day = DATE.dt.month_end().dt.add_business_days(0, roll="backward")
    shop.multiply(4, product="coffee", on=last_working_day == DATE)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("coffee", on=dates("2024-08-30")) == approx(1, abs=0.15)
    assert forecast.ratio("coffee", on=dates("2024-08-29", "2024-08-31")) == approx(1, abs=0.15)


def test_a_weekday_on_which_a_store_has_lately_shut_is_forecast_as_shut(tmp_path):
    shop = Shop(horizon=14)
    shop.multiply(0, store="park", on=MONDAY & (LEAD > -21))
    forecast = shop.forecast(tmp_path)
    assert forecast.units(store="park", on=MONDAY) == 0
    assert forecast.ratio(store="park") == approx(1, abs=0.05)
    assert "park on Mondays" in forecast.sql("SELECT message FROM alerts WHERE kind = 'shut_weekdays'").item()
