"""Past the end of the plan of promotions: what is forecast there, and what is ordered."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop

PLANNED_WEEKS = 4
BEYOND = LEAD > 10
UNPLANNED = "FROM forecast_parts WHERE part = 'unplanned promotions'"


def shop_with_a_short_plan():
    """A promotion triples sales. Soup has one for the same six weeks of each year, and the others one week in four.

    The plan has the promotions of the next four weeks. Orders have to cover twenty.
    """
    shop = Shop(history=156, horizon=26, frequency="week")
    for product in shop.products:
        on = shop.random.random(len(shop.lead)) < 0.25
        if product == "soup":
            on = (shop.lead - 15) % 52 < 6
        shop.add_promotion(product, "leaflet", on & (shop.lead <= PLANNED_WEEKS))
        expected = 1 + 2 * (on if product == "soup" else np.where(shop.lead > PLANNED_WEEKS, 0.25, on))
        shop.multiply(expected, product=product)
        shop.add_row("inventory", store="park", product=product, on_hand=0)
    shop.config += "[orders]\nlead_time = 0\nreview = 20\nservice_level = 0.5\n"
    return shop


@pytest.fixture(scope="module")
def inferred(tmp_path_factory):
    return shop_with_a_short_plan().forecast(tmp_path_factory.mktemp("inferred"))


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    """The same shop, which says that its plan is complete for the whole horizon."""
    shop = shop_with_a_short_plan()
    shop.state_plan_complete()
    return shop.forecast(tmp_path_factory.mktemp("stated"))


def test_past_the_plan_the_usual_promotions_are_expected(inferred):
    assert inferred.ratio("drinks", on=leads(1, PLANNED_WEEKS)) == approx(1, abs=0.06)
    assert inferred.ratio("drinks", on=BEYOND) == approx(1, abs=0.08)


def test_promotions_that_come_back_each_year_are_expected_on_their_dates(inferred):
    assert inferred.ratio("soup", on=leads(16, 19)) == approx(1, abs=0.15)
    assert inferred.ratio("soup", on=leads(23, 26)) == approx(1, abs=0.1)


def test_they_are_a_part_of_their_own_and_are_announced(inferred, stated):
    [(first, units)] = inferred.sql(f"SELECT min(date), sum(units) {UNPLANNED}").rows()
    assert inferred.shop.date(PLANNED_WEEKS) <= first <= inferred.shop.date(PLANNED_WEEKS + 2)
    assert units == approx(inferred.units() - stated.units(), rel=1e-3)
    [message] = inferred.sql("SELECT message FROM alerts WHERE kind = 'plan_runs_out'")["message"]
    assert f"before {first}" in message


def test_a_plan_that_is_stated_to_be_complete_is_taken_at_its_word(stated):
    assert stated.sql(UNPLANNED).is_empty()
    assert stated.ratio("drinks", on=BEYOND) == approx(1 / 1.5, abs=0.04)


def test_the_quantiles_reach_up_to_a_promotions_sales(inferred, stated):
    cells = inferred.shop.cells("drinks", on=BEYOND)
    plain = stated.mean[cells].sum()
    assert stated.column("p95")[cells].sum() < 1.5 * plain
    assert inferred.column("p95")[cells].sum() > 2.7 * plain


def test_orders_do_not_buy_for_them(inferred, stated):
    orders = "SELECT units FROM orders ORDER BY product"
    assert len(stated.sql(orders)) == 6
    assert inferred.sql(orders)["units"].to_numpy() == approx(stated.sql(orders)["units"].to_numpy(), abs=1)
