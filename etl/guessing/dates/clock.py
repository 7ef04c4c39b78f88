"""The rows' times of day, if the sheet has any. They tell of orders, and of shifts."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.etl.guessing.columns.codes import codes_of, combined
from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.dates.dating import Dating, are_enough_periods

_NO_HOUR = 24


@dataclass(frozen=True, kw_only=True)
class ClockSettings:
    min_moments_per_date: float = 1.5  # distinct times on a date, on average; with no more, there is no real clock


SETTINGS = ClockSettings()


def hours(dating: Dating, columns: list[Column]) -> np.ndarray | None:
    """By row, the hour as written; None unless the sheet has many."""
    for column in _clocks(dating, columns):
        found = column.texts.str.extract(r"([0-9]{1,2}):[0-9]{2}").cast(pl.Int64)
        if are_enough_periods(found.n_unique()):
            return found.fill_null(_NO_HOUR).to_numpy()
    return None


def moments(dating: Dating, columns: list[Column]) -> np.ndarray | None:
    """By row, a code for the date with its time of day; None if the sheet has no times."""
    dates = codes_of(dating.days)
    codes = combined(dates, *(column.codes for column in _clocks(dating, columns)))
    return codes if codes.max(initial=0) > SETTINGS.min_moments_per_date * dates.max(initial=0) else None


def _clocks(dating: Dating, columns: list[Column]) -> list[Column]:
    """The columns that may hold a time of day."""
    return [column for column in columns if column.kind == "time" or column is dating.columns.get("date")]
