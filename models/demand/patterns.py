"""All that a series' own history says of its calendar and its level, each learnt net of those before it.

    E units = level * exposure * lift * weekday * events * day of month * season * range * shift * change of weekday

The four after the lift are `Recurring`, and are estimated once a week. The last three are changes, which any night may
bring. Each estimator is given a `weight`, series x periods: the exposure times the lift and all factors before its own.
It compares sales with that, as a Poisson regression does with its offset.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shelfcast.models.demand.events.fit import EventEffects, fit_events, is_of_events
from shelfcast.models.demand.events.settings import AFTER_SEASON, EventSettings
from shelfcast.models.demand.feast_months import fit_feast_months
from shelfcast.models.demand.range_changes import fit_range_changes
from shelfcast.models.demand.rhythm import Rhythm, fit_days_of_month, fit_weekdays, fit_weeks_of_month
from shelfcast.models.demand.season.fit import fit_season
from shelfcast.models.demand.shifts import Shifts, changed_weekdays, find_shifts
from shelfcast.models.structure.panel import Panel

LOG_STEP = np.float32(2**-11)  # 0.05%; in such steps, recurring effects take a quarter of the disk that floats would


@dataclass(frozen=True, kw_only=True)
class Recurring:
    """What the calendar does to each series, as log factors in whole steps of LOG_STEP.

    Here the horizon is that of `Panel.with_spare_periods`, so they serve every night until the next tuning.
    """

    # Series x (periods + horizon)
    season: np.ndarray
    own: np.ndarray  # of weekdays, events and days of the month
    shared: np.ndarray  # their part that is left for the calendar regression of a group's total to learn
    # Series x horizon
    ahead: dict[str, np.ndarray]  # `season` and `own`, by name
    event_size: np.ndarray  # the root mean square of the effect that events may have

    def factor(self, periods: slice) -> np.ndarray:
        """All of it, as series x `periods`."""
        steps = np.add(self.season[:, periods], self.own[:, periods], dtype=np.float32) + self.shared[:, periods]
        return np.exp(steps * LOG_STEP)

    def later(self, *, dropped: int, added: int) -> Self:
        """For a history that has since `dropped` periods at its start, and `added` some at its end."""
        return replace(
            self,
            season=self.season[:, dropped:],
            own=self.own[:, dropped:],
            shared=self.shared[:, dropped:],
            ahead={name: steps[:, added:] for name, steps in self.ahead.items()},
            event_size=self.event_size[:, added:],
        )

    def with_events_of(self, other: Self, *, periods: int) -> Self:
        """With the `other`'s effects of events in the horizon. Both follow a history of so many `periods`."""
        coming = np.s_[:, : self.event_size.shape[1]]
        old = {name: steps for name, steps in self.ahead.items() if is_of_events(name)}
        new = {name: steps[coming] for name, steps in other.ahead.items() if is_of_events(name)}
        own = self.own.copy()
        own[:, periods:] += sum(new.values()) - sum(old.values())
        rest = {name: steps for name, steps in self.ahead.items() if name not in old}
        return replace(self, own=own, ahead=rest | new, event_size=other.event_size[coming])

    def with_rows(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        """For other series. `change` gives their rows of any array."""
        return replace(
            self,
            season=change(self.season),
            own=change(self.own),
            shared=change(self.shared),
            ahead={name: change(steps) for name, steps in self.ahead.items()},
            event_size=change(self.event_size),
        )


@dataclass(frozen=True, kw_only=True)
class Patterns:
    """The recurring effects and the changes, as tonight's forecast uses them."""

    factor: np.ndarray  # series x (periods + horizon): all of them together, but for `Recurring.shared`
    season: np.ndarray  # the season's part of that factor
    ahead: dict[str, np.ndarray]  # by name, log factors as series x horizon
    shifts: Shifts
    transfer: np.ndarray  # for each series, how far it moves with its group's range; see range_changes.py
    event_size: np.ndarray  # series x horizon: the root mean square of the effect that events may have, in log units


class _Learnt:
    """The recurring effects found so far. A method that is given None, for no pattern, does nothing."""

    def __init__(self, panel: Panel, lift: np.ndarray) -> None:
        self.periods = panel.periods
        self.weight = panel.exposure * lift[:, : panel.periods]  # exposure x all that is known to move sales
        # These become the fields of `Recurring`.
        self.season, self.own, self.shared = np.zeros((3, len(lift), panel.periods + panel.horizon), np.float32)
        self.ahead: dict[str, np.ndarray] = {}
        self.event_squares = np.zeros((len(lift), panel.horizon), np.float32)

    def add(self, name: str, logs: np.ndarray | None, *, to: np.ndarray) -> None:
        """`logs` is series x (periods + horizon), and `to` is the season or the series' own."""
        if logs is not None:
            to += logs
            self.weight *= np.exp(logs[:, : self.periods])
            self.ahead[name] = self.ahead.get(name, 0) + logs[:, self.periods :]

    def add_rhythm(self, name: str, rhythm: Rhythm | None) -> None:
        if rhythm is not None:
            self.own += rhythm.own
            self.shared += rhythm.whole - rhythm.own
            self.weight *= np.exp(rhythm.whole[:, : self.periods])
            self.ahead[name] = self.ahead.get(name, 0) + rhythm.own[:, self.periods :]

    def add_events(self, events: EventEffects | None) -> None:
        if events is not None:
            self.own += np.hstack([events.past, events.coming])
            self.weight *= np.exp(events.past)
            self.event_squares += events.coming**2 + events.variance
            self.ahead |= events.ahead


def fit_recurring(panel: Panel, lift: np.ndarray) -> Recurring:
    """In one pass, and in the order of the equation. `lift` is series x (periods + horizon)."""
    panel = panel.with_spare_periods()
    learnt = _Learnt(panel, lift)
    before_season, after_season = _events_in_order(panel)

    weekdays = fit_weekdays(panel, learnt.weight)
    learnt.add_rhythm("weekday", weekdays)
    week = np.zeros((len(lift), 7), np.float32) if weekdays is None else weekdays.by_slot
    del weekdays  # the season is the peak of a night's memory
    learnt.add_events(fit_events(panel, before_season, learnt.weight, week, EventSettings()))
    learnt.add_rhythm("day of month", fit_days_of_month(panel, learnt.weight))
    learnt.add("season", fit_feast_months(panel, learnt.weight), to=learnt.own)
    learnt.add("season", fit_season(panel, learnt.weight), to=learnt.season)
    # A yearly event always falls in the same part of the month, and must not get the credit for that.
    learnt.add_rhythm("day of month", fit_weeks_of_month(panel, learnt.weight))
    learnt.add_events(fit_events(panel, after_season, learnt.weight, week, AFTER_SEASON))
    return Recurring(
        season=_in_steps(learnt.season),
        own=_in_steps(learnt.own),
        shared=_in_steps(learnt.shared),
        ahead={name: _in_steps(logs) for name, logs in learnt.ahead.items()},
        event_size=_in_steps(np.sqrt(learnt.event_squares)),
    )


def with_changes(panel: Panel, lift: np.ndarray, recurring: Recurring) -> Patterns:
    """Find the changes of range, of level and of weekdays, net of the `recurring` effects."""
    past = np.s_[:, : panel.periods]
    whole = np.s_[:, : panel.periods + panel.horizon]
    coming = np.s_[:, : panel.horizon]
    log_season = recurring.season[whole] * LOG_STEP
    logs = recurring.own[whole] * LOG_STEP + log_season
    ahead = {name: steps[coming] * LOG_STEP for name, steps in recurring.ahead.items()}

    weight = panel.exposure * lift[past] * recurring.factor(slice(panel.periods))
    range_changes = fit_range_changes(panel, weight)
    weight *= np.exp(range_changes.logs)
    shifts = find_shifts(panel, weight)
    weight *= np.exp(shifts.logs)
    logs[past] += range_changes.logs + shifts.logs
    if (weekdays := changed_weekdays(panel, weight)) is not None:
        logs += weekdays
        ahead["weekday"] = ahead.get("weekday", 0) + weekdays[:, panel.periods :]
    return Patterns(
        factor=np.exp(logs, out=logs),
        season=np.exp(log_season, out=log_season),
        ahead=ahead,
        shifts=shifts,
        transfer=range_changes.transfer,
        event_size=recurring.event_size[coming] * LOG_STEP,
    )


def _in_steps(logs: np.ndarray) -> np.ndarray:
    most = np.iinfo(np.int16).max
    return np.rint(logs / LOG_STEP).clip(-most, most).astype(np.int16)


def _events_in_order(panel: Panel) -> tuple[list[str], list[str]]:
    """The events that are learnt before the season, which would otherwise take them for their dates; and those after.

    A week or a month with a yearly event is mostly season, and its neighbours are no guide to its level without the
    event. So there the event gets what the season left. Under a year of history cannot show which events are yearly,
    so all that do not fall again in the horizon are taken to be.
    """
    calendar = panel.calendar
    if calendar.frequency == "day":
        return sorted(calendar.events), []
    after = set(calendar.feasts.yearly & calendar.events.keys())
    if panel.periods < panel.step.year_back:
        ahead = np.s_[:, panel.periods : panel.periods + panel.horizon]
        after |= {name for name, falls in calendar.events.items() if not falls[ahead].any()}
    return sorted(calendar.events.keys() - after), sorted(after)
