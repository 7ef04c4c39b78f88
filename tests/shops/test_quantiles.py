"""Quantiles hold what they promise. Each is judged on hundreds of simulated futures, so that luck plays no part."""

import numpy as np
import pytest
from pytest import approx

from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop

HORIZON = 14
FUTURES = 300


def share_below(quantile, futures):
    """The share of outcomes under a quantile. Units are whole, so a tie counts half."""
    return np.mean((futures < quantile) + (futures == quantile) / 2)


def draw_sales_with_moods(shop):
    """Drinks are Poisson and food five times as variable. All of a day's sales also rise or fall together by 10%."""
    mood = shop.random.gamma(100, 0.01, len(shop.lead))
    lumps = np.where(shop.cells("food"), shop.random.gamma(shop.demand / 4, 4), shop.demand)
    return shop.random.poisson(lumps * mood).astype(float)


@pytest.fixture(scope="module")
def moody(tmp_path_factory):
    shop = Shop(history=280, horizon=HORIZON)
    return shop.forecast(tmp_path_factory.mktemp("moody"), draw_sales_with_moods(shop))


@pytest.fixture(scope="module")
def futures(moody):
    """Futures x products x stores x periods."""
    return np.array([draw_sales_with_moods(moody.shop) for _ in range(FUTURES)])


@pytest.mark.parametrize("group", ["drinks", "food"])
def test_each_series_has_quantiles_as_wide_as_its_own_noise(moody, futures, group):
    cells = moody.shop.cells(group, on=LEAD > 0)
    for column, level, tolerance in [("p5", 0.05, 0.035), ("p50", 0.5, 0.1), ("p95", 0.95, 0.035)]:
        assert share_below(moody.column(column)[cells], futures[:, cells]) == approx(level, abs=tolerance)


def test_the_chains_interval_allows_for_what_all_series_share(moody, futures):
    chain = moody.sql("FROM forecast_levels WHERE product_level = 'all' AND store_level = 'all' ORDER BY date")
    totals = futures[..., -HORIZON:].sum(axis=(1, 2))
    covered = share_below(chain["p95"].to_numpy(), totals) - share_below(chain["p5"].to_numpy(), totals)
    assert covered == approx(0.9, abs=0.08)


def next_week(moody, futures, group):
    """For each of a group's series: its published 5% and 95% quantiles of a week's total, and the futures' totals."""
    week = moody.sql(f"""
        SELECT product, store, p5, p95 FROM lead_time_demand JOIN product_nodes USING (product)
        WHERE periods = 7 AND node = '{group}'
    """)
    cells = [moody.shop.cells(product, store, on=leads(1, 7)) for product, store, *_ in week.rows()]
    totals = np.column_stack([futures[:, own].sum(axis=1) for own in cells])
    return week["p5"].to_numpy(), week["p95"].to_numpy(), totals


def test_each_series_own_noise_averages_out_over_a_lead_time(moody, futures):
    widths = {}  # as shares of the true widths
    for group in ("drinks", "food"):
        low, high, totals = next_week(moody, futures, group)
        assert share_below(high, totals) - share_below(low, totals) == approx(0.9, abs=0.1)
        true_low, true_high = np.quantile(totals, [0.05, 0.95], axis=0)
        widths[group] = np.mean((high - low) / (true_high - true_low))
    assert widths["food"] / widths["drinks"] == approx(1, abs=0.2)


def test_a_steady_seller_is_not_given_the_noise_of_lumpy_ones(tmp_path):
    """Food is thirty times as variable as drinks. With one dispersion for all, drinks' intervals are twice too wide."""
    shop = Shop(history=140, horizon=7)

    def draw_sales():
        lumps = np.where(shop.cells("food"), shop.random.gamma(shop.demand / 30, 30), shop.demand)
        return shop.random.poisson(lumps).astype(float)

    forecast = shop.forecast(tmp_path, draw_sales())
    low, high, totals = next_week(forecast, np.array([draw_sales() for _ in range(FUTURES)]), "drinks")
    true_low, true_high = np.quantile(totals, [0.05, 0.95], axis=0)
    assert np.mean((high - low) / (true_high - true_low)) < 1.5


def test_quantiles_take_the_shape_of_a_series_own_errors(tmp_path):
    """On one day in seven, at random, a coach party triples a product's sales. That widens only the upper tail."""
    shop = Shop(horizon=HORIZON)
    shop.multiply(3)
    coach_party = shop.random.random(shop.demand.shape) < 1 / 7
    forecast = shop.forecast(tmp_path, shop.draw_sales() * (1 + 2 * coach_party))
    ahead = shop.lead > 0
    ordinary_day = shop.demand[..., ahead].sum()
    # The true quantiles are 0.84 and 3.1 ordinary days. A negative binomial of this variance has 0.4 and 2.6.
    assert forecast.column("p5")[..., ahead].sum() / ordinary_day == approx(0.84, abs=0.3)
    assert forecast.column("p95")[..., ahead].sum() / ordinary_day == approx(3.1, abs=0.45)
