"""Totals over products and stores, and a planner's overrides."""

import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop


def test_growth_that_no_group_shows_by_itself_raises_the_chains_total(tmp_path):
    """Forty small groups all grow by 1.5% a week. Their forecasts lag, and reconciling makes up a part of the lag."""
    products = {f"group {number}": {f"product {number}": 25} for number in range(40)}
    stores = {"north": {"harbour": 1, "market": 1}}
    shop = Shop(frequency="week", as_of="2024-06-24", history=50, horizon=6, products=products, stores=stores)
    shop.multiply(1.015**LEAD)
    forecast = shop.forecast(tmp_path)
    unreconciled = forecast.sql("SELECT sum(summed) FROM reconciliation WHERE store_level = 'all'").item()
    assert forecast.units() / unreconciled > 1.002
    assert forecast.ratio() == approx(1, abs=0.12)


@pytest.fixture(scope="module")
def overridden(tmp_path_factory):
    """A planner knows that food will double for two days, and that tea will triple in one store for five."""
    shop = Shop(horizon=14)
    shop.multiply(2, product="food", on=leads(1, 2))
    units = shop.demand[shop.cells("food", on=leads(1, 2))].sum()
    shop.add_row("overrides", start=shop.date(1), end=shop.date(2), group="food", units=round(units))

    shop.multiply(3, product="tea", store="park", on=leads(5, 9))
    shop.add_row("overrides", start=shop.date(5), end=shop.date(9), product="tea", store="park", factor=3)
    return shop.forecast(tmp_path_factory.mktemp("overridden"))


def test_an_override_in_units_is_met_and_spread_by_shares(overridden):
    assert overridden.ratio("food", on=leads(1, 2)) == approx(1, abs=0.001)
    assert overridden.ratio("bread", "market", on=leads(1, 2)) == approx(1, abs=0.08)
    assert overridden.ratio("food", on=LEAD > 2) == approx(1, abs=0.05)


def test_an_override_by_a_factor_keeps_to_its_product_store_and_days(overridden):
    assert overridden.ratio("tea", "park", on=leads(5, 9)) == approx(1, abs=0.1)
    assert overridden.ratio("tea", "park", on=~leads(5, 9)) == approx(1, abs=0.1)
    assert overridden.ratio("tea", "north", on=leads(5, 9)) == approx(1, abs=0.08)


def test_quantiles_follow_an_override_and_the_models_own_mean_is_kept(overridden):
    cells = overridden.shop.cells("tea", "park", on=leads(5, 9))
    assert overridden.column("p50")[cells] == approx(overridden.mean[cells], rel=0.05)
    assert 3 * overridden.column("model_mean")[cells] == approx(overridden.mean[cells], rel=0.001)


def test_every_level_adds_up_to_the_same_total(overridden):
    totals = overridden.sql("SELECT sum(mean) AS units FROM forecast_levels GROUP BY product_level, store_level")
    assert totals["units"].to_list() == approx([overridden.units()] * 9)
