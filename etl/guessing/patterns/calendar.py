"""Recognises the columns that only say something of the date or the time, as a weekday, a shift or the weather does."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.codes import count_combinations, count_distinct
from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.patterns.statistics import Statistics

# Weekdays count from Monday, as 0. Day 0, the first of January 1970, was a Thursday.
_THURSDAY = 3
_SATURDAY = 5


@dataclass(frozen=True, kw_only=True)
class CalendarSettings:
    min_hour_agreement: float = 0.8  # among rows of the same hour, above which a column is a shift or the like
    max_distinct_share: float = 0.9  # distinct values over rows; with as many, a match with the calendar means nothing


SETTINGS = CalendarSettings()


def follows_hour(column: Column, hours: np.ndarray, statistics: Statistics) -> bool:
    agreement = statistics.agreement(column, statistics.pairs_by(hours)) or 0
    return agreement > SETTINGS.min_hour_agreement


def restates_date(column: Column, days: np.ndarray) -> bool:
    """Whether its values go one to one with the weekdays, the months, or another part of the date."""
    if column.distinct >= SETTINGS.max_distinct_share * len(days):
        return False
    return any(
        column.distinct == count_distinct(part) == count_combinations(part - part.min(), column.codes)
        for part in _parts_of(days).values()
    )


def weeks_of(days: np.ndarray) -> np.ndarray:
    """For days since 1970, the weeks since then. A week begins on Monday."""
    return (days + _THURSDAY) // 7


def _parts_of(days: np.ndarray) -> dict[str, np.ndarray]:
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]").astype(np.int64)
    weekdays = (days + _THURSDAY) % 7
    thursdays = dates + (_THURSDAY - weekdays)  # an ISO week belongs to the year of its Thursday
    return {
        "weekday": weekdays,
        "weekend": weekdays // _SATURDAY,
        "day of the month": (dates - dates.astype("datetime64[M]")).astype(np.int64),
        "week": weeks_of(days),
        "week of the year": (thursdays - thursdays.astype("datetime64[Y]")).astype(np.int64) // 7,
        "month": months,
        "month of the year": months % 12,
        "quarter of the year": months % 12 // 3,
        "year": months // 12,
    }
