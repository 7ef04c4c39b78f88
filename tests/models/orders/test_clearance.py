import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.models.orders.clearance import clearing_prices, cover, left_over, price_step


def search(cover_at, lines, lowest=2.0):
    planned = np.full(lines, 4.0)
    return clearing_prices(
        cover_at, lowest=np.full(lines, lowest), planned=planned, planned_cover=cover_at(planned), step=0.01
    )


def test_each_line_gets_the_highest_price_that_clears_it_in_a_few_forecasts():
    """100 sell at 4.00, with an elasticity of -2. So 200 need 4 / sqrt(2) = 2.828, and 500 need 1.79."""
    stock = np.array([200, 110, 500])
    tried = []

    def cover_at(prices):
        tried.append(prices)
        return 100 * (prices / 4) ** -2.0 / stock

    np.testing.assert_array_equal(search(cover_at, 3), [2.82, 3.81, np.nan])
    assert len(tried) <= 4


@given(st.integers(200, 399), st.floats(1, 50), st.floats(0, 0.999))
def test_it_finds_a_jump_in_demand(cents, above, below):
    [price] = search(lambda prices: np.where(prices < cents / 100 + 0.005, above, below), 1)
    assert price == cents / 100


def test_demand_before_a_delivery_does_not_clear_it():
    demand = np.array([[10.0, 10, 10], [10, 10, 10]])
    arrivals = np.array([[24.0, 0, 0], [4, 0, 20]])
    assert cover(demand, arrivals).tolist() == [1.25, 0.5]
    assert left_over(demand, arrivals).tolist() == [0, 10]


def test_prices_have_three_digits_and_whole_cents():
    assert [price_step(price) for price in (0.45, 2.49, 24.9, 2490)] == pytest.approx([0.01, 0.01, 0.1, 10])
