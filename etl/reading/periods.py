"""Dates that are written as numbers: a year beside a month or a week, or periods that are merely counted."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from itertools import takewhile

import polars as pl

from shelfcast.etl.reading.dates import full_year, month_named
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.sheet import FAULT
from shelfcast.etl.settings import NumberedPeriods

FEWEST_MONTHS = 4
_NUMBERED = re.compile(r"(\D{0,12}?)(\d{1,5})(?:\.0+)?")


def numbered(text: str) -> tuple[str, int] | None:
    """The words and the number of "Week 3", "d_3" or "3"."""
    match = _NUMBERED.fullmatch(text.strip())
    return (folded(match[1]), int(match[2])) if match and not match[1].endswith((".", ",")) else None


def part_number(text: str) -> int | None:
    return found[1] if (found := numbered(text)) else month_named(text)


def dates_from_parts(parts: dict[str, pl.Series]) -> pl.Series:
    """From year and month, year and week, or year, month and day. Weeks are ISO's, and may run past its last."""

    def day(*texts: str | None) -> date | None:
        numbers = [part_number(text or "") for text in texts]
        if None in numbers:
            return None
        of = dict(zip(parts, map(int, numbers), strict=True))  # type: ignore[arg-type]
        if "week" in of:
            first = date.fromisocalendar(full_year(of["year"]), 1, 1)
            return first + timedelta(weeks=of["week"] - 1) if of["week"] <= 54 else None
        return date(full_year(of["year"]), of["month"], of.get("day", 1))

    return _each(pl.DataFrame(parts), day, " and ".join(parts) + ' "{}" make no date')


def numbered_dates(texts: pl.Series, periods: NumberedPeriods) -> pl.Series:
    def day(text: str) -> date | None:
        found = numbered(text)
        return date.fromisoformat(text) if found is None else _start(found[1], periods)

    return _each(texts.to_frame(), day, '"{}" is not the number of a period')


def month_places(header: list[str]) -> dict[int, int]:
    """By place, the months of a run of titles from January on. Alone, "Margin" would pass for March."""
    months = [month_named(title.strip(" .")) for title in header]
    first = months.index(1) if 1 in months else len(months)
    run = list(takewhile(lambda pair: pair[1] == pair[0] - first + 1, enumerate(months[first:], first)))
    return {place: place - first + 1 for place, _ in run} if len(run) >= FEWEST_MONTHS else {}


def numbered_titles(header: list[str], periods: NumberedPeriods) -> list[str]:
    """With its date in the place of each title that numbers a period, or names a month."""
    months = month_places(header)
    found = [("", months[place]) if place in months else numbered(title) for place, title in enumerate(header)]
    return [
        str(_start(period[1], periods)) if period and period[0] == folded(periods.prefix) else title
        for title, period in zip(header, found, strict=True)
    ]


def _start(number: int, periods: NumberedPeriods) -> date:
    steps = number - periods.first
    if periods.length != "month":
        return periods.date + timedelta(steps * (7 if periods.length == "week" else 1))
    year, month = divmod(12 * periods.date.year + periods.date.month - 1 + steps, 12)
    return date(min(max(year, 1), 9998), month + 1, 1)


def _each(cells: pl.DataFrame, day: Callable[..., date | None], complaint: str) -> pl.Series:
    """ISO text for each row, worked out once for each distinct one."""

    def text(row: tuple[str | None, ...]) -> str | None:
        if lost := [cell for cell in row if cell and cell.startswith(FAULT)]:
            return lost[0]
        if not any(row):
            return None
        try:
            found = day(*row)
        except (ValueError, OverflowError):
            found = None
        return found.isoformat() if found else FAULT + complaint.format(", ".join(cell or "" for cell in row))

    distinct = cells.unique()
    distinct = distinct.with_columns(pl.Series(FAULT, map(text, distinct.rows()), pl.String))
    return cells.join(distinct, cells.columns, "left", nulls_equal=True, maintain_order="left")[FAULT]
