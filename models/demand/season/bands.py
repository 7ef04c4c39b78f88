"""Splits a node's departures from what was due into bands, from months down to single periods."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.numerics.plateaus import find_edges, stretch_sums
from shelfcast.models.numerics.windows import centred_medians, centred_sums, ratio

WIDTHS = {"day": (63, 21, 5, 1), "week": (9, 3, 1), "month": (3, 1)}
WIDEST_EDGE = 32  # periods on either side
# In log units: between these sizes a step, or a peak, ceases to be smoothed.
STEPS, PEAKS = (0.35, 0.65), (0.4, 0.7)
# A square counts as at most so many variances, and this makes up for what that cuts from a normal variable.
PEAK_CUT, CUT_SHARE = 4.0, 1.08


@dataclass(frozen=True)
class Sales:
    sold: np.ndarray  # nodes x periods
    due: np.ndarray
    dispersion: np.ndarray  # nodes x 1
    edges: np.ndarray  # where the rate jumps
    known_logs: dict[int, np.ndarray] = field(default_factory=dict, init=False)  # by width

    @classmethod
    def of(cls, sold: np.ndarray, due: np.ndarray, dispersion: np.ndarray) -> Self:
        return cls(sold, due, dispersion, find_edges(sold, due, dispersion[:, 0], WIDEST_EDGE))

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.sold[rows], self.due[rows], self.dispersion[rows], self.edges[rows])

    @cached_property
    def plateaus(self) -> np.ndarray:
        return log_ratio(stretch_sums(self.sold, self.edges), stretch_sums(self.due, self.edges), self.dispersion)

    def logs(self, width: int) -> np.ndarray:
        """Of sold over due, in a window of `width` around each period.

        A mean would smear a peak or a step over the window. So a large one is kept or dropped whole, by a median.
        """
        if width not in self.known_logs:
            steps, sold, due = _jumps(self.sold, self.due, self.plateaus, centred_medians(self.plateaus, width))
            steps += log_ratio(centred_sums(sold, width), centred_sums(due, width), self.dispersion)
            self.known_logs[width] = steps
        return self.known_logs[width]

    def chance(self, width: int) -> np.ndarray:
        """The variance that noise alone gives those logs."""
        return ratio(self.dispersion, centred_sums(self._at_plateaus, width), 1)

    @cached_property
    def _at_plateaus(self) -> np.ndarray:
        due = self.due * np.exp(self.plateaus)
        return np.minimum(due, (due + self.sold) / 2)

    @cached_property
    def shown(self) -> np.ndarray:
        """How much each period says, from 0 to 1."""
        usual = ratio(self.due.sum(axis=1), (self.due > 0).sum(axis=1, dtype=np.float32))
        return np.minimum(ratio(self.due, 0.25 * usual[:, None]), 1)

    def trend(self, width: int, year: int) -> np.ndarray:
        return _trend(self.logs(width), self.shown, year, True)

    def band(self, widths: tuple[int, ...], width: int, year: int, sloped: bool = True) -> np.ndarray:
        """What `width` shows beyond the next wider window. The bands add up to the log ratio less its trend."""
        logs, place = self.logs(width), widths.index(width)
        band = logs - (self.logs(widths[place - 1]) if place else _trend(logs, self.shown, year, sloped))
        return band - row_means(band, self.shown)[:, None]


def log_ratio(sold: np.ndarray, due: np.ndarray, dispersion: np.ndarray, least: float = 0.01) -> np.ndarray:
    """Of sold over due, steadied by half a usual lot. However much was due, the ratio is no less than about `least`."""
    steadier = np.minimum(dispersion, due) / 2 + least * due + 1e-9
    return np.log((sold + steadier) / (due + steadier))


def row_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return ratio(np.vecdot(values, weights), weights.sum(axis=1))


def usual_variance(band: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Of each row, with its peaks cut down."""
    squares = band**2
    variance = row_means(squares, shown)
    for _ in range(4):
        variance = row_means(np.minimum(squares, PEAK_CUT * variance[:, None]), shown) * CUT_SHARE
    return variance.astype(np.float64) + 1e-8


@compiled
def _jumps(
    sold: np.ndarray, due: np.ndarray, plateaus: np.ndarray, broad: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The large steps of `broad`, added up; sold without the large peaks above it; and due with those steps."""
    steps, sold, due = np.zeros_like(broad), sold.copy(), due.copy()
    for row in range(len(sold)):
        level = before = np.float64(broad[row, 0])
        factor = np.exp(level)
        for period in range(sold.shape[1]):
            step, peak, before = (
                broad[row, period] - before,
                plateaus[row, period] - broad[row, period],
                broad[row, period],
            )
            if abs(step) > STEPS[0]:
                level += step * min((abs(step) - STEPS[0]) / (STEPS[1] - STEPS[0]), 1.0)
                factor = np.exp(level)
            if abs(peak) > PEAKS[0]:
                sold[row, period] *= np.exp(-peak * min((abs(peak) - PEAKS[0]) / (PEAKS[1] - PEAKS[0]), 1.0))
            steps[row, period] = level
            due[row, period] *= factor
    return steps, sold, due


@compiled
def _trend(logs: np.ndarray, shown: np.ndarray, year: int, sloped: bool) -> np.ndarray:
    """The mean over a year around each period, carried to either end at the rate of change from a year before."""
    trend, sums = np.zeros_like(logs), np.zeros((2, logs.shape[1] + 1))
    for row in range(len(logs)):
        first, stop = logs.shape[1], 0
        for period in range(logs.shape[1]):
            sums[0, period + 1] = sums[0, period] + logs[row, period] * shown[row, period]
            sums[1, period + 1] = sums[1, period] + shown[row, period]
            if shown[row, period] > 0:
                first, stop = min(first, period), period + 1
        width = min(year, stop - first - 1)
        overlap, early, late = min(stop - first - width, year // 2), 0.0, 0.0
        for step in range(overlap if sloped and width > 0 else 0):
            early += (logs[row, first + step + width] - logs[row, first + step]) / (overlap * width)
            late += (logs[row, stop - 1 - step] - logs[row, stop - 1 - step - width]) / (overlap * width)
        for period in range(first, stop):
            start = min(max(period - width // 2, first), stop - width)
            beyond = period - width // 2 - start
            mean = (sums[0, start + width] - sums[0, start]) / max(sums[1, start + width] - sums[1, start], 1e-9)
            trend[row, period] = mean + beyond * (late if beyond > 0 else early)
    return trend
