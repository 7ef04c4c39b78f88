"""Counts how often demand fell beyond the ends of a published interval, so that later intervals can be corrected.

Each end is a *tail*, with the chance that its quantile promised: 5% for both `p5` and `p95`. Unlike the measure
`coverage`, these counts keep that promise when the forecast is right, even for slow sellers and on empty shelves.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

DrawDemand = Callable[[np.ndarray, np.ndarray, np.ndarray, int], np.ndarray]
"""Draws the demand of sold-out cells, from their sales, the forecast's mean and variance, and a seed."""


@dataclass(frozen=True, kw_only=True)
class MissSettings:
    chance: float = 0.05  # on each side, the published quantile nearest to this is judged
    largest_chance: float = 0.25  # a quantile nearer to the median says little about the width
    # Of the chance that a count equals its quantile, this share lies beyond the quantile's level. Where a tail falls
    # by a factor r from one count to the next it is 1 / log(r) - 1 / (r - 1): 0.44 for r = 2, and 0.37 for r = 5.
    tie: float = 0.4


SETTINGS = MissSettings()


@dataclass(frozen=True, kw_only=True)
class Tail:
    """One end of the intervals. The arrays have an entry for each cell."""

    chance: float
    judged: np.ndarray
    missed: np.ndarray


def tails(levels: Sequence[float], quantiles: np.ndarray, demand: np.ndarray) -> Iterator[Tail]:
    """The lower and the upper tail, as far as they are published. `quantiles` is `levels` x cells."""
    for chances, beyond in ((np.array(levels), np.less), (1 - np.array(levels), np.greater)):
        usable = np.flatnonzero(chances <= SETTINGS.largest_chance)
        if not len(usable):
            continue
        place = usable[np.abs(chances[usable] - SETTINGS.chance).argmin()]
        bound = quantiles[place]
        missed = np.where(np.abs(demand - bound) <= 1e-6, SETTINGS.tie, beyond(demand, bound))
        # A quantile of no unit or one is too coarse to tell its level, and a constant series has no interval.
        judged = (bound > 0) & (bound != 1) & (quantiles[-1] > quantiles[0])
        yield Tail(chance=float(chances[place]), judged=judged, missed=missed)


def implied_variance(levels: Sequence[float], quantiles: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """That of a normal distribution with the outer quantiles. Counts are too coarse to show less than Poisson's."""
    deviation = (quantiles[-1] - quantiles[0]) / (special.ndtri(levels[-1]) - special.ndtri(levels[0]))
    return np.maximum(deviation**2, mean * (quantiles[-1] % 1 == 0))
