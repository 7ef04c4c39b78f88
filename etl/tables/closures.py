"""Days on which stores were or will be closed."""

from shelfcast.etl.tables.table import Scope, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import DatedPlan


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "closures",
        DatedPlan("closures"),
        required={"date": "date"},
        optional={"store": "text"},
        scope=Scope(sides=("store",), levels=("store",)),
    )
