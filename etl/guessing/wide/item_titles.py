"""Recognises titles that each name one product, as "Item 101", "Item Bread" and "Qty 240" do.

The word in such a title says whose sales the column holds. Left as a hint, it would make those sales pass for the
products' names.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.hints import Hint
from shelfcast.etl.guessing.patterns.patterns import Patterns
from shelfcast.etl.guessing.wide.items import are_sparse, has_units_column
from shelfcast.etl.reading.names import folded


@dataclass(frozen=True, kw_only=True)
class ItemTitleSettings:
    min_alike_titles: int = 2  # that differ only in a number or a letter
    min_alike_measures: int = 3  # the same, for measures: "Sales 2023" and "Sales 2024" may be of one product
    max_receipt_units: int = 10  # typical units of one item on a receipt; larger numbers there are the items' codes


SETTINGS = ItemTitleSettings()


def clear_item_hints(patterns: Patterns) -> None:
    """Take the hints off the columns with such titles, if the rows are totals or receipts with a column an item."""
    numeric = [column for column in patterns.columns if column.kind == "number"]
    items = _titled_as_items(numeric)
    others = [column for column in patterns.columns if column not in items]
    if not items or any(map(_is_titled_as_the_product, others)):
        return
    if has_units_column([column for column in numeric if column not in items], items=items):
        return
    stores = [column for column in others if patterns.is_regular(column) and patterns.completes_key(column, None)]
    # What never changes within a store, or a product, describes it.
    items = [item for item in items if not any(patterns.is_fixed_for(item, store) for store in stores)]
    are_totals = bool(stores) or not patterns.has_many_repeats()
    are_receipts = are_sparse(items) and np.median([item.typical for item in items]) <= SETTINGS.max_receipt_units
    if are_totals or are_receipts:
        for item in items:
            item.hint = Hint()


def _is_titled_as_the_product(column: Column) -> bool:
    return column.hint.label == "product" and column.hint.all_words_known and not column.hint.measure


def _titled_as_items(columns: list[Column]) -> list[Column]:
    """The columns titled with a word for a product and some name or number, or alike but for their numbers."""
    titles_by_template = Counter(_template(column.title) for column in columns)

    def is_item(column: Column) -> bool:
        hint = column.hint
        template = _template(column.title)
        is_numbered = template != folded(column.title)
        if hint.time or hint.measure in ("price", "other") or (hint.all_words_known and not is_numbered):
            return False
        if hint.label in ("product", "group"):
            return True
        needed = SETTINGS.min_alike_measures if hint.measure else SETTINGS.min_alike_titles
        return titles_by_template[template] >= needed

    items = [column for column in columns if is_item(column)]
    return [item for item in items if item.hint.measure != "money"] or items


def _template(title: str) -> str:
    """The same for "Item 101" and "Item 240", or for "Type A" and "Type B"."""
    return re.sub(r"\d+|\b[a-z]\b", "#", folded(title))
