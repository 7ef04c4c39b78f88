"""Quantiles from a mean and a variance: negative binomial for counts, gamma for fractions and large counts."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from shelfcast.models.numerics.compiled import compiled

LOG_SHAPES = np.linspace(-9, 21, 3001)  # at which the gamma's quantiles are tabulated


class CountSettings(NamedTuple):
    """Where whole units are negative binomial. Judgements, with no measurement on record.

    A NamedTuple, since compiled code cannot read a dataclass.
    """

    largest_mean: float = 100.0  # units; beyond it, adding up the chance of each count is slow
    largest_dispersion: float = 200.0  # variance over mean; likewise
    least_dispersion: float = 0.7  # for a mean of one or more; no negative binomial is narrower than Poisson
    largest_count: int = 100_000  # units, at which the search for a quantile stops


SETTINGS = CountSettings()


def quantiles(mean: np.ndarray, variance: np.ndarray, levels: tuple[float, ...], whole: np.ndarray) -> np.ndarray:
    """Levels x cells, never crossing, for ascending `levels`. A cell is an entry of `mean`, in flattened order.

    `whole` says for each cell whether its units are whole numbers. Both distributions match the two moments:

        negative binomial:  size = mean^2 / (variance - mean), and Poisson where the variance is no more than the mean
        gamma:              shape = mean^2 / variance, with its quantiles rounded where units are whole

    A cell whose mean is not positive has quantiles of zero.
    """
    return _quantiles(
        means=np.ascontiguousarray(mean, dtype=np.float64).ravel(),
        variances=np.ascontiguousarray(variance, dtype=np.float64).ravel(),
        whole=np.broadcast_to(whole, mean.shape).flatten(),
        levels=np.array(levels, dtype=np.float64),
        gamma_table=_gamma_table(levels),
    )


@cache
def _gamma_table(levels: tuple[float, ...]) -> np.ndarray:
    """Shapes x levels: the quantile over the mean."""
    shapes = np.exp(LOG_SHAPES)[:, None]
    return special.gammaincinv(shapes, np.array(levels)) / shapes


@compiled
def _quantiles(
    means: np.ndarray, variances: np.ndarray, whole: np.ndarray, levels: np.ndarray, gamma_table: np.ndarray
) -> np.ndarray:
    found = np.zeros((len(levels), len(means)))
    spacing = LOG_SHAPES[1] - LOG_SHAPES[0]
    for cell in range(len(means)):
        mean = means[cell]
        variance = variances[cell]
        if not mean > 0:
            continue
        small = mean <= SETTINGS.largest_mean and variance <= SETTINGS.largest_dispersion * mean
        underdispersed = variance < SETTINGS.least_dispersion * mean and mean >= 1
        if whole[cell] and small and not underdispersed:
            overdispersion = max(variance / mean - 1, 1e-6)
            size = mean / overdispersion
            decay = overdispersion / (1 + overdispersion)
            count = 0
            cumulative = probability = np.exp(-size * np.log1p(overdispersion))
            for place in range(len(levels)):
                while cumulative < levels[place] and count < SETTINGS.largest_count:
                    probability *= (size + count) / (count + 1) * decay
                    cumulative += probability
                    count += 1
                found[place, cell] = count
        else:
            log_shape = np.log(mean**2 / max(variance, 1e-300) + 1e-300)
            position = min(max((log_shape - LOG_SHAPES[0]) / spacing, 0.0), len(gamma_table) - 1.001)
            row = int(position)
            for place in range(len(levels)):
                below = gamma_table[row, place]
                value = mean * (below + (position - row) * (gamma_table[row + 1, place] - below))
                found[place, cell] = np.floor(value + 0.5) if whole[cell] else value
    return found
