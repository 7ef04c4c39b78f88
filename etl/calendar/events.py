"""The events table and the public holidays, as a calendar for each store."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl

from shelfcast.etl.calendar.public_holidays import find_holidays, holiday_code, region_advice
from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.models.structure.calendar import Calendar, build_calendar
from shelfcast.models.structure.feasts import FARTHEST_MOVE
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError

SCOPE = ["store_level", "store_node"]


@dataclass(frozen=True)
class Events:
    rows: pl.DataFrame  # date, event, store_level, store_node; until the timeline's `calendar_end`
    public: frozenset[str]  # the names that are public holidays
    days: dict[str, np.ndarray]  # each one's, also some weeks around the timeline, where a feast may have moved

    def with_rows(self, added: pl.DataFrame, timeline: Timeline) -> Self:
        first, last = _reach(timeline)
        added, days = added.filter(pl.col("date").is_between(first, last)), dict(self.days)
        for (name,), own in added.group_by("event"):
            days[name] = np.union1d(days.get(name, np.array([], "datetime64[D]")), own["date"].to_numpy())
        rows = pl.concat([self.rows, added]).unique().sort(pl.all())
        return replace(
            self, rows=rows.filter(pl.col("date").is_between(timeline.first_day, timeline.calendar_end)), days=days
        )

    def by_name(self, stores: Tree) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Each event's name, its days in order, and stores x those days: whether it falls there."""
        scopes = self.rows.select(SCOPE).unique(maintain_order=True).with_row_index("scope")
        members = [np.flatnonzero(stores.under(*scope)) for scope in scopes.select(SCOPE).rows()]
        numbered = self.rows.join(scopes, on=SCOPE, maintain_order="left")
        for (name,), rows in numbered.group_by("event", maintain_order=True):
            days, place = np.unique(rows["date"].to_numpy(), return_inverse=True)
            reached = [members[scope] for scope in rows["scope"]]
            falls = np.zeros((len(stores.ids), len(days)), bool)
            falls[np.concatenate(reached), np.repeat(place, [len(some) for some in reached])] = True
            yield str(name), days, falls


def read_events(
    database: Database, timeline: Timeline, country: str | None, stores: pl.DataFrame
) -> tuple[Events, list[Alert]]:
    """`stores` has each store's `holidays`: a code that takes the place of `country` there."""
    first, last = _reach(timeline)
    events = database.query("panel/events", first_day=first, horizon_end=last)
    for store, code in stores.select("store", "holidays").drop_nulls().unique("holidays", maintain_order=True).rows():
        try:
            holiday_code(code)
        except ValueError as problem:
            raise InputError(
                f'In the stores table, holidays = "{code}" of store {store} {problem} '
                'To leave that column aside, set holidays = "" under [input.stores.columns].'
            ) from None
    observed = stores.select("store", code=pl.col("holidays").fill_null(pl.lit(country, pl.String)))
    alerts: list[Alert] = []
    days = []
    for code in observed["code"].drop_nulls().unique().sort():
        found = find_holidays(code, first, last)
        alerts += region_advice(code, timeline.as_of.year)
        days += [(code, *day) for day in found.days]
        lacking = [
            str(year) for year in found.lacking_years if timeline.first_day.year <= year <= timeline.horizon_end.year
        ]
        if lacking:
            message = (
                f"The holidays package lacks some or all public holidays of {code} in "
                f"{name_some(lacking)}, so they count as ordinary days. "
                "Upgrade the package, or list them in the events table."
            )
            alerts.append(Alert("missing_holidays", "warning", message))
    holidays = pl.DataFrame(days, schema={"code": pl.String, "date": pl.Date, "event": pl.String}, orient="row")
    everywhere = pl.col("code").n_unique().over("date", "event") == observed["code"].n_unique()
    common = holidays.filter(everywhere).select("date", "event", store_level=pl.lit("all"), store_node=pl.lit("all"))
    local = holidays.filter(~everywhere).join(observed, on="code")
    local = local.select("date", "event", store_level=pl.lit("store"), store_node="store")
    rows = pl.concat([events, common, local])
    return Events(rows.clear(), frozenset(holidays["event"]), {}).with_rows(rows, timeline), alerts


def _reach(timeline: Timeline) -> tuple[date, date]:
    return timeline.first_day - timedelta(FARTHEST_MOVE), timeline.horizon_end + timedelta(FARTHEST_MOVE)


def store_calendar(timeline: Timeline, stores: Tree, events: Events, paydays: tuple[int, ...]) -> Calendar:
    """Stores that the same events reach share one design matrix."""
    named = list(events.by_name(stores))
    reached = np.hstack([np.ones((len(stores.ids), 1), bool), *(falls for _, _, falls in named)])
    _, examples, variant = np.unique(np.packbits(reached, axis=1), axis=0, return_index=True, return_inverse=True)
    starts = timeline.periods.starts(np.arange(timeline.calendar_length))
    flags = {name: np.zeros((len(examples), len(starts)), bool) for name, _, _ in named}
    for name, days, falls in named:
        pattern, place = np.nonzero(falls[examples])
        flags[name][pattern, timeline.periods.numbers(days)[place]] = True
    frequency, now = timeline.periods.frequency, timeline.length
    return build_calendar(
        frequency,
        starts,
        history=now,
        events=flags,
        variant=variant,
        paydays=paydays,
        event_days=events.days,
        public=events.public,
        yearly=now < STEPS[frequency].year_back,
    )
