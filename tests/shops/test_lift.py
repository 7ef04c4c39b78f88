"""What promotions, prices and the user's own drivers do to sales."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads, yearly_wave
from tests.shops.shop import Shop

# Each comes round after a number of days that is no whole week, so that the calendar cannot stand in for it.
LEAFLET = (LEAD - 2) % 33 < 5
WEEK_AFTER_LEAFLET = (LEAD - 7) % 33 < 7
DISPLAY = (LEAD - 16) % 26 < 5


@pytest.fixture(scope="module")
def promotions(tmp_path_factory):
    """A leaflet triples tea and a display doubles bread. Both take from their group, and leave a dip that fades."""
    shop = Shop(history=280, horizon=21)
    for product, rivals, kind, factor, on in [
        ("tea", ["coffee", "juice"], "leaflet", 3, LEAFLET),
        ("bread", ["rice", "soup"], "display", 2, DISPLAY),
    ]:
        shop.add_promotion(product, kind, on)
        shop.multiply(factor, product=product, on=on)
        shop.multiply(0.8, product=rivals, on=on)
        for days_since in range(1, 8):
            ended = on.shift(days_since, fill_value=False) & ~on.shift(days_since - 1, fill_value=False)
            shop.multiply(0.6 ** ((8 - days_since) / 7), product=product, on=ended)
    return shop.forecast(tmp_path_factory.mktemp("promotions"))


def test_each_kind_of_promotion_has_its_own_lift(promotions):
    assert promotions.ratio("tea", on=LEAFLET) == approx(1, abs=0.08)
    assert promotions.ratio("bread", on=DISPLAY) == approx(1, abs=0.08)


def test_sales_dip_in_the_days_after_a_promotion(promotions):
    assert promotions.ratio("tea", on=leads(7, 10)) == approx(1, abs=0.08)


def test_a_promotion_takes_sales_from_its_rivals(promotions):
    assert promotions.ratio(["coffee", "juice"], on=LEAFLET) == approx(1, abs=0.06)


def test_promotions_leave_ordinary_days_alone(promotions):
    assert promotions.ratio("drinks", on=~LEAFLET & ~WEEK_AFTER_LEAFLET) == approx(1, abs=0.05)


def price_cuts(depth, first_lead):
    """A share of the regular price: `depth` less for four days in every 23."""
    return 1 - depth * ((LEAD - first_lead) % 23 < 4)


@pytest.fixture(scope="module")
def prices(tmp_path_factory):
    """Demand for drinks goes as price ** -2, and that for food as price ** -0.5."""
    shop = Shop(history=280, horizon=14)
    shares = {
        "tea": price_cuts(0.3, first_lead=2),
        "coffee": price_cuts(0.3, first_lead=10),
        "juice": 1 - 0.3 * leads(2, 5),
        "bread": price_cuts(0.3, first_lead=2),
        "rice": pl.when(LEAD == 12).then(0.001).otherwise(price_cuts(0.3, first_lead=16)),
    }
    for product, share in shares.items():
        shop.add_prices(product, 4 * share)
        shop.multiply(share ** (-2 if product in ("tea", "coffee", "juice") else -0.5), product=product)
    return shop.forecast(tmp_path_factory.mktemp("prices"))


def test_each_product_answers_a_price_cut_by_its_own_elasticity(prices):
    assert prices.ratio("tea", on=leads(2, 5)) == approx(1, abs=0.1)
    assert prices.ratio("bread", on=leads(2, 5)) == approx(1, abs=0.1)
    assert prices.ratio(["tea", "bread"], on=leads(6, 14)) == approx(1, abs=0.05)


def test_a_first_price_cut_takes_the_elasticity_of_the_group(prices):
    assert prices.ratio("juice", on=leads(2, 5)) == approx(1, abs=0.2)


def test_a_mistyped_price_counts_as_little_more_than_the_deepest_cut_seen(prices):
    assert prices.units("rice", on=LEAD == 12) / prices.units("rice", on=LEAD == 5) < 1.5


def test_with_no_price_planned_an_offer_price_ends_with_its_promotion(tmp_path):
    shop = Shop(horizon=14)
    on_offer = (LEAD + 2) % 26 < 5
    share = 1 - 0.3 * on_offer
    shop.multiply(share**-2, product="tea")
    shop.add_promotion("tea", "offer", on_offer)
    shop.add_prices("tea", 4 * share, until=0)
    # Coffee's cuts come without a promotion, so they show that it is the price that sells.
    shop.multiply(price_cuts(0.3, first_lead=15) ** -2, product="coffee")
    shop.add_prices("coffee", 4 * price_cuts(0.3, first_lead=15), until=0)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("tea", on=on_offer) == approx(1, abs=0.1)
    assert forecast.ratio("tea", on=~on_offer) == approx(1, abs=0.08)


HOT_DAYS = leads(2, 4)
COOL_DAYS = leads(6, 8)
RECORD_HEAT = LEAD == 10
NO_OUTLOOK = LEAD > 11


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    """Juice sells 6% more for each degree over 18. Soup sells in winter, whatever the day's weather.

    The shop also lists the day's lottery number, which moves nothing.
    """
    shop = Shop(as_of="2024-05-31", history=400, horizon=14)
    summer = shop.by_period(yearly_wave(peak="07-21"))
    temperature = 14 + 8 * summer + shop.random.normal(0, 4, len(summer))
    temperature[shop.by_period(HOT_DAYS)] = 27
    temperature[shop.by_period(COOL_DAYS)] = 11
    temperature[shop.by_period(RECORD_HEAT)] = 80
    temperature[shop.by_period(NO_OUTLOOK)] = 14 + 8 * summer[shop.by_period(NO_OUTLOOK)]
    shop.multiply(1.06 ** np.maximum(temperature - 18, 0), product="juice")
    shop.multiply(np.exp(-0.5 * summer), product="soup")

    for lead, degrees in zip(shop.lead, temperature.tolist(), strict=True):
        if lead <= 11:
            shop.add_row("drivers", date=shop.date(lead), temperature=degrees, lottery=int(shop.random.integers(50)))
    return shop.forecast(tmp_path_factory.mktemp("weather"))


def test_a_driver_has_an_effect_that_bends(weather):
    assert weather.ratio("juice", on=HOT_DAYS) == approx(1, abs=0.1)
    assert weather.ratio("juice", on=COOL_DAYS) == approx(1, abs=0.1)


def test_the_effect_is_flat_outside_the_range_seen(weather):
    assert weather.units("juice", on=RECORD_HEAT) / weather.units("juice", on=LEAD == 3) < 1.6


def test_the_usual_value_for_the_time_of_year_stands_in_for_a_missing_one(weather):
    assert weather.ratio("juice", on=NO_OUTLOOK) == approx(1, abs=0.2)


def test_heat_is_not_credited_with_the_summer(weather):
    assert weather.ratio("soup", on=HOT_DAYS) / weather.ratio("soup", on=COOL_DAYS) == approx(1, abs=0.1)


def test_a_driver_that_moves_nothing_gets_no_effect(weather):
    assert weather.sql("FROM driver_effects WHERE driver = 'driver: lottery'").is_empty()
