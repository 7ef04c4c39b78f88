"""All that a series' own history says of its calendar and its level, each learnt net of those before it."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.events.fit import EventEffects, fit_events
from shelfcast.models.demand.events.settings import AFTER_SEASON, EventSettings
from shelfcast.models.demand.feast_months import fit_feast_months
from shelfcast.models.demand.range_changes import fit_range_changes
from shelfcast.models.demand.rhythm import Rhythm, fit_days_of_month, fit_weekdays, fit_weeks_of_month
from shelfcast.models.demand.season.fit import fit_season
from shelfcast.models.demand.shifts import Shifts, changed_weekdays, find_shifts
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class Patterns:
    factor: np.ndarray  # series x (periods + horizon): all of them together
    season: np.ndarray  # the season's part of that factor
    ahead: dict[str, np.ndarray]  # by name, log factors as series x horizon
    shifts: Shifts
    transfer: np.ndarray  # for each series, how far it moves with its group's range; see range_changes.py
    event_size: np.ndarray  # series x horizon: the root mean square of the effect that events may have, in log units


class _Learnt:
    """The patterns found so far. A method that is given None, for no pattern, does nothing."""

    def __init__(self, panel: Panel, lift: np.ndarray) -> None:
        self.periods = panel.periods
        self.weight = panel.exposure * lift[:, : panel.periods]  # exposure x all that is known to move sales
        self.logs = np.zeros_like(lift)  # these three become the fields of `Patterns`
        self.ahead: dict[str, np.ndarray] = {}
        self.event_squares = np.zeros((len(lift), panel.horizon), np.float32)

    def record(self, name: str, logs: np.ndarray | None) -> None:
        """`logs` is series x (periods + horizon). The weight is left as it is."""
        if logs is not None:
            self.logs += logs
            self.ahead[name] = self.ahead.get(name, 0) + logs[:, self.periods :]

    def add_rhythm(self, name: str, rhythm: Rhythm | None) -> None:
        """Later patterns are learnt net of all of it. Only the part that no group model will learn is kept."""
        if rhythm is not None:
            self.weight *= np.exp(rhythm.whole)
            self.record(name, rhythm.own)

    def add_events(self, events: EventEffects | None) -> None:
        if events is not None:
            self.weight *= np.exp(events.past)
            self.logs += np.hstack([events.past, events.coming])
            self.event_squares += events.coming**2 + events.variance
            self.ahead |= events.ahead


def fit_patterns(panel: Panel, lift: np.ndarray) -> Patterns:
    """Estimate the factors of a multiplicative model, in one pass and in this order:

        E units = level * exposure * lift * weekday * events * day of month * season * range * shift * change of weekday

    Each estimator is given a `weight`, series x periods: the exposure times the lift and all factors before its own.
    It compares sales with that, as a Poisson regression does with its offset. `lift` is series x (periods + horizon).
    """
    past = np.s_[:, : panel.periods]
    learnt = _Learnt(panel, lift)
    before_season, after_season = _events_in_order(panel)

    weekdays = fit_weekdays(panel, learnt.weight)
    learnt.add_rhythm("weekday", weekdays)
    week = np.zeros((len(lift), 7), np.float32) if weekdays is None else weekdays.by_slot
    del weekdays  # the season is the peak of a night's memory
    learnt.add_events(fit_events(panel, before_season, learnt.weight, week, EventSettings()))
    learnt.add_rhythm("day of month", fit_days_of_month(panel, learnt.weight))

    if (feasts := fit_feast_months(panel, learnt.weight)) is not None:
        learnt.record("season", feasts)
        learnt.weight *= np.exp(feasts[past])
    log_season = fit_season(panel, learnt.weight)
    learnt.record("season", log_season)
    season = np.ones_like(lift) if log_season is None else np.exp(log_season, out=log_season)
    learnt.weight *= season[past]
    # A yearly event always falls in the same part of the month, and must not get the credit for that.
    learnt.add_rhythm("day of month", fit_weeks_of_month(panel, learnt.weight))
    learnt.add_events(fit_events(panel, after_season, learnt.weight, week, AFTER_SEASON))

    range_changes = fit_range_changes(panel, learnt.weight)
    learnt.weight *= np.exp(range_changes.logs)
    shifts = find_shifts(panel, learnt.weight)
    learnt.weight *= np.exp(shifts.logs)
    learnt.record("weekday", changed_weekdays(panel, learnt.weight))
    learnt.logs[past] += range_changes.logs + shifts.logs
    return Patterns(
        factor=np.exp(learnt.logs, out=learnt.logs),
        season=season,
        ahead=learnt.ahead,
        shifts=shifts,
        transfer=range_changes.transfer,
        event_size=np.sqrt(learnt.event_squares),
    )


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
