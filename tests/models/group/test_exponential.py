import numpy as np
import pytest
from statsmodels.tsa.holtwinters import Holt, SimpleExpSmoothing

from shelfcast.models.group import exponential
from shelfcast.models.group.interface import GroupBatch


def wandering(seed=0):
    random = np.random.default_rng(seed)
    return 100 + random.normal(size=200).cumsum() + random.normal(0, 2, 200)


def test_simple_smoothing_starts_from_the_mean_and_matches_statsmodels():
    series = wandering()
    result = exponential.forecast(GroupBatch(series[None], 1))
    reference = SimpleExpSmoothing(series, initialization_method="known", initial_level=series.mean())
    fits = {alpha: reference.fit(smoothing_level=alpha, optimized=False) for alpha in exponential.SETTINGS.alphas}
    best = min(fits, key=lambda alpha: fits[alpha].sse)
    assert result.hyperparameters == [{"kind": "simple", "alpha": best}]
    np.testing.assert_allclose(result.mean[0], fits[best].forecast(1))
    np.testing.assert_allclose(result.residuals[0, 1:], fits[best].resid[1:])


def test_damped_trend_matches_statsmodels():
    series = wandering()
    result = exponential.forecast(GroupBatch(series[None], 12), [{"alpha": 0.3, "beta": 0.2, "phi": 0.9}])
    reference = Holt(
        series, damped_trend=True, initialization_method="known", initial_level=series[:14].mean(), initial_trend=0
    ).fit(smoothing_level=0.3, smoothing_trend=0.2, damping_trend=0.9, optimized=False)
    np.testing.assert_allclose(result.mean[0], reference.forecast(12))


def test_each_form_is_chosen_where_it_fits():
    months = np.arange(72)
    trend, season = 100 + 4.0 * months, 1 + 0.3 * np.sin(months * np.pi / 6)
    values = np.array([np.full(72, 100), trend, 100 * season, trend * season])
    values += np.random.default_rng(1).normal(0, 2, values.shape)
    result = exponential.forecast(GroupBatch(values, 6, season=12, year=12))
    assert [choice["kind"] for choice in result.hyperparameters] == ["simple", "damped", "seasonal", "damped_seasonal"]
    assert result.mean[1, -1] == pytest.approx(100 + 4 * 77, rel=0.03)


def test_the_season_follows_a_change():
    before, after = np.array([1, 1, 1, 1, 1, 2, 1.0]), np.array([1, 2, 1, 1, 1, 1, 1.0])
    values = 50 * np.concatenate([np.tile(before, 30), np.tile(after, 20)])
    result = exponential.forecast(GroupBatch(values[None], 7, season=7, year=365.25))
    np.testing.assert_allclose(result.mean[0], 50 * after, rtol=0.03)
