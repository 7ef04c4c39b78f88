"""Tells a closed season from a shortage: it comes back on the same dates of every year."""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner
from shelfcast.models.structure.periods import Step


class ClosedSeasonSettings(NamedTuple):
    """Chosen on simulated shops and the benchmark data. A NamedTuple, since compiled code cannot read a dataclass."""

    closed_share: float = 0.5  # of their level, under which another year's sales agree with a gap
    least_overlap: float = 0.5  # the share of a gap's dates that another year must show, to speak against it
    recurring_share: float = 0.6  # of the periods in all of a row's gaps that can be judged
    long_days: int = 56  # a gap this long may be a closed season even where records show an empty shelf
    opening_days: int = 21  # by which a season's opening may move from year to year


SETTINGS = ClosedSeasonSettings()
UNJUDGED, RECURS, DOES_NOT_RECUR = range(3)


class History(NamedTuple):
    """Rows x periods; or, in the inner functions, one row."""

    sold: np.ndarray
    expected: np.ndarray  # zero where nothing was observed
    before: np.ndarray  # the ratio of the two on the shelf, up to each period
    after: np.ndarray  # and from it on


def closed_seasons(in_gap: np.ndarray, history: History, *, known_empty: np.ndarray, step: Step) -> np.ndarray:
    """Which periods `in_gap` are out of season. All arrays are rows x periods.

    Where gaps are frequent, some recur by chance. So most of a row's gaps must recur, or none of them counts. A shelf
    that is known to be empty for a short time each year is a shortage all the same, as when it sells out at Christmas.
    """
    long = step.span(SETTINGS.long_days)
    lengths = _recurring_lengths(in_gap, history, round(step.year), long, step.span(SETTINGS.opening_days))
    return np.where(known_empty, lengths >= long, lengths > 0)


@compiled
def _recurring_lengths(in_gap: np.ndarray, history: History, year: int, long: int, slack: int) -> np.ndarray:
    """In each gap that recurs, its length; and zero elsewhere."""
    rows, periods = in_gap.shape
    lengths = np.zeros(in_gap.shape, np.int32)
    for row in range(rows):
        own = History(history.sold[row], history.expected[row], history.before[row], history.after[row])
        launch = np.argmax(own.expected > 0)
        first = judged = recurring = 0
        for stop in range(periods + 1):
            if stop < periods and in_gap[row, stop]:
                continue
            length = stop - first
            verdict = _verdict(own, first, stop, year) if 0 < length < year else UNJUDGED
            # A product that comes back a year after it first sold was out of season before that, too.
            reopened = stop < periods and launch > slack and abs(stop - launch - year) <= slack
            if verdict == UNJUDGED and reopened and length >= long:
                verdict = RECURS
            judged += length * (verdict != UNJUDGED)
            if verdict == RECURS:
                recurring += length
                for period in range(first, stop):
                    lengths[row, period] = length
            first = stop + 1
        if recurring < SETTINGS.recurring_share * judged:
            for period in range(periods):
                lengths[row, period] = 0
    return lengths


@inner
def _verdict(own: History, first: int, stop: int, year: int) -> int:
    """The gap from `first` until before `stop` recurs if some other year agrees with it, and none speaks against it."""
    periods = len(own.sold)
    verdict = UNJUDGED
    for shift in range(-(stop // year) * year, periods - first, year):
        low = max(first + shift, 0)
        high = min(stop + shift, periods)
        sold = expected = observed = 0.0
        for period in range(low, high):
            sold += own.sold[period]
            expected += own.expected[period]
            observed += own.expected[period] > 0
        if shift == 0 or observed == 0:
            continue
        if sold < SETTINGS.closed_share * max(own.before[low], own.after[high - 1]) * expected:
            verdict = RECURS
        elif observed >= SETTINGS.least_overlap * (stop - first):
            return DOES_NOT_RECUR
    return verdict
