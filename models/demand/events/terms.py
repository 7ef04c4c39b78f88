"""What has an effect to be estimated: each event on its own periods, and on those just before and just after."""

from dataclasses import dataclass

import numpy as np

from models.structure.calendar import shifted, weekdays
from models.structure.panel import Panel

# The kinds of day, from Monday: a working day, a Saturday, a Sunday
KIND_OF_WEEKDAY = np.array([0, 0, 0, 0, 0, 1, 2])


@dataclass(frozen=True, kw_only=True)
class Term:
    event: str
    falls: np.ndarray  # the calendar's variants x (periods + horizon)
    past: np.ndarray  # the periods of the history in which it falls anywhere
    coming: np.ndarray  # and those of the horizon, numbered alike
    share: np.ndarray  # for each variant, the share of the history that the event itself covers


def terms_of(panel: Panel, events: list[str]) -> list[Term]:
    """Those seen before, the most frequent first. Where terms fall together, each learns what those before left."""
    calendar = panel.calendar
    lags = (0,) if calendar.frequency == "month" else (0, -1, 1)
    terms = []
    for lag in lags:
        for event in events:
            own = calendar.events[event][:, : panel.periods + panel.horizon]
            falls = shifted(own, lag) & ~own if lag else own
            periods = np.flatnonzero(falls.any(axis=0))
            past = periods[periods < panel.periods]
            if len(past):
                share = own[:, : panel.periods].mean(axis=1)
                terms.append(Term(event=event, falls=falls, past=past, coming=periods[len(past) :], share=share))
    return sorted(terms, key=lambda term: -len(term.past))


def kinds_of_periods(panel: Panel) -> np.ndarray:
    """Each period's kind of day. Weeks and months are all of one kind."""
    starts = panel.calendar.starts
    if panel.calendar.frequency != "day":
        return np.zeros(len(starts), np.int64)
    return KIND_OF_WEEKDAY[weekdays(starts)]
