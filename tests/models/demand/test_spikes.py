"""Which of a store's periods are taken for mistakes."""

import numpy as np
import pytest

from shelfcast.models.demand.spikes import without_gross_errors
from tests.models.panels import make_panel

DAYS = 500


def left_out(days, factor, fairs=()):
    units = np.random.default_rng(0).poisson(10, (4, 1, DAYS))
    units[..., days] *= factor
    panel = make_panel(units, events={"fair": np.isin(np.arange(DAYS + 7), fairs)} if fairs else None)
    return np.flatnonzero(without_gross_errors(panel).exposure[0] == 0).tolist()


@pytest.mark.parametrize(("days", "factor"), [([300], 100), ([495, 496, 497, 498, 499], 1000)])
def test_days_entered_far_too_large_are_left_out(days, factor):
    assert left_out(days, factor) == days


def test_a_busy_day_and_one_that_comes_every_year_stay():
    assert left_out([300], 20) == []
    assert left_out([100, 465], 1000) == []


def test_an_event_explains_a_gross_day_unless_its_other_days_were_ordinary():
    assert left_out([300], 1000, fairs=[300]) == []
    assert left_out([200, 300], 1000, fairs=[200, 300]) == []
    assert left_out([300], 1000, fairs=[100, 200, 300]) == [300]
