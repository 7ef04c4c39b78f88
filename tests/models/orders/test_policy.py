"""The order policy against exact answers, and in a simulated shop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.best_orders import SmallCase
from shelfcast.models.orders.lines import NEVER
from shelfcast.models.orders.policy import propose
from shelfcast.models.orders.projection import project
from shelfcast.models.orders.shop import Shop
from tests.models.orders.cases import make_lines, make_terms


@pytest.mark.parametrize(("mean", "noise"), [(0.05, 1), (0.7, 3), (6, 1), (6, 1.8)])
@pytest.mark.parametrize("service", [0.5, 0.9, 0.98, 0.999])
def test_with_nothing_on_hand_the_order_is_the_counts_quantile(mean, noise, service):
    law = stats.poisson(7 * mean) if noise == 1 else stats.nbinom(7 * mean / (noise - 1), 1 / noise)
    lines = make_lines([[]], mean, noise)
    units = propose(lines, make_terms(service_level=service)).units
    assert units[0] == law.ppf(service)
    assert project(lines, units).stockout_risk[0] == pytest.approx(law.sf(units[0]), abs=1e-4)


@pytest.mark.parametrize(
    ("mean", "noise", "level_error", "whole", "shelf_life"),
    [
        (3, 1, 0.1, True, None),
        (900, 4, 0.03, True, None),
        (40, 2, 0.05, True, 8),
        (1.3, 0.4, 0.05, False, 7),
        (50, 0.1, 0, False, None),
    ],
)
def test_the_projection_agrees_with_a_simulation(mean, noise, level_error, whole, shelf_life):
    random, paths = np.random.default_rng(0), 40_000
    means = mean * np.tile([1, 1, 0.5, 0, 2, 1.5, 1], 4)
    lines = make_lines([[(0, round(3 * mean)), (4, round(mean))]], means, noise, level_error, 2, 7, shelf_life, whole)
    units = propose(lines, make_terms(service_level=0.9)).units
    rates = means[:, None] * (random.gamma(1 / level_error, level_error, paths) if level_error else np.ones(paths))
    scale = noise - whole
    rates = random.gamma(rates / scale, scale) if scale else rates
    shop = Shop(np.full(paths, round(3 * mean)), np.full(paths, shelf_life or NEVER), 28)
    shop.order(np.full(paths, round(mean)), np.full(paths, 4))
    shop.order(units.repeat(paths), np.full(paths, 2))
    lost, left, wasted = np.stack([shop.trade(row) for row in (random.poisson(rates) if whole else rates)], axis=1)
    found = project(lines, units)
    assert found.stockout_risk[0] == pytest.approx((lost[2:9] > 1e-9).any(axis=0).mean(), abs=0.012)
    assert 0.08 < found.stockout_risk[0] <= 0.1
    assert found.on_hand[0] == pytest.approx(left.mean(axis=1), abs=0.04 * mean)
    # Fractions too small for the lattice count as no demand, which shows on a shelf that is surely empty.
    risks = (lost > 1e-9).mean(axis=1)
    assert (np.abs(found.risks[0] - risks) <= np.where(risks < 1, 0.035, 0.1)).all()
    assert found.waste[0] == pytest.approx(wasted.sum(axis=0).mean(), abs=0.04 * mean)


@pytest.mark.parametrize(
    "case",
    [
        SmallCase((5,), 1, 1, 0.25),
        SmallCase((0.5,), 1, 1, 0.2),
        SmallCase((3,), 2, 1, 0.25),
        SmallCase((1,), 3, 1, 0.2),
        SmallCase((0.15,), 2, 1, 0.2, noise=2),
        SmallCase((2,), 0, 1, 0.05, pack=12),
        SmallCase((2,), 1, 1, 0.17, pack=24),
        SmallCase((2,), 1, 1, 0.03, minimum=6),
        SmallCase((1,), 2, 3, 0.1, pack=6, noise=2),
        SmallCase((1, 1, 1, 4), 2, 1, 0.2),
        SmallCase((3,), 0, 1, 0.05, shelf_life=2, waste=3),
        SmallCase((0.4,), 0, 1, 0.05, shelf_life=3, waste=1),
        SmallCase((1,), 0, 1, 0.05, shelf_life=3, waste=0.5, pack=4),
        SmallCase((2,), 1, 2, 0.03, shelf_life=3, waste=0.3),
    ],
    ids=str,
)
def test_the_long_run_cost_is_within_1_percent_of_the_best(case):
    ours, best = case.costs()
    assert 0.9999 * best <= ours <= 1.01 * best


@pytest.mark.parametrize("service", [0.9, 0.98])
@pytest.mark.parametrize("mean", [2, 60])
def test_a_simulated_year_gives_the_service_asked(mean, service):
    count, random = 150, np.random.default_rng(0)
    shop, lines = Shop(np.zeros(count), np.full(count, NEVER), 366), make_lines([[]] * count, mean, 2)
    short = []
    for period in range(366):
        if period % 7 == 0:
            units = propose(lines._replace(lots=shop.lots()), make_terms(count, service_level=service)).units
            shop.order(units, lines.timing.arrives)
        short.append(shop.trade(random.negative_binomial(mean, 0.5, count))[0] > 0)
    assert 1 - np.reshape(short[2:], (52, 7, count)).any(axis=1).mean() == pytest.approx(service, abs=0.02)


@pytest.mark.parametrize(("daily", "units"), [(12.0004, 24), (12.002, 36)])
def test_a_need_within_a_thousandth_of_a_pack_is_that_pack(daily, units):
    lines = make_lines([[]], daily, lead_time=0, review=2, whole=False)
    assert propose(lines, make_terms(pack=12)).units[0] == units


@settings(max_examples=200)
@given(
    mean=st.sampled_from([0, 1e-6, 0.02, 1, 17.5, 3e4, 1e9]),
    noise=st.sampled_from([0, 0.3, 1, 4, 900]),
    level_error=st.sampled_from([0, 0.02, 0.6, 20]),
    stock=st.sampled_from([0, 2.5, 40, 1e7]),
    timing=st.tuples(
        st.sampled_from([0, 2, 40]), st.sampled_from([1, 7]), st.sampled_from([None, 1, 5, 90]), st.booleans()
    ),
    pack=st.sampled_from([0.5, 1, 12]),
    minimum=st.sampled_from([0, 50]),
    capacity=st.sampled_from([np.nan, 75]),
    holding=st.sampled_from([np.nan, 0, 0.05]),
)
def test_any_line_is_whole_packs_within_its_limits(
    mean, noise, level_error, stock, timing, pack, minimum, capacity, holding
):
    lines = make_lines([[(0, stock), (3, stock / 2)]], mean, noise, level_error, *timing)
    terms = make_terms(
        pack=pack, minimum=minimum, capacity=capacity, holding_cost=holding, shortage_cost=1, unit_cost=1
    )
    proposal = propose(lines, terms)
    [units], found = proposal.units, project(lines, proposal.units)
    assert units == 0 or (units >= minimum and units % pack == 0 and mean > 0)
    assert units == 0 or not units + proposal.need.stock_before[0] > capacity + 0.002
    assert all(np.isfinite(values).all() and (values >= -1e-9).all() for values in (*found, proposal.safety_stock))
    assert found.on_hand.max() <= (1.5 * stock + units) * 1.001 + 1
