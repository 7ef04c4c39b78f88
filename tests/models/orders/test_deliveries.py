"""Suppliers' delays: their estimate, and the policy under them against exact answers."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from shelfcast.models.orders.deliveries import fit_delays, judged_deliveries, late_chances, supplier_performance
from shelfcast.models.orders.policy import propose
from shelfcast.models.orders.projection import project
from shelfcast.models.orders.stored_lines import as_rows, from_rows
from shelfcast.warehouse.results import empty_result
from tests.models.orders.cases import make_lines, make_terms
from tests.projects import day


def book(*orders):
    """Each order is a list of its lines' delays, None for one that never came. They were due a week apart."""
    rows = [
        {
            "order": str(number),
            "placed": day(-32 - 7 * number),
            "arrives": day(-30 - 7 * number),
            "first_received": None if delay is None else day(-30 - 7 * number + delay),
            "received": 0 if delay is None else 10,
            "to_come": 10 if delay is None else 0,
            "units": 10,
            "cancelled": 0,
            "unfilled": 0,
            "assumed": False,
        }
        for number, delays in enumerate(orders)
        for delay in delays
    ]
    lines = pl.concat([empty_result("order_book"), pl.DataFrame(rows)], how="diagonal_relaxed")
    return judged_deliveries(lines, day(0))


def chances(lines):
    return late_chances(fit_delays(lines, day(0)), pl.Series([None, "another"]))[:, :4].tolist()


def test_an_order_counts_once_however_many_lines_it_has():
    lines = book([2] * 50, [1, -1], *[[0]] * 8)
    assert chances(lines) == [pytest.approx([2 / 11, 1.5 / 11, 0, 0], abs=1e-6), [0] * 4]
    assert supplier_performance(lines).select("orders", "on_time").row(0) == (10, 0.85)


def test_few_deliveries_and_one_that_came_months_late_add_no_safety_stock():
    assert chances(book(*[[2]] * 7))[0] == chances(book(*[[0]] * 8, [60]))[0] == [0] * 4


def test_an_overdue_line_is_counted_on_only_if_such_lines_nearly_always_come():
    def waits(lines):
        return fit_delays(lines, day(0))["wait"].head(4).to_list()

    assert waits(book([1], [3], *[[0]] * 6)) == [1, 1, 0, None]
    assert waits(book([1], [3], [None], *[[0]] * 6)) == [None] * 4


@pytest.mark.parametrize("mean", [0.3, 6])
@pytest.mark.parametrize("period_days", [1.0, 7.0])
def test_the_order_is_the_quantile_of_the_demand_until_a_delivery_that_may_be_late(mean, period_days):
    delays = {0: 0.75, 1: 0.05, 2: 0.1, 3: 0.1}
    review = round(7 / period_days)
    lines = make_lines([[]], mean * period_days, noise=1, review=review)
    lines = lines._replace(late=np.array([[0.25, 0.2, 0.1, 0]]), period_days=period_days)
    risks = sum(chance * stats.poisson(mean * (7 + delay)).sf(np.arange(200)) for delay, chance in delays.items())
    units = propose(lines, make_terms()).units
    assert units[0] == np.argmax(risks <= 0.05)
    assert project(lines, units).stockout_risk[0] == pytest.approx(risks[int(units[0])], abs=2e-3)


def test_by_cost_a_delay_is_covered_only_if_that_pays():
    lines = make_lines([[]], 10)._replace(late=np.array([[0.25, 0.25]]))
    orders = [propose(lines, make_terms(holding_cost=0.02, shortage_cost=cost)).units[0] for cost in (0.3, 5)]
    assert orders == [70, 90]


def test_nothing_is_ordered_for_late_days_on_which_it_would_have_expired():
    lines = make_lines([[]], 10, shelf_life=8)._replace(late=np.array([[0.25, 0.25, 0.25]]))
    assert propose(lines, make_terms()).units[0] == 80


def test_stored_lines_give_the_same_risks_in_any_order():
    lines = make_lines([[(0, 20), (4, 9, 6)], [], [(1, 30)]], 5, noise=2, level_error=0.1)
    lines = lines._replace(late=np.array([[0.0], [0.5], [0.2]]))
    orders = np.array([30.0, 40, 20])
    for rows in ([2, 0], [1]):
        again = project(from_rows(as_rows(lines)[rows]), orders[rows])
        assert again.stockout_risk.tolist() == project(lines, orders).stockout_risk[rows].tolist()
