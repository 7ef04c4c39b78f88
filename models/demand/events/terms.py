"""What has an effect to be estimated: each event on its own periods, and on those just before and just after."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.calendar import shifted, weekdays
from shelfcast.models.structure.panel import Panel

# The kinds of day, from Monday: a working day, a Saturday, a Sunday
KIND_OF_WEEKDAY = np.array([0, 0, 0, 0, 0, 1, 2])
NO_TERM = -1
# The earlier days of a moving feast that have effects of their own, while it has been seen only once. The season learns
# them from two years, and before a fixed date.
RUN_UP = (-2, -3, -4)


@dataclass(frozen=True, kw_only=True)
class Term:
    event: str
    falls: np.ndarray  # the calendar's variants x (periods + horizon)
    past: np.ndarray  # the periods of the history in which it falls anywhere
    share: np.ndarray  # for each variant, the share of the history that the event itself covers


@dataclass(frozen=True, kw_only=True)
class Layer:
    """Terms that never fall together, and so can be estimated at once."""

    terms: list[Term]
    term_at: np.ndarray  # variants x (periods + horizon): the number of the term that falls there, or NO_TERM
    occurrences: np.ndarray  # terms x their most occurrences: periods of the history
    falls: np.ndarray  # variants x terms x occurrences; False in the padding of a term with fewer


def terms_of(panel: Panel, events: list[str]) -> list[Term]:
    """Those that the history holds."""
    calendar = panel.calendar
    lags = {"day": (0, -1, 1, *RUN_UP), "week": (0, -1, 1), "month": (0,)}[calendar.frequency]
    terms = []
    for lag in lags:
        for event in events:
            own = calendar.events[event][:, : panel.periods + panel.horizon]
            days_seen = np.flatnonzero(own[:, : panel.periods].any(axis=0))
            seen_once = len(days_seen) and np.ptp(days_seen) < panel.year / 2
            if lag in RUN_UP and not (seen_once and event in calendar.feasts.moving_events):
                continue
            one_nearer = shifted(own, lag - np.sign(lag))
            falls = shifted(own, lag) & ~one_nearer & ~own if lag else own
            past = np.flatnonzero(falls[:, : panel.periods].any(axis=0))
            if len(past):
                terms.append(Term(event=event, falls=falls, past=past, share=own[:, : panel.periods].mean(axis=1)))
    return terms


def in_layers(terms: list[Term]) -> list[Layer]:
    """A term goes in a layer after those of all earlier terms that it meets, and so learns what they left.

    The terms of a layer have a like number of occurrences, so that little of its arrays is padding.
    """
    groups: list[list[Term]] = []
    last_layer = np.full(terms[0].falls.shape, -1)
    for term in terms:
        number = last_layer[term.falls].max() + 1
        while number < len(groups) and not 1 / 3 <= len(groups[number][0].past) / len(term.past) <= 3:
            number += 1
        if number == len(groups):
            groups.append([])
        groups[number].append(term)
        last_layer[term.falls] = number
    return [_layer(group) for group in groups]


def _layer(terms: list[Term]) -> Layer:
    term_at = np.full(terms[0].falls.shape, NO_TERM)
    occurrences = np.zeros((len(terms), max(len(term.past) for term in terms)), np.int64)
    falls = np.zeros((len(term_at), *occurrences.shape), bool)
    for number, term in enumerate(terms):
        term_at[term.falls] = number
        occurrences[number, : len(term.past)] = term.past
        falls[:, number, : len(term.past)] = term.falls[:, term.past]
    return Layer(terms=terms, term_at=term_at, occurrences=occurrences, falls=falls)


def kinds_of_periods(panel: Panel) -> np.ndarray:
    """Each period's kind of day. Weeks and months are all of one kind."""
    starts = panel.calendar.starts
    if panel.calendar.frequency != "day":
        return np.zeros(len(starts), np.int64)
    return KIND_OF_WEEKDAY[weekdays(starts)]
