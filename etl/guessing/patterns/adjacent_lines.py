"""Tells which columns belong to an order, where no column numbers the orders.

An order's lines still stand together. So what belongs to the order, such as its store, is the same as on the line
before far more often than by chance. That also holds of a column by which the file is sorted, which must be ruled out.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.patterns.statistics import Pairs, Statistics


@dataclass(frozen=True, kw_only=True)
class AdjacencySettings:
    # Agreement between one line and the next. Between these two, nothing is concluded.
    min_order_agreement: float = 0.3  # above this, the column belongs to the order
    max_line_agreement: float = 0.1  # up to this, it belongs to the line

    # Whether the file is sorted by a column
    min_repeated_changes: int = 12  # changes between two values that have met before; with fewer, their ranks decide
    min_same_way_share: float = 0.9  # of those, that go the same way round as the last time
    min_rising_excess: float = 0.4  # how far from one half the share of changes to a higher rank must lie


SETTINGS = AdjacencySettings()


def agreement_within_orders(columns: list[Column], statistics: Statistics) -> dict[Column, float]:
    """1 for the columns that belong to an order, and 0 for those that belong to a line.

    It leaves out those that are unclear, and those whose titles say what they are.
    """
    if not statistics.has_enough_rows or not columns:
        return {}
    same_date = statistics.dates[1:] == statistics.dates[:-1]
    changes = {column: same_date & (column.codes[1:] != column.codes[:-1]) for column in columns}
    unequal_lines = _with_next_row(np.any(list(changes.values()), axis=0))
    agreements = {column: statistics.agreement(column, unequal_lines) for column in columns}
    of_order = [column for column in columns if (agreements[column] or 0) > SETTINGS.min_order_agreement]
    if not of_order or any(_is_sorted(column, _with_next_row(changes[column])) for column in of_order):
        return {}
    found = {}
    for column, agreement in agreements.items():
        if agreement is None or column.hint.label or column.hint.measure:
            continue
        if column in of_order:
            found[column] = 1.0
        elif agreement <= SETTINGS.max_line_agreement:
            found[column] = 0.0
    return found


def _with_next_row(is_chosen: np.ndarray) -> Pairs:
    rows = np.flatnonzero(is_chosen)
    return Pairs(first=rows, second=rows + 1)


def _is_sorted(column: Column, changes: Pairs) -> bool:
    """Whether any two of its values always follow each other the same way round."""
    if not len(changes):
        return True
    before = column.codes[changes.first]
    after = column.codes[changes.second]
    couples = np.minimum(before, after) * (column.distinct + 1) + np.maximum(before, after)
    by_couple = np.argsort(couples, kind="stable")
    met_before = np.diff(couples[by_couple]) == 0
    if met_before.sum() >= SETTINGS.min_repeated_changes:
        rises = (before < after)[by_couple]
        same_way = (rises[1:] == rises[:-1])[met_before]
        return bool(np.mean(same_way) > SETTINGS.min_same_way_share)
    ranks = column.numbers if column.kind == "number" else column.texts.rank().to_numpy()
    rising_share = np.mean(ranks[changes.first] < ranks[changes.second])
    return bool(abs(rising_share - 1 / 2) > SETTINGS.min_rising_excess)
