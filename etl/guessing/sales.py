"""Works out how to read the sales."""

from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.etl.guessing.dating import PARTS, Dating, find_dating, has_dates, hours, moments
from shelfcast.etl.guessing.doubt import Doubt, Evidence, Given, Option
from shelfcast.etl.guessing.groups import hierarchy, may_be_level
from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.guessing.hints import are_english
from shelfcast.etl.guessing.labels import is_detail, may_name_things
from shelfcast.etl.guessing.orders import order_column, undone_lines
from shelfcast.etl.guessing.patterns import Patterns
from shelfcast.etl.guessing.profile import NO_DAY, Column
from shelfcast.etl.guessing.readings import NONE_MEANS, ROLES, UNEVEN, Readings
from shelfcast.etl.guessing.sample import Export
from shelfcast.etl.guessing.wide import clear_item_hints, period_settings, period_titles, product_columns
from shelfcast.etl.reading.layout import places_of
from shelfcast.etl.reading.names import folded, role_of
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

NAMEABLE = ("date", *ROLES, "price", "money", "till", *PARTS, "period")  # by --column
STAND_IN_DATES = 4
YOURS = "you named it"


class SalesGuess:
    def __init__(self, export: Export, sample: pl.DataFrame, given: Given, listed: dict[str, str]) -> None:
        """`sample` may hold joined columns. `listed` says of some what another file lists them as, such as "store"."""
        self.export, self.given, self.guess, self.listed = export, given, Guess("sales", [export]), listed
        self.titles = sample.columns
        self.sold: np.ndarray | None = None
        if ordered := order_column(sample[:, :200]):
            self.guess.settings["order_column"] = ordered[0]
            sample = sample.with_columns(ordered[1])
        self.named = self._named_titles()
        dating = self._dating(sample)
        self.english = are_english([column.hint for column in self.columns])
        self.patterns = Patterns(
            [c for c in self.columns if c not in dating.columns.values() and c.kind != "empty"],
            dating.days,
            moments(dating, self.columns),
            hours(dating, self.columns),
        )
        self._choose()
        self._tidy()

    def _named_titles(self) -> dict[str, str]:
        named: dict[str, str] = {}
        for role, title in self.given.columns.items():
            places = places_of(self.titles, title)
            if role not in NAMEABLE or (title and not places) or (not title and role in ("date", "period", *PARTS)):
                raise InputError(
                    f"--column {role}={title}: the first must be one of {', '.join(NAMEABLE)}, "
                    f"and the second one of {name_some(self.titles, 20)}."
                )
            if title and self.titles[places[0]] in named.values():
                raise InputError(f'--column names "{title}" twice. Give each column one meaning.')
            named[role] = title and self.titles[places[0]]
        for title in (title for title in self.given.ignore if not places_of(self.titles, title)):
            raise InputError(f"--ignore {title}: it must be one of {name_some(self.titles, 20)}.")
        return named

    def _profile(self, sample: pl.DataFrame) -> None:
        self.columns = [Column(column) for column in sample]
        for column in (column for column in self.columns if column.title in self.listed and not column.hint.label):
            column.hint = replace(column.hint, label=self.listed[column.title])
        self.by_title = {column.title: column for column in self.columns}

    def _dating(self, sample: pl.DataFrame) -> Dating:
        """Leaves `columns` with the rows that have a date."""
        named = {role: title for role, title in self.named.items() if title}
        sample = sample.select(
            column
            for column in sample
            if column.name in named.values() or folded(column.name) not in map(folded, self.given.ignore)
        )
        across = period_titles([title for title in sample.columns if title not in named.values()])
        labels = sample.select(column for column in sample if column.name not in set(across))
        long = self.given.layout in ("rows", "products_across") or named.keys() & {"date", "period", "units", *PARTS}
        if (
            across
            and not long
            and (
                self.given.layout
                or not has_dates(
                    [Column(column) for column in labels if column.n_unique() > 1 and role_of(column.name) != "start"]
                )
                or (not across[0].isalnum() and across[0][0].isdigit())
            )
        ):
            self.guess.settings |= period_settings(self.export.name, across, list(map(Column, labels)), self.given)
            if year := self.guess.settings.get("date_parts", {}).get("year"):
                self.guess.shown["year"], labels = (year, "it holds years, beside months"), labels.drop(year)
            self.guess.across = across
            some = sample.head(25_000).select(across[:: len(across) // 20 + 1])
            self.sold = np.tile(np.nansum([Column(column).numbers for column in some], axis=0), STAND_IN_DATES)
            # As if each row came once on each of a few dates.
            self._profile(pl.concat([labels.head(25_000)] * STAND_IN_DATES) if labels.width else labels)
            return Dating({}, np.repeat(np.arange(STAND_IN_DATES) * 7, min(len(sample), 25_000)), Evidence())
        if self.given.layout == "dates_across":
            raise InputError(f"--layout dates_across: no titles of {self.export.name} are dates or numbered periods.")
        self._profile(sample)
        dating = find_dating(
            self.export.name, self.columns, {role: self.by_title[title] for role, title in named.items()}, self.given
        )
        self.guess.settings |= dating.settings
        dated = dating.days != NO_DAY
        if not dated.any():
            raise InputError(
                f"{self.export.name}: no date can be read from {dating.option.words}. Name others with --column."
            )
        if not dated.all():
            self._profile(sample.filter(dated))
        for role, column in dating.columns.items():
            self._take(role, column, YOURS if role in self.named else ", ".join(dating.evidence.reasons) or YOURS)
        return replace(
            dating,
            columns={role: self.by_title[column.title] for role, column in dating.columns.items()},
            days=dating.days[dated],
        )

    def _fixed(self) -> dict[str, Column | None]:
        """The user's word; and our own names, which a night would read without any config."""
        fixed = {role: self.by_title.get(title) for role, title in self.named.items() if role in ROLES}
        for column in (
            c for c in self.patterns.columns if folded(c.title) in ROLES and c.title not in self.named.values()
        ):
            if folded(column.title) != "units" or column.kind == "number":
                fixed.setdefault(folded(column.title), column)
        if (units := fixed.get("units")) and units.kind != "number":
            raise InputError(f"--column units={units.title}: {units} holds no numbers. Name another column.")
        for role, named in fixed.items():
            if named and named.kind == "empty":
                raise InputError(f"--column {role}={named.title}: that column is empty. Name another.")
        fixed |= {"units": None} if self.guess.across else {}
        return fixed | ({"product": None} if self.given.layout == "products_across" else {})

    def _choose(self) -> None:
        fixed, guess = self._fixed(), self.guess
        others = {self.named.get(role) for role in ("price", "money", "till")}
        self.patterns.columns = [column for column in self.patterns.columns if column.title not in others]
        may_be_wide = not guess.across and self.given.layout != "rows"
        if may_be_wide and not (fixed.get("product") or fixed.get("units")):
            clear_item_hints(self.patterns)
        readings = Readings(self.patterns, fixed, self.english, self.sold)
        goods = self._goods(readings) if may_be_wide else []
        if goods:
            guess.settings["layout"], guess.across = "products_across", [column.title for column in goods]
            self.patterns.columns = [column for column in self.patterns.columns if column not in goods]
            readings = Readings(self.patterns, fixed | {"product": None, "units": None}, self.english)
        if len(close := readings.close()) > 1:
            roles = readings.differences(close)
            raise Doubt(
                f"{self.export.name} can be read in more than one way. Which is right?",
                [reading.option(roles) for reading in close],
            )
        chosen = dict(readings.best.columns)
        empty = [c.title for c in self.columns if c.kind == "empty" and c.hint.measure == "units"]
        if empty and not (chosen["units"] or guess.across or "units" in fixed):
            raise InputError(
                f'{self.export.name}: "{empty[0]}" is empty. Export it again; or, if each line is one unit, add '
                "--column units="
            )
        for role in ("store",) if goods else ("product", "store") if guess.across else ROLES:
            why = ", ".join(readings.best.evidence[role].reasons) or (
                "its name" if role in fixed else "no other column fits"
            )
            if chosen[role] is None and role not in fixed:
                # With one value it tells nothing today, but tomorrow's file may have more.
                lone = [c for c in self.patterns.columns if c.distinct == 1 and c.filled == 1 and c.hint.label == role]
                chosen[role], why = (
                    (lone[0], "its name") if lone else (None, why if role == "units" else f"no column names {role}s")
                )
            self._take(role, chosen[role], YOURS if role in self.named else why)
        if UNEVEN in readings.best.evidence["product"].reasons and "store" not in self.named:
            guess.notes.append(
                "only their sales tell products from stores. If it is the other way round, start anew with --column"
            )
        if not guess.across:
            self._take_prices(readings, chosen)
        self._take_the_rest(chosen)

    def _goods(self, readings: Readings) -> list[Column]:
        product, store = readings.best.columns["product"], readings.best.columns["store"]
        if self.given.layout == "products_across":
            if goods := product_columns(
                self.export.name,
                readings,
                store if "store" in readings.fixed or (store and store.hint.label) else None,
                self.given,
                self.english,
            ):
                return goods
            raise InputError(
                f"--layout products_across: {self.export.name} has no columns of numbers that could be products."
            )
        if readings.fixed.keys() & {"product", "units"}:
            return []
        if product and product.kind == "number" and not product.hint.plain and not self.patterns.repeats():
            product = None  # "Product A" has sales, where each date comes once
        if product and (product.kind == "text" or product.hint.label or self.patterns.repeats(store) > 0.05):
            # Beside several columns of sales, a lone column of names is as likely to hold stores.
            unsure = not store and not product.hint.label and not readings.best.evidence["units"].points > 4
            if (
                unsure
                and len(readings.close()) > 2
                and len(goods := product_columns(self.export.name, readings, product, self.given, True)) > 1
            ):
                wide = Option(
                    f"store = {product}; a column for each product",
                    {"layout": "products_across", "columns": {"store": product.title}},
                )
                raise Doubt(
                    f"{self.export.name} can be read in more than one way. Which is right?",
                    [wide, *(reading.option(list(ROLES)) for reading in readings.close())],
                )
            if product.kind == "text" or product.hint.label:
                return []
        store = (
            store
            if store and (store.kind == "text" or store.hint.label or self.patterns.completes_key(store, None))
            else None
        )
        return product_columns(self.export.name, readings, store, self.given, self.english)

    def _take(self, role: str, column: Column | None, why: str) -> None:
        guess = self.guess
        guess.shown[role] = (column.title if column else f"none: {NONE_MEANS.get(role, 'not used')}", why)
        if role == "money":
            guess.settings |= {"money": column.title} if column else {}
        elif role == "units" and not column:
            guess.settings["count_lines"] = True
        elif role not in PARTS:
            guess.columns["date" if role == "period" else role] = column.title if column else ""

    def _take_prices(self, readings: Readings, chosen: dict[str, Column | None]) -> None:
        units, product = chosen["units"], chosen["product"]
        for role in (role for role in ("price", "money") if role in self.named):
            if (column := self.by_title.get(self.named[role])) and column.kind != "number":
                raise InputError(f"--column {role}={column.title}: {column} holds no numbers. Name another column.")
            self._take(role, column, YOURS)
        if not self.named.keys() & {"price", "money"} and (
            found := readings.amounts.prices(units, product, set(chosen.values()))
        ):
            self._take(*found)
        if (
            units
            and folded(units.title) != "units"
            and readings.amounts.is_money_alone(units, product)
            and "money" not in self.guess.settings
        ):
            sure = "is" if units.hint.measure == "money" else "may be"
            self.guess.notes.append(f'"{units.title}" {sure} money, and not a quantity: the forecast is in its terms')

    def _take_the_rest(self, chosen: dict[str, Column | None]) -> None:
        guess, patterns = self.guess, self.patterns
        taken = {title for title, _ in guess.shown.values()} | set(guess.across)
        free = [column for column in self.columns if column.title not in taken]
        tills = [column for column in free if column.hint.label == "till" and column.kind != "empty"]
        if "till" in self.named or tills:
            self._take(
                "till",
                self.by_title.get(self.named["till"]) if "till" in self.named else tills[0],
                YOURS if "till" in self.named else "its name",
            )
        marks, notes = undone_lines(free, chosen["units"]) if not guess.across else ({}, [])
        guess.settings |= {"leave_out": marks} if marks else {}
        guess.notes += notes
        for side in ("product", "store"):
            item = chosen[side]
            levels = [
                c.title
                for c in free
                if item
                and may_be_level(c, side)
                and c.title not in marks
                and (patterns.follows(c, item) > 0.99 or not patterns.enough)
            ]
            # One row that disagrees would stop the night, so all rows are looked at.
            if item and (levels := [title for title in levels if {title, item.title} <= set(self.export.titles)]):
                guess.levels[side] = hierarchy(
                    self.export.whole([item.title, *levels]).unique(), item.title, levels, side
                )
        product = chosen["product"]
        names = [
            c
            for c in free
            if product
            and c.kind == "text"
            and c.hint.label in ("name", "product")
            and not c.hint.code
            and patterns.alike(c, product)
        ]
        if product and names:
            guess.names = dict(zip(product.texts, names[0].texts, strict=True))
        places = [
            c.title
            for c in free
            if (c.hint.label in ("place", "person", "store") or (c.kind == "text" and not c.hint.label))
            and not any(c.title in levels for levels in guess.levels.values())
            and may_name_things(c)
            and not (is_detail(c) or c.hint.time or patterns.is_calendar(c))
            and not (product and patterns.follows(c, product) > 0.9)
            and c.distinct <= 500
            and patterns.recurrence(c) > 0.9
        ]
        if not chosen["store"] and "store" not in self.named and places:
            guess.notes.append(
                f"not taken for stores: {name_some(places)}. To forecast by one, start anew with --column store=NAME"
            )

    def _tidy(self) -> None:
        """Tell the night to pass over columns that it would otherwise take by their names."""
        guess = self.guess
        used = {*(title for title, _ in guess.shown.values()), *guess.across, *guess.settings.get("leave_out", ())}
        used |= {title for levels in guess.levels.values() for title in levels}
        guess.aside = [title for title in self.titles if title not in used]
        if guess.settings.get("layout") == "products_across":
            guess.settings |= {"ignore": guess.aside} if guess.aside else {}
        own = {folded(title) for title in self.export.titles}
        guess.columns |= {
            role: "" for role in ("product", "units", "price", "till") if role in own and role not in guess.columns
        }
        if not guess.columns.get("store") and not any(role_of(title) == "store" for title in self.export.titles):
            guess.columns.pop("store", None)
