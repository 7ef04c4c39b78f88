"""Scores the ways to put dates together from several columns: year and month, year and week, or year, month and day."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import NO_DAY, Column
from shelfcast.etl.guessing.columns.hints import hint_of
from shelfcast.etl.guessing.dates.dating import Dating, are_enough_periods, days_of, runs_in_order
from shelfcast.etl.guessing.evidence import Evidence
from shelfcast.etl.reading.periods import dates_from_parts, numbered, part_number

PARTS = ("year", "month", "week", "day")


@dataclass(frozen=True, kw_only=True)
class Bounds:
    least: int
    greatest: int

    def contain(self, numbers: np.ndarray) -> bool:
        return bool(self.least <= np.nanmin(numbers) and np.nanmax(numbers) <= self.greatest)


# Facts of the calendar
BOUNDS = {
    "year": Bounds(least=1950, greatest=2100),
    "month": Bounds(least=1, greatest=12),
    "week": Bounds(least=0, greatest=54),
    "day": Bounds(least=1, greatest=31),
}
_TWO_DIGIT_YEARS = Bounds(least=10, greatest=99)
_FULL_CYCLE = {"month": 12, "week": 52, "day": 28}  # how many every year has, or of days every month
_LONGEST_DAYS = {"month": 31, "week": 7, "day": 1}


@dataclass(frozen=True, kw_only=True)
class PartSettings:
    # Which columns are tried
    max_values: int = 60  # distinct values
    max_unreadable_share: float = 0.1  # of those
    max_columns: int = 8  # for each part

    # One column as a month, a week or a day
    named_points: float = 4  # its title, or the words in its cells, say so
    other_words_points: float = -4  # the words in its cells say otherwise
    full_cycle_points: float = 2  # it has all values, each on about as many rows, which a quantity has not
    partial_months_points: float = -1
    partial_weeks_or_days_points: float = -4.5
    min_cycle_share: float = 0.8  # of the values of a full cycle, that must occur
    rare_quantile: float = 0.2  # of the values' counts of rows; it stands for a rare value
    max_commonest_per_rare: float = 3.5  # the rows of the commonest value, over those of a rare one

    # The dates that the columns make together
    min_valid_share: float = 0.98  # of the rows
    invalid_points: float = -9
    weekend_days: int = 3  # a step of so many days, as from Friday to Monday, is no gap
    in_order_points: float = 2.5
    max_gap_periods: int = 3  # a gap is a hole if it is longer than both of these
    max_gap_days: int = 45
    hole_points: float = -3
    months_join_points: float = 4  # the month turns just where the days begin anew
    max_week_of_month: int = 6  # weeks that never pass this are counted within the month
    week_of_year_points: float = 2  # it is finer than a month
    week_of_month_points: float = -2


SETTINGS = PartSettings()


def datings_by_parts(columns: list[Column], *, named: dict[str, Column]) -> list[Dating]:
    """Those that anything speaks for. If the user has `named` parts, all that use them, however poor."""
    numbers: dict[Column, np.ndarray] = {}
    for column in (*columns, *named.values()):
        if (found := _part_numbers(column)) is not None:
            numbers[column] = found

    fitting: dict[str, list[Column]] = {}
    for part in PARTS:
        tried = [named[part]] if part in named else columns
        tried = [column for column in tried if column in numbers]
        tried = [column for column in tried if _may_be(part, column, numbers[column], named_by_user=part in named)]
        fitting[part] = tried[: SETTINGS.max_columns]

    datings = [_dating(parts, numbers) for parts in _combinations(fitting) if named.keys() <= parts.keys()]
    return datings if named else [dating for dating in datings if dating.evidence.points > 0]


def _part_numbers(column: Column) -> np.ndarray | None:
    """By row, the number that a cell such as "3", "Mar" or "W03" stands for; None if it cannot be a part."""
    if column.distinct > SETTINGS.max_values or column.kind not in ("number", "text") or column.has_many_gaps:
        return None
    numbers = [part_number(text) for text in column.values]
    if numbers.count(None) > SETTINGS.max_unreadable_share * len(numbers):
        return None
    return np.array([*numbers, None], float)[column.codes]


def _may_be(part: str, column: Column, numbers: np.ndarray, *, named_by_user: bool) -> bool:
    hint = column.hint
    if named_by_user or hint.time == part:
        return BOUNDS[part].contain(numbers) or (part == "year" and _TWO_DIGIT_YEARS.contain(numbers))
    return not (hint.time or hint.label or hint.measure) and BOUNDS[part].contain(numbers)


def _combinations(fitting: dict[str, list[Column]]) -> list[dict[str, Column]]:
    """Each set of different columns that makes a date, by part."""
    pairs = [
        {"year": year, part: column}
        for year in fitting["year"]
        for part in ("month", "week")
        for column in fitting[part]
    ]
    triples = [pair | {"day": day} for pair in pairs if "month" in pair for day in fitting["day"]]
    return [parts for parts in pairs + triples if len(set(parts.values())) == len(parts)]


def _dating(parts: dict[str, Column], numbers: dict[Column, np.ndarray]) -> Dating:
    days = days_of(dates_from_parts({part: column.texts for part, column in parts.items()}))
    valid_days = days[days != NO_DAY]
    evidence = Evidence()
    evidence.mention("together they make dates")
    if len(valid_days) < SETTINGS.min_valid_share * len(days):
        evidence.add(SETTINGS.invalid_points)
    for part, column in parts.items():
        if part != "year":
            evidence.add(_part_points(part, column, numbers[column]))
    _add_sequence_evidence(evidence, parts, valid_days)
    if "week" in parts:
        is_of_year = np.nanmax(numbers[parts["week"]]) > SETTINGS.max_week_of_month
        evidence.add(SETTINGS.week_of_year_points if is_of_year else SETTINGS.week_of_month_points)
    titles = {part: column.title for part, column in parts.items()}
    return Dating(columns=parts, days=days, evidence=evidence, settings={"date_parts": titles})


def _part_points(part: str, column: Column, numbers: np.ndarray) -> float:
    if column.kind == "text":
        words = {_word_of(text) for text in column.values}
        words_agree = all(hint_of(word).time == part for word in words)
        return SETTINGS.named_points if words_agree else SETTINGS.other_words_points
    if column.hint.time == part:
        return SETTINGS.named_points
    counts = column.rows_per_value
    if counts.max() == 1 and part == "week":  # it is as likely the row's own number
        return 0
    cycle = _FULL_CYCLE[part]
    is_full = np.nanmax(numbers) >= cycle and column.distinct >= SETTINGS.min_cycle_share * cycle
    is_even = counts.max() <= SETTINGS.max_commonest_per_rare * np.quantile(counts, SETTINGS.rare_quantile)
    if is_full and is_even:
        return SETTINGS.full_cycle_points
    return SETTINGS.partial_months_points if part == "month" else SETTINGS.partial_weeks_or_days_points


def _word_of(text: str) -> str:
    """The word before the number, as in "Week 3". A part without a number is the name of a month."""
    word_and_number = numbered(text)
    return word_and_number[0] if word_and_number else "month"


def _add_sequence_evidence(evidence: Evidence, parts: dict[str, Column], days: np.ndarray) -> None:
    """The right parts give dates that come in order and leave no hole."""
    period_days = min(_LONGEST_DAYS[part] for part in parts if part != "year")
    steps = np.diff(days)
    steps = np.abs(steps[steps != 0])
    gaps = np.diff(np.unique(days))
    if are_enough_periods(len(gaps)) and runs_in_order(steps <= max(period_days, SETTINGS.weekend_days)):
        evidence.add(SETTINGS.in_order_points)
    if len(gaps) and gaps.max() > max(SETTINGS.max_gap_periods * period_days, SETTINGS.max_gap_days):
        evidence.add(SETTINGS.hole_points)
    spans_months = "day" in parts and len(gaps) >= parts["day"].distinct >= _FULL_CYCLE["day"]
    if spans_months and gaps.max() <= SETTINGS.weekend_days:
        evidence.add(SETTINGS.months_join_points)
