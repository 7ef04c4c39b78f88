"""Finds the events that come once a year, and whether each keeps its date or moves, as Easter does."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from dateutil.easter import easter

from shelfcast.models.structure.periods import YEAR_DAYS

# How far a feast may lie from its date in another year. Events must be known this far around the timeline.
FARTHEST_MOVE = 70
NEAR_DAYS = 10  # days of one name that lie this close are one occurrence, and feasts this close may be one feast
LONG_WEEKEND = 3  # days from Easter to its Thursday, and from a holiday to the day off in its place


@dataclass(frozen=True, kw_only=True)
class Feasts:
    moving: list[np.ndarray]  # for each, its spans: occurrences x (first day, last day)
    fixed: np.ndarray  # the days of those that keep their date, and last one day
    names: dict[date, str]  # of all their days
    yearly: frozenset[str]  # the listed events among them
    moving_events: frozenset[str]  # and those of these that are in `moving`


def find_feasts(events: dict[str, np.ndarray], first: np.datetime64, last: np.datetime64) -> Feasts:
    """From each event's days. Easter, Mother's Day and Black Friday are always tried: few calendars list them."""
    years = np.arange(first.astype("datetime64[Y]") - 1, last.astype("datetime64[Y]") + 2)
    easters, mothers_days, black_fridays = _unlisted_feasts(years)
    listed = {name: _spans(days) for name, days in sorted(events.items())}
    yearly = {name: spans for name, spans in listed.items() if _is_yearly(spans)}

    names: dict[date, str] = dict.fromkeys(easters.tolist(), "Easter")
    for name in yearly:
        days_from_easter = np.abs(events[name][:, None] - easters).min(axis=1).astype(np.int64)
        if not 0 < days_from_easter.max() <= LONG_WEEKEND:  # Good Friday and Easter Monday are part of Easter
            names |= dict.fromkeys(events[name].tolist(), name)

    moving: list[np.ndarray] = []
    fixed = np.array([], "datetime64[D]")
    for spans in [*map(_spans, (easters, mothers_days, black_fridays)), *yearly.values()]:
        if pl.Series(spans[:, 0]).dt.strftime("%m%d").n_unique() == 1:
            fixed = np.union1d(fixed, spans[spans[:, 0] == spans[:, 1], 0])
        elif not any(_moves_with(spans, other) for other in moving):
            moving.append(spans)
    moving = [spans for spans in moving if not _stands_in_for(spans, fixed)]
    moving_events = frozenset(name for name, spans in yearly.items() if any(spans is other for other in moving))
    return Feasts(moving=moving, fixed=fixed, names=names, yearly=frozenset(yearly), moving_events=moving_events)


def _unlisted_feasts(years: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Easter, the second Sunday of May, and the day after the fourth Thursday of November."""
    easters = np.array([easter(year.item().year) for year in years], "datetime64[D]")
    januaries = years.astype("datetime64[M]")
    first_of_may = (januaries + 4).astype("datetime64[D]")
    first_of_november = (januaries + 10).astype("datetime64[D]")
    mothers_days = np.busday_offset(first_of_may, 1, roll="forward", weekmask="Sun")
    black_fridays = np.busday_offset(first_of_november, 3, roll="forward", weekmask="Thu") + 1
    return easters, mothers_days, black_fridays


def _spans(days: np.ndarray) -> np.ndarray:
    breaks = np.diff(days).astype(np.int64) > NEAR_DAYS
    return np.column_stack([days[np.append(True, breaks)], days[np.append(breaks, True)]])


def _is_yearly(spans: np.ndarray) -> bool:
    return len(spans) > 1 and np.diff(spans[:, 0]).astype(np.int64).min() >= YEAR_DAYS - FARTHEST_MOVE


def _moves_with(spans: np.ndarray, other: np.ndarray) -> bool:
    """As Good Friday does with Easter."""
    gaps = (spans[:, :1] - other[:, 0]).astype(np.int64)
    nearest = gaps[np.arange(len(gaps)), np.abs(gaps).argmin(axis=1)]
    single_days = (spans[:, 0] == spans[:, 1]).all()
    return bool(single_days and np.ptp(nearest) == 0 and abs(nearest[0]) <= NEAR_DAYS)


def _stands_in_for(spans: np.ndarray, fixed: np.ndarray) -> bool:
    """As the day off does for a holiday that fell on a weekend."""
    around = spans[:, :1] + np.arange(-LONG_WEEKEND, LONG_WEEKEND + 1)
    return bool(np.isin(around, fixed).any(axis=1).all())
