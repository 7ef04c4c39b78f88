"""Prepares the sample of the sales for judging its columns: applies the user's flags, and dates each row."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from shelfcast.etl.guessing.columns.column import NO_DAY, Column, columns_of
from shelfcast.etl.guessing.dates.dating import Dating
from shelfcast.etl.guessing.dates.parts import PARTS
from shelfcast.etl.guessing.dates.search import find_dating, has_dates
from shelfcast.etl.guessing.evidence import Evidence
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.listing import LISTED
from shelfcast.etl.guessing.roles.reading import ROLES
from shelfcast.etl.guessing.wide.periods import period_settings, period_titles
from shelfcast.etl.reading.layout import places_of
from shelfcast.etl.reading.names import folded, role_of
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

_NAMEABLE = ("date", *ROLES, "price", "money", "till", *PARTS, "period")  # by --column


@dataclass(frozen=True, kw_only=True)
class StandInSettings:
    """A sheet with a column for each period is judged as if each of its rows came once on each of a few dates."""

    dates: int = 4  # as few as `Statistics` will believe a pattern on
    days_apart: int = 7
    max_rows: int = 25_000  # of the sample
    max_summed_periods: int = 20  # evenly spaced, whose sum stands for a row's units


SETTINGS = StandInSettings()


@dataclass(frozen=True, kw_only=True)
class SalesSheet:
    file: str  # its name, for messages
    given: Given
    named: dict[str, str]  # by role, the titles that the user has named; "" for none
    columns: list[Column]  # those that are not ignored, with the rows that have a date
    dating: Dating
    # If it has a column for each period:
    period_titles: list[str] = field(default_factory=list)
    period_settings: dict[str, Any] = field(default_factory=dict)  # keys of [input.sales]
    row_totals: np.ndarray | None = None

    def named_column(self, role: str) -> Column | None:
        return next((column for column in self.columns if column.title == self.named.get(role)), None)


def prepare_sheet(file: str, sample: pl.DataFrame, *, given: Given, listed_as: dict[str, str]) -> SalesSheet:
    """`listed_as` says, by title, what another file lists a column's values as, such as "store"."""
    named = _named_titles(sample.columns, given)
    ignored = set(map(folded, given.ignore))
    sample = sample.select(
        texts for texts in sample if texts.name in named.values() or folded(texts.name) not in ignored
    )
    periods = period_titles([title for title in sample.columns if title not in named.values()])
    if periods and _has_periods_across(sample, periods, given=given, named=named):
        sheet = _with_stand_in_dates(file, sample, periods, given=given, named=named)
        _label_listed(sheet.columns, listed_as)
        return sheet
    if given.layout == "dates_across":
        raise InputError(f"--layout dates_across: no titles of {file} are dates or numbered periods.")
    return _with_dated_rows(file, sample, given=given, named=named, listed_as=listed_as)


def _named_titles(titles: list[str], given: Given) -> dict[str, str]:
    """Check --column and --ignore. Returns the former's titles as the sheet spells them, by role."""
    choices = name_some(titles, LISTED.titles_to_check)
    named: dict[str, str] = {}
    for role, title in given.columns.items():
        places = places_of(titles, title)
        is_valid_title = bool(places) if title else role not in ("date", "period", *PARTS)
        if role not in _NAMEABLE or not is_valid_title:
            raise InputError(
                f"--column {role}={title}: the first must be one of {', '.join(_NAMEABLE)}, "
                f"and the second one of {choices}."
            )
        if title and titles[places[0]] in named.values():
            raise InputError(f'--column names "{title}" twice. Give each column one meaning.')
        named[role] = titles[places[0]] if title else ""
    for title in given.ignore:
        if not places_of(titles, title):
            raise InputError(f"--ignore {title}: it must be one of {choices}.")
    return named


def _label_listed(columns: list[Column], listed_as: dict[str, str]) -> None:
    for column in columns:
        if column.title in listed_as and not column.hint.label:
            column.hint = replace(column.hint, label=listed_as[column.title])


def _with_dated_rows(
    file: str, sample: pl.DataFrame, *, given: Given, named: dict[str, str], listed_as: dict[str, str]
) -> SalesSheet:
    def describe(rows: pl.DataFrame) -> dict[str, Column]:
        columns = columns_of(rows)
        _label_listed(columns, listed_as)
        return {column.title: column for column in columns}

    by_title = describe(sample)
    named_columns = {role: by_title[title] for role, title in named.items() if title}
    dating = find_dating(file, list(by_title.values()), named=named_columns, given=given)
    is_dated = dating.days != NO_DAY
    if not is_dated.any():
        raise InputError(f"{file}: no date can be read from {dating.option.words}. Name others with --column.")
    if not is_dated.all():
        by_title = describe(sample.filter(is_dated))
        date_columns = {role: by_title[column.title] for role, column in dating.columns.items()}
        dating = replace(dating, columns=date_columns, days=dating.days[is_dated])
    return SalesSheet(file=file, given=given, named=named, columns=list(by_title.values()), dating=dating)


def _has_periods_across(sample: pl.DataFrame, periods: list[str], *, given: Given, named: dict[str, str]) -> bool:
    """Whether the titles that look like periods are the dates of the sales."""
    if any(named.get(role) for role in ("date", "period", "units", *PARTS)):
        return False
    if given.layout:
        return given.layout not in ("rows", "products_across")
    first = periods[0]
    is_written_as_date = first[0].isdigit() and not first.isalnum()  # as 2024-01 is, but not W1 or 17
    if is_written_as_date:
        return True
    others = _without(sample, periods)
    return not has_dates([Column(texts) for texts in others if texts.n_unique() > 1 and role_of(texts.name) != "start"])


def _with_stand_in_dates(
    file: str, sample: pl.DataFrame, periods: list[str], *, given: Given, named: dict[str, str]
) -> SalesSheet:
    others = _without(sample, periods)
    settings = period_settings(file, periods, other_columns=columns_of(others), given=given)
    others = _without(others, list(settings.get("date_parts", {}).values()))
    if others.width:
        others = pl.concat([others.head(SETTINGS.max_rows)] * SETTINGS.dates)
    summed = sample.head(SETTINGS.max_rows).select(periods[:: len(periods) // SETTINGS.max_summed_periods + 1])
    totals = np.nansum([column.numbers for column in columns_of(summed)], axis=0)
    days = np.repeat(np.arange(SETTINGS.dates) * SETTINGS.days_apart, len(summed))
    return SalesSheet(
        file=file,
        given=given,
        named=named,
        columns=columns_of(others),
        dating=Dating(columns={}, days=days, evidence=Evidence()),
        period_titles=periods,
        period_settings=settings,
        row_totals=np.tile(totals, SETTINGS.dates),
    )


def _without(rows: pl.DataFrame, titles: list[str]) -> pl.DataFrame:
    dropped = set(titles)
    return rows.select(texts for texts in rows if texts.name not in dropped)
