"""Estimates an effect from its few occurrences, by a random-effects model with an empirical Bayes prior.

    observed[j] = common + of_kind[kind(j)] + one_off[j] + noise[j]

`common` comes back every time, `of_kind` only on occurrences of the same kind, and `one_off` never. All are normal
about zero. Their variances are unknown, so the prior is a mixture over a grid of them, whose weights are fitted to many
effects at once (Stephens, 2017, "False discovery rates: a new deal"). Most effects are nil and a few are huge, so noise
is shrunk hard and a clear effect hardly at all. Occurrences that agree favour a small one-off variance, and are trusted
more.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

EM_STEPS = 30


@dataclass(frozen=True, kw_only=True)
class Mixture:
    """The prior: each array has one value for each component."""

    common_sd: np.ndarray
    one_off_sd: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Occurrences:
    """What was observed of some effects, each in many rows. Every effect in every row is estimated by itself."""

    observed: np.ndarray  # effects x rows x occurrences
    precision: np.ndarray  # the same shape: one over the noise's variance; 0 where nothing was observed
    kind: np.ndarray  # effects x occurrences, numbered from 0
    kind_variance: np.ndarray  # components x rows x kinds: the prior variance of `of_kind`


@dataclass(frozen=True, kw_only=True)
class Posterior:
    mean: np.ndarray  # effects x rows x kinds: what to expect of a new occurrence
    variance: np.ndarray  # the same shape: of that occurrence about `mean`
    one_off_variance: np.ndarray  # effects x rows


@dataclass(frozen=True, kw_only=True)
class _Conditional:
    """The posterior within each component of the prior, which is the first axis."""

    log_likelihood: np.ndarray  # x effects x rows, up to a constant
    mean: np.ndarray  # x effects x rows x kinds
    variance: np.ndarray  # the same shape, without the one-off part


def log_likelihoods(occurrences: Occurrences, prior: Mixture) -> np.ndarray:
    """Components x effects x rows, up to a constant for each effect in each row."""
    return _conditional(occurrences, prior).log_likelihood


def fitted_weights(log_likelihood: np.ndarray, counts: np.ndarray, prior: Mixture, prior_count: float) -> np.ndarray:
    """The mixture's weights, by EM, from log likelihoods as components x estimates.

    Each estimate counts as `counts` observations, and the prior's own weights as `prior_count`.
    """
    likelihood = softmax(log_likelihood, axis=0)
    weight = prior.weight
    for _ in range(EM_STEPS):
        membership = weight[:, None] * likelihood
        membership /= membership.sum(axis=0)
        weight = (membership @ counts + prior_count * prior.weight) / (counts.sum() + prior_count)
    return weight


def posterior(occurrences: Occurrences, prior: Mixture) -> Posterior:
    given = _conditional(occurrences, prior)
    membership = softmax(given.log_likelihood + np.log(prior.weight)[:, None, None], axis=0)
    mean = np.einsum("cer,cerk->erk", membership, given.mean)
    second_moment = np.einsum("cer,cerk->erk", membership, given.variance + given.mean**2)
    one_off_variance = np.tensordot(prior.one_off_sd**2, membership, axes=1)
    variance = np.maximum(second_moment - mean**2, 0) + one_off_variance[..., None]
    return Posterior(mean=mean, variance=variance, one_off_variance=one_off_variance)


def _conditional(occurrences: Occurrences, prior: Mixture) -> _Conditional:
    """Integrates out the one-off parts, then those of each kind, then the common one."""
    observed = occurrences.observed
    common_variance = prior.common_sd[:, None, None] ** 2
    kind_variance = occurrences.kind_variance[:, None]
    one_off_variance = (prior.one_off_sd**2).astype(np.float32)[:, None, None, None]
    is_of_kind = np.eye(kind_variance.shape[-1], dtype=np.float32)[occurrences.kind]

    inflation = 1 + one_off_variance * occurrences.precision
    precision = occurrences.precision / inflation
    kind_precision = (precision @ is_of_kind).astype(np.float64)
    kind_score = ((precision * observed) @ is_of_kind).astype(np.float64)
    deviance = _last_sum(precision * observed**2 + np.log(inflation))

    # The share of a kind's mean that speaks for the common effect
    passed_on = 1 / (1 + kind_variance * kind_precision)
    deviance -= _last_sum(kind_variance * passed_on * kind_score**2 + np.log(passed_on))

    information = _last_sum(passed_on * kind_precision)
    score = _last_sum(passed_on * kind_score)
    variance_of_common = common_variance / (1 + common_variance * information)
    common = variance_of_common * score
    deviance += np.log1p(common_variance * information) - common * score

    return _Conditional(
        log_likelihood=-deviance / 2,
        mean=passed_on * (common[..., None] + kind_variance * kind_score),
        variance=passed_on * (kind_variance + passed_on * variance_of_common[..., None]),
    )


def _last_sum(values: np.ndarray) -> np.ndarray:
    """Over the last axis, in double precision. On a short axis this is several times quicker than `sum`."""
    return values @ np.ones(values.shape[-1])
