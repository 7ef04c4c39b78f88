"""Tells a closed season from a shortage: it comes back on the same dates of every year."""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner
from shelfcast.models.numerics.windows import ratio, running_totals
from shelfcast.models.structure.periods import Step


class ClosedSeasonSettings(NamedTuple):
    """Chosen on simulated shops and the benchmark data. A NamedTuple, since compiled code cannot read a dataclass."""

    closed_share: float = 0.5  # of the gap's level, under which another year's sales agree with a gap
    least_overlap: float = 0.5  # the share of a gap's dates that another year must show, to speak against it
    recurring_share: float = 0.6  # of the periods in all of a row's gaps that can be judged
    long_days: int = 56  # a gap this long may be a closed season even where records show an empty shelf
    opening_days: int = 21  # by which a season's opening may move from year to year
    level_days: int = 21  # over which another year's level is measured, on either side of a date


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


def level_in_other_years(sold: np.ndarray, expected: np.ndarray, step: Step) -> np.ndarray:
    """Rows x periods: the least ratio of sold to expected that any other year has just before or just after that date.

    So it is zero all through a closed season, up to its edges. It is zero too where no other year was observed.
    """
    periods = sold.shape[1]
    sold = running_totals(sold)
    expected = running_totals(expected)

    def level_between(first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        first = np.maximum(first, 0)
        stop = np.minimum(stop, periods)
        return ratio(sold[:, stop] - sold[:, first], expected[:, stop] - expected[:, first], otherwise=np.inf)

    dates = np.arange(periods)
    width = step.span(SETTINGS.level_days)
    own = np.minimum(level_between(dates + 1 - width, dates + 1), level_between(dates, dates + width))
    least = np.full(own.shape, np.inf, np.float32)
    for shift in range(round(step.year), periods, round(step.year)):
        least[:, shift:] = np.minimum(least[:, shift:], own[:, :-shift])
        least[:, :-shift] = np.minimum(least[:, :-shift], own[:, shift:])
    return np.where(np.isfinite(least), least, np.float32(0))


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
            verdict = _verdict(own, in_gap[row], first, stop, year) if 0 < length < year else UNJUDGED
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
def _verdict(own: History, in_gap: np.ndarray, first: int, stop: int, year: int) -> int:
    """The gap from `first` until before `stop` recurs if some other year agrees with it, and none speaks against it.

    A year agrees if its sales on those dates are also far below the level at which the gap was found. Its own level
    around them would not do, since a long, low season holds that down too. Growth is allowed for, but only up to the
    highest level that the year reached: the level on one side of the gap may already include that growth.
    """
    periods = len(own.sold)
    level = max(own.before[first], own.after[stop - 1])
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
        growth = _growth(own, in_gap, first - year // 2, stop + year // 2, shift)
        highest = np.max(own.before[max(low - year // 2, 0) : high + year // 2])
        if sold < SETTINGS.closed_share * min(level * growth, highest) * expected:
            verdict = RECURS
        elif observed >= SETTINGS.least_overlap * (stop - first):
            return DOES_NOT_RECUR
    return verdict


@inner
def _growth(own: History, in_gap: np.ndarray, first: int, stop: int, shift: int) -> float:
    """The rate of sale `shift` periods on, over the rate from `first` until `stop`.

    Only dates that were on the shelf in both years count. One purchase is added to all four sums, so that the ratio is
    about one where such dates are few.
    """
    sold = expected = shifted_sold = shifted_expected = 1.0
    for period in range(max(first, -shift, 0), min(stop, len(in_gap) - shift, len(in_gap))):
        other = period + shift
        if own.expected[period] > 0 and own.expected[other] > 0 and not (in_gap[period] or in_gap[other]):
            sold += own.sold[period]
            expected += own.expected[period]
            shifted_sold += own.sold[other]
            shifted_expected += own.expected[other]
    return (shifted_sold / shifted_expected) / (sold / expected)
