"""What every one of these models owes its caller."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.models.group.catalogue import MODELS
from shelfcast.models.group.interface import GroupBatch

WEEK = np.array([0.7, 0.8, 0.8, 0.9, 1.1, 1.6, 1.1])
STEPS = [(1, 1.0), (7, 365.25), (12, 12.0), (24, 8766.0), (52, 52.18)]

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=list(MODELS), scope="module")
def name(request):
    return request.param


@pytest.fixture(scope="module")
def model(name):
    if name == "last_year":  # these series are short, so it gets a year of eight weeks
        return lambda batch, *hyperparameters: MODELS["last_year"].forecast(
            replace(batch, year=min(batch.year, 56)), *hyperparameters
        )
    return MODELS[name].forecast


def all_but(*names):
    return pytest.mark.parametrize("name", [name for name in MODELS if name not in names], indirect=True)


def daily(values, horizon=28):
    return GroupBatch(np.atleast_2d(np.array(values, dtype=float)), horizon, season=7, year=365.25)


def shop(count=8, periods=200):
    random = np.random.default_rng(3)
    values = random.poisson(np.geomspace(0.3, 300, count)[:, None] * np.resize(WEEK, periods)).astype(float)
    values[random.random(values.shape) < 0.05] = np.nan
    values[1, :120] = values[2, -9:] = np.nan
    return daily(values)


@pytest.mark.parametrize("constant", [0.0, 3.3, -2.0, 1e12])
@pytest.mark.parametrize(("season", "year"), STEPS)
def test_a_constant_gives_that_constant(name, model, constant, season, year):
    values = np.full((2, 130), constant)
    values[1, [0, 1, 50, 51, 52, 129]] = np.nan
    result = model(GroupBatch(values, 10, season, year))
    # last_year needs sales to compare, and shape needs two cycles.
    declined = (name == "last_year" and constant < 0) or (name == "shape" and season in (1, 24))
    assert [failure is not None for failure in result.failures] == [declined] * 2
    if not declined:
        np.testing.assert_allclose(result.mean, constant, rtol=1e-9)


@pytest.mark.parametrize("periods", [0, 1, 30])
def test_too_short_a_series_gets_a_reason(model, periods):
    result = model(daily(np.full((1, periods), np.nan)))
    assert result.failures[0].startswith(("too short: ", "there is no history"))
    assert result.hyperparameters == [None]


def test_an_empty_batch_gives_an_empty_forecast(model):
    assert model(daily(np.empty((0, 50)))).mean.shape == (0, 28)


def test_a_series_does_not_depend_on_its_batch(model):
    batch = shop()
    together = model(batch)
    for row in range(len(batch.values)):
        alone = model(batch.take(np.array([row])))
        np.testing.assert_array_equal(alone.mean[0], together.mean[row])
        assert alone.hyperparameters[0] == together.hyperparameters[row]


@all_but("sarimax")  # it goes on improving its stored terms
def test_stored_choices_give_the_same_forecast(model):
    chosen = model(shop())
    refitted = model(shop(), json.loads(json.dumps(chosen.hyperparameters)))
    np.testing.assert_array_equal(refitted.mean, chosen.mean)
    assert refitted.hyperparameters == chosen.hyperparameters


@all_but("sarimax", "last_year", "shape")  # their hyperparameters also report what the series itself decides
def test_a_stored_form_is_kept_and_another_models_is_not(model):
    batch = shop()
    batch.values[-1] *= 2 + np.sin(np.arange(200) / 9)
    chosen = model(batch).hyperparameters
    assert chosen[0] != chosen[-1]
    assert model(batch, [chosen[0]] * len(chosen)).hyperparameters[-1] == chosen[0]
    assert model(batch, [{"order": [1, 0, 1]}] * len(chosen)).hyperparameters == chosen


@all_but("last_year")  # it needs a year
def test_a_stored_form_survives_a_history_cut_short(model):
    batch = shop()
    result = model(replace(batch, values=batch.values[:, -13:]), model(batch).hyperparameters)
    fitted = [failure is None for failure in result.failures]
    assert any(fitted)
    assert np.isfinite(result.mean[fitted]).all()


def test_the_unit_of_measure_does_not_matter(model):
    batch = shop()
    np.testing.assert_allclose(model(replace(batch, values=batch.values * 1024)).mean, model(batch).mean * 1024)


@all_but("sarimax", "last_year")  # the first has them in logs, and the second has none
def test_residuals_are_one_step_errors(model):
    batch = shop()
    batch.values[-1, 150] = 3000
    residuals = model(batch).residuals
    assert np.isnan(residuals[np.isnan(batch.values)]).all()
    assert np.isfinite(residuals[-1]).sum() > 160
    assert residuals[-1, 150] == pytest.approx(3000 - 300 * WEEK[150 % 7], rel=0.1)


@all_but("last_year")  # it declines series that sold nothing a year ago
def test_sparse_counts_keep_their_mean(model):
    values = np.random.default_rng(5).poisson(0.15, (60, 300))
    assert model(daily(values)).mean.mean() == pytest.approx(0.15, rel=0.15)


@pytest.mark.parametrize(  # last_year's growth is a ratio of levels, so it is for sales alone
    ("name", "shift"),
    [
        (name, shift)
        for name in MODELS
        for shift in (0, -100)
        if name != "moving_average" and (name, shift) != ("last_year", -100)
    ],
    indirect=["name"],
)
@pytest.mark.parametrize("late", [0, 3])
def test_the_season_stays_in_phase(model, shift, late):
    truth = 100 * np.resize(WEEK, 228) + shift
    values = truth[:200] + np.random.default_rng(0).normal(0, 1, 200)
    values[:4] = values[90:95] = values[200 - late :] = np.nan
    np.testing.assert_allclose(model(daily(values)).mean[0], truth[200:], atol=4)


@all_but("moving_average", "last_year")  # the second repeats last year's noise
def test_a_weekday_that_never_sells_stays_at_zero(model):
    week = np.array([1, 1, 1, 1, 1, 1, 0])
    values = np.random.default_rng(0).poisson(50 * np.resize(week, 210))
    np.testing.assert_allclose(model(daily(values)).mean[0], 50 * np.resize(week, 28), atol=9)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    runs=st.lists(st.tuples(st.sampled_from([np.nan, 0, 0, 1, 2.5, 1e6, -3]), st.integers(1, 20)), max_size=25),
    step=st.sampled_from(STEPS),
    horizon=st.sampled_from([1, 8, 90]),
)
def test_any_series_gets_a_sane_forecast_or_a_reason(name, model, runs, step, horizon):
    values = np.array([[value for value, length in runs for _ in range(length)]], dtype=float)
    result = model(GroupBatch(values, horizon, *step))
    if result.failures[0]:
        assert np.isfinite(values).sum() < 12 or name in ("last_year", "shape")
    else:
        assert np.abs(result.mean).max() <= 10 * np.nanmax(np.abs(values))
        assert np.nanmin(values) < 0 or result.mean.min() >= 0
