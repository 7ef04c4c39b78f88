"""Pools products' coefficients over a hierarchy, each with a sign that it may be held to.

    partition ~ N(mean, sd^2);    group ~ N(partition, group_sd^2);    product ~ N(group, product_sd^2)

This is the hierarchical normal model with known variances (Gelman and others, "Bayesian Data Analysis", chapter 5).
It is a model of parameters theta. A coefficient that may have either sign is its parameter. One with a known sign is

    beta = sign * exp(theta),    or    beta = sign * exp(theta + the theta of its anchor)

So it has a log-normal prior, can never cross zero, and with an anchor is a multiple of another coefficient.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

# Of the Gauss-Newton method. Neither changes where it ends.
STEPS = 4
LARGEST_STEP = 0.7  # in the log of a coefficient


@dataclass(frozen=True, kw_only=True)
class Likelihood:
    """A normal likelihood of each node's coefficients b:  log L = -b' precision b / 2 + b' weighted_mean."""

    precision: np.ndarray  # nodes x coefficients x coefficients
    weighted_mean: np.ndarray  # nodes x coefficients: the precision times the mean

    @classmethod
    def about(cls, point: np.ndarray, *, gradient: np.ndarray, information: np.ndarray) -> Self:
        """The one that has these derivatives at `point`."""
        return cls(precision=information, weighted_mean=gradient + np.matvec(information, point))

    def gradient(self, point: np.ndarray) -> np.ndarray:
        return self.weighted_mean - np.matvec(self.precision, point)

    def of_parents(self, prior_precision: np.ndarray, parent: np.ndarray) -> "Likelihood":
        """That of the parents' coefficients, where each node's are normal about its parent's and are integrated out."""
        carried = prior_precision @ np.linalg.inv(self.precision + prior_precision)
        precision = np.zeros((parent.max() + 1, *self.precision.shape[1:]))
        weighted_mean = np.zeros(precision.shape[:2])
        np.add.at(precision, parent, carried @ self.precision)
        np.add.at(weighted_mean, parent, np.matvec(carried, self.weighted_mean))
        return Likelihood(precision=precision, weighted_mean=weighted_mean)

    def posterior(self, prior_precision: np.ndarray, parents: "Normal") -> "Normal":
        """Of each node, given the posterior of its parent."""
        covariance = np.linalg.inv(self.precision + prior_precision)
        pull = covariance @ prior_precision
        return Normal(
            mean=np.matvec(covariance, self.weighted_mean) + np.matvec(pull, parents.mean),
            covariance=covariance + pull @ parents.covariance @ pull.mT,
        )


@dataclass(frozen=True, kw_only=True)
class Normal:
    mean: np.ndarray  # nodes x coefficients
    covariance: np.ndarray  # nodes x coefficients x coefficients

    def take(self, nodes: np.ndarray) -> "Normal":
        return Normal(mean=self.mean[nodes], covariance=self.covariance[nodes])


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Each array has a value for each coefficient."""

    mean: np.ndarray
    sd: np.ndarray
    group_sd: np.ndarray
    product_sd: np.ndarray  # this one may also have a row for each product
    sign: np.ndarray  # 1 or -1, or 0 for either
    anchor: np.ndarray  # the number of the coefficient that it is a multiple of; its own, if there is none

    @property
    def summing(self) -> np.ndarray:
        """The matrix that adds its anchor's parameter to each parameter."""
        identity = np.eye(len(self.anchor))
        return np.maximum(identity, identity[self.anchor])

    def coefficients(self, theta: np.ndarray) -> np.ndarray:
        sums = theta @ self.summing.T
        return np.where(self.sign == 0, sums, self.sign * np.exp(sums * (self.sign != 0)))

    def sds(self, theta: Normal) -> np.ndarray:
        """Of each coefficient; or of the log of its size, if it has a sign."""
        return np.sqrt(np.diagonal(self.summing @ theta.covariance @ self.summing.T, axis1=1, axis2=2))


@dataclass(frozen=True, kw_only=True)
class Pooled:
    """The posteriors of the parameters. Both have a row for each product."""

    products: Normal
    their_groups: Normal


def pool(of_beta: Likelihood, priors: Priors, *, group: np.ndarray, start: np.ndarray) -> Pooled:
    """Laplace's approximation, from the products' likelihoods. `start` is a first guess at each one's theta."""
    theta = start
    largest_step = np.where(priors.sign == 0, np.inf, LARGEST_STEP)
    for _ in range(STEPS if priors.sign.any() else 1):
        pooled = _solve(_in_parameters(of_beta, priors, theta), priors, group)
        theta = theta + np.clip(pooled.products.mean - theta, -largest_step, largest_step)
    return Pooled(products=Normal(mean=theta, covariance=pooled.products.covariance), their_groups=pooled.their_groups)


def _in_parameters(of_beta: Likelihood, priors: Priors, theta: np.ndarray) -> Likelihood:
    """The normal likelihood of the parameters that matches `of_beta` at `theta`, by the chain rule.

    Where the data pull a signed coefficient toward zero, the bend of exp adds information. Where they pull it away,
    the bend would take some off; leaving that out keeps the information positive.
    """
    beta = priors.coefficients(theta)
    slope = np.where(priors.sign == 0, 1, beta)
    gradient = of_beta.gradient(beta) * slope
    bend = np.maximum(-gradient, 0) * (priors.sign != 0)
    information = slope[:, :, None] * of_beta.precision * slope[:, None, :] + bend[:, None] * np.eye(len(priors.sign))
    summing = priors.summing
    return Likelihood.about(theta, gradient=gradient @ summing, information=summing.T @ information @ summing)


def _solve(products: Likelihood, priors: Priors, group: np.ndarray) -> Pooled:
    """Exactly, by passing the likelihood up the three levels and the posterior back down."""
    identity = np.eye(len(priors.mean))
    group_precision = identity / priors.group_sd**2
    product_precision = identity / priors.product_sd[..., None] ** 2

    groups = products.of_parents(product_precision, parent=group)
    partition = groups.of_parents(group_precision, parent=np.zeros(group.max() + 1, np.int64))

    known_mean = Normal(mean=priors.mean[None], covariance=0 * identity[None])
    of_partition = partition.posterior(identity / priors.sd**2, known_mean)
    their_groups = groups.posterior(group_precision, of_partition).take(group)
    return Pooled(products=products.posterior(product_precision, their_groups), their_groups=their_groups)
