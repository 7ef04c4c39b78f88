"""Draws a pair's quantiles toward other shapes, by weights that are learnt in the validation folds.

A shape is a set of quantiles as multiples of the mean. One comes from the pair's own past errors, and another from a
pretrained model. Steady sales with rare bursts, for example, have a narrower middle than any negative binomial.
"""

import numpy as np

from shelfcast.models.demand.own_errors import SHAPE_LEVELS
from shelfcast.models.routes.route import VarianceTerms

OWN_SHAPE = "own shape"
PRETRAINED_SHAPE = "pretrained shape"
TRIED_WEIGHTS = (0.0, 0.2, 0.35, 0.5, 0.65, 0.8)  # a coarse grid, by judgement; it stops short of the shape alone


def shapes_of(variance: VarianceTerms) -> dict[str, np.ndarray]:
    """In the order in which they are applied. Each is series x (horizon or 1) x SHAPE_LEVELS."""
    shapes = {OWN_SHAPE: variance.shapes[:, None]}
    if variance.pretrained_shapes is not None:
        shapes[PRETRAINED_SHAPE] = variance.pretrained_shapes
    return shapes


def reshaped(
    found: np.ndarray,
    mean: np.ndarray,
    shapes: np.ndarray,
    *,
    levels: tuple[float, ...],
    whole: np.ndarray,
    weight: float,
    stretch: np.ndarray | None = None,
) -> np.ndarray:
    """(1 - weight) * found + weight * shape * mean, for the series that have a shape.

    `found` is levels x horizon x series, and `mean` horizon x series. The weight fades beyond the shape's own levels.
    `stretch`, like `mean`, widens the shape about the mean, for doubts that the past errors do not show.
    """
    rows = np.flatnonzero(np.isfinite(shapes[..., 0]).all(axis=1))
    if not weight or not len(rows) or not levels:
        return found
    interpolation = np.array([np.interp(levels, SHAPE_LEVELS, column) for column in np.eye(len(SHAPE_LEVELS))])
    multiples = (shapes[rows] @ interpolation).T
    if stretch is not None:
        multiples = np.maximum(1 + stretch[:, rows] * (multiples - 1), 0)
    tail = np.minimum(levels, np.subtract(1, levels))
    share = weight * np.minimum(tail / SHAPE_LEVELS[0], 1)[:, None, None]
    mixed = np.sort((1 - share) * found[..., rows] + share * multiples * mean[:, rows], axis=0)
    found = found.copy()
    found[..., rows] = np.where(whole[rows], np.floor(mixed + 0.5), mixed)
    return found


def learn_shape_weight(
    found: np.ndarray, mean: np.ndarray, shapes: np.ndarray, *, actual: np.ndarray, whole: np.ndarray
) -> float:
    """The weight with the least pinball loss. The arguments are those of `reshaped`, at SHAPE_LEVELS."""

    def loss(weight: float) -> float:
        moved = reshaped(found, mean, shapes, levels=SHAPE_LEVELS, whole=whole, weight=weight)
        return float(pinball_loss(actual, moved, np.array(SHAPE_LEVELS)[:, None, None]).sum())

    return min(TRIED_WEIGHTS, key=loss)


def pinball_loss(actual: np.ndarray, quantiles: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """A unit too few costs the quantile's level, and a unit too many one less that level."""
    miss = actual - quantiles
    return miss * levels - np.minimum(miss, 0)
