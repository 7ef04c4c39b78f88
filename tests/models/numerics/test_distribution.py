import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from shelfcast.models.numerics.distribution import quantiles

LEVELS = (0.005, 0.25, 0.5, 0.95, 0.995)


@given(st.floats(0.001, 100), st.floats(1.01, 30))
def test_count_quantiles_are_scipys(mean, ratio):
    found = quantiles(np.array([mean]), np.array([mean * ratio]), LEVELS, np.array(True))[:, 0]
    assert found.tolist() == stats.nbinom.ppf(LEVELS, mean / (ratio - 1), 1 / ratio).tolist()


@given(st.floats(0.01, 1e6), st.floats(0.3, 1e5))
def test_continuous_quantiles_are_scipys(mean, shape):
    found = quantiles(np.array([mean]), np.array([mean**2 / shape]), LEVELS, np.array(False))[:, 0]
    assert found == pytest.approx(stats.gamma.ppf(LEVELS, shape, scale=mean / shape), rel=0.002, abs=1e-6 * mean)


def test_ten_poisson_days():
    assert quantiles(np.array([10.0]), np.array([10.0]), (0.95,), np.array(True)).item() == 15
