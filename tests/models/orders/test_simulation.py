"""The simulated shop's scores, on cases worked by hand."""

import numpy as np
import pytest

from shelfcast.models.orders.lines import NEVER, Terms, Timing
from shelfcast.models.orders.simulation import Night, Outcome, least_cover, simulate


def test_a_line_is_scored_from_its_first_delivery():
    terms = Terms(*np.full((len(Terms._fields), 1), np.nan))
    night = Night(
        terms=terms._replace(holding_cost=np.array([1.0]), shortage_cost=np.array([5.0])),
        shelf_life=np.array([NEVER]),
        ordering=np.array([True]),
        timing=Timing(arrives=np.array([1]), until=np.array([2]), next_order=np.array([1]), spoils=np.array([NEVER])),
        rate=np.array([4.0]),
        sold=np.array([10.0]),
    )
    orders = iter([16.0, 1.0, 0.0])
    outcome = simulate([(night, lambda shop: np.array([next(orders)]))] * 3, periods=3)
    # The 6 units lost before the first delivery do not count. Then 6 of 16 are left, and 7 fall 3 short of 10.
    assert outcome == Outcome(demand=20, lost=3, stock=3, waste=0, cost=6 + 3 * 5)


def test_the_matching_cover_is_found_though_a_larger_one_spoils():
    assert least_cover(lambda cover: 2.6 <= cover <= 10) == pytest.approx(2.6, abs=0.01)
    assert least_cover(lambda cover: False) is None
