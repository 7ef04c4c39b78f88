"""The drivers table: which of its columns are used, and each one's value for each series and period."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.panel.driver_ranges import believed_range
from shelfcast.etl.settings import REMINDER_DAYS
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Hierarchy, Nodes, Tree
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database

MOST_DRIVERS = 20


@dataclass(frozen=True, kw_only=True)
class UsedDriver:
    """How to read the rows of one driver."""

    holds: int  # the days for which a row holds
    lowest: float  # of the past values that are believed
    highest: float
    first_ahead: int  # the day after the history, counted from its first


def record_drivers(database: Database, run_id: int) -> list[Alert]:
    """Note which drivers this run has, and warn of those that the last week's runs had besides."""
    database.connection.execute("INSERT INTO run_drivers SELECT DISTINCT ?, driver FROM drivers", [run_id])
    if not (vanished := database.query("panel/vanished_drivers", days=REMINDER_DAYS)["driver"].to_list()):
        return []
    message = (
        f"These drivers were there for a recent forecast and are gone, so this one is made without them: "
        f"{name_some(vanished)}. If that is not meant, put their columns back in the drivers table, under those titles."
    )
    return [Alert("vanished_drivers", "warning", message)]


def choose_drivers(database: Database, timeline: Timeline) -> tuple[dict[str, UsedDriver], list[Alert]]:
    """The drivers that can teach an effect, by name."""
    period_days = math.ceil(STEPS[timeline.periods.frequency].days)
    found = database.query("panel/drivers", **timeline.bounds, period_days=period_days)
    varying, alerts = found.filter("varies"), []
    used = varying.head(MOST_DRIVERS)
    if constant := found.filter(~pl.col("varies"))["driver"].to_list():
        message = (
            f"These drivers have at most one value in the history, so they have no effect: {name_some(constant)}. "
            "Give their past values, ordinary days included."
        )
        alerts.append(Alert("unused_drivers", "warning", message))
    if surplus := varying["driver"][MOST_DRIVERS:].to_list():
        message = f"Only {MOST_DRIVERS} drivers are used, and these are not: {name_some(surplus)}. Remove some columns."
        alerts.append(Alert("unused_drivers", "warning", message))
    if lacking := [f"{name} from {day}" for name, day in used.select("driver", "lacking_from").drop_nulls().rows()]:
        message = (
            f"The drivers table lacks values ahead, so the usual ones for the time of year are taken: "
            f"{name_some(lacking)}. Add rows up to {timeline.horizon_end} to forecast by a plan or an outlook."
        )
        alerts.append(Alert("missing_drivers", "warning", message))
    drivers = {}
    for name, holds in used.select("driver", "holds").rows():
        past = database.query(
            "panel/driver_history", driver=name, first_day=timeline.first_day, last_day=timeline.last_day
        )
        lowest, highest = believed_range(past["value"].to_numpy(), past["rows"].to_numpy(), past["usual"].to_numpy())
        first_ahead = (timeline.last_day - timeline.first_day).days + 1
        drivers[name] = UsedDriver(holds=holds, lowest=lowest, highest=highest, first_ahead=first_ahead)
        alerts += _far_value_alerts(database, timeline, name, drivers[name])
    return drivers, alerts


def _far_value_alerts(database: Database, timeline: Timeline, name: str, driver: UsedDriver) -> list[Alert]:
    def values_beyond(margin: float, first: date, last: date) -> str:
        limits = {"lowest": driver.lowest - margin, "highest": driver.highest + margin}
        far = database.query("panel/far_driver_values", driver=name, first=first, last=last, **limits)
        return name_some([f"{value:g} on {day}" for day, value in far.rows()])

    messages = []
    opening = f'The driver "{name}" has run from {driver.lowest:g} to {driver.highest:g}, but'
    if past := values_beyond(0, timeline.first_day - timedelta(driver.holds - 1), timeline.last_day):
        messages.append(
            f"{opening} for {past}. Such values are taken as unknown, and teach nothing. "
            "Correct them in the drivers table; if they are true, list those days in `events`."
        )
    # A record is no fault, so a value ahead has to lie outside the range by as much again.
    if ahead := values_beyond(driver.highest - driver.lowest, timeline.last_day + timedelta(1), timeline.horizon_end):
        messages.append(
            f"{opening} is given as {ahead}. Such values count as the nearer end of that range. "
            "Check them, and their unit, in the drivers table."
        )
    return [Alert("far_driver_values", "warning", message) for message in messages]


def believed_rows(rows: pl.DataFrame, driver: UsedDriver) -> pl.DataFrame:
    """A driver's staged rows, without the past values that lie far from all others."""
    believed = pl.col("value").is_between(driver.lowest, driver.highest)
    return rows.filter(believed | (pl.col("day") >= driver.first_ahead))


def driver_values(
    rows: pl.DataFrame,
    driver: UsedDriver,
    hierarchy: Hierarchy,
    product: np.ndarray,
    store: np.ndarray,
    days: np.ndarray,
) -> np.ndarray:
    """Series x periods: one driver's mean over each period's days, NaN where it has none. The narrowest row wins.

    `days` are the periods' edges.
    """
    products, stores = hierarchy.products, hierarchy.stores
    values = np.full((len(product), days[-1]), np.nan, np.float32)
    scopes = believed_rows(rows, driver).partition_by("product_level", "store_level", as_dict=True)
    for product_depth, product_level in enumerate(products.levels):
        for store_depth, store_level in enumerate(stores.levels):
            if (given := scopes.get((product_level, store_level))) is None:
                continue
            nodes = Nodes.gather(products.codes[product_depth][product], stores.codes[store_depth][store])
            named = pl.DataFrame(
                {
                    "product_node": _names(products, product_depth, nodes.product),
                    "store_node": _names(stores, store_depth, nodes.store),
                }
            )
            given = given.join(named.with_row_index("node"), on=named.columns)
            table = np.full((len(nodes), days[-1]), np.nan, np.float32)
            for later in reversed(range(driver.holds)):
                inside = given.filter((pl.col("day") + later).is_between(0, days[-1] - 1))
                table[inside["node"].to_numpy(), inside["day"].to_numpy() + later] = inside["value"].to_numpy()
            np.copyto(values, table[nodes.of], where=~np.isnan(table)[nodes.of])
    known = ~np.isnan(values)
    sums, counts = (
        np.add.reduceat(part, days[:-1], axis=1, dtype=np.float32) for part in (np.nan_to_num(values), known)
    )
    return ratio(sums, counts, np.nan)


def _names(tree: Tree, depth: int, codes: np.ndarray) -> pl.Series:
    return tree.nodes[depth].gather(codes)
