"""Do two sets of segments differ in shape?

Both tests use D = E12 - (E11 + E22) / 2: the mean distance between the sets less the mean distance within them.
Fadeev, "Selection of hierarchical models in autoregressive forecasting".
"""

from typing import Literal

import numpy as np
from scipy import special
from scipy.spatial.distance import pdist, squareform


def difference_p_value(
    first: np.ndarray,
    second: np.ndarray,
    method: Literal["permutation", "paper"] = "permutation",
    draws: int = 999,
) -> float:
    """The p-value of "both sets have one shape" against D > 0. NaN unless each set has two shapes or more.

    The permutation test is the default because it holds its level; the paper's does not (docs/papers.md).
    """
    if min(len(first), len(second)) < 2:
        return float("nan")
    apart = squareform(pdist(np.vstack([first, second])))
    return _by_permutation(apart, len(first), draws) if method == "permutation" else _by_normal_law(apart, len(first))


def _by_normal_law(apart: np.ndarray, size: int) -> float:
    """1 - Phi(D / se), where se takes all distances as independent, though each shape is in many of them."""
    between = apart[:size, size:].ravel()
    within = [block[np.triu_indices(len(block), 1)] for block in (apart[:size, :size], apart[size:, size:])]
    gap = between.mean() - sum(pairs.mean() for pairs in within) / 2
    error = np.sqrt(between.var() / between.size + sum(pairs.var() / pairs.size for pairs in within) / 4)
    return float(special.ndtr(-gap / error)) if error > 0 else float(gap <= 0)


def _by_permutation(apart: np.ndarray, size: int, draws: int) -> float:
    """Among the real split and random ones into sets of the same sizes, the share with a D as large as the real."""
    rest = len(apart) - size
    in_first = np.tile((np.arange(len(apart)) < size).astype(float), (draws + 1, 1))
    in_first[1:] = np.random.default_rng(0).permuted(in_first[1:], axis=1)
    to_first = in_first @ apart
    within_first = np.vecdot(to_first, in_first)
    between = to_first.sum(axis=1) - within_first
    within_second = apart.sum() - within_first - 2 * between
    gaps = between / (size * rest) - (within_first / (size * (size - 1)) + within_second / (rest * (rest - 1))) / 2
    return float(np.mean(gaps >= gaps[0] - 1e-9 * apart.mean()))
