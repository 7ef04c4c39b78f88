"""Each store's profile (its week on daily data, its year otherwise), clusters of stores alike, and changes of shape."""

from datetime import date, timedelta
from pathlib import Path
from typing import get_args

import numpy as np
import polars as pl

from shelfcast.etl.calendar.periods import Periods
from shelfcast.flows.project import Project
from shelfcast.models.settings import Weekday
from shelfcast.models.shapes.labels import position_labels
from shelfcast.models.shapes.profiles import SETTINGS, Profile, cluster_profiles, weekly_profiles, yearly_profiles
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.naming import name_and_id
from shelfcast.warehouse.results import empty_result, write_result

WEEKS = 52
YEARS = 3
ALERT_WEEKS = 9  # a change takes six weeks to show, so it is alerted for about a month


def write_profiles(project: Project, folder: Path) -> list[Alert]:
    """Write `profiles` and `store_clusters` into a run's folder, from its `store_periods` and `store_nodes`."""
    frequency = project.settings.forecast.frequency
    first_weekday = get_args(Weekday).index(project.settings.calendar.week_start)
    history = pl.read_parquet(folder / "store_periods", glob=False, columns=["store", "date", "status", "units"])
    listed = pl.read_parquet(folder / "store_nodes", glob=False, columns=["store", "name"])
    stores = pl.concat([listed["store"].cast(pl.String), history["store"].cast(pl.String)]).unique().sort().to_list()

    last = history.select(pl.col("date").max()).item()
    if frequency == "day":
        cycle, labels = "week", position_labels("day", first_weekday)
        reason = f"needs {SETTINGS.fewest_weeks} whole weeks with sales in the last {WEEKS}"
        profiles, changed_on = _weekly_profiles(history, stores, last, first_weekday) if last else ({}, {})
    else:
        cycle, labels = "year", position_labels(frequency)
        reason = f"needs a year of sales, with at most a tenth of it missing, in the last {YEARS}"
        profiles, changed_on = yearly_profiles(_years(history, stores, Periods(frequency, last))) if last else {}, {}

    positions, members = [], {}
    for (row, profile), member in zip(profiles.items(), cluster_profiles(list(profiles.values())), strict=True):
        earlier = [None] * len(labels) if profile.earlier is None else profile.earlier.tolist()
        columns = zip(labels, profile.shape.tolist(), member.centre.tolist(), earlier, strict=True)
        positions += [(stores[row], cycle, position, *cells) for position, cells in enumerate(columns, 1)]
        members[row] = (member.cluster + 1, member.distance, profile.cycles, changed_on.get(row), None)
    rows = [(store, *members.get(row, (None, None, 0, None, reason))) for row, store in enumerate(stores)]

    for name, records in (("profiles", positions), ("store_clusters", rows)):
        write_result(folder, name, pl.DataFrame(records, empty_result(name).schema, orient="row"))
    recent = {row: day for row, day in changed_on.items() if (last - day).days < 7 * ALERT_WEEKS}
    names = dict(listed.rows())
    changed = [(name_and_id(names.get(stores[row]), stores[row]), profiles[row], day) for row, day in recent.items()]
    return _alerts(changed, labels)


def _grid(history: pl.DataFrame, stores: list[str], periods: Periods, count: int, status: str) -> np.ndarray:
    """Units as stores x `count` periods, where a store has that status; NaN elsewhere."""
    cells = history.filter(pl.col("status") == status)
    rows = cells["store"].cast(pl.String).cast(pl.Enum(stores)).to_physical().to_numpy()
    columns = periods.numbers(cells["date"].to_numpy())
    inside = (columns >= 0) & (columns < count)
    grid = np.full((len(stores), count), np.nan)
    grid[rows[inside], columns[inside]] = np.nan_to_num(cells["units"].to_numpy()[inside]).clip(0)
    return grid


def _weekly_profiles(
    history: pl.DataFrame, stores: list[str], last: date, first_weekday: int
) -> tuple[dict[int, Profile], dict[int, date]]:
    """By store's row: its profile, and the week in which that changed."""
    after = last + timedelta(1)
    days = Periods("day", after - timedelta((after.weekday() - first_weekday) % 7 + 7 * WEEKS))
    weeks = _grid(history, stores, days, 7 * WEEKS, "open").reshape(-1, WEEKS, 7)
    closed = np.isfinite(_grid(history, stores, days, 7 * WEEKS, "closed")).reshape(weeks.shape)
    profiles = weekly_profiles(weeks, closed)
    changes = {row: profile.changed_in for row, profile in profiles.items()}
    return profiles, {row: days.start(7 * week) for row, week in changes.items() if week is not None}


def _years(history: pl.DataFrame, stores: list[str], latest: Periods) -> np.ndarray:
    """Stores x years x periods: the years that end at the last period, turned to start in January."""
    length = latest.season
    count = YEARS * length + 1  # room for a 53rd week, which is left out
    periods = Periods(latest.frequency, latest.start(1 - count))
    middles = pl.Series(periods.starts(np.arange(count)) + 3)
    places = (middles.dt.week() if periods.frequency == "week" else middles.dt.month()).to_numpy()
    columns = np.flatnonzero(places <= length)[-YEARS * length :]
    units = _grid(history, stores, periods, count, "open")[:, columns].reshape(-1, YEARS, length)
    return units[..., np.argsort(places[columns[:length]])]


def _alerts(changed: list[tuple[str, Profile, date]], labels: list[str]) -> list[Alert]:
    """One alert for all changes, the largest first."""
    changes = []
    for store, profile, changed_on in changed:
        moves = profile.shape - profile.earlier
        day = int(np.abs(moves).argmax())
        words = f"{labels[day]} {'up' if moves[day] > 0 else 'down'} since the week of {changed_on}"
        changes.append((abs(moves[day]), f"{store} ({words})"))
    if not changes:
        return []
    named = name_some([words for _, words in sorted(changes, reverse=True)])
    message = (
        f"The weekly shape of sales changed in {len(changes):,} store{'s' * (len(changes) > 1)}: {named}. "
        "Check opening hours and delivery days; the view `profiles` has the shape before and after."
    )
    return [Alert("shape_change", "warning", message)]
