"""Promotions, past and planned."""

from shelfcast.etl.tables.table import BACKWARDS, Scope, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import DatedPlan


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "promotions",
        DatedPlan("promotions", last_day='"end"'),
        required={"start": "date", "end": "date", "product": "text"},
        optional={"store": "text", "kind": "text"},
        scope=Scope(),
        checks=BACKWARDS,
    )
