"""Draws the total sales over time as one line of text, in which a gap or a wrong date stands out."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import polars as pl

from shelfcast.etl.guessing.report import cadence

_BARS = "▁▂▃▄▅▆▇█"
_WEEK_DAYS = 7


@dataclass(frozen=True, kw_only=True)
class ChartSettings:
    max_bars: int = 48
    max_odd_days: int = 2  # a bar of more days than this is made of whole weeks
    min_top_units: float = 1e-9  # keeps the scale from being zero


SETTINGS = ChartSettings()


def chart(by_date: pl.DataFrame) -> str:
    """Bars of equally many days, weeks or months, from zero; a blank where nothing was sold."""
    dates = by_date["date"].to_numpy()
    period = _period_of(dates)
    ages = _ages(dates, period)
    period_count = int(ages.max()) + 1
    periods_per_bar = ceil(period_count / SETTINGS.max_bars)
    if period == "day" and periods_per_bar > SETTINGS.max_odd_days:
        periods_per_bar = ceil(periods_per_bar / _WEEK_DAYS) * _WEEK_DAYS
    # Bars are counted back from the end, so that only the first can be a part. That one is not drawn.
    latest_first = np.bincount(ages // periods_per_bar, by_date["units"].to_numpy())
    totals = latest_first[: period_count // periods_per_bar][::-1]
    top = max(float(totals.max()), SETTINGS.min_top_units)
    bars = "".join(_bar(total, top) for total in totals)
    plural = "s" if periods_per_bar > 1 else ""
    return f"{bars}  (the highest is {amount(top)} in {periods_per_bar} {period}{plural})"


def amount(units: float) -> str:
    """With up to two decimals."""
    return f"{units:,.2f}".rstrip("0").rstrip(".")


def _period_of(dates: np.ndarray) -> str:
    """The longest period in which no two of the dates need fall together."""
    gaps = np.diff(dates).astype(np.int64)
    if np.all(gaps >= cadence.SETTINGS.min_month_days):
        return "month"
    return "week" if np.all(gaps >= _WEEK_DAYS) else "day"


def _ages(dates: np.ndarray, period: str) -> np.ndarray:
    """By date, how many periods it lies before the last."""
    numbers = dates.astype("datetime64[M]" if period == "month" else "datetime64[D]").astype(np.int64)
    ages = numbers.max() - numbers
    return ages // _WEEK_DAYS if period == "week" else ages


def _bar(total: float, top: float) -> str:
    if total > 0:
        height = int(len(_BARS) * total / top)
        return _BARS[min(height, len(_BARS) - 1)]
    return " "
