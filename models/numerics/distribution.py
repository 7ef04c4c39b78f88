"""Quantiles from a mean and a variance: negative binomial for counts, gamma for fractions and large counts."""

from functools import cache

import numpy as np
from scipy import special

from shelfcast.models.numerics.compiled import compiled

LARGEST_COUNTED = 100.0
LOG_SHAPES = np.linspace(-9, 21, 3001)


def quantiles(mean: np.ndarray, variance: np.ndarray, levels: tuple[float, ...], whole: np.ndarray) -> np.ndarray:
    """Levels x cells, never crossing. `whole` says for each cell whether its units are whole numbers."""
    found = np.zeros((len(levels), mean.size))
    means, variances = (np.ascontiguousarray(part, dtype=np.float64).ravel() for part in (mean, variance))
    flags = np.broadcast_to(whole, mean.shape).flatten()
    _fill(means, variances, flags, np.array(levels, dtype=np.float64), _gamma_table(levels), found)
    return found


@cache
def _gamma_table(levels: tuple[float, ...]) -> np.ndarray:
    """Shapes x levels: the quantile over the mean."""
    shapes = np.exp(LOG_SHAPES)[:, None]
    return special.gammaincinv(shapes, np.array(levels)) / shapes


@compiled
def _fill(
    means: np.ndarray,
    variances: np.ndarray,
    whole: np.ndarray,
    levels: np.ndarray,
    table: np.ndarray,
    found: np.ndarray,
) -> None:
    step = LOG_SHAPES[1] - LOG_SHAPES[0]
    for cell in range(len(means)):
        mean, variance = means[cell], variances[cell]
        if not mean > 0:
            continue
        steady = variance < 0.7 * mean and mean >= 1
        if whole[cell] and mean <= LARGEST_COUNTED and variance <= 200 * mean and not steady:
            excess = max(variance / mean - 1, 1e-6)
            size, odds = mean / excess, excess / (1 + excess)
            count, chance = 0, np.exp(-size * np.log1p(excess))
            total = chance
            for place in range(len(levels)):
                while total < levels[place] and count < 100_000:
                    chance *= (size + count) / (count + 1) * odds
                    total += chance
                    count += 1
                found[place, cell] = count
        else:
            position = (np.log(mean**2 / max(variance, 1e-300) + 1e-300) - LOG_SHAPES[0]) / step
            position = min(max(position, 0.0), len(table) - 1.001)
            row = int(position)
            for place in range(len(levels)):
                value = mean * (table[row, place] + (position - row) * (table[row + 1, place] - table[row, place]))
                found[place, cell] = np.floor(value + 0.5) if whole[cell] else value
