"""Periods that are only numbered, such as week 1, 2, 3. The user has to say when they began."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from shelfcast.etl.guessing.columns.column import NO_DAY, Column
from shelfcast.etl.guessing.columns.hints import hint_of
from shelfcast.etl.guessing.dates.dating import Dating, are_enough_periods, days_of, runs_in_order
from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.evidence import Evidence
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.reading.periods import numbered, numbered_dates
from shelfcast.etl.settings import NumberedPeriods
from shelfcast.warehouse.errors import InputError

_EXAMPLE_DATE = date(2024, 1, 1)


@dataclass(frozen=True, kw_only=True)
class NumberedSettings:
    max_periods: int = 20_000  # distinct values

    named_points: float = 4  # its title or its cells have a word such as "week"
    unbroken_points: float = 1  # hardly a number is left out
    long_run_points: float = 1  # on top of that, in proportion to the count of periods,
    long_run_periods: int = 25  # up to this count
    in_order_points: float = 2  # on top of that too
    uneven_points: float = -1.5  # one period has far more rows than the rest, or unnamed ones have a row each
    max_commonest_per_median: int = 4  # rows of the commonest period, over those of the median one

    # Against a column that is not named as periods
    label_points: float = -4  # its title says that it names things
    code_points: float = -4  # it is text, or is written like ids
    row_number_points: float = -2  # no value repeats, so it may be the row's own number
    min_columns_for_row_number: int = 3  # with fewer, it and the units are all that there is

    min_points: float = 0.9  # a candidate needs more than this
    min_points_if_expected: float = -1  # or than this, if it is unbroken and the user gave --first-date


SETTINGS = NumberedSettings()


def period_numbers(column: Column) -> np.ndarray | None:
    """By row, the number or NO_DAY; None unless all values are numbers after the same word, or after none."""
    if column.kind not in ("number", "text") or column.distinct > SETTINGS.max_periods or column.has_many_gaps:
        return None
    periods = [period for period in map(numbered, column.values) if period]
    words = {word for word, _ in periods}
    if len(periods) < column.distinct or len(words) > 1:
        return None
    return np.array([*(number for _, number in periods), NO_DAY])[column.codes]


def period_candidates(columns: list[Column], *, expected: bool) -> list[Dating]:
    """The columns that may number periods. Their `days` are those numbers, until `dating_by_periods` dates the best.

    `expected` is whether the user has said that periods are numbered.
    """
    candidates = []
    for column in columns:
        numbers = period_numbers(column)
        if numbers is None or column.hint.measure:
            continue
        known = numbers[numbers != NO_DAY]
        unbroken = are_enough_periods(column.distinct) and column.counts_without_gaps(known)
        evidence = _evidence(column, known, unbroken=unbroken, column_count=len(columns))
        needed = SETTINGS.min_points_if_expected if expected and unbroken else SETTINGS.min_points
        if evidence.points > needed and column.hint.time not in ("year", "quarter", "weekday"):
            candidates.append(Dating(columns={"period": column}, days=numbers, evidence=evidence))
    return candidates


def _evidence(column: Column, numbers: np.ndarray, *, unbroken: bool, column_count: int) -> Evidence:
    evidence = Evidence()
    named = _length_of_column(column) or column.hint.time in ("period", "date", "hour")
    counts = column.rows_per_value
    never_repeats = counts.max() == 1
    if named:
        evidence.add(SETTINGS.named_points)
    elif column.hint.label:
        evidence.add(SETTINGS.label_points)
    if unbroken:
        length = min(column.distinct / SETTINGS.long_run_periods, 1)
        evidence.add(SETTINGS.unbroken_points + SETTINGS.long_run_points * length)
        if runs_in_order(np.isin(np.diff(numbers), (0, 1))):
            evidence.add(SETTINGS.in_order_points)
    if not named and (column.kind == "text" or column.is_code):
        evidence.add(SETTINGS.code_points)
    if not named and never_repeats and column_count >= SETTINGS.min_columns_for_row_number:
        evidence.add(SETTINGS.row_number_points)
    if counts.max() > SETTINGS.max_commonest_per_median * np.median(counts) or (never_repeats and not named):
        evidence.add(SETTINGS.uneven_points)
    return evidence


def length_named_by(text: str) -> str | None:
    """The length of a period, if the text has a word for a day, a week or a month."""
    time = hint_of(text).time
    return time if time in ("day", "week", "month") else None


def _length_of_column(column: Column) -> str | None:
    """By the word in its first cell, or else by its title."""
    word_and_number = numbered(column.values[0])
    word = word_and_number[0] if word_and_number else ""
    return length_named_by(word) or length_named_by(column.title)


def dating_by_periods(file: str, column: Column, given: Given) -> Dating:
    numbers = period_numbers(column)
    if numbers is None:
        raise InputError(f"{file}: {column} does not number periods. Name another column, or leave that flag out.")
    periods = settle_periods(
        finding=f"{file} numbers its periods in {column}",
        length=_length_of_column(column),
        first=int(numbers[numbers != NO_DAY].min()),
        given=given,
        flags={} if "date" in given.columns else {"columns": {"period": column.title}},
    )
    reason = f"it numbers the {periods.length}s; {periods.first} begins on {periods.date}"
    return Dating(
        columns={"period": column},
        days=days_of(numbered_dates(column.texts, periods)),
        evidence=Evidence(reasons=[reason]),
        settings={"numbered_periods": periods.model_dump(exclude={"prefix"})},
    )


def settle_periods(
    *, finding: str, length: str | None, first: int, given: Given, flags: dict[str, Any]
) -> NumberedPeriods:
    """Only the user knows when they began, and, where no word says so, how long each is.

    `finding` opens the question, `first` is the lowest number, and `flags` go with every answer.
    """
    length = length or given.frequency
    if not length:
        options = [Option(words=f"{each}s", flags=flags | {"frequency": each}) for each in ("week", "day", "month")]
        raise Doubt(f"{finding}. How long is each?", options)
    if not given.first_date:
        words = f"with the true date in the place of {_EXAMPLE_DATE}"
        option = Option(words=words, flags=flags | {"first_date": _EXAMPLE_DATE})
        raise Doubt(f"{finding}, and gives no dates. On what date does {length} {first} begin?", [option])
    return NumberedPeriods.model_validate({"first": first, "date": given.first_date, "length": length})
