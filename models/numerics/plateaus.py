"""Cuts each row of counts into stretches of one rate."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled

# In standard errors: a jump between two neighbouring windows that makes an edge
SIGNIFICANT = 4.5


@compiled
def find_edges(sold: np.ndarray, due: np.ndarray, dispersion: np.ndarray, widest: int) -> np.ndarray:
    """Rows x periods: whether a stretch begins there.

    Windows double from one period up to `widest`, and none reaches across an edge that a narrower one found.
    """
    rows, length = sold.shape
    edges, sums, jumps = np.zeros((rows, length), np.bool_), np.zeros((2, length + 1)), np.zeros(length)
    for row in range(rows):
        for period in range(length):
            sums[0, period + 1] = sums[0, period] + sold[row, period]
            sums[1, period + 1] = sums[1, period] + due[row, period]
        stops, width, bar = np.zeros(length, np.int64), 1, SIGNIFICANT**2 * dispersion[row]
        stops[0] = length  # at the first period of each stretch, where it ends
        while width <= widest:
            first = 0
            while first < length:
                stop = stops[first]
                for at in range(first + 1, stop):
                    low, high = max(at - width, first), min(at + width, stop)
                    before, after = sums[1, at] - sums[1, low], sums[1, high] - sums[1, at]
                    gap = (sums[0, at] - sums[0, low]) * after - (sums[0, high] - sums[0, at]) * before
                    noise = (sums[0, high] - sums[0, low] + dispersion[row]) * before * after
                    jumps[at] = gap**2 / noise if noise > 0 else 0.0
                last = first
                for at in range(first + 1, stop):
                    edge = jumps[at] > bar and (last == first or at - last >= width)
                    if edge:
                        for other in range(max(at - width, first) + 1, min(at + width, stop)):
                            edge &= jumps[other] <= jumps[at]
                    if edge:
                        stops[last], stops[at], last = at, stop, at
                first = stop
            width *= 2
        for period in range(length):  # assigning a whole row would take seconds to compile
            edges[row, period] = stops[period] > 0
    return edges


@compiled
def stretch_sums(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each period, the sum over its stretch."""
    sums = np.zeros_like(values)
    for row in range(len(values)):
        stop, total = values.shape[1], 0.0
        for period in range(values.shape[1] - 1, -1, -1):
            total += values[row, period]
            if edges[row, period]:
                sums[row, period:stop] = total
                stop, total = period, 0.0
    return sums
