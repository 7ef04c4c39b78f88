"""One series on a regular time axis, at any step from hours to years."""

from dataclasses import dataclass, field, replace
from typing import Any, Self, cast, get_args

import numpy as np

from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.structure import periods
from shelfcast.models.structure.calendar import SETTINGS as CALENDAR
from shelfcast.models.structure.calendar import build_calendar, weekdays
from shelfcast.models.structure.design import Design
from shelfcast.models.structure.periods import Frequency

MOST_PERIODS = 1_000_000
FEWEST_PERIODS = 16  # observed, for a series to be tested or fitted


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """The step of a series. Unlike a project's, it may be hours, quarters or years. The last three are judgements."""

    name: str
    unit: str  # NumPy's
    units: int  # in a period
    season: int  # the shortest cycle, in periods
    year: float  # in periods
    horizon: int  # by default
    modelled: int  # the most periods that a model is fitted to
    least_gap: float  # in days: the usual gap between times from which a series has this step


def _of_project(frequency: Frequency, **fields: Any) -> Resolution:
    step = periods.STEPS[frequency]
    return Resolution(name=frequency, season=step.season, year=step.year, **fields)


STEPS = {
    step.name: step
    for step in (
        Resolution(name="hour", unit="h", units=1, season=24, year=8766.0, horizon=168, modelled=1344, least_gap=0),
        _of_project("day", unit="D", units=1, horizon=28, modelled=4000, least_gap=0.9),
        _of_project("week", unit="D", units=7, horizon=13, modelled=520, least_gap=6),
        _of_project("month", unit="M", units=1, horizon=12, modelled=1200, least_gap=27),
        Resolution(name="quarter", unit="M", units=3, season=4, year=4.0, horizon=4, modelled=1200, least_gap=85),
        Resolution(name="year", unit="Y", units=1, season=1, year=1.0, horizon=10, modelled=1200, least_gap=350),
    )
}


def _resolution_of(times: np.ndarray) -> Resolution:
    """By the median gap. Readings that come every few hours, at a step that divides the day, keep that step."""
    gaps = np.diff(np.unique(times.astype("datetime64[s]"))).astype(np.int64)
    usual_days = np.median(gaps) / 86_400 if len(gaps) else 1
    step = [step for step in STEPS.values() if usual_days >= step.least_gap][-1]
    hours = round(usual_days * 24)
    if step.name == "hour" and usual_days > 1.5 / 24 and np.median(gaps) == gaps.min() and 24 % hours == 0:
        return replace(step, units=hours, season=24 // hours, year=step.year / hours, horizon=step.horizon // hours)
    return step


@dataclass(frozen=True)
class Series:
    title: str
    step: Resolution
    first: np.datetime64  # the start of the first period, in the step's unit
    values: np.ndarray  # NaN where nothing was observed
    holidays: dict[str, np.ndarray] = field(default_factory=dict)  # each one's days

    @classmethod
    def regular(cls, title: str, times: np.ndarray, values: np.ndarray) -> Self:
        """The step is the usual gap. Values of one period add up, and a period without any is a gap."""
        step = _resolution_of(times)
        ticks = times.astype(f"datetime64[{step.unit}]")
        places = (ticks - ticks.min()).astype(np.int64) // step.units
        if places.max() >= MOST_PERIODS:
            raise ValueError(f"it spans {places.max():,} {step.name}s, over the limit of {MOST_PERIODS:,}")
        seen = np.isfinite(values)
        totals = np.bincount(places, np.where(seen, values, 0))
        return cls(title, step, ticks.min(), np.where(np.bincount(places, seen) > 0, totals, np.nan))

    def times(self, ahead: int = 0) -> np.ndarray:
        """The start of each period, and of so many more."""
        times = self.first + np.arange(len(self.values) + ahead) * self.step.units
        return times.astype("datetime64[s]" if self.step.name == "hour" else "datetime64[D]")

    def days_off(self, times: np.ndarray) -> np.ndarray:
        """Whether each time falls on a weekend or a holiday."""
        days = times.astype("datetime64[D]")
        return (weekdays(days) >= 5) | np.isin(days, np.concatenate([days[:0], *self.holidays.values()]))

    def modelled(self, horizon: int) -> Self:
        """The latest periods, as many as the models are given."""
        dropped = max(len(self.values) - max(self.step.modelled, 4 * horizon), 0)
        return replace(self, first=self.first + dropped * self.step.units, values=self.values[dropped:])

    def batch(self, horizon: int) -> GroupBatch:
        """With the calendar that the nightly run would give it. Quarters and years have none."""
        batch = GroupBatch(self.values[None], horizon, self.step.season, self.step.year)
        if self.step.name == "hour":
            return replace(batch, design=self._hours_of_day(horizon))
        if self.step.name not in get_args(Frequency):
            return batch
        edges = self.times(horizon + 1)
        calendar = build_calendar(
            cast(Frequency, self.step.name),
            edges[:-1],
            history=len(self.values),
            events={name: np.diff(np.searchsorted(days, edges))[None] > 0 for name, days in self.holidays.items()},
            variant=np.zeros(1, np.int64),
            regress_events=True,
        )
        return replace(batch, design=calendar.design, year_ago=calendar.year_ago)

    def _hours_of_day(self, horizon: int) -> Design:
        """A regressor for each hour of a working day, and of a day off. Its prior is as wide as a weekday's."""
        times = self.times(horizon)
        count = 2 * self.step.season
        hour = np.arange(len(times)) % self.step.season + self.step.season * self.days_off(times)
        return Design(
            names=[f"hour [{place}]" for place in range(count)],
            matrices=np.eye(count, dtype=np.float32)[hour][None],
            variant=np.zeros(1, np.int64),
            prior_sd=np.full(count, CALENDAR.weekday_sd),
        )


def unusable(values: np.ndarray, needed: int = FEWEST_PERIODS) -> str | None:
    """In plain words, why these values cannot be analysed."""
    seen = values[np.isfinite(values)]
    if len(seen) < needed:
        return f"too short: needs {needed} observed periods, has {len(seen)}"
    return "the series is constant" if np.ptp(seen) <= 1e-12 * np.abs(seen).max() else None
