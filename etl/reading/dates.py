"""Dates as people write them. The order of day and month is decided for a whole column."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import polars as pl

from shelfcast.etl.reading.names import folded
from shelfcast.etl.settings import DateOrder
from shelfcast.warehouse.errors import InputError

FIRST_YEAR, LAST_YEAR = 1600, 2999
NO_END = date(LAST_YEAR, 12, 31)
_ENDLESS = {"infinity": NO_END, "-infinity": date(FIRST_YEAR, 1, 1)}
MONTHS = """jan янв ene; feb фев fev; mar мар mrz mae; apr апр avr abr; may маи мая mai; jun июн juin; jul июл juil;
    aug авг aou ago; sep сен set; oct окт okt; nov ноя; dec дек dez dic"""
_MONTHS = {start: number for number, starts in enumerate(MONTHS.split(";"), 1) for start in starts.split()}
_TIME = (
    r"(?i)(?:T|,?\s+)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:Z|UTC|GMT|[+-]\d{2}(?::?\d{2})?)?$"
)
_WITH_OFFSET = r"^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::[\d.,]+)?\s*(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?(?::\d\d)?)$"
_THREE = re.compile(r"(\d{1,2})([-./ ])\s?(\d{1,2})[-./ ]\s?(\d{4}|\d{2})(?:\s?г\.?)?")
_DAY_OF_MONTH = re.compile(r"\d{2}\W*[^\W\d]{3,}\.?|\d-[^\W\d]{3}")  # as a spreadsheet shows it
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")
_PLACES: dict[DateOrder, tuple[int, int, int]] = {
    "day_first": (2, 1, 0),
    "month_first": (2, 0, 1),
    "year_first": (0, 1, 2),
}


class AmbiguousDates(InputError):
    """Only the user can say whether the day or the month comes first."""

    def __init__(self, message: str, example: str = "") -> None:
        super().__init__(message)
        self.example = example


@dataclass(frozen=True)
class DateFormat:
    order: DateOrder | None = None
    serials: bool = False  # a spreadsheet's day numbers
    weeks: bool = False  # whether 202405 is a week, not a month
    short_years: bool = True  # whether Dec-24 is a month, not Christmas Eve

    def parse(self, text: str) -> date | None:
        day = self.parse_freely(text)
        return day if day and FIRST_YEAR <= day.year <= LAST_YEAR else None

    def parse_freely(self, text: str) -> date | None:
        """Even past the limits. ERPs write 9999-12-31 for "no end", and PostgreSQL infinity."""
        with suppress(ValueError, OverflowError):
            if day := _ENDLESS.get(text.strip().lower()) or self._parse(text.strip()):
                return NO_END if day.year == 9999 else day
        return None

    def _parse(self, text: str) -> date | None:
        if match := re.fullmatch(
            r"(\d{4})[-./ 年](\d{1,2})[-./ 月](\d{1,2})[.日]?|((?:19|20|21|99)\d\d)([01]\d)(\d\d)(?:\d{6}|\.0)?", text
        ):
            year, month, day = (int(part) for part in match.groups() if part)
            return date(year, month, day)
        if match := _THREE.fullmatch(text):
            parts = [int(part) for part in match.group(1, 3, 4)]
            year, month, day = (parts[place] for place in _PLACES[self.order or "day_first"])
            return date(full_year(year), month, day)
        if match := re.fullmatch(r"(\d{4})[- /]?(?:K?W|S)\s?(\d{1,2})(?:-?([1-7]))?", text, re.IGNORECASE):
            return date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
        if match := re.fullmatch(r"(?:K?W|week)\s?(\d{1,2})[- /.](\d{4})", text, re.IGNORECASE):
            return date.fromisocalendar(int(match[2]), int(match[1]), 1)
        if match := re.fullmatch(r"((?:19|20)\d\d)(?:[-/M](\d\d?)|\.?(\d\d))", text):
            year, part = int(match[1]), int(match[2] or match[3])
            return date.fromisocalendar(year, part, 1) if self.weeks else date(year, part, 1)
        if match := re.fullmatch(r"(\d{1,2})[-./](\d{4})", text):
            return date(int(match[2]), int(match[1]), 1)
        if self.serials and _SERIAL.fullmatch(text):
            return date(1899, 12, 30) + timedelta(int(text[:5]))
        if self.serials and re.fullmatch(r"1\d{9}(\d{3})?", text):
            return date(1970, 1, 1) + timedelta(int(text[:10]) // 86_400)
        return _with_month_name(text, self.short_years)


def without_time(texts: pl.Series) -> pl.Series:
    """A timestamp's date is the one written, whatever its zone."""
    return texts.str.strip_chars().str.replace(_TIME, "")


def in_zone(texts: pl.Series, zone: str) -> pl.Series:
    """ISO timestamps that state their offset, and Unix times, as the dates that they have in `zone`."""
    text = pl.first().str.strip_chars()
    parts = text.str.extract_groups(_WITH_OFFSET).struct
    offset = (60 * parts[3].cast(pl.Int64) + parts[4].cast(pl.Int64).fill_null(0)) * pl.when(parts[2] == "-").then(
        -1
    ).otherwise(1)
    written = pl.format("{} {}", parts[0], parts[1]).str.to_datetime("%Y-%m-%d %H:%M", time_unit="us", strict=False)
    unix = pl.from_epoch(text.str.extract(r"^(1\d{9})(?:\d{3})?$").cast(pl.Int64)).cast(pl.Datetime("us"))
    moment = pl.coalesce(written - pl.duration(minutes=offset.fill_null(0)), unix).dt.replace_time_zone("UTC")
    day = moment.dt.convert_time_zone(zone).dt.date().cast(pl.String)
    return texts.to_frame().select(pl.coalesce(day, pl.first()).alias(texts.name)).to_series()


@lru_cache(maxsize=50_000)
def looks_like_date(text: str) -> bool:
    """Even one that lacks its year, and so cannot be read."""
    bare = re.sub(_TIME, "", text.strip())
    if bare.isdigit():
        return len(bare) == 8 and DateFormat().parse(bare) is not None
    return bool(_DAY_OF_MONTH.fullmatch(bare) and lacks_year(bare)) or (
        len(bare) >= 6 and any(DateFormat(order).parse(bare) for order in _PLACES)
    )


def lacks_year(text: str) -> bool:
    """Whether it may be a day and a month alone: 28-Dec, Dec 28, 28/12 or 28.12."""
    if re.fullmatch(r"\d{1,2}[-./]\d{1,2}\.?", text):
        return True
    month, numbers = _month_and_numbers(text)
    return month is not None and len(numbers) == 1 and len(numbers[0]) <= 2 and 1 <= int(numbers[0]) <= 31


def decide_dates(texts: list[str], order: DateOrder | None, where: str, key: str, history: bool = True) -> DateFormat:
    """From all of a column's distinct values, without their times. `key` is the config key that gives the order.

    A file of `history` may hold a single month, such as Dec-24. In a plan, that is more likely a day.
    """
    numbers = sum(bool(_SERIAL.fullmatch(text) or re.fullmatch(r"1\d{9}(\d{3})?", text)) for text in texts)
    parts = {int(match[1]) for text in texts if (match := re.fullmatch(r"(?:19|20)\d\d[-/.]?(\d\d)", text))}
    unsettled = [text for text in texts if _THREE.fullmatch(text)]
    if unsettled and not order:
        order = _decide_order(unsettled, where, key)
    return DateFormat(
        order,
        serials=2 * numbers >= len(texts),
        weeks=len([part for part in parts if 12 < part <= 53]) > 1,
        short_years=_run_of_months(texts, least=1 if history else 3),
    )


def _run_of_months(texts: list[str], least: int) -> bool:
    """Whether texts such as Dec-24 are months. Read so, days with no year would lie scattered over decades."""
    months = {day for text in texts if lacks_year(text) and (day := _with_month_name(text, short_years=True))}
    if len(months) < least:
        return False
    span = (max(months) - min(months)).days / 30.4
    every_day_of_a_month = len({day.year for day in months}) >= 28
    return span < 4 * len(months) and not every_day_of_a_month


def _decide_order(texts: list[str], where: str, key: str) -> DateOrder:
    read = {order: [DateFormat(order).parse(text) for text in texts] for order in _PLACES}
    counts = {order: sum(day is not None for day in days) for order, days in read.items()}
    best = [order for order in _PLACES if counts[order] == max(counts.values())]
    if "year_first" in best and len(best) > 1:
        # 24-01-31 or 31-01-24: the right reading keeps the dates together.
        years = {order: len({day.year for day in read[order] if day}) for order in best}
        if years["year_first"] < min(years[order] for order in best[:-1]):
            return "year_first"
        best = best[:-1]
    cure = f'Set {key} = "day_first" or "month_first" in shelfcast.toml.'
    differing = [text for place, text in enumerate(texts) if len({read[order][place] for order in best}) > 1]
    both = list(zip(texts, read["day_first"], read["month_first"], strict=True))
    only = [
        [text for text, day, month in both if day and not month],
        [text for text, day, month in both if month and not day],
    ]
    if best[0] != "year_first" and min(map(len, only)) > 0.1 * max(map(len, only)):
        raise AmbiguousDates(
            f'{where} mixes day-first dates ("{only[0][0]}") with month-first ones ("{only[1][0]}"). '
            f"Write them all one way. Or: {cure}",
            only[0][0],
        )
    # The first of each month for over a year, and not the first twelve days of each January.
    monthly = [order for order in best if _are_months([day for day in read[order] if day])]
    if len(monthly) == 1:
        return monthly[0]
    if differing:
        raise AmbiguousDates(
            f'{where} is ambiguous: in "{differing[0]}", either the day or the month may come first. {cure}',
            differing[0],
        )
    return best[0]


def _are_months(days: list[date]) -> bool:
    months = {12 * day.year + day.month for day in days}
    return len(months) > 12 and max(months) - min(months) < 1.2 * len(months) and all(day.day == 1 for day in days)


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


def month_named(word: str) -> int | None:
    word = folded(word)
    return _MONTHS.get(word[:4]) or _MONTHS.get(word[:3]) if word.isalpha() else None


def _month_and_numbers(text: str) -> tuple[int | None, list[str]]:
    tokens = re.findall(r"\d+|[^\W\d]+", folded(text))
    # The last such word, since Spanish and French Tuesdays begin like March.
    months = [number for word in tokens if (number := month_named(word))]
    return months[-1] if months and len(tokens) <= 6 else None, [token for token in tokens if token.isdigit()]


def _with_month_name(text: str, short_years: bool) -> date | None:
    """31 Jan 2024, January 31st, 2024, 31-янв-24, or a month alone: Jan 2024, Jan '24, and perhaps Jan-24."""
    month, numbers = _month_and_numbers(text)
    if month is None or len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    if len(numbers[-1]) not in (2, 4):
        return None
    if lacks_year(text) and not re.search(r"['’]\d\d$", text):
        number_comes_last = re.search(r"\d\d\W*(?:г\.?)?$", text)
        if not (short_years and number_comes_last):
            return None
    return date(full_year(int(numbers[-1])), month, int(numbers[0]) if len(numbers) == 2 else 1)
