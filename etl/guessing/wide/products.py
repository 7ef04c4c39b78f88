"""Recognises a sheet with a column for each product, and finds those columns, its *items*."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.listing import LISTED
from shelfcast.etl.guessing.patterns.patterns import Patterns
from shelfcast.etl.guessing.roles.readings import Readings
from shelfcast.etl.guessing.wide.items import are_sparse, has_units_column, is_total
from shelfcast.etl.reading.names import folded
from shelfcast.warehouse.alert import name_some


@dataclass(frozen=True, kw_only=True)
class WideSettings:
    min_items: int = 2
    max_columns_of_one_product: int = 3  # so many columns of numbers may yet be one product's units, price and money
    max_negative_share: float = 0.03  # of an item's numbers
    min_whole_share: float = 0.5  # of an item's numbers; with fewer, it is suspect beside items that are whole


SETTINGS = WideSettings()


def product_columns(
    file: str, readings: Readings, *, store: Column | None, given: Given, trust_titles: bool
) -> list[Column]:
    """The columns that are each a product's sales; none if the sheet is not of that kind.

    `readings` are those of the sheet as if it had a row for each sale. With `trust_titles`, fractions alone do not make
    a column suspect, since its title would have given it away.
    """
    patterns = readings.patterns
    ignored = set(map(folded, given.ignore))
    numeric = [column for column in readings.amounts.numeric if column is not store]
    numeric = [column for column in numeric if folded(column.title) not in ignored]
    items = [column for column in numeric if _may_be_item(column, patterns)]
    items = [item for item in items if not is_total(item, items)]
    if given.layout == "products_across":
        return items
    if len(items) < SETTINGS.min_items or has_units_column(numeric, items=items):
        return []
    if len(items) <= SETTINGS.max_columns_of_one_product and _are_of_one_product(numeric, readings):
        return []
    if patterns.has_many_repeats(store) and not are_sparse(items):
        return []
    # The weather beside the products gives itself away by its title or its fractions; but so might "sun cream".
    suspects = [] if trust_titles else _fractions_among_counts(items)
    suspects += [item for item in items if _is_titled_otherwise(item) or _is_flag(item, patterns)]
    if suspects:
        sure = [item for item in items if item not in suspects]
        raise _which_are_products(file, sure=sure, suspects=suspects, store=store, given=given)
    return items


def _may_be_item(column: Column, patterns: Patterns) -> bool:
    hint = column.hint
    if _is_titled_otherwise(column) and (hint.all_words_known or not column.is_nearly_all_whole):
        return False
    if hint.all_words_known and (hint.measure == "money" or hint.code or hint.label in ("order", "store", "person")):
        return False
    if _is_flag(column, patterns) and (hint.all_words_known or hint.measure or hint.time or hint.label == "detail"):
        return False
    if patterns.has_enough_rows and column.is_nearly_full and (column.distinct == 1 or patterns.is_calendar(column)):
        return False
    return not patterns.is_id(column) and bool(np.mean(column.finite < 0) <= SETTINGS.max_negative_share)


def _is_titled_otherwise(column: Column) -> bool:
    """As a price, a part of the date, the weather or the like."""
    return bool(column.hint.measure in ("other", "price") or column.hint.time)


def _is_flag(column: Column, patterns: Patterns) -> bool:
    """Or a share; or a product that sells one at most."""
    if not patterns.has_enough_rows or not column.is_nearly_full:
        return False
    return column.is_yes_no or bool(np.abs(column.finite).max() <= 1)


def _are_of_one_product(numeric: list[Column], readings: Readings) -> bool:
    """Whether there is a single price, or money that the likeliest units explain."""
    prices = [column for column in numeric if column.hint.all_words_known and column.hint.measure == "price"]
    if len(prices) == 1:
        return True
    units = readings.best.units
    return units is not None and any(
        bill.price
        or bill.money.is_in_cents != units.is_in_cents
        or readings.patterns.is_constant(bill.money.logs - units.logs)
        for bill in readings.amounts.bills(units, None)
    )


def _fractions_among_counts(items: list[Column]) -> list[Column]:
    """The items that are mostly fractions, if the rest are whole and are no fewer."""
    counts = [item for item in items if item.is_nearly_all_whole]
    fractions = [item for item in items if item.whole_share < SETTINGS.min_whole_share]
    stand_out = len(counts) >= len(fractions) and len(counts) + len(fractions) == len(items)
    return fractions if stand_out else []


def _which_are_products(
    file: str, *, sure: list[Column], suspects: list[Column], store: Column | None, given: Given
) -> Doubt:
    def without(columns: list[Column]) -> Option:
        shown = name_some([str(column) for column in columns], LISTED.examples)
        ignore = (*given.ignore, *(column.title for column in columns))
        return Option(words=f"leave aside {shown}", flags={"layout": "products_across", "ignore": ignore})

    def as_only_product(units: Column) -> Option:
        columns = {"product": "", "store": store.title if store else "", "units": units.title}
        return Option(words=f"one product; units = {units}", flags={"columns": columns})

    options = [without(suspects)] if sure else []
    options.append(Option(words="all are products", flags={"layout": "products_across"}))
    if len(sure) + len(suspects) <= SETTINGS.max_columns_of_one_product:
        options += [as_only_product(suspect) for suspect in suspects]
    if len(suspects) > 1:
        options += [without([suspect]) for suspect in suspects]
    titles = name_some([f'"{suspect.title}"' for suspect in suspects])
    return Doubt(
        f"{file} seems to have a column for each product, but {titles} may be something else. Which is right?", options
    )
