"""The calendar as regressors. A name reads "driver [detail]"."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.analogues import Feasts, find_feasts
from shelfcast.models.structure.design import Design
from shelfcast.models.structure.periods import STEPS, WEEKDAYS, YEAR_DAYS, Frequency

# Plausible sizes of effects, in log units
WEEKDAY_SD, MONTH_DAY_SD, EVENT_SD, BESIDE_EVENT_SD, YEARLY_SD, PEAK_SD, TREND_SD = (
    0.3,
    0.04,
    0.15,
    0.06,
    0.08,
    0.03,
    0.03,
)

Column = tuple[str, float, np.ndarray]  # name, prior, and values by period, or by variant and period


@dataclass(frozen=True)
class Calendar:
    frequency: Frequency
    starts: np.ndarray  # the first day of each period of the history and the horizon
    design: Design  # `variant` is by store; the last matrix is the chain's mean
    year_ago: np.ndarray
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
    return (days - days.astype("datetime64[M]")).astype(np.int64) + 1


def days_to_christmas(days: np.ndarray) -> np.ndarray:
    """To the next 25 December, which is 0."""
    return (((days + 6).astype("datetime64[Y]") + 1).astype("datetime64[D]") - 7 - days).astype(np.int64)


def build_calendar(
    frequency: Frequency,
    starts: np.ndarray,
    history: int,
    events: dict[str, np.ndarray],
    variant: np.ndarray,
    paydays: tuple[int, ...] = (),
    *,
    event_days: dict[str, np.ndarray] | None = None,
    public: Collection[str] = (),
    yearly: bool = True,
    regress_events: bool = False,
) -> Calendar:
    """`events` gives, for each name, variants x periods: whether it falls there.

    `event_days` has the days of each, as far around the periods as they are known; `public` names the holidays among
    them. The time of year gets regressors with `yearly`, and events with `regress_events`: a night has estimators of
    its own for both.
    """
    variants = int(variant.max(initial=0)) + 1
    years = (starts[history - 1] - starts[0]).astype(np.int64) / YEAR_DAYS
    columns = [
        *(_within_month(starts, years, paydays) if frequency == "day" else []),
        *(_within_year(frequency, starts, years) if yearly else []),
        *(_around_events(events, frequency) if regress_events and (frequency != "month" or years >= 2) else []),
    ]
    if frequency == "week":
        columns += _harmonics("day of month", month_days(starts + 3) / 30.44, 1, MONTH_DAY_SD)
    if years >= 2:
        columns.append(("trend [a year]", TREND_SD, (starts - starts[history - 1]).astype(np.int64) / YEAR_DAYS))
    # What never varied in the history cannot be learnt.
    columns = [column for column in columns if np.diff(column[2][..., :history]).any()]
    matrices = np.zeros((variants + 1, len(starts), len(columns)), np.float32)
    for place, (_, _, values) in enumerate(columns):
        matrices[:variants, :, place] = values
    matrices[-1] = np.tensordot(np.bincount(variant) / len(variant), matrices[:variants], 1)
    design = Design([name for name, _, _ in columns], matrices, variant, np.array([sd for _, sd, _ in columns]))
    eventful, holidays = (
        np.any([np.zeros((variants, len(starts)), bool), *(events[name] for name in names if name in events)], axis=0)
        for names in (events, public)
    )
    feasts = find_feasts(event_days or {}, starts[0], starts[-1])
    return Calendar(
        frequency, starts, design, _year_ago(frequency, len(starts), events), events, eventful, holidays, feasts
    )


def _harmonics(driver: str, phase: np.ndarray, count: int, prior_sd: float) -> list[Column]:
    return [
        (f"{driver} [{wave.__name__} {order}]", prior_sd / np.sqrt(order), wave(2 * np.pi * order * phase))
        for order in range(1, count + 1)
        for wave in (np.sin, np.cos)
    ]


def _within_month(days: np.ndarray, years: float, paydays: tuple[int, ...]) -> list[Column]:
    columns = [(f"weekday [{name}]", WEEKDAY_SD, (weekdays(days) == day) - 1 / 7) for day, name in enumerate(WEEKDAYS)]
    lengths = month_days((days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1)
    if years >= 0.3:
        columns += _harmonics("day of month", (month_days(days) - 1) / lengths, 3, MONTH_DAY_SD)
    if paydays:
        paid = np.any([month_days(days) == np.minimum(day, lengths) for day in paydays], axis=0)
        columns += [(f"payday [+{after}]", EVENT_SD / (1 + after), shifted(paid, after)) for after in range(4)]
    return columns


def _within_year(frequency: Frequency, starts: np.ndarray, years: float) -> list[Column]:
    """Smooth harmonics need two years. A sharp peak, such as Christmas, can be learnt from one."""
    if years < 0.9:
        return []
    until = days_to_christmas(starts)
    columns = (
        _harmonics("season", until / YEAR_DAYS, 2 if frequency == "month" else 4, YEARLY_SD) if years >= 1.9 else []
    )
    if frequency == "day":
        since = np.where(until > 300, days_to_christmas(starts - 20) - 20, until)
        return columns + [(f"season [Christmas {-days:+}]", BESIDE_EVENT_SD, since == days) for days in range(-8, 6)]
    if frequency == "week":
        week = np.minimum(until // 7, 51)
        return columns + [(f"season [week {52 - back}]", PEAK_SD, week == back) for back in range(52)]
    month = starts.astype("datetime64[M]").astype(np.int64) % 12
    return columns + [(f"season [month {number + 1}]", 2 * PEAK_SD, month == number) for number in range(12)]


def _around_events(events: dict[str, np.ndarray], frequency: Frequency) -> list[Column]:
    columns: list[Column] = []
    for name in sorted(events):
        columns.append((f"event: {name} [on]", EVENT_SD if frequency == "day" else BESIDE_EVENT_SD, events[name]))
        for detail, lag in (("before", -1), ("after", 1)) if frequency != "month" else ():
            columns.append((f"event: {name} [{detail}]", BESIDE_EVENT_SD, shifted(events[name], lag) & ~events[name]))
    return [(name, prior_sd, values.astype(np.float32)) for name, prior_sd, values in columns]


def shifted(flags: np.ndarray, lag: int) -> np.ndarray:
    """The flags, `lag` periods later."""
    moved = np.roll(flags, lag, axis=-1)
    moved[..., np.s_[:lag] if lag >= 0 else np.s_[lag:]] = False
    return moved.astype(np.float32) if flags.ndim == 1 else moved


def _year_ago(frequency: Frequency, length: int, events: dict[str, np.ndarray]) -> np.ndarray:
    """The same weekday a year before; but a yearly event and its eve are matched with their own."""
    year, slack = STEPS[frequency].year_back, {"day": 36, "week": 5, "month": 0}[frequency]
    year_ago = np.arange(length) - year
    for flags in events.values():
        periods = np.flatnonzero(flags.any(axis=0))
        for period in periods:
            near = periods[np.abs(period - year - periods) <= slack]
            if len(near) == 1 and near[0] != period - year:
                for eve in (1, 0):
                    # The period that would have met last year's event takes an ordinary one instead.
                    if near[0] + year - eve < length:
                        year_ago[near[0] + year - eve] = near[0] - eve - (7 if frequency == "day" else 2)
                year_ago[period - 1 : period + 1] = near[0] - 1, near[0]
    return np.maximum(year_ago, -1)
