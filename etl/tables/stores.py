"""Each store's groups, name and life."""

from shelfcast.etl.tables.table import Kind, Table, levels
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import Snapshot


def table(hierarchy: HierarchySettings) -> Table:
    facts: dict[str, Kind] = {"name": "text", "opened": "date", "closed": "date", "holidays": "text", "like": "text"}
    facts |= levels(hierarchy.store)
    return Table(
        "stores",
        Snapshot("facts"),
        required={"store": "text"},
        optional=facts,
        attributes=True,
        facts={"store": ("id", *facts)},
        stored=lambda rows, source: {},
    )
