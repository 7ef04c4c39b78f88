"""Names the season's short peaks and dips after the yearly events that they touch."""

from collections.abc import Iterator

import numpy as np

from shelfcast.models.structure.panel import Panel

# The broad season is the median over so many weeks either way, so a peak lasts at most as long.
WEEKS = 4
SMALLEST = 0.05  # in log units
TOUCHING_DAYS = 2


def event_peaks(panel: Panel, season: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """By event, its part of the log `season`, as series x horizon."""
    if panel.calendar.frequency == "month" or panel.periods < panel.step.year_back:
        return
    week, now, stop = panel.span(7), panel.periods, season.shape[1]
    periods = np.arange(now - week, stop + WEEKS * week)
    names, places = _events_among(panel, periods)
    # Past the horizon, last year stands in.
    around = periods + week * np.arange(-WEEKS, WEEKS + 1)[:, None]
    around = np.where(around < stop, around, around - round(panel.year))
    varied = np.flatnonzero(np.ptp(season[:, np.unique(around)], axis=1) > SMALLEST)
    logs, peaks = season[varied][:, around.T], np.zeros((len(season), len(periods)), np.float32)
    peaks[varied] = logs[..., WEEKS] - np.sort(logs, axis=2)[..., WEEKS]
    signs = np.sign(peaks) * (np.abs(peaks) > SMALLEST)
    rows, columns = np.nonzero(signs)
    if not len(names) or not len(rows):
        return
    begins = np.diff(signs, axis=1, prepend=0)[rows, columns] != 0
    run, first, last = np.cumsum(begins) - 1, columns[begins], columns[np.roll(begins, -1)]
    top = columns[np.lexsort((-np.abs(peaks[rows, columns]), run))[begins]]
    slack = panel.span(TOUCHING_DAYS)
    touched = (places >= first[:, None] - slack) & (places <= last[:, None] + slack)
    nearest = np.where(touched, np.abs(places - top[:, None]), len(periods)).argmin(axis=1)
    owner = np.full(peaks.shape, -1)
    owner[rows, columns] = np.where(touched.any(axis=1), nearest, -1)[run]
    ahead = np.s_[:, week : week + panel.horizon]
    for event in np.unique(owner[ahead][owner[ahead] >= 0]):
        yield names[event], np.where(owner[ahead] == event, peaks[ahead], 0)


def holiday_names(panel: Panel) -> list[str | None]:
    """For each coming period, the nearest yearly event, if one is within TOUCHING_DAYS."""
    slack, leads = panel.span(TOUCHING_DAYS), np.arange(panel.horizon)
    names, places = _events_among(panel, np.arange(panel.periods - slack, panel.periods + panel.horizon + slack))
    gaps = np.abs(places - slack - leads[:, None])
    return [names[gap.argmin()] if (gap <= slack).any() else None for gap in gaps]


def _events_among(panel: Panel, periods: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The yearly events in these consecutive periods, and their places among them."""
    calendar = panel.calendar
    days = np.array(list(calendar.feasts.names), "datetime64[D]")
    places = (days - calendar.starts[0]).astype(np.int64) // round(panel.step.days) - periods[0]
    inside = (places >= 0) & (places < len(periods))
    return [calendar.feasts.names[day] for day in days[inside].tolist()], places[inside]
