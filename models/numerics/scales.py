"""The scales of the M5 competition's measures."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled


@compiled
def one_step_scales(history: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's mean squared and mean absolute one-step change since its first sale; zero if there is none."""
    squared, absolute = np.zeros(len(history)), np.zeros(len(history))
    for row in range(len(history)):
        first, squares, sizes = 0, 0.0, 0.0
        while first < history.shape[1] and history[row, first] == 0:
            first += 1
        for period in range(first + 1, history.shape[1]):
            change = np.float64(history[row, period]) - history[row, period - 1]
            squares, sizes = squares + change**2, sizes + abs(change)
        steps = max(history.shape[1] - first - 1, 1)
        squared[row], absolute[row] = squares / steps, sizes / steps
    return squared, absolute
