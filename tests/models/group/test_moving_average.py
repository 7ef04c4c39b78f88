import numpy as np

from shelfcast.models.group import moving_average
from shelfcast.models.group.interface import GroupBatch


def test_averages_the_last_observations_and_skips_gaps():
    values = np.array([[9.0, 1, 2, np.nan, 6, np.nan]])
    result = moving_average.forecast(GroupBatch(values, 2), [{"window": 3}])
    np.testing.assert_allclose(result.mean, [[3, 3]])
    np.testing.assert_allclose(result.residuals, [[np.nan, 1 - 9, 2 - 5, np.nan, 6 - 4, np.nan]])


def test_noise_gets_a_long_window_and_a_wandering_level_a_short_one():
    noise = np.random.default_rng(0).normal(size=300)
    steady, wandering = moving_average.forecast(GroupBatch(np.array([noise, noise.cumsum()]), 1)).hyperparameters
    assert steady["window"] >= 26
    assert wandering["window"] == 1
