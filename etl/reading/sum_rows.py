"""Finds rows that no known word marks as totals, by their numbers: each is the sum of the cells above it."""

from collections.abc import Callable

import numpy as np
import polars as pl

from shelfcast.etl.reading.numbers import parse_numbers
from shelfcast.etl.reading.shaping import clean_texts

ROUNDING = 0.011  # by which a printed sum may differ from that of the printed numbers
MOST_TRIED = 200  # rows of a batch, from its end
# A label may be a new supplier's name, so chance must be unlikely: the row has several sums, or one of this many terms.
LEAST_TERMS_BESIDE_A_LABEL = 3


def sum_rows(cells: pl.DataFrame, has_id: pl.Series, is_name: Callable[[str], bool]) -> list[int]:
    """The places of the rows of sums. `cells` are the columns other than ids and dates, and `has_id` tells of those.

    Such a row has no id, and no text but perhaps a label of its own. Its numbers, not all of them zero, are the sums
    of two or more rows: all those above it, or those since the last row of sums.
    """
    texts = pl.DataFrame(clean_texts(column) for column in cells if clean_texts(column.filter(~has_id)).count())
    if texts.is_empty():
        return []
    numbers = _numbers(texts)
    is_word = texts.select(pl.all().is_not_null()).to_numpy() & np.isnan(numbers)
    tried = ~has_id.to_numpy() & (is_word.sum(axis=1) <= 1) & (np.nan_to_num(numbers) != 0).any(axis=1)
    found: list[int] = []
    for row in map(int, np.flatnonzero(tried)[-MOST_TRIED:]):
        labelled = bool(is_word[row].any())
        if labelled:
            column = texts[:, int(is_word[row].argmax())]
            # In a list of suppliers, every row has a label of its own and no id.
            if is_name(column[row]) or (column == column[row]).sum() > 1 or not has_id[:row].any():
                continue
        since_last = found[-1] + 1 if found else 0
        if any(_are_sums(numbers[row], numbers[first:row], labelled) for first in {0, since_last}):
            found.append(row)
            numbers[row] = np.nan  # a subtotal is no term of the grand total
    return found


def _numbers(texts: pl.DataFrame) -> np.ndarray:
    """Rows x columns, NaN for what is no number. Each column has the decimal mark under which more of it reads."""
    columns = (max((parse_numbers(column, mark) for mark in ".,"), key=pl.Series.count) for column in texts)
    return np.column_stack([column.to_numpy() for column in columns])


def _are_sums(row: np.ndarray, above: np.ndarray, labelled: bool) -> bool:
    given = ~np.isnan(row)
    terms = above[:, given]
    if labelled and given.sum() == 1 and np.count_nonzero(~np.isnan(terms)) < LEAST_TERMS_BESIDE_A_LABEL:
        return False
    return len(above) >= 2 and bool(np.all(np.abs(np.nansum(terms, axis=0) - row[given]) <= ROUNDING))
