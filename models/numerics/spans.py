"""From values that hold over spans of days to their means in periods."""

import numpy as np


def means_over_periods(
    values: np.ndarray, *, row: np.ndarray, first: np.ndarray, stop: np.ndarray, rows: int, edges: np.ndarray
) -> np.ndarray:
    """Rows x periods: the mean, over a period's days, of the sum of the values that hold in that row.

    Each holds from the day `first` until before `stop`. `edges` are the periods' first days and the day after the last.
    """
    width = len(edges) + 1
    lengths = np.append(np.diff(edges), 1)
    day = np.clip(np.concatenate([first, stop]), edges[0], edges[-1])
    change = np.concatenate([values, -values])
    period = np.searchsorted(edges, day, side="right") - 1
    cells = np.tile(row.astype(np.int64), 2) * width + period
    # The share of a change that shows only in the next period's mean
    deferred = (day - edges[period]) / lengths[period]
    steps = np.bincount(cells, change * (1 - deferred), rows * width)
    if deferred.any():
        steps += np.bincount(cells + 1, change * deferred, rows * width)
    return steps.reshape(rows, width).cumsum(axis=1)[:, :-2]
