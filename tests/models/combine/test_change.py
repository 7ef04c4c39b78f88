"""A price of 4 that sells 100 is cut to 3, and sells 200. A unit costs 1, so the margin goes from 300 to 400."""

from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.combine.change import Effect, ForecastError, TwoPlans

Z = 1.645
NO_ERROR = ForecastError(level=0, noise=0, lifted=0)


def cut(log_sd=0.0, of_price=True, **changes):
    numbers = {"base": 100, "mean": 200, "base_price": 4, "price": 3, "unit_cost": 1, "dispersion": 2}
    numbers |= {"base_unplanned": 0, "unplanned": 0} | changes
    arrays = np.broadcast_arrays(*(np.array(value, float).reshape(-1, 1) for value in numbers.values()))
    effect = Effect(
        logs=np.full(arrays[0].shape, np.log(2)), log_sd=np.full(arrays[0].shape, log_sd), is_elasticity=of_price
    )
    return TwoPlans(**dict(zip(numbers, arrays, strict=True)), effects=[effect])


def test_totals_count_only_what_is_known():
    change = cut(base_price=[4, 4, np.nan], unit_cost=[1, np.nan, 1]).sum_up(NO_ERROR)
    assert (change.base, change.mean) == (300, 600)
    assert (change.base_revenue, change.revenue) == (800, 1200)
    assert (change.base_margin, change.margin) == (300, 400)
    assert change.change_interval == pytest.approx((100, 100))
    uncosted = cut(unit_cost=np.nan).sum_up(NO_ERROR)
    assert (uncosted.revenue, uncosted.margin, uncosted.change_interval) == (600, None, None)


def test_unplanned_promotions_are_kept_apart():
    change = cut(base_unplanned=30, unplanned=10).sum_up(NO_ERROR)
    assert (change.base, change.mean, change.base_margin, change.margin) == (100, 200, 300, 400)
    assert (change.base_unplanned, change.unplanned) == (30, 10)


def test_an_unsure_elasticity_can_turn_a_gain_into_a_loss():
    """At the interval's ends the elasticity is 0.518 and 1.93 times as large, so 143 or 381 sell."""
    low, high = cut(log_sd=0.4).sum_up(NO_ERROR).change_interval
    assert (low, high) == pytest.approx((2 * 143.2 - 300, 2 * 381.3 - 300), rel=0.03, abs=5)
    assert low < 0


def test_an_unsure_level_scales_the_change_and_keeps_its_sign():
    change = cut().sum_up(replace(NO_ERROR, level=np.expm1(0.5**2)))
    factors = np.exp(np.array([-Z, Z]) * 0.5 - 0.5**2 / 2)
    assert change.change_interval == pytest.approx(100 * factors, rel=0.04)
    assert change.margin_interval == pytest.approx(400 * factors, rel=0.04)


def test_noise_is_that_of_the_shoppers_who_stay_and_of_those_who_come():
    """The 100 who stay each pay 1 less, and the 100 who come each bring 2: a variance of 100 + 400.

    The dispersion of 2 adds a relative variance of 1 / 200 to the change of 100, which is 50.
    """
    change = cut().sum_up(replace(NO_ERROR, noise=1))
    assert change.change_interval == pytest.approx(100 + np.array([-Z, Z]) * np.sqrt(550), abs=2)
    assert change.units_interval == pytest.approx(200 + np.array([-Z, Z]) * np.sqrt(400), abs=1.5)


def test_a_promotion_has_its_posterior_error_and_an_event_that_of_a_foreseen_lift():
    event = replace(cut(price=4), effects=[])
    promotion = cut(price=4, log_sd=0.3, of_price=False)
    sd = 0.3 * np.log(2) * 600
    for plans in (event, promotion):
        interval = plans.sum_up(replace(NO_ERROR, lifted=0.3**2)).change_interval
        assert interval == pytest.approx(300 + np.array([-Z, Z]) * sd, abs=8)


def test_the_same_plan_changes_nothing_for_certain():
    change = cut(log_sd=1, mean=100, price=4).sum_up(ForecastError(level=0.2, noise=1, lifted=0.1))
    assert change.change_interval == (0, 0)
    assert change.margin_interval.low < 300 < change.margin_interval.high


def test_all_errors_together_agree_with_simulated_shoppers():
    random = np.random.default_rng(0)
    draws = 100_000
    level = random.lognormal(-(0.2**2) / 2, 0.2, draws)
    lift = 2 ** random.lognormal(0, 0.2, draws)
    staying = random.poisson(100 * level)
    coming = random.poisson(100 * level * (lift - 1))
    simulated = np.quantile(2 * (staying + coming) - 3 * staying, [0.05, 0.95])
    error = ForecastError(level=np.expm1(0.2**2), noise=1, lifted=0)
    assert cut(log_sd=0.2, dispersion=1).sum_up(error).change_interval == pytest.approx(simulated, abs=8)
