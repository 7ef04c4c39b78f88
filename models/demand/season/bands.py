"""Splits a node's log ratio of sold to expected units into bands, from months down to single periods.

    log(sold / expected) = trend + band[63 days] + band[21 days] + band[5 days] + band[1 day]

Each band is the log ratio in a moving window of its width, less that in the next wider window: a multiresolution
analysis, as with Haar wavelets. Bands are judged apart because a summer may come back each year while the ups and downs
of single days do not, or the reverse.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from shelfcast.models.demand.tiers import log_ratio
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.numerics.plateaus import find_edges, stretch_sums
from shelfcast.models.numerics.windows import centred_medians, centred_sums, ratio
from shelfcast.models.structure.panel import Panel

WIDTHS = {"day": (63, 21, 5, 1), "week": (9, 3, 1), "month": (3, 1)}  # in periods; each about three times the next


class BandSettings(NamedTuple):
    """A NamedTuple, since compiled code cannot read a dataclass."""

    # In log units: between these sizes a step, or a peak, ceases to be smoothed. Chosen on the benchmark data.
    sharp_steps: tuple[float, float] = (0.35, 0.65)
    sharp_peaks: tuple[float, float] = (0.4, 0.7)
    full_weight_from: float = 0.25  # of a node's usual expected units; a period with less counts in part. A judgement.
    # Huber's scale estimate: a square counts as at most so many variances, and the factor makes up for what that
    # cuts from a normal variable.
    largest_square: float = 4.0
    consistency_factor: float = 1.08
    scale_rounds: int = 4


SETTINGS = BandSettings()


@dataclass(frozen=True, kw_only=True)
class Counts:
    """The sales of some nodes. An array is nodes x periods, unless it says otherwise."""

    sold: np.ndarray
    expected: np.ndarray
    dispersion: np.ndarray  # nodes x 1: variance over mean
    edges: np.ndarray  # whether the rate of sale jumps as the period begins
    widths: tuple[int, ...]  # of the bands, from the broadest
    year: int  # in periods
    _smoothed: dict[int, np.ndarray] = field(default_factory=dict, init=False)  # by width

    @classmethod
    def of(cls, sold: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, panel: Panel) -> Self:
        """A short stretch before the history's first jump may be a peak, or the end of a long season. It cannot be put
        in a band, so it is left out if two other years show its dates."""
        edges = find_edges(sold, expected, dispersion[:, 0])
        widths = WIDTHS[panel.calendar.frequency]
        first_jump = 1 + edges[:, 1:].argmax(axis=1, keepdims=True)
        cut_off = edges[:, 1 : widths[0] // 2 + 1].any(axis=1, keepdims=True) & (
            panel.periods - first_jump > 2 * panel.year
        )
        kept = np.arange(panel.periods) >= first_jump * cut_off
        return cls(
            sold=sold * kept,
            expected=expected * kept,
            dispersion=dispersion,
            edges=edges,
            widths=widths,
            year=round(panel.year),
        )

    def take(self, rows: np.ndarray) -> Self:
        arrays = {name: getattr(self, name)[rows] for name in ("sold", "expected", "dispersion", "edges")}
        return replace(self, **arrays)

    @cached_property
    def weight(self) -> np.ndarray:
        """How fully each period was observed, from 0 to 1."""
        usual = ratio(self.expected.sum(axis=1), (self.expected > 0).sum(axis=1, dtype=np.float32))
        return np.minimum(ratio(self.expected, SETTINGS.full_weight_from * usual[:, None]), 1)

    @cached_property
    def plateaus(self) -> np.ndarray:
        """The log ratio over each whole stretch between two edges."""
        return log_ratio(stretch_sums(self.sold, self.edges), stretch_sums(self.expected, self.edges), self.dispersion)

    def smoothed(self, width: int) -> np.ndarray:
        """The log ratio in a window of `width` periods around each.

        A moving mean would smear a large step or peak over the window. So those are first found by a moving median of
        the plateaus, and set aside: a step is put back whole, and a peak is left to the narrower windows.
        """
        if width not in self._smoothed:
            medians = centred_medians(self.plateaus, width)
            steps, sold, expected = _set_jumps_aside(self.sold, self.expected, self.plateaus, medians)
            steps += log_ratio(centred_sums(sold, width), centred_sums(expected, width), self.dispersion)
            self._smoothed[width] = steps
        return self._smoothed[width]

    def sampling_variance(self, width: int) -> np.ndarray:
        """The variance that chance alone gives `smoothed`: the dispersion over the window's mean units."""
        fitted = self.expected * np.exp(self.plateaus)
        mean = np.minimum(fitted, (fitted + self.sold) / 2)
        return ratio(self.dispersion, centred_sums(mean, width), otherwise=1)

    def trend(self, *, sloped: bool = True) -> np.ndarray:
        return _trend(self.smoothed(self.widths[0]), self.weight, self.year, sloped)

    def band(self, width: int, *, sloped: bool = True) -> np.ndarray:
        """What a window of `width` shows beyond the next wider one, or beyond the trend. Each node's mean is zero."""
        place = self.widths.index(width)
        wider = self.smoothed(self.widths[place - 1]) if place else self.trend(sloped=sloped)
        band = self.smoothed(width) - wider
        return band - row_means(band, self.weight)[:, None]


def row_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return ratio(np.vecdot(values, weights), weights.sum(axis=1))


def robust_variance(band: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Of each row about zero, on its ordinary periods: a few peaks count for little (Huber's proposal 2, 1964)."""
    squares = band**2
    variance = row_means(squares, weight)
    for _ in range(SETTINGS.scale_rounds):
        capped = np.minimum(squares, SETTINGS.largest_square * variance[:, None])
        variance = row_means(capped, weight) * SETTINGS.consistency_factor
    return variance.astype(np.float64) + 1e-8


@compiled
def _set_jumps_aside(
    sold: np.ndarray, expected: np.ndarray, plateaus: np.ndarray, medians: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The large steps of `medians`, added up; `sold` without its large peaks about them; `expected` with the steps."""
    least_step, whole_step = SETTINGS.sharp_steps
    least_peak, whole_peak = SETTINGS.sharp_peaks
    steps = np.zeros_like(medians)
    sold = sold.copy()
    expected = expected.copy()
    for row in range(len(sold)):
        level = np.float64(medians[row, 0])
        factor = np.exp(level)
        for period in range(sold.shape[1]):
            step = np.float64(medians[row, period]) - medians[row, max(period - 1, 0)]
            if abs(step) > least_step:
                level += step * min((abs(step) - least_step) / (whole_step - least_step), 1.0)
                factor = np.exp(level)
            steps[row, period] = level
            expected[row, period] *= factor

            peak = plateaus[row, period] - medians[row, period]
            if abs(peak) > least_peak:
                sold[row, period] *= np.exp(-peak * min((abs(peak) - least_peak) / (whole_peak - least_peak), 1.0))
    return steps, sold, expected


@compiled
def _trend(logs: np.ndarray, weight: np.ndarray, year: int, sloped: bool) -> np.ndarray:
    """The mean of `logs` over the year around each period, which holds every season once.

    No whole year lies around the first and the last half year. There the nearest mean is held or, if `sloped`, carried
    on at the mean change from one year to the next at that end.
    """
    rows, periods = logs.shape
    trend = np.zeros_like(logs)
    log_sums = np.zeros(periods + 1)
    weight_sums = np.zeros(periods + 1)
    for row in range(rows):
        first = periods  # of those observed
        stop = 0
        for period in range(periods):
            log_sums[period + 1] = log_sums[period] + logs[row, period] * weight[row, period]
            weight_sums[period + 1] = weight_sums[period] + weight[row, period]
            if weight[row, period] > 0:
                first = min(first, period)
                stop = period + 1

        width = min(year, stop - first - 1)
        pairs = min(stop - first - width, year // 2) if sloped and width > 0 else 0
        early_slope = late_slope = 0.0
        for pair in range(pairs):
            early_slope += (logs[row, first + pair + width] - logs[row, first + pair]) / (pairs * width)
            late_slope += (logs[row, stop - 1 - pair] - logs[row, stop - 1 - pair - width]) / (pairs * width)

        for period in range(first, stop):
            start = min(max(period - width // 2, first), stop - width)
            total_weight = max(weight_sums[start + width] - weight_sums[start], TINY)
            mean = (log_sums[start + width] - log_sums[start]) / total_weight
            off_centre = period - width // 2 - start
            trend[row, period] = mean + off_centre * (late_slope if off_centre > 0 else early_slope)
    return trend
