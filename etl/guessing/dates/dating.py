"""One way to tell when each row was sold, and what the three kinds of them have in common."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from shelfcast.etl.guessing.columns.column import NO_DAY, Column
from shelfcast.etl.guessing.doubt import Option
from shelfcast.etl.guessing.evidence import Evidence


@dataclass(frozen=True, kw_only=True)
class SequenceSettings:
    """What it takes for values to pass for a sequence of periods."""

    min_periods: int = 6  # distinct values; fewer say too little
    min_in_order_share: float = 0.85  # of the steps from row to row, that go no further than to the next period


SETTINGS = SequenceSettings()


@dataclass(frozen=True, kw_only=True)
class Dating:
    columns: dict[str, Column]  # by role: "date", or "period", or parts such as "year" and "month"
    days: np.ndarray  # by row, as days since 1970, or NO_DAY
    evidence: Evidence
    settings: dict[str, Any] = field(default_factory=dict)  # the keys that it needs in [input.sales]

    @property
    def option(self) -> Option:
        words = "; ".join(f"{role} = {column}" for role, column in self.columns.items())
        titles = {role: column.title for role, column in self.columns.items()}
        return Option(words=words, flags={"columns": titles})


def are_enough_periods(count: int) -> bool:
    return count >= SETTINGS.min_periods


def runs_in_order(is_short_step: np.ndarray) -> bool:
    """Exports run through time, for each product or for all. So nearly every step from row to row is short."""
    return bool(np.mean(is_short_step) > SETTINGS.min_in_order_share)


def days_of(iso_dates: pl.Series) -> np.ndarray:
    """As days since 1970, or NO_DAY."""
    return iso_dates.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64).fill_null(NO_DAY).to_numpy()
