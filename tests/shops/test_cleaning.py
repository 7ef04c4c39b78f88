"""Sales are not demand: spikes, returns, empty shelves and closed doors must not bend the forecast."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import LEAD, SUNDAY, leads
from tests.shops.shop import Shop


@pytest.fixture(scope="module")
def untidy_records(tmp_path_factory):
    """Demand is steady. Each of four products has its own kind of fault in the last weeks' records."""
    shop = Shop(horizon=14)
    sales = shop.draw_sales()
    sales[shop.cells("tea", "market", on=LEAD == -1)] *= 30
    sales[shop.cells("coffee", on=LEAD.is_in([-6, -4, -2, -1]))] = -15
    sales[shop.cells("bread", on=leads(-5, 0))] = np.nan

    sales[shop.cells("soup", "north", on=leads(-30, -3))] = 0
    for store in ("harbour", "market"):
        shop.add_row("assortment", product="soup", store=store, start=shop.date(-139), end=shop.date(-31))
        shop.add_row("assortment", product="soup", store=store, start=shop.date(-2), end=None)
    return shop.forecast(tmp_path_factory.mktemp("untidy_records"), sales)


def test_a_bulk_order_is_not_expected_again(untidy_records):
    assert untidy_records.ratio("tea", "market") == approx(1, abs=0.1)


def test_a_day_with_more_returned_than_sold_is_left_out(untidy_records):
    assert untidy_records.ratio("coffee") == approx(1, abs=0.06)


def test_an_empty_cell_is_no_zero(untidy_records):
    assert untidy_records.ratio("bread") == approx(1, abs=0.06)


def test_weeks_out_of_the_range_are_no_zeros(untidy_records):
    assert untidy_records.ratio("soup", "north") == approx(1, abs=0.08)


@pytest.fixture(scope="module")
def empty_shelves(tmp_path_factory):
    """Demand is steady, but four products' stock records say that not all of it was met."""
    shop = Shop(horizon=14)
    sales = shop.draw_sales()

    out_of_stock = shop.cells("tea", on=leads(-9, 0))
    sales[out_of_stock] = 0
    shop.add_cells("stock", out_of_stock, availability=0.0)

    half_the_day = shop.cells("coffee", on=leads(-20, 0))
    sales[half_the_day] = shop.random.poisson(shop.demand[half_the_day] / 2)
    shop.add_cells("stock", half_the_day, availability=0.5)

    # The bakery bakes the same number every day, so it sells out on most Fridays and on all Saturdays.
    bread = shop.cells("bread", on=LEAD <= 0)
    baked = np.rint(shop.demand.mean(axis=2, keepdims=True))
    sales = np.where(bread, np.minimum(sales, baked), sales)
    shop.add_cells("stock", bread, on_hand=baked - sales)

    shop.add_cells("stock", shop.cells("rice", on=LEAD <= 0), on_hand=0.0)
    return shop.forecast(tmp_path_factory.mktemp("empty_shelves"), sales)


def test_days_out_of_stock_are_left_out(empty_shelves):
    assert empty_shelves.ratio("tea") == approx(1, abs=0.06)


def test_a_day_half_in_stock_counts_as_half_a_day(empty_shelves):
    assert empty_shelves.ratio("coffee") == approx(1, abs=0.06)


def test_sales_that_sold_out_are_completed_to_the_demand(empty_shelves):
    assert empty_shelves.ratio("bread") == approx(1, abs=0.06)


def test_stock_that_is_always_nil_and_yet_sells_is_taken_as_untracked(empty_shelves):
    assert empty_shelves.ratio("rice") == approx(1, abs=0.06)


def test_with_sales_as_the_target_stock_outs_are_expected_to_go_on(tmp_path):
    shop = Shop(horizon=14)
    shop.config = shop.config.replace("[forecast]", '[forecast]\ntarget = "sales"')
    sales = shop.draw_sales()
    half_the_day = shop.cells("coffee", on=LEAD <= 0)
    sales[half_the_day] = shop.random.poisson(shop.demand[half_the_day] / 2)
    shop.add_cells("stock", half_the_day, availability=0.5)
    assert shop.forecast(tmp_path, sales).ratio("coffee") == approx(0.5, abs=0.04)


@pytest.fixture(scope="module")
def closed_doors(tmp_path_factory):
    """One store never opens on Sundays, one was refitted, one will close for a day, and one's files are late."""
    shop = Shop(horizon=14)
    shop.multiply(0, store="harbour", on=SUNDAY)
    shop.multiply(0, store="market", on=leads(-12, -2))
    shop.multiply(0, store="park", on=LEAD == 3)
    shop.add_row("closures", date=shop.date(3), store="park")
    sales = shop.draw_sales()
    sales[shop.cells(store="station", on=leads(-3, 0))] = 0
    return shop.forecast(tmp_path_factory.mktemp("closed_doors"), sales)


def test_a_weekday_on_which_a_store_never_opens_is_forecast_as_zero(closed_doors):
    assert closed_doors.units(store="harbour", on=SUNDAY) == 0
    assert closed_doors.ratio(store="harbour", on=~SUNDAY) == approx(1, abs=0.05)


def test_a_refit_teaches_nothing(closed_doors):
    assert closed_doors.ratio(store="market") == approx(1, abs=0.05)


def test_a_planned_closure_takes_only_its_day(closed_doors):
    assert closed_doors.units(store="park", on=LEAD == 3) == 0
    assert closed_doors.ratio(store="park", on=LEAD != 3) == approx(1, abs=0.06)


def test_a_store_whose_files_are_late_keeps_its_forecast(closed_doors):
    assert closed_doors.ratio(store="station") == approx(1, abs=0.06)


def test_slow_and_fast_sellers_are_both_forecast_net_of_returns(tmp_path):
    """Half of all units come back ten days later."""
    products = {"slow": {f"coat {number}": 0.5 for number in range(12)}, "fast": {"socks": 20, "vests": 20}}
    shop = Shop(history=400, products=products)
    sales = shop.draw_sales()
    sales[..., 10:] -= shop.random.binomial(sales.astype(int), 0.5)[..., :-10]
    forecast = shop.forecast(tmp_path, sales)
    assert forecast.ratio("slow") == approx(0.5, abs=0.07)
    assert forecast.ratio("fast") == approx(0.5, abs=0.05)


def test_large_orders_that_recur_in_a_group_are_not_cut(tmp_path):
    """Each line sells 1 a day, and 120 at once on one day in 120."""
    products = {"trade": {f"line {number}": 1 for number in range(60)}}
    shop = Shop(history=365, products=products, stores={"north": {"depot": 1}}, week=[1] * 7)
    sales = shop.draw_sales() + 120 * (shop.random.random(shop.demand.shape) < 1 / 120)
    forecast = shop.forecast(tmp_path, sales)
    assert forecast.units() / 28 == approx(sales[..., :365].sum() / 365, rel=0.12)
