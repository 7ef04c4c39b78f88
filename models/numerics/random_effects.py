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
    """What was observed of one effect, in many rows."""

    observed: np.ndarray  # rows x occurrences
    precision: np.ndarray  # rows x occurrences: one over the noise's variance; 0 where nothing was observed
    kind: np.ndarray  # of each occurrence, numbered from 0
    kind_variance: np.ndarray  # components x rows x kinds: the prior variance of `of_kind`


@dataclass(frozen=True, kw_only=True)
class Posterior:
    mean: np.ndarray  # rows x kinds: the effect to expect of a new occurrence
    variance: np.ndarray  # rows x kinds: of that occurrence's effect about `mean`
    one_off_variance: np.ndarray  # of each row


@dataclass(frozen=True, kw_only=True)
class _Conditional:
    """The posterior within each component of the prior, which is the first axis."""

    log_likelihood: np.ndarray  # x rows, up to a constant
    mean: np.ndarray  # x rows x kinds
    variance: np.ndarray  # x rows x kinds, without the one-off part


def log_likelihoods(occurrences: Occurrences, prior: Mixture) -> np.ndarray:
    """Components x rows, up to a constant for each row."""
    return _conditional(occurrences, prior).log_likelihood


def fitted_weights(log_likelihood: np.ndarray, counts: np.ndarray, prior: Mixture, prior_count: float) -> np.ndarray:
    """The mixture's weights, by EM. A row counts as `counts` observations, and the prior as `prior_count`."""
    likelihood = softmax(log_likelihood, axis=0)
    weight = prior.weight
    for _ in range(EM_STEPS):
        membership = weight[:, None] * likelihood
        membership /= membership.sum(axis=0)
        weight = (membership @ counts + prior_count * prior.weight) / (counts.sum() + prior_count)
    return weight


def posterior(occurrences: Occurrences, prior: Mixture) -> Posterior:
    given = _conditional(occurrences, prior)
    membership = softmax(given.log_likelihood + np.log(prior.weight)[:, None], axis=0)
    mean = np.einsum("cr,crk->rk", membership, given.mean)
    second_moment = np.einsum("cr,crk->rk", membership, given.variance + given.mean**2)
    one_off_variance = prior.one_off_sd**2 @ membership
    variance = np.maximum(second_moment - mean**2, 0) + one_off_variance[:, None]
    return Posterior(mean=mean, variance=variance, one_off_variance=one_off_variance)


def _conditional(occurrences: Occurrences, prior: Mixture) -> _Conditional:
    """Integrates out the one-off parts, then those of each kind, then the common one."""
    observed, kind_variance = occurrences.observed, occurrences.kind_variance
    common_variance = prior.common_sd[:, None] ** 2
    one_off_variance = (prior.one_off_sd**2).astype(np.float32)[:, None, None]
    is_of_kind = np.eye(kind_variance.shape[2], dtype=np.float32)[occurrences.kind]

    inflation = 1 + one_off_variance * occurrences.precision
    precision = occurrences.precision / inflation
    kind_precision = (precision @ is_of_kind).astype(np.float64)
    kind_score = ((precision * observed) @ is_of_kind).astype(np.float64)
    deviance = (precision * observed**2 + np.log(inflation)).sum(axis=2, dtype=np.float64)

    # The share of a kind's mean that speaks for the common effect
    passed_on = 1 / (1 + kind_variance * kind_precision)
    deviance -= (kind_variance * passed_on * kind_score**2 + np.log(passed_on)).sum(axis=2)

    information = (passed_on * kind_precision).sum(axis=2)
    score = (passed_on * kind_score).sum(axis=2)
    variance_of_common = common_variance / (1 + common_variance * information)
    common = variance_of_common * score
    deviance += np.log1p(common_variance * information) - common * score

    return _Conditional(
        log_likelihood=-deviance / 2,
        mean=passed_on * (common[..., None] + kind_variance * kind_score),
        variance=passed_on * (kind_variance + passed_on * variance_of_common[..., None]),
    )
