"""The stock on hand at the end of the last period, and all that is doubtful about it."""

from datetime import timedelta

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import KEY, about_pairs
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database

# Sales since a count are known, and deliveries are not, so an older count is no use.
OLDEST_COUNT_DAYS = 7
BATCHES = [*KEY, "on_hand", "expires"]


def position_source(database: Database) -> str | None:
    """The table that says how much stock there is."""
    return next((name for name, used in database.query("orders/has_position").row(0, named=True).items() if used), None)


def read_batches(database: Database, timeline: Timeline) -> tuple[pl.DataFrame, list[Alert]]:
    """Rows of store, product, on_hand and expires, none negative. A pair with no row has an unknown position."""
    read = _inventory if position_source(database) == "inventory" else _closing_stock
    batches, alerts = read(database, timeline)
    alerts += about_pairs(
        database,
        batches.filter(pl.col("on_hand").sum().over(KEY) < 0),
        "negative_stock",
        "Negative stock is taken as zero: {}. Count it, or book the delivery that is missing.",
    )
    # What has gone, by a negative row or by sales since the count, was the oldest.
    held = pl.col("on_hand").clip(0)
    gone = (-pl.col("on_hand").clip(upper_bound=0)).sum().over(KEY) + pl.col("sold_since").clip(0)
    return batches.with_columns(on_hand=(held.cum_sum().over(KEY) - gone).clip(0, held)).select(BATCHES), alerts


def inventory_is_unchanged(database: Database, timeline: Timeline) -> bool:
    """Whether its rows with no date were loaded before the newest sales."""
    periods = timeline.periods
    newest = timeline.last_day if timeline.grain != periods.frequency else periods.start(timeline.length - 1)
    return bool(database.query("orders/unchanged_inventory", last_period=newest).item())


def _inventory(database: Database, timeline: Timeline) -> tuple[pl.DataFrame, list[Alert]]:
    periods, last = timeline.periods, timeline.length - 1
    end = periods.last_day(last)
    rows = database.query("orders/inventory", period_end=end, last_day=timeline.last_day)
    cure = f"Export the inventory as it stood at the end of {end}."
    too_old = pl.col("behind") & (pl.col("date") < timeline.last_day - timedelta(OLDEST_COUNT_DAYS))
    too_new = pl.col("date") > periods.last_day(last + 1)
    alerts = [
        *about_pairs(
            database,
            rows.filter(too_old),
            "stale_inventory",
            f"The inventory is over {OLDEST_COUNT_DAYS} days older than the sales, so nothing is ordered for {{}}. "
            + cure,
        ),
        *about_pairs(
            database,
            rows.filter("behind", ~too_old),
            "stale_inventory",
            "The inventory is older than the sales for {}. What has sold since is taken off, but what has arrived "
            f"is unknown, so these orders may be too large. {cure}",
        ),
        *about_pairs(
            database,
            rows.filter(too_new),
            "early_inventory",
            f"The inventory is over a period newer than the sales, so nothing is ordered for {{}}. {cure}",
        ),
        *about_pairs(
            database,
            rows.filter(~too_new, pl.col("date") > end + timedelta(1)),
            "early_inventory",
            f"The inventory is newer than the last whole period for {{}}, so these orders may be too large. {cure}",
        ),
        *about_pairs(
            database,
            rows.filter(pl.col("delivery").n_unique().over(KEY) > 1),
            "inventory_twice",
            "Several inventory files list {}, and their rows add up. Remove the older files, or give each a date.",
        ),
    ]
    if inventory_is_unchanged(database, timeline):
        message = f"Newer sales have come, but the inventory has not changed, so orders may rest on old stock. {cure}"
        alerts.append(Alert("stale_inventory", "warning", message))
    return rows.filter(~too_old, ~too_new), alerts


def _closing_stock(database: Database, timeline: Timeline) -> tuple[pl.DataFrame, list[Alert]]:
    last_period = timeline.periods.start(timeline.length - 1)
    rows = database.query("orders/closing_stock", last_day=timeline.last_day, last_period=last_period)
    # A table that lists only stock-outs is no count of stock that has gone stale.
    alerts = about_pairs(
        database,
        rows.filter(~pl.col("current").any().over("store"), pl.col("on_hand") > 0),
        "stale_inventory",
        "The last on_hand in the stock table is older than the sales, so nothing is ordered for {}. "
        f"Give it for {timeline.as_of}, or add an inventory table.",
    )
    return rows.filter("current").with_columns(expires=pl.lit(None, pl.Date), sold_since=0.0), alerts
