"""The closed form of the random-effects model, against the multivariate normal distribution written out."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from shelfcast.models.numerics.random_effects import Mixture, Occurrences, fitted_weights, log_likelihoods, posterior

PRIOR = Mixture(common_sd=np.array([0.05, 1.0]), one_off_sd=np.array([0.02, 0.3]), weight=np.array([0.7, 0.3]))


@pytest.mark.parametrize("seed", range(4))
def test_the_posterior_is_that_of_a_mixture_of_normals(seed):
    random = np.random.default_rng(seed)
    kind = np.array([0, 0, 2, 0, 2])
    observed = random.normal(0.1 * seed, 0.15, 5)
    precision = random.uniform(5, 50, 5)
    kind_variance = random.uniform(0.01, 0.2, (2, 3))

    weights, means, second_moments = [], [], []
    for common_sd, one_off_sd, weight, of_kind in zip(*vars(PRIOR).values(), kind_variance, strict=True):
        with_new = common_sd**2 + np.diag(of_kind)[:, kind]
        covariance = with_new[kind] + np.diag(one_off_sd**2 + 1 / precision)
        mean = with_new @ np.linalg.solve(covariance, observed)
        explained = np.diag(with_new @ np.linalg.solve(covariance, with_new.T))
        weights.append(weight * multivariate_normal(cov=covariance).pdf(observed))
        means.append(mean)
        second_moments.append(mean**2 + common_sd**2 + of_kind + one_off_sd**2 - explained)
    mean = np.average(means, axis=0, weights=weights)
    variance = np.average(second_moments, axis=0, weights=weights) - mean**2

    occurrences = Occurrences(
        observed=observed[None, None],
        precision=precision[None, None],
        kind=kind[None],
        kind_variance=kind_variance[:, None],
    )
    found = posterior(occurrences, PRIOR)
    assert found.mean[0, 0] == pytest.approx(mean, abs=1e-5)
    assert found.variance[0, 0] == pytest.approx(variance, abs=1e-5)


def test_the_weights_find_the_share_of_effects_that_are_real():
    random = np.random.default_rng(0)
    real = random.random(4000) < 0.1
    effects = random.normal(0, np.where(real, 1.0, 0.05))[:, None]
    observed = effects + random.normal(0, np.hypot(np.where(real, 0.3, 0.02), 0.1)[:, None], (4000, 3))
    occurrences = Occurrences(
        observed=observed[None],
        precision=np.full((1, *observed.shape), 100.0),
        kind=np.zeros((1, 3), int),
        kind_variance=np.zeros((2, 4000, 1)),
    )
    weights = fitted_weights(log_likelihoods(occurrences, PRIOR)[:, 0], np.ones(4000), PRIOR, prior_count=5)
    assert weights == pytest.approx([0.9, 0.1], abs=0.015)
