"""No forecast is out of all proportion to its history."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.weights import Weights
from shelfcast.models.routes.model import DemandModel
from shelfcast.models.routes.sense import sense_of
from shelfcast.models.settings import ModelSettings
from tests.models.panels import make_panel

HORIZON = 14
METHOD = ModelSettings().method_for(["all", "product"])
OPEN = np.ones((1, HORIZON))


@st.composite
def awkward_sales(draw):
    """Products x stores x days: sparse and lumpy, with launches, gaps and slips of the pen."""
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    shape = 12, draw(st.sampled_from([1, 3])), draw(st.sampled_from([3, 10, 40, 120, 240, 400]))
    frequency = random.uniform(0, draw(st.sampled_from([0.05, 0.4, 1])), (*shape[:2], 1))
    lots = np.ceil(random.lognormal(0, draw(st.sampled_from([0.3, 1, 2])), shape))
    units = lots * (random.random(shape) < frequency)
    for product in range(draw(st.integers(0, 6))):
        first, stop = np.sort(random.integers(0, shape[2] + 1, 2))
        units[product, :, first * (product % 2) : stop] = 0
    if draw(st.booleans()):
        units[..., random.integers(shape[2])] *= 1000
    return units


@settings(max_examples=40)
@given(awkward_sales())
def test_no_forecast_is_out_of_all_proportion_to_its_history(units):
    panel = make_panel(units, HORIZON)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        candidates, _ = DemandModel.fit(panel, METHOD, hyperparameters={}).predict(panel)
        blended = blend(candidates, Weights())

    days = min(HORIZON, panel.periods)
    stretches = np.lib.stride_tricks.sliding_window_view(panel.units, min(days, 3), axis=1)
    highest = stretches.mean(axis=2).max(axis=1) * HORIZON
    assert (blended.mean >= 0).all()
    assert (blended.mean.sum(axis=1) <= 5 * (highest + 2)).all()
    assert blended.mean.sum() <= 3 * panel.units.sum() * HORIZON / days + 2
    # The safeguard must not be all that stands in the way.
    for mean in blended.by_route.values():
        assert (mean.sum(axis=1) <= 20 * (highest + 2)).all()


def judged(history, forecast, lift_ahead=1, **changes):
    panel = replace(make_panel(np.array([[history]], float), HORIZON), **changes)
    lift = np.ones((1, panel.periods + HORIZON))
    lift[:, panel.periods :] = lift_ahead
    return sense_of(panel, lift, METHOD.gross_factor).senseless(forecast * OPEN, OPEN).item()


STEADY = np.full(800, 10)


@pytest.mark.parametrize(
    ("forecast", "senseless"), [(10, False), (45, False), (60, True), (2.5, False), (1, True), (np.nan, True)]
)
def test_a_steady_series_bears_out_five_times_more_or_less(forecast, senseless):
    assert judged(STEADY, forecast) == senseless


def test_one_wild_day_is_senseless_though_the_total_is_not():
    assert judged(STEADY, np.where(np.arange(HORIZON) == 3, 400, 10))


@pytest.mark.parametrize(("days_ago", "senseless"), [(365, False), (730, False), (30, False), (200, True)])
def test_only_recent_weeks_and_the_like_weeks_of_other_years_bear_out_a_peak(days_ago, senseless):
    history = STEADY.copy()
    history[-days_ago : -days_ago + HORIZON] = 200
    assert judged(history, 200) == senseless


def test_a_promotion_and_a_shortage_explain_a_high_forecast():
    assert not judged(STEADY, 100, lift_ahead=10)
    assert not judged(STEADY, 100, exposure=np.full((1, 800), 0.1, np.float32))
    assert not judged([*STEADY[:100], *[0] * 100], 10)
