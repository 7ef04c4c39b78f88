"""One series on a regular time axis, at any step from hours to years."""

from dataclasses import dataclass, field, replace
from typing import Self, cast, get_args

import numpy as np

from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.structure import periods
from shelfcast.models.structure.calendar import build_calendar, weekdays
from shelfcast.models.structure.design import Design
from shelfcast.models.structure.periods import Frequency

MOST_PERIODS = 1_000_000


@dataclass(frozen=True)
class Step:
    name: str
    unit: str  # NumPy's
    units: int
    season: int
    year: float
    horizon: int
    modelled: int  # the most periods that a model is fitted to


_DAY, _WEEK, _MONTH = periods.STEPS.values()
STEPS = {
    step.name: step
    for step in (
        Step("hour", "h", 1, 24, 8766.0, 168, 1344),
        Step("day", "D", 1, _DAY.season, _DAY.year, 28, 4000),
        Step("week", "D", 7, _WEEK.season, _WEEK.year, 13, 520),
        Step("month", "M", 1, _MONTH.season, _MONTH.year, 12, 1200),
        Step("quarter", "M", 3, 4, 4.0, 4, 1200),
        Step("year", "Y", 1, 1, 1.0, 10, 1200),
    )
}


@dataclass(frozen=True)
class Series:
    title: str
    step: Step
    first: np.datetime64
    values: np.ndarray  # NaN where nothing was observed
    holidays: dict[str, np.ndarray] = field(default_factory=dict)  # each one's days

    @classmethod
    def regular(cls, title: str, times: np.ndarray, values: np.ndarray) -> Self:
        """The step is the usual gap. Values of one period add up, and a period without any is a gap."""
        gaps = np.diff(np.unique(times.astype("datetime64[s]"))).astype(np.int64)
        usual = np.median(gaps) / 86_400 if len(gaps) else 1
        step = list(STEPS.values())[int(np.searchsorted([0.9, 6, 27, 85, 350], usual, side="right"))]
        if step.name == "hour" and usual > 1.5 / 24 and usual == np.min(gaps) / 86_400 and 24 % round(usual * 24) == 0:
            hours = round(usual * 24)
            step = replace(step, units=hours, season=24 // hours, year=8766 / hours, horizon=168 // hours)
        ticks = times.astype(f"datetime64[{step.unit}]")
        places = (ticks - ticks.min()).astype(np.int64) // step.units
        if places.max() >= MOST_PERIODS:
            raise ValueError(f"it spans {places.max():,} {step.name}s, over the limit of {MOST_PERIODS:,}")
        seen = np.isfinite(values)
        totals = np.bincount(places, np.where(seen, values, 0))
        return cls(title, step, ticks.min(), np.where(np.bincount(places, seen) > 0, totals, np.nan))

    def times(self, ahead: int = 0) -> np.ndarray:
        times = self.first + np.arange(len(self.values) + ahead) * self.step.units
        return times.astype("datetime64[s]" if self.step.name == "hour" else "datetime64[D]")

    def days_off(self, times: np.ndarray) -> np.ndarray:
        days = times.astype("datetime64[D]")
        return (weekdays(days) >= 5) | np.isin(days, np.concatenate([days[:0], *self.holidays.values()]))

    def tail(self, count: int) -> Self:
        dropped = max(len(self.values) - count, 0)
        return replace(self, first=self.first + dropped * self.step.units, values=self.values[dropped:])

    def batch(self, horizon: int) -> GroupBatch:
        """With the calendar that the nightly run would give it."""
        step, times = self.step, self.times(horizon)
        design, year_ago, one = None, None, np.zeros(1, np.int64)
        if step.name == "hour":
            hour = np.arange(len(times)) % step.season + step.season * self.days_off(times)
            matrix = np.eye(2 * step.season, dtype=np.float32)[hour][None]
            design = Design(
                [f"hour [{place}]" for place in range(matrix.shape[2])], matrix, one, np.full(matrix.shape[2], 0.3)
            )
        elif step.name in get_args(Frequency):
            edges = self.times(horizon + 1)
            events = {name: np.diff(np.searchsorted(days, edges))[None] > 0 for name, days in self.holidays.items()}
            frequency = cast(Frequency, step.name)
            calendar = build_calendar(
                frequency, times, history=len(self.values), events=events, variant=one, regress_events=True
            )
            design, year_ago = calendar.design, calendar.year_ago
        return GroupBatch(self.values[None], horizon, step.season, step.year, design, year_ago=year_ago)


def unusable(values: np.ndarray, needed: int) -> str | None:
    """In plain words, why these values cannot be analysed."""
    seen = values[np.isfinite(values)]
    if len(seen) < needed:
        return f"too short: needs {needed} observed periods, has {len(seen)}"
    return "the series is constant" if np.ptp(seen) <= 1e-12 * np.abs(seen).max() else None
