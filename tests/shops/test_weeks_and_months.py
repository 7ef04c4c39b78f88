"""Weekly and monthly data, where the method differs from that for days."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import DATE, LEAD, MONTH, dates, leads, yearly, yearly_wave
from tests.shops.shop import Shop

PRODUCTS = {
    "sweets": {"fudge": 200, "mints": 200, "toffee": 200},
    "drinks": {"tea": 200, "coffee": 300, "juice": 200},
    "garden": {"seeds": 200, "pots": 200, "barbecues": 200},
}
LEAFLET = (LEAD - 2) % 9 == 0


@pytest.fixture(scope="module")
def weekly(tmp_path_factory):
    """Three years of weeks, each dated by its Monday. The horizon runs from 18 March to mid-May."""
    shop = Shop(frequency="week", as_of="2024-03-11", history=160, horizon=9, products=PRODUCTS)
    shop.multiply(1.6 ** yearly_wave(peak="06-20"), product="seeds")
    shop.multiply(2, product="tea", on=LEAFLET)
    shop.add_promotion("tea", "leaflet", on=LEAFLET)
    shop.multiply(2, product="mints", on=LEAD > -4)
    return shop.forecast(tmp_path_factory.mktemp("weekly"))


def test_weeks_have_a_season(weekly):
    assert weekly.ratios("seeds") == approx(1, abs=0.12)


def test_a_promoted_week_is_lifted(weekly):
    assert weekly.ratio("tea", on=LEAFLET) == approx(1, abs=0.08)
    assert weekly.ratio("tea", on=~LEAFLET) == approx(1, abs=0.05)


def test_a_shift_of_four_weeks_is_followed(weekly):
    assert weekly.ratio("mints") == approx(1, abs=0.08)


def test_a_rise_of_two_weeks_is_not_yet_a_shift(tmp_path):
    """Tea was on a promotion that the shop does not list. The level keeps a trace of it."""
    shop = Shop(frequency="week", as_of="2024-07-01", history=30, horizon=8)
    shop.multiply(3, product="tea", on=(LEAD > -2) & (LEAD <= 0))
    forecast = shop.forecast(tmp_path)
    assert forecast.sql("FROM level_shifts").is_empty()
    assert forecast.ratio("tea") < 2.2


@pytest.mark.parametrize(
    ("as_of", "feast_weeks"),
    [
        ("2024-03-11", dates("2021-03-29", "2022-04-11", "2023-04-03", "2024-03-25")),
        ("2024-11-04", dates("2021-11-22", "2022-11-21", "2023-11-20", "2024-11-25")),
    ],
    ids=["Easter", "Black Friday"],
)
def test_a_weeks_peak_moves_with_its_feast(tmp_path, as_of, feast_weeks):
    shop = Shop(frequency="week", as_of=as_of, history=160, horizon=6, products=PRODUCTS)
    shop.multiply(3, product="toffee", on=feast_weeks)
    assert shop.forecast(tmp_path).ratios("toffee") == approx(1, abs=0.25)


def test_a_week_has_its_place_in_the_month(tmp_path):
    """Customers spend most in the week around the 4th, and least in that around the 19th."""
    shop = Shop(frequency="week", as_of="2024-06-24", history=26, horizon=9, products=PRODUCTS)
    midweek = DATE.dt.offset_by("3d").dt.day()
    shop.multiply(1.12 ** np.cos(2 * np.pi * (midweek - 4) / 30.44))
    assert shop.forecast(tmp_path).ratios() == approx(1, abs=0.05)


def test_a_product_has_a_week_of_the_month_of_its_own(tmp_path):
    """A magazine, one of a dozen, comes out at the start of each month."""
    titles = {f"title {number}": 200 for number in range(12)}
    shop = Shop(frequency="week", as_of="2024-06-24", history=45, horizon=9, products={"press": titles})
    first_week = DATE.dt.offset_by("3d").dt.day() <= 5
    shop.multiply(1.5, product="title 0", on=first_week)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("title 0", on=first_week) == approx(1, abs=0.08)
    assert forecast.ratio("title 1", on=first_week) == approx(1, abs=0.08)


def test_a_product_that_is_silent_every_winter_has_not_ended(tmp_path):
    shop = Shop(frequency="week", as_of="2024-03-11", history=160, horizon=9, products=PRODUCTS)
    shop.multiply(0, product="barbecues", on=~yearly("03-25", "09-15"))
    assert shop.forecast(tmp_path).ratio("barbecues", on=leads(4, 9)) == approx(1, abs=0.15)


@pytest.fixture(scope="module")
def monthly(tmp_path_factory):
    """Four years of months. The horizon runs from October to March."""
    shop = Shop(frequency="month", as_of="2024-09-01", history=48, horizon=6, products=PRODUCTS)
    shop.multiply(3, product="toffee", on=MONTH == 12)
    shop.multiply(2.5 ** yearly_wave(peak="05-01"), product="seeds")
    shop.multiply(2, product="coffee", on=LEAD > -3)
    return shop.forecast(tmp_path_factory.mktemp("monthly"))


def test_one_month_has_a_peak(monthly):
    assert monthly.ratios("toffee") == approx(1, abs=0.15)
    assert monthly.ratios("mints") == approx(1, abs=0.15)


def test_months_have_a_season(monthly):
    assert monthly.ratios("seeds") == approx(1, abs=0.2)


def test_a_shift_of_three_months_is_followed(monthly):
    assert monthly.ratio("coffee") == approx(1, abs=0.08)


def test_a_feasts_trade_moves_between_months(tmp_path):
    """Sales treble for the two weeks up to Diwali, which lay in October in 2022 and lie mostly in November in 2023."""
    feasts = np.array(["2019-10-27", "2020-11-14", "2021-11-04", "2022-10-24", "2023-11-12"], "datetime64[D]")
    shop = Shop(
        frequency="month", as_of="2023-08-01", history=56, horizon=4, stores={"north": {"harbour": 9, "market": 12}}
    )
    run_up = (feasts[:, None] - np.arange(14)).ravel().astype("datetime64[M]")
    shop.multiply(1 + 2 * (run_up[:, None] == shop.dates.astype("datetime64[M]")).sum(axis=0) / 30)
    for day in feasts.tolist():
        shop.add_row("events", date=day, event="Diwali")
    assert shop.forecast(tmp_path).ratios() == approx(1, abs=0.07)
