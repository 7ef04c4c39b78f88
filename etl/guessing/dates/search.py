"""Chooses how rows are dated: by a column of dates, else by the parts of a date, else by numbered periods."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import NO_DAY, Column
from shelfcast.etl.guessing.dates.dating import Dating
from shelfcast.etl.guessing.dates.numbered import dating_by_periods, period_candidates, period_numbers
from shelfcast.etl.guessing.dates.parts import PARTS, datings_by_parts
from shelfcast.etl.guessing.dates.whole_dates import datings_by_one_column
from shelfcast.etl.guessing.doubt import Doubt
from shelfcast.etl.guessing.evidence import Evidence, is_close
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.listing import LISTED
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    sure_points: float = 4  # a dating with so many ends the search: a number is a date only if nothing else is
    likely_points: float = 2  # with so many, numbered periods are tried only if the user gave --first-date
    min_differing_share: float = 0.02  # of the rows; two datings that differ on no more are not worth a question
    min_named_date_share: float = 0.5  # of the rows, that must hold a date in the column that the user called one


SETTINGS = SearchSettings()


def has_dates(columns: list[Column]) -> bool:
    datings = datings_by_one_column(columns) or datings_by_parts(columns, named={})
    return _best_points(datings) > 0


def find_dating(file: str, columns: list[Column], *, named: dict[str, Column], given: Given) -> Dating:
    """`file` is the name for messages. `named` holds the columns that the user has named, by role."""
    free = [column for column in columns if column not in named.values() and column.kind != "empty"]
    if "period" in named:
        return dating_by_periods(file, named["period"], given)
    if "date" in named:
        return _by_named_date(file, named["date"], free=free, given=given)
    named_parts = {role: column for role, column in named.items() if role in PARTS}
    if named_parts:
        return _by_named_parts(file, named_parts, free=free)

    candidates = datings_by_one_column(free)
    if _best_points(candidates) < SETTINGS.sure_points:
        candidates += datings_by_parts(free, named={})
    expects_periods = given.first_date is not None
    if _best_points(candidates) < (SETTINGS.sure_points if expects_periods else SETTINGS.likely_points):
        candidates += period_candidates(free, expected=expects_periods)
    if not candidates:
        raise _no_dates(file, columns)
    best = _clear_best(file, candidates)
    return dating_by_periods(file, best.columns["period"], given) if "period" in best.columns else best


def _best_points(datings: list[Dating]) -> float:
    return max((dating.evidence.points for dating in datings), default=0)


def _clear_best(file: str, candidates: list[Dating]) -> Dating:
    """The best, unless another is close to it and gives other dates. Then the user is asked."""
    best, *others = sorted(candidates, key=lambda dating: -dating.evidence.points)
    close = [best]
    for other in others:
        differs = all(np.mean(other.days != kept.days) > SETTINGS.min_differing_share for kept in close)
        if differs and is_close(best.evidence.points, other.evidence.points):
            close.append(other)
    if len(close) > 1:
        raise Doubt(f"When was each row of {file} sold?", [dating.option for dating in close])
    return best


def _by_named_date(file: str, column: Column, *, free: list[Column], given: Given) -> Dating:
    """What the user calls the date may also be one part of it, or a period's number."""
    if column.kind != "time" and np.mean(column.days != NO_DAY) >= SETTINGS.min_named_date_share:
        return Dating(columns={"date": column}, days=column.days, evidence=Evidence())
    as_part = [dating for dating in datings_by_parts([column, *free], named={}) if column in dating.columns.values()]
    if as_part and not given.first_date:
        return _clear_best(file, as_part)
    if period_numbers(column) is None:
        raise InputError(
            f"{file}: {column} holds no dates. Name another with --column date=NAME, or leave that flag out."
        )
    return dating_by_periods(file, column, given)


def _by_named_parts(file: str, parts: dict[str, Column], *, free: list[Column]) -> Dating:
    candidates = datings_by_parts(free, named=parts)
    if not candidates:
        flags = ", ".join(f"{role}={column.title}" for role, column in parts.items())
        raise InputError(
            f"{file}: --column {flags} makes no date. Name year and month, year and week, or year, month and day."
        )
    return _clear_best(file, candidates)


def _no_dates(file: str, columns: list[Column]) -> InputError:
    if len(columns) == 1:
        return InputError(
            f"{file} is read as a single column, {columns[0]}. "
            "Save it with commas, semicolons, tabs or bars between its columns."
        )
    titles = name_some([column.title for column in columns], LISTED.titles)
    return InputError(
        f"{file} has no dates that can be read, in any of {titles}. Export it with a date on each row; "
        "or, if a column numbers the periods, name it with --column period=NAME."
    )
