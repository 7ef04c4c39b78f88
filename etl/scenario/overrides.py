"""The overrides that reach the horizon, and alerts on those that cannot mean what they say."""

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database

MOST_DAYS_OUTSIDE = 731
THIN = 0.25


def read_overrides(database: Database, timeline: Timeline) -> tuple[pl.DataFrame, list[Alert]]:
    """A total with no end, such as one until 9999, gives no number for any day, and is left out."""
    last_day = timeline.last_period_end
    overrides = database.query("panel/overrides", last_day=last_day, horizon_end=timeline.horizon_end)
    endless = (pl.col("units").fill_null(0) > 0) & (_days_outside(timeline) > MOST_DAYS_OUTSIDE)
    alerts = _alert(
        "endless_overrides",
        overrides.filter(endless),
        "Overrides were not applied, since their units are a total over years outside the horizon: {}. "
        "Give them a nearer start and end, or a factor in place of units.",
    )
    return overrides.filter(~endless), alerts


def doubtful_overrides(applied: pl.DataFrame, timeline: Timeline) -> list[Alert]:
    """`applied` is what `apply_overrides` returns."""
    days = (pl.col("end") - pl.col("start")).dt.total_days() + 1
    diluted = (pl.col("units") > 0) & (_days_outside(timeline) > (1 - THIN) * days)
    return _alert(
        "diluted_overrides",
        applied.filter(diluted, pl.col("final_units") < THIN * pl.col("model_units")),
        "Overrides cut the forecast to under a quarter, and most of their units fall outside the horizon: {}. "
        "Units are the total over all of a row's days: check its start and end.",
    ) + _alert(
        "unmatched_overrides",
        applied.filter(series=0),
        "Overrides that match no forecast series did nothing: {}. Check their ids.",
    )


def _days_outside(timeline: Timeline) -> pl.Expr:
    before = (timeline.periods.start(timeline.length) - pl.col("start")).dt.total_days()
    return before.clip(0) + (pl.col("end") - timeline.horizon_end).dt.total_days().clip(0)


def _alert(kind: str, overrides: pl.DataFrame, message: str) -> list[Alert]:
    names = [f"{label} from {start} to {end}" for label, start, end in overrides.select("label", "start", "end").rows()]
    return [Alert(kind, "warning", message.format(name_some(names)))] if names else []
