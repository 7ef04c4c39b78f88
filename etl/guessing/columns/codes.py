"""Arithmetic on codes: arrays that number each row's value from 0, so that equal values have equal numbers."""

import numpy as np


def codes_of(values: np.ndarray) -> np.ndarray:
    """They rise with the values."""
    return np.unique(values, return_inverse=True)[1]


def count_distinct(values: np.ndarray) -> int:
    return len(np.unique(values))


def combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination."""
    key = codes[0]
    for more in codes[1:]:
        key = codes_of(key * (int(more.max(initial=0)) + 1) + more)
    return key


def count_combinations(*codes: np.ndarray) -> int:
    return int(combined(*codes).max(initial=0)) + 1
