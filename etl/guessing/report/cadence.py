"""Chooses the forecast's frequency and horizon from the dates that have sales."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import without_strays
from shelfcast.etl.guessing.columns.codes import count_distinct
from shelfcast.etl.guessing.patterns.calendar import weeks_of
from shelfcast.models.settings import Frequency
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.errors import InputError

# In periods
HORIZONS: dict[Frequency, int] = {"day": 28, "week": 13, "month": 6}
_SHORTEST_HORIZONS: dict[Frequency, int] = {"day": 7, "week": 4, "month": 3}
_WEEK_DAYS = 7


@dataclass(frozen=True, kw_only=True)
class CadenceSettings:
    # The grain: how far apart the file's dates are
    min_month_days: int = 28  # if no two dates are closer, rows are months
    min_quarter_days: int = 85  # or quarters
    min_weekly_share: float = 0.9  # of the gaps, that are whole weeks where rows are weeks
    min_dates_to_refuse: int = 8  # with fewer, the grain is too unsure to overrule --frequency

    # Where rows may fall on any day
    min_daily_share: float = 0.5  # of the days, that must have sales for a daily forecast
    min_share_of_weeks: float = 0.8  # of the weeks, for a weekly one
    max_counted_gap_days: int = 31  # a break of months, as between seasons, counts as one month
    min_days_for_weeks: int = 56  # a shorter history is forecast by day, however sparse
    min_days_to_judge: int = 180  # a shorter one is never forecast by month, nor by week for its slow products

    history_per_horizon: int = 2  # the history must be so many times as long as the horizon


SETTINGS = CadenceSettings()


@dataclass(frozen=True, kw_only=True)
class Cadence:
    frequency: Frequency
    horizon: int  # in periods
    why: str = ""


@dataclass(frozen=True, kw_only=True)
class _FrequencyChoice:
    frequency: Frequency
    why: str


def usual_dates(by_date: pl.DataFrame) -> pl.DataFrame:
    """Without the stray dates that a night leaves out."""
    return by_date[without_strays(by_date["date"].to_numpy(), by_date["rows"].to_numpy(), trailing=True)]


def choose_cadence(*, by_date: pl.DataFrame, by_product: pl.DataFrame, given: Frequency | None) -> Cadence:
    """`by_date` and `by_product` count the rows of sales. `given` is the frequency that the user has named."""
    days = usual_dates(by_date)["date"].to_numpy().astype(np.int64)
    grain = _grain(days)
    if given:
        if STEPS[given].days < STEPS[grain].days and len(days) >= SETTINGS.min_dates_to_refuse:
            raise InputError(
                f"The sales come one row a {grain}, too coarse for --frequency {given}. Leave that flag out."
            )
        choice = _FrequencyChoice(frequency=given, why="you named it")
    elif grain == "day":
        choice = _by_density(days, by_product)
    else:
        choice = _FrequencyChoice(frequency=grain, why=f"the rows come one to a {grain}")

    frequency = choice.frequency
    history_days = int(np.ptp(days)) + STEPS[grain].days
    history = round(history_days / STEPS[frequency].days)
    horizon = _horizon(history, frequency)
    why = choice.why
    if horizon < HORIZONS[frequency]:
        why += f"; the history is only {history} {frequency}s"
    return Cadence(frequency=frequency, horizon=horizon, why=why)


def _grain(days: np.ndarray) -> Frequency:
    """The period that a row stands for."""
    gaps = np.diff(days)
    if len(gaps) <= 1:
        return "day"
    if gaps.min() >= SETTINGS.min_quarter_days:
        raise InputError(
            "The sales come one row a quarter or a year, and the longest period is a month. Export finer ones."
        )
    if gaps.min() >= SETTINGS.min_month_days:
        return "month"
    return "week" if np.mean(gaps % _WEEK_DAYS == 0) >= SETTINGS.min_weekly_share else "day"


def _by_density(days: np.ndarray, by_product: pl.DataFrame) -> _FrequencyChoice:
    """The shortest period of which most have a sale; but weeks, if not even the best seller sells once a week."""
    elapsed = int(np.ptp(days))
    span = elapsed + 1
    open_days = int(np.minimum(np.diff(days), SETTINGS.max_counted_gap_days).sum()) + 1
    density = f"{len(days):,} of {span:,} days have sales"
    if len(days) >= SETTINGS.min_daily_share * open_days or elapsed < SETTINGS.min_days_for_weeks:
        most_sales = by_product["rows"].to_numpy().max()
        if span >= SETTINGS.min_days_to_judge and _WEEK_DAYS * most_sales < span:
            why = f"no product has more than {most_sales:,} sales in {span:,} days"
            return _FrequencyChoice(frequency="week", why=why)
        return _FrequencyChoice(frequency="day", why=density)
    most_weeks_sell = _WEEK_DAYS * count_distinct(weeks_of(days)) >= SETTINGS.min_share_of_weeks * open_days
    is_weekly = most_weeks_sell or elapsed < SETTINGS.min_days_to_judge
    return _FrequencyChoice(frequency="week" if is_weekly else "month", why=f"only {density}")


def _horizon(history: int, frequency: Frequency) -> int:
    """Both are in periods. A horizon of days is whole weeks."""
    horizon = history // SETTINGS.history_per_horizon
    if frequency == "day":
        horizon -= horizon % _WEEK_DAYS
    return int(np.clip(horizon, _SHORTEST_HORIZONS[frequency], HORIZONS[frequency]))
