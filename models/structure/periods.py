"""How long a period is, and how many make a season and a year."""

from dataclasses import dataclass
from typing import Literal

Frequency = Literal["day", "week", "month"]
YEAR_DAYS = 365.25
REFIT_DAYS = 7  # between tunings; the nights between take the fitted effects as given
# Fixed, not the locale's, because they are stored.
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass(frozen=True, kw_only=True)
class Step:
    """The length of a period."""

    days: float
    season: int  # the shortest cycle, in periods
    year_back: int  # periods to the like one a year before; for days, the same weekday

    @property
    def year(self) -> float:
        """In periods."""
        return YEAR_DAYS / self.days

    @property
    def spare(self) -> int:
        """The most periods that can be added between tunings. The calendar and its effects reach so much further."""
        return int((REFIT_DAYS - 1) // self.days)

    def span(self, days: float) -> int:
        """So many days in whole periods, and at least one."""
        return max(round(days / self.days), 1)


STEPS: dict[Frequency, Step] = {
    "day": Step(days=1.0, season=7, year_back=364),
    "week": Step(days=7.0, season=52, year_back=52),
    "month": Step(days=YEAR_DAYS / 12, season=12, year_back=12),
}
