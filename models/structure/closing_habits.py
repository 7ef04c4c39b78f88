"""The days on which a store is closed by habit, judged by the days on which it was."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.calendar import days_to_christmas, month_days, weekdays


@dataclass(frozen=True, kw_only=True)
class HabitSettings:
    """Rules of thumb."""

    weeks_judged: int = 8
    occasions_judged: int = 3
    brief_days: int = 7  # a longer absence is a refit or a season's end, and says little of the days inside it
    weeks_running: int = 3  # closed on a weekday so often running, a store is shut then, whatever it did before
    rarely_open: float = 0.15  # a weekday is shut if open this share as often as the one that is open most
    # A store that closed briefly along with so many stores, and so large a share of all, did so by no accident.
    fewest_together: int = 3
    share_together: float = 0.1


SETTINGS = HabitSettings()


@dataclass(frozen=True, kw_only=True)
class EventDays:
    days: np.ndarray  # dates, in order
    falls: np.ndarray  # stores x those days
    public: bool


def absence_lengths(absent: np.ndarray) -> np.ndarray:
    """For each day, the length of the unbroken absence that it is part of; 0 on other days."""
    run = np.cumsum(~absent)
    return np.bincount(run, absent)[run].astype(np.int32) * absent


def shut_weekdays(traded: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Weekdays on which the store was closed in nearly all of its last eight trading weeks, or in the last three."""
    if not traded.any():
        return np.zeros(7, bool)
    span = np.arange(traded.argmax(), np.flatnonzero(traded)[-1] + 1)
    recent = span[absence_lengths(~traded[span]) < SETTINGS.brief_days][-7 * SETTINGS.weeks_judged :]
    weekday = weekdays(days[recent])
    opened = np.bincount(weekday, traded[recent], 7)
    seen_twice = (opened.max() >= 2) & (np.bincount(weekday, minlength=7) >= 2)
    shut = seen_twice & (opened <= SETTINGS.rarely_open * opened.max())
    for day in range(7):
        latest = traded[recent[weekday == day]][-SETTINGS.weeks_running :]
        shut[day] |= len(latest) == SETTINGS.weeks_running and not latest.any()
    return shut


@dataclass(frozen=True, kw_only=True)
class Occasion:
    """Days that recur: a date of the year, or an event."""

    places: np.ndarray  # among all days, in order
    falls: np.ndarray  # stores x places
    named: bool = False
    public: bool = False
    customary: bool = False  # Christmas and New Year's Day, on which a closed door needs no other evidence


def shut_yearly(opened: np.ndarray, closed: np.ndarray, days: np.ndarray, events: Iterable[EventDays]) -> np.ndarray:
    """Stores x days. `opened` and `closed` are stores x past days, and both false on a store's shut weekdays.

    A store is shut on an occasion if it was closed on each of the last three, in at least two separate absences. One
    absence is enough only on a named day, and if it is corroborated: by other stores that closed then, or, on a public
    holiday, by another on which the store closed of its own accord. The past days that show a habit are marked too.
    """
    past = opened.shape[1]
    shut = np.zeros((len(opened), len(days)), bool)
    if not closed.any():
        return shut
    brief = closed & (np.array([absence_lengths(~row) for row in opened]) <= SETTINGS.brief_days)
    absence = np.cumsum(opened, axis=1, dtype=np.int32)
    occasions = list(_occasions(days, events, stores=len(opened)))
    shared = []
    alone = np.zeros(closed.shape, bool)
    for occasion in occasions:
        earlier = occasion.places[occasion.places < past]
        falls = occasion.falls[:, : len(earlier)]
        shared.append(_with_others(opened[:, earlier] & falls, closed[:, earlier] & falls, brief[:, earlier] & falls))
        if occasion.public:
            alone[:, earlier] |= brief[:, earlier] & falls & ~shared[-1]
    keeps_holidays = np.array([len(set(runs[own])) > 1 for runs, own in zip(absence, alone, strict=True)])

    for occasion, with_others in zip(occasions, shared, strict=True):
        earlier, coming = np.split(occasion.places, [with_others.shape[1]])
        falls, will_fall = np.split(occasion.falls, [len(earlier)], axis=1)
        own_accord = occasion.customary | (occasion.public & keeps_holidays[:, None])
        corroborated = occasion.named & (with_others | (own_accord & brief[:, earlier]))
        # The days of a fair that lasts a week are one occurrence.
        occurrence = np.cumsum(np.diff(earlier, prepend=-2) > 1)
        absences = (closed[:, earlier] & falls).sum(axis=1)
        for store in np.flatnonzero((absences > 1) | ((absences > 0) & corroborated.any(axis=1))):
            seen = falls[store] & (opened[store, earlier] | closed[store, earlier])
            seen &= occurrence >= np.unique(occurrence[seen])[-SETTINGS.occasions_judged :][0]
            repeated = min(len(set(absence[store, earlier[seen]])), len(set(occurrence[seen]))) > 1
            if closed[store, earlier[seen]].all() and (repeated or corroborated[store, seen].any()):
                shut[store, earlier[seen]] = True
                shut[store, coming[will_fall[store]]] = True
    return shut


def _with_others(opened: np.ndarray, closed: np.ndarray, brief: np.ndarray) -> np.ndarray:
    """Whether a store closed along with most of the stores, or with a part too large for outages, such as a region."""
    stores = (opened | closed).sum(axis=0)
    most = (closed.sum(axis=0) >= 2) & (closed.sum(axis=0) > stores / 2)
    many = brief.sum(axis=0) >= np.maximum(SETTINGS.fewest_together, SETTINGS.share_together * stores)
    return (closed & most) | (brief & many)


def _occasions(days: np.ndarray, events: Iterable[EventDays], *, stores: int) -> Iterator[Occasion]:
    def everywhere(flags: np.ndarray, customary: bool = False) -> Occasion:
        falls = np.ones((stores, flags.sum()), bool)
        places = np.flatnonzero(flags)
        return Occasion(places=places, falls=falls, named=customary, public=customary, customary=customary)

    dates = days.astype("datetime64[M]").astype(np.int64) % 12 * 31 + month_days(days)
    for date in np.unique(dates):
        yield everywhere(dates == date)
    for since_christmas in (0, 7):
        yield everywhere(days_to_christmas(days - since_christmas) == 0, customary=True)
    for event in events:
        places = (event.days - days[0]).astype(np.int64)
        within = places < len(days)  # an event may come just after them
        yield Occasion(places=places[within], falls=event.falls[:, within], named=True, public=event.public)
        if event.public:  # its eve too: calendars leave out Easter Sunday and Whit Sunday, which are days off anyway
            has_eve = (places > 0) & (places <= len(days))
            yield Occasion(places=places[has_eve] - 1, falls=event.falls[:, has_eve])
