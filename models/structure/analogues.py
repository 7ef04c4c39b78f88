"""For each period, the like periods of every year of the history: by the date, or by the days to a feast."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from dateutil.easter import easter

from shelfcast.models.structure.periods import STEPS, YEAR_DAYS, Frequency

# The days before and after a feast that move with it: the feast itself, a run-up, and a long run-up
WINDOWS = ((3, 3), (21, 7), (42, 14))
# How far a feast may lie from its date in another year. Events must be known this far around the timeline.
FARTHEST_MOVE = 70
NEAR_DAYS = 10


@dataclass(frozen=True)
class Feasts:
    """Events that come once a year."""

    moving: list[np.ndarray]  # for each, its years x (first day, last day)
    fixed: np.ndarray  # the days of those that keep their date
    names: dict[date, str]  # of all their days
    yearly: frozenset[str]  # the events that they are


@dataclass(frozen=True)
class Warp:
    """Other sources for the cells around one feast."""

    year: np.ndarray
    period: np.ndarray
    sources: np.ndarray  # cells x days


@dataclass(frozen=True)
class Analogues:
    """A week is matched day by day, so it may draw on two weeks. A source past the history stands for none."""

    sources: np.ndarray  # years x (periods + horizon) x days; year 0 ends at the origin
    apart: np.ndarray  # years x (periods + horizon): how many years lie between a period and its source
    warps: list[list[Warp]]  # by feast, one for each of WINDOWS
    eves: list[np.ndarray]  # by feast, the periods of the history that hold it

    @property
    def own(self) -> np.ndarray:
        return self.apart == 0


def find_feasts(events: dict[str, np.ndarray], first: np.datetime64, last: np.datetime64) -> Feasts:
    """From each event's days. Easter, Mother's Day and Black Friday are always tried: few calendars list them."""
    years = np.arange(first.astype("datetime64[Y]") - 1, last.astype("datetime64[Y]") + 2)
    mays, novembers = ((years.astype("datetime64[M]") + month).astype("datetime64[D]") for month in (4, 10))
    easters = np.array([easter(year.item().year) for year in years], "datetime64[D]")
    unlisted = [
        easters,
        np.busday_offset(mays, 1, roll="forward", weekmask="Sun"),
        np.busday_offset(novembers, 3, roll="forward", weekmask="Thu") + 1,
    ]
    moving: list[np.ndarray] = []
    fixed = [np.array([], "datetime64[D]")]
    names: dict[date, str] = dict.fromkeys(easters.tolist(), "Easter")
    yearly = set()
    for name, days in [*(("", days) for days in unlisted), *sorted(events.items())]:
        breaks = np.diff(days).astype(np.int64) > NEAR_DAYS
        spans = np.column_stack([days[np.append(True, breaks)], days[np.append(breaks, True)]])
        if len(spans) < 2 or np.diff(spans[:, 0]).astype(np.int64).min() < YEAR_DAYS - FARTHEST_MOVE:
            continue
        yearly.add(name)
        from_easter = np.abs(days[:, None] - easters).min(axis=1).astype(np.int64)
        if name and not 0 < from_easter.max() <= 3:  # Good Friday and Easter Monday are part of Easter
            names |= dict.fromkeys(days.tolist(), name)
        if pl.Series(spans[:, 0]).dt.strftime("%m%d").n_unique() == 1:
            fixed.append(spans[spans[:, 0] == spans[:, 1], 0])
        elif not any(_moves_with(spans, other) for other in moving):
            moving.append(spans)
    pinned = np.unique(np.concatenate(fixed))
    # A day off in place of a holiday that fell on a weekend is no feast of its own.
    in_place = [np.isin(spans[:, :1] + np.arange(-3, 4), pinned).any(axis=1).all() for spans in moving]
    moving = [spans for spans, stands_in in zip(moving, in_place, strict=True) if not stands_in]
    return Feasts(moving, pinned, names, frozenset(yearly & events.keys()))


def _moves_with(spans: np.ndarray, other: np.ndarray) -> bool:
    """As Good Friday does with Easter."""
    gaps = (spans[:, :1] - other[:, 0]).astype(np.int64)
    nearest = gaps[np.arange(len(gaps)), np.abs(gaps).argmin(axis=1)]
    return bool(np.ptp(nearest) == 0 and abs(nearest[0]) <= NEAR_DAYS and (spans[:, 0] == spans[:, 1]).all())


def find_analogues(frequency: Frequency, starts: np.ndarray, periods: int, feasts: Feasts) -> Analogues:
    """`starts` has the first day of each period of the history, which is `periods` long, and of the horizon."""
    step = STEPS[frequency]
    days = starts[:, None] + np.arange(7 if frequency == "week" else 1)
    year_of = np.floor((periods - 0.5 - np.arange(len(starts))) / step.year).astype(np.int64)
    shifts = year_of - np.arange(year_of[0] + 1)[:, None]
    by_date = _years_on(days, shifts[..., None])

    def numbered(found: np.ndarray) -> np.ndarray:
        return np.where(found < starts[0], periods, np.minimum(np.searchsorted(starts, found, "right") - 1, periods))

    warps, eves = [], []
    for spans in feasts.moving if frequency != "month" else []:
        windows = []
        for before, after in WINDOWS:
            found, pinned = by_date.copy(), np.isin(days, feasts.fixed) & (frequency == "day")
            for cells, moved in _moves(spans, days, shifts, before, after):
                found[cells & ~pinned] += moved
            year, period = np.nonzero((found != by_date).any(axis=2))
            found = found[year, period]
            # A holiday on a fixed date stays there, and is the like of no other day.
            stray = np.isin(found, feasts.fixed) & (frequency == "day")
            windows.append(Warp(year, period, np.where(stray, periods, numbered(found))))
        if len(windows[0].year):
            held = numbered(spans[:, 0])
            warps.append(windows)
            eves.append(held[held < periods])
    return Analogues(numbered(by_date), np.abs(shifts), warps, eves)


def _years_on(days: np.ndarray, years: np.ndarray) -> np.ndarray:
    months = days.astype("datetime64[M]")
    return (months + 12 * years).astype("datetime64[D]") + (days - months)


def _moves(
    spans: np.ndarray, days: np.ndarray, shifts: np.ndarray, before: int, after: int
) -> Iterator[tuple[np.ndarray, int]]:
    """Cells, and by how many days their source moves. The days that would meet the other year's feast make way."""
    for first, last in spans:
        for shift in np.unique(shifts[shifts != 0]).tolist():
            gaps = (spans[:, 0] - _years_on(first, np.array(shift))).astype(np.int64)
            move = int(gaps[np.abs(gaps).argmin()])
            if 0 < abs(move) <= FARTHEST_MOVE:
                low, high, among = first - before, last + after, (shifts == shift)[..., None]
                inside = (days >= low) & (days <= high)
                yield among & inside, move
                width = int((high - low).astype(np.int64)) + 1
                yield (
                    among & ~inside & (days >= low + move) & (days <= high + move),
                    -int(np.sign(move)) * max(width, abs(move)),
                )
