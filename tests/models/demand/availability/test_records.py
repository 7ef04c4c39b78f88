"""What stock counts say about the days between them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.models.demand.availability.records import shelf_from_counts
from shelfcast.models.structure import shelf
from shelfcast.models.structure.periods import STEPS

LETTERS = {
    shelf.UNKNOWN: "?",
    shelf.STOCKED: "+",
    shelf.REFILLED: "r",
    shelf.SHORT: "s",
    shelf.SOLD_OUT: "!",
    shelf.EMPTY: "0",
}


def states(units, counts, late=()):
    """`counts` and `late` go by the day's number."""
    days = np.arange(len(units))
    found = shelf_from_counts(
        np.array([units], np.float32),
        counts=np.array([[counts.get(day, np.nan) for day in days]], np.float32),
        late=np.isin(days, late)[None],
        step=STEPS["day"],
    )
    return "".join(LETTERS[state] for state in found[0])


@pytest.mark.parametrize(
    ("units", "counts", "late", "expected"),
    [
        pytest.param([5, 5, 5, 5, 5], {0: 12}, (), "+++??", id="a count lasts until it is sold"),
        pytest.param([5, 5, 5, 0, 0], {0: 10}, (), "++!0?", id="sales stop as it runs out"),
        pytest.param([5, 5, 5, 5, 5], {0: 10}, (), "++???", id="or go on, so more has come"),
        pytest.param([5, 3, 0, 0, 0], {4: 0}, (), "s!000", id="empty since the last sale"),
        pytest.param([5, 5, 0, 0, 0], {4: 9}, (), "??+++", id="stock that does not sell"),
        pytest.param([5, 0, 0, 0, 0], {1: 0, 4: 9}, (), "!000r", id="stock that has just come"),
        pytest.param([5, 5, 1, 1, 1], {}, (2, 3, 4), "??sss", id="a late delivery"),
        pytest.param([5, 5, 1, 1, 1], {4: 50}, (2, 3, 4), "????+", id="late, but not missed"),
        pytest.param([9, 9, 1, 1, 1], {4: 1}, (2, 3, 4), "ssss!", id="late, and all but empty"),
        pytest.param([5] * 8, dict.fromkeys(range(8), 0), (), "?" * 8, id="stock is not tracked"),
    ],
)
def test_a_count_is_carried_as_far_as_it_is_sure(units, counts, late, expected):
    assert states(units, counts, late) == expected


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from([0, 0, 9]), st.booleans()), min_size=2, max_size=30))
def test_no_day_that_lost_a_sale_is_taken_as_stocked_and_none_that_sold_as_empty(days):
    """Each day has its demand, its morning delivery, and whether its closing stock is counted."""
    stock = 9
    sold, counts, lost = [0], {0: stock}, [False]
    for demand, delivered, counted in days:
        stock += delivered
        sold.append(min(demand, stock))
        lost.append(demand > stock and not delivered and counted)
        stock -= sold[-1]
        if counted:
            counts[len(sold) - 1] = stock

    for state, units, lost_a_sale in zip(states(sold, counts), sold, lost, strict=True):
        assert not (state == "+" and lost_a_sale)
        assert not (state == "0" and units)
