"""Each period's counterparts in every year of the history: by the date, or by the days to a moving feast."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.feasts import FARTHEST_MOVE, Feasts
from shelfcast.models.structure.periods import STEPS, Frequency

# The days before and after a feast that may move with it: the feast itself, a run-up, and a long run-up. Judgements.
WINDOWS = ((3, 3), (21, 7), (42, 14))
RUN_UP = 1


@dataclass(frozen=True, kw_only=True)
class Warp:
    """The cells of `Analogues.sources` that change if one window moves with its feast, and their other sources."""

    year: np.ndarray
    period: np.ndarray
    sources: np.ndarray  # cells x days


@dataclass(frozen=True, kw_only=True)
class MovingFeast:
    warps: list[Warp]  # one for each of WINDOWS
    periods: np.ndarray  # those of the history that hold it


@dataclass(frozen=True, kw_only=True)
class Analogues:
    """A source is the number of a period of the history; one past the history stands for none.

    A week is matched day by day, so it has seven sources in each year, which lie in one week or two.
    """

    sources: np.ndarray  # years x (periods + horizon) x days, by the date. Year 0 ends at the origin.
    years_apart: np.ndarray  # years x (periods + horizon): from each period to that year; zero for its own
    feasts: list[MovingFeast]


def find_analogues(frequency: Frequency, starts: np.ndarray, periods: int, feasts: Feasts) -> Analogues:
    """`starts` has the first day of each period of the history, which is `periods` long, and of the horizon."""
    days = starts[:, None] + np.arange(7 if frequency == "week" else 1)
    year_of_period = np.floor((periods - 0.5 - np.arange(len(starts))) / STEPS[frequency].year).astype(np.int64)
    years_later = year_of_period - np.arange(year_of_period[0] + 1)[:, None]  # from each period to each year
    by_date = _years_on(days, years_later[..., None])
    # A holiday on a fixed date stays there, and is the counterpart of no other day.
    pinned = feasts.fixed if frequency == "day" else feasts.fixed[:0]
    movable = ~np.isin(days, pinned)

    def period_of(dates: np.ndarray) -> np.ndarray:
        numbers = np.searchsorted(starts, dates, "right") - 1
        return np.where(numbers < 0, periods, np.minimum(numbers, periods))

    def warp_of(spans: np.ndarray, window: tuple[int, int]) -> Warp:
        by_feast = by_date.copy()
        for cells, move in _moves(spans, days, years_later, window):
            by_feast[cells & movable] += move
        year, period = np.nonzero((by_feast != by_date).any(axis=2))
        dates = by_feast[year, period]
        return Warp(year=year, period=period, sources=np.where(np.isin(dates, pinned), periods, period_of(dates)))

    moving = []
    for spans in feasts.moving if frequency != "month" else []:
        warps = [warp_of(spans, window) for window in WINDOWS]
        held_in = period_of(spans[:, 0])
        if len(warps[0].year):
            moving.append(MovingFeast(warps=warps, periods=held_in[held_in < periods]))
    return Analogues(sources=period_of(by_date), years_apart=np.abs(years_later), feasts=moving)


def _years_on(days: np.ndarray, years: np.ndarray) -> np.ndarray:
    months = days.astype("datetime64[M]")
    return (months + 12 * years).astype("datetime64[D]") + (days - months)


def _moves(
    spans: np.ndarray, days: np.ndarray, years_later: np.ndarray, window: tuple[int, int]
) -> Iterator[tuple[np.ndarray, int]]:
    """Masks over `Analogues.sources`, each with the days by which those sources move.

    The days of the window move with the feast. Those that would then meet the other year's window by their date must
    make way, or last year's Easter would come back as a ghost. They take the dates that the window left free.
    """
    days_before, days_after = window
    distances = np.unique(years_later[years_later != 0])
    for first, last in spans:
        low = first - days_before
        high = last + days_after
        length = int((high - low).astype(np.int64)) + 1
        inside = (days >= low) & (days <= high)
        for years, same_date in zip(distances, _years_on(first, distances), strict=True):
            gaps = (spans[:, 0] - same_date).astype(np.int64)
            move = int(gaps[np.abs(gaps).argmin()])
            if 0 < abs(move) <= FARTHEST_MOVE:
                in_that_year = (years_later == years)[..., None]
                in_the_way = ~inside & (days >= low + move) & (days <= high + move)
                yield in_that_year & inside, move
                yield in_that_year & in_the_way, -int(np.sign(move)) * max(length, abs(move))
