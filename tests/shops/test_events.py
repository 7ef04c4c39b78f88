"""Listed events and public holidays."""

import holidays
import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import DATE, LEAD, WEEKDAY, dates, days_before, leads
from tests.shops.shop import Shop

FAIR = LEAD.is_in([-350, -261, -143, -58, 3])
CONCERT = LEAD.is_in([-100, 6])
MARKET = LEAD.is_in([-300, -222, -171, -80, -33, 9])
FLOWER_SHOW = LEAD.is_in([-322, -200, -120, -20, 12])
LECTURE = LEAD.is_in([-280, -190, -45, 14])


@pytest.fixture(scope="module")
def busy_town(tmp_path_factory):
    """Five events come on irregular dates, so only the list can tell when. Each comes once more in the horizon."""
    products = {"drinks": {"tea": 30, "coffee": 40, "juice": 20}, "flowers": {"roses": 30, "tulips": 30, "lilies": 20}}
    shop = Shop(history=400, horizon=14, products=products)
    shop.add_event("fair", on=FAIR)
    shop.multiply(3, on=FAIR)
    shop.add_event("concert", on=CONCERT)
    shop.multiply(3, on=CONCERT)
    shop.add_event("market", on=MARKET, region="south")
    shop.multiply(2, store="south", on=MARKET)
    shop.add_event("flower show", on=FLOWER_SHOW)
    shop.multiply(8, product="roses", on=FLOWER_SHOW)
    shop.add_event("lecture", on=LECTURE)
    return shop.forecast(tmp_path_factory.mktemp("busy_town"))


def test_a_fair_seen_four_times_is_expected_in_full(busy_town):
    assert busy_town.ratio(on=FAIR) == approx(1, abs=0.1)


def test_an_event_that_tripled_sales_once_is_expected_to_double_them_at_least(busy_town):
    assert 3 * busy_town.ratio(on=CONCERT) == approx(2.6, abs=0.6)


def test_a_local_event_lifts_only_its_region(busy_town):
    assert busy_town.ratio(store="south", on=MARKET) == approx(1, abs=0.1)
    assert busy_town.ratio(store="north", on=MARKET) == approx(1, abs=0.08)


def test_an_event_may_lift_one_product_alone(busy_town):
    assert busy_town.ratio("roses", on=FLOWER_SHOW) == approx(1, abs=0.15)
    assert busy_town.ratio(["tulips", "lilies"], on=FLOWER_SHOW) == approx(1, abs=0.15)


def test_an_event_that_never_moved_sales_moves_nothing(busy_town):
    assert busy_town.ratio(on=LECTURE) == approx(1, abs=0.06)


def test_events_leave_other_days_alone(busy_town):
    assert busy_town.ratios(on=~(FAIR | CONCERT | MARKET | FLOWER_SHOW)) == approx(1, abs=0.08)


def test_a_fair_is_learnt_from_weeks_too(tmp_path):
    fair = LEAD.is_in([-70, -44, -29, -11, 2])
    shop = Shop(frequency="week", as_of="2024-06-24", history=80, horizon=4)
    shop.add_event("fair", on=fair)
    shop.multiply(3, on=fair)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio(on=fair) == approx(1, abs=0.12)
    assert forecast.ratio(on=~fair) == approx(1, abs=0.06)


# From Monday to Sunday
WEEKS = {"offices": (1, 1, 1, 1.1, 1.6, 0.6, 0.1), "suburbs": (0.6, 0.6, 0.6, 0.7, 1, 1.8, 1.6)}


def restaurants(as_of, history):
    """Restaurants in Japan. A public holiday sells as a Sunday, and its eve as a Saturday."""
    stores = {region: {f"{region} {number}": 1 + number / 4 for number in range(4)} for region in WEEKS}
    shop = Shop(as_of=as_of, history=history, horizon=14, products={"meals": {"meal": 80}}, stores=stores, week=[1] * 7)
    shop.config += '[calendar]\ncountry = "JP"\n'
    holiday = DATE.is_in(list(holidays.country_holidays("JP", years=range(2015, 2018))))
    eve = holiday.shift(-1, fill_value=False)
    sells_as = np.select([shop.by_period(holiday), shop.by_period(eve)], [7, 6], shop.by_period(WEEKDAY))
    for region, week in WEEKS.items():
        shop.multiply(np.array(week)[sells_as - 1], store=region)
    return shop


def test_a_holiday_never_seen_sells_as_each_stores_own_sunday(tmp_path):
    """The history starts in January, so Culture Day, Thursday 3 November, is new."""
    forecast = restaurants(as_of="2016-10-27", history=300).forecast(tmp_path)
    assert forecast.ratio(store="suburbs", on=dates("2016-11-03")) == approx(1, abs=0.2)
    assert forecast.ratio(store="offices", on=dates("2016-11-03")) == approx(1, abs=0.6)
    assert forecast.ratio(store="suburbs", on=dates("2016-11-02")) == approx(1, abs=0.2)


def test_a_holiday_seen_once_on_a_sunday_is_right_on_a_monday(tmp_path):
    """The spring equinox fell on Sunday 20 March 2016, and falls on a Monday in 2017."""
    forecast = restaurants(as_of="2017-03-14", history=439).forecast(tmp_path)
    assert forecast.ratio(store="suburbs", on=dates("2017-03-20")) == approx(1, abs=0.2)
    assert forecast.ratio(store="offices", on=dates("2017-03-20")) == approx(1, abs=0.6)
    for region in WEEKS:
        assert forecast.ratios(store=region, on=~dates("2017-03-20")) == approx(1, abs=0.3)


def test_the_last_days_before_a_moving_feast_have_their_own_effects(tmp_path):
    """The feast has moved by 11 days since the one time that it was seen."""
    shop = Shop(as_of="2022-01-25", history=360, horizon=10)
    feast = dates("2021-02-12", "2022-02-01")
    shop.add_event("New Year", feast)
    shop.multiply(3, on=days_before(feast, 4))
    assert shop.forecast(tmp_path).ratio(on=leads(3, 5)) == approx(0.9, abs=0.15)
