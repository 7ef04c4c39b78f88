"""Cuts each row of counts into stretches of one rate. `sold` and `expected` are rows x periods."""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner


class EdgeSettings(NamedTuple):
    """A NamedTuple, since compiled code cannot read a dataclass."""

    threshold: float = 4.5  # standard errors; noise then has under one edge in 7,000 periods, as the tests check
    widest: int = 32  # periods on either side of an edge: half of the season's broadest band


SETTINGS = EdgeSettings()


@compiled
def find_edges(sold: np.ndarray, expected: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Rows x periods: whether a stretch begins there. `dispersion` is each row's variance over its mean.

    An edge is a significant local maximum of the score statistic for a change of rate between the windows on its two
    sides (a moving-sum test: Eichinger and Kirch, 2018). The windows double from one period up to the widest, and
    none reaches across an edge that a narrower one found.
    """
    rows, periods = sold.shape
    edges = np.zeros((rows, periods), np.bool_)
    sold_before = np.zeros(periods + 1)
    expected_before = np.zeros(periods + 1)
    scores = np.zeros(periods)
    for row in range(rows):
        for period in range(periods):
            sold_before[period + 1] = sold_before[period] + sold[row, period]
            expected_before[period + 1] = expected_before[period] + expected[row, period]
        stops = np.zeros(periods, np.int64)  # at the first period of each stretch, where it ends
        stops[0] = periods
        width = 1
        while width <= SETTINGS.widest:
            first = 0
            while first < periods:
                stop = stops[first]
                _score(scores, sold_before, expected_before, dispersion[row], first, stop, width)
                _cut(stops, scores, SETTINGS.threshold**2 * dispersion[row], first, stop, width)
                first = stop
            width *= 2
        for period in range(periods):  # assigning a whole row would take seconds to compile
            edges[row, period] = stops[period] > 0
    return edges


@compiled
def stretch_sums(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each period, the sum over its stretch."""
    sums = np.zeros_like(values)
    for row in range(len(values)):
        stop = values.shape[1]
        total = 0.0
        for period in range(values.shape[1] - 1, -1, -1):
            total += values[row, period]
            if edges[row, period]:
                sums[row, period:stop] = total
                stop = period
                total = 0.0
    return sums


@inner
def _score(
    scores: np.ndarray,
    sold_before: np.ndarray,
    expected_before: np.ndarray,
    dispersion: float,
    first: int,
    stop: int,
    width: int,
) -> None:
    """Fill `scores` within one stretch: the squared binomial error of how two windows share their sales."""
    for at in range(first + 1, stop):
        low = max(at - width, first)
        high = min(at + width, stop)
        expected_left = expected_before[at] - expected_before[low]
        expected_right = expected_before[high] - expected_before[at]
        sold_left = sold_before[at] - sold_before[low]
        sold_right = sold_before[high] - sold_before[at]
        difference = sold_left * expected_right - sold_right * expected_left
        variance = (sold_left + sold_right + dispersion) * expected_left * expected_right
        scores[at] = difference**2 / variance if variance > 0 else 0.0


@inner
def _cut(stops: np.ndarray, scores: np.ndarray, threshold: float, first: int, stop: int, width: int) -> None:
    """Split one stretch at each score over `threshold` that is the highest within `width` periods."""
    last_edge = first
    for at in range(first + 1, stop):
        if scores[at] <= threshold or (last_edge > first and at - last_edge < width):
            continue
        highest = True
        for other in range(max(at - width, first) + 1, min(at + width, stop)):
            highest &= scores[other] <= scores[at]
        if highest:
            stops[last_edge] = at
            stops[at] = stop
            last_edge = at
