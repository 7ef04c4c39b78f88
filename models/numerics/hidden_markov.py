"""A hidden Markov model with two states, for many series at once."""

import numpy as np

from shelfcast.models.numerics.compiled import vectorised


def smoothed_probabilities(log_ratios: np.ndarray, *, entering: float, leaving: float) -> np.ndarray:
    """Rows x periods: the probability of state 1 in each period, given the whole row.

    `log_ratios` is rows x periods: log(P(observation | state 1) / P(observation | state 0)), and zero where nothing was
    observed. From one period to the next, the chain goes from 0 to 1 with the probability `entering`, and back with
    `leaving`. It is in state 0 before the first period. This is the forward-backward algorithm (Rabiner, "A tutorial on
    hidden Markov models and selected applications in speech recognition", 1989). It is quickest where
    the array is in Fortran's order.
    """
    ratios = np.exp(log_ratios.T, dtype=np.float32, order="C")
    return _forward_backward(ratios, np.float32(entering), np.float32(leaving)).T


@vectorised
def _forward_backward(ratios: np.ndarray, entering: np.float32, leaving: np.float32) -> np.ndarray:
    """Periods x rows. All rows go through a period together, since each row has to wait for its last period."""
    periods, rows = ratios.shape
    one = np.float32(1)
    found = np.empty(ratios.shape, np.float32)
    odds = np.zeros(rows, np.float32)  # of state 1, given the periods so far
    for period in range(periods):
        for row in range(rows):
            predicted = (entering + odds[row] * (one - leaving)) / (one - entering + odds[row] * leaving)
            found[period, row] = odds[row] = predicted * ratios[period, row]
    later = np.ones(rows, np.float32)  # the likelihood of all later periods under state 1 now, over that under state 0
    for period in range(periods - 1, -1, -1):
        for row in range(rows):
            smoothed = found[period, row] * later[row]
            found[period, row] = smoothed / (one + smoothed)
            onward = later[row] * ratios[period, row]
            later[row] = (leaving + (one - leaving) * onward) / (one - entering + entering * onward)
    return found
