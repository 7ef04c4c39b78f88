"""Recognises the columns that number orders, rows, or the lines of an order. They are neither things nor amounts."""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.codes import count_combinations, count_distinct
from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.patterns.statistics import Statistics


@dataclass(frozen=True, kw_only=True)
class IdSettings:
    min_ids: int = 6  # distinct values
    max_recurrence: float = 0.1  # share of the rows whose id may come again on another date
    max_falls_per_date: float = 0.1  # how often an id that rises with the date may fall back
    max_step_sizes: int = 3  # different steps between the ids, where there are few rows a date
    min_rows_per_date: float = 1.5  # above this, there are several rows a date
    max_repeating_distinct_share: float = 0.9  # distinct values over rows, below which an id covers several lines
    min_long_id: float = 1e4  # typical size, from which equally long numbers look like ids

    # Line numbers
    min_long_orders: int = 4  # orders, or dates, with several lines
    min_counted_share: float = 0.9  # of the orders, whose last line's number is their count of lines


SETTINGS = IdSettings()


def is_id(column: Column, statistics: Statistics) -> bool:
    """An id rises with the date, or belongs to one date and never comes again."""
    if not statistics.has_enough_rows or column.distinct < SETTINGS.min_ids:
        return False
    if column.kind != "text" and not column.is_whole:
        return False
    keeps_to_one_date = statistics.recurrence(column) < SETTINGS.max_recurrence
    if column.kind == "text":
        return keeps_to_one_date
    several_a_date = statistics.row_count > SETTINGS.min_rows_per_date * statistics.date_count
    if _rises_with_date(column, statistics) and (several_a_date or _has_even_steps(column)):
        return True
    # Large sums seldom recur either, so it takes one more sign.
    repeats = column.distinct < SETTINGS.max_repeating_distinct_share * len(column.finite)
    is_long = column.typical >= SETTINGS.min_long_id and column.is_equally_long and several_a_date
    return keeps_to_one_date and (column.counts_without_gaps(column.finite) or repeats or is_long or column.is_code)


def _rises_with_date(column: Column, statistics: Statistics) -> bool:
    by_date = column.numbers[np.lexsort((column.numbers, statistics.dates))]
    falls = np.diff(by_date[np.isfinite(by_date)]) < 0
    return bool(np.mean(falls) < SETTINGS.max_falls_per_date * statistics.date_count / statistics.row_count)


def _has_even_steps(column: Column) -> bool:
    return count_distinct(np.diff(np.unique(column.finite))) <= SETTINGS.max_step_sizes


def counts_lines_within(column: Column, orders: np.ndarray) -> bool:
    """Whether it runs 1, 2, 3 within each order. `orders` are codes by row, and may be those of the dates."""
    line_counts = np.bincount(orders)
    highest = np.full(orders.max() + 1, -np.inf)
    np.fmax.at(highest, orders, column.numbers)
    ends_at_count = (highest - column.finite.min() + 1 == line_counts)[line_counts > 0]
    return bool(
        np.sum(line_counts > 1) >= SETTINGS.min_long_orders
        and np.mean(ends_at_count) > SETTINGS.min_counted_share
        and count_combinations(orders, column.codes) == len(orders)
    )
