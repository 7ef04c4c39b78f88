"""Outcomes to fit a spread to, where sales show only the least that demand was."""

import numpy as np
from scipy import special


def drawn_demand(sold: np.ndarray, mean: np.ndarray, variance: np.ndarray, seed: int = 0) -> np.ndarray:
    """A seeded draw of demand, given that it reached `sold`. All arrays have an entry for each sold-out cell.

    Demand is gamma with this mean and variance. With S its survival function, and u uniform on (0, 1),

        demand = S^-1(u * S(sold))

    Whole units count from half a unit below `sold`, and are rounded. The expected value in place of a draw would have
    no tail, and so make the spread too narrow.
    """
    mean = np.maximum(mean, 1e-6, dtype=np.float64)
    whole = sold % 1 == 0
    scale = np.maximum(variance / mean, 1e-6)
    shape = mean / scale
    survival = special.gammaincc(shape, np.maximum(sold - 0.5 * whole, 0) / scale)
    drawn = scale * special.gammainccinv(shape, survival * np.random.default_rng(seed).random(len(sold)))
    rounded = np.where(whole, np.rint(drawn), drawn)
    return np.where(np.isfinite(drawn), np.maximum(rounded, sold), sold)
