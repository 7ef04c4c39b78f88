"""The time axis: days, weeks or months, each dated by its first day."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from shelfcast.models.structure.periods import STEPS, Frequency


@dataclass(frozen=True)
class Periods:
    """Periods numbered from 0, the one that starts on `first`."""

    frequency: Frequency
    first: date

    @property
    def season(self) -> int:
        return STEPS[self.frequency].season

    @property
    def year(self) -> float:
        return STEPS[self.frequency].year

    def numbers(self, days: np.ndarray) -> np.ndarray:
        """The period that holds each day."""
        if self.frequency == "month":
            return (days.astype("datetime64[M]") - np.datetime64(self.first, "M")).astype(np.int64)
        elapsed = (days.astype("datetime64[D]") - np.datetime64(self.first)).astype(np.int64)
        return elapsed // 7 if self.frequency == "week" else elapsed

    def starts(self, numbers: np.ndarray) -> np.ndarray:
        """The first day of each period."""
        if self.frequency == "month":
            return (np.datetime64(self.first, "M") + numbers).astype("datetime64[D]")
        return np.datetime64(self.first) + numbers * (7 if self.frequency == "week" else 1)

    def number(self, day: date) -> int:
        return int(self.numbers(np.array([day], dtype="datetime64[D]"))[0])

    def start(self, number: int) -> date:
        return self.starts(np.array([number]))[0].item()

    def last_day(self, number: int) -> date:
        return (self.starts(np.array([number + 1])) - 1)[0].item()


def frequency_of(dates: np.ndarray, fewest: int = 3) -> Frequency:
    """The coarsest that rows on these dates bear out; days, if there are not `fewest` different ones."""
    gaps = np.diff(np.unique(dates.astype("datetime64[D]"))).astype(np.int64)
    if len(gaps) + 1 < fewest:
        return "day"
    if gaps.min() >= 28:
        return "month"
    return "week" if (gaps % 7 == 0).mean() >= 0.9 else "day"
