"""When did a sequence of segments change its shape? The filtered derivative, with a bootstrap threshold.

D(t, A) is the mean shape of the A segments from t, less that of the A before t. Its peaks above the threshold are
candidates, and those whose two sides do not differ in shape are false alarms. Fadeev, "Selection of hierarchical
models in autoregressive forecasting", after Bertrand, Fhima and Guillin's filtered derivative with p-value.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.false_discoveries import discoveries
from shelfcast.models.shapes.difference import difference_p_value


@dataclass(frozen=True, kw_only=True)
class ChangeSettings:
    """The significance level is a convention. The rest bound the time and memory taken."""

    confirming_level: float = 0.01  # of the test that a candidate's two sides differ
    most_compared: int = 60  # segments on each side, in that test
    draws: int = 499  # of a bootstrap or a permutation test
    first_draws: int = 99  # for one of many sequences; each later round doubles its draws
    exceedances_to_stop: int = 4  # once so many draws have reached a sequence's peak, it gets no more
    cells_at_once: int = 200_000


SETTINGS = ChangeSettings()


@dataclass(frozen=True, kw_only=True)
class Changes:
    starts: list[int]  # the first segment of each new shape
    false_alarms: list[int]  # the candidates that were not confirmed


def fewest_segments(window: int) -> int:
    """A peak needs a value of D on either side of it."""
    return 2 * window + 2


def filtered_derivative(shapes: np.ndarray, window: int) -> np.ndarray:
    """|D(t, A)| for t from A to N - A. Axes between the first (segments) and the last (positions) are kept."""
    totals = np.zeros((len(shapes) + 1, *shapes.shape[1:]), dtype=shapes.dtype)
    np.cumsum(shapes, axis=0, out=totals[1:])
    sums = totals[window:] - totals[:-window]
    steps = sums[window:] - sums[:-window]
    return np.sqrt(np.einsum("...j,...j->...", steps, steps)) / window


def bootstrap_maxima(shapes: np.ndarray, window: int, draws: int, seed: int = 0) -> np.ndarray:
    """The largest |D| of each of `draws` sequences with the noise of this one, and no change.

    Noise is drawn from differences of neighbours over sqrt 2, with either sign. Drawing the shapes themselves would
    count a real change as noise, so that no change, however large, could be very significant.
    """
    noise = (np.diff(shapes, axis=0) / np.sqrt(2)).astype(np.float32)
    noise = np.vstack([noise, -noise])
    random = np.random.default_rng(seed)
    at_once = max(SETTINGS.cells_at_once // shapes.size, 1)
    maxima = []
    for done in range(0, draws, at_once):
        picks = random.integers(len(noise), size=(len(shapes), min(at_once, draws - done)))
        maxima.append(filtered_derivative(noise.take(picks, axis=0), window).max(axis=0))
    return np.concatenate(maxima)


def find_changes(shapes: np.ndarray, window: int, level: float = 0.05, draws: int = SETTINGS.draws) -> Changes:
    """Every change of shape in at least `fewest_segments`. Without one, the threshold is passed with chance `level`.

    `shapes` is segments x positions, and `window` is A.
    """
    derivative = filtered_derivative(shapes, window)
    threshold = float(np.quantile(bootstrap_maxima(shapes, window, draws), 1 - level))
    candidates = [start for start in _peaks(derivative, window) if derivative[start - window] > threshold]
    starts = _confirmed(shapes, candidates)
    return Changes(starts=starts, false_alarms=[start for start in candidates if start not in starts])


def latest_changes(sequences: Sequence[np.ndarray], window: int, *, smallest: float, rate: float) -> list[int | None]:
    """For each of many sequences, the first segment of its present shape, or None if it has had only one.

    A change must move some position's median by `smallest`, so that a holiday or a trifle is none. The threshold is
    set across all sequences, so that about `rate` of the changes reported are false. A sequence's p-value is

        (1 + the draws whose largest |D| reaches its tallest peak) / (1 + draws)
    """
    candidates = [_lasting_peaks(shapes, window, smallest) for shapes in sequences]
    p_values = np.array([1.0 if len(shapes) >= fewest_segments(window) else np.nan for shapes in sequences])
    highest_drawn = np.zeros(len(sequences))
    exceedances = np.zeros(len(sequences))
    undecided = np.array([bool(peaks) for peaks in candidates], dtype=bool)
    found = np.zeros(len(sequences), dtype=bool)
    # Among hundreds of sequences only a tiny p-value counts, and that takes many draws: spend them on the few
    # whose peak has hardly been reached so far.
    drawn = 0
    while undecided.any():
        draws = max(drawn, SETTINGS.first_draws)
        for row in np.flatnonzero(undecided).tolist():
            maxima = bootstrap_maxima(sequences[row], window, draws, seed=drawn)
            exceedances[row] += np.sum(maxima >= max(candidates[row].values()))
            highest_drawn[row] = max(highest_drawn[row], maxima.max())
        drawn += draws
        p_values[undecided] = (1 + exceedances[undecided]) / (drawn + 1)
        found = discoveries(p_values, rate)
        undecided &= ~found & (exceedances < SETTINGS.exceedances_to_stop)

    latest: list[int | None] = [None] * len(sequences)
    for row in np.flatnonzero(found).tolist():
        threshold = min(highest_drawn[row], max(candidates[row].values()))
        tall = [start for start, height in candidates[row].items() if height >= threshold]
        latest[row] = max(_confirmed(sequences[row], tall), default=None)
    return latest


def _peaks(derivative: np.ndarray, window: int) -> list[int]:
    """The segments at which |D| is largest within a window either way. At either end it may still be rising."""
    padded = np.pad(derivative, window - 1)
    tallest = np.lib.stride_tricks.sliding_window_view(padded, 2 * window - 1).argmax(axis=1) == window - 1
    return (np.flatnonzero(tallest[1:-1] & (derivative[1:-1] > 1e-9)) + 1 + window).tolist()


def _lasting_peaks(shapes: np.ndarray, window: int, smallest: float) -> dict[int, float]:
    """The height of each peak across which the median shape moves by `smallest` at some position."""
    if len(shapes) < fewest_segments(window):
        return {}
    derivative = filtered_derivative(shapes, window)
    medians = np.sort(np.lib.stride_tricks.sliding_window_view(shapes, window, axis=0))[..., window // 2]
    moved = np.abs(medians[window:] - medians[:-window]).max(axis=1)
    return {
        start: float(derivative[start - window])
        for start in _peaks(derivative, window)
        if moved[start - window] >= smallest
    }


def _confirmed(shapes: np.ndarray, candidates: list[int]) -> list[int]:
    """The candidates whose two sides, as far as the neighbouring candidates, differ in shape."""
    edges = [0, *candidates, len(shapes)]
    confirmed = []
    for previous, start, following in zip(edges, edges[1:], edges[2:], strict=False):
        before = shapes[previous:start][-SETTINGS.most_compared :]
        after = shapes[start:following][: SETTINGS.most_compared]
        if difference_p_value(before, after, draws=SETTINGS.draws) <= SETTINGS.confirming_level:
            confirmed.append(start)
    return confirmed
