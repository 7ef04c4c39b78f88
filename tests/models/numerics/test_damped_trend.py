import numpy as np
import pytest
from statsmodels.tsa.holtwinters import Holt

from shelfcast.models.numerics import damped_trend as module
from shelfcast.models.numerics.damped_trend import damped_trend


def test_one_setting_agrees_with_statsmodels(monkeypatch):
    for name, life in (("LEVELS", 3.0), ("SLOPES", 10.0), ("DAMPINGS", 14.0)):
        monkeypatch.setattr(module, name, (life,))
    values = 100 + np.random.default_rng(0).normal(0.2, 1, 400).cumsum()
    theirs = Holt(values, damped_trend=True, initialization_method="known", initial_level=100, initial_trend=0).fit(
        smoothing_level=1 - 0.5 ** (1 / 3),
        smoothing_trend=1 - 0.5 ** (1 / 10),
        damping_trend=0.5 ** (1 / 14),
        optimized=False,
    )
    assert damped_trend(values[None], 10, 1)[0] == pytest.approx(theirs.forecast(10), rel=1e-6)


def test_it_follows_a_rise_through_gaps_and_gives_nothing_for_nothing():
    values = np.stack([100 + np.arange(200.0), np.full(200, np.nan)])
    values[0, ::7] = np.nan
    ahead = damped_trend(values, 14, 1)
    assert ahead[0] == pytest.approx(300 + np.arange(14), rel=0.03)
    assert (np.diff(ahead[0]) > 0).all() and np.isnan(ahead[1]).all()
