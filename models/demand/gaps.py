"""Stretches in which a node sold nothing, though much was due: it was not to be had."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled

# In lots of the node's usual size
MISSED_SALES = 10.0


def supply_gaps(sold: np.ndarray, due: np.ndarray, dispersion: np.ndarray, shortest: int, year: int) -> np.ndarray:
    """Nodes x periods. Silence at the same time of another year is a season, and no gap."""
    silent = _silences(sold, due, MISSED_SALES * dispersion.astype(np.float64), shortest)
    recurring = np.zeros_like(silent)
    recurring[:, year:] = silent[:, :-year]
    recurring[:, :-year] |= silent[:, year:]
    return silent & ~(recurring.any(axis=1) & ((silent & recurring).sum(axis=1) > 0.6 * recurring.sum(axis=1)))[:, None]


@compiled
def _silences(sold: np.ndarray, due: np.ndarray, least: np.ndarray, shortest: int) -> np.ndarray:
    silent = np.zeros(sold.shape, np.bool_)
    for row in range(len(sold)):
        first, missed = 0, 0.0
        for period in range(sold.shape[1] + 1):
            if period < sold.shape[1] and sold[row, period] <= 0.02 * due[row, period]:
                missed += due[row, period]
                continue
            if missed >= least[row] and period - first >= shortest:
                for earlier in range(first, period):
                    silent[row, earlier] = due[row, earlier] > 0
            first, missed = period + 1, 0.0
    return silent
