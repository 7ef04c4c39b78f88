"""Sales net of returns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shelfcast.models.demand.returns import net_of_returns
from shelfcast.models.structure.periods import STEPS


def netted(recorded):
    units, unmatched = net_of_returns(
        np.array([recorded], np.float32), on_show=np.ones((1, len(recorded)), bool), step=STEPS["day"]
    )
    return units[0], unmatched[0]


@pytest.mark.parametrize(
    ("recorded", "net"),
    [
        pytest.param([1, 1, 0, -1], [1, 0, 0, 0], id="the latest sale"),
        pytest.param([0, 800, 2, -800], [0, 0, 2, 0], id="a cancelled bulk order"),
        pytest.param([0, 2, -800], [0, 2, 0], id="a write-off"),
        pytest.param([9, 8, -5], [9, 8, 0], id="a correction to a steady seller"),
        pytest.param([1, *[0] * 100, -1], [1, *[0] * 101], id="too long ago"),
    ],
)
def test_a_return_cancels_the_sale_that_it_matches(recorded, net):
    assert netted(recorded)[0].tolist() == net


@given(st.lists(st.integers(-5, 9), min_size=1, max_size=60))
def test_the_total_is_kept_but_for_returns_that_match_nothing(recorded):
    units, unmatched = netted(recorded)
    assert units.min() >= 0
    assert units.sum() == np.array(recorded)[~unmatched].sum()
