"""What promotions and the user's own drivers do to sales."""

import numpy as np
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
