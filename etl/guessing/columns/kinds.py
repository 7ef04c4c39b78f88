"""Tells whether a column holds dates, times of day, numbers or text."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.numbers import EMPTY, parse_numbers

Kind = Literal["empty", "date", "time", "number", "text"]
DECIMAL_MARKS = (".", ",")
_BLANKS = [*EMPTY, "NaN", "nan", "N/A", "n/a", "-"]
_PLAIN_NUMBER = "^-?[0-9]+(?:[.,][0-9]+)?$"
_TIME_OF_DAY = r"(?i)^\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?$|^1899-12-3[01][ T]"


@dataclass(frozen=True, kw_only=True)
class KindSettings:
    sampled_cells: int = 300  # at most so many are looked at, evenly spaced
    sampled_date_cells: int = 40  # and so many of those are tried as dates
    max_unreadable_share: float = 0.2  # of the cells of a column of numbers
    # Distinct unreadable cells with a digit. Slips such as "?" are few and alike; codes such as 85123A are many.
    max_unreadable_codes: int = 3
    min_time_share: float = 0.9  # of the cells of a column of times
    min_date_share: float = 0.75  # of the cells of a column of dates


SETTINGS = KindSettings()


def kind_of(cells: pl.Series) -> Kind:
    texts = cells.drop_nulls()
    texts = texts.filter(~texts.is_in(_BLANKS))
    if texts.is_empty():
        return "empty"
    texts = texts.gather_every(len(texts) // SETTINGS.sampled_cells + 1)
    if texts.str.contains(_PLAIN_NUMBER).all():
        return "number"
    if not texts.str.contains(r"\d").any():
        return "text"
    if _are_numbers(texts):
        return "number"
    if texts.str.contains(_TIME_OF_DAY).sum() >= SETTINGS.min_time_share * len(texts):
        return "time"
    tried = texts.gather_every(len(texts) // SETTINGS.sampled_date_cells + 1)
    dates = sum(map(looks_like_date, tried))
    return "date" if dates >= SETTINGS.min_date_share * len(tried) else "text"


def _are_numbers(texts: pl.Series) -> bool:
    """With either decimal mark, and but for a few slips."""
    unreadable = min((texts.filter(parse_numbers(texts, mark).is_null()) for mark in DECIMAL_MARKS), key=len)
    codes = unreadable.filter(unreadable.str.contains(r"\d")).n_unique()
    return len(unreadable) <= SETTINGS.max_unreadable_share * len(texts) and codes <= SETTINGS.max_unreadable_codes
