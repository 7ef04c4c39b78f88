"""The paper's two-level forecast of one series whose segments are of several kinds, such as working days and days off.

Level one: a coming segment takes the shape of the cluster in which its kind has mostly fallen. Level two: its
parameters are the smoothed parameters of all segments, plus its cluster's usual offset from them. Fadeev,
"Selection of hierarchical models in autoregressive forecasting".
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.shapes.clusters import cluster_shapes
from shelfcast.models.shapes.families import Family


@dataclass(frozen=True, kw_only=True)
class TwoLevelSettings:
    """In segments. Judgements, with no measurement on record."""

    half_lives: tuple[float, ...] = (0.5, 1, 2, 4, 8, 16)  # tried for each parameter
    shape_half_life: float = 10


SETTINGS = TwoLevelSettings()


def two_level_forecast(segments: np.ndarray, kinds: np.ndarray, coming: np.ndarray, family: Family) -> np.ndarray:
    """The segments that follow `segments`, one for each kind in `coming`. Kinds are known ahead, from the calendar.

        forecast = f(shape[c], level + offset[c])

    c is the kind's cluster. shape[c] and offset[c] are means of its shapes and parameters, in which recent segments
    count more, and `level` smooths what the offsets leave of the parameters. `segments` is segments x positions.
    """
    shapes, parameters = family.split(segments)
    clusters = cluster_shapes(shapes, 2) if np.unique(kinds).size > 1 else np.zeros(len(segments), dtype=int)
    recency = _discounts(len(segments), SETTINGS.shape_half_life)
    member = clusters[:, None] == np.unique(clusters)  # segments x clusters
    weights = member * recency[:, None] / (recency @ member)

    offsets = weights.T @ parameters
    levels = parameters - member @ offsets
    level = np.array([_smoothed(column, len(coming)) for column in levels.T])

    # A kind never seen before goes with the commonest cluster.
    votes = (coming[:, None] == kinds) @ (member * recency[:, None]) + 1e-12 * member.mean(axis=0)
    chosen = votes.argmax(axis=1)
    return family.join((weights.T @ shapes)[chosen], level + offsets[chosen])


def _discounts(count: int, half_life: float) -> np.ndarray:
    """Weights that halve with age, but never to zero, so that a cluster last seen long ago keeps a shape."""
    return 0.5 ** np.minimum(np.arange(count)[::-1] / half_life, 30)


def _smoothed(history: np.ndarray, horizon: int) -> float:
    """The last level of exponential smoothing, at the half-life that best foretold the next `horizon` values."""
    keep = 0.5 ** (1 / np.array(SETTINGS.half_lives))
    levels = np.empty((len(history), len(keep)))
    levels[0] = history[0]
    for place in range(1, len(history)):
        levels[place] = keep * levels[place - 1] + (1 - keep) * history[place]
    errors = np.zeros(len(keep))
    for lead in range(1, min(horizon, len(history) - 1) + 1):
        errors += ((history[lead:, None] - levels[:-lead]) ** 2).sum(axis=0)
    return float(levels[-1, errors.argmin()])
