"""Any numbers that may move demand, such as the weather: one column a driver."""

import polars as pl

from shelfcast.etl.tables.table import OTHER, SIDES, Scope, Source, Table, narrowest, spread
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.keeping import DatedPlan

SCOPE = ["date", "store_level", "store_node", "product_level", "product_node"]


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "drivers",
        DatedPlan("drivers", settle="loading/take_over_drivers"),
        required={"date": "date"},
        optional={"store": "text", "product": "text"},
        scope=Scope(levels=SIDES),
        other_numbers=True,
        stored=_stored,
    )


def _stored(rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
    drivers = [name for name in rows.columns if name.startswith(OTHER)]
    cells = spread(rows).unpivot(drivers, index=[*SCOPE, "product_breadth", "store_breadth"], variable_name="driver")
    cells = narrowest(cells.drop_nulls("value"), *SCOPE, "driver")
    cells = cells.select(*SCOPE, pl.col("driver").str.strip_prefix(OTHER), "value")
    _tell_of_conflicts(cells, source)
    return {"drivers": cells}


def _tell_of_conflicts(cells: pl.DataFrame, source: Source) -> None:
    spans = cells.group_by(*SCOPE, "driver").agg(low=pl.min("value"), high=pl.max("value"))
    conflicts = spans.filter(pl.col("low") < pl.col("high"))
    if len(conflicts) and not source.alerts:
        first = conflicts.sort(*SCOPE, "driver").row(0, named=True)
        message = (
            f'{source.name} gives "{first["driver"]}" several values on {first["date"]}, from {first["low"]:g} to '
            f"{first['high']:g}, and the last row's is used. Keep one row for a date, store and product."
        )
        source.alerts.append(Alert("conflicting_rows", "warning", message))
