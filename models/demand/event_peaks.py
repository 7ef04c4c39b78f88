"""Names the season's short peaks and dips after the yearly events that they touch.

This explains a forecast, and does not change it: the run-up to Christmas is learnt as season, and shown as Christmas.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.panel import Panel

NO_EVENT = -1


@dataclass(frozen=True, kw_only=True)
class PeakSettings:
    """Judgements, with no measurement on record."""

    weeks: int = 4  # the broad season is the median over so many weeks either way, so a peak lasts at most as long
    smallest: float = 0.05  # in log units
    touching_days: int = 2  # an event this near to a peak touches it


SETTINGS = PeakSettings()


def event_peaks(panel: Panel, season: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """By event, its part of the log `season`, as series x horizon. `season` is series x (periods + horizon)."""
    if panel.calendar.frequency == "month" or panel.periods < panel.step.year_back:
        return
    week = panel.span(7)
    # A peak in the horizon may belong to an event just before it, or some weeks after.
    periods = np.arange(panel.periods - week, season.shape[1] + SETTINGS.weeks * week)
    names, places = _events_among(panel, periods)
    if not names:
        return
    peaks = _over_broad_season(panel, season, periods)
    horizon = np.s_[:, week : week + panel.horizon]
    owner = _owners(peaks, places, slack=panel.span(SETTINGS.touching_days))[horizon]
    for event in np.unique(owner[owner != NO_EVENT]):
        yield names[event], np.where(owner == event, peaks[horizon], 0)


def holiday_names(panel: Panel) -> list[str | None]:
    """For each coming period, the nearest yearly event, if one touches it."""
    slack = panel.span(SETTINGS.touching_days)
    names, places = _events_among(panel, np.arange(panel.periods - slack, panel.periods + panel.horizon + slack))
    distances = np.abs(places - slack - np.arange(panel.horizon)[:, None])  # leads x events
    return [names[distance.argmin()] if (distance <= slack).any() else None for distance in distances]


def _over_broad_season(panel: Panel, season: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Series x `periods`: the log season, less its median on the same weekday of the weeks around."""
    middle = SETTINGS.weeks
    around = periods[:, None] + panel.span(7) * np.arange(-middle, middle + 1)
    around = np.where(around < season.shape[1], around, around - round(panel.year))  # last year stands in
    varied = np.flatnonzero(np.ptp(season[:, np.unique(around)], axis=1) > SETTINGS.smallest)
    logs = season[varied][:, around]
    peaks = np.zeros((len(season), len(periods)), np.float32)
    peaks[varied] = logs[..., middle] - np.sort(logs, axis=2)[..., middle]
    return peaks


def _owners(peaks: np.ndarray, places: np.ndarray, *, slack: int) -> np.ndarray:
    """In the shape of `peaks`, the number of the event that each cell belongs to. `places` has the events' columns.

    A run of large cells with one sign belongs, of the events that touch it, to the one nearest its top.
    """
    signs = np.sign(peaks) * (np.abs(peaks) > SETTINGS.smallest)
    # For each cell of a run
    rows, columns = np.nonzero(signs)
    begins_run = np.diff(signs, axis=1, prepend=0)[rows, columns] != 0
    run = np.cumsum(begins_run) - 1
    largest_first = np.lexsort((-np.abs(peaks[rows, columns]), run))
    # Runs x 1
    first = columns[begins_run, None]
    last = columns[np.roll(begins_run, -1), None]
    top = columns[largest_first[begins_run], None]

    touches = (places >= first - slack) & (places <= last + slack)  # runs x events
    nearest = np.where(touches, np.abs(places - top), np.inf).argmin(axis=1)
    owner = np.full(peaks.shape, NO_EVENT)
    owner[rows, columns] = np.where(touches.any(axis=1), nearest, NO_EVENT)[run]
    return owner


def _events_among(panel: Panel, periods: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The yearly events in these consecutive periods, and their places among them."""
    calendar = panel.calendar
    days = np.array(list(calendar.feasts.names), "datetime64[D]")
    places = (days - calendar.starts[0]).astype(np.int64) // round(panel.step.days) - periods[0]
    inside = (places >= 0) & (places < len(periods))
    return [calendar.feasts.names[day] for day in days[inside].tolist()], places[inside]
