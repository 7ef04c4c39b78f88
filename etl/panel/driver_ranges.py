"""The range of a driver's past values that can be believed, without typing slips and codes such as -9999."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class GapSettings:
    # A value is far off beyond an empty gap of so many times the range of the others. In 385 spans of 200 days of the
    # bakery's real weather, this doubts no temperature and no rainfall.
    far_ranges: float = 2.0
    # Few values say little of the range, so the gap must be wider: by this factor beside two values, by its square
    # root beside three, and so on.
    widening: float = 25.0
    # Zero on this share of the rows means "none", as in money spent on advertising, however far the rest lie from it.
    common_zero: float = 0.02


GAPS = GapSettings()


def believed_range(values: np.ndarray, rows: np.ndarray, usual: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest value to believe.

    `values` are a driver's distinct past values, at least two and in order, and `rows` says how often each was given.
    `usual` flags those among the medians of its stores and products, which may differ as much as they like.

    The range starts as the shortest that holds half of the values, and takes in a neighbour for as long as one is
    within reach. Growing step by step, it follows a long tail such as rain's to its end.
    """
    half = max((len(values) + 1) // 2, 2)
    densest = int(np.argmin(values[half - 1 :] - values[: len(values) - half + 1]))
    believed = [values[densest], values[densest + half - 1], *values[usual]]
    if rows[values == 0].sum() >= GAPS.common_zero * rows.sum():
        believed.append(0.0)
    low = int(np.searchsorted(values, min(believed)))
    high = int(np.searchsorted(values, max(believed)))

    while True:
        held = values[low : high + 1]
        if high + 1 < len(values) and values[high + 1] - held[-1] <= _reach(held[0], held[-1], held):
            high += 1
        elif low > 0 and held[0] - values[low - 1] <= _reach(held[-1], held[0], held):
            low -= 1
        else:
            return float(held[0]), float(held[-1])


def _reach(start: float, end: float, held: np.ndarray) -> float:
    """The widest gap that may follow `end`, the end of the values `held` that lies opposite `start`.

        reach = far_ranges * widening ** (1 / (number of values - 1)) * sqrt(max(skew, 1)) * |end - start|

    Gap over range is the ratio of Dixon's Q test. `skew` is how much further `end` lies from the median than `start`;
    it counts only at the end away from zero, where amounts have their long tail.
    """
    median = (held[(len(held) - 1) // 2] + held[len(held) // 2]) / 2
    skew = (end - median) / (median - start) if abs(end) > abs(start) else 1
    ranges = GAPS.far_ranges * GAPS.widening ** (1 / (len(held) - 1)) * math.sqrt(max(skew, 1))
    return float(ranges * abs(end - start))
