"""Draws a pair's quantiles toward other shapes, as far as that helped in the replayed nights: that of its own past
errors, and then the one that a pretrained model foresees."""

import numpy as np

from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.routes.route import Doubts

SHAPES = OWN_SHAPE, FORETOLD_SHAPE = "own shape", "foretold shape"  # the keys of their weights among the spreads
TRIED_WEIGHTS = (0.0, 0.2, 0.35, 0.5, 0.65)


def shapes_of(doubts: Doubts) -> dict[str, np.ndarray]:
    """Each as series x (horizon or 1) x SHAPE_LEVELS."""
    return {OWN_SHAPE: doubts.shapes[:, None]} | ({} if doubts.foretold is None else {FORETOLD_SHAPE: doubts.foretold})


def reshaped(
    found: np.ndarray, mean: np.ndarray, shapes: np.ndarray, levels: tuple[float, ...], whole: np.ndarray, weight: float
) -> np.ndarray:
    """`found` is levels x horizon x series, and `mean` horizon x series. The weight fades in the far tails."""
    rows = np.flatnonzero(np.isfinite(shapes[..., 0]).all(axis=1))
    if not weight or not len(rows) or not levels:
        return found
    between = np.array([np.interp(levels, SHAPE_LEVELS, column) for column in np.eye(len(SHAPE_LEVELS))])
    share = weight * np.minimum(np.minimum(levels, np.subtract(1, levels)) / SHAPE_LEVELS[0], 1)[:, None, None]
    mixed = np.sort((1 - share) * found[..., rows] + share * (shapes[rows] @ between).T * mean[:, rows], axis=0)
    found = found.copy()
    found[..., rows] = np.where(whole[rows], np.floor(mixed + 0.5), mixed)
    return found


def learn_shape_weight(
    found: np.ndarray, mean: np.ndarray, actual: np.ndarray, shapes: np.ndarray, whole: np.ndarray
) -> float:
    """By pinball loss at SHAPE_LEVELS. The arguments are as in `reshaped`, with each cell a series of one period."""
    levels = np.array(SHAPE_LEVELS)[:, None, None]

    def loss(weight: float) -> float:
        miss = actual - reshaped(found, mean, shapes, SHAPE_LEVELS, whole, weight)
        return float((miss * levels - np.minimum(miss, 0)).sum())

    return min(TRIED_WEIGHTS, key=loss)
