import warnings

import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX

from shelfcast.models.group import sarimax
from shelfcast.models.group.fitting import forecast_groups
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics.kalman import filter_columns, lag_coefficients
from shelfcast.models.structure.calendar import build_calendar
from shelfcast.models.structure.design import Design

PERIODS, HORIZON = 400, 14


def simulated(ar, ma, seed=0):
    random = np.random.default_rng(seed)
    drivers = random.normal(size=(PERIODS + HORIZON, 2))
    errors = arma_generate_sample(ar, ma, PERIODS, scale=0.1, distrvs=random.standard_normal)
    return 10 + drivers[:PERIODS] @ [0.5, -0.2] + errors, drivers.astype(np.float32).astype(float)


def design_of(matrix, count=1, prior_sd=0.3):
    names = [f"x [{place}]" for place in range(matrix.shape[1])]
    return Design(names, matrix[None].astype(np.float32), np.zeros(count, np.int64), np.full(len(names), prior_sd))


@pytest.mark.parametrize(
    ("order", "ar", "ma"),
    [
        ((2, 0, 1, 0, 0, 0, 1), [1, -0.5, 0.3], [1, 0.4]),
        ((1, 1, 1, 0, 0, 0, 1), [1, -1.4, 0.4], [1, -0.8]),
        ((1, 0, 0, 1, 0, 1, 7), np.convolve([1, -0.5], [1, *[0] * 6, -0.7]), [1, *[0] * 6, -0.3]),
        ((0, 1, 1, 0, 1, 1, 7), np.convolve([1, -1], [1, *[0] * 6, -1]), np.convolve([1, -0.6], [1, *[0] * 6, -0.7])),
    ],
)
def test_coefficients_and_forecasts_match_statsmodels_even_with_gaps(order, ar, ma):
    values, drivers = simulated(ar, ma)
    values[[50, 51, 52, 200, 398]] = np.nan
    flat = np.full((1, 2), 1e3)
    ours = sarimax.fit_regression(values[None], design_of(drivers), None, 0 * flat, flat, np.array([order]))
    columns = drivers if order[1] else np.column_stack([drivers, np.ones(len(drivers))])
    seasonal = order[3:] if order[6] > 1 else (0, 0, 0, 0)
    with warnings.catch_warnings(action="ignore"):
        theirs = SARIMAX(values, columns[:PERIODS], order[:3], seasonal).fit(disp=False, maxiter=200)
    ahead = theirs.get_forecast(HORIZON, exog=columns[PERIODS:])
    assert ours.effects[0, :2] == pytest.approx(theirs.params[:2], abs=0.002)
    assert lag_coefficients(ours.free[0, : order[0]]) == pytest.approx(theirs.arparams if order[0] else [], abs=0.03)
    assert (ours.level + ours.regression)[0, PERIODS:] == pytest.approx(ahead.predicted_mean, abs=0.015)
    assert ours.variances[0, PERIODS:] == pytest.approx(ahead.var_pred_mean, rel=0.08)


@pytest.mark.parametrize(("p", "q", "seasonal"), [(1, 1, 1), (2, 2, 0)])
def test_the_filter_matches_statsmodels_at_given_parameters(p, q, seasonal):
    values, _ = simulated([1, -0.5], [1])
    values[100:110] = np.nan
    free, errors = np.array([0.4, 0.9, 0.5, -0.2, 0, 0]), np.zeros((PERIODS, 1))
    order = np.array([p, 1, q, seasonal, 0, 0, 7])
    ar, ma, weekly = map(lag_coefficients, np.split(free[: p + q + seasonal], [p, p + q]))
    variances = filter_columns(order, free, np.isfinite(values), np.nan_to_num(values)[:, None], errors)
    theirs = SARIMAX(values, order=(p, 1, q), seasonal_order=(seasonal, 0, 0, 7)).filter([*ar, *-ma, *weekly, 1])
    seen = np.flatnonzero(np.isfinite(values))[1:]
    assert errors[seen, 0] == pytest.approx(theirs.forecasts_error[0, seen], abs=1e-3)
    assert variances[seen] == pytest.approx(theirs.forecasts_error_cov[0, 0, seen], rel=1e-3)


@pytest.mark.parametrize(
    ("ar", "differences"), [([1, -0.3], (0, 0)), ([1, -1], (1, 0)), ([1, *[0] * 6, -1], (None, 1))]
)
def test_differences_are_chosen_by_test(ar, differences):
    values, drivers = simulated(ar, [1])
    choice = sarimax.forecast(GroupBatch(values[None], HORIZON, 7, design=design_of(drivers))).hyperparameters[0]
    assert differences[0] in (None, choice["order"][1])
    assert choice["seasonal_order"][1] == differences[1]


def test_a_long_history_is_fitted_whole_though_its_order_is_chosen_on_the_latest_years():
    random = np.random.default_rng(0)
    drivers = random.normal(size=(2200, 4)).astype(np.float32).astype(float)
    drivers[700:, 3] = 0
    errors = 0.1 * random.normal(size=2200)
    values, flat = 10 + drivers @ [0.5, -0.2, 0, 0.3] + errors, np.full((1, 4), 1e3)

    def fit(values, first):
        order = np.array([[first, 0, 0, 0, 0, 0, 7]])
        return sarimax.fit_regression(values[None], design_of(drivers), None, 0 * flat, flat, order)

    least_squares = np.linalg.lstsq(np.column_stack([drivers, np.ones(2200)]), values)[0]
    assert fit(values, 0).effects[0] == pytest.approx(least_squares, abs=1e-5)
    values[:1200] += errors[:1200].cumsum()[::-1]
    assert fit(values, -1).orders[0, 1] == 0, "only the early years wander"


def test_the_log_is_undone_without_bias():
    values = np.exp(np.random.default_rng(0).normal(3, 0.6, (40, PERIODS)))
    assert sarimax.forecast(GroupBatch(values, HORIZON)).mean.mean() == pytest.approx(np.exp(3.18), rel=0.03)


def test_an_event_seen_once_is_learnt_from_the_pool():
    event = np.isin(np.arange(100 + HORIZON), [60, 105])[:, None]
    values = 50 * np.exp(np.random.default_rng(0).normal(0, 0.3, (40, 100)) + 0.5 * event[:100, 0])
    alone, pooled = (
        sarimax.forecast(GroupBatch(values, HORIZON, design=design_of(event, 40, 0.15), pool=pool)).effects
        for pool in (None, np.zeros(40, int))
    )
    assert np.abs(pooled - 0.5).mean() < 0.15 < 0.3 < np.abs(alone - 0.5).mean()


def test_stored_choices_keep_their_orders():
    batch = GroupBatch(simulated([1, -1], [1, -0.5])[0][None], HORIZON, 7)
    chosen = sarimax.forecast(batch)
    again = sarimax.forecast(batch, chosen.hyperparameters)
    assert again.hyperparameters[0]["order"] == chosen.hyperparameters[0]["order"]
    assert again.mean == pytest.approx(chosen.mean, rel=0.005)


def test_a_yearly_season_on_days_is_a_few_harmonics():
    days = np.datetime64("2020-01-01") + np.arange(1128)
    truth = 100 * np.exp(0.4 * np.sin(2 * np.pi * np.arange(1128) / 365.25))
    design = build_calendar("day", days, history=1100, events={}, variant=np.zeros(1, int)).design
    values = np.random.default_rng(0).poisson(truth[:1100]).astype(float)
    fitted = forecast_groups("sarimax", GroupBatch(values[None], 28, 7, 365.25, design))
    assert fitted.hyperparameters[0]["seasonal_order"][3] == 7
    assert fitted.mean[0, 7:] == pytest.approx(truth[1107:], rel=0.06)


@pytest.mark.parametrize(("net_of_calendar", "read"), [(False, 730), (True, 182)])
def test_only_the_latest_observations_are_read(net_of_calendar, read):
    values = np.random.default_rng(0).poisson(50, (1, 1000)).astype(float)
    values[:, -100:-70] = np.nan
    first = 1000 - 30 - read

    def forecast_with_doubled(period):
        changed = values.copy()
        changed[:, period] *= 2
        return sarimax.forecast(GroupBatch(changed, horizon=7, net_of_calendar=net_of_calendar)).mean

    assert np.array_equal(forecast_with_doubled(0), forecast_with_doubled(first - 1))
    assert not np.array_equal(forecast_with_doubled(0), forecast_with_doubled(first))
