"""`pool` against a general optimiser that is given the whole log posterior."""

import numpy as np
import pytest
from scipy import optimize

from shelfcast.models.numerics.hierarchical_normal import Likelihood, Priors, pool

GROUP = np.array([0, 0, 1, 1, 1])
# A free coefficient, a negative one, and a multiple of that
PRIORS = Priors(
    mean=np.array([0.1, np.log(2.6), -0.3]),
    sd=np.array([1.0, 0.5, 0.4]),
    group_sd=np.array([0.2, 0.25, 0.2]),
    product_sd=np.array([0.3, 0.25, 0.2]),
    sign=np.array([0, -1, -1]),
    anchor=np.array([0, 1, 1]),
)


def coefficients(theta):
    return np.column_stack([theta[:, 0], -np.exp(theta[:, 1]), -np.exp(theta[:, 1] + theta[:, 2])])


def pooled_and_optimised(estimates, precision):
    def cost(flat):
        partition, groups, products = np.split(flat.reshape(-1, 3), [1, 3])
        errors = coefficients(products) - estimates
        departures = [
            (partition - PRIORS.mean) / PRIORS.sd,
            (groups - partition) / PRIORS.group_sd,
            (products - groups[GROUP]) / PRIORS.product_sd,
        ]
        return (np.einsum("pi,pij,pj", errors, precision, errors) + (np.vstack(departures) ** 2).sum()) / 2

    best = optimize.minimize(cost, np.tile(PRIORS.mean, 8), method="BFGS", tol=1e-9)
    likelihood = Likelihood.about(estimates, gradient=np.zeros_like(estimates), information=precision)
    theta = np.tile(PRIORS.mean, (len(GROUP), 1))
    for _ in range(8):
        pooled = pool(likelihood, PRIORS, group=GROUP, start=theta)
        theta = pooled.products.mean
    return pooled, best.x.reshape(-1, 3)[3:]


@pytest.mark.parametrize("elasticity", [-4, -1, 0.5])
def test_the_mode_is_that_of_the_whole_posterior_and_keeps_its_sign(elasticity):
    random = np.random.default_rng(0)
    estimates = np.array([0.4, elasticity, elasticity / 2]) + random.normal(0, 0.2, (len(GROUP), 3))
    roots = random.normal(0, 2, (len(GROUP), 3, 6))

    pooled, best = pooled_and_optimised(estimates, roots @ roots.mT)

    assert pooled.products.mean == pytest.approx(best, abs=2e-3)
    assert PRIORS.coefficients(pooled.products.mean) == pytest.approx(coefficients(best), abs=0.01)


def test_without_evidence_the_variance_is_the_sum_of_the_priors():
    pooled, _ = pooled_and_optimised(np.zeros((len(GROUP), 3)), np.zeros((len(GROUP), 3, 3)))
    own = PRIORS.sd**2 + PRIORS.group_sd**2 + PRIORS.product_sd**2
    assert PRIORS.sds(pooled.products)[0] ** 2 == pytest.approx([own[0], own[1], own[1] + own[2]])
