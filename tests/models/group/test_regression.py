from dataclasses import replace
from itertools import combinations
from typing import get_args

import numpy as np
import pytest

from shelfcast.models.group import regression
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics.collinearity import diagnose, independent_features, standardise
from shelfcast.models.numerics.selectors import SELECTORS, SETTINGS, Selection, exhaustive, select_features
from shelfcast.models.settings import Selector
from shelfcast.models.structure.design import Design

pytestmark = pytest.mark.filterwarnings("error")
each_selector = pytest.mark.parametrize("selector", get_args(Selector))


def correlated(random, rows=200, width=16):
    return random.normal(size=(rows, width)) + 0.5 * random.normal(size=(rows, 1))


def test_the_setting_names_every_selector():
    assert set(SELECTORS) == set(get_args(Selector))


@each_selector
def test_selector_finds_planted_features(selector):
    extras = 0
    for seed in range(8):
        random = np.random.default_rng(seed)
        features, planted = correlated(random), random.choice(16, 3, replace=False)
        targets = 5 + features[:, planted] @ [2, -1.5, 1] + random.normal(0, 0.5, 200)
        chosen = select_features(selector, features, targets)
        assert set(planted) <= set(chosen)
        assert chosen == select_features(selector, features, targets)
        extras += len(chosen) - 3
    assert extras <= 4


@each_selector
def test_selector_takes_little_from_noise_and_nothing_from_a_constant(selector):
    random = np.random.default_rng(0)
    features = correlated(random)
    assert sum(len(select_features(selector, features, random.normal(size=200))) for _ in range(10)) <= 6
    assert select_features(selector, features, np.full(200, 0.1)) == []
    assert select_features(selector, features[:, :1], 2 * features[:, 0]) == [0]
    assert len(select_features(selector, features, features.sum(axis=1), limit=2)) == 2


def test_exhaustive_search_has_the_least_criterion_and_a_bound():
    random = np.random.default_rng(4)
    features = correlated(random, 60, 7)
    targets = features @ random.normal(0, 0.4, 7) + random.normal(size=60)

    def bic(columns):
        residual = np.linalg.lstsq(np.c_[np.ones(60), features[:, columns]], targets)[1][0]
        return 60 * np.log(residual) + len(columns) * np.log(60)

    subsets = [list(columns) for size in range(6) for columns in combinations(range(7), size)]
    assert select_features("exhaustive", features, targets) == min(subsets, key=bic)
    assert len(exhaustive(Selection(correlated(random, 60, 50), targets, 5))) <= SETTINGS.most_subsets


def test_belsley_diagnostics_match_the_singular_value_decomposition():
    standard = standardise(correlated(np.random.default_rng(0), 50, 5))
    indices, proportions = diagnose(standard.T @ standard)
    _, singular, vectors = np.linalg.svd(standard)
    variances = np.linalg.inv(standard.T @ standard).diagonal()
    np.testing.assert_allclose(indices, singular[0] / singular)
    np.testing.assert_allclose(proportions, (vectors.T / singular) ** 2 / variances[:, None])


def test_belsley_drops_the_last_of_each_dependency_and_constants():
    a, b, c, d, noise = np.random.default_rng(0).normal(size=(5, 100))
    features = np.c_[a, np.full(100, 0.1), b, a + b + 0.001 * noise, c, -3 * c, d]
    assert independent_features(features) == [0, 2, 4, 6]


def promoted():
    """Sales that rise on paydays, and where a promotion meets a discount."""
    random = np.random.default_rng(0)
    discount, promotion = random.uniform(0, 1, 328), random.random(328) < 0.3
    payday = np.arange(328) % 15 == 0
    truth = 100 + 60 * discount * promotion + 30 * payday
    calendar = np.c_[payday, np.ones(328), random.random(328) < 0.1]
    batch = GroupBatch(
        (truth + random.normal(0, 2, 328))[None, :300],
        horizon=28,
        season=7,
        year=365.25,
        design=Design(["payday", "constant", "idle"], calendar[None], np.zeros(1, int), np.ones(3)),
        drivers=np.c_[discount, promotion, 2 * discount, np.zeros(328)][None],
        driver_names=["discount", "promotion", "copy", "unused"],
    )
    return batch, truth[300:]


@each_selector
def test_model_learns_a_product_of_drivers_and_the_calendar(selector):
    batch, truth = promoted()
    result = regression.forecast(replace(batch, selector=selector))
    assert result.hyperparameters[0]["selector"] == selector
    assert ["calendar payday"] in result.hyperparameters[0]["features"]
    assert np.sqrt(np.mean((result.mean[0] - truth) ** 2)) < 0.25 * truth.std()


def test_a_stored_feature_that_left_the_data_is_dropped():
    batch, _ = promoted()
    hyperparameters = regression.forecast(batch).hyperparameters
    refitted = regression.forecast(replace(batch, design=None), hyperparameters)
    assert refitted.hyperparameters[0]["features"]
    assert ["calendar payday"] not in refitted.hyperparameters[0]["features"]


def test_a_driver_far_outside_its_history_is_not_extrapolated():
    batch, _ = promoted()
    batch.drivers[0, 300:] = 1000
    assert regression.forecast(batch).mean.max() < 220


@each_selector
def test_selector_copes_with_short_and_sparse_series(selector):
    random = np.random.default_rng(1)
    values = random.poisson(np.geomspace(0.02, 5, 30)[:, None], (30, 90)).astype(float)
    values[::2, :70] = np.nan
    result = regression.forecast(GroupBatch(values, 7, season=7, year=365.25, selector=selector))
    assert (result.mean <= 2 * np.nanmax(values, axis=1)[:, None]).all()
