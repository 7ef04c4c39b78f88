"""Sums and medians over moving windows, for many series at once; and two small functions of arrays."""

import numpy as np
from scipy import ndimage

from shelfcast.models.numerics.compiled import compiled


def running_totals(values: np.ndarray) -> np.ndarray:
    """Rows x (periods + 1): each row's sum before each period, in double precision."""
    return _running_totals(np.ascontiguousarray(values, np.float32))


def centred_sums(values: np.ndarray, width: int) -> np.ndarray:
    """The sum of the `width` periods around each, along the last axis. Windows are cut short at either end.

    `width` is odd, and the values are never negative.
    """
    if width == 1:
        return values
    rows = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
    return _centred_sums(rows, width // 2).reshape(values.shape)


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """top / bottom where `bottom` is positive, and `otherwise` elsewhere."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise, np.result_type(top, bottom, np.float32))
    return np.divide(top, bottom, out=result, where=bottom > 0)


def centred_medians(values: np.ndarray, width: int) -> np.ndarray:
    """The median of the `width` periods around each, along each row. Rows are mirrored at their ends."""
    medians = values.copy()
    rows = np.flatnonzero(np.ptp(values, axis=1))  # a constant row is its own median
    reach = width // 2
    if len(rows) and reach:
        padded = np.pad(values[rows], ((0, 0), (reach, reach)), "symmetric")
        # As one line, for which SciPy has a far faster method
        medians[rows] = ndimage.median_filter(padded.ravel(), width).reshape(padded.shape)[:, reach:-reach]
    return medians


def latest_flagged(flags: np.ndarray) -> np.ndarray:
    """For each period of each row, the latest one so far that is flagged; -1 before the first."""
    return np.maximum.accumulate(np.where(flags, np.arange(flags.shape[1], dtype=np.int32), -1), axis=1)


def last_flagged(flags: np.ndarray) -> np.ndarray:
    """Each row's last period that is flagged, or -1."""
    return np.where(flags.any(axis=1), flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1), -1)


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 up to `low`, 1 from `high`, and straight between."""
    return np.clip((values - low) / (high - low), 0, 1)


@compiled
def _running_totals(values: np.ndarray) -> np.ndarray:
    totals = np.empty((len(values), values.shape[1] + 1))
    for row in range(len(values)):
        total = totals[row, 0] = 0.0
        for period in range(values.shape[1]):
            total += values[row, period]
            totals[row, period + 1] = total
    return totals


@compiled
def _centred_sums(values: np.ndarray, reach: int) -> np.ndarray:
    length = values.shape[1]
    sums = np.empty(values.shape, np.float32)
    # The running totals of a row with `reach` zeros at either end. Views in place of offsets let the loops vectorise.
    totals = np.zeros(length + 2 * reach + 1)
    within_row = totals[reach + 1 :]
    after_row = totals[reach + 1 + length :]
    at_window_end = totals[2 * reach + 1 :]
    for row in range(len(values)):
        total = 0.0
        for period in range(length):
            total += values[row, period]
            within_row[period] = total
        for period in range(reach):
            after_row[period] = total
        for period in range(length):
            sums[row, period] = at_window_end[period] - totals[period]
    return sums
