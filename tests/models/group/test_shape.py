import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from shelfcast.models.group import shape
from shelfcast.models.group.interface import GroupBatch

WEEK = np.array([0.7, 0.7, 0.8, 0.9, 1.1, 1.5, 1.3])


def days(values, horizon=14, **more):
    return GroupBatch(np.atleast_2d(values).astype(float), horizon, 7, 365.25, **more)


@pytest.mark.parametrize("periods", [280, 283])
@pytest.mark.parametrize("family", ["scale", "shift"])
def test_keeps_the_phase_and_follows_the_level(family, periods):
    level = np.where(np.arange(periods + 14) < periods - 140, 100, 300)
    week = np.resize(WEEK, periods + 14)
    truth = level * week if family == "scale" else level + 100 * (week - 1)
    history = truth[:periods].copy()
    history[[5, 50, 200, -1]] = np.nan
    result = shape.forecast(days(history))
    assert result.hyperparameters[0]["family"] == family
    assert result.mean[0] == pytest.approx(truth[periods:], rel=0.02)
    assert np.isnan(result.residuals[0, [0, 50]]).all()
    assert np.abs(result.residuals[0, -30:-1]).max() < 5


def test_sparse_series_borrow_their_pools_shape():
    values = np.random.default_rng(0).poisson(np.resize(WEEK, (200, 56)))
    errors = []
    for pool in (np.zeros(200, dtype=int), None):
        mean = shape.forecast(days(values, 7, pool=pool)).mean
        errors.append(np.abs(mean / mean.mean(axis=1, keepdims=True) - WEEK).mean())
    assert errors[0] < 0.5 * errors[1]


def test_a_pool_splits_into_clusters_and_a_newcomer_takes_the_largest():
    truth = 200 * np.array([WEEK] * 8 + [WEEK[::-1]] * 4 + [WEEK])
    values = np.random.default_rng(1).poisson(np.tile(truth, 12)).astype(float)
    values[-1, :-3] = np.nan
    result = shape.forecast(days(values, 7, pool=np.zeros(13, dtype=int)))
    assert [choice["cluster_size"] for choice in result.hyperparameters] == [9] * 8 + [4] * 4 + [9]
    assert result.mean == pytest.approx(truth, rel=0.12)


def test_other_pools_do_not_change_a_forecast():
    values = np.random.default_rng(2).poisson(5 * np.resize(WEEK, (12, 70)))
    batch = days(values, pool=np.arange(12) % 2)
    rows = np.arange(1, 12, 2)
    assert shape.forecast(batch.take(rows)).mean == pytest.approx(shape.forecast(batch).mean[rows])


def test_a_yearly_peak_is_kept_but_peaks_that_never_repeat_are_not():
    values = np.full((2, 153), 100.0)
    values[0, [50, 102]] = 300
    values[1, [50, 104]] = 300
    mean = shape.forecast(GroupBatch(values, 8, 52, 52.18)).mean
    assert mean[0].argmax() == 1
    assert mean[0, 1] > 200
    assert np.ptp(mean[1]) < 1


def test_a_stored_form_is_kept_and_a_foreign_one_ignored():
    batch = days(np.random.default_rng(3).poisson(20 * np.resize(WEEK, (2, 70))))
    chosen = shape.forecast(batch)
    assert (shape.forecast(batch, json.loads(json.dumps(chosen.hyperparameters))).mean == chosen.mean).all()
    hyperparameters = shape.forecast(batch, [{"family": "shift", "half_life": 2}, {"window": 7}]).hyperparameters
    assert (hyperparameters[0]["family"], hyperparameters[0]["half_life"]) == ("shift", 2)
    assert hyperparameters[1] == chosen.hyperparameters[1]


def test_plain_reasons():
    assert "two cycles of 7" in shape.forecast(days(np.ones(9))).failures[0]
    assert "no cycle" in shape.forecast(GroupBatch(np.ones((1, 50)), 3)).failures[0]
    assert "no history" in shape.forecast(days(np.ones(0))).failures[0]
    assert shape.forecast(days(np.ones((0, 30)), pool=np.zeros(0, dtype=int))).failures == []


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    values=arrays(
        float, st.tuples(st.integers(1, 7), st.integers(1, 40)), elements=st.sampled_from([np.nan, 0, 1, -2, 1e6])
    ),
    pooled=st.booleans(),
)
def test_every_series_gets_a_finite_forecast_or_a_reason(values, pooled):
    result = shape.forecast(days(values, pool=np.zeros(len(values), dtype=int) if pooled else None))
    for mean, failure in zip(result.mean, result.failures, strict=True):
        assert failure or np.isfinite(mean).all()
