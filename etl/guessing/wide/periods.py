"""Recognises a sheet with a column for each period, by its titles."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.hints import hint_of
from shelfcast.etl.guessing.dates.dating import are_enough_periods
from shelfcast.etl.guessing.dates.numbered import length_named_by, settle_periods
from shelfcast.etl.guessing.dates.parts import BOUNDS
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.periods import month_places, numbered


@dataclass(frozen=True, kw_only=True)
class PeriodTitleSettings:
    min_named_periods: int = 3  # titles in a run whose word says that they are periods, as in "Week 1"
    # A title of digits alone may be a month such as 202401, or a spreadsheet's count of days such as 45322.
    min_date_digits: int = 5
    max_date_digits: int = 6
    date_openings: tuple[str, ...] = ("19", "20", "43", "44", "45", "46")  # the last four are from 2017 to 2028


SETTINGS = PeriodTitleSettings()


def period_titles(titles: list[str]) -> list[str]:
    """Those that are months or dates, or else a run that counts periods, as W0, W1, W2 do."""
    if months := month_places(titles):
        return [titles[place] for place in months]
    dates = [title for title in titles if looks_like_date(title)]
    if len(dates) > 1:
        return dates
    digits = [title for title in titles if _is_long_number(title) and len(title) <= SETTINGS.max_date_digits]
    if are_enough_periods(len(digits)) and all(title.startswith(SETTINGS.date_openings) for title in digits):
        return dates or digits
    return _counted_titles(titles)


def _is_long_number(title: str) -> bool:
    return title.isdecimal() and len(title) >= SETTINGS.min_date_digits


def _counted_titles(titles: list[str]) -> list[str]:
    """An unbroken run of numbers after one prefix. A prefix such as "week" is preferred, and then the longest run."""
    runs: dict[str, dict[str, int]] = defaultdict(dict)  # by prefix, each title's number
    other_titles = []
    for title in titles:
        period = numbered(title)
        if period and period[0] != "column":
            prefix, number = period
            runs[prefix][title] = number
        else:
            other_titles.append(title)
    has_period_column = any(hint_of(title).time in ("week", "period", "day", "month") for title in other_titles)

    for prefix in sorted(runs, key=lambda prefix: (not hint_of(prefix).time, -len(runs[prefix]))):
        hint = hint_of(prefix)
        numbers = runs[prefix].values()
        if hint.time:
            may_be_periods = len(numbers) >= SETTINGS.min_named_periods
        else:
            are_products = has_period_column and prefix != ""  # as P1 and P2 are, beside a column of weeks
            are_other_things = are_products or hint.measure in ("price", "other")
            may_be_periods = are_enough_periods(len(numbers)) and not are_other_things
        if may_be_periods and max(numbers) - min(numbers) + 1 == len(numbers):
            return list(runs[prefix])
    return []


def period_settings(file: str, titles: list[str], *, other_columns: list[Column], given: Given) -> dict[str, Any]:
    """The keys of [input.sales] by which a night turns these titles into dates."""
    settings: dict[str, Any] = {"layout": "dates_across"}
    if month_places(titles):
        if year := _year_column(other_columns):
            settings["date_parts"] = {"year": year.title}
        else:
            finding = f"{file} has a column for each month"
            months = settle_periods(finding=finding, length="month", first=1, given=given, flags={})
            settings["numbered_periods"] = months.model_dump()
    elif not looks_like_date(titles[0]) and not _is_long_number(titles[0]):
        counted = [period for period in map(numbered, titles) if period]
        prefix, _ = counted[0]
        periods = settle_periods(
            finding=f'{file} has a column for each period, "{titles[0]}" to "{titles[-1]}"',
            length=length_named_by(prefix),
            first=min(number for _, number in counted),
            given=given,
            flags={},
        )
        settings["numbered_periods"] = periods.model_dump() | {"prefix": prefix}
    return settings


def _year_column(columns: list[Column]) -> Column | None:
    years = [column for column in columns if column.is_whole and BOUNDS["year"].contain(column.finite)]
    titled = [column for column in years if column.hint.time == "year"]
    unlabelled = [column for column in years if not column.hint.label]
    return next(iter(titled or unlabelled), None)
