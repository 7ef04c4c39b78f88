"""Finds a table's columns in a sheet, and turns a wide sheet into rows."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from difflib import get_close_matches

import polars as pl

from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.names import folded, likeness, role_of
from shelfcast.etl.reading.numbers import exact, plain_digits
from shelfcast.etl.reading.periods import month_places
from shelfcast.etl.reading.sheet import LINE, Batch, Sheet
from shelfcast.etl.reading.total_words import is_total_word
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import LEVEL, OTHER, SIDES, Table
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

MONEY, YEAR = "money", "year"


class MissingColumn(InputError):
    """The sheet is not this table, or its columns need mapping."""


@dataclass(frozen=True)
class Layout:
    places: dict[str, int]  # our column -> the sheet's
    across: str | None  # what the other columns' titles are: "product" or "date"
    titles: dict[int, str]
    value: str | None
    totals: dict[int, str]  # the columns of a wide sheet that are passed over as totals

    def rows(self, batch: Batch, numeric: list[str]) -> pl.DataFrame:
        """LINE and our columns, still as written. A wide sheet gives a row for each cell."""
        numbers = {
            str(place) for place in (*self.titles, *(self.places[name] for name in numeric if name in self.places))
        }
        cells = batch.rows.with_columns(
            exact(batch.rows[place], batch.typed[place]) for place in batch.typed.keys() & numbers
        )
        rows = cells.select(LINE, *(pl.col(str(place)).alias(name) for name, place in self.places.items()))
        if not self.across or not self.value:
            return rows
        values = cells.select(map(str, self.titles))
        if not all(kind.is_numeric() for kind in values.dtypes):
            values = pl.DataFrame(
                exact(column.cast(pl.String), column.is_not_null())
                if column.dtype.is_numeric()
                else column.cast(pl.String)
                for column in values
            )
        long = pl.concat([rows, values], how="horizontal").unpivot(
            index=rows.columns, variable_name=self.across, value_name=self.value
        )
        title = pl.col(self.across).replace_strict({str(place): title for place, title in self.titles.items()})
        if YEAR in self.places:
            title = pl.concat_str(title, plain_digits(long[YEAR].cast(pl.String)), separator=" ")
        return long.with_columns(title)


def find_layout(
    sheet: Sheet, table: Table, settings: TableSettings, groups: Collection[str], is_name: Callable[[str], bool]
) -> Layout:
    """`groups` are the columns that may scope the table's rows. With any, the sheet need not have a product column.

    `is_name` tells whether a product is known to be called so.
    """
    key, ours = f"input.{table.name}", {name.removeprefix(LEVEL): name for name in reversed(table.columns)}
    for name in settings.columns.keys() - ours.keys():
        if (folded(name) or name) not in groups:
            meant = get_close_matches(name, [*ours, *groups], 1, 0)[0]
            raise InputError(
                f"shelfcast.toml: {key}.columns.{name} is no column of {table.name}. Did you mean {meant}?"
            )
    places = {}
    for name in table.columns:
        bare = name.removeprefix(LEVEL)
        title = settings.columns.get(bare, bare)
        # The mapped name, else our own: a folder may hold both the till's files and clean ones.
        found = places_of(sheet.header, title) or (places_of(sheet.header, bare) if title else [])
        if len(found) > 1:
            raise InputError(f'{sheet.name} has {len(found)} columns named "{title}". Rename or remove all but one.')
        if found:
            places[name] = found[0]
        elif title and bare in settings.columns:
            raise missing_column(sheet, f"{key}.columns", bare, title)
    if settings.money and (found := places_of(sheet.header, settings.money)):
        places[MONEY] = found[0]
    rest = {place: title.strip() for place, title in enumerate(sheet.header) if place not in places.values()}
    ignored = {*map(folded, settings.ignore), ""}
    rest = {place: title for place, title in rest.items() if folded(title) not in ignored}
    totals = {place: title for place, title in rest.items() if is_total_word(title) and not is_name(title)}
    rest = {place: title for place, title in rest.items() if place not in totals}
    dates = {
        place: title
        for place, title in rest.items()
        if looks_like_date(title) or (title.isdigit() and len(title) in (5, 6))
    }
    if settings.date_parts and settings.layout == "dates_across" and (months := month_places(sheet.header)):
        if not (found := places_of(sheet.header, settings.date_parts.year)):
            raise missing_column(sheet, f"{key}.date_parts", YEAR, settings.date_parts.year)
        places[YEAR], dates = found[0], {place: sheet.header[place].strip() for place in months}
    across = None
    if table.value and table.value not in places and settings.layout != "rows":
        if "date" not in places and (len(dates) > 1 or (dates and settings.layout == "dates_across")):
            across, rest = "date", dates
        elif "product" not in places and settings.layout == "products_across" and rest:
            across = "product"
    for name in table.required:
        may_be_absent = (across and name in (across, table.value)) or (name == "product" and groups)
        if name not in places and not may_be_absent:
            raise missing_column(sheet, f"{key}.columns", name, name)
    if table.one_of and not places.keys() & set(table.one_of):
        raise missing_column(sheet, f"{key}.columns", table.one_of[0], '" or "'.join(table.one_of))
    if not table.scope and "store" in table.optional and "store" not in (*places, *settings.columns):
        # Under another name, a column of stores would be lost.
        for title in (title for title in rest.values() if role_of(title) == "store" and across != "product"):
            raise InputError(
                f'{sheet.name} has no column "store", but has "{title}". In shelfcast.toml, under '
                f'[{key}.columns], write store = "{title}"; or store = "" to add all stores up.'
            )
    if table.other_numbers:
        places |= _other_columns(sheet, places, settings)
    return Layout(places, across, rest if across else {}, table.value, totals if across else {})


def _other_columns(sheet: Sheet, taken: dict[str, int], settings: TableSettings) -> dict[str, int]:
    aside = {*map(folded, settings.ignore), *(name for name, title in settings.columns.items() if not title)}
    others: dict[str, int] = {}
    for place, title in enumerate(map(str.strip, sheet.header)):
        if title and place not in taken.values() and folded(title) not in aside:
            if OTHER + title in others:
                raise InputError(f'{sheet.name} has two columns named "{title}". Rename or remove one.')
            others[OTHER + title] = place
    return others


def attribute_places(sheet: Sheet, layout: Layout, settings: TableSettings) -> dict[str, int]:
    """The columns of a products or stores table that are known by no name of ours, or by another than their title."""
    aside = {*map(folded, settings.ignore), *(name for name, title in settings.columns.items() if not title), ""}
    aside |= {folded(name.removeprefix(LEVEL)) for name in layout.places} | set(SIDES)
    ids = {place for name, place in layout.places.items() if name in SIDES}
    titles = {folded(title): place for place, title in reversed(list(enumerate(sheet.header))) if place not in ids}
    return {OTHER + title: place for title, place in titles.items() if title not in aside}


def places_of(header: list[str], title: str) -> list[int]:
    """Any column also goes by its place, as "column 3": it may have no title, or share one."""
    found = [place for place, name in enumerate(header) if title and (folded(name) or name) == (folded(title) or title)]
    by_place = re.fullmatch(r"column ([1-9]\d{0,5})", title)
    return found or ([int(by_place[1]) - 1] if by_place and int(by_place[1]) <= len(header) else [])


def missing_column(sheet: Sheet, section: str, name: str, title: str) -> MissingColumn:
    header = [cell.strip()[:40] for cell in sheet.header if cell.strip()]
    likely = [cell for cell in header[:200] if role_of(name) == name and likeness(cell, name) is not None]
    example = f'{name} = "{(likely or get_close_matches(name, header, 1) or ["ITS NAME"])[0]}"'
    return MissingColumn(
        f'{sheet.name} has no column "{title}"; its header has {name_some(header, 12)}. Add the column, or map one in '
        f"shelfcast.toml, under [{section}]: {example}. `shelfcast init FILE` works that out for a new project."
    )
