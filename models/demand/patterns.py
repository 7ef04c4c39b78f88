"""All that a series' own history says of its calendar and its level, each learnt net of the others."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.events.fit import fit_events
from shelfcast.models.demand.events.settings import AFTER_SEASON, EventSettings
from shelfcast.models.demand.rhythm import fit_days_of_month, fit_weekdays, fit_weeks_of_month
from shelfcast.models.demand.season.fit import fit_season
from shelfcast.models.demand.shifts import Shifts, changed_weekdays, find_shifts
from shelfcast.models.structure.calendar import Calendar
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True)
class Patterns:
    factor: np.ndarray  # series x (periods + horizon): all of them together
    season: np.ndarray  # the season's part of it
    ahead: dict[str, np.ndarray]  # by name, log factors as series x horizon
    shifts: Shifts
    event_size: np.ndarray  # series x horizon: the root mean square of the effect that events may have, in log units


def fit_patterns(panel: Panel, lift: np.ndarray) -> Patterns:
    past, weight = np.s_[:, : panel.periods], panel.exposure * lift[:, : panel.periods]
    logs, ahead = np.zeros_like(lift), dict[str, np.ndarray]()
    event_squares = np.zeros((len(logs), panel.horizon), np.float32)
    week = np.zeros((len(logs), 7), np.float32)

    def add(name: str, part: np.ndarray) -> None:
        np.add(logs, part, out=logs)
        ahead[name] = ahead.get(name, 0) + part[:, panel.periods :]

    def add_events(names: list[str], settings: EventSettings) -> None:
        if events := fit_events(panel, names, weight, week, settings):
            np.multiply(weight, np.exp(events.past), out=weight)
            np.add(logs, np.hstack([events.past, events.coming]), out=logs)
            np.add(event_squares, events.coming**2 + events.variance, out=event_squares)
            ahead.update(events.ahead)

    if weekdays := fit_weekdays(panel, weight):
        week = weekdays.by_slot
        weight *= np.exp(weekdays.whole)
        add("weekday", weekdays.own)
    before_season, after_season = _events_in_order(panel.calendar)
    add_events(before_season, EventSettings())
    if days_of_month := fit_days_of_month(panel, weight):
        weight *= np.exp(days_of_month.whole)
        add("day of month", days_of_month.own)
    del weekdays, days_of_month  # the season is the peak of a night's memory

    if (season := fit_season(panel, weight)) is None:
        season = np.ones_like(lift)
    else:
        add("season", season)
        weight *= np.exp(season, out=season)[past]
    # A yearly event always falls in the same part of the month, and must not get the credit for that.
    if weeks_of_month := fit_weeks_of_month(panel, weight):
        weight *= np.exp(weeks_of_month.whole)
        add("day of month", weeks_of_month.own)
    add_events(after_season, AFTER_SEASON)

    shifts = find_shifts(panel, weight)
    weight *= np.exp(shifts.logs)
    if (changed := changed_weekdays(panel, weight)) is not None:
        add("weekday", changed)
    logs[past] += shifts.logs
    return Patterns(np.exp(logs, out=logs), season, ahead, shifts, np.sqrt(event_squares))


def _events_in_order(calendar: Calendar) -> tuple[list[str], list[str]]:
    """The events that are learnt before the season, which would otherwise take them for their dates; and those after.

    A week or a month with a yearly event is mostly season, and its neighbours are no guide to its level without the
    event. So there the event gets what the season left.
    """
    after = set() if calendar.frequency == "day" else calendar.feasts.yearly & calendar.events.keys()
    return sorted(calendar.events.keys() - after), sorted(after)
