"""Settles on one reading of the sales, with a row or a column for each product; or asks the user."""

from dataclasses import dataclass

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.hints import are_english
from shelfcast.etl.guessing.dates.clock import hours, moments
from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.patterns.patterns import Patterns
from shelfcast.etl.guessing.roles.alternatives import differing_roles, plausible_readings
from shelfcast.etl.guessing.roles.reading import ROLES
from shelfcast.etl.guessing.roles.readings import Readings
from shelfcast.etl.guessing.sales.sheet import SalesSheet
from shelfcast.etl.guessing.wide.item_titles import clear_item_hints
from shelfcast.etl.guessing.wide.products import product_columns
from shelfcast.etl.reading.names import folded
from shelfcast.warehouse.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ChoiceSettings:
    """When a lone column of names may hold the stores of a sheet with a column for each product."""

    sure_units_points: float = 4  # with more than this for the best reading's units, it does not
    min_plausible_readings: int = 3  # nor with fewer readings than this in doubt


SETTINGS = ChoiceSettings()


@dataclass(frozen=True, kw_only=True)
class Choice:
    readings: Readings  # whose best is the one chosen
    items: list[Column]  # the columns that are each a product, if the sheet is of that kind


def choose_reading(sheet: SalesSheet) -> Choice:
    english = are_english([column.hint for column in sheet.columns])
    date_columns = sheet.dating.columns.values()
    patterns = Patterns(
        columns=[column for column in sheet.columns if column not in date_columns and column.kind != "empty"],
        days=sheet.dating.days,
        moments=moments(sheet.dating, sheet.columns),
        hours=hours(sheet.dating, sheet.columns),
    )
    fixed = _fixed_roles(sheet, patterns.columns)
    patterns.set_aside([column for column in map(sheet.named_column, ("price", "money", "till")) if column])

    may_have_items = not sheet.period_titles and sheet.given.layout != "rows"
    if may_have_items and not (fixed.get("product") or fixed.get("units")):
        clear_item_hints(patterns)
    readings = Readings(patterns, fixed=fixed, english=english, row_totals=sheet.row_totals)
    items = _items(sheet, readings) if may_have_items else []
    if items:  # only the store is left to find
        patterns.set_aside(items)
        readings = Readings(patterns, fixed=fixed | {"product": None, "units": None}, english=english)

    plausible = plausible_readings(readings)
    if len(plausible) > 1:
        roles = differing_roles(plausible, patterns)
        raise _which_reading(sheet, [reading.option(roles) for reading in plausible])
    if not readings.best.units and "units" not in readings.fixed:
        _refuse_empty_units(sheet)
    return Choice(readings=readings, items=items)


def _fixed_roles(sheet: SalesSheet, columns: list[Column]) -> dict[str, Column | None]:
    """Those settled by the user's flags, by the layout, or by our own names, which a night reads without any config."""
    fixed = {role: sheet.named_column(role) for role in sheet.named if role in ROLES}
    for column in columns:
        role = folded(column.title)
        if role in ROLES and column.title not in sheet.named.values() and (role != "units" or column.kind == "number"):
            fixed.setdefault(role, column)
    units = fixed.get("units")
    if units and units.kind != "number":
        raise InputError(f"--column units={units.title}: {units} holds no numbers. Name another column.")
    for role, named in fixed.items():
        if named and named.kind == "empty":
            raise InputError(f"--column {role}={named.title}: that column is empty. Name another.")
    if sheet.period_titles:
        fixed["units"] = None
    if sheet.given.layout == "products_across":
        fixed["product"] = None
    return fixed


def _items(sheet: SalesSheet, readings: Readings) -> list[Column]:
    """The columns that are each a product; none if products are in rows."""
    if sheet.given.layout == "products_across":
        return _demanded_items(sheet, readings)
    if "product" in readings.fixed or "units" in readings.fixed:
        return []
    patterns = readings.patterns
    product = readings.best.product
    store = readings.best.store
    if product and not _is_items_sales(product, patterns):
        if _surely_names_things(product) or patterns.has_many_repeats(store):
            _ask_if_products_may_be_stores(sheet, readings, product)
        if _surely_names_things(product):
            return []
    if store and not (_surely_names_things(store) or patterns.completes_key(store, None)):
        store = None
    return product_columns(sheet.file, readings, store=store, given=sheet.given, trust_titles=readings.english)


def _demanded_items(sheet: SalesSheet, readings: Readings) -> list[Column]:
    store = readings.best.store
    if store and not ("store" in readings.fixed or store.hint.label):
        store = None
    items = product_columns(sheet.file, readings, store=store, given=sheet.given, trust_titles=readings.english)
    if not items:
        raise InputError(f"--layout products_across: {sheet.file} has no columns of numbers that could be products.")
    return items


def _surely_names_things(column: Column) -> bool:
    return column.kind == "text" or bool(column.hint.label)


def _is_items_sales(product: Column, patterns: Patterns) -> bool:
    """Where each date comes once, numbers under a title such as "Product A" are that product's sales."""
    return product.kind == "number" and not product.hint.all_words_known and patterns.repeat_share() == 0


def _ask_if_products_may_be_stores(sheet: SalesSheet, readings: Readings, product: Column) -> None:
    """Beside several columns of sales, a lone column of names is as likely to hold stores."""
    best = readings.best
    if best.store or product.hint.label or best.evidence["units"].points > SETTINGS.sure_units_points:
        return
    plausible = plausible_readings(readings)
    if len(plausible) < SETTINGS.min_plausible_readings:
        return
    if product_columns(sheet.file, readings, store=product, given=sheet.given, trust_titles=True):
        as_stores = Option(
            words=f"store = {product}; a column for each product",
            flags={"layout": "products_across", "columns": {"store": product.title}},
        )
        raise _which_reading(sheet, [as_stores, *(reading.option(ROLES) for reading in plausible)])


def _which_reading(sheet: SalesSheet, options: list[Option]) -> Doubt:
    return Doubt(f"{sheet.file} can be read in more than one way. Which is right?", options)


def _refuse_empty_units(sheet: SalesSheet) -> None:
    """Counting the lines would hide that the quantities were lost in the export."""
    for column in sheet.columns:
        if column.kind == "empty" and column.hint.measure == "units":
            raise InputError(
                f'{sheet.file}: "{column.title}" is empty. Export it again; or, if each line is one unit, add '
                "--column units="
            )
