import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

from shelfcast.models.group import quantile
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics.quantile_simplex import quantile_regression

# Klochkov's Table 1, oldest lag first.
TABLE_1 = [
    [0.52, -0.08, 0.19, 0.24, 0.11, -0.11, -0.18, -0.03, -0.02, 0.23, 0.02, 0.05],
    [0.63, 0.05, 0.2, 0.07, 0.03, -0.1, -0.07, 0.01, 0.01, 0.15, 0.07, 0.01],
    [0.82, 0.09, 0.02, 0.01, 0.14, -0.09, -0.06, -0.03, 0.09, 0.00, 0.09, 0.08],
]


@pytest.fixture
def red_wine(shared):
    return pl.read_csv(shared / "data/series/red_wine.csv")["value"].to_numpy()[:174]


def test_reproduces_table_1_of_the_paper(red_wine):
    coefficients = quantile.fit_quantiles(red_wine[: 12 + 81], lags=12)
    np.testing.assert_array_equal(coefficients[:, ::-1].round(2), TABLE_1)
    assert round(quantile.control_error(red_wine, lags=12), 3) == 0.115


def test_control_error_finds_the_year_in_red_wine(red_wine):
    assert quantile.control_error(red_wine, 12) < 0.8 * quantile.control_error(red_wine, 5)
    assert quantile.forecast(GroupBatch(red_wine[None], 12, season=12, year=12)).hyperparameters[0]["lags"] >= 12


def least_loss(features, targets, level):
    size, width = features.shape
    costs = np.r_[np.zeros(width), np.full(size, level), np.full(size, 1 - level)]
    bounds = [(None, None)] * width + [(0, None)] * (2 * size)
    return linprog(costs, A_eq=np.c_[features, np.eye(size), -np.eye(size)], b_eq=targets, bounds=bounds).fun


@pytest.mark.parametrize("kind", ["continuous", "counts", "sparse", "collinear", "wide"])
def test_simplex_reaches_the_optimum_of_linprog(kind):
    random = np.random.default_rng(1)
    levels = (0.05, 0.25, 0.5, 0.75)
    for _ in range(12):
        size, width = random.integers(2, 8) if kind == "wide" else random.integers(20, 120), random.integers(2, 15)
        table = random.poisson(0.2 if kind == "sparse" else 3, (size, width + 1)).astype(float)
        if kind == "continuous":
            table = random.standard_t(2, table.shape) * 10.0 ** random.integers(-2, 4, width + 1)
        features, targets = table[:, 1:], table[:, 0]
        features[:, 0] = 2 * features[:, 1] if kind == "collinear" else 1
        for level, coefficients in zip(levels, quantile_regression(features, targets, levels), strict=True):
            errors = targets - features @ coefficients
            loss = np.maximum(level * errors, (level - 1) * errors).sum()
            assert loss == pytest.approx(least_loss(features, targets, level), rel=1e-6, abs=1e-6)


def test_lags_are_weighed_by_the_three_quartiles():
    random, series = np.random.default_rng(2), np.zeros(150)
    for period in range(1, 150):
        series[period] = 0.6 * series[period - 1] + random.exponential()
    slope = np.array([0.3, 0.4, 0.3]) @ quantile.fit_quantiles(series, lags=1, intercept=True)[:, 0]
    steps = np.diff(quantile.forecast(GroupBatch(series[None], 3), [{"lags": 1, "intercept": True}]).mean[0])
    assert steps[1] / steps[0] == pytest.approx(slope)


def test_a_line_goes_on_but_doubling_is_damped():
    values = np.array([10 + np.arange(30.0), 2 ** np.arange(30.0)])
    line, doubling = quantile.forecast(GroupBatch(values, 20)).mean
    np.testing.assert_allclose(line, 40 + np.arange(20), rtol=1e-6)
    assert doubling.max() < 2 * values.max()


@pytest.mark.parametrize("series", [[], [1, 2, 3], [0] * 50, [np.nan] * 50])
def test_control_error_is_nan_where_there_is_nothing_to_measure(series):
    assert np.isnan(quantile.control_error(np.array(series), 12))
