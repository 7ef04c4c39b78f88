"""The ratio of variance to mean in simulated sales, against statsmodels' estimate from Pearson's residuals."""

import numpy as np
import pytest
import statsmodels.api as sm

from shelfcast.models.demand.tiers import dispersions
from tests.models.panels import patchy_availability

PERIODS = 4000


def negative_binomial(random, mean, dispersion):
    return random.poisson(random.gamma(mean / (dispersion - 1), dispersion - 1))


@pytest.mark.parametrize("dispersion", [1.01, 3, 8])
def test_it_agrees_with_pearsons_estimate_though_the_level_drifts_unknown_to_it(dispersion):
    random = np.random.default_rng(0)
    expected = 60 * np.resize([0.7, 0.8, 0.8, 0.9, 1.1, 1.6, 1.1], PERIODS) * patchy_availability(random, PERIODS)
    drift = np.linspace(-0.7, 0.7, PERIODS)
    sold = negative_binomial(random, expected * np.exp(drift), dispersion)
    stocked = expected > 0
    model = sm.GLM(sold[stocked], sm.add_constant(drift[stocked]), sm.families.Poisson(), exposure=expected[stocked])

    assert dispersions(sold[None], expected[None])[0] == pytest.approx(model.fit(scale="X2").scale, rel=0.08)


def test_a_few_wild_periods_add_under_half_of_what_they_add_to_the_plain_ratio():
    sold = negative_binomial(np.random.default_rng(1), np.full(PERIODS, 60), dispersion=3)
    sold[100::400] *= 8

    added = dispersions(sold[None], np.ones((1, PERIODS)))[0] - 3
    assert 0 < added < (sold.var() / sold.mean() - 3) / 2


def test_a_row_with_nothing_sold_or_expected_has_none():
    assert dispersions(np.zeros((1, 30)), np.zeros((1, 30))).tolist() == [0]
