"""A hidden Markov model with two states, for many series at once."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled


def smoothed_probabilities(log_ratios: np.ndarray, *, entering: float, leaving: float) -> np.ndarray:
    """Rows x periods: the probability of state 1 in each period, given the whole row.

    `log_ratios` is rows x periods: log(P(observation | state 1) / P(observation | state 0)), and zero where nothing was
    observed. From one period to the next, the chain goes from 0 to 1 with the probability `entering`, and back with
    `leaving`. It is in state 0 before the first period. This is the forward-backward algorithm (Rabiner, "A tutorial on
    hidden Markov models and selected applications in speech recognition", 1989).
    """
    return _forward_backward(np.exp(log_ratios, dtype=np.float32), entering, leaving)


@compiled
def _forward_backward(ratios: np.ndarray, entering: float, leaving: float) -> np.ndarray:
    rows, periods = ratios.shape
    found = np.empty(ratios.shape, np.float32)
    odds = np.empty(periods)  # of state 1, given the periods so far
    for row in range(rows):
        before = 0.0
        for period in range(periods):
            predicted = (entering + before * (1 - leaving)) / (1 - entering + before * leaving)
            before = odds[period] = predicted * ratios[row, period]
        later = 1.0  # the likelihood of all later periods under state 1 now, over that under state 0
        for period in range(periods - 1, -1, -1):
            smoothed = odds[period] * later
            found[row, period] = smoothed / (1 + smoothed)
            onward = later * ratios[row, period]
            later = (leaving + (1 - leaving) * onward) / (1 - entering + entering * onward)
    return found
