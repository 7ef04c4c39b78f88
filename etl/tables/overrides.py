"""A planner's last word."""

import polars as pl

from shelfcast.etl.reading.sheet import LINE
from shelfcast.etl.tables.table import ALL, BACKWARDS, Scope, Source, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import Snapshot


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "overrides",
        Snapshot("overrides"),
        required={"start": "date", "end": "date"},
        optional={"product": "text", "store": "text", "units": "number", "factor": "number", "reason": "text"},
        scope=Scope(levels=("product",), checks_own_ids=True),
        one_of=("units", "factor"),
        checks={
            **BACKWARDS,
            "it names no product or group": pl.col("product_level") == ALL,
            "it needs either units or factor": pl.col("units").is_null() == pl.col("factor").is_null(),
            "units or factor is negative": pl.coalesce("units", "factor") < 0,
        },
        stored=_stored,
    )


def _stored(rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
    """A group's row stays one, since its units are a total."""
    stored = rows.with_columns(
        position=source.delivery * 2**32 + pl.col(LINE),
        products="product_members",
        stores="store_members",
        store=pl.when(pl.col("store_level") != ALL).then("store_node"),
    )
    return {"overrides": stored}
