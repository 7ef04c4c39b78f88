"""The calendar as regressors of log sales. A regressor's name reads "driver [detail]", such as "weekday [Mon]"."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.models.structure.design import Design
from shelfcast.models.structure.feasts import Feasts, find_feasts
from shelfcast.models.structure.periods import STEPS, WEEKDAYS, YEAR_DAYS, Frequency


@dataclass(frozen=True, kw_only=True)
class CalendarSettings:
    """Judgements, with no measurement on record."""

    # Prior standard deviations: the size of a plausible effect, in log units
    weekday_sd: float = 0.3
    month_day_sd: float = 0.04  # of the first harmonic of the month
    yearly_sd: float = 0.08  # of the first harmonic of the year
    event_sd: float = 0.15  # of an event or a payday, on its day
    minor_sd: float = 0.06  # of a day beside an event or Christmas, an event's whole week or month, and a named month
    week_sd: float = 0.03  # of a numbered week
    trend_sd: float = 0.03  # a year

    # The years of history that a kind of regressor needs
    years_for_month_days: float = 0.3
    years_for_peaks: float = 0.9
    years_for_harmonics: float = 1.9
    years_for_trend: float = 2  # and for events in monthly data

    month_harmonics: int = 3
    year_harmonics: int = 4  # half as many for monthly data
    payday_days: int = 4  # with an effect, the payday included
    christmas_days: range = range(-8, 6)  # with an effect, in days until 25 December: from 2 January back to the 20th
    event_drift_days: int = 36  # a yearly event may move this far from one year to the next, as Easter does


SETTINGS = CalendarSettings()


class Regressor(NamedTuple):
    name: str
    prior_sd: float
    values: np.ndarray  # by period, or variants x periods


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """Periods run through the history and the horizon, or beyond. Stores that have the same events share a variant."""

    frequency: Frequency
    starts: np.ndarray  # the first day of each period
    design: Design  # `variant` is by store; the last matrix is the chain's mean
    year_ago: np.ndarray  # for each period, the like one a year before, or -1
    events: dict[str, np.ndarray]  # by name, variants x periods: whether it falls there
    eventful: np.ndarray  # the same for any event
    public: np.ndarray  # and for any public holiday
    feasts: Feasts


def driver_of(name: str) -> str:
    return name.rsplit(" [", 1)[0]


def block_of(name: str) -> str:
    """Regressors whose effects are likely to be of one size: all events on their day, or the year's harmonics."""
    if name.startswith("event: "):
        return "event" if name.endswith("[on]") else "beside an event"
    return driver_of(name) + " wave" * ("[sin" in name or "[cos" in name)


def weekdays(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days.astype("datetime64[D]").astype(np.int64) + 3) % 7


def month_days(days: np.ndarray) -> np.ndarray:
    """The first of the month is 1."""
    return (days - days.astype("datetime64[M]")).astype(np.int64) + 1


def days_to_christmas(days: np.ndarray) -> np.ndarray:
    """To the next 25 December, which is 0."""
    return (((days + 6).astype("datetime64[Y]") + 1).astype("datetime64[D]") - 7 - days).astype(np.int64)


def shifted(flags: np.ndarray, lag: int) -> np.ndarray:
    """The flags, `lag` periods later."""
    moved = np.roll(flags, lag, axis=-1)
    moved[..., np.s_[:lag] if lag >= 0 else np.s_[lag:]] = False
    return moved


def build_calendar(
    frequency: Frequency,
    starts: np.ndarray,
    *,
    history: int,
    events: dict[str, np.ndarray],
    variant: np.ndarray,
    paydays: tuple[int, ...] = (),
    event_days: dict[str, np.ndarray] | None = None,
    public: Collection[str] = (),
    yearly: bool = True,
    regress_events: bool = False,
) -> Calendar:
    """The calendar of the periods that begin on `starts`, of which the first `history` are past.

    `events` gives, for each name, variants x periods: whether it falls there. `variant` has each store's row in them.
    `event_days` has the days of each event, as far around the periods as they are known, and `public` names the
    holidays among them. The time of year gets regressors with `yearly`, and events with `regress_events`: a night has
    estimators of its own for both.
    """
    years_from_now = (starts - starts[history - 1]).astype(np.int64) / YEAR_DAYS
    years = -years_from_now[0]
    regressors = _within_month(starts, years, paydays) if frequency == "day" else []
    if yearly and years >= SETTINGS.years_for_peaks:
        regressors += _within_year(frequency, starts, years)
    if regress_events and (frequency != "month" or years >= SETTINGS.years_for_trend):
        regressors += _around_events(events, frequency)
    if frequency == "week":
        midweek = month_days(starts + 3) / 30.44  # as a share of a mean month
        regressors += _harmonics("day of month", midweek, count=1, prior_sd=SETTINGS.month_day_sd)
    if years >= SETTINGS.years_for_trend:
        regressors.append(Regressor("trend [a year]", SETTINGS.trend_sd, years_from_now))
    # What never varied in the history cannot be learnt.
    regressors = [regressor for regressor in regressors if np.diff(regressor.values[..., :history]).any()]

    never = np.zeros((variant.max(initial=0) + 1, len(starts)), bool)
    return Calendar(
        frequency=frequency,
        starts=starts,
        design=_design(regressors, variant, periods=len(starts)),
        year_ago=_year_ago(frequency, len(starts), events),
        events=events,
        eventful=np.any([never, *events.values()], axis=0),
        public=np.any([never, *(events[name] for name in public if name in events)], axis=0),
        feasts=find_feasts(event_days or {}, starts[0], starts[-1]),
    )


def _design(regressors: list[Regressor], variant: np.ndarray, *, periods: int) -> Design:
    """A matrix for each variant, and a last one that is their mean over the stores."""
    matrices = np.zeros((variant.max(initial=0) + 2, periods, len(regressors)), np.float32)
    for column, regressor in enumerate(regressors):
        matrices[:-1, :, column] = regressor.values
    matrices[-1] = np.tensordot(np.bincount(variant) / len(variant), matrices[:-1], 1)
    return Design(
        names=[regressor.name for regressor in regressors],
        matrices=matrices,
        variant=variant,
        prior_sd=np.array([regressor.prior_sd for regressor in regressors]),
    )


def _harmonics(driver: str, phase: np.ndarray, *, count: int, prior_sd: float) -> list[Regressor]:
    """sin(2 pi k phase) and cos(2 pi k phase) for k up to `count`. The prior variance falls as 1 / k."""
    return [
        Regressor(f"{driver} [{wave.__name__} {order}]", prior_sd / np.sqrt(order), wave(2 * np.pi * order * phase))
        for order in range(1, count + 1)
        for wave in (np.sin, np.cos)
    ]


def _within_month(days: np.ndarray, years: float, paydays: tuple[int, ...]) -> list[Regressor]:
    """Weekdays, the day of the month and paydays. A payday past a month's end falls on its last day."""
    regressors = [
        Regressor(f"weekday [{name}]", SETTINGS.weekday_sd, (weekdays(days) == day) - 1 / 7)
        for day, name in enumerate(WEEKDAYS)
    ]
    month_lengths = month_days((days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1)
    if years >= SETTINGS.years_for_month_days:
        phase = (month_days(days) - 1) / month_lengths
        regressors += _harmonics("day of month", phase, count=SETTINGS.month_harmonics, prior_sd=SETTINGS.month_day_sd)
    if paydays:
        paid = np.any([month_days(days) == np.minimum(day, month_lengths) for day in paydays], axis=0)
        regressors += [
            Regressor(f"payday [+{after}]", SETTINGS.event_sd / (1 + after), shifted(paid, after))
            for after in range(SETTINGS.payday_days)
        ]
    return regressors


def _within_year(frequency: Frequency, starts: np.ndarray, years: float) -> list[Regressor]:
    """Smooth harmonics need two years. A sharp peak, such as Christmas, can be learnt from one."""
    until = days_to_christmas(starts)
    if frequency == "day":
        signed = days_to_christmas(starts + SETTINGS.christmas_days.start) + SETTINGS.christmas_days.start
        peaks = {f"Christmas {-days:+}": signed == days for days in SETTINGS.christmas_days}
    elif frequency == "week":
        peaks = {f"week {52 - back}": np.minimum(until // 7, 51) == back for back in range(52)}
    else:
        month = starts.astype("datetime64[M]").astype(np.int64) % 12
        peaks = {f"month {number + 1}": month == number for number in range(12)}
    prior_sd = SETTINGS.week_sd if frequency == "week" else SETTINGS.minor_sd
    regressors = [Regressor(f"season [{name}]", prior_sd, falls) for name, falls in peaks.items()]
    if years < SETTINGS.years_for_harmonics:
        return regressors
    count = SETTINGS.year_harmonics // 2 if frequency == "month" else SETTINGS.year_harmonics
    return _harmonics("season", until / YEAR_DAYS, count=count, prior_sd=SETTINGS.yearly_sd) + regressors


def _around_events(events: dict[str, np.ndarray], frequency: Frequency) -> list[Regressor]:
    """Each event's own periods and, unless they are months, those before and after them."""
    prior_sd = SETTINGS.event_sd if frequency == "day" else SETTINGS.minor_sd
    regressors = []
    for name, falls in sorted(events.items()):
        regressors.append(Regressor(f"event: {name} [on]", prior_sd, falls))
        if frequency != "month":
            regressors.append(Regressor(f"event: {name} [before]", SETTINGS.minor_sd, shifted(falls, -1) & ~falls))
            regressors.append(Regressor(f"event: {name} [after]", SETTINGS.minor_sd, shifted(falls, 1) & ~falls))
    return regressors


def _year_ago(frequency: Frequency, length: int, events: dict[str, np.ndarray]) -> np.ndarray:
    """The same weekday a year before; but a yearly event and its eve are matched with their own."""
    year = STEPS[frequency].year_back
    drift = 0 if frequency == "month" else STEPS[frequency].span(SETTINGS.event_drift_days)
    to_ordinary = 7 if frequency == "day" else 2  # periods back from an event to one like it without the event
    year_ago = np.arange(length) - year
    for flags in events.values():
        periods = np.flatnonzero(flags.any(axis=0))
        for period in periods:
            near = periods[np.abs(period - year - periods) <= drift]
            if len(near) == 1 and near[0] != period - year:
                last_year = near[0] + np.array([-1, 0])  # the eve and the event
                # The periods that would have met these take ordinary ones instead.
                met = last_year[last_year + year < length]
                year_ago[met + year] = met - to_ordinary
                year_ago[period - 1 : period + 1] = last_year
    return np.maximum(year_ago, -1)
