"""Named days, everywhere or in some stores."""

from shelfcast.etl.tables.table import Scope, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import DatedPlan


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "events",
        DatedPlan("events"),
        required={"date": "date", "event": "text"},
        optional={"store": "text"},
        scope=Scope(sides=("store",), levels=("store",)),
    )
