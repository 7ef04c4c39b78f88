"""Tests on the *items* of a sheet: the columns of numbers that may each hold one product's sales."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column


@dataclass(frozen=True, kw_only=True)
class ItemSettings:
    min_summed_items: int = 2  # that a total must be the sum of
    total_tolerance: float = 0.02  # units, by which a total may be off through rounding
    min_total_share: float = 0.9  # of the rows, on which it must be the sum
    min_sparse_items: int = 4  # with fewer, zeros do not show that rows are receipts
    min_zero_share: float = 0.5  # of the median item's rows


SETTINGS = ItemSettings()


def is_total(column: Column, items: list[Column]) -> bool:
    """Whether it is the sum of the other items, or of those among them that are whole."""
    others = [item for item in items if item is not column]
    if len(others) < SETTINGS.min_summed_items or any(other.typical > column.typical for other in others):
        return False
    return _is_sum_of(column, others) or _is_sum_of(column, [other for other in others if other.is_whole])


def _is_sum_of(column: Column, items: list[Column]) -> bool:
    errors = np.abs(np.nansum([item.numbers for item in items], axis=0) - np.nan_to_num(column.numbers))
    return bool(np.mean(errors < SETTINGS.total_tolerance) > SETTINGS.min_total_share)


def has_units_column(columns: list[Column], *, items: list[Column]) -> bool:
    """Whether one of `columns` is titled as the units sold, and is not just the sum of the items."""
    titled = [column for column in columns if column.hint.all_words_known and column.hint.measure in ("units", "sales")]
    return any(not is_total(column, items) for column in titled)


def are_sparse(items: list[Column]) -> bool:
    """Whether most are zero or empty in most rows, as when each row is a receipt."""
    if len(items) < SETTINGS.min_sparse_items:
        return False
    zero_shares = [np.mean(np.nan_to_num(item.numbers) == 0) for item in items]
    return bool(np.median(zero_shares) > SETTINGS.min_zero_share)
