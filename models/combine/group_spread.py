"""Fits the variance of a level above the products, whose nodes err together.

Such a level may have thousands of cells, but those of one origin share much of their error. So it has only a few
independent trials, and weights that were fitted to them would flatter themselves. There are three steps:

1. The weights w are the posterior mode, with a lognormal prior, under

       3 * mean * (cbrt(actual / mean) - 1)  ~  sqrt(w @ terms) * Student's t

   The cube root makes a gamma variable nearly normal (Wilson and Hilferty, 1931), and the heavy tails keep one wild
   period from setting the weights.
2. They are scaled until the 90% interval holds out of sample: each fold is judged by the weights of the other folds,
   as in cross-conformal prediction.
3. That scale rests on few folds too. So the interval is widened as a normal one is when its variance is an estimate,
   by the ratio of Student's quantile to the normal's.
"""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy  # loads its slow `optimize` when that is first used
from scipy import special

from shelfcast.models.combine.spread import TermWeights
from shelfcast.models.numerics.distribution import quantiles

PRIOR = TermWeights(noise=1.0, level=0.002, lead=0.002, own=0.5, unusual=0.03, lifted=0.02)  # the medians
INTERVAL = (0.05, 0.95)
SCALES = (1.05 ** np.arange(-14, 43)).tolist()  # of the variance: from a half to eight


@dataclass(frozen=True, kw_only=True)
class GroupSpreadSettings:
    """The values, and those of PRIOR, were chosen on the benchmark data."""

    # The prior's standard deviations, in log units: of the noise's weight, of each other, and one that those share
    noise_sd: float = 0.7
    term_sd: float = 1.0
    common_sd: float = 2.0
    tail_freedom: float = 4.0  # the degrees of freedom of the errors
    tail_scale: float = 0.7  # their squared scale, over the variance of normal errors that would fit as well
    trials_a_root_cell: float = 2.0  # an origin's cells count as this times the root of their number
    coverage: float = 0.885  # a little under 90%: folds have less history than a real night, and err more
    freedom_a_fold: float = 3.0  # the degrees of freedom that a fold gives to the scale


SETTINGS = GroupSpreadSettings()


def fit_group_spread(
    *,
    mean: np.ndarray,
    actual: np.ndarray,
    terms: np.ndarray,
    origin: np.ndarray,
    relevance: Mapping[int, float],
    whole: bool,
) -> TermWeights:
    """The last axis of each array runs over the folds' cells. `relevance` is the weight of each origin."""
    origins, fold, cells = np.unique(origin, return_inverse=True, return_counts=True)
    of_folds = np.array([relevance[own] for own in origins.tolist()])
    trials = np.minimum(cells, SETTINGS.trials_a_root_cell * np.sqrt(cells))
    importance = (of_folds / of_folds.mean() * trials / cells)[fold]
    squared_errors = (3 * mean * (np.cbrt(np.maximum(actual, 0) / mean) - 1)) ** 2

    held_out = np.empty(len(mean))
    for number in range(len(origins)):
        others = _most_probable(squared_errors, terms, importance * (fold != number))
        held_out[fold == number] = others @ terms[:, fold == number]

    def holds(scale: float) -> bool:
        low, high = quantiles(mean, scale * held_out, INTERVAL, np.array(whole))
        return bool(np.average((actual >= low) & (actual <= high), weights=importance) >= SETTINGS.coverage)

    scale = SCALES[bisect_left(SCALES, True, hi=len(SCALES) - 1, key=holds)]
    folds = of_folds.sum() ** 2 / (of_folds @ of_folds)
    widening = special.stdtrit(SETTINGS.freedom_a_fold * folds, INTERVAL[1]) / special.ndtri(INTERVAL[1])
    return TermWeights(*(_most_probable(squared_errors, terms, importance) * scale * widening**2).tolist())


def _most_probable(squared_errors: np.ndarray, terms: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """The weights of step 1. Each cell's log likelihood counts by its `importance`."""
    prior = np.array(PRIOR)
    of_level = np.arange(len(prior)) > 0
    covariance = np.diag(np.where(of_level, SETTINGS.term_sd, SETTINGS.noise_sd) ** 2)
    precision = np.linalg.inv(covariance + SETTINGS.common_sd**2 * np.outer(of_level, of_level))
    freedom = SETTINGS.tail_freedom

    def loss_and_gradient(logs: np.ndarray) -> tuple[float, np.ndarray]:
        weights = prior * np.exp(logs)
        variance = weights @ terms
        excess = squared_errors / (freedom * SETTINGS.tail_scale * variance)
        loss = importance @ (np.log(variance) + (freedom + 1) * np.log1p(excess)) + logs @ precision @ logs
        by_variance = importance * (1 - (freedom + 1) * excess / (1 + excess)) / variance
        return loss / 2, weights * (terms @ by_variance) / 2 + precision @ logs

    bounds = [(-12, 12)] * len(prior)  # only so that no trial step overflows
    found = scipy.optimize.minimize(loss_and_gradient, np.zeros(len(prior)), jac=True, method="L-BFGS-B", bounds=bounds)
    # Rounded, so that the last bits of the sums, which follow the partitions, do not reach the quantiles.
    return prior * np.exp(np.round(found.x, 2))
