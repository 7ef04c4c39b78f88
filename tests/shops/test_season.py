"""Patterns that come round once a year, on a date or with a moving feast."""

import pytest
from pytest import approx

from tests.shops.periods import LEAD, YEAR, dates, days_before, leads, yearly, yearly_wave
from tests.shops.shop import Shop

FLORIST = {"flowers": {"roses": 30, "tulips": 30, "lilies": 20}, "garden": {"seeds": 30, "salt": 30, "pots": 30}}
TWO_STORES = {"north": {"harbour": 1.6}, "south": {"park": 2.4}}
VALENTINE = yearly("02-11", "02-14")


@pytest.fixture(scope="module")
def fourth_february(tmp_path_factory):
    """A florist with three years of history, in which four products and one store each have a year of their own."""
    shop = Shop(as_of="2024-01-31", history=1130, products=FLORIST, stores=TWO_STORES)
    shop.multiply(8, product="roses", on=VALENTINE)
    shop.multiply(2.5 ** yearly_wave(peak="05-10"), product="seeds")
    shop.multiply(4, product="salt", on=yearly("12-01", "12-31") | yearly("01-01", "02-07"))
    shop.multiply(3, product="lilies", on=yearly("02-01", "02-08") & (YEAR == 2023))
    shop.multiply(1.8, store="harbour", on=yearly("02-20", "02-26"))
    return shop.forecast(tmp_path_factory.mktemp("fourth_february"))


def test_a_peak_of_four_days_is_kept_sharp(fourth_february):
    assert fourth_february.ratios("roses", "park") == approx(1, abs=0.3)
    assert fourth_february.ratio("roses", on=VALENTINE) == approx(1, abs=0.1)


def test_one_products_peak_is_not_lent_to_its_group(fourth_february):
    assert fourth_february.ratio(["tulips", "lilies"], on=VALENTINE) == approx(1, abs=0.1)


def test_a_smooth_season_is_followed_as_it_rises(fourth_february):
    assert fourth_february.ratio("seeds", on=leads(15, 28)) == approx(1, abs=0.1)


def test_a_season_that_ends_takes_the_level_with_it(fourth_february):
    assert fourth_february.ratio("salt", on=leads(1, 7)) == approx(1, abs=0.1)
    assert fourth_february.ratio("salt", on=leads(8, 28)) == approx(1, abs=0.1)


def test_one_odd_year_among_three_is_ignored(fourth_february):
    assert fourth_february.ratio("lilies", on=leads(1, 8)) == approx(1, abs=0.15)


def test_a_store_has_a_season_of_its_own(fourth_february):
    assert fourth_february.ratio(store="harbour", on=leads(20, 26)) == approx(1, abs=0.1)
    assert fourth_february.ratio(store="park", on=leads(20, 26)) == approx(1, abs=0.1)


@pytest.fixture(scope="module")
def second_february(tmp_path_factory):
    """The florist has seen February only once, and sells few lilies."""
    shop = Shop(as_of="2024-01-31", history=400, products=FLORIST)
    shop.multiply(1 / 40, product="lilies")
    shop.multiply(8, product="roses", on=VALENTINE)
    shop.multiply(10, product="seeds", on=yearly("02-22", "02-22"))
    sales = shop.draw_sales()
    sales[shop.cells("salt", "market", on=yearly("02-01", "02-07"))] *= 3
    return shop.forecast(tmp_path_factory.mktemp("second_february"), sales)


def test_a_peak_that_all_stores_saw_once_is_expected_back(second_february):
    assert second_february.ratio("roses", on=VALENTINE) == approx(0.9, abs=0.18)
    assert second_february.ratio("tulips", on=VALENTINE) == approx(1, abs=0.1)


def test_a_slow_seller_does_not_inherit_its_neighbours_peak(second_february):
    """Lilies sell too seldom to show a season of their own, so they follow their group's."""
    week_after = yearly("02-18", "02-21")
    peak = second_february.units("lilies", on=VALENTINE) / second_february.units("lilies", on=week_after)
    assert peak == approx(1, abs=0.3)


def test_a_spike_that_all_stores_saw_is_not_cut(second_february):
    assert second_february.ratio("seeds", on=yearly("02-22", "02-22")) == approx(0.9, abs=0.3)


def test_a_burst_that_one_store_saw_once_is_not_lent_to_the_others(second_february):
    assert second_february.ratio("salt", ["harbour", "south"], on=leads(1, 7)) == approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("history", "closes", "closed_for"),
    [(430, -253, 243), (500, -248, 212), (720, -176, 170), (500, 11, 252)],
    ids=["opened 10 days ago", "opened 36 days ago", "opened 6 days ago", "closes in 11 days"],
)
def test_a_second_season_is_forecast_at_its_rate_near_its_ends(tmp_path, history, closes, closed_for):
    shop = Shop(history=history)
    shop.multiply(0, product="juice", on=(LEAD - closes) % 365 < closed_for)
    assert shop.forecast(tmp_path).ratio("juice") == approx(1, abs=0.2)


def test_last_years_supply_gap_is_no_season(tmp_path):
    """The shop keeps no stock file, so only the silence shows that no soup came for three weeks."""
    shop = Shop(as_of="2024-01-31", history=400, horizon=21)
    sales = shop.draw_sales()
    sales[shop.cells("soup", on=yearly("02-01", "02-21"))] = 0
    forecast = shop.forecast(tmp_path, sales)
    assert forecast.ratio("soup") == approx(1, abs=0.08)
    assert forecast.ratio(["bread", "rice"]) == approx(1, abs=0.08)


EASTER_RUN_UP = days_before(dates("2022-04-17", "2023-04-09", "2024-03-31"), 8)
MOTHERS_DAY_RUN_UP = days_before(dates("2022-05-08", "2023-05-14", "2024-05-12"), 3)


@pytest.fixture(scope="module")
def spring(tmp_path_factory):
    """Easter and Mother's Day move from year to year, and each has a run-up. The shop lists neither."""
    products = {"sweets": {"eggs": 30, "pralines": 30, "mints": 30}, "drinks": {"beer": 30, "tea": 30, "juice": 30}}
    shop = Shop(as_of="2024-03-15", history=800, horizon=60, products=products, stores=TWO_STORES)
    shop.multiply(4, product="eggs", on=EASTER_RUN_UP)
    shop.multiply(4, product="pralines", on=MOTHERS_DAY_RUN_UP)
    return shop.forecast(tmp_path_factory.mktemp("spring"))


@pytest.mark.parametrize(
    ("product", "run_up"),
    [("eggs", EASTER_RUN_UP), ("pralines", MOTHERS_DAY_RUN_UP)],
    ids=["Easter", "Mother's Day"],
)
def test_a_run_up_moves_with_its_feast_and_leaves_no_ghost(spring, product, run_up):
    assert spring.ratio(product, on=run_up) == approx(1, abs=0.15)
    assert spring.ratios(product, on=~run_up) == approx(1, abs=0.25)


def test_a_run_up_moves_with_a_listed_event(tmp_path):
    regatta = dates("2022-08-27", "2023-08-19", "2024-08-10")
    run_up = days_before(regatta, 6)
    shop = Shop(as_of="2024-07-31", history=760, stores=TWO_STORES)
    shop.multiply(3, product="juice", on=run_up)
    shop.add_event("regatta", on=regatta)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("juice", on=run_up) == approx(1, abs=0.2)
    assert forecast.ratios("juice", on=~run_up) == approx(1, abs=0.25)
