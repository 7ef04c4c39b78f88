"""Seasons, feasts, rhythms and shifts, in simulated shops whose demand is known."""

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter

from shelfcast.models.demand.shifts import ALL
from tests.models.panels import FIRST_DAY, demand_of, make_panel

HORIZON = 28
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])


class Shop:
    """Six products in four stores, as `rate`: products x stores x (days + horizon)."""

    def __init__(self, as_of):
        self.dates = np.arange(FIRST_DAY, np.datetime64(as_of) + HORIZON + 1)
        self.lead = (self.dates - np.datetime64(as_of)).astype(int)
        parts = pl.Series(self.dates).dt
        self.month, self.day = parts.month().to_numpy(), parts.day().to_numpy()
        self.weekday = parts.weekday().to_numpy() - 1
        self.to_easter = (np.array([easter(year) for year in parts.year()], "datetime64[D]") - self.dates).astype(int)
        self.rate = np.array([9.0, 5, 12, 7, 15, 6])[:, None, None] * np.array([0.8, 1, 1.1, 1.4])[:, None]
        self.rate = self.rate * WEEK[self.weekday]

    def forecast(self, seed=0):
        """Baseline x calendar, as the routes start from it."""
        sold = np.random.default_rng(seed).poisson(self.rate[..., :-HORIZON])
        demand = demand_of(make_panel(sold, HORIZON))
        self.shifts = demand.patterns.shifts
        mean = demand.levels[:, None] * demand.expected[:, -HORIZON:]
        self.mean = mean.reshape(*self.rate.shape[:2], HORIZON)
        self.learnt = demand.patterns.ahead
        return self

    def share(self, products, days=True, stores=slice(None)):
        """Of the true mean, that is forecast."""
        days = (days & (self.lead > 0))[-HORIZON:]
        return (
            self.mean[products, stores][..., days].sum() / self.rate[products, stores][..., -HORIZON:][..., days].sum()
        )


@pytest.mark.parametrize("as_of", ["2022-02-01", "2023-02-01", "2024-02-01"])
def test_a_product_keeps_its_own_peak_from_one_year_on(as_of):
    shop = Shop(as_of)
    peak = (shop.month == 2) & (shop.day >= 10) & (shop.day <= 14)
    shop.rate[0] *= 1 + 5 * peak
    shop.forecast()
    assert shop.share(0, peak) == pytest.approx(1, abs=0.2)
    assert shop.share(0, ~peak) == pytest.approx(1, abs=0.2)
    assert shop.share(slice(1, 6), peak) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("as_of", ["2022-09-20", "2023-09-20"])
def test_a_season_that_ends_takes_the_level_with_it(as_of):
    shop = Shop(as_of)
    shop.rate[2] *= np.where((shop.month >= 6) & (shop.month <= 9), 4, 1)
    assert shop.forecast().share(2, shop.lead > 15) == pytest.approx(1, abs=0.2)


def test_a_smooth_season_is_followed_and_does_not_move_with_easter():
    shop = Shop("2024-04-20")
    shop.rate[0] *= np.exp(0.8 * np.sin(2 * np.pi * (shop.lead + 10) / 365.25))
    assert [shop.forecast(seed).share(0) for seed in range(2)] == pytest.approx([1, 1], abs=0.08)


def test_one_odd_year_among_three_is_ignored():
    shop = Shop("2024-06-01")
    shop.rate *= 1 + 2 * ((shop.lead > -360) & (shop.lead <= -346))
    assert shop.forecast().share(slice(None), (shop.lead > 5) & (shop.lead <= 19)) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("as_of", ["2022-03-01", "2024-03-01"])
def test_noise_makes_no_season_and_no_shift(as_of):
    shops = [Shop(as_of).forecast(seed) for seed in range(3)]
    # A day's noise is 0.3 in these units.
    assert np.mean([np.abs(shop.learnt["season"]) for shop in shops]) < 0.025
    assert not any(len(shop.shifts.factor) for shop in shops)


@pytest.mark.parametrize(("as_of", "run_up"), [("2024-03-10", True), ("2025-03-12", False)])
def test_a_run_up_moves_with_easter_and_leaves_no_ghost(as_of, run_up):
    shop = Shop(as_of)
    before = (shop.to_easter > 0) & (shop.to_easter <= 10)
    shop.rate[0] *= 1 + before * (11 - shop.to_easter) * 0.6
    shop.forecast()
    assert before[-HORIZON:].any() == run_up
    assert shop.share(0, ~before) == pytest.approx(1, abs=0.12)
    assert not run_up or shop.share(0, before) == pytest.approx(1, abs=0.2)


def test_a_run_up_that_was_seen_once_moves_with_easter():
    """By last year's dates, the other days would be forecast at 1.7 times their sales, and the run-up at half."""
    shop = Shop("2022-03-24")
    before = (shop.to_easter > 0) & (shop.to_easter <= 10)
    shop.rate[0] *= 1 + before * (11 - shop.to_easter) * 0.6
    shop.forecast()
    assert shop.share(0, ~before) == pytest.approx(1, abs=0.12)
    assert shop.share(0, before) == pytest.approx(1, abs=0.35)


def test_a_product_has_a_weekday_and_a_day_of_the_month_of_its_own():
    shop = Shop("2021-11-05")
    shop.rate[0] *= 1 + 2 * (shop.weekday == 0)
    shop.rate[2] *= 1 + 3 * (shop.day == 15)
    shop.forecast()
    week = shop.mean[0].sum(axis=0) / shop.mean[1].sum(axis=0)
    mondays = shop.weekday[-HORIZON:] == 0
    assert week[mondays].mean() / week[~mondays].mean() == pytest.approx(3, rel=0.15)
    month = shop.mean[2].sum(axis=0) / shop.mean[1].sum(axis=0)
    assert month[shop.day[-HORIZON:] == 15].item() / np.median(month) == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize(
    ("product", "store", "factor"), [(2, ALL, 3), (2, ALL, 0.3), (ALL, 1, 0.5), (4, 3, 3)], ids=str
)
def test_a_shift_is_found_where_it_is_and_the_forecast_starts_from_it(product, store, factor):
    shop = Shop("2021-10-03")
    products, stores = (slice(None) if code == ALL else code for code in (product, store))
    shop.rate[products, stores] *= np.where(shop.lead > -16, factor, 1)
    shifts = shop.forecast().shifts
    assert (shifts.product.tolist(), shifts.store.tolist()) == ([product], [store])
    assert shop.lead[shifts.period.item()] == pytest.approx(-15, abs=1)
    assert shifts.factor.item() == pytest.approx(factor, rel=0.15)
    assert shop.share(products, stores=stores) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(("first", "last", "factor"), [(-3, -3, 50), (-30, -8, 0), (-30, -12, 3)])
def test_a_bulk_order_a_supply_gap_and_a_burst_are_no_shift(first, last, factor):
    shop = Shop("2021-10-03")
    shop.rate[2] *= np.where((shop.lead >= first) & (shop.lead <= last), factor, 1)
    assert not len(shop.forecast().shifts.factor)


def test_lumpy_orders_are_no_change_in_the_week():
    """Most weeks have no sale on most days. Such a week's middling day is nil, and so no measure for the others."""
    random = np.random.default_rng(0)
    orders = random.random((300, 1, 230)) < random.uniform(0.1, 0.5, (300, 1, 1))
    patterns = demand_of(make_panel(orders * random.geometric(0.08, orders.shape), HORIZON)).patterns
    assert np.abs(np.log(patterns.factor)).max() < np.log(20)
