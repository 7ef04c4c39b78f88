"""Finds when each row was sold: in a column of dates, in parts, or in periods that are only numbered."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from shelfcast.etl.guessing.doubt import MARGIN, Doubt, Evidence, Given, Option
from shelfcast.etl.guessing.hints import hint_of
from shelfcast.etl.guessing.patterns import combined
from shelfcast.etl.guessing.profile import NO_DAY, Column
from shelfcast.etl.reading.periods import dates_from_parts, numbered, numbered_dates, part_number
from shelfcast.etl.settings import NumberedPeriods
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

PARTS = ("year", "month", "week", "day")
RANGES = {"year": (1950, 2100), "month": (1, 12), "week": (0, 54), "day": (1, 31)}
FEWEST_PERIODS = 6
MOST_FOR_A_PART = 8


@dataclass(frozen=True)
class Dating:
    columns: dict[str, Column]  # by role: "date", "period" or parts
    days: np.ndarray
    evidence: Evidence
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def option(self) -> Option:
        words = "; ".join(f"{role} = {column}" for role, column in self.columns.items())
        return Option(words, {"columns": {role: column.title for role, column in self.columns.items()}})


def has_dates(columns: list[Column]) -> bool:
    return any(dating.evidence.points > 0 for dating in _whole_dates(columns) or _in_parts(columns, {}))


def find_dating(name: str, columns: list[Column], fixed: dict[str, Column], given: Given) -> Dating:
    """`fixed` holds the columns that the user has named, by role."""
    free = [column for column in columns if column not in fixed.values() and column.kind != "empty"]
    parts = {role: column for role, column in fixed.items() if role in PARTS}
    if "period" in fixed:
        return _numbered(name, fixed["period"], given)
    if "date" in fixed:
        return _named_date(name, fixed["date"], free, given)
    found = [] if parts else _whole_dates(free)
    # A number that could be a date is one only if nothing else is.
    if max((dating.evidence.points for dating in found), default=0) < 4:
        found += _in_parts(free, parts)
    if parts and not found:
        named = ", ".join(f"{role}={column.title}" for role, column in parts.items())
        raise InputError(
            f"{name}: --column {named} makes no date. Name year and month, year and week, or year, month and day."
        )
    if not parts and max((dating.evidence.points for dating in found), default=0) < (4 if given.first_date else 2):
        found += _periods(free, bool(given.first_date))
    if not found and len(columns) == 1:
        raise InputError(
            f"{name} is read as a single column, {columns[0]}. "
            "Save it with commas, semicolons, tabs or bars between its columns."
        )
    if not found:
        titles = name_some([column.title for column in columns], 12)
        raise InputError(
            f"{name} has no dates that can be read, in any of {titles}. Export it with a date on each row; "
            "or, if a column numbers the periods, name it with --column period=NAME."
        )
    best = _settle(name, found)
    return _numbered(name, best.columns["period"], given) if "period" in best.columns else best


def _settle(name: str, found: list[Dating]) -> Dating:
    best, *others = sorted(found, key=lambda dating: -dating.evidence.points)
    close = [best]
    for other in others:
        differs = all(np.mean(other.days != kept.days) > 0.02 for kept in close)
        close += [other] if differs and best.evidence.points - other.evidence.points < MARGIN else []
    if len(close) > 1:
        raise Doubt(f"When was each row of {name} sold?", [dating.option for dating in close])
    return best


def _named_date(name: str, column: Column, free: list[Column], given: Given) -> Dating:
    if column.kind != "time" and np.mean(column.days != NO_DAY) >= 0.5:
        return Dating({"date": column}, column.days, Evidence())
    parts = [dating for dating in _in_parts([column, *free], {}) if column in dating.columns.values()]
    if parts and not given.first_date:
        return _settle(name, parts)
    if _period_numbers(column) is None:
        raise InputError(
            f"{name}: {column} holds no dates. Name another with --column date=NAME, or leave that flag out."
        )
    return _numbered(name, column, given)


def _whole_dates(columns: list[Column]) -> list[Dating]:
    dated = [
        column
        for column in columns
        if column.kind == "date"
        or (column.kind == "number" and not column.hint.measure and not column.hint.label and column.typical > 1900)
        or (column.kind == "number" and (column.hint.time == "date" or 1.9e7 < column.typical < 2.1e7))
    ]
    dated = [column for column in dated if np.sum(column.days != NO_DAY) >= 0.75 * column.texts.count()]
    found = []
    for column in dated:
        evidence, hint, known = Evidence(), column.hint, column.days != NO_DAY
        evidence.add(True, 5 if column.kind == "date" else _as_number(column, columns), "it holds dates")
        evidence.add(
            hint.time or hint.label == "order" or hint.measure == "sales", 2.5 if column.kind == "number" else 1
        )
        evidence.add(hint.late or hint.label in ("person", "product", "store"), -3.5)
        evidence.add(True, -min(10 * (1 - float(known.mean())), 4.5))
        evidence.add(len(np.unique(column.days)) == 1 and len(column.days) > 1, -2.5)
        evidence.add(column.title.lower() == "date", 2)
        for other in (
            other for other in dated if other is not column and (other.kind == "date" or other.typical > 1e7)
        ):
            lags = (other.days - column.days)[known & (other.days != NO_DAY)]
            coarser = len(np.unique(other.days)) > 2 * len(np.unique(column.days))
            evidence.add(coarser, -3)
            # Goods are shipped, paid for and returned after they are ordered.
            later = len(lags) and not coarser and np.mean(lags <= 0) > 0.97 and -60 < lags.mean() < -0.02
            evidence.add(later and len(np.unique(column.days)) <= 2 * len(np.unique(other.days)), -2.5)
        found.append(Dating({"date": column}, column.days, evidence))
    return found


def _as_number(column: Column, columns: list[Column]) -> float:
    """20240131 is hardly anything else; a spreadsheet's 45322 may as well be an id or a sum."""
    days = np.unique(column.days[column.days != NO_DAY]).astype("datetime64[D]")
    recent = np.datetime64("1990") < days[0] and days[-1] < np.datetime64("2040")
    if column.typical > 190_000:
        return 4.5 if recent else 0
    if not recent or len(days) < 2:
        return -1
    # Products are numbered in a row too; but they are few, or come in no order, or have names.
    jumbled = len(days) < 60 and np.mean(np.diff(column.known) < 0) > 0.15
    named = len(days) > 7 and any(
        other.kind == "text" and other.distinct == column.distinct == combined(other.codes, column.codes).max() + 1
        for other in columns
    )
    if not column.hint.time and (len(days) < FEWEST_PERIODS or jumbled or named):
        return 0
    return 3 if column.distinct < len(column.known) or np.ptp(np.diff(days)) < np.timedelta64(4) else 1


def _part_numbers(column: Column) -> np.ndarray | None:
    if column.distinct > 60 or column.kind not in ("number", "text") or column.filled < 0.9:
        return None
    numbers = [part_number(text) for text in column.values]
    return (
        None
        if sum(number is None for number in numbers) > 0.1 * len(numbers)
        else np.array([*numbers, None], float)[column.codes]
    )


def _in_parts(columns: list[Column], fixed: dict[str, Column]) -> list[Dating]:
    numbers = {column: found for column in (*columns, *fixed.values()) if (found := _part_numbers(column)) is not None}

    def fits(column: Column, part: str) -> bool:
        hint, (low, high) = column.hint, RANGES[part]
        named = part in fixed or hint.time == part
        if column not in numbers or not (named or not (hint.time or hint.label or hint.measure)):
            return False
        least, most = np.nanmin(numbers[column]), np.nanmax(numbers[column])
        return bool((low <= least and most <= high) or (part == "year" and named and least > 9 and most < 100))

    fitting = {
        part: [column for column in ([fixed[part]] if part in fixed else columns) if fits(column, part)][
            :MOST_FOR_A_PART
        ]
        for part in PARTS
    }
    choices = [
        {"year": year, part: other} for year in fitting["year"] for part in ("month", "week") for other in fitting[part]
    ]
    choices += [choice | {"day": day} for choice in choices if "month" in choice for day in fitting["day"]]
    choices = [
        choice for choice in choices if len(set(choice.values())) == len(choice) and fixed.keys() <= choice.keys()
    ]
    datings = [_from_parts(choice, numbers) for choice in choices]
    return [dating for dating in datings if dating.evidence.points > 0 or fixed]


def _from_parts(parts: dict[str, Column], numbers: dict[Column, np.ndarray]) -> Dating:
    days = _days(dates_from_parts({part: column.texts for part, column in parts.items()}))
    evidence, known = Evidence(), days[days != NO_DAY]
    evidence.add(True, 0.01, "together they make dates")
    evidence.add(len(known) < 0.98 * len(days), -9)
    for part, column in parts.items():
        evidence.add(True, 0 if part == "year" else _as_part(column, part, numbers[column]))
    # Exports run through time, for each product or for all, and leave no hole in it.
    steps, usual = np.diff(known), 1 if "day" in parts else 7 if "week" in parts else 31
    moves, gaps = steps[steps != 0], np.diff(np.unique(known))
    evidence.add(len(gaps) >= FEWEST_PERIODS and np.mean(np.abs(moves) <= max(usual, 3)) > 0.85, 2.5)
    evidence.add(len(gaps) and gaps.max() > max(3 * usual, 45), -3)
    if "day" in parts and len(gaps) >= parts["day"].distinct >= 28:  # the month turns just where the days begin anew
        evidence.add(gaps.max() <= 3, 4)
    if "week" in parts:  # it is finer than a month; but one that never passes 6 is a week of the month
        evidence.add(True, 2 if np.nanmax(numbers[parts["week"]]) > 6 else -2)
    return Dating(parts, days, evidence, {"date_parts": {part: column.title for part, column in parts.items()}})


def _as_part(column: Column, part: str, numbers: np.ndarray) -> float:
    if column.kind == "text":
        words = {found[0] if (found := numbered(text)) else "month" for text in column.values}
        return 4 if all(hint_of(word).time == part for word in words) else -4
    if column.hint.time == part:
        return 4
    # All of a year's are there, and each has about as many rows, which the values of a quantity have not.
    counts, last = np.bincount(column.codes)[: column.distinct], {"month": 12, "week": 52, "day": 28}[part]
    if counts.max() == 1 and part == "week":  # as likely the row's own number
        return 0
    full = np.nanmax(numbers) >= last and column.distinct >= 0.8 * last
    return 2 if full and counts.max() <= 3.5 * np.quantile(counts, 0.2) else -1 if part == "month" else -4.5


def _period_numbers(column: Column) -> np.ndarray | None:
    if column.kind not in ("number", "text") or column.distinct > 20_000 or column.filled < 0.9:
        return None
    found = [numbered(text) for text in column.values]
    if None in found or len({period[0] for period in found if period}) > 1:
        return None
    return np.array([*(period[1] for period in found if period), NO_DAY])[column.codes]


def _periods(columns: list[Column], expected: bool) -> list[Dating]:
    """`expected` is whether the user has said that periods are numbered."""
    found = []
    for column in columns:
        if (numbers := _period_numbers(column)) is None or column.hint.measure:
            continue
        evidence, known = Evidence(), numbers[numbers != NO_DAY]
        named = _length(column.title, column.values[0]) or column.hint.time in ("period", "date", "hour")
        unbroken = column.distinct >= FEWEST_PERIODS and np.ptp(known) < 1.2 * column.distinct
        counts = np.bincount(column.codes)[: column.distinct]
        evidence.add(named, 4)
        evidence.add(not named and column.hint.label, -4)
        evidence.add(unbroken, 1 + min(column.distinct / 25, 1))
        evidence.add(unbroken and np.mean(np.isin(np.diff(known), (0, 1))) > 0.85, 2)
        evidence.add(not named and (column.kind == "text" or column.is_code), -4)
        evidence.add(not named and counts.max() == 1 and len(columns) > 2, -2)  # a row's own number
        evidence.add(counts.max() > 4 * np.median(counts) or (counts.max() == 1 and not named), -1.5)
        needed = -1 if expected and unbroken else 0.9
        if evidence.points > needed and column.hint.time not in ("year", "quarter", "weekday"):
            found.append(Dating({"period": column}, numbers, evidence))
    return found


def _length(title: str, value: str) -> str | None:
    words = (found[0] if (found := numbered(value)) else "", title)
    return next((hint_of(text).time for text in words if hint_of(text).time in ("day", "week", "month")), None)


def _numbered(name: str, column: Column, given: Given) -> Dating:
    if (numbers := _period_numbers(column)) is None:
        raise InputError(f"{name}: {column} does not number periods. Name another column, or leave that flag out.")
    known = numbers[numbers != NO_DAY]
    periods = numbered_periods(
        f"{name} numbers its periods in {column}",
        _length(column.title, column.values[0]),
        int(known.min()),
        given,
        {"columns": {"period": column.title}} if "date" not in given.columns else {},
    )
    evidence = Evidence(0, [f"it numbers the {periods.length}s; {periods.first} begins on {periods.date}"])
    return Dating(
        {"period": column},
        _days(numbered_dates(column.texts, periods)),
        evidence,
        {"numbered_periods": periods.model_dump(exclude={"prefix"})},
    )


def numbered_periods(what: str, length: str | None, first: int, given: Given, flags: dict[str, Any]) -> NumberedPeriods:
    """Only the user knows when they began, and, where no word says so, how long each is."""
    length = length or given.frequency
    if not length:
        options = [Option(f"{choice}s", flags | {"frequency": choice}) for choice in ("week", "day", "month")]
        raise Doubt(f"{what}. How long is each?", options)
    if not given.first_date:
        example = date(2024, 1, 1)
        option = Option(f"with the true date in the place of {example}", flags | {"first_date": example})
        raise Doubt(f"{what}, and gives no dates. On what date does {length} {first} begin?", [option])
    return NumberedPeriods.model_validate({"first": first, "date": given.first_date, "length": length})


def _days(texts: pl.Series) -> np.ndarray:
    return texts.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64).fill_null(NO_DAY).to_numpy()


def _clocks(dating: Dating, columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.kind == "time" or column is dating.columns.get("date")]


def hours(dating: Dating, columns: list[Column]) -> np.ndarray | None:
    """By row, the hour as written; None unless the sheet has many."""
    found = (column.texts.str.extract(r"([0-9]{1,2}):[0-9]{2}").cast(pl.Int64) for column in _clocks(dating, columns))
    return next((hour.fill_null(24).to_numpy() for hour in found if hour.n_unique() >= FEWEST_PERIODS), None)


def moments(dating: Dating, columns: list[Column]) -> np.ndarray | None:
    """Codes for the date with its time of day, if the sheet has one."""
    dates = np.unique(dating.days, return_inverse=True)[1]
    finest = combined(dates, *(column.codes for column in _clocks(dating, columns)))
    return finest if finest.max(initial=0) > 1.5 * dates.max(initial=0) else None
