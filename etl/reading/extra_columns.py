"""Judges a sheet's columns that are not the table's own.

One that the products or stores table has too scopes the rows. Any other is not read, and so raises an alert. If it may
have been meant to limit the rows, the sheet is refused: they would otherwise apply to more than their writer meant.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from shelfcast.etl.reading import titles
from shelfcast.etl.reading.dates import lacks_year, looks_like_date
from shelfcast.etl.reading.items import Items, ItemsBySide, column_key
from shelfcast.etl.reading.layout import Layout, missing_column, places_of
from shelfcast.etl.reading.names import role_of
from shelfcast.etl.reading.numbers import EMPTY, are_numbers, yes_no_as_digits
from shelfcast.etl.reading.shaping import clean_texts
from shelfcast.etl.reading.sheet import Sheet
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import OTHER, SIDES, Scope, Side, Table
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError

MOST_ROWS = 500_000  # a larger sheet is judged by a sample
MOST_VALUES = 2_000  # of a column, that are looked at one by one
_BETWEEN_NAMES = r"[,;|&+()]| - | and "


class PossibleScope(InputError):
    """A column that is not read may have been meant to limit the rows."""


@dataclass(frozen=True)
class Column:
    place: int
    title: str
    name: str  # as the config maps it, or else the title; folded
    cells: pl.Series

    @cached_property
    def values(self) -> pl.Series:
        return _distinct(self.cells)

    @cached_property
    def holds_numbers(self) -> bool:
        """Or yes and no."""
        return are_numbers(yes_no_as_digits(self.values))

    @property
    def counts_rows(self) -> bool:
        return self.holds_numbers and self.cells.is_unique().all()

    @cached_property
    def holds_dates(self) -> bool:
        """As 5/7 may be a size as well as a day, it takes a title such as "Until" to make it a date."""
        may_lack_years = titles.limits_time(self.title) and not self.holds_numbers
        dates = [value for value in self.values if looks_like_date(value) or (may_lack_years and lacks_year(value))]
        return 2 * len(dates) > len(self.values)


class ExtraColumns:
    def __init__(
        self, sheet: Sheet, layout: Layout, table: Table, scope: Scope, settings: TableSettings, items: ItemsBySide
    ) -> None:
        self.sheet, self.table, self.scope, self.settings, self.items = sheet, table, scope, settings, items
        self.key = f"input.{table.name}"
        self.own = {name: place for name, place in layout.places.items() if not name.startswith(OTHER)}
        self.absent = [name for name in table.columns if name not in self.own and name not in settings.columns]
        names = self._names(layout)
        self.found = bool(names)
        self.rows = _sample(sheet, {*self.own.values(), *names}, self._identifying()) if names else pl.DataFrame()
        columns = (
            Column(place, sheet.header[place].strip() or f"column {place + 1}", name, self.rows[str(place)])
            for place, name in names.items()
        )
        self.columns = [column for column in columns if len(column.values)]
        self.groups: dict[Side, dict[str, int]] = {side: {} for side in scope.sides}  # by name, the column's place
        for column in self.columns:
            if side := self._side_scoped_by(column):
                self._take(column, side)

    def check(self, drivers: Collection[int], former_scopes: Collection[str]) -> Iterator[Alert]:
        """Refuse the sheet, or give an alert for the columns that are not read.

        `drivers` are the places of columns read as numbers, and `former_scopes` have scoped the table's rows before.
        """
        plain = []
        for column in self._not_our_own():
            if column.place in drivers:
                self._refuse_ids_among_drivers(column)
                continue
            self._refuse_a_scope(column, former_scopes)
            if meant := self._meant(column):
                message = f"If it is {meant}, {self._renaming(column, meant)}; else list it in {self.key}.ignore."
                yield self._alert(f'its column "{column.title}" is not read. {message}')
            else:
                plain.append(f'"{column.title}"')
        if plain:
            yield self._alert(
                f"these columns are not read: {name_some(plain, 20)}. If that is right, list them in {self.key}.ignore."
            )

    @property
    def group_titles(self) -> list[str]:
        """Those of the columns that scope rows."""
        places = {place for groups in self.groups.values() for place in groups.values()}
        return [column.title for column in self.columns if column.place in places]

    def harmless_by_title(self) -> dict[str, bool]:
        """For each unread column, whether its title and its values both show that it changes no row's meaning."""
        return {column.title: self._is_harmless(column) for column in self._not_our_own()}

    def _not_our_own(self) -> list[Column]:
        read = {place for groups in self.groups.values() for place in groups.values()} | set(self.own.values())
        return [column for column in self.columns if column.place not in read]

    def _is_harmless(self, column: Column) -> bool:
        title = column.title
        is_driver = self.table.other_numbers and column.holds_numbers
        if is_driver or self._meant(column) or self._would_be_refused(column):
            return False
        if titles.is_note(title) or titles.is_stamp(title) or (titles.is_row_number(title) and column.counts_rows):
            return True
        side = self.scope.sides[0]
        if len(self._open_values(column, side)):
            # In a row with no id, even "Shelf" or "Buyer" may be a scope. A closure's name, though, is its occasion.
            return side == "store" and titles.is_remark(title)
        if titles.is_remark(title) or any(one in self.own and titles.names_items(title, one) for one in SIDES):
            return True
        if not column.holds_numbers:
            return titles.is_detail(title)
        # Where prices or terms are read, another number may be one of them.
        if self.table.columns.keys() & {"price", "unit_cost"}:
            return False
        return titles.is_money(title) or (titles.is_detail(title) and not titles.is_measure(title))

    def _would_be_refused(self, column: Column) -> bool:
        try:
            self._refuse_a_scope(column, former_scopes=())
        except PossibleScope:
            return True
        return False

    def _names(self, layout: Layout) -> dict[int, str]:
        """By place, the names of the columns to judge."""
        header, settings = self.sheet.header, self.settings
        unwanted = [name for name, title in settings.columns.items() if not title]
        spoken_for = {place for title in (*settings.ignore, *unwanted) for place in places_of(header, title)}
        spoken_for |= {place for place, title in enumerate(header) if role_of(title) in unwanted}
        spoken_for |= {*self.own.values(), *layout.titles, *layout.totals}
        names = {place: column_key(title) for place, title in enumerate(header) if place not in spoken_for}
        for name, title in settings.columns.items():
            if title and name not in self.table.columns:
                if not (found := places_of(header, title) or places_of(header, name)):
                    raise missing_column(self.sheet, f"{self.key}.columns", name, title)
                names[found[0]] = column_key(name)
        # A level of the hierarchy may share its name with a term, as "supplier" does.
        for side in self.scope.levels:
            names |= {place: name for name, place in self.own.items() if name in self.items[side].levels}
        return names

    def _identifying(self) -> list[int]:
        return [place for name, place in self.own.items() if name in SIDES or name in self.table.of_kind("date")]

    def _meant(self, column: Column) -> str | None:
        fitting = [name for name in self.absent if (self.table.columns[name] == "date") == column.holds_dates]
        return titles.meant_column(column.title, self.table, fitting)

    def _open_values(self, column: Column, side: Side) -> pl.Series:
        """Its values in the rows that have no id of that side, and that it could thus narrow."""
        if self.settings.columns.get(side) == "":
            return column.values.clear()
        if side not in self.own:
            return column.values
        return _distinct(column.cells.filter(self.rows[str(self.own[side])].is_null()))

    def _side_scoped_by(self, column: Column) -> Side | None:
        sides = [side for side in self.scope.sides if column.name in self.items[side].columns]
        if len(sides) > 1:
            sides = [side for side in sides if self._share_known(column, side)] or sides
        if len(sides) > 1:
            sides = [side for side in sides if len(self._open_values(column, side))] or sides[:1]
        if len(sides) > 1 and self._share_known(column, sides[0]):
            raise InputError(
                f'{self.sheet.name}: its column "{column.title}" may be that of the products or that of the stores. '
                "Give it another title in one of those two tables, and here the title of the one that is meant."
            )
        return next((side for side in sides if self._scopes(column, side)), None)

    def _scopes(self, column: Column, side: Side) -> bool:
        """A shared title may be chance: a promotion has a name and a type too, and a driver may be a size."""
        if self.items[side].level_of(column.name) or column.name != column_key(column.title):
            return True
        narrows, known = len(self._open_values(column, side)) > 0, self._share_known(column, side)
        if column.holds_numbers and self.table.other_numbers:
            return narrows and known > 0.5
        if self._meant(column):
            return narrows and known > 0 and not column.holds_numbers
        return known > 0 or (narrows and not titles.is_remark(column.title))

    def _share_known(self, column: Column, side: Side) -> float:
        return _share_among(column.values, self.items[side], column.name)

    def _take(self, column: Column, side: Side) -> None:
        if self.groups[side].setdefault(column.name, column.place) != column.place:
            raise InputError(f'{self.sheet.name} has two columns named "{column.title}". Rename or remove one.')

    def _refuse_a_scope(self, column: Column, former_scopes: Collection[str]) -> None:
        for side in SIDES:
            if len(values := self._open_values(column, side)):
                self._refuse_items(column, self.items[side], values)
                if f"{side}:{column.name}" in former_scopes:
                    cure = f"Put it back in data/{side}s"
                    raise self._refusal(column, f"it scoped these rows until the {side}s table lost that column", cure)
        for side in self.scope.sides:
            if len(self._open_values(column, side)):
                self._refuse_by_title(column, side)
        if self._may_say_when(column):
            meant = self._meant(column)
            dates = " and ".join(self.table.of_kind("date"))
            cure = (
                f"If it is {meant}, {self._renaming(column, meant)}"
                if meant
                else f"The dates that are read are {dates}"
            )
            raise self._refusal(column, f'it holds dates or periods, such as "{column.values[0]}"', cure)
        if not titles.tells_records_apart(column.title) and self._alone_tells_rows_apart(column):
            cure = "If it names groups, give the products or stores table a column of that title"
            raise self._refusal(column, "nothing else tells some of the rows apart", cure)

    def _refuse_items(self, column: Column, items: Items, values: pl.Series) -> None:
        """Small numbers and words of a note meet ids by chance, so most of those must match."""
        is_term = self._meant(column) not in (None, items.side)
        if column.holds_numbers and (is_term or titles.is_measure(column.title) or titles.is_row_number(column.title)):
            return
        by_chance = column.holds_numbers or titles.is_remark(column.title) or items.side not in self.scope.sides
        for name in items.rows.columns:
            if column.holds_numbers and name != items.side and not items.level_of(name):
                continue
            if _share_among(values, items, name) > (0.5 if by_chance else 0):
                what = "ids" if name == items.side else f'values of "{name}"'
                reason = f'it holds {what} of {items.side}s, such as "{_known(values, items, name)[0]}"'
                raise self._refusal(column, reason, self._cure(column, items.side, name))

    def _refuse_by_title(self, column: Column, side: Side) -> None:
        if self._meant(column) == side or titles.names_items(column.title, side):
            raise self._refusal(column, f"its title is one for {side}s", self._cure(column, side, side))
        if not self._meant(column) and titles.names_groups(column.title, side):
            cure = f"Give the {side}s table a column of that title"
            raise self._refusal(column, f"its title is one for groups of {side}s", cure)

    def _refuse_ids_among_drivers(self, column: Column) -> None:
        for side in self.scope.sides:
            if len(values := self._open_values(column, side)):
                self._refuse_by_title(column, side)
                if _share_among(values, self.items[side], side) == 1 and self._splits_every_date(column):
                    raise self._refusal(column, f"it holds ids of {side}s", self._cure(column, side, side))

    def _may_say_when(self, column: Column) -> bool:
        """Whether it may say when a row holds. A table's lone date might be the first of several days."""
        dates = self.table.of_kind("date")
        if not column.holds_dates:  # such as "Week" over 27
            return role_of(column.title) == "date" and not self.own.keys() & set(dates)
        has_all_its_dates = dates != ["date"] and all(name in self.own for name in dates)
        return not titles.is_stamp(column.title) and (titles.limits_time(column.title) or not has_all_its_dates)

    def _scope_key(self) -> list[pl.Expr]:
        """What two rows share if they speak of the same thing. Amounts add up, so there it takes equal rows."""
        numbers = [] if self.scope.adds_up else self.table.of_kind("number")
        key = [
            pl.col(str(place)).is_null() if name in numbers else pl.col(str(place)) for name, place in self.own.items()
        ]
        groups = {place for groups in self.groups.values() for place in groups.values()}
        return key + [pl.col(str(place)) for place in groups - set(self.own.values())]

    def _alone_tells_rows_apart(self, column: Column) -> bool:
        return len(self.rows.group_by(*self._scope_key(), column.cells.name).len()) > len(
            self.rows.group_by(*self._scope_key()).len()
        )

    def _splits_every_date(self, column: Column) -> bool:
        distinct = len(self.rows.group_by(*self._scope_key(), column.cells.name).len())
        return distinct == len(self.rows) >= 1.5 * len(self.rows.group_by(*self._scope_key()).len())

    def _cure(self, column: Column, side: Side, name: str) -> str:
        if side not in self.scope.sides:
            return f"A row of {self.table.name} holds for all {side}s; for some of them, use overrides or promotions"
        return f"If it is {name}, {self._renaming(column, name)}"

    def _renaming(self, column: Column, name: str) -> str:
        key = name if name.isascii() and name.isidentifier() else f'"{name}"'
        return f'rename it, or write {key} = "{column.title}" under [{self.key}.columns] in shelfcast.toml'

    def _refusal(self, column: Column, reason: str, cure: str) -> PossibleScope:
        return PossibleScope(
            f'{self.sheet.name}: its column "{column.title}" is not read, but may say where or when a row holds, since '
            f"{reason}. {cure}. If it limits nothing, list it in {self.key}.ignore."
        )

    def _alert(self, message: str) -> Alert:
        return Alert("unread_columns", "warning", f"{self.sheet.name}: {message}")


def _sample(sheet: Sheet, places: set[int], identifying: list[int]) -> pl.DataFrame:
    """The columns as text. Rows with the same ids and dates are all in the sample, or all out of it."""
    rows = pl.DataFrame(schema=dict.fromkeys(map(str, sorted(places)), pl.String))
    lot = pl.struct(*map(str, identifying or places)).hash()
    # So that a column which is filled only now and then is not taken for empty
    first_filled = pl.any_horizontal(pl.all().is_null().is_first_distinct())
    one_in = 1
    for batch in sheet.batches():
        rows = pl.concat([rows, pl.DataFrame(clean_texts(batch.rows[name]) for name in rows.columns)])
        rows = rows.filter((lot % one_in == 0) | first_filled)
        while len(rows) > MOST_ROWS and one_in < 2**16:
            one_in *= 2
            rows = rows.filter((lot % one_in == 0) | first_filled)
    written = {str(place): sheet.header[place].strip() or None for place in places}
    repeats_the_header = pl.all_horizontal(pl.col(name).eq_missing(title) for name, title in written.items())
    return rows.filter(~repeats_the_header)


def _distinct(cells: pl.Series) -> pl.Series:
    values = cells.drop_nulls().unique(maintain_order=True)
    return values.filter(~values.is_in([mark for mark in EMPTY if mark != "NA"])).head(MOST_VALUES)


def _known(values: pl.Series, items: Items, column: str) -> list[str]:
    """The values that are the column's, or that list some of them, as "S1; S2" and "S1 - Leeds" do."""

    def is_known(text: str) -> bool:
        return any(map(str.isalnum, text)) and items.respelt(column, text) is not None

    def lists_known(value: str) -> bool:
        if is_known(value):
            return True
        parts = [part.strip() for part in re.split(_BETWEEN_NAMES, value) if part.strip()]
        # A number among words meets an id by chance, as in "12, High Street"; and 1,5 is one number.
        all_ids = len(parts) > 1 and all(map(is_known, parts)) and not re.fullmatch(r"\d+,\d+", value)
        return all_ids or any(is_known(part) for part in parts if not part.isdigit())

    lists_items = column in (items.side, "name")
    return list(filter(lists_known if lists_items else is_known, values))


def _share_among(values: pl.Series, items: Items, column: str) -> float:
    return len(_known(values, items, column)) / len(values)
