"""Writes the chosen reading of the sales into a `Guess`, and finds what the remaining columns are good for."""

from dataclasses import dataclass

import polars as pl

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.known_values import holds_details
from shelfcast.etl.guessing.dates.parts import PARTS
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.guess import BY_NAME, Explanation, Guess
from shelfcast.etl.guessing.hierarchy import find_levels, may_be_level
from shelfcast.etl.guessing.roles.labels import may_name_things
from shelfcast.etl.guessing.roles.prices import find_prices
from shelfcast.etl.guessing.roles.reading import NONE_MEANS
from shelfcast.etl.guessing.roles.readings import BY_UNEVEN_SALES
from shelfcast.etl.guessing.sales.cancelled import find_cancellations
from shelfcast.etl.guessing.sales.choice import Choice, choose_reading
from shelfcast.etl.guessing.sales.order_cells import find_order_cells
from shelfcast.etl.guessing.sales.sheet import SalesSheet, prepare_sheet
from shelfcast.etl.reading.names import folded, role_of
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

_BY_USER = "you named it"


@dataclass(frozen=True, kw_only=True)
class ProposalSettings:
    min_level_agreement: float = 0.99  # of a group within its members, in the sample, before all rows are checked
    # Where no store was found, the columns that the user is told could serve as one
    max_possible_stores: int = 500  # distinct values
    min_possible_store_recurrence: float = 0.9  # share of the rows whose value also occurs on another date


SETTINGS = ProposalSettings()


def propose_sales(export: Export, sample: pl.DataFrame, *, given: Given, listed_as: dict[str, str]) -> Guess:
    """`sample` may hold joined columns. `listed_as` says, by title, what another file lists a column's values as."""
    guess = Guess(table="sales", exports=[export])
    if order_cells := find_order_cells(sample):
        guess.settings["order_column"] = order_cells.order_title
        sample = order_cells.filled_in(sample)
    sheet = prepare_sheet(export.name, sample, given=given, listed_as=listed_as)
    _Proposal(guess, sheet, choose_reading(sheet)).write()
    _leave_aside(guess, sample.columns)
    return guess


class _Proposal:
    def __init__(self, guess: Guess, sheet: SalesSheet, choice: Choice) -> None:
        self.guess = guess
        self.sheet = sheet
        self.items = choice.items
        self.readings = choice.readings
        self.patterns = choice.readings.patterns
        self.product = self.readings.best.product or self._single_valued("product")
        self.store = self.readings.best.store or self._single_valued("store")
        self.units = self.readings.best.units

    def write(self) -> None:
        self._take_dates()
        self._take_reading()
        if not self.guess.across:
            self._take_prices()
        used = self.guess.taken | set(self.guess.across)
        free = [column for column in self.sheet.columns if column.title not in used]
        self._take_till(free)
        if not self.guess.across:
            self._leave_out_cancelled(free)
        self._take_levels("product", self.product, free)
        self._take_levels("store", self.store, free)
        self._take_product_names(free)
        self._note_possible_stores(free)

    def _single_valued(self, side: str) -> Column | None:
        """A column titled as the side, with one value. It tells nothing today, but tomorrow's file may have more."""
        if side in self.readings.fixed:
            return None
        constant = [column for column in self.patterns.columns if column.distinct == 1 and column.filled_share == 1]
        return next((column for column in constant if column.hint.label == side), None)

    def _take(self, role: str, column: Column | None, why: str = _BY_USER) -> None:
        """Write the column into the config for this role, and note why for the summary."""
        guess = self.guess
        taken = column.title if column else f"none: {NONE_MEANS.get(role, 'not used')}"
        guess.explanations[role] = Explanation(taken=taken, why=_BY_USER if role in self.sheet.named else why)
        if role == "money":
            if column:
                guess.settings["money"] = column.title
        elif role == "units" and not column:
            guess.settings["count_lines"] = True
        elif role not in PARTS:  # those are among the dating's settings
            guess.columns["date" if role == "period" else role] = column.title if column else ""

    def _take_dates(self) -> None:
        sheet = self.sheet
        self.guess.settings |= sheet.period_settings | sheet.dating.settings
        self.guess.across = sheet.period_titles
        if year := sheet.period_settings.get("date_parts", {}).get("year"):
            self.guess.explanations["year"] = Explanation(taken=year, why="it holds years, beside months")
        for role, column in sheet.dating.columns.items():
            self._take(role, column, ", ".join(sheet.dating.evidence.reasons) or _BY_USER)

    def _take_reading(self) -> None:
        guess = self.guess
        if self.items:
            guess.settings["layout"] = "products_across"
            guess.across = [item.title for item in self.items]
        else:
            self._take("product", self.product, self._why("product", self.product))
        self._take("store", self.store, self._why("store", self.store))
        if not guess.across:
            self._take("units", self.units, self._why("units", self.units))
        if BY_UNEVEN_SALES in self.readings.best.evidence["product"].reasons and "store" not in self.sheet.named:
            guess.notes.append(
                "only their sales tell products from stores. If it is the other way round, start anew with --column"
            )

    def _why(self, role: str, column: Column | None) -> str:
        best = self.readings.best
        if role in self.readings.fixed or column is not best.column(role):
            return BY_NAME
        if column is None and role != "units":
            return f"no column names {role}s"
        return ", ".join(best.evidence[role].reasons) or "no other column fits"

    def _take_prices(self) -> None:
        amounts = self.readings.amounts
        named_roles = [role for role in ("price", "money") if role in self.sheet.named]
        for role in named_roles:
            column = self.sheet.named_column(role)
            if column and column.kind != "number":
                raise InputError(f"--column {role}={column.title}: {column} holds no numbers. Name another column.")
            self._take(role, column)
        if not named_roles:
            source = find_prices(amounts, product=self.product, store=self.store, units=self.units)
            if source:
                self._take(source.role, source.column, source.why)

        units = self.units
        if not units or folded(units.title) == "units" or "money" in self.guess.settings:
            return
        if amounts.may_be_money(units, self.product):
            verb = "is" if units.hint.measure == "money" else "may be"
            self.guess.notes.append(f'"{units.title}" {verb} money, and not a quantity: the forecast is in its terms')

    def _take_till(self, free: list[Column]) -> None:
        tills = [column for column in free if column.hint.label == "till" and column.kind != "empty"]
        if "till" in self.sheet.named:
            self._take("till", self.sheet.named_column("till"))
        elif tills:
            self._take("till", tills[0], BY_NAME)

    def _leave_out_cancelled(self, free: list[Column]) -> None:
        cancellations = find_cancellations(free, self.units)
        if cancellations.marks:
            self.guess.settings["leave_out"] = cancellations.marks
        self.guess.notes += cancellations.notes

    def _take_levels(self, side: str, member: Column | None, free: list[Column]) -> None:
        """The groups of the products or of the stores, among the export's own columns."""
        export = self.guess.exports[0]
        if not member or member.title not in export.titles:
            return

        def may_group_members(column: Column) -> bool:
            if column.title not in export.titles or column.title in self.guess.settings.get("leave_out", ()):
                return False
            if not may_be_level(column, side):
                return False
            too_few_to_tell = not self.patterns.has_enough_rows
            return too_few_to_tell or self.patterns.follows(column, member) > SETTINGS.min_level_agreement

        if titles := [column.title for column in free if may_group_members(column)]:
            # One row that disagrees would stop the night, so all rows are looked at.
            rows = export.all_rows([member.title, *titles]).unique()
            self.guess.levels[side] = find_levels(rows, key=member.title, titles=titles, side=side)

    def _take_product_names(self, free: list[Column]) -> None:
        if not self.product:
            return
        for column in free:
            is_name = column.kind == "text" and column.hint.label in ("name", "product") and not column.hint.code
            if is_name and self.patterns.name_same_things(column, self.product):
                self.guess.product_names = dict(zip(self.product.texts, column.texts, strict=True))
                return

    def _note_possible_stores(self, free: list[Column]) -> None:
        if self.store or "store" in self.sheet.named:
            return
        if titles := [column.title for column in free if self._could_serve_as_store(column)]:
            self.guess.notes.append(
                f"not taken for stores: {name_some(titles)}. To forecast by one, start anew with --column store=NAME"
            )

    def _could_serve_as_store(self, column: Column) -> bool:
        """As customers and cities could."""
        label = column.hint.label
        is_place = label in ("place", "person", "store") if label else column.kind == "text"
        if not is_place or column.title in self.guess.level_titles or not may_name_things(column):
            return False
        if holds_details(column) or column.hint.time or self.patterns.is_calendar(column):
            return False
        if self.product and self.patterns.mostly_follows(column, self.product):
            return False
        recurs = self.patterns.recurrence(column) > SETTINGS.min_possible_store_recurrence
        return recurs and column.distinct <= SETTINGS.max_possible_stores


def _leave_aside(guess: Guess, titles: list[str]) -> None:
    """List the unused columns, and tell the night to pass over those that it would otherwise take by their names."""
    used = {*guess.taken, *guess.across, *guess.level_titles, *guess.settings.get("leave_out", ())}
    guess.aside = [title for title in titles if title not in used]
    if guess.settings.get("layout") == "products_across" and guess.aside:
        guess.settings["ignore"] = guess.aside
    own_titles = guess.exports[0].titles
    for role in ("product", "units", "price", "till"):
        if role in map(folded, own_titles):
            guess.columns.setdefault(role, "")
    if not guess.columns.get("store") and not any(role_of(title) == "store" for title in own_titles):
        guess.columns.pop("store", None)
