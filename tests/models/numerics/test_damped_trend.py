import numpy as np
import pytest
from statsmodels.tsa.holtwinters import Holt

from shelfcast.models.numerics.damped_trend import DampedTrendSettings, damped_trend


def test_one_setting_agrees_with_statsmodels():
    settings = DampedTrendSettings(level_half_lives=(3.0,), trend_half_lives=(10.0,), damping_half_lives=(14.0,))
    values = 100 + np.random.default_rng(0).normal(0.2, 1, 400).cumsum()
    theirs = Holt(values, damped_trend=True, initialization_method="known", initial_level=100, initial_trend=0).fit(
        smoothing_level=1 - 0.5 ** (1 / 3),
        smoothing_trend=1 - 0.5 ** (1 / 10),
        damping_trend=0.5 ** (1 / 14),
        optimized=False,
    )
    assert damped_trend(values[None], 10, 1, settings)[0] == pytest.approx(theirs.forecast(10), rel=1e-6)


def test_it_follows_a_rise_through_gaps_and_gives_nothing_for_nothing():
    values = np.stack([100 + np.arange(200.0), np.full(200, np.nan)])
    values[0, ::7] = np.nan
    ahead = damped_trend(values, 14, 1)
    assert ahead[0] == pytest.approx(300 + np.arange(14), rel=0.03)
    assert (np.diff(ahead[0]) > 0).all() and np.isnan(ahead[1]).all()
