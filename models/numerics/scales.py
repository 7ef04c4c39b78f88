"""The scales of RMSSE and of the scaled pinball loss, as the M5 competition defines them."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled


@compiled
def one_step_scales(history: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `history`, series x periods: the mean of (x[t] - x[t - 1])^2, and that of |x[t] - x[t - 1]|.

    The means start at the row's first sale, and are zero if there is none.
    """
    count, periods = history.shape
    squared = np.zeros(count)
    absolute = np.zeros(count)
    for row in range(count):
        first = 0
        while first < periods and history[row, first] == 0:
            first += 1
        squares = sizes = 0.0
        for period in range(first + 1, periods):
            change = np.float64(history[row, period]) - history[row, period - 1]
            squares += change**2
            sizes += abs(change)
        steps = max(periods - first - 1, 1)
        squared[row] = squares / steps
        absolute[row] = sizes / steps
    return squared, absolute
