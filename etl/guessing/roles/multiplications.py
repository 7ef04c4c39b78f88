"""Finds each two columns that, multiplied, give a third, as a quantity and a price give the money."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from shelfcast.etl.guessing.columns.column import Column


@dataclass(frozen=True, kw_only=True)
class MultiplicationSettings:
    sampled_rows: int = 1000  # at most so many are compared, evenly spaced
    min_rows: int = 5  # that can be compared, unless the sheet has fewer
    log_tolerance: float = 0.005  # results that differ by less, about half a percent, are equal
    min_exact_share: float = 0.4  # of the rows, on which the third column is the exact result
    # Or else the third column is the result times a fixed rate, as with a tax or a discount.
    max_log_rate: float = 0.35  # from about 0.7 to 1.4
    min_rate_share: float = 0.6  # of the rows, that have that rate


SETTINGS = MultiplicationSettings()


@dataclass(frozen=True, kw_only=True)
class Multiplication:
    multiplicand: Column
    multiplier: Column
    result: Column
    exact: bool  # with no tax or discount

    def involves(self, column: Column) -> bool:
        return column in (self.multiplicand, self.multiplier, self.result)


def find_multiplications(columns: list[Column], row_count: int) -> list[Multiplication]:
    """Each is found twice, with its factors either way round."""
    step = row_count // SETTINGS.sampled_rows + 1
    logs = {column: column.logs[::step] for column in columns}
    found = []
    for multiplicand, multiplier, result in permutations(columns, 3):
        # A factor of 1 proves nothing: any column would be its own copy's result.
        telling = (logs[multiplicand] != 0) & (logs[multiplier] != 0)
        log_rates = (logs[result] - logs[multiplicand] - logs[multiplier])[telling]
        log_rates = log_rates[np.isfinite(log_rates)]
        if len(log_rates) < min(SETTINGS.min_rows, row_count):
            continue
        exact = _share_near(log_rates, 0) >= SETTINGS.min_exact_share
        if exact or _is_fixed_rate(log_rates):
            found.append(Multiplication(multiplicand=multiplicand, multiplier=multiplier, result=result, exact=exact))
    return found


def _is_fixed_rate(log_rates: np.ndarray) -> bool:
    middle = float(np.sort(log_rates)[len(log_rates) // 2])
    return abs(middle) < SETTINGS.max_log_rate and _share_near(log_rates, middle) >= SETTINGS.min_rate_share


def _share_near(log_rates: np.ndarray, log_rate: float) -> float:
    return float(np.mean(np.abs(log_rates - log_rate) < SETTINGS.log_tolerance))
