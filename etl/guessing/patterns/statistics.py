"""Measures of how columns depend on the date and on one another.

Most compare *pairs* of rows that agree on one column. If such rows also agree on a second column, the second follows
the first, as a price follows the product.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from shelfcast.etl.guessing.columns.codes import codes_of, combined, count_combinations
from shelfcast.etl.guessing.columns.column import Column, are_one_to_one


@dataclass(frozen=True, kw_only=True)
class StatisticsSettings:
    # With less than this, no pattern is believed.
    min_rows: int = 12
    min_dates: int = 4
    min_pairs: int = 6  # of rows, behind any one measure

    # Agreement, from 0 (as by chance) to 1 (always)
    high_agreement: float = 0.9  # one column mostly follows another, as a price that changes now and then does
    full_agreement: float = 0.97  # it is a function of the other, but for slips

    regular_presence: float = 0.5  # share of the dates; a thing that occurs on more is there as a rule
    max_repeat_share: float = 0.05  # of the rows of a table of totals, that may repeat another's date and key
    max_collision_share: float = 0.02  # of the repeats that chance would give, which a column of the key may leave
    max_log_gap: float = 2  # a wider gap between two logarithms counts as this, so that outliers weigh little
    negligible_spread: float = 0.01  # mean gap between logarithms, about 1%; values so close are the same


SETTINGS = StatisticsSettings()


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """Pairs of rows, as two equally long arrays of row numbers."""

    first: np.ndarray
    second: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    def agree(self, values: np.ndarray) -> np.ndarray:
        """By pair, whether its two rows have the same value."""
        return values[self.first] == values[self.second]

    def differences(self, values: np.ndarray) -> np.ndarray:
        return values[self.first] - values[self.second]


class Statistics:
    """Of a sample's rows. Where a method takes None for a column, it treats all rows as having the same value."""

    def __init__(self, days: np.ndarray) -> None:
        self.days = days  # by row, as days since 1970
        self.dates = codes_of(days)
        self.row_count = len(days)
        self.date_count = int(self.dates.max(initial=0)) + 1
        self.has_enough_rows = self.row_count >= SETTINGS.min_rows and self.date_count >= SETTINGS.min_dates
        # A file's order must not pass for a pattern.
        self._shuffled = np.random.default_rng(0).permutation(self.row_count)
        # Each of these is asked again for many readings.
        self.pairs: Callable[[Column | None], Pairs] = cache(self._pairs)
        self.follows: Callable[[Column, Column], float] = cache(self._follows)
        self.completes_key: Callable[[Column, Column | None], bool] = cache(self._completes_key)
        self._dates_per_value: Callable[[Column], np.ndarray] = cache(self._count_dates_per_value)

    # One column against another

    def pairs_by(self, codes: np.ndarray) -> Pairs:
        """Drawn at random among the rows with the same code."""
        rows = self._shuffled[np.argsort(codes[self._shuffled], kind="stable")]
        same = codes[rows[1:]] == codes[rows[:-1]]
        return Pairs(first=rows[1:][same], second=rows[:-1][same])

    def _pairs(self, column: Column | None) -> Pairs:
        """Of rows that have the same value in the column. Empty cells make no pairs."""
        if column is None:
            return self.pairs_by(np.zeros(self.row_count, np.int64))
        pairs = self.pairs_by(column.codes)
        filled = column.codes[pairs.first] < column.distinct
        return Pairs(first=pairs.first[filled], second=pairs.second[filled])

    def agreement(self, column: Column, pairs: Pairs) -> float | None:
        """1 if the column is the same within each pair, and 0 if no more often than by chance, as Cohen's kappa is.

            agreement = (observed - chance) / (1 - chance)

        None if there are too few pairs to tell.
        """
        chance = float(((np.bincount(column.codes) / self.row_count) ** 2).sum())
        if len(pairs) * (1 - chance) < SETTINGS.min_pairs:
            return None
        observed = float(np.mean(pairs.agree(column.codes)))
        return (observed - chance) / (1 - chance)

    def _follows(self, column: Column, leader: Column) -> float:
        """The column's agreement among rows with the same leader: 1 if it is a function of the leader."""
        return self.agreement(column, self.pairs(leader)) or 0.0

    def mostly_follows(self, column: Column, leader: Column) -> bool:
        return self.follows(column, leader) > SETTINGS.high_agreement

    def is_function_of(self, column: Column, leader: Column) -> bool:
        return self.follows(column, leader) > SETTINGS.full_agreement

    def name_same_things(self, one: Column | None, other: Column | None) -> bool:
        """As a product's code and its name do."""
        if one is None or other is None or one is other:
            return one is other
        if not self.has_enough_rows:
            return are_one_to_one(one, other)
        return min(self.follows(one, other), self.follows(other, one)) >= SETTINGS.high_agreement

    def is_fixed_for(self, column: Column, item: Column) -> bool:
        """Whether each item keeps one value of the column."""
        return self.follows(column, item) >= SETTINGS.full_agreement

    def is_group_of(self, group: Column, item: Column) -> bool:
        return self.is_fixed_for(group, item) and not self.name_same_things(group, item)

    # A column against the date

    def _count_dates_per_value(self, column: Column) -> np.ndarray:
        """By row, on how many dates its value occurs."""
        values_on_dates = np.unique(column.codes * self.date_count + self.dates)
        return np.bincount(values_on_dates // self.date_count)[column.codes]

    def recurrence(self, column: Column) -> float:
        """The share of rows whose value also occurs on another date."""
        return float(np.mean(self._dates_per_value(column) > 1)) if self.has_enough_rows else 1.0

    def presence(self, column: Column) -> float:
        """The share of dates on which a row's value occurs, on average."""
        return float(np.mean(self._dates_per_value(column))) / self.date_count if self.has_enough_rows else 1.0

    def is_regular(self, column: Column) -> bool:
        return self.presence(column) > SETTINGS.regular_presence

    def repeat_share(self, column: Column | None = None) -> float:
        """The share of rows that repeat another's date and its value in this column."""
        key = self._key(column)
        return 1 - count_combinations(key) / self.row_count

    def has_many_repeats(self, column: Column | None = None) -> bool:
        """Whether there are too many for a table of totals by date and this column."""
        return self.repeat_share(column) > SETTINGS.max_repeat_share

    def _completes_key(self, column: Column, other: Column | None) -> bool:
        """Whether, with the date and `other`, it tells all rows apart, which by chance it would not."""
        key = self._key(other)
        repeats = self.row_count - count_combinations(key, column.codes)
        by_chance = self.row_count - count_combinations(key, column.codes[self._shuffled])
        return by_chance >= SETTINGS.min_pairs and repeats <= SETTINGS.max_collision_share * by_chance

    def _key(self, column: Column | None) -> np.ndarray:
        return self.dates if column is None else combined(self.dates, column.codes)

    # Amounts, as logarithms by row

    def spread(self, logs: np.ndarray, within: Column | None) -> float:
        """The mean gap between two values, among rows that agree on `within`; NaN if there are too few."""
        gaps = np.abs(self.pairs(within).differences(logs))
        gaps = gaps[np.isfinite(gaps)]
        return float(np.minimum(gaps, SETTINGS.max_log_gap).mean()) if len(gaps) >= SETTINGS.min_pairs else np.nan

    def is_constant(self, logs: np.ndarray) -> bool:
        return self.spread(logs, None) < SETTINGS.negligible_spread

    def steadiness(self, logs: np.ndarray, within: Column | None) -> float:
        """1 if the values differ only between the things that `within` names, and 0 if as much within each."""
        overall = self.spread(logs, None)
        if overall > SETTINGS.negligible_spread:
            explained = np.nan_to_num(1 - self.spread(logs, within) / overall)
            return max(float(explained), 0)
        return 0.0


def unevenness(units: np.ndarray, column: Column) -> float:
    """How much the things that a column names differ in sales: the standard deviation of their log mean units."""
    means = np.bincount(column.codes, np.nan_to_num(units)) / np.maximum(np.bincount(column.codes), 1)
    means = means[means > 0]
    return float(np.std(np.log(means), ddof=1)) if len(means) > 1 else np.nan
