"""Where the history starts and ends: whole periods only, and no stray dates."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from shelfcast.etl.calendar.periods import Periods
from shelfcast.models.settings import CalendarSettings, ForecastSettings, Frequency
from shelfcast.models.structure.calendar import weekdays
from shelfcast.models.structure.periods import STEPS, WEEKDAYS, YEAR_DAYS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError

STRAY_GAP_DAYS = 45
LONGEST_SILENCE_DAYS = 366
FEWEST_DAYS_JUDGED = 56
NEARLY_ALL = 0.95
LOOK_AHEAD_DAYS = 14  # past the horizon: the prices that tell whether a cut at its end comes back


@dataclass(frozen=True)
class Timeline:
    periods: Periods
    length: int  # of the history
    horizon: int
    grain: Frequency  # of the rows
    as_of: date
    last_day: date  # the last whose rows are used

    @property
    def first_day(self) -> date:
        return self.periods.first

    @property
    def last_period_end(self) -> date:
        return self.periods.last_day(self.length - 1)

    @property
    def horizon_end(self) -> date:
        return self.periods.last_day(self.length + self.horizon - 1)

    @property
    def calendar_length(self) -> int:
        """The periods of the history, of the horizon, and of what the horizon may gain before the next tuning."""
        return self.length + self.horizon + STEPS[self.periods.frequency].spare

    @property
    def calendar_end(self) -> date:
        return self.periods.last_day(self.calendar_length - 1)

    @property
    def edges(self) -> np.ndarray:
        """The first day of each period of the history and the horizon, and of the one after."""
        return self.periods.starts(np.arange(self.length + self.horizon + 1))

    @property
    def span(self) -> dict[str, date]:
        return {"first_day": self.first_day, "horizon_end": self.horizon_end}

    @property
    def bounds(self) -> dict[str, date]:
        """The parameters of the queries in sql/panel."""
        return self.span | {"last_day": self.last_day}

    @property
    def staging_bounds(self) -> dict[str, date]:
        return self.bounds | {"prices_end": self.horizon_end + timedelta(LOOK_AHEAD_DAYS)}


def find_timeline(
    database: Database, settings: ForecastSettings, calendar: CalendarSettings, as_of: date | None
) -> tuple[Timeline, list[Alert]]:
    dates = database.query("panel/dates", as_of=as_of or date.max)
    if dates.is_empty():
        cure = (
            f" on or before {as_of}: give a later --as-of." if as_of else ": every units cell is empty or unreadable."
        )
        raise InputError(f"There are no sales{cure}")
    days, rows = dates["date"].to_numpy(), dates["rows"].to_numpy()
    kept = without_strays(days, rows, trailing=as_of is None)
    alerts = []
    if strays := [str(day) for day in np.delete(days, kept)]:
        message = f"Sales dated {name_some(strays)} lie far from all others and are not used. Correct their dates."
        alerts.append(Alert("stray_dates", "warning", message))
    days, rows, selling = days[kept], rows[kept], dates["selling"].to_numpy()[kept] > 0
    first, newest = days[selling.argmax()].item(), days[-1].item()
    used = days > days[-1] - max(round(settings.history_years * YEAR_DAYS), FEWEST_DAYS_JUDGED)
    days, rows = days[used], rows[used]
    grain, frequency = _grain(days, rows, settings.frequency), settings.frequency
    alerts += _check_weekdays(database, days, rows, grain)
    if as_of and (as_of - newest).days > LONGEST_SILENCE_DAYS:
        raise InputError(f"--as-of {as_of} is over a year after the last sales, of {newest}. Give an earlier date.")

    week_start = [day.lower() for day in WEEKDAYS].index(calendar.week_start[:3])
    if grain == "week":
        week_start = int(np.bincount(weekdays(days), rows).argmax())
    opening = {
        "day": first,
        "week": first - timedelta((first.weekday() - week_start) % 7),
        "month": first.replace(day=1),
    }
    periods = Periods(frequency, opening[frequency])
    if grain == frequency:
        begin, last = 0, periods.number(as_of or newest)
        last_day = min(as_of or date.max, periods.last_day(last))
    else:
        usual = np.bincount(weekdays(days), rows, 7) > 0.02 * rows.sum()
        begin = int(_trades_between(periods.first, first - timedelta(1), usual))
        whole = periods.number(newest)
        whole -= _trades_between(newest + timedelta(1), periods.last_day(whole), usual)
        last = periods.number(as_of + timedelta(1)) - 1 if as_of else whole
        if as_of and periods.number(as_of) == whole:
            last = whole
        if last < 0:
            raise InputError(f'The sales, {first} to {newest}, hold no whole {frequency}. Set frequency = "day".')
        last_day = min(as_of or date.max, periods.last_day(last))
        begin = min(begin, last)
    begin = max(begin, last + 1 - max(round(settings.history_years * periods.year), 1))
    shown = as_of or (newest if grain == frequency else last_day)
    timeline = Timeline(
        Periods(frequency, periods.start(begin)), last + 1 - begin, settings.horizon, grain, shown, last_day
    )
    return timeline, alerts


def without_strays(days: np.ndarray, rows: np.ndarray, trailing: bool) -> np.ndarray:
    """The places of all dates but a handful of rows at either end, beyond a gap far longer than usual."""
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) < 2:
        return np.arange(len(days))
    wide = np.flatnonzero(gaps > max(STRAY_GAP_DAYS, 6 * np.quantile(gaps, 0.8, method="lower")))
    before = rows.cumsum()[wide]
    few, few_dates = max(3, 0.01 * rows.sum()), min(5, len(days) // 3)
    early = wide[(before <= few) & (wide < few_dates) & (gaps[wide] > LONGEST_SILENCE_DAYS)]
    late = wide[(rows.sum() - before <= few) & (len(gaps) - wide <= few_dates) & trailing]
    return np.arange(early.max(initial=-1) + 1, late.min(initial=len(gaps)) + 1)


def _grain(days: np.ndarray, rows: np.ndarray, frequency: Frequency) -> Frequency:
    """Whether rows come one to a day, a week or a month. Rows coarser than the forecast are refused."""
    gaps = np.diff(days).astype(np.int64)
    weekly = np.bincount(weekdays(days), rows).max() >= NEARLY_ALL * rows.sum()
    monthly = len(np.unique(days.astype("datetime64[M]"))) == len(days) and not (gaps < 28).any()
    if frequency == "month" and monthly:
        return "month"
    if len(days) >= 8 and monthly and np.median(gaps) <= 31:
        raise InputError(f'The sales come one row a month, too coarse for a {frequency}. Set frequency = "month".')
    if len(days) >= 8 and weekly and frequency == "day" and np.median(gaps) == 7:
        raise InputError('The sales come one row a week, too coarse for a day. Set frequency = "week" in [forecast].')
    return "week" if weekly and frequency == "week" else "day"


def _check_weekdays(database: Database, days: np.ndarray, rows: np.ndarray, grain: Frequency) -> list[Alert]:
    """Weekly rows need one weekday: a Sunday may stand for the week that it ends or for the one that it starts."""
    weekday = weekdays(days)
    counts = np.bincount(weekday, rows, 7)
    usual, other = np.argsort(-counts, kind="stable")[:2]
    odd = weekday != usual
    if grain == "month" or not odd.any():
        return []
    dated = name_some([str(day) for day in days[odd][::-1]], 3)
    if grain == "week":
        if not (odd[-1] and rows[-1] >= np.median(rows) / 2):
            message = (
                f"The sales come one row a week, on {WEEKDAYS[usual]}, but for those dated {dated}. Each of these "
                f"is added to the week from the {WEEKDAYS[usual]} before it. If that is wrong, correct their dates."
            )
            return [Alert("mixed_weekdays", "warning", message)]
    else:
        # Customers who each have a delivery day of their own fill the whole week.
        if len(days) < 8 or np.sort(counts)[-3:].sum() < NEARLY_ALL * rows.sum():
            return []
        gaps = database.query("panel/weekly_gaps", first=days[0].item(), last=days[-1].item()).row(0, named=True)
        if gaps["whole_weeks"] < 0.85 or gaps["one_week"] < 0.3:
            return []
    raise InputError(
        f"The sales come one row a week, but some are dated on {WEEKDAYS[usual]} and some on {WEEKDAYS[other]} "
        f'({dated}), so their weeks do not line up. Date every week by the same weekday, with frequency = "week".'
    )


def _trades_between(first: date, last: date, usual: np.ndarray) -> bool:
    """Whether these days include a weekday that usually has sales."""
    return bool(usual[weekdays(np.arange(np.datetime64(first), np.datetime64(last) + 1))].any())
